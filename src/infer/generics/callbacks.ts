// Functions that C casts to a callback's type, and that need a little more than the loss of the cast.
import type { Edit } from '../../source/token.js';
import { insertBefore, lineEndNear, replace } from '../../rewrite/edits.js';
import { namedFunction, withoutConversions } from '../../types/query.js';
import type { FunctionDefinition, NameExpression, Variable } from '../../types/tree.js';
import { walk, type TreeNode } from '../../types/walk.js';
import { across, isPlain, withLeadingComment } from './layout.js';
import type { CastUse, Round } from './round.js';
import { Speller, textOfDeclaration, type Vocabulary } from './speller.js';
import { isByteTerm, sameType, valueOf, type FunctionTerm, type Term } from './term.js';

interface FunctionCast {
  readonly name: NameExpression;
  readonly from: FunctionTerm;
  readonly to: FunctionTerm;
}

function functionCast({ node, from, to }: CastUse): FunctionCast | undefined {
  const name = namedFunction(withoutConversions(node));
  if (!name || from?.to.kind !== 'function' || to.to.kind !== 'function' || !sameType(from.to, to.to)) return undefined;
  return isPlain(node.first, node.last) ? { name, from: from.to, to: to.to } : undefined;
}

function isBoxedString(term: Term): boolean {
  return term.kind === 'pointer' && term.to.kind === 'unknown' && isByteTerm(valueOf(term.to));
}

function isCompared({ setting }: Round, { variable }: NameExpression): boolean {
  const names = (step: TreeNode): boolean =>
    step.kind === 'binary' &&
    [step.left, step.right].some((side) => namedFunction(withoutConversions(side))?.variable.name === variable.name);
  return setting.survey.bodies.some(({ steps }) => steps.some(names));
}

/**
 * The library's string functions take bounds, which a type variable cannot hold. So `(compare_t)strcmp` becomes a
 * function of the file's own that takes thin strings. `defined` holds those that earlier casts have brought.
 */
export function adaptLibraryFunction(vocabulary: Vocabulary, use: CastUse, defined: Set<string>): Edit[] | undefined {
  const { round, visibility } = vocabulary;
  const cast = functionCast(use);
  const library = cast?.name.library;
  if (!cast || !library?.signature?.includes('?') || library.intrinsic || library.unsafe) return undefined;
  const { name, from, to } = cast;
  const { first, last } = use.node;
  if (![to.result, ...(to.parameters ?? [])].some(isBoxedString) || isCompared(round, name)) return undefined;
  const place = visibility.declarationAround(first);
  if (!place || !round.types.canEdit(first) || !visibility.isDeclared(name.variable.token, first)) return undefined;

  let adapter = `${name.variable.name}_callback`;
  while (first.file.text.includes(adapter)) adapter += '_';
  const speller = new Speller(vocabulary, { scope: use.scope, token: first }, new Set());
  const names = (from.parameters ?? []).map((_, index) => String.fromCharCode('a'.charCodeAt(0) + index));
  const [head, ...parameters] = [from.result, ...(from.parameters ?? [])].map((term, index) => {
    const spelling = speller.type(term);
    return spelling && textOfDeclaration(spelling, index === 0 ? adapter : names[index - 1]);
  });
  if (head === undefined || parameters.includes(undefined) || speller.announcements.length > 0) return undefined;

  const edits = [replace(across(first, last), adapter)];
  const key = `${first.file.path} ${adapter}`;
  if (defined.has(key)) return edits;
  defined.add(key);
  const text = `static ${head}(${parameters.join(', ')}) { return ${name.variable.name}(${names.join(', ')}); }`;
  return [
    ...edits,
    insertBefore(withLeadingComment(place), text + lineEndNear(place.file.text, place.start).repeat(2)),
  ];
}

/** Whether all that the body does with the pointer is to read numbers through it. */
function onlyReads(fn: FunctionDefinition, parameter: Variable): boolean {
  const parents = new Map<TreeNode, TreeNode | undefined>();
  let reads = true;
  walk(fn.body, (node, parent) => {
    parents.set(node, parent);
    if (node.kind !== 'name' || node.variable !== parameter) return;
    if (parent?.kind !== 'dereference' && parent?.kind !== 'index') return void (reads = false);
    let [place, user]: [TreeNode, TreeNode] = [parent, parents.get(parent)!];
    while (user.kind === 'member') [place, user] = [user, parents.get(user)!];
    const converted = parents.get(user);
    const isText = converted?.kind === 'convert' && converted.type.kind === 'pointer' && converted.type.to.isConst;
    if (user.kind === 'address' || user.kind === 'increment' || (user.kind === 'decay' && !isText)) reads = false;
    if (user.kind === 'assign' && user.target === place) reads = false;
  });
  return reads;
}

/** `qsort` wants a comparator of `const` pointers. One that only reads can say so, and then needs no cast. */
export function constifyComparator(round: Round, use: CastUse): Edit[] | undefined {
  const cast = functionCast(use);
  const global = cast && round.setting.survey.globalOf(cast.name.variable);
  if (!cast || !global || global.bodies.length === 0 || global.valueUses > 1) return undefined;
  const edits: Edit[] = [];
  for (const [index, wanted] of (cast.to.parameters ?? []).entries()) {
    const given = cast.from.parameters?.[index];
    if (wanted.kind !== 'pointer' || !wanted.toConst || given?.kind !== 'pointer' || given.toConst) continue;
    if (!global.bodies.every(({ node }) => node.kind === 'function' && onlyReads(node, node.type.parameters[index])))
      return undefined;
    for (const { type } of global.declarations) {
      const parameter = type.kind === 'function' && !type.alias ? type.parameterTypes[index] : undefined;
      if (parameter?.kind !== 'pointer' || parameter.alias || !parameter.site || parameter.to.kind === 'void')
        return undefined;
      const { token, specifiers } = parameter.site;
      if (token.text !== '*' || !isPlain(token, specifiers.first) || !round.types.canEdit(token)) return undefined;
      const isNested = parameter.to.kind === 'pointer' && !parameter.to.alias;
      edits.push(insertBefore(isNested ? token : specifiers.first, 'const '));
    }
  }
  return edits.length > 0
    ? [...edits, replace(across(use.node.first, use.node.last), cast.name.variable.name)]
    : undefined;
}
