// Folds integer constant expressions, with the extensions that gcc folds where C asks for one.
import { asInteger, commonType, wrapped } from './arithmetic.js';
import { alignOf, offsetOf, requestedAlignment, sizeOf } from './layout.js';
import type { BinaryExpression, BinaryOperator, CallExpression, Expression } from './tree.js';
import type { Field, Type } from './type.js';

/** A `number` is a floating value. */
type Value = bigint | number;

function truth(condition: boolean): bigint {
  return condition ? 1n : 0n;
}

function isTrue(value: Value): boolean {
  return value !== 0n && value !== 0;
}

function converted(value: Value | undefined, type: Type): Value | undefined {
  if (value === undefined) return undefined;
  if (type.kind === 'float') {
    // Only these two are folded exactly. A large integer would be rounded twice on its way to `float`.
    if (type.complex || (type.name !== 'float' && type.name !== 'double')) return undefined;
    if (type.name === 'double') return Number(value);
    return typeof value === 'number' || Number.isSafeInteger(Number(value)) ? Math.fround(Number(value)) : undefined;
  }
  const integer = asInteger(type);
  if (!integer) return undefined;
  if (typeof value === 'bigint') return wrapped(value, integer);
  if (integer.name === 'bool') return truth(value !== 0);
  if (!Number.isFinite(value)) return undefined;
  const whole = BigInt(Math.trunc(value));
  return wrapped(whole, integer) === whole ? whole : undefined;
}

function compared(operator: BinaryOperator, a: Value, b: Value): bigint | undefined {
  switch (operator) {
    case '<':
      return truth(a < b);
    case '<=':
      return truth(a <= b);
    case '>':
      return truth(a > b);
    case '>=':
      return truth(a >= b);
    case '==':
      return truth(a === b);
    case '!=':
      return truth(a !== b);
    default:
      return undefined;
  }
}

function integerOperation(operator: BinaryOperator, a: bigint, b: bigint): bigint | undefined {
  switch (operator) {
    case '+':
      return a + b;
    case '-':
      return a - b;
    case '*':
      return a * b;
    case '/':
      return b === 0n ? undefined : a / b;
    case '%':
      return b === 0n ? undefined : a % b;
    case '&':
      return a & b;
    case '|':
      return a | b;
    case '^':
      return a ^ b;
    default:
      return compared(operator, a, b);
  }
}

function floatOperation(operator: BinaryOperator, a: number, b: number): Value | undefined {
  if (operator === '+') return a + b;
  if (operator === '-') return a - b;
  if (operator === '*') return a * b;
  return operator === '/' ? a / b : compared(operator, a, b);
}

function applied(node: BinaryExpression, left: Value): Value | undefined {
  const { operator } = node;
  if (operator === ',') return undefined;
  if (operator === '&&' && !isTrue(left)) return 0n;
  if (operator === '||' && isTrue(left)) return 1n;
  const right = evaluate(node.right);
  if (right === undefined) return undefined;
  if (operator === '&&' || operator === '||') return truth(isTrue(right));
  if (operator === '<<' || operator === '>>') {
    if (typeof left !== 'bigint' || typeof right !== 'bigint') return undefined;
    // The hardware's answer to an oversized shift is not the mathematical one.
    if (right < 0n || right >= (sizeOf(node.type) ?? 0) * 8) return undefined;
    return converted(operator === '<<' ? left << right : left >> right, node.type);
  }
  const common = commonType(node.left.type, node.right.type);
  const a = converted(left, common);
  const b = converted(right, common);
  if (typeof a === 'bigint' && typeof b === 'bigint') return converted(integerOperation(operator, a, b), node.type);
  if (typeof a === 'number' && typeof b === 'number') return converted(floatOperation(operator, a, b), node.type);
  return undefined;
}

/** Chains lean left, so the left operands are followed in a loop. */
function evaluateChain(root: BinaryExpression): Value | undefined {
  const chain: BinaryExpression[] = [];
  let leftmost: Expression = root;
  for (; leftmost.kind === 'binary'; leftmost = leftmost.left) {
    if (leftmost.left.type.kind === 'pointer') break;
    chain.push(leftmost);
  }
  let value = leftmost.kind === 'binary' ? pointerDifference(leftmost) : evaluate(leftmost);
  for (let index = chain.length - 1; index >= 0 && value !== undefined; index--) value = applied(chain[index], value);
  return value;
}

function pointerDifference({ operator, left, right }: BinaryExpression): bigint | undefined {
  if (operator !== '-' || left.type.kind !== 'pointer' || right.type.kind !== 'pointer') return undefined;
  const a = addressIn(left);
  const b = addressIn(right);
  const size = sizeOf(left.type.to);
  return a === undefined || b === undefined || !size ? undefined : (a - b) / BigInt(size);
}

