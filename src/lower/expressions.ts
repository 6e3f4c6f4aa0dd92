// Expressions. One that needs no lowering keeps its own tokens.
import { pointerTo } from '../types/build.js';
import { measuresRow } from '../types/query.js';
import type { ConditionalExpression, DecayExpression, Expression, SizeofExpression } from '../types/tree.js';
import type { ArrayType, PointerType, Type } from '../types/type.js';
import { lowerNew } from './allocation.js';
import { isFat, isVariableLength } from './c-types.js';
import { emitterOf, hasSignature, lowerCall } from './calls.js';
import { quietly, sequence } from './code.js';
import { constantAddress } from './constants.js';
import type { Lowering } from './context.js';
import { adapt, convertCode, convertExpression, lowerConversion } from './conversions.js';
import { countOf } from './counts.js';
import type { Code } from './emitter.js';
import { lowerInitialiser } from './initialisers.js';
import { lowerLibraryObject } from './library/index.js';
import { lowerTagcheck, nonNull, storedPlace, storedType, typedPlace } from './places.js';
import { fat, lowerAddress, lowerAssignment, lowerIncrement, lowerPointerOperation } from './pointers.js';
import { libraryFunctionAs } from './thunks.js';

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

function read(lowering: Lowering, place: Expression): Code {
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
  const code = typedPlace(lowering, operand, 'address');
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

function lowerSizeof(lowering: Lowering, node: SizeofExpression): Code {
  const row = node.kind === 'sizeof' && measuresRow(node) ? lowering.types.sizeOf(node.of) : undefined;
  if (row) return row;
  const { of, operand } = node;
  const constant = lowering.mode.constant || !isVariableLength(of);
  const code = operand
    ? lowering.inMode({ constant }, () => withOperands(lowering, node, [operand]))
    : lowering.patches.copy(node);
  const isPadded = node.kind === 'sizeof' && of.kind === 'array' && of.zeroterm && operand?.kind !== 'string';
  return isPadded ? `(${code} - ${lowering.types.sizeOf(of.of)})` : code;
}

function lowerNumelts(lowering: Lowering, operand: Expression, result: Type): Code {
  const { types } = lowering;
  const { type } = operand;
  let count: Code;
  if (type.kind !== 'pointer') count = (type.kind === 'array' && types.length(type)) || '1';
  else if (operand.kind === 'decay') count = types.length(operand.operand.type as ArrayType) ?? '0';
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
    case 'offsetof':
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
      return lowerConversion(lowering, node);
    case 'call':
      return lowerCall(lowering, node);
    case 'sizeof':
    case 'alignof':
      return lowerSizeof(lowering, node);
    case 'compound': {
      const list = lowerInitialiser(lowering, node.initialiser, node.type);
      return node.typeName
        ? patches.splice(node, [[node.initialiser, list]])
        : `((${types.value(node.type)})${quietly(list)})`;
    }
    case 'selection':
      return `(${expression(lowering, node.chosen)})`;
    case 'va-arg':
      if (!isFat(node.type)) return withOperands(lowering, node, [node.list]);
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
