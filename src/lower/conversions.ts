import { integerBytes } from '../types/arithmetic.js';
import { classifyPointees } from '../types/conversion.js';
import { sizeOf } from '../types/layout.js';
import { elementMember } from '../types/members.js';
import { isNullConstant, isVariableLength, namedFunction } from '../types/query.js';
import type { ConvertExpression, Expression, Node } from '../types/tree.js';
import type { PointerType, Type } from '../types/type.js';
import { convertAllocation } from './allocation.js';
import { isFat, isThinString } from './c-types.js';
import { constantAddress, writableLiteral } from './constants.js';
import type { Lowering } from './context.js';
import { countOf } from './counts.js';
import type { Code } from './emitter.js';
import { expression, value } from './expressions.js';
import { handsOver } from './heap.js';
import { memberOffset } from './places.js';
import { isUnlikeInC, lowerLimit } from './pointers.js';
import { libraryFunctionAs } from './thunks.js';

type Conversion = (code: Code) => Code;

/** A fact about any other node speaks of that node's own operand, and not of the value that is converted. */
function isConversion(node: Node): boolean {
  return 'kind' in node && node.kind === 'convert';
}

function castTo({ types }: Lowering, type: Type): Conversion {
  return (code) => `((${types.value(type)})${code})`;
}

/** How many bytes a thin pointer reaches. Nothing is known to lie behind a `void *`. */
export function reachOf(lowering: Lowering, type: PointerType, user: Node): Code | undefined {
  const width = type.to.kind === 'void' ? undefined : lowering.types.sizeOf(type.to);
  if (!width || (type.bound.kind === 'constant' && type.bound.value === 1)) return width;
  const count = countOf(lowering, type.bound, user);
  return type.bound.kind === 'constant' && !isVariableLength(type.to)
    ? `${count} * ${width}`
    : `cyc_product(${count}, ${width})`;
}

/** Whether the result of converting a thin pointer is the programmer's business, and so has no bounds. */
export function losesBounds({ mode }: Lowering, from: PointerType, to: PointerType): boolean {
  if (from.form === 'raw') return true;
  return mode.unsafe && (from.to.kind === 'void' || classifyPointees(from.to, to.to) === 'downcast');
}

function toFat(lowering: Lowering, from: Type, to: PointerType, at: Node, isArray: boolean): Conversion {
  const { types } = lowering;
  if (from.kind !== 'pointer') return (code) => `cyc_unbounded((void *)(cyc_size)${code})`;
  if (from.form !== 'fat' && losesBounds(lowering, from, to)) return (code) => `cyc_unbounded(${code})`;
  const where = lowering.where(at);
  const single = classifyPointees(from.to, to.to) === 'upcast' ? types.sizeOf(to.to) : undefined;
  if (from.form === 'fat') {
    return single ? (code) => `cyc_bounded(cyc_thin(${code}, ${single}, ${where}), ${single})` : (code) => code;
  }
  if (from.zeroterm && !isArray) {
    const [width, known] = [types.sizeOf(from.to), countOf(lowering, from.bound, at)];
    if (known === '1' && from.to.kind === 'integer' && integerBytes[from.to.name] === 1) {
      return (code) => `cyc_string(${code}, ${where})`;
    }
    return (code) => `cyc_string_of(${code}, ${width}, ${known}, ${where})`;
  }
  const size = single ?? reachOf(lowering, from, at) ?? '0';
  return (code) => `${from.notNull ? 'cyc_span' : 'cyc_bounded'}(${code}, ${size})`;
}

function fromFat(lowering: Lowering, to: Type, at: Node): Conversion {
  const cast = castTo(lowering, to);
  const isChecked = to.kind === 'pointer' && to.form === 'thin' && !lowering.mode.constant;
  const fact = isConversion(at) ? 'inBounds' : undefined;
  const size = isChecked && !(fact && lowering.omits(fact, at)) ? reachOf(lowering, to, at) : undefined;
  if (size) return (code) => cast(`cyc_thin(${code}, ${size}, ${lowering.where(at, fact)})`);
  return (code) => cast(to.kind === 'integer' && to.name !== 'bool' ? `(cyc_size)${code}.cur` : `${code}.cur`);
}

function isNarrow(type: Type): boolean {
  return type.kind === 'tag' || (type.kind === 'integer' && type.name !== 'bool' && integerBytes[type.name] < 8);
}

