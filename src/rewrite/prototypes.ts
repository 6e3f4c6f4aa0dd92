// Gives old-style functions prototypes, in their definitions and wherever they are declared or called.
import { spelledSpan, spellings } from '../source/spelling.js';
import type { Edit, SourceFile, Span, Token } from '../source/token.js';
import { promoted } from '../types/arithmetic.js';
import { printType } from '../types/print.js';
import type { Entity, Program } from '../types/program.js';
import { calledName, sameShape } from '../types/query.js';
import type { ExternalDeclaration, FunctionDefinition, TranslationUnit, Variable } from '../types/tree.js';
import type { FunctionType, Type } from '../types/type.js';
import { walk } from '../types/walk.js';
import { insertBefore, keyOf, lineEndNear, lineStart, replace, textOf } from './edits.js';
import { visibleAt } from './visibility.js';

/** A call made with no prototype in sight. */
interface BlindCall {
  readonly unit: TranslationUnit;
  readonly caller: ExternalDeclaration;
  readonly variable: Variable;
  readonly count: number;
}

function parameterList({ type }: Variable): Span | undefined {
  const parentheses = type.kind === 'function' && !type.alias ? type.parentheses : undefined;
  return parentheses && spelledSpan(parentheses.open, parentheses.close);
}

/** The parameter as its author spelled it, macros included, or else as the type prints. */
function spellParameter(parameter: Variable, fn: FunctionDefinition): string {
  const { specifiers, declarator, name, type } = parameter;
  const declared =
    !fn.oldStyle || fn.oldStyle.some(({ variables }) => variables.some(({ variable }) => variable === parameter));
  const [shared, own] = [specifiers, declarator].map(({ first, last }) => spellings(first, last).at(-1));
  if (!declared || specifiers.empty || !shared || !own || shared.end > own.start) return printType(type, name);
  return `${textOf(shared)}${specifiers.implicitInt ? ' int' : ''} ${textOf(own)}`.replace(/\s+/g, ' ');
}

/** Callers without a prototype pass `int` and `double`, so a narrower parameter must not appear behind their backs. */
export function hasNarrowParameter({ parameterTypes }: FunctionType): boolean {
  return parameterTypes.some((type) =>
    type.kind === 'float' ? type.name === 'float' : type.kind === 'integer' && !sameShape(promoted(type), type),
  );
}

function rewriteDefinition(fn: FunctionDefinition): Edit[] | undefined {
  const list = parameterList(fn.variable);
  const last = fn.oldStyle?.at(-1)?.last;
  if (!list || (last && (last.expansion || last.file !== list.file))) return undefined;
  const old = { ...list, end: last?.end ?? list.end };
  if (textOf(old).includes('#')) return undefined;
  const comments = textOf(old).match(/\/\*[^]*?\*\/|\/\/.*/g) ?? [];
  const newline = lineEndNear(list.file.text, list.start);
  const parameters = fn.type.parameters.map((parameter) => spellParameter(parameter, fn)).join(', ');
  const kept =
    comments.map((comment) => newline + comment).join('') + (comments.at(-1)?.startsWith('//') ? newline : '');
  return [replace(old, `(${parameters})${kept}`)];
}

function stateResult({ specifiers, declarator }: Variable): Edit[] {
  const span = specifiers.implicitInt ? spellings(declarator.first, declarator.first).at(-1) : undefined;
  return span ? [insertBefore(span, 'int ')] : [];
}

/** Above the caller, and above the comment that introduces it. */
function declareBefore({ first }: ExternalDeclaration, declaration: string): Edit | undefined {
  const span = spellings(first, first).at(-1);
  if (!span) return undefined;
  const { text } = span.file;
  let start = lineStart(text, span.start);
  if (text.slice(start, span.start).trim() !== '') return insertBefore(span, `${declaration} `);
  if (/\*\/[ \t]*\r?\n$/.test(text.slice(Math.max(0, start - 20), start))) {
    const comment = text.lastIndexOf('/*', start);
    if (comment === lineStart(text, comment) && text.indexOf('*/', comment) > start - 20) start = comment;
  }
  return insertBefore({ ...span, start }, declaration + lineEndNear(text, start));
}

