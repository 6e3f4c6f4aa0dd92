// Expressions. One that needs no lowering keeps its own tokens.
import { isArithmetic } from '../types/arithmetic.js';
import { pointerTo } from '../types/build.js';
import { countedArray, evaluatedOperand, lengthsOf } from '../types/evaluated.js';
import { promotesExactly } from '../types/exact.js';
import { chosenOf, isVariableLength } from '../types/query.js';
import type {
  CompoundLiteral,
  ConditionalExpression,
  DecayExpression,
  Expression,
  SizeofExpression,
} from '../types/tree.js';
import type { ArrayType, PointerType, Type } from '../types/type.js';
import { lowerNew } from './allocation.js';
import { isFat } from './c-types.js';
import { emitterOf, hasSignature, lowerCall } from './calls.js';
import { quietly, sequence } from './code.js';
import { constantAddress } from './constants.js';
import type { Lowering } from './context.js';
import { adapt, convertCode, convertExpression, lowerConversion } from './conversions.js';
import { countOf } from './counts.js';
import type { Code } from './emitter.js';
import { lowerInitialiser } from './initialisers.js';
import { afterLengths } from './lengths.js';
import { lowerLibraryObject } from './library/index.js';
import { lowerTagcheck, nonNull, storedPlace, storedType, typedPlace } from './places.js';
import { fat, lowerAddress, lowerAssignment, lowerIncrement, lowerPointerOperation } from './pointers.js';
import { lasting } from './temporaries.js';
import { libraryFunctionAs } from './thunks.js';
import { isInTaggedUnion } from './unions.js';

const PRIMARY = new Set<Expression['kind']>(['name', 'integer', 'float', 'string', 'call', 'member', 'index']);

/** The value, as an operand of anything. */
export function value(lowering: Lowering, node: Expression): Code {
  const code = expression(lowering, node);
  return PRIMARY.has(node.kind) || lowering.replaced.has(node) ? code : `(${code})`;
}

/** As `value`, but a fat pointer gives its bare address. */
export function plain(lowering: Lowering, node: Expression): Code {
  if (!isFat(node.type)) return value(lowering, node);
  const address = lowering.mode.constant && constantAddress(lowering, node, { ...node.type, form: 'raw' }, node);
  return address || `${value(lowering, node)}.cur`;
}

/** For a place that takes a scalar: a condition, or an operand of `asm`. */
export function scalar(lowering: Lowering, node: Expression): Code {
  return isFat(node.type) ? plain(lowering, node) : expression(lowering, node);
}

function withOperands(lowering: Lowering, node: Expression, operands: readonly Expression[], lower = expression): Code {
  const parts: [Expression, Code][] = [];
  for (const operand of operands) parts.push([operand, lower(lowering, operand)]);
  return lowering.patches.splice(node, parts);
}

/** Bytes can make a `_Bool` any number, where the compiler takes it for 0 or 1 and drops checks on the strength of it. */
export function mayBeBadBool({ mode }: Lowering, written: Expression): boolean {
  const place = chosenOf(written);
  const { type } = place;
  if (type.kind !== 'integer' || type.name !== 'bool' || mode.constant || mode.unsafe) return false;
  if (place.kind === 'member') return place.field.bitWidth === undefined;
  return place.kind !== 'name' || place.variable.addressTaken || place.variable.linkage === 'external';
}

function read(lowering: Lowering, place: Expression): Code {
  const { type } = place;
  if (mayBeBadBool(lowering, place)) {
    const address = `(${type.isVolatile ? 'volatile ' : ''}const unsigned char *)&${lasting(lowering, place, () => load(lowering, place))}`;
    return `((_Bool)${type.isAtomic ? `__atomic_load_n(${address}, 5)` : `*${address}`})`;
  }
  const code = load(lowering, place);
  if (lowering.mode.constant || isArithmetic(type) || type.kind === 'array' || !isInTaggedUnion(place)) return code;
  // The compiler may put off a load until other operands have run, and those may set another member.
  const copy = lowering.freshName();
  return sequence(`${lowering.types.value(type)} ${copy} = ${code}`, copy);
}

