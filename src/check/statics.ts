// A static initialiser is computed before the program runs, so it can have no run-time checks. This makes them now: it
// folds each safe pointer to an offset within bounds, and refuses a check that fails or that it cannot decide.
import { constantValue } from '../types/constant.js';
import { classifyPointees, isPlainBits } from '../types/conversion.js';
import { sizeOf } from '../types/layout.js';
import { isPastEnd } from '../types/members.js';
import { isNullConstant } from '../types/query.js';
import type { ConvertExpression, Expression, Initialiser } from '../types/tree.js';
import type { PointerType, Type } from '../types/type.js';
import { describe } from '../types/wording.js';
import type { Checker } from './state.js';

/** `refused` has been reported. An `unknown` one is a valid value of its type, and no more is known. */
type Address = 'null' | 'unknown' | 'refused' | { readonly offset: bigint; readonly size: bigint };

/** Beyond any object, and still exact as a JavaScript number. */
const FARTHEST = 1n << 48n;

function widthOf(type: Type): bigint {
  return BigInt(sizeOf(type) ?? 1);
}

/** How many bytes a thin pointer of the type reaches. */
function reachOf(checker: Checker, { to, bound }: PointerType): bigint {
  const count = checker.names.count(bound);
  return count.kind === 'constant' && to.kind !== 'void' ? BigInt(count.value) * widthOf(to) : 0n;
}

function undecided(checker: Checker, at: Expression): Address {
  checker.reject(at, {
    code: 'type/not-constant',
    message: `${describe(at, 'this')} needs a run-time check or allocation, which a static initialiser cannot have`,
    hint: 'assign it at the start of `main`',
  });
  return 'refused';
}

/** The `size` bytes at the address, which must all be in bounds. */
function narrowed(checker: Checker, address: Address, size: bigint, at: Expression): Address {
  if (address === 'refused') return address;
  if (address === 'unknown') return undecided(checker, at);
  if (address === 'null') {
    const message = `${describe(at, 'this')} needs a pointer that is not null`;
    checker.reject(at, { code: 'null/not-nullable', message, hint: 'point to an object, or use `offsetof`' });
  } else if (address.offset < 0n || address.offset + size > address.size) {
    const message = `${describe(at, 'this')} lies outside its array`;
    checker.reject(at, { code: 'bounds/out-of-range', message, hint: 'only a `?` pointer may lie outside its bounds' });
  } else return { offset: 0n, size };
  return 'refused';
}

function moved(checker: Checker, pointer: Expression, count: Expression, sign: bigint, at: Expression): Address {
  const start = addressIn(checker, pointer);
  const steps = constantValue(count);
  if (start === 'refused' || steps === 0n || pointer.type.kind !== 'pointer') return start;
  if (start === 'null' && pointer.type.form === 'fat') return 'unknown';
  if (typeof start === 'string') return narrowed(checker, start, 0n, at);
  if (steps === undefined) return undecided(checker, at);
  const offset = start.offset + sign * BigInt.asIntN(64, steps) * widthOf(pointer.type.to);
  const address = { offset, size: start.size };
  // A thin string has no bounds to come back to.
  const mustStay = (at.type.kind === 'pointer' && at.type.form === 'thin') || offset > FARTHEST || offset < -FARTHEST;
  return mustStay && narrowed(checker, address, widthOf(pointer.type.to), at) === 'refused' ? 'refused' : address;
}

function addressOf(checker: Checker, place: Expression): Address {
  const size = widthOf(place.type);
  switch (place.kind) {
    case 'dereference':
      return narrowed(checker, addressIn(checker, place.operand), size, place);
    case 'index':
      return narrowed(checker, moved(checker, place.base, place.index, 1n, place), size, place);
    case 'member':
      return addressOf(checker, place.object) === 'refused' ? 'refused' : { offset: 0n, size };
    case 'selection':
      return addressOf(checker, place.chosen);
    case 'unary':
      return addressOf(checker, place.operand);
    default:
      if (place.kind === 'compound') checkStaticValue(checker, place.initialiser);
      return { offset: 0n, size };
  }
}

function converted(checker: Checker, conversion: ConvertExpression, to: PointerType): Address {
  const { operand } = conversion;
  if (to.form === 'fat' && isPastEnd(operand)) return { offset: 0n, size: 0n };
  const [from, address] = [operand.type, addressIn(checker, operand)];
  if (address === 'refused' || from.kind !== 'pointer') return address;
  if (address === 'null') return to.notNull ? narrowed(checker, address, 0n, conversion) : address;
  if (address === 'unknown') {
    const keeps = from.form === to.form && (from.notNull || !to.notNull) && from.zeroterm === to.zeroterm;
    return keeps ? address : undecided(checker, conversion);
  }
  if (to.form === 'fat') {
    const isUpcast = classifyPointees(from.to, to.to) === 'upcast';
    return isUpcast ? narrowed(checker, address, widthOf(to.to), conversion) : address;
  }
  if (to.to.kind === 'void' || to.to.kind === 'function') return address;
  const reached = narrowed(checker, address, reachOf(checker, to), conversion);
  return to.zeroterm && reached !== 'refused' ? address : reached;
}

function addressIn(checker: Checker, pointer: Expression): Address {
  const { type } = pointer;
  if (isNullConstant(pointer)) return 'null';
  if (type.kind !== 'pointer' || type.form === 'raw') return 'unknown';
  switch (pointer.kind) {
    case 'address': {
      const { operand } = pointer;
      if (operand.kind === 'index') return moved(checker, operand.base, operand.index, 1n, pointer);
      return operand.kind === 'dereference' ? addressIn(checker, operand.operand) : addressOf(checker, operand);
    }
    case 'decay':
      return addressOf(checker, pointer.operand);
    case 'convert':
      return converted(checker, pointer, type);
    case 'selection':
      return addressIn(checker, pointer.chosen);
    case 'binary': {
      const { operator, left, right } = pointer;
      if (operator === ',') return addressIn(checker, right);
      const [base, count] = left.type.kind === 'pointer' ? [left, right] : [right, left];
      return moved(checker, base, count, operator === '-' ? -1n : 1n, pointer);
    }
    case 'conditional': {
      const { test, then = test, otherwise } = pointer;
      const truth = constantValue(test);
      if (truth !== undefined) return addressIn(checker, truth ? then : otherwise);
      return [then, otherwise].some((arm) => addressIn(checker, arm) === 'refused') ? 'refused' : 'unknown';
    }
    // Compilers read the value of a `const` variable.
    case 'name':
      return type.form === 'thin' && type.notNull ? { offset: 0n, size: reachOf(checker, type) } : 'unknown';
    case 'member':
    case 'index':
    case 'dereference':
      return addressOf(checker, pointer) === 'refused' ? 'refused' : 'unknown';
    default:
      return undecided(checker, pointer);
  }
}

export function checkStaticValue(checker: Checker, value: Initialiser): void {
  if (isPlainBits(value.type)) return;
  if (value.kind === 'list') for (const item of value.items) checkStaticValue(checker, item.value);
  else if (value.type.kind === 'pointer') addressIn(checker, value);
  else if (value.kind === 'convert') checkStaticValue(checker, value.operand);
  else if (value.kind === 'compound') checkStaticValue(checker, value.initialiser);
  else if (value.kind === 'selection') checkStaticValue(checker, value.chosen);
  else if (value.kind === 'conditional') {
    for (const arm of [value.then ?? value.test, value.otherwise]) checkStaticValue(checker, arm);
  }
}