function blindCalls(program: Program): Map<Entity, BlindCall[]> {
  const calls = new Map<Entity, BlindCall[]>();
  for (const unit of program.units) {
    for (const caller of unit.declarations) {
      if (caller.kind !== 'function' || caller.last.file.system) continue;
      walk(caller, (node) => {
        const variable = node.kind === 'call' ? calledName(node)?.variable : undefined;
        const entity = variable && program.entityOf(variable);
        if (
          node.kind !== 'call' ||
          !entity ||
          (variable.type.kind === 'function' && variable.type.prototyped && !node.miscounted)
        )
          return;
        if (!calls.has(entity)) calls.set(entity, []);
        calls.get(entity)!.push({ unit, caller, variable, count: node.args.length });
      });
    }
  }
  return calls;
}

function prototypeEntity(
  program: Program,
  entity: Entity,
  calls: readonly BlindCall[],
  editable: (file: SourceFile) => boolean,
): Edit[] {
  const [fn] = entity.definitions;
  if (
    !fn ||
    !editable(fn.variable.token.file) ||
    entity.definitions.some(({ first }) => first.start !== fn.first.start)
  )
    return [];
  const { parameters, parameterTypes, variadic, result } = fn.type;
  if (calls.some(({ count }) => count !== parameters.length && !variadic)) return [];
  const edits = stateResult(fn.variable);
  if (parameters.length === 0) return edits;

  const list = `(${[...parameters.map((each) => spellParameter(each, fn)), ...(variadic ? ['...'] : [])].join(', ')})`;
  const unitOf = (variable: Variable): TranslationUnit[] =>
    program.units.filter((unit) => unit.files.includes(variable.token.file));
  const visible = (unit: TranslationUnit, token: Token, types: readonly Type[]): boolean =>
    editable(token.file) && types.every((type) => visibleAt(program, unit, token, type));
  const filled = new Map<string, boolean>();
  for (const variable of entity.declarations) {
    const { type, token } = variable;
    if (variable.implicit || variable.defines || type.kind !== 'function' || type.prototyped) continue;
    if (filled.has(keyOf(token))) continue;
    const span = parameterList(variable);
    const fits = span && !token.expansion && sameShape(type.result, result, program.canonical);
    const fills = fits && unitOf(variable).every((unit) => visible(unit, token, parameterTypes));
    filled.set(keyOf(token), fills ?? false);
    if (fills) edits.push(replace(span, list), ...stateResult(variable));
  }
  let complete = [...filled.values()].every(Boolean);
  const narrow = hasNarrowParameter(fn.type);
  const declared = new Set<TranslationUnit>();
  for (const { unit, caller, variable } of calls) {
    if (variable.defines || filled.get(keyOf(variable.token)) || declared.has(unit)) continue;
    declared.add(unit);
    // A second declaration may follow one that could not be filled in, if C finds the two compatible.
    const { type } = variable;
    const compatible =
      variable.implicit ||
      (!narrow && !variadic && type.kind === 'function' && sameShape(type.result, result, program.canonical));
    const storage = fn.variable.linkage === 'internal' ? 'static ' : '';
    const declaration = `${storage}${printType(result, entity.name + list)};`;
    const edit =
      compatible && visible(unit, caller.first, [result, ...parameterTypes]) && declareBefore(caller, declaration);
    if (edit) edits.push(edit);
    else complete = false;
  }
  const prototypedElsewhere = entity.declarations.some(({ type }) => type.kind === 'function' && type.prototyped);
  if (!fn.oldStyle) return edits;
  const definition = narrow && (!complete || prototypedElsewhere) ? undefined : rewriteDefinition(fn);
  return definition ? [...edits, ...definition] : narrow ? [] : edits;
}

export function addPrototypes(program: Program, editable: (file: SourceFile) => boolean): Edit[] {
  const unprototyped = ({ type }: Variable): boolean => type.kind === 'function' && !type.prototyped;
  const entities = program.entities.filter((entity) =>
    entity.declarations.some((each) => unprototyped(each) || each.specifiers.implicitInt),
  );
  if (entities.length === 0) return [];
  const calls = blindCalls(program);
  return entities.flatMap((entity) => prototypeEntity(program, entity, calls.get(entity) ?? [], editable));
}
