// Operators and conversions on symbolic values.
import { commonType, integerBytes, wrapped } from '../../types/arithmetic.js';
import { sizeOf } from '../../types/layout.js';
import type { BinaryOperator } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { compare, isComparison, negate } from './conditions.js';
import { type Frame, withRangeOf } from './frame.js';
import { escape, expose, isNumber } from './memory.js';
import type { Path } from './path.js';
import { type Atom, constant, symbolic, type Value } from './values.js';

export interface Typed {
  readonly value: Value;
  readonly type: Type;
}

function keyOf(frame: Frame, value: Value): string {
  if (value.kind === 'constant') return `#${value.value}`;
  return value.kind === 'symbolic' ? `${value.atom.id}+${value.offset}` : `?${frame.atoms.stamp()}`;
}

/** A result that is known only to be the same whenever the operands are. */
export function opaque(frame: Frame, operation: string, operands: readonly Value[], type: Type): Value {
  const atoms: Atom[] = [];
  let key = operation;
  for (const operand of operands) {
    key += ` ${keyOf(frame, operand)}`;
    if (operand.kind === 'symbolic') atoms.push(operand.atom);
  }
  return symbolic(withRangeOf(type, frame.atoms.derived(key, atoms)));
}

/** Numbers beyond 2^53 are rounded. That keeps their order with respect to smaller ones, which is all that tests use. */
export function fitted(value: Value, type: Type): Value {
  if (value.kind !== 'constant' || type.kind !== 'integer' || (value.value >= 0 && value.value <= 1)) return value;
  if (value.value > 0 && (value.value < 128 || integerBytes[type.name] >= 8)) return value;
  return constant(Number(wrapped(BigInt(value.value), type)));
}

function fold(left: number, operator: BinaryOperator, right: number): number {
  const isSmall = left >= 0 && right >= 0 && left < 2 ** 31 && right < 2 ** 31;
  switch (operator) {
    case '+':
      return left + right;
    case '-':
      return left - right;
    case '*':
      return left * right;
    case '/':
      return Math.trunc(left / right);
    case '%':
      return left % right;
    case '<<':
      return left * 2 ** right;
    case '>>':
      return Math.floor(left / 2 ** right);
    case '&':
      return isSmall ? left & right : NaN;
    case '|':
      return isSmall ? left | right : NaN;
    case '^':
      return isSmall ? left ^ right : NaN;
    default:
      return NaN;
  }
}

/** `pointer + steps`, for elements of type `element`. */
export function displace(frame: Frame, path: Path, pointer: Value, steps: Value, element: Type, sign = 1): Value {
  if (pointer.kind !== 'symbolic') return symbolic(frame.atoms.fresh());
  const size = sizeOf(element);
  if (steps.kind === 'constant' && size !== undefined) {
    return symbolic(pointer.atom, pointer.offset + sign * steps.value * size, pointer.access);
  }
  const { root } = pointer.atom;
  const atom = frame.atoms.derived(`[${keyOf(frame, pointer)} ${sign * (size ?? 0)} ${keyOf(frame, steps)}]`, [
    pointer.atom,
  ]);
  atom.root = root;
  atom.low = root.origin.kind === 'null' ? 0 : 1;
  expose(frame, path, root);
  return symbolic(atom, 0, pointer.access);
}

export function operate(
  frame: Frame,
  path: Path,
  left: Typed,
  operator: BinaryOperator,
  right: Typed,
  type: Type,
): Value {
  const operands = [left.value, right.value];
  if (left.type.kind === 'float' || right.type.kind === 'float') return opaque(frame, `f${operator}`, operands, type);
  if (isComparison(operator)) {
    if (left.type.kind !== 'integer' || right.type.kind !== 'integer')
      return compare(frame, path, left.value, operator, right.value);
    const common = commonType(left.type, right.type);
    return compare(frame, path, fitted(left.value, common), operator, fitted(right.value, common));
  }
  if (type.kind === 'pointer') {
    const pointer = left.value;
    const steps = right.value;
    // `p += moved - old` is how a program carries a pointer over to the block that `realloc` returned.
    const isStale = pointer.kind === 'symbolic' && path.deaths.get(pointer.atom.root.id)?.kind === 'moved';
    if (isStale && steps.kind !== 'constant') return frame.unknown(type);
    return displace(frame, path, pointer, steps, type.to, operator === '-' ? -1 : 1);
  }
  if (left.value.kind === 'constant' && right.value.kind === 'constant') {
    const folded = fold(left.value.value, operator, right.value.value);
    if ([left.value.value, right.value.value, folded].every(Number.isSafeInteger))
      return fitted(constant(folded), type);
  }
  return opaque(frame, operator, operands, type);
}

/** The value as a `to`: for a cast, and for the store, call or return that converts what it takes. */
export function converted(frame: Frame, path: Path, value: Value, from: Type, to: Type): Value {
  if (from === to || value.kind === 'aggregate' || value.kind === 'unset') return value;
  if (to.kind === 'integer' && to.name === 'bool' && from.kind !== 'float') return negate(frame, negate(frame, value));
  if (!isNumber(from) && !isNumber(to)) return value;
  if (from.kind === 'integer' && to.kind === 'integer') {
    if (value.kind === 'constant') return fitted(value, to);
    const growth = integerBytes[to.name] - integerBytes[from.name];
    const keepsValue = from.unsigned === to.unsigned ? growth >= 0 : from.unsigned && growth > 0;
    if (keepsValue || (value.atom.low >= 0 && value.atom.high < 128)) return value;
  }
  // An address that has become a number can come back from anywhere.
  if (!isNumber(from)) escape(frame, path, value);
  return opaque(frame, `as ${to.kind === 'integer' ? `${to.name}${to.unsigned}` : to.kind}`, [value], to);
}
