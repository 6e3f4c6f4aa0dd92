// Calls of a function that has a signature. One with a wrapper in runtime/libc.h gets its fat pointers as they are. Any
// other is called itself, behind the checks that its marks call for.
import { constantValue } from '../../types/constant.js';
import { isPlainBits, sameLayout } from '../../types/conversion.js';
import type { LibraryEntry } from '../../types/library/entry.js';
import { isNull, boundedSource, misfitOf } from '../../types/library/fit.js';
import { asWritten, calledName, isCharacter } from '../../types/query.js';
import type { CallExpression, Expression, NameExpression } from '../../types/tree.js';
import type { FunctionType, Type } from '../../types/type.js';
import type { Code, Emitter } from '../emitter.js';
import { type Call, generateCall, type Operand } from './call.js';
import { formatOperands } from './format.js';
import { isFat, plainOperand, sizedOperand, stringOperand, terminatedOperand } from './operands.js';
import {
  boundedOperand,
  isHandle,
  isStreamPointer,
  markedOperand,
  type Signed,
  sizeCode,
  thinOperand,
  writtenOperand,
} from './parameters.js';

function pointeeOf({ type }: Expression): Type | undefined {
  return type.kind === 'pointer' ? type.to : undefined;
}

/** Whether the wrapper cannot serve: an argument holds one-word pointers where it expects fat ones, as `@unsafe` code may. */
function keepsCLayout(call: CallExpression, entry: LibraryEntry): boolean {
  if (entry.intrinsic && entry.intrinsic !== 'printf') return false;
  return call.instance.parameterTypes.some((parameter, index) => {
    if (entry.parameters[index].nullOnly) return !isNull(call.args[index]);
    if (parameter.kind !== 'pointer' || parameter.to.kind !== 'pointer') return false;
    const given = pointeeOf(asWritten(call.args[index]));
    return given !== undefined && !sameLayout(given, parameter.to);
  });
}

/** An argument of a function whose wrapper cannot serve. Its strings and streams can still be checked. */
function bareOperand(signed: Signed, index: number): Operand {
  const { call, entry } = signed;
  const [source, { extent, optional }] = [call.args[index], entry.parameters[index]];
  const pointee = pointeeOf(source);
  if (pointee?.kind === 'pointer' || misfitOf(call, entry, index)) return writtenOperand(signed, index);
  if (!isFat(source.type)) return thinOperand(signed, index);
  const isString = extent?.kind === 'string' && pointee?.isConst && isCharacter(pointee);
  return isString ? terminatedOperand(source, signed, optional) : plainOperand(source, signed);
}

function wrapperOperand(signed: Signed, index: number): Operand {
  const { call, entry, emit } = signed;
  const source = call.args[index];
  if (!isFat(call.instance.parameterTypes[index])) return thinOperand(signed, index);
  const { extent, kept } = entry.parameters[index];
  const pointee = pointeeOf(source);
  const isString = extent?.kind === 'string' && pointee?.isConst && isCharacter(pointee);
  const isRead = isString && index !== entry.pointsInto && !kept;
  if (isRead && !misfitOf(call, entry, index)) return stringOperand(source, signed);
  const written = asWritten(source);
  const { type } = written;
  if (!entry.intrinsic || type.kind !== 'pointer' || type.form !== 'thin' || emit.sizeOf(type.to)) {
    return boundedOperand(signed, index);
  }
  // One object of an unknown type, whose size the checker has seen passed as a `sizeof_t`.
  return { source, code: `cyc_unbounded(${emit.plain(written)})`, type: () => 'cyc_fat' };
}

