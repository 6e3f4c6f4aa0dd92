import type { Token } from '../../source/token.js';
import { heap, pointerTo, qualified, unqualified } from '../build.js';
import { isPlainBits } from '../conversion.js';
import { holdsConst } from '../library/bytes.js';
import { allocatesBlock, type LibraryEntry } from '../library/entry.js';
import { isByteSized, isNullConstant, isPlainChar, namedFunction, sameShape } from '../query.js';
import { instantiate } from '../substitute.js';
import type { CallExpression, Expression } from '../tree.js';
import type { FunctionType, PointerType, Type } from '../type.js';
import { type Context, errorNode, rejectOperand, someLock } from './context.js';
import { convertAll } from './convert.js';
import { value } from './places.js';

export function acceptsCount(type: FunctionType, count: number): boolean {
  const wanted = type.parameterTypes.length;
  return !type.prototyped || count === wanted || (type.variadic && count > wanted);
}

/** A result that points into an argument is no more writable than the argument. */
function pointingInto(type: FunctionType, entry: LibraryEntry, args: readonly Expression[]): FunctionType {
  const source = args[entry.pointsInto!];
  const from = source.type;
  if (from.kind !== 'pointer' || isNullConstant(source)) return type;
  const isString = from.form === 'thin' && from.zeroterm && source.kind !== 'decay';
  // `bsearch` gives an element. The others give bytes, which may be written only where any bytes are a value.
  const isView = entry.intrinsic !== 'search' && from.form !== 'raw';
  const readOnly = from.to.isConst === true || isString || (isView && (holdsConst(from.to) || !isPlainBits(from.to)));
  const derived = (pointer: PointerType, isConst: boolean, zeroterm: boolean): PointerType => ({
    ...pointer,
    to: qualified(pointer.to, { isConst }),
    zeroterm: pointer.zeroterm || (zeroterm && isPlainChar(pointer.to)),
  });
  const parameterTypes = type.parameterTypes.map((parameter, index) => {
    if (parameter.kind !== 'pointer' || parameter.to.kind !== 'pointer') return parameter;
    const passed = args[index].type;
    const end = passed.kind === 'pointer' && passed.to.kind === 'pointer' ? passed.to : undefined;
    const isConst = readOnly || end?.to.isConst === true;
    return { ...parameter, to: derived(parameter.to, isConst, from.zeroterm && end?.zeroterm === true) };
  });
  const { result } = type;
  if (result.kind !== 'pointer') return { ...type, parameterTypes };
  return { ...type, parameterTypes, result: derived(result, readOnly, from.zeroterm) };
}

/** A parameter of a `transparent_union` type takes a value of any member's type. */
function parameterFor(parameter: Type, argument: Expression): Type {
  if (parameter.kind !== 'record' || argument.type.kind === 'record') return parameter;
  const { fields, attributes } = parameter.record;
  if (!fields?.length || !attributes.some(({ name }) => name === 'transparent_union')) return parameter;
  return (fields.find((field) => sameShape(field.type, argument.type)) ?? fields[0]).type;
}

function awaitElementType(context: Context, call: CallExpression, bytes: PointerType): void {
  const handle = call.args[0].kind === 'convert' ? call.args[0].operand.type : undefined;
  const region = handle?.kind === 'handle' ? handle.region : heap;
  const lock = someLock(context, call.first);
  const retype = (element: Type): void => {
    call.type = pointerTo(element, { form: 'fat', zeroterm: isByteSized(element), region, lock });
    call.instance = { ...call.instance, result: call.type };
  };
  retype(bytes.to);
  context.allocations.set(call, (expected) => expected && retype(unqualified(expected)));
}

function reportCount(context: Context, callee: Expression, type: FunctionType, count: number): void {
  const name = namedFunction(callee)?.variable.name;
  const wanted = type.parameterTypes.length;
  context.report(
    'type/argument-count',
    callee.first,
    `${name ? `\`${name}\`` : 'this function'} takes ${type.variadic ? 'at least ' : ''}${wanted} ` +
      `argument${wanted === 1 ? '' : 's'}, but the call gives ${count}`,
  );
}

export interface CallSyntax {
  readonly callee: Expression;
  readonly args: readonly Expression[];
  readonly open: Token;
  readonly close: Token;
  readonly miscounted: boolean;
}

export function call(context: Context, syntax: CallSyntax): Expression {
  const { open, close, miscounted } = syntax;
  const callee = value(context, syntax.callee);
  const whole = { first: callee.first, last: close };
  const type = callee.type.kind === 'pointer' ? callee.type.to : callee.type;
  if (type.kind !== 'function') return rejectOperand(context, whole, callee, 'a call needs a function');
  if (!acceptsCount(type, syntax.args.length)) {
    reportCount(context, callee, type, syntax.args.length);
    return errorNode(whole);
  }

  const given = syntax.args.map((argument) => value(context, argument));
  const library: LibraryEntry | undefined =
    context.dialect && type.prototyped ? namedFunction(callee)?.library : undefined;
  const substitution = context.solver.freshFor(type.quantified, callee.first);
  let instance = instantiate(type, substitution);
  if (library?.pointsInto !== undefined) instance = pointingInto(instance, library, given);
  const targets = type.prototyped
    ? instance.parameterTypes.map((parameter, at) => parameterFor(parameter, given[at]))
    : [];
  const args = convertAll(context, given, targets);
  const result = unqualified(context.solver.resolve(instance.result));

  const node: CallExpression = {
    kind: 'call',
    first: callee.first,
    last: close,
    type: result,
    callee,
    args,
    open,
    close,
    substitution,
    instance,
    miscounted,
  };
  if (allocatesBlock(library?.intrinsic) && result.kind === 'pointer') awaitElementType(context, node, result);
  return node;
}
