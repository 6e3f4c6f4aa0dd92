// Removes the casts to and from `void *` that now convert nothing.
import { spelledSpan } from '../../source/spelling.js';
import type { Edit, Span } from '../../source/token.js';
import { keyOf, textOf } from '../../rewrite/edits.js';
import { asWritten } from '../../types/query.js';
import type { ConvertExpression, Expression } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { groupBy } from '../../util/collections.js';
import { isVoidPointer } from '../allocators/behaviour.js';
import { adaptLibraryFunction, constifyComparator } from './callbacks.js';
import { across, between, contains, isPlain, remove, withBlanksAfter } from './layout.js';
import type { CastUse, Round } from './round.js';
import type { Vocabulary } from './speller.js';
import { isConstant, isVoid, partsAgree, sameType, valueOf, type Pointer, type Term } from './term.js';
import type { Scope } from './translate.js';

export interface Removal {
  readonly scope: Scope;
  /** The parenthesised type. */
  readonly span: Span;
  readonly edits: readonly Edit[];
}

function spellsVoidPointer(type: Type): boolean {
  if (type.kind === 'function') return [type.result, ...type.parameterTypes].some(spellsVoidPointer);
  return type.kind === 'pointer' && (type.to.kind === 'void' || spellsVoidPointer(type.to));
}

function pointsToConst({ to, toConst }: Pointer): boolean {
  return toConst || isConstant(to);
}

/** For terms of one shape. */
function sameConst(from: Term, to: Term): boolean {
  const [a, b] = [valueOf(from), valueOf(to)];
  if (!a || !b) return true;
  if (a.kind === 'pointer' && b.kind === 'pointer' && pointsToConst(a) !== pointsToConst(b)) return false;
  return partsAgree(a, b, sameConst);
}

/** A function may promise more about its parameters than it is asked to. */
function keepsConst(from: Term, to: Term): boolean {
  if (from.kind !== 'function' || to.kind !== 'function') return sameConst(from, to);
  const accepts = (given: Term, index: number): boolean => {
    const wanted = to.parameters?.[index] ?? given;
    return given.kind === 'pointer' && wanted.kind === 'pointer' && pointsToConst(given)
      ? sameConst(given.to, wanted.to)
      : sameConst(given, wanted);
  };
  return sameConst(from.result, to.result) && (from.parameters ?? []).every(accepts);
}

function isNeedless({ setting: { survey } }: Round, { node, from, to }: CastUse): boolean {
  if (!from || !sameType(from.to, to.to)) return false;
  if (!keepsConst(from.to, to.to) && !(survey.dereferenced.has(node) && !survey.writtenThrough.has(node))) return false;
  if (!pointsToConst(from) || pointsToConst(to)) return true;
  // A callback's cast often drops `const` for no reason. The core stage gives it back to whatever takes the value.
  return !isVoidPointer(node.type) && isVoidPointer(asWritten(node.operand).type) && !survey.writtenThrough.has(node);
}

function hasChanged({ node, from, to }: CastUse): boolean {
  if (!from || isVoid(to.to)) return false;
  const types = [node.type, asWritten(node.operand).type];
  let changed = false;
  const visit = (term: Term): boolean => {
    changed ||= term.kind === 'unknown' && !isVoid(term);
    const shape = valueOf(term);
    return !shape || shape.kind === 'record' || partsAgree(shape, shape, visit);
  };
  [from, to].forEach(visit);
  return changed && types.some(spellsVoidPointer);
}

function isPostfix({ kind }: Expression): boolean {
  return kind === 'name' || kind === 'member' || kind === 'index' || kind === 'call';
}

/** With the parentheses around it, which a postfix expression does not need. */
export function removeCast(node: ConvertExpression, span: Span): Edit[] {
  const operand = asWritten(node.operand);
  if (
    node.first !== node.cast!.open &&
    isPostfix(operand) &&
    isPlain(node.first, node.last, operand.first, operand.last)
  ) {
    const before = { ...between(node.first, operand.first), start: node.first.start };
    const after = { ...between(operand.last, node.last), end: node.last.end };
    if (/^[\s)]*$/.test(textOf(after)) && /^[\s(]*$/.test(textOf(between({ ...before, end: before.start }, span)))) {
      if (textOf(between(span, operand.first)).trim() === '') return [remove(before), remove(after)];
    }
  }
  return [remove(withBlanksAfter(span))];
}

/** The text of the cast's parenthesised type, where that spells the type itself. */
export function castSpan({ cast }: ConvertExpression): Span | undefined {
  const { open, typeName, close } = cast!;
  const span = spelledSpan(open, close);
  return span && span.start === open.start && contains(span, across(typeName.first, typeName.first)) ? span : undefined;
}

export function findRemovals(vocabulary: Vocabulary): Removal[] {
  const { round } = vocabulary;
  const adapters = new Set<string>();
  // An adapter is defined before its first use.
  const casts = round.casts.toSorted((a, b) => a.node.first.start - b.node.first.start);
  const sitesAt = groupBy(round.types.sites, ({ token }) => keyOf(token));
  return [...groupBy(casts, ({ node }) => keyOf(node.cast!.open)).values()].flatMap((uses) => {
    const [{ node }] = uses;
    const { open, typeName } = node.cast!;
    const span = round.types.canEdit(open) ? castSpan(node) : undefined;
    if (!span || !uses.some(hasChanged)) return [];
    const [use] = uses;
    const adapted = adaptLibraryFunction(vocabulary, use, adapters) ?? constifyComparator(round, use);
    if (adapted) return [{ scope: use.scope, span, edits: adapted }];
    // In a macro, a cast from `void *` does no harm, and may serve uses that we cannot see or be part of a string.
    const isUpcast = isVoidPointer(typeName.type);
    if (!isPlain(open) && !isUpcast) return [];
    const harmless = (each: CastUse): boolean =>
      isUpcast && isVoid(each.to.to)
        ? each.from !== undefined && (!each.from.toConst || each.to.toConst)
        : isNeedless(round, each);
    const others = (sitesAt.get(keyOf(typeName.specifiers.typeToken ?? open))?.length ?? 0) > uses.length;
    if (others || !uses.every(harmless)) return [];
    return uses.map(({ scope }) => ({ scope, span, edits: removeCast(node, span) }));
  });
}
