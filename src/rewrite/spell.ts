// The speller: turns the annotation table into edits. No other part of a port builds source text.
//
// It works in two passes. The first annotates text where it stands. The second moves and copies text, and takes the
// first one's edits along, so that a prototype says the same as the definition that it was made from.
import type { Annotations, Change } from '../ir/annotations.js';
import { isAdded, siteId } from '../ir/ids.js';
import { spellings } from '../source/spelling.js';
import type { Edit, SourceFile } from '../source/token.js';
import type { Program } from '../types/program.js';
import { calledName } from '../types/query.js';
import type { FunctionType } from '../types/type.js';
import { allocationSizeEdits, callocEdits, constructEdits } from './allocation.js';
import { binderEdits, heapBounds, mentionEdits } from './binders.js';
import { addCastEdits, dropCastEdits } from './casts.js';
import { branchEdits } from './dormant.js';
import { insertAfter, insertBefore, lineEndNear, replace, textOf } from './edits.js';
import { packEdits } from './existentials.js';
import { addFallthru, addInitialiser, addLastReturn } from './flow.js';
import { across, insertStatement, separatorBefore, withLeadingComment, writtenSpan } from './layout.js';
import { lockEdits } from './locks.js';
import { addPragma, renameEdits } from './marking.js';
import { declarationEdits, definitionEdits, lengthSpan, newDeclarationEdits, resultEdits } from './prototypes.js';
import { refinementEdits } from './refinements.js';
import { respell } from './respell.js';
import { Speller } from './speller.js';
import { constEdits, starEdits } from './stars.js';
import { markFunction, markStatements } from './unsafe.js';

/** Where two edits start together, the one of an earlier kind comes first in the text. */
const outermostFirst: readonly Change['kind'][] = [
  'adapter',
  'declare-tag',
  'declare-function',
  'open-region',
  'cursor',
  'split-local',
  'fallthru',
  'return-null',
  'unsafe-function',
  'unsafe-statements',
  'pack',
  'allocation-size',
  'state-result',
  'tag-union',
];

/** The changes of the first pass. */
const inPlace: ReadonlySet<Change['kind']> = new Set([
  'constant-pointee',
  'prototype-pointer',
  'drop-cast',
  'inline-null',
  'name-function',
  'length-tag',
]);

function adapterEdits(speller: Speller, { variable, calls, before }: Extract<Change, { kind: 'adapter' }>): Edit[] {
  const { result, parameterTypes } = variable.type as FunctionType;
  const names = parameterTypes.map((_, index) => String.fromCharCode('a'.charCodeAt(0) + index));
  const parameters = parameterTypes.map((type, index) => speller.declare(type, names[index]));
  const head = speller.declare(result, `${variable.name}(${parameters.join(', ')})`);
  const text = `${head.includes('@raw') ? '@unsafe ' : ''}static ${head} { return ${calls.variable.name}(${names.join(', ')}); }`;
  return [insertBefore(withLeadingComment(before), text + lineEndNear(before.file.text, before.start).repeat(2))];
}