/** The address in a pointer made from a number, as in a hand-written `offsetof`. */
function addressIn(pointer: Expression): bigint | undefined {
  if (pointer.kind === 'null') return 0n;
  if (pointer.kind === 'address' || pointer.kind === 'decay') return addressOf(pointer.operand);
  if (pointer.kind !== 'convert') return undefined;
  return pointer.operand.type.kind === 'pointer' ? addressIn(pointer.operand) : constantValue(pointer.operand);
}

function addressOf(place: Expression): bigint | undefined {
  if (place.kind === 'dereference') return addressIn(place.operand);
  if (place.kind === 'member') {
    const base = addressOf(place.object);
    const offset = base === undefined ? undefined : offsetOf(place.field);
    return base === undefined || offset === undefined ? undefined : base + BigInt(offset);
  }
  if (place.kind !== 'index') return undefined;
  const base = addressIn(place.base);
  if (base === undefined) return undefined;
  const index = constantValue(place.index);
  const size = sizeOf(place.type);
  return index === undefined || size === undefined ? undefined : base + index * BigInt(size);
}

/** The builtins that count or move bits, given the bits of their argument. */
function foldBits(operation: string, bits: string): Value | undefined {
  const lowest = bits.includes('1') ? bits.length - 1 - bits.lastIndexOf('1') : undefined;
  const ones = bits.replaceAll('0', '').length;
  if (operation === 'bswap') return BigInt(`0b${bits.match(/.{8}/g)?.reverse().join('')}`);
  if (operation === 'popcount') return ones;
  if (operation === 'parity') return ones % 2;
  if (operation === 'ffs') return (lowest ?? -1) + 1;
  return operation === 'ctz' || lowest === undefined ? lowest : bits.indexOf('1');
}

function evaluateBuiltin({ callee, args, type }: CallExpression): Value | undefined {
  if (callee.kind !== 'decay' || callee.operand.kind !== 'name' || args.length === 0) return undefined;
  const { name } = callee.operand.variable;
  if (!name.startsWith('__builtin_')) return undefined;
  const [value, ...rest] = args.map(evaluate);
  if (value === undefined || rest.includes(undefined)) return undefined;
  if (name === '__builtin_constant_p') return 1n;
  if (name === '__builtin_expect') return converted(value, type);
  const [, operation, size] = /^__builtin_(clz|ctz|ffs|popcount|parity|bswap)(|l|ll|16|32|64)$/.exec(name) ?? [];
  if (!operation || typeof value !== 'bigint') return undefined;
  const width = Number(size) || (size === '' ? 32 : 64);
  return converted(foldBits(operation, BigInt.asUintN(width, value).toString(2).padStart(width, '0')), type);
}

function hasOwnAlignment({ attributes, owner }: Field): boolean {
  return attributes.length > 0 || owner.attributes.length > 0 || owner.pack !== undefined;
}

function evaluate(root: Expression): Value | undefined {
  let node = root;
  while (node.kind === 'conditional') {
    const test = evaluate(node.test);
    if (test === undefined) return undefined;
    const chosen: Expression = isTrue(test) ? (node.then ?? node.test) : node.otherwise;
    if (chosen.kind !== 'conditional' || chosen.type !== node.type) return converted(evaluate(chosen), node.type);
    node = chosen;
  }
  switch (node.kind) {
    case 'integer':
    case 'offsetof':
      return node.value;
    case 'float':
      return converted(node.value, node.type);
    case 'enum-constant':
      return node.constant.value;
    case 'binary':
      return evaluateChain(node);
    case 'unary': {
      const value = evaluate(node.operand);
      if (value === undefined) return undefined;
      if (node.operator === '!') return truth(!isTrue(value));
      if (node.operator === '-') return converted(-value, node.type);
      if (node.operator === '~') return typeof value === 'bigint' ? converted(~value, node.type) : undefined;
      return node.operator === '+' ? value : undefined;
    }
    case 'convert':
      return converted(
        node.operand.type.kind === 'pointer' ? addressIn(node.operand) : evaluate(node.operand),
        node.type,
      );
    case 'sizeof': {
      const size = sizeOf(node.of);
      return size === undefined ? undefined : BigInt(size);
    }
    case 'alignof': {
      // Of a member or a pointee, compilers give what they know of the object, which need not be what its type says.
      const { operand } = node;
      if (operand?.kind === 'member' && hasOwnAlignment(operand.field)) return undefined;
      if (operand?.kind === 'dereference' && operand.operand.kind === 'convert') return undefined;
      const requested = operand?.kind === 'name' ? requestedAlignment(operand.variable.attributes) : 0;
      return BigInt(requested || alignOf(node.of));
    }
    case 'selection':
      return evaluate(node.chosen);
    case 'valueof':
      return node.count.kind === 'constant' ? BigInt(node.count.value) : undefined;
    case 'call':
      return evaluateBuiltin(node);
    default:
      return undefined;
  }
}

/** The value of an integer constant expression. Such an expression has no side effects. */
export function constantValue(expression: Expression): bigint | undefined {
  const value = evaluate(expression);
  return typeof value === 'bigint' ? value : undefined;
}