/** Between types that are one word or less. Absent where C's own conversion is right. */
function betweenWords(lowering: Lowering, from: Type, to: Type, at: Node, isArray: boolean): Conversion | undefined {
  const cast = castTo(lowering, to);
  // Boxed values are compared as words, so the rest of the word must always be the same.
  if (to.kind === 'variable' && isNarrow(from)) return (code) => cast(`(cyc_size)(unsigned)${code}`);
  if (from.kind === 'variable' && isNarrow(to)) return (code) => cast(`(cyc_size)${code}`);
  if (!isThinString(from) || isArray || lowering.mode.constant) return undefined;
  if (isThinString(to) || to.kind === 'variable' || to.kind === 'void') return undefined;
  // Only a string's own type knows the mark of a pointer that has stepped past the terminator.
  const isFollowed = to.kind === 'pointer' && to.form === 'thin' && to.to.kind !== 'void';
  return (code) =>
    cast(isFollowed ? `cyc_string_or_null(${code}, ${lowering.where(at)})` : `cyc_string_address(${code})`);
}

/** What a conversion must do that a C cast would not. `isArray` says that the value is a decayed array. */
function conversionOf(lowering: Lowering, from: Type, to: Type, at: Node, isArray = false): Conversion | undefined {
  if (to.kind === 'void' || to.kind === 'record') return undefined;
  if (isFat(to)) return toFat(lowering, from, to, at, isArray);
  const convert = isFat(from) ? fromFat(lowering, to, at) : betweenWords(lowering, from, to, at, isArray);
  if (!isArray && handsOver(lowering, from, to))
    return (code) => castTo(lowering, to)(`cyc_hand_over(${convert?.(code) ?? code})`);
  const mayBeNull = from.kind !== 'pointer' || from.form !== 'thin' || !from.notNull;
  const needsValue = to.kind === 'pointer' && to.form === 'thin' && to.notNull && !lowering.mode.constant;
  const fact = isConversion(at) ? 'notNull' : undefined;
  if (!needsValue || !mayBeNull || isArray || (fact && lowering.omits(fact, at))) return convert;
  const cast = castTo(lowering, to);
  return (code) => `(${(convert ?? cast)(code)} ?: ${cast(`cyc_fail_null(${lowering.where(at, fact)})`)})`;
}

export function convertCode(lowering: Lowering, code: Code, from: Type, to: Type, at: Node): Code {
  const convert = conversionOf(lowering, from, to, at);
  if (convert) return convert(code);
  return to.kind === 'record' || lowering.types.same(from, to) ? code : castTo(lowering, to)(code);
}

/** Between the type that the tree gives a value and the type that C stores or passes it as. */
export function adapt(lowering: Lowering, code: Code, from: Type, to: Type, at: Node): Code {
  if (lowering.types.same(from, to)) return code;
  if (isFat(from) !== isFat(to))
    return lowering.inMode({ unsafe: true }, () => convertCode(lowering, code, from, to, at));
  if (![from, to].some(({ kind }) => kind === 'pointer' || kind === 'variable')) return code;
  return (betweenWords(lowering, from, to, at, true) ?? castTo(lowering, to))(code);
}

/** The expression, adapted to a stored type. */
export function valueAs(lowering: Lowering, source: Expression, type: Type): Code {
  const isWord = [source.type, type].some(({ kind }) => kind === 'pointer' || kind === 'variable');
  if (!isWord || lowering.types.same(source.type, type)) return expression(lowering, source);
  if (isFat(source.type) === isFat(type)) return adapt(lowering, value(lowering, source), source.type, type, source);
  // The value may have bounds that its implicit conversion would drop.
  const operand = source.kind === 'convert' && !source.cast ? source.operand : source;
  return lowering.inMode({ unsafe: true }, () => convertExpression(lowering, operand, type, source));
}

/** A raw pointer to an array member promises nothing, so a short block need only reach where the array starts. */
function rawMember(lowering: Lowering, array: Expression, convert: () => Code): Code | undefined {
  const part = array.type.kind === 'array' && !lowering.mode.constant ? elementMember(array) : undefined;
  if (!part || lowering.needed.has(part.element) || part.steps.some(({ field }) => field.owner.tagged))
    return undefined;
  const { element } = part;
  if (!isFat((element.kind === 'index' ? element.base : element.operand).type) || !sizeOf(element.type))
    return undefined;
  lowering.needed.set(element, memberOffset(lowering, part));
  const code = convert();
  lowering.needed.delete(element);
  return code;
}

