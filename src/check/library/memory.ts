// `memcpy`, `memmove`, `memset` and `bzero`. Their signatures cover plain data. These rules add whole elements.
import { one } from '../../types/build.js';
import { constantValue } from '../../types/constant.js';
import { isPlainBits } from '../../types/conversion.js';
import { sizeOf } from '../../types/layout.js';
import { isSizeOf } from '../../types/library/arguments.js';
import { asWritten, isZeroable, sameShape } from '../../types/query.js';
import type { CallExpression, Expression, Node } from '../../types/tree.js';
import type { PointerType } from '../../types/type.js';
import type { CallContext } from '../context.js';
import { showType, spanOf } from '../../types/wording.js';
import { safePointerOf, unwritableFault } from './operands.js';

function refuse(context: CallContext, at: Node, message: string, hint: string): void {
  context.report({ code: 'cast/bytes', at: spanOf(at), message, hint });
}

/** A thin pointer to a type of unknown size has no bounds at run time, so it must be sure of its one element. */
function requireElement(pointer: Expression, context: CallContext): void {
  const { type } = pointer;
  if (type.kind !== 'pointer' || type.form !== 'thin' || sizeOf(type.to) !== undefined) return;
  context.requireConversion(pointer, { ...type, bound: one });
}

/** Judges the destination and the size, when the destination is more than plain data. Returns its type then. */
function takeDestination(call: CallExpression, name: string, context: CallContext): PointerType | undefined {
  const [argument] = call.args;
  const pointer = safePointerOf(argument);
  if (context.unsafe || !pointer || isPlainBits(pointer.to)) return undefined;
  const [destination, size, element] = [asWritten(argument), call.args.at(-1)!, pointer.to];
  const [bytes, constant] = [sizeOf(element), constantValue(size)];
  context.waive(argument);
  context.requireAccess(destination);
  requireElement(destination, context);
  if (call.type.kind === 'pointer') context.requireOutlives(pointer.region, call.type.region, call);
  const unwritable = unwritableFault(argument, name);
  if (unwritable) {
    context.report(unwritable);
  } else if (bytes === undefined && !isSizeOf(size, element)) {
    const message = `the size of ${showType(element)} is not known here, so \`${name}\` could write part of a pointer`;
    refuse(context, size, message, 'pass a `sizeof_t` of that type as the size');
  } else if (bytes && constant !== undefined && constant % BigInt(bytes) !== 0n) {
    const message = `${constant} bytes is not a whole number of ${showType(element)}, which has ${bytes}`;
    refuse(context, size, message, 'take the size from `sizeof`');
  }
  return pointer;
}

export function checkCopy(call: CallExpression, name: string, context: CallContext): void {
  const destination = takeDestination(call, name, context);
  const source = safePointerOf(call.args[1]);
  if (!destination || !source) return;
  const value = asWritten(call.args[1]);
  context.waive(call.args[1]);
  context.requireAccess(value);
  requireElement(value, context);
  if (sameShape(source.to, destination.to)) return void context.requireSame(source.to, destination.to, value);
  const message = `\`${name}\` would make ${showType(destination.to)}, which is not plain data, from the bytes of ${showType(source.to)}`;
  refuse(context, value, message, 'copy from the same type, or do this in `@unsafe`');
}

/** `byte` is absent for `bzero`. */
export function checkFill(
  call: CallExpression,
  name: string,
  byte: Expression | undefined,
  context: CallContext,
): void {
  const element = takeDestination(call, name, context)?.to;
  if (!element) return;
  if (byte && constantValue(byte) !== 0n) {
    const message = `${showType(element)} is not plain data, so \`${name}\` may only fill it with a constant 0`;
    refuse(context, byte, message, 'assign the fields one by one');
  } else if (!isZeroable(element)) {
    const message = `\`${name}\` would zero ${showType(element)}, but zero is not a value of that type`;
    refuse(context, call, message, 'assign the fields one by one, or declare its `@` pointers with `*`');
  }
}
