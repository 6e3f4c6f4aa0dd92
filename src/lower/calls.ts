import { calledName } from '../types/query.js';
import type { CallExpression, Expression, NameExpression } from '../types/tree.js';
import type { FunctionType, PointerType, Type } from '../types/type.js';
import { abiType, isMain } from './abi.js';
import { lowerAllocatorCall } from './allocation.js';
import { isFat } from './c-types.js';
import { commaList } from './code.js';
import type { Lowering } from './context.js';
import { adapt, convertCode, valueAs } from './conversions.js';
import type { Code, Emitter } from './emitter.js';
import { expression, plain, value } from './expressions.js';
import { fortifiedCall, fortifyBuffer } from './fortify.js';
import { lowerLibraryCall } from './library/index.js';
import { nonNull } from './places.js';
import { fat } from './pointers.js';

export function emitterOf(lowering: Lowering): Emitter {
  return {
    unit: lowering.unit,
    unsafe: lowering.mode.unsafe,
    value: (node) => value(lowering, node),
    plain: (node) => plain(lowering, node),
    fat: (node) => fat(lowering, node),
    convert: (code, from, to, at) => convertCode(lowering, code, from, to, at),
    type: (type) => lowering.types.print(type),
    sizeOf: (type) => lowering.types.sizeOf(type),
    where: (node) => lowering.where(node),
    freshName: () => lowering.freshName(),
    hoist: (declaration) => void lowering.hoisted.push(declaration),
  };
}

/** Whether the name has the library's dialect signature here, and not the type that C declares. */
export function hasSignature({ library, type, variable }: NameExpression): boolean {
  return library?.signature !== undefined && type !== variable.type;
}

/** An argument with no parameter to say what it is goes as C would pass it. */
function bareArgument(lowering: Lowering, argument: Expression): Code {
  if (!isFat(argument.type)) return expression(lowering, argument);
  return `(${lowering.types.print(argument.type.to)} *)${plain(lowering, argument)}`;
}

function lowerArgument(
  lowering: Lowering,
  argument: Expression,
  parameter: Type | undefined,
  callsMain: boolean,
): Code {
  if (!parameter) return bareArgument(lowering, argument);
  const { type } = argument;
  if (callsMain && type.kind === 'pointer' && isFat(type.to)) {
    return `(void *)cyc_plain_arguments(${fat(lowering, argument)}, ${lowering.where(argument)})`;
  }
  return valueAs(lowering, argument, parameter);
}

/** Calls the function itself, with the types that C knows it by. */
export function directCall(lowering: Lowering, call: CallExpression): Code {
  const { patches } = lowering;
  const name = calledName(call);
  const declared = (name ? abiType(lowering, name.variable) : (call.callee.type as PointerType).to) as FunctionType;
  // The compiler's own functions may have no declaration, and some want their arguments just as written.
  const isBuiltin = name !== undefined && (name.variable.implicit || name.variable.name.startsWith('__builtin_'));
  if (name?.variable.name === '__builtin_va_start') {
    return patches.splice(call, [[call.args[0], expression(lowering, call.args[0])]]);
  }
  const hasLayout = declared.prototyped || declared.parameterTypes.some(isFat);
  const parameters = hasLayout && !(isBuiltin && name.library) ? declared.parameterTypes : [];
  const callsMain = name !== undefined && isMain(name.variable);
  const args = call.args.map((argument, index) => {
    const parameter = isBuiltin && !isFat(parameters[index] ?? argument.type) ? undefined : parameters[index];
    return patches.at(argument.first) + lowerArgument(lowering, argument, parameter, callsMain);
  });
  const callee = name ? patches.copy(name) : nonNull(lowering, call.callee, call);
  const code = fortifiedCall(lowering, call, callee, args) ?? `${callee}(${commaList(args)})`;
  if (isBuiltin && !isFat(call.type)) return code;
  const isArithmetic = name?.library && call.type.kind !== 'pointer';
  return isArithmetic ? code : adapt(lowering, code, declared.result, call.type, call);
}

export function lowerCall(lowering: Lowering, call: CallExpression): Code {
  const name = calledName(call);
  const entry = name?.library;
  if (!entry || lowering.mode.constant) return directCall(lowering, call);
  const allocation = entry.intrinsic && lowerAllocatorCall(lowering, call, entry.intrinsic);
  if (allocation) return allocation;
  if (!hasSignature(name)) return directCall(lowering, call);
  fortifyBuffer(lowering, call);
  lowering.replaced.set(call.callee, lowering.patches.copy(name));
  return lowerLibraryCall(call, entry, emitterOf(lowering)) ?? directCall(lowering, call);
}