function load(lowering: Lowering, place: Expression): Code {
  const stored = storedType(lowering, place);
  if (stored === place.type || stored.kind === 'array' || stored.kind === 'function') {
    return typedPlace(lowering, place, 'read');
  }
  const isLibrary = place.kind === 'name' && isFat(place.type) && hasSignature(place);
  const wrapped = isLibrary ? lowerLibraryObject(place, emitterOf(lowering)) : undefined;
  return wrapped ?? adapt(lowering, storedPlace(lowering, place, 'read'), stored, place.type, place);
}

function lowerDecay(lowering: Lowering, { operand, type }: DecayExpression): Code {
  if (operand.kind === 'name' && operand.library && operand.type.kind === 'function') {
    return libraryFunctionAs(lowering, operand, type as PointerType);
  }
  const code = lasting(lowering, operand, () => typedPlace(lowering, operand, 'address'));
  if (!isFat(type)) return code;
  const array = operand.type as ArrayType;
  return `cyc_span(${code}, (cyc_size)${lowering.types.length(array)} * ${lowering.types.sizeOf(array.of)})`;
}

function lowerConditional(lowering: Lowering, node: ConditionalExpression): Code {
  const { test, then, otherwise, type } = node;
  if (!then && (isFat(test.type) || isFat(type))) {
    const first = lowering.freshName();
    const chosen = convertCode(lowering, first, test.type, type, node);
    const choice = `${first}${isFat(test.type) ? '.cur' : ''} ? ${chosen} : ${value(lowering, otherwise)}`;
    return sequence(`${lowering.types.value(test.type)} ${first} = ${value(lowering, test)}`, choice);
  }
  return lowering.patches.splice(node, [
    [test, scalar(lowering, test)],
    ...(then ? [[then, expression(lowering, then)] as const] : []),
    [otherwise, expression(lowering, otherwise)],
  ]);
}

/** Gives an integer the type that the checker took it to have, where compilers would not all agree on one. */
export function exactly(lowering: Lowering, node: Expression): Code {
  const code = expression(lowering, node);
  const isSure = node.type.kind !== 'integer' || promotesExactly(node);
  return isSure ? code : `((${lowering.types.value(node.type)})(${code}))`;
}

function lowerSizeof(lowering: Lowering, node: SizeofExpression): Code {
  const { patches, types } = lowering;
  const { kind, of, operand } = node;
  let code: Code;
  if (!operand) code = afterLengths(lowering, node, patches.copy(node));
  else if (kind === 'sizeof' && isVariableLength(of) && !lowering.mode.constant) {
    const evaluated = evaluatedOperand(node);
    code = `(${evaluated ? `(void)${typedPlace(lowering, evaluated, 'address')}, ` : ''}sizeof(${types.print(of)}))`;
  } else {
    code = lowering.inMode({ constant: true }, () =>
      patches.splice(node, [[operand, `(${exactly(lowering, operand)})`]]),
    );
  }
  const isPadded =
    kind === 'sizeof' && of.kind === 'array' && of.zeroterm && (!operand || chosenOf(operand).kind !== 'string');
  return isPadded ? `(${code} - ${types.sizeOf(of.of)})` : code;
}

function lowerCompound(lowering: Lowering, node: CompoundLiteral): Code {
  const { patches, types } = lowering;
  const { type, typeName, initialiser } = node;
  const list = lowerInitialiser(lowering, initialiser, type);
  // With empty brackets, C would count the items and leave no room for the terminator.
  if (!typeName || (type.kind === 'array' && type.zeroterm)) return `((${types.print(type)})${quietly(list)})`;
  const code = patches.splice(node, [[initialiser, list]]);
  return lengthsOf(node).length > 0 ? `(*${afterLengths(lowering, node, `&${code}`)})` : code;
}