function changeEdits(speller: Speller, change: Change): Edit[] {
  switch (change.kind) {
    case 'state-result':
      return resultEdits(change.variable);
    case 'prototype-definition':
      return definitionEdits(speller, change.fn);
    case 'prototype-declaration':
      return declarationEdits(speller, change.variable, change.fn);
    case 'declare-function':
      return newDeclarationEdits(speller, change);
    case 'prototype-pointer': {
      const parameters = change.parameters.map(({ type }) => speller.declare(type));
      return [replace(across(change.list.first, change.list.last), `(${parameters.join(', ') || 'void'})`)];
    }
    case 'array-length':
      return [replace(lengthSpan(change.variable)!, String(change.length))];
    case 'declare-tag': {
      const { record, before } = change;
      const text = `${record.keyword} ${speller.name(record.tag!)};${lineEndNear(before.file.text, before.start)}`;
      return [insertBefore(withLeadingComment(before), text)];
    }
    case 'keep-in-heap': {
      const { parentheses, constraints } = change.type;
      return [
        insertBefore(parentheses!.close, `${constraints.length > 0 ? ', ' : ' : '}${heapBounds(change.variables)}`),
      ];
    }
    case 'constant-pointee':
      return [insertBefore(change.nested ? change.site.token : change.site.specifiers.first, 'const ')];
    case 'tag-union':
      return [insertBefore(spellings(change.record.token, change.record.token)[0] ?? change.record.token, '@tagged ')];
    case 'terminate-array':
      return [insertAfter(change.variable.declarator.last, ' @zeroterm')];
    case 'allocation-size':
      return allocationSizeEdits(change);
    case 'unsafe-function':
      return markFunction(change.fn);
    case 'unsafe-statements':
      return markStatements(change.first, change.last);
    case 'keep-branch':
      return branchEdits(change.branch);
    case 'drop-cast':
      return dropCastEdits(change.node, change.cast);
    case 'add-cast':
      return addCastEdits(change.node, speller.declare(change.type), change.isIndexed);
    case 'name-function':
      return [replace(across(change.node.first, change.node.last), speller.name(change.variable.name))];
    case 'inline-null': {
      const span = writtenSpan(change.value);
      return [
        replace(
          across(change.node.first, change.node.last),
          span && /^\w+$/.test(textOf(span)) ? textOf(span) : 'NULL',
        ),
      ];
    }
    case 'construct':
      return constructEdits(speller, change);
    case 'zero-allocation':
      return callocEdits(change.node, change.handle);
    case 'initialise':
      return addInitialiser(change.variable);
    case 'fallthru':
      return addFallthru(change.label);
    case 'return-null':
      return change.statement ? [insertAfter(change.statement.first, ' NULL')] : addLastReturn(change.fn);
    case 'split-local': {
      const { variable, before, uses } = change;
      const declaration = `${speller.declare(variable.type, variable.name)};${separatorBefore(before.first)}`;
      return [insertBefore(before.first, declaration), ...uses.map(({ first }) => replace(first, variable.name))];
    }
    case 'adapter':
      return adapterEdits(speller, change);
    case 'pack':
      return packEdits(speller, change);
    case 'cursor': {
      const { variable, block, calls } = change;
      return [
        insertStatement(block.statements[0], `${speller.declare(variable.type, variable.name)} = NULL;`),
        ...calls.flatMap((call) => {
          const { first, library } = calledName(call)!;
          return [replace(first, library!.reentrant!), insertBefore(call.close, `, &${variable.name}`)];
        }),
      ];
    }
    default:
      return refinementEdits(change);
  }
}

/** `files` are all that the port may edit. */
export function spell(table: Annotations, program: Program, files: readonly SourceFile[]): Edit[] {
  const speller = new Speller(table);
  const respelled = new Set([...table.respellings.values()].flat().map(({ site }) => siteId(site)));
  const annotations = [
    ...table.changes.filter(({ kind }) => inPlace.has(kind)).flatMap((change) => changeEdits(speller, change)),
    ...[...table.stars.values()].flatMap(constEdits),
    ...[...table.respellings.values()].flatMap((each) => respell(speller, each) ?? []),
    ...[...table.binders.values()].flatMap(binderEdits),
    ...[...table.mentions].flatMap(([id, mention]) =>
      respelled.has(id) || isAdded(mention.site) ? [] : mentionEdits(mention),
    ),
    ...[...table.stars.values()].flatMap((star) => starEdits(speller, star)),
    ...files.flatMap((file) => renameEdits(file, table.renamed)),
  ];
  speller.annotate(annotations);
  const locks = lockEdits(speller, program);
  const rank = ({ kind }: Change): number =>
    outermostFirst.includes(kind) ? outermostFirst.indexOf(kind) : outermostFirst.length;
  const changes = table.changes
    .filter(({ kind }) => !inPlace.has(kind) && kind !== 'keep-in-heap')
    .sort((a, b) => rank(a) - rank(b));
  return [
    ...files.filter(({ unmarked }) => unmarked).map(addPragma),
    ...changes.flatMap((change) => changeEdits(speller, change)),
    ...locks.around,
    ...annotations,
    ...locks.after,
    // Constraints follow an effect.
    ...table.changesOf('keep-in-heap').flatMap((change) => changeEdits(speller, change)),
  ];
}
