// C's integer promotions and usual arithmetic conversions.
import { doubleType, integerType, intType, sizeType, unsignedType } from './build.js';
import type { FloatType, IntegerName, IntegerType, Type } from './type.js';

export const integerBytes: Readonly<Record<IntegerName, number>> = {
  bool: 1,
  char: 1,
  'signed char': 1,
  short: 2,
  int: 4,
  long: 8,
  'long long': 8,
  __int128: 16,
};

const floatSizes: Readonly<Record<string, number>> = {
  _Float16: 2,
  __fp16: 2,
  __bf16: 2,
  float: 4,
  _Float32: 4,
  _Decimal32: 4,
  double: 8,
  _Float64: 8,
  _Float32x: 8,
  _Decimal64: 8,
};

/** The size of the real part. */
export function floatBytes(type: FloatType): number {
  return floatSizes[type.name] ?? 16;
}

/** The integer type that holds the value: `tag_t` and `sizeof_t` are integers too. */
export function asInteger(type: Type): IntegerType | undefined {
  if (type.kind === 'integer') return type;
  if (type.kind === 'tag') return unsignedType;
  return type.kind === 'sizeof' ? sizeType : undefined;
}

export function isInteger(type: Type): boolean {
  return type.kind === 'integer' || type.kind === 'tag' || type.kind === 'sizeof';
}

export function isArithmetic(type: Type): boolean {
  return type.kind === 'float' || isInteger(type);
}

/** The integer promotions. Other types come back as they are. */
export function promoted(type: Type): Type {
  const integer = asInteger(type);
  if (!integer) return type;
  return integerBytes[integer.name] < 4 ? intType : integerType(integer.name, integer.unsigned);
}

/** What an argument becomes when no parameter gives it a type. */
export function promotedArgument(type: Type): Type {
  return type.kind === 'float' && type.name === 'float' && !type.complex ? doubleType : promoted(type);
}

function rank(type: IntegerType): number {
  return integerBytes[type.name] + (type.name === 'long long' ? 1 : 0);
}

/** The usual arithmetic conversions. */
export function commonType(left: Type, right: Type): Type {
  if (left.kind === 'float' || right.kind === 'float') {
    const floats = [left, right].filter((type) => type.kind === 'float');
    const widest = floats.reduce((a, b) => (floatBytes(b) > floatBytes(a) ? b : a));
    return { kind: 'float', name: widest.name, complex: floats.some((type) => type.complex) };
  }
  const a = promoted(left);
  const b = promoted(right);
  if (a.kind !== 'integer') return a;
  if (b.kind !== 'integer' || a === b) return b;
  const [high, low] = rank(a) >= rank(b) ? [a, b] : [b, a];
  if (high.unsigned || !low.unsigned) return high;
  return integerBytes[high.name] > integerBytes[low.name] ? high : integerType(high.name, true);
}

/** The value after conversion to `type`. */
export function wrapped(value: bigint, type: IntegerType): bigint {
  if (type.name === 'bool') return value === 0n ? 0n : 1n;
  const bits = integerBytes[type.name] * 8;
  return type.unsigned ? BigInt.asUintN(bits, value) : BigInt.asIntN(bits, value);
}