function lowerNumelts(lowering: Lowering, operand: Expression, result: Type): Code {
  const { types } = lowering;
  const { type } = operand;
  let count: Code;
  const array = countedArray(operand);
  if (array) count = types.length(array) ?? '0';
  else if (type.kind !== 'pointer') count = '1';
  else if (type.form === 'thin' && !type.zeroterm) {
    count = `${value(lowering, operand)} ? ${countOf(lowering, type.bound, operand)} : 0`;
  } else count = `cyc_room(${fat(lowering, operand)}) / ${types.sizeOf(type.to) ?? 1}`;
  return `((${types.value(result)})(${count}))`;
}

function lowerSpawn(lowering: Lowering, node: Expression & { kind: 'spawn' }): Code {
  const [run, argument, size] = node.args;
  // One object, whose size the checker has seen passed as a `sizeof_t`.
  const copied = isFat(argument.type) ? value(lowering, argument) : `cyc_unbounded(${value(lowering, argument)})`;
  const start = `(void (*)(void *))(${nonNull(lowering, run, node)})`;
  return `cyc_spawn(${start}, ${copied}, ${value(lowering, size)}, ${lowering.where(node)})`;
}

/** Code that can stand wherever the expression itself did. */
export function expression(lowering: Lowering, node: Expression): Code {
  const { patches, types } = lowering;
  const replaced = lowering.replaced.get(node);
  if (replaced !== undefined) return replaced;
  switch (node.kind) {
    case 'integer':
    case 'float':
    case 'string':
    case 'enum-constant':
    case 'label-address':
    case 'statement-expression':
    case 'error':
      return patches.copy(node);
    case 'name':
    case 'member':
    case 'dereference':
    case 'index':
      return read(lowering, node);
    case 'unary':
      return withOperands(lowering, node, [node.operand], scalar);
    case 'offsetof':
      return withOperands(lowering, node, node.indexes);
    case 'increment':
      return lowerIncrement(lowering, node);
    case 'address':
      return node.operand.type.kind === 'function' && node.operand.kind === 'name' && node.operand.library
        ? convertExpression(lowering, node, node.type, node)
        : lowerAddress(lowering, node);
    case 'decay':
      return lowerDecay(lowering, node);
    case 'binary': {
      const { left, right, operator } = node;
      if (operator === '&&' || operator === '||') return withOperands(lowering, node, [left, right], scalar);
      const isPointer = operator !== ',' && (left.type.kind === 'pointer' || right.type.kind === 'pointer');
      return isPointer ? lowerPointerOperation(lowering, node) : withOperands(lowering, node, [left, right]);
    }
    case 'assign':
      return lowerAssignment(lowering, node);
    case 'conditional':
      return lowerConditional(lowering, node);
    case 'convert':
      return afterLengths(lowering, node, lowerConversion(lowering, node));
    case 'call':
      return lowerCall(lowering, node);
    case 'sizeof':
    case 'alignof':
      return lowerSizeof(lowering, node);
    case 'compound':
      return lowerCompound(lowering, node);
    case 'selection':
      return `(${expression(lowering, node.chosen)})`;
    case 'va-arg':
      if (!isFat(node.type)) return afterLengths(lowering, node, withOperands(lowering, node, [node.list]));
      return convertCode(
        lowering,
        `__builtin_va_arg(${value(lowering, node.list)}, void *)`,
        pointerTo(node.type.to, { form: 'raw' }),
        node.type,
        node,
      );
    case 'null':
    case 'nonlock':
      return '((void *)0)';
    case 'heap-region':
      return '((cyc_region *)0)';
    case 'newlock':
      return `cyc_newlock(${lowering.where(node)})`;
    case 'new':
      return lowerNew(lowering, node);
    case 'numelts':
      return lowerNumelts(lowering, node.operand, node.type);
    case 'valueof':
      return `((${types.value(node.type)})${countOf(lowering, node.count, node)})`;
    case 'tagcheck':
      return lowerTagcheck(lowering, node.member);
    case 'spawn':
      return lowerSpawn(lowering, node);
  }
}
