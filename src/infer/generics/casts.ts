// Removes the casts to and from `void *` that now convert nothing.
import { spellingId } from '../../ir/ids.js';
import { dropCast } from '../../ir/splice.js';
import { castSpan } from '../../rewrite/casts.js';
import { isPlain } from '../../rewrite/layout.js';
import type { Span } from '../../source/token.js';
import type { Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { groupBy } from '../../util/collections.js';
import { isVoidPointer } from '../allocators/behaviour.js';
import { canEdit } from '../context.js';
import { adaptLibraryFunction, constifyComparator } from './callbacks.js';
import { isOnlyRead, isWrittenThrough } from './idioms.js';
import type { CastUse } from './round.js';
import { isConstant, isVoid, partsAgree, sameType, valueOf, type Pointer, type Term } from './term.js';
import type { Scope } from './translate.js';
import type { Vocabulary } from './types.js';

export interface Removal {
  readonly scope: Scope;
  /** The parenthesised type. */
  readonly span: Span;
  commit(): void;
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

function isNeedless({ cast, from, to }: CastUse): boolean {
  if (!from || !sameType(from.to, to.to) || !(keepsConst(from.to, to.to) || isOnlyRead(cast))) return false;
  if (!pointsToConst(from) || pointsToConst(to)) return true;
  // A callback's cast often drops `const` for no reason. Pointer inference gives it back to whatever takes the value.
  return !isVoidPointer(cast.type) && isVoidPointer(cast.operand.type) && !isWrittenThrough(cast);
}

function hasChanged({ cast, from, to }: CastUse): boolean {
  if (!from || isVoid(to.to)) return false;
  const types = [cast.type, cast.operand.type];
  let changed = false;
  const visit = (term: Term): boolean => {
    changed ||= term.kind === 'unknown' && !isVoid(term);
    const shape = valueOf(term);
    return !shape || shape.kind === 'record' || partsAgree(shape, shape, visit);
  };
  [from, to].forEach(visit);
  return changed && types.some(spellsVoidPointer);
}

export function findRemovals(vocabulary: Vocabulary): Removal[] {
  const { round } = vocabulary;
  const { context } = round.setting;
  const adapters = new Map<string, Variable>();
  // An adapter is defined before its first use.
  const casts = round.casts.toSorted((a, b) => a.cast.node.first.start - b.cast.node.first.start);
  const sitesAt = groupBy(round.types.sites, ({ token }) => spellingId(token));
  return [...groupBy(casts, ({ cast }) => spellingId(cast.node.cast!.open)).values()].flatMap((uses): Removal[] => {
    const [use] = uses;
    const { open, typeName } = use.cast.node.cast!;
    const span = canEdit(context, open) ? castSpan(use.cast.node.cast!) : undefined;
    if (!span || !uses.some(hasChanged)) return [];
    const commit =
      uses.length === 1 && (adaptLibraryFunction(vocabulary, use, adapters) ?? constifyComparator(round, use));
    if (commit) return [{ scope: use.scope, span, commit }];
    // In a macro, a cast from `void *` does no harm, and may serve uses that we cannot see or be part of a string.
    const isUpcast = isVoidPointer(typeName.type);
    if (!isPlain(open) && !isUpcast) return [];
    const harmless = (each: CastUse): boolean =>
      isUpcast && isVoid(each.to.to)
        ? each.from !== undefined && (!each.from.toConst || each.to.toConst)
        : isNeedless(each);
    const others = (sitesAt.get(spellingId(typeName.specifiers.typeToken ?? open))?.length ?? 0) > uses.length;
    if (others || !uses.every(harmless)) return [];
    return uses.map(({ scope, cast }) => ({ scope, span, commit: () => dropCast(context.table, cast) }));
  });
}
