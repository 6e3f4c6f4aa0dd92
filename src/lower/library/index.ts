// Calls of the C library. A function with a wrapper in runtime/libc.h gets its fat pointers as they are. Any other is
// called directly, once its strings are known to end in bounds and its streams to be open.
import { isPlainBits, sameLayout } from '../../types/conversion.js';
import type { LibraryEntry } from '../../types/library/entry.js';
import { isStream } from '../../types/library/index.js';
import { characterClasses } from '../../types/library/strings.js';
import { asWritten, isNullConstant } from '../../types/query.js';
import type { CallExpression, Expression, NameExpression } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import type { Code, Emitter } from '../emitter.js';
import { generateCall, type Operand } from './call.js';
import { formatOperands } from './format.js';
import {
  fatOperand,
  isFat,
  plainOperand,
  type Site,
  sizedOperand,
  stringOperand,
  terminatedOperand,
} from './operands.js';

/** `f` has the wrapper `cyc_f`. */
export const wrapped: ReadonlySet<string> = new Set(
  `memcpy memmove mempcpy memset bzero explicit_bzero bcopy memcmp bcmp memchr memrchr memmem
   strlen strnlen strcmp strncmp strcasecmp strncasecmp strxfrm strcpy stpcpy strncpy strcat strncat strdup strndup
   strchr strchrnul strrchr index rindex strstr strcasestr strpbrk strspn strcspn strtok strtok_r strsep
   wcslen mbstowcs wcstombs
   strtol strtoul strtoll strtoull strtoimax strtoumax strtof strtod strtold atoi atol atoll atof
   qsort bsearch putenv getopt getopt_long getopt_long_only
   sprintf snprintf asprintf vsprintf vsnprintf
   fclose pclose setbuf setvbuf fgets fread fwrite getline getdelim read write pread pwrite recv send
   readdir basename __xpg_basename dirname mktemp
   readlink getcwd realpath tmpnam mkstemp mkdtemp gethostname strftime asctime_r ctime_r`.split(/\s+/),
);

/** How many elements the one array of these functions has, unless it is null and `optional`. */
const fixedArrays = new Map([
  ['pipe', { count: 2, optional: false }],
  ['erand48', { count: 3, optional: false }],
  ['nrand48', { count: 3, optional: false }],
  ['jrand48', { count: 3, optional: false }],
  ['utimes', { count: 2, optional: true }],
  ['gettimeofday', { count: 8, optional: true }],
]);

function pointeeOf({ type }: Expression): Type | undefined {
  return type.kind === 'pointer' ? type.to : undefined;
}

/** Whether an argument holds one-word pointers where a wrapper would expect fat ones, as `@unsafe` code may. */
function keepsCLayout(call: CallExpression, entry: LibraryEntry): boolean {
  if (entry.intrinsic && entry.intrinsic !== 'printf') return false;
  return call.instance.parameterTypes.some((parameter, index) => {
    if (parameter.kind !== 'pointer' || parameter.to.kind !== 'pointer' || !call.args[index]) return false;
    const given = pointeeOf(asWritten(call.args[index]));
    return !isFat(parameter.to) || (given !== undefined && !sameLayout(given, parameter.to));
  });
}

function thinOperand(source: Expression, entry: LibraryEntry, site: Site): Operand {
  const operand = plainOperand(source, site);
  const pointee = pointeeOf(source);
  if (pointee?.kind === 'record' && isStream(pointee.record)) {
    return { ...operand, pass: (value) => `cyc_stream(${site.at}, ${value})` };
  }
  if (!characterClasses.includes(entry.name)) return operand;
  return { ...operand, code: `cyc_character(${site.at}, ${operand.code})` };
}

/** A fat argument of a function that has no wrapper. */
function bareOperand(source: Expression, index: number, entry: LibraryEntry, site: Site): Operand {
  if (entry.strings?.includes(index)) {
    return terminatedOperand(source, site, index === entry.optional);
  }
  const array = fixedArrays.get(entry.name);
  if (!array || isNullConstant(source)) return plainOperand(source, site);
  const size = `${array.count} * ${site.emit.sizeOf(pointeeOf(source)!)}`;
  if (!array.optional) return sizedOperand(source, size, site);
  return {
    ...fatOperand(source, site),
    holds: true,
    pass: (value) => `${value}.cur ? cyc_bytes(${site.origin}, ${value}, ${size}) : 0`,
  };
}