/** Adds the check that a size in bytes suits the elements, which the signature's `void` or type variable hides. */
function withElementCheck(operands: Operand[], { call, entry: { intrinsic }, emit, at }: Signed): Operand[] {
  const sorts = intrinsic === 'sort' || intrinsic === 'search';
  if (emit.unsafe || !(sorts || intrinsic === 'copy' || intrinsic === 'fill' || intrinsic === 'zero')) return operands;
  const array = call.args[intrinsic === 'search' ? 1 : 0];
  // The comparator may view plain elements as those of another type.
  const elements = [pointeeOf(asWritten(array)), sorts ? pointeeOf(array) : undefined];
  const position = operands.length - (sorts ? 2 : 1);
  let { code } = operands[position];
  for (const element of elements) {
    const bytes = element && emit.sizeOf(element);
    if (!bytes) continue;
    if (sorts) code = `cyc_item_size(${at}, ${code}, ${bytes}, ${isPlainBits(element) ? 0 : 1})`;
    else if (!isPlainBits(element)) code = `cyc_whole_elements(${at}, ${code}, ${bytes})`;
  }
  return operands.with(position, { ...operands[position], code });
}

/** The operands for `...`, of a function that has no format. */
function restOperands(signed: Signed): Operand[] {
  const { call, entry } = signed;
  const fixed = entry.parameters.length;
  const rest = call.args.slice(fixed);
  const rule = rest.length === 0 || misfitOf(call, entry, fixed) ? undefined : entry.rest;
  const size = rule?.kind === 'request' ? rule.sizes.get(constantValue(call.args[fixed - 1]) ?? -1n) : undefined;
  return rest.map((argument, index) => {
    if (size && index === 0) return sizedOperand(boundedSource(argument) ?? argument, `${size}`, signed);
    const isString = rule?.kind === 'strings' && argument.type.kind === 'pointer' && !isNull(argument);
    return isString ? terminatedOperand(argument, signed, true) : plainOperand(argument, signed);
  });
}

function operandsOf(signed: Signed, fixedOperand: (signed: Signed, index: number) => Operand): Operand[] {
  const { call, entry } = signed;
  const { intrinsic, parameters } = entry;
  if (intrinsic !== 'printf' && intrinsic !== 'scanf') {
    return [...parameters.map((_, index) => fixedOperand(signed, index)), ...restOperands(signed)];
  }
  const last = parameters.length - 1;
  const operands = parameters.slice(0, last).map((_, index) => fixedOperand(signed, index));
  const format = entry.wrapped ? bareOperand(signed, last) : markedOperand(signed, last);
  if (!misfitOf(call, entry, last) && !misfitOf(call, entry, last + 1)) {
    return [...operands, ...formatOperands(call, intrinsic, format, signed)];
  }
  return [...operands, format, ...call.args.slice(last + 1).map((argument) => plainOperand(argument, signed))];
}

/** Gives bounds to what the library returned. Memory of its own is copied, since it may change or free that later. */
function fatResult(signed: Signed, element: Type): Call['result'] {
  const { entry, emit, loans } = signed;
  const { pointsInto, resultCount, allocates } = entry;
  return (result, held) => {
    if (pointsInto !== undefined) {
      const start = loans.has(pointsInto) ? `${loans.get(pointsInto)}.bytes` : `${held[pointsInto]}.cur`;
      return `cyc_part(${held[pointsInto]}, ${start}, ${result}, ${isCharacter(element) ? 1 : 0})`;
    }
    const size = resultCount
      ? `cyc_product(${sizeCode(signed, resultCount, held)}, ${emit.sizeOf(element) ?? 1})`
      : `__builtin_strlen((char *)${result}) + 1`;
    return `(${result} ? cyc_copy_result(${result}, ${size}, ${allocates ? 1 : 0}) : cyc_span(0, 0))`;
  };
}

function wrapperOf({ call, entry }: Signed): Code {
  const element = call.args[0] && pointeeOf(asWritten(call.args[0]));
  // An overlapping `memcpy` could tear a pointer.
  const movesPointers = entry.name === 'memcpy' && element !== undefined && !isPlainBits(element);
  return `cyc_${movesPointers ? 'memmove' : entry.name}`;
}

