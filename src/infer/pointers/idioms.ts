// Names the idiom behind a conversion that the dialect cannot prove.
import type { Body, Place, Value } from '../../ir/instructions.js';
import { computedFrom } from '../../ir/operands.js';
import { constantOf, consumerOf, isNull, withoutCasts } from '../../ir/query.js';
import type { Span } from '../../source/token.js';
import { isUpcast } from '../../types/conversion.js';
import { printType } from '../../types/print.js';
import type { Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { isUntyped } from './c-types.js';
import type { Cause } from './graph.js';

/** `(T *)0`, as the hand-written `offsetof` has it. */
export function isCastOfNull(value: Value): boolean {
  return value.op === 'cast' && isNull(value.operand);
}

/** `a[0]` or `*a`, where `a` is an array of arrays. */
export function isFirstRow(place: Place): boolean {
  if (place.type.kind !== 'array') return false;
  if (place.kind === 'pointee') return !place.index && place.pointer.op === 'address' && place.pointer.decays;
  return place.kind === 'element' && place.index !== undefined && constantOf(place.index) === 0n;
}

export function isOffset(value: Value): boolean {
  return computedFrom(value, (part) =>
    'op' in part ? part.node.kind === 'offsetof' : part.kind === 'pointee' && isCastOfNull(part.pointer),
  );
}

export function isContainerOf(operand: Value): boolean {
  const inner = withoutCasts(operand);
  if (inner.op === 'offset') return inner.backwards && isOffset(inner.index);
  return (
    inner.op === 'arithmetic' && inner.operator === '-' && inner.operands.length === 2 && isOffset(inner.operands[1])
  );
}

export function quoted(type: Type): string {
  return `\`${printType({ ...type, isConst: false })}\``;
}

export function integerCause(operand: Value, to: Type, at: Span): Cause {
  if (isContainerOf(operand)) return containerOf(to, at);
  return computedFrom(
    operand,
    (part) => 'op' in part && part.op === 'arithmetic' && ['&', '|', '^'].includes(part.operator),
  )
    ? { code: 'cast/pointer-tagging', at, message: `a pointer to ${quoted(to)} is rebuilt from the bits of an integer` }
    : { code: 'cast/int-to-pointer', at, message: `an integer becomes a pointer to ${quoted(to)}` };
}

function containerOf(to: Type, at: Span): Cause {
  return { code: 'cast/container-of', at, message: `the enclosing ${quoted(to)} is found by subtracting an offset` };
}

export function pointerCause(operand: Value | undefined, from: Type, to: Type, at: Span): Cause {
  if (operand && isContainerOf(operand)) return containerOf(to, at);
  if (from.kind === 'function' || to.kind === 'function') {
    return { code: 'cast/function-type', at, message: `a pointer to ${quoted(from)} is used as one to ${quoted(to)}` };
  }
  const inner = operand && withoutCasts(operand);
  const name = inner?.op === 'call' ? inner.callee?.name : undefined;
  if (name && isUntyped(from) && /alloc|align/i.test(name)) {
    return { code: 'unsafe/custom-allocator', at, message: `memory from \`${name}\` has no known type or size` };
  }
  if (from.kind === 'void' || isUpcast(to, from)) {
    const message = `nothing shows that this pointer to ${quoted(from)} points to ${quoted(to)}`;
    return { code: from.kind === 'void' ? 'cast/from-void' : 'cast/downcast', at, message };
  }
  return { code: 'cast/type-punning', at, message: `memory of type ${quoted(from)} is used as ${quoted(to)}` };
}

/** The pointer parameters that are first read after the function has branched on an integer parameter. */
export function usedAfterCount({ fn, instructions }: Body): Variable[] {
  const unread = new Set(fn!.type.parameters);
  for (const each of instructions) {
    const variable =
      (each.op === 'load' || each.op === 'update') && each.place.kind === 'variable' ? each.place.variable : undefined;
    if (variable?.storage !== 'parameter') continue;
    if (variable.type.kind !== 'integer') unread.delete(variable);
    else if (isCondition(each as Value)) return [...unread].filter(({ type }) => type.kind === 'pointer');
  }
  return [];
}

function isCondition(count: Value): boolean {
  const user = consumerOf(count);
  if (!user) return count.position.statement?.kind !== 'expression';
  if (!('op' in user) || user.op !== 'arithmetic') return false;
  const isZeroTest = ['==', '!='].includes(user.operator) && user.operands.some((each) => constantOf(each) === 0n);
  return isZeroTest || ['!', '<', '<=', '>', '>='].includes(user.operator);
}