/** The conversions that depend on what the operand is, and not only on its type. */
function convertSpecially(lowering: Lowering, operand: Expression, to: Type, at: Expression): Code | undefined {
  if (to.kind === 'pointer' && isNullConstant(operand)) {
    if (isFat(to)) return 'cyc_span(0, 0)';
    if (isFat(operand.type) && !to.notNull) return castTo(lowering, to)('0');
  }
  if (lowering.mode.constant && isFat(operand.type) && !isFat(to) && to.kind !== 'void') {
    const address = constantAddress(lowering, operand, to, at);
    if (address) return castTo(lowering, to)(address);
  }
  const isLimit = to.kind === 'pointer' ? to.form !== 'thin' || to.to.kind === 'void' : to.kind === 'integer';
  const limit = isLimit && operand.type.kind === 'pointer' && lowerLimit(lowering, operand);
  if (limit)
    return convertCode(lowering, limit, { ...(operand.type as PointerType), form: 'fat', notNull: false }, to, at);
  if (to.kind !== 'pointer') return undefined;
  if (operand.kind === 'decay' && to.form === 'raw' && operand.operand.kind === 'member')
    return rawMember(lowering, operand.operand, () => convertExpression(lowering, operand, to, at));
  if (operand.kind === 'call') return convertAllocation(lowering, operand, to, at);
  const name = namedFunction(operand);
  if (name?.library) return libraryFunctionAs(lowering, name, to);
  const copy = at.kind === 'convert' ? writableLiteral(lowering, at) : undefined;
  return copy && convertCode(lowering, copy, { ...operand.type, zeroterm: false } as Type, to, at);
}

/** `at` is the node that asks for the conversion. */
export function convertExpression(lowering: Lowering, operand: Expression, to: Type, at: Expression): Code {
  const special = convertSpecially(lowering, operand, to, at);
  if (special) return special;
  const convert = conversionOf(lowering, operand.type, to, boundUser(operand, at), operand.kind === 'decay');
  const code = value(lowering, operand);
  if (convert) return convert(code);
  return lowering.types.same(operand.type, to) ? code : castTo(lowering, to)(code);
}

/** The length of a thin pointer may lie in a field beside it, so it is looked for from the pointer. */
function boundUser(operand: Expression, at: Expression): Expression {
  const { type } = operand;
  return type.kind === 'pointer' && type.form === 'thin' && type.bound.kind !== 'constant' ? operand : at;
}

/** `@unsafe` allows this without a cast, where C would warn. */
function dropsConst(from: Type, to: Type): boolean {
  return from.kind === 'pointer' && to.kind === 'pointer' && from.to.isConst === true && !to.to.isConst;
}

/** Generated code takes the place of the cast's tokens, but a struct or enum that they define must stay defined. */
function afterDefinitions({ patches, mode }: Lowering, { cast }: ConvertExpression, code: Code): Code {
  if (!cast || mode.constant) return code;
  const { first, last } = cast.typeName.specifiers;
  const defines = patches.tokens
    .slice(patches.indexOf(first), patches.indexOf(last) + 1)
    .some(({ text }) => text === '{');
  return defines ? `((void)sizeof(${patches.copy(cast.typeName)}), ${code})` : code;
}

export function lowerConversion(lowering: Lowering, node: ConvertExpression): Code {
  const { operand, type, cast } = node;
  const special = convertSpecially(lowering, operand, type, node);
  if (special) return afterDefinitions(lowering, node, special);
  const convert = conversionOf(lowering, operand.type, type, boundUser(operand, node), operand.kind === 'decay');
  if (convert) return afterDefinitions(lowering, node, convert(value(lowering, operand)));
  const code = expression(lowering, operand);
  if (cast) return lowering.patches.splice(node, [[operand, code]]);
  const isPointer = operand.type.kind === 'pointer' && type.kind === 'pointer' && !isNullConstant(operand);
  const isBoxed = (operand.type.kind === 'variable') !== (type.kind === 'variable');
  const needsCast =
    isBoxed || (isPointer && (isUnlikeInC(lowering, operand.type, type) || dropsConst(operand.type, type)));
  return needsCast ? castTo(lowering, type)(`(${code})`) : code;
}
