// Fat pointers in static initialisers, where C allows no calls.
import { constantValue } from '../types/constant.js';
import { classifyPointees } from '../types/conversion.js';
import { sizeOf } from '../types/layout.js';
import { isPastEnd } from '../types/members.js';
import { isNullConstant, withoutConversions } from '../types/query.js';
import type { ConvertExpression, Expression } from '../types/tree.js';
import type { PointerType, Type } from '../types/type.js';
import { isFat } from './c-types.js';
import type { Lowering } from './context.js';
import { losesBounds } from './conversions.js';
import type { Code } from './emitter.js';
import { value } from './expressions.js';
import { lowerInitialiser } from './initialisers.js';
import { typedPlace } from './places.js';

/** A pointer `offset` bytes into an object. Without a size, it is unbounded. */
interface ConstantPointer {
  readonly base: Code;
  readonly offset: number;
  readonly size: number | undefined;
}

const NULL_POINTER: ConstantPointer = { base: '0', offset: 0, size: 0 };

/** For a cast that drops the `const` of a string literal: a static array that holds a copy. */
export function writableLiteral(lowering: Lowering, { operand, type, cast }: ConvertExpression): Code | undefined {
  if (!cast || type.kind !== 'pointer' || type.form === 'raw' || type.to.isConst) return undefined;
  const literal = operand.kind === 'decay' ? operand.operand : undefined;
  if (literal?.kind !== 'string' || literal.type.kind !== 'array') return undefined;
  const name = lowering.freshName();
  const length = literal.value.length + 2;
  const elements = Array.from(literal.value, (element) => element.codePointAt(0)).join(', ');
  const isName = literal.first.kind === 'identifier';
  const text = isName ? `{ ${elements} }` : lowering.patches.copy(literal);
  lowering.hoisted.push(
    `static ${lowering.types.value(literal.type.of)} ${name}[${Math.max(length, (literal.type.length ?? 0) + 1)}] = ${text};`,
  );
  return name;
}

/** The code of a thin pointer is used twice, so an object that it would create gets a name. */
function thinBase(lowering: Lowering, pointer: Expression): Code {
  const literal = pointer.kind === 'decay' || pointer.kind === 'address' ? pointer.operand : undefined;
  if (literal?.kind !== 'compound') return value(lowering, pointer);
  const name = lowering.freshName();
  const initialiser = lowerInitialiser(lowering, literal.initialiser, literal.type);
  lowering.hoisted.push(`static ${lowering.types.print(literal.type)} ${name} = ${initialiser};`);
  return `&${name}`;
}

function converted(lowering: Lowering, source: Expression, to: PointerType, base?: Code): ConstantPointer | undefined {
  const from = source.type;
  if (isNullConstant(withoutConversions(source))) return NULL_POINTER;
  if (isPastEnd(source)) return { base: value(lowering, source), offset: 0, size: 0 };
  if (from.kind !== 'pointer') return { base: value(lowering, source), offset: 0, size: undefined };
  const single = classifyPointees(from.to, to.to) === 'upcast' ? sizeOf(to.to) : undefined;
  if (from.form === 'fat') {
    const pointer = fatConstant(lowering, source);
    if (!pointer || single === undefined || pointer === NULL_POINTER) return pointer;
    return { base: addressOf(pointer), offset: 0, size: fits(pointer, single) ? single : 0 };
  }
  if (source.kind === 'convert' && from.form === 'thin' && from.zeroterm)
    return converted(lowering, source.operand, to);
  if (source.kind === 'selection') return converted(lowering, source.chosen, to);
  if (source.kind === 'conditional') {
    const arm = chosenArm(source);
    if (arm) return converted(lowering, arm, to);
  }
  const count = from.bound.kind === 'constant' && from.to.kind !== 'void' ? from.bound.value : 0;
  const size = losesBounds(lowering, from, to) ? undefined : (single ?? count * (sizeOf(from.to) ?? 0));
  return { base: base ?? thinBase(lowering, source), offset: 0, size };
}

function chosenArm(node: Expression & { kind: 'conditional' }): Expression | undefined {
  const test = constantValue(node.test);
  return test === undefined ? undefined : test ? (node.then ?? node.test) : node.otherwise;
}

function moved(lowering: Lowering, pointer: Expression, count: Expression, sign: number): ConstantPointer | undefined {
  const type = pointer.type as PointerType;
  const start = converted(lowering, pointer, type);
  const steps = constantValue(count);
  if (!start || steps === undefined) return undefined;
  return { ...start, offset: start.offset + sign * Number(BigInt.asIntN(64, steps)) * (sizeOf(type.to) ?? 1) };
}

/** Absent for an expression that is not constant. */
function fatConstant(lowering: Lowering, node: Expression): ConstantPointer | undefined {
  switch (node.kind) {
    case 'convert':
      return converted(lowering, node.operand, node.type as PointerType, writableLiteral(lowering, node));
    case 'binary': {
      if (node.operator !== '+' && node.operator !== '-') return undefined;
      const [pointer, count] = node.left.type.kind === 'pointer' ? [node.left, node.right] : [node.right, node.left];
      return moved(lowering, pointer, count, node.operator === '-' ? -1 : 1);
    }
    case 'address': {
      const { operand } = node;
      if (operand.kind === 'index') return moved(lowering, operand.base, operand.index, 1);
      if (operand.kind === 'dereference') return converted(lowering, operand.operand, node.type as PointerType);
      return { base: `&${typedPlace(lowering, operand, 'address')}`, offset: 0, size: sizeOf(operand.type) };
    }
    case 'conditional': {
      const arm = chosenArm(node);
      return arm && fatConstant(lowering, arm);
    }
    case 'selection':
      return fatConstant(lowering, node.chosen);
    default:
      return isNullConstant(node) ? NULL_POINTER : undefined;
  }
}

function addressOf({ base, offset }: ConstantPointer): Code {
  return offset === 0 ? `((char *)${base})` : `((char *)${base} + ${offset})`;
}

function fits({ offset, size }: ConstantPointer, wanted: number): boolean {
  return size === undefined || (offset >= 0 && offset + wanted <= size);
}

/** The initialiser of a static fat pointer. */
export function fatInitialiser(lowering: Lowering, source: Expression, type: PointerType): Code | undefined {
  const isReplaced = source.kind === 'convert' && !source.cast && !isFat(source.type);
  const pointer = converted(lowering, isReplaced ? source.operand : source, type);
  if (!pointer) return undefined;
  const { base, size } = pointer;
  const bounds = size === undefined ? '(char *)4096, (cyc_size)-8192' : `(char *)${base}, ${size}`;
  return `{ ${addressOf(pointer)}, ${bounds} }`;
}

/** The address of a constant fat pointer that becomes a `to`. The check that a thin one needs is made now. */
export function constantAddress(lowering: Lowering, source: Expression, to: Type, at: Expression): Code | undefined {
  const pointer = fatConstant(lowering, source);
  if (!pointer) return undefined;
  const isThin = to.kind === 'pointer' && to.form === 'thin' && to.to.kind !== 'void' && pointer !== NULL_POINTER;
  const wanted = isThin && to.bound.kind === 'constant' ? to.bound.value * (sizeOf(to.to) ?? 0) : undefined;
  if (wanted === undefined || fits(pointer, wanted)) return addressOf(pointer);
  const message = 'this constant lies outside its array, so it cannot be a thin pointer';
  return lowering.refuse({ code: 'type/no-lowering', message, hint: 'declare the pointer with `?`' }, at);
}