/** A fat argument of a wrapper. */
function boundedOperand(source: Expression, index: number, entry: LibraryEntry, site: Site): Operand {
  if (entry.strings?.includes(index) && index !== entry.pointsInto) return stringOperand(source, site);
  const written = asWritten(source);
  const { type } = written;
  if (!entry.intrinsic || type.kind !== 'pointer' || type.form !== 'thin' || site.emit.sizeOf(type.to)) {
    return fatOperand(source, site);
  }
  // One object of an unknown type, whose size the checker has seen passed as a `sizeof_t`.
  return { source, code: `cyc_unbounded(${site.emit.plain(written)})`, type: () => 'cyc_fat' };
}

/** Adds the check that a size in bytes suits the elements, which the signature's `void` or type variable hides. */
function withElementCheck(
  operands: Operand[],
  call: CallExpression,
  entry: LibraryEntry,
  { emit, at }: Site,
): Operand[] {
  const { intrinsic } = entry;
  const sorts = intrinsic === 'sort' || intrinsic === 'search';
  if (emit.unsafe || !(sorts || intrinsic === 'copy' || intrinsic === 'fill' || intrinsic === 'zero')) return operands;
  const element = pointeeOf(asWritten(call.args[intrinsic === 'search' ? 1 : 0]));
  const bytes = element && emit.sizeOf(element);
  if (!element || !bytes || (!sorts && isPlainBits(element))) return operands;
  const position = operands.length - (sorts ? 2 : 1);
  const size = operands[position];
  const code = sorts
    ? `cyc_item_size(${at}, ${size.code}, ${bytes}, ${isPlainBits(element) ? 0 : 1})`
    : `cyc_whole_elements(${at}, ${size.code}, ${bytes})`;
  return operands.with(position, { ...size, code });
}

function wrapperOf(call: CallExpression, entry: LibraryEntry): Code {
  const element = pointeeOf(asWritten(call.args[0]));
  // An overlapping `memcpy` could tear a pointer.
  const movesPointers = entry.name === 'memcpy' && element !== undefined && !isPlainBits(element);
  return `cyc_${movesPointers ? 'memmove' : entry.name}`;
}

/** Without a result, the caller passes the arguments as C would. */
export function lowerLibraryCall(call: CallExpression, entry: LibraryEntry, emit: Emitter): Code | undefined {
  const { name, intrinsic } = entry;
  const at = emit.where(call);
  if (name === '__builtin_unreachable') return `cyc_fail(${at}, "unreachable code was reached")`;
  const { parameterTypes } = call.instance;
  const mentionsPointer = [call.type, ...parameterTypes].some((type) => type.kind === 'pointer');
  if (!entry.signature || !(mentionsPointer || characterClasses.includes(name))) return undefined;
  if (call.args.length < parameterTypes.length) return undefined;

  const site: Site = { emit, at, origin: `${at}, "${name}"` };
  const isCLayout = keepsCLayout(call, entry);
  const hasWrapper = wrapped.has(name) && !isCLayout;
  const family = intrinsic === 'printf' || intrinsic === 'scanf' ? intrinsic : undefined;
  const operands = call.args.slice(0, family ? parameterTypes.length - 1 : undefined).map((argument, index) => {
    if (index >= parameterTypes.length) return plainOperand(argument, site);
    if (isCLayout && pointeeOf(argument)?.kind === 'pointer') return plainOperand(asWritten(argument), site);
    if (!isFat(parameterTypes[index])) return thinOperand(argument, entry, site);
    return (hasWrapper ? boundedOperand : bareOperand)(argument, index, entry, site);
  });
  if (family) operands.push(...formatOperands(call, family, entry.optional !== undefined, site));

  const result = hasWrapper
    ? generateCall(wrapperOf(call, entry), [at], withElementCheck(operands, call, entry, site), emit)
    : generateCall(name === 'strtok_r' ? 'cyc_plain_strtok_r' : emit.value(call.callee), [], operands, emit);
  if (!isFat(call.type)) return call.type.kind === 'pointer' ? `((${emit.type(call.type)})${result})` : result;
  if (hasWrapper) return result;
  return wrapped.has(name) ? `cyc_unbounded(${result})` : `cyc_copy_string(${result})`;
}

export function lowerLibraryObject(name: NameExpression, _emit: Emitter): Code | undefined {
  return name.library?.name === 'optarg' ? 'cyc_optarg()' : undefined;
}
