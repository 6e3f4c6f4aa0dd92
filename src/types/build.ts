// The basic types, and constructors for the rest. Sizes are those of the LP64 targets.
import type { Token } from '../source/token.js';
import type {
  ArrayType,
  Count,
  ErrorType,
  FloatType,
  IntegerName,
  IntegerType,
  LockName,
  PointerType,
  Region,
  Type,
  TypeVariable,
  Unknown,
  VariableType,
  VoidType,
} from './type.js';

export const heap: Region = { kind: 'heap' };
export const nonlock: LockName = { kind: 'nonlock' };
export const one: Count = { kind: 'constant', value: 1 };

export type Qualifiers = Pick<Type, 'isConst' | 'isVolatile' | 'isAtomic'>;

export const noQualifiers: Qualifiers = { isConst: false, isVolatile: false, isAtomic: false };

/**
 * The same type under other qualifiers and another typedef name. The common kinds are spelled out, so that each has
 * one shape in the JavaScript engine: a spread gives many, and every stage slows down.
 */
export function restyled<T extends Type>(type: T, qualifiers: Qualifiers, alias: Type['alias']): T;
export function restyled(type: Type, qualifiers: Qualifiers, alias: Type['alias']): Type {
  const { isConst = false, isVolatile = false, isAtomic = false } = qualifiers;
  if (type.alignment === undefined) {
    switch (type.kind) {
      case 'integer': {
        const { kind, name, unsigned, enumeration } = type;
        return { kind, isConst, isVolatile, isAtomic, alias, name, unsigned, enumeration };
      }
      case 'pointer': {
        const { kind, to, form, notNull, bound, zeroterm, region, lock, site } = type;
        return { kind, isConst, isVolatile, isAtomic, alias, to, form, notNull, bound, zeroterm, region, lock, site };
      }
      case 'record': {
        const { kind, record, args, site } = type;
        return { kind, isConst, isVolatile, isAtomic, alias, record, args, site };
      }
      default:
        break;
    }
  }
  return { ...type, isConst, isVolatile, isAtomic, alias };
}

function integer(name: IntegerName, unsigned: boolean): IntegerType {
  return restyled({ kind: 'integer', name, unsigned }, noQualifiers, undefined);
}

const plainCharIsUnsigned = process.platform === 'linux' && process.arch !== 'x64';

export const voidType: VoidType = { kind: 'void' };
export const errorType: ErrorType = { kind: 'error' };
export const boolType = integer('bool', true);
export const charType = integer('char', plainCharIsUnsigned);
export const intType = integer('int', false);
export const unsignedType = integer('int', true);
export const longType = integer('long', false);
export const sizeType = integer('long', true);

const floatTypes = new Map<string, readonly [FloatType, FloatType]>();

export function floatType(name: string, complex: boolean): FloatType {
  let pair = floatTypes.get(name);
  if (!pair)
    floatTypes.set(
      name,
      (pair = [
        { kind: 'float', name, complex: false },
        { kind: 'float', name, complex: true },
      ]),
    );
  return pair[complex ? 1 : 0];
}

export const doubleType = floatType('double', false);

const integerTypes = new Map<IntegerName, readonly [IntegerType, IntegerType]>([
  ['bool', [boolType, boolType]],
  ['char', [charType, charType]],
  ['int', [intType, unsignedType]],
  ['long', [longType, sizeType]],
]);

export function integerType(name: IntegerName, unsigned: boolean): IntegerType {
  let pair = integerTypes.get(name);
  if (!pair) integerTypes.set(name, (pair = [integer(name, false), integer(name, true)]));
  return pair[unsigned ? 1 : 0];
}

/** The `const` form of each plain integer type. Other types say where they were written, so no two are alike. */
const constIntegers = new Map<IntegerName, IntegerType[]>();

function constInteger({ name, unsigned }: IntegerType): IntegerType {
  let pair = constIntegers.get(name);
  if (!pair) {
    pair = [false, true].map((sign) => restyled(integer(name, sign), { isConst: true }, undefined));
    constIntegers.set(name, pair);
  }
  return pair[unsigned ? 1 : 0];
}

export function unknown(token: Token): Unknown {
  return { kind: 'unknown', token };
}

export function variableType(variable: TypeVariable): VariableType {
  return { kind: 'variable', variable };
}

/** A pointer that nobody wrote. By default it is thin, nullable and in the heap. */
export function pointerTo(to: Type, traits: Partial<PointerType> = {}): PointerType {
  return {
    kind: 'pointer',
    isConst: traits.isConst ?? false,
    isVolatile: traits.isVolatile ?? false,
    isAtomic: traits.isAtomic ?? false,
    alias: undefined,
    to,
    form: traits.form ?? 'thin',
    notNull: traits.notNull ?? false,
    bound: traits.bound ?? one,
    zeroterm: traits.zeroterm ?? false,
    region: traits.region ?? heap,
    lock: traits.lock ?? nonlock,
    site: traits.site,
  };
}

/** The same pointer, with none of its promises. */
export function rawVersion({ to, site, isConst, isVolatile, isAtomic }: PointerType): PointerType {
  return pointerTo(to, { form: 'raw', site, isConst, isVolatile, isAtomic });
}

export function arrayOf(of: Type, length: number | undefined, zeroterm = false): ArrayType {
  return { kind: 'array', of, length, variableLength: undefined, zeroterm };
}

/** Adds qualifiers. Those of an array go to its elements. */
export function qualified(type: Type, added: Qualifiers): Type {
  if (!added.isConst && !added.isVolatile && !added.isAtomic) return type;
  if (type.kind === 'array') return { ...type, of: qualified(type.of, added) };
  const isConst = type.isConst || added.isConst;
  const isVolatile = type.isVolatile || added.isVolatile;
  const isAtomic = type.isAtomic || added.isAtomic;
  const isPlain = type.kind === 'integer' && !type.alias && !type.enumeration && type.alignment === undefined;
  return isPlain && !isVolatile && !isAtomic
    ? constInteger(type)
    : restyled(type, { isConst, isVolatile, isAtomic }, type.alias);
}

/** Drops the top-level qualifiers, and a typedef name that would bring them back. */
export function unqualified<T extends Type>(type: T): T {
  if (!type.isConst && !type.isVolatile && !type.isAtomic) return type;
  const named = type.alias?.typedef.type;
  const alias = named?.isConst || named?.isVolatile || named?.isAtomic ? undefined : type.alias;
  return restyled(type, noQualifiers, alias);
}
