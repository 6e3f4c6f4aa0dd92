// Whether the arguments of a library call have the right C types. Nothing here looks at the form of a pointer, so
// the inference can ask before it has chosen them.
import { integerBytes, isInteger } from '../arithmetic.js';
import { constantValue } from '../constant.js';
import { sizeOf } from '../layout.js';
import { isCharacter, isNullConstant, sameShape } from '../query.js';
import type { CallExpression, Expression } from '../tree.js';
import type { Type } from '../type.js';
import { type FormatArgument, type FormatFamily, formatOf } from './format.js';

/** To `sameShape`, a variable-length array is like one of any length. */
function hasSameLengths(a: Type, b: Type): boolean {
  if (a.kind !== 'array' || b.kind !== 'array') return true;
  return a.length === b.length && a.variableLength === b.variableLength && hasSameLengths(a.of, b.of);
}

/** Whether `size` is that of one `type`: a `sizeof`, a `sizeof_t`, or a constant. */
export function isSizeOf(size: Expression | undefined, type: Type): boolean {
  if (!size) return false;
  // A narrowing cast may change the number.
  let written = size;
  while (written.kind === 'convert' && (sizeOf(written.type) ?? 0) >= integerBytes.int) written = written.operand;
  if (written.kind === 'sizeof' && sameShape(written.of, type) && hasSameLengths(written.of, type)) return true;
  if (written.type.kind === 'sizeof' && sameShape(written.type.of, type)) return true;
  const bytes = sizeOf(type);
  return bytes !== undefined && constantValue(size) === BigInt(bytes);
}

function isAddress(type: Type): boolean {
  return type.kind === 'pointer' || type.kind === 'variable';
}

/** Integers of any width suit each other, and an address may be printed as an unsigned or a long number. */
export function meetsNeed(argument: Expression, need: FormatArgument): boolean {
  const { type } = argument;
  const pointee = type.kind === 'pointer' ? type.to : undefined;
  if (type.kind === 'error' || pointee?.kind === 'error') return true;
  switch (need.kind) {
    case 'integer':
      return isInteger(type) || (isAddress(type) && /(?:[ouxX]|l[di])$/.test(need.conversion));
    case 'float':
      if (type.kind !== 'float' || type.complex) return false;
      return need.name === 'long double' ? type.name === need.name : type.name === 'float' || type.name === 'double';
    case 'pointer':
      return isAddress(type) || isInteger(type);
    case 'string':
      return (
        pointee !== undefined &&
        ((need.wide ? isWideCharacter(pointee) : isCharacters(pointee)) || isNullConstant(argument))
      );
    case 'store-integer':
      return pointee?.kind === 'integer' && integerBytes[pointee.name] === integerBytes[need.name];
    case 'store-float':
      return pointee?.kind === 'float' && pointee.name === need.name && !pointee.complex;
    case 'store-characters':
    case 'store-string':
      return pointee !== undefined && isCharacters(pointee);
  }
}

function isWideCharacter(type: Type): boolean {
  return type.kind === 'integer' && type.name === 'int';
}

/** `&buffer` often stands where `buffer` was meant, and has the same address. */
function isCharacters(pointee: Type): boolean {
  return isCharacter(pointee) || (pointee.kind === 'array' && !pointee.zeroterm && isCharacter(pointee.of));
}

/** What a printf or scanf call does through one argument. `read-bounded` has a precision, so needs no terminator. */
export type ArgumentUse = 'value' | 'read-string' | 'read-bounded' | 'write-characters' | 'write-number';

export interface FormatUse {
  readonly argument: Expression;
  readonly need: FormatArgument;
  readonly use: ArgumentUse;
}

export type FormatFault =
  | { readonly kind: 'not-literal' }
  | { readonly kind: 'malformed'; readonly problem: string }
  | { readonly kind: 'missing'; readonly need: FormatArgument }
  | { readonly kind: 'mismatch'; readonly argument: Expression; readonly need: FormatArgument };

function useOf(need: FormatArgument): ArgumentUse {
  switch (need.kind) {
    case 'string':
      return need.precision === undefined ? 'read-string' : 'read-bounded';
    case 'store-characters':
    case 'store-string':
      return 'write-characters';
    case 'store-integer':
    case 'store-float':
      return 'write-number';
    case 'integer':
    case 'float':
    case 'pointer':
      return 'value';
  }
}

/** The arguments that suit their conversions, and whatever makes the call need `@unsafe`. Spare arguments are harmless. */
export function typeFormat(call: CallExpression, family: FormatFamily): { uses: FormatUse[]; faults: FormatFault[] } {
  const format = formatOf(call, family);
  if (!format) {
    const hasArguments = call.args.length > call.instance.parameterTypes.length;
    return { uses: [], faults: hasArguments ? [{ kind: 'not-literal' }] : [] };
  }
  const uses: FormatUse[] = [];
  const faults: FormatFault[] = format.problem ? [{ kind: 'malformed', problem: format.problem }] : [];
  for (const [index, need] of format.needs.entries()) {
    const argument = call.args[format.first + index];
    if (!argument) return { uses, faults: [...faults, { kind: 'missing', need }] };
    if (meetsNeed(argument, need)) uses.push({ argument, need, use: useOf(need) });
    else faults.push({ kind: 'mismatch', argument, need });
  }
  return { uses, faults };
}