/** With no header, C would take a pointer result for an `int`. So the function is then declared under another name. */
function calleeOf({ call, entry, emit }: Signed): Code {
  const { name, redeclarations, type } = calledName(call)!.variable;
  const isImplicit = redeclarations.every(({ implicit }) => implicit) && !name.startsWith('__builtin_');
  const losesPointer = call.type.kind === 'pointer' && (isImplicit || (type as FunctionType).result.kind !== 'pointer');
  if (!losesPointer && !(isImplicit && entry.passesItself)) return emit.value(call.callee);
  const alias = emit.freshName();
  emit.hoist(`extern void *${alias}() __asm__("${name}");`);
  return alias;
}

/** Whether a call is more than C's, even where no pointer in it is fat. */
export function addsChecks(entry: LibraryEntry, { parameterTypes, result }: FunctionType): boolean {
  const isChecked = (type: Type): boolean => isStreamPointer(type) || isHandle(type);
  if (entry.wrapped || entry.stream || [result, ...parameterTypes].some(isChecked)) return true;
  return entry.parameters.some(({ valid, closes }) => valid ?? closes);
}

/** These hand the environment to another program, or parse values of it. */
const READS_ENVIRONMENT =
  /^(?:exec[lv]p?|execvpe|posix_spawnp?|system|popen|setlocale|(?:local|mk|strf|c)time(?:_r)?|timelocal|tempnam|glob)$/;

function guardOf({ entry: { name, stream }, at, origin }: Signed): Code | undefined {
  if (stream) return `cyc_standard_stream(${at}, ${['stdin', 'stdout', 'stderr'].indexOf(stream)})`;
  return READS_ENVIRONMENT.test(name) ? `cyc_check_environment(${origin})` : undefined;
}

/** Without a result, the caller passes the arguments as C would. */
export function lowerLibraryCall(call: CallExpression, entry: LibraryEntry, emit: Emitter): Code | undefined {
  const { name } = entry;
  const { type, instance } = call;
  const at = emit.where(call);
  if (name === '__builtin_unreachable') return `cyc_fail(${at}, "unreachable code was reached")`;
  const mentionsPointer = [type, ...instance.parameterTypes].some(({ kind }) => kind === 'pointer');
  if (!entry.signature || !(mentionsPointer || entry.rest || addsChecks(entry, instance))) return undefined;
  if (call.args.length < instance.parameterTypes.length) return undefined;

  const signed: Signed = { call, entry, emit, at, origin: `${at}, "${name}"`, loans: new Map() };
  const resultType = type.kind === 'void' ? undefined : type.kind === 'pointer' ? 'void *' : emit.type(type);
  const guard = guardOf(signed);
  const generate = (callee: Code, leading: Code[], operands: Operand[], result?: Call['result']): Code =>
    generateCall({ callee, leading, operands, guard, resultType, result }, emit);
  const thin = (code: Code): Code => {
    if (type.kind !== 'pointer') return code;
    return `((${emit.type(type)})${isHandle(type) || (entry.stated && type.to.kind === 'record') ? `cyc_open_handle(${code})` : code})`;
  };

  if (!entry.wrapped) {
    const result = type.kind === 'pointer' && isFat(type) ? fatResult(signed, type.to) : undefined;
    const code = generate(calleeOf(signed), [], operandsOf(signed, markedOperand), result);
    return result ? code : thin(code);
  }
  if (keepsCLayout(call, entry)) {
    const callee = name === 'strtok_r' ? 'cyc_plain_strtok_r' : calleeOf(signed);
    const code = generate(callee, [], operandsOf(signed, bareOperand));
    return isFat(type) ? `cyc_unbounded(${code})` : thin(code);
  }
  const leading = entry.passesItself ? [at, `(void (*)(void))${calleeOf(signed)}`] : [at];
  const code = generate(wrapperOf(signed), leading, withElementCheck(operandsOf(signed, wrapperOperand), signed));
  return isFat(type) ? code : thin(code);
}

export function lowerLibraryObject(name: NameExpression, emit: Emitter): Code | undefined {
  return name.library?.wrapped ? `cyc_${name.library.name}(${emit.where(name)})` : undefined;
}
