// `_FORTIFY_SOURCE`. The preprocessor keeps the C library's checking headers out of a lowered unit, so that its calls
// stay calls that signatures apply to. This puts their checks back where no pointer of ours has bounds to check.
import { sizeOf } from '../types/layout.js';
import { asWritten, calledName, isNullConstant } from '../types/query.js';
import type { CallExpression, Expression, IndexExpression } from '../types/tree.js';
import type { FunctionType } from '../types/type.js';
import { walk } from '../types/walk.js';
import { isFat } from './c-types.js';
import { commaList } from './code.js';
import type { Lowering } from './context.js';
import type { Code } from './emitter.js';
import { value } from './expressions.js';

/**
 * The arguments of `__NAME_chk`, by groups of functions. A number is an argument of the call and `B` one that is the
 * buffer; `size` and `count` are the buffer's, in bytes and in elements; `flag` forbids `%n` in a writable format.
 * `whole` is a size that goes on past the member that the buffer is in.
 */
const FORMS: Readonly<Record<string, string>> = {
  'memcpy memmove mempcpy memset': '0B 1 2 whole',
  explicit_bzero: '0B 1 whole',
  'strcpy stpcpy strcat getcwd gethostname getlogin_r getdomainname': '0B 1 size',
  'strncpy stpncpy strncat wcstombs': '0B 1 2 size',
  'wcscpy wcpcpy wcscat': '0B 1 count',
  'wcsncpy wcpncpy wcsncat wmemcpy wmemmove wmemset mbstowcs': '0B 1 2 count',
  gets: '0B size',
  'fgets fgets_unlocked': '0B size 1 2',
  'fread fread_unlocked': '0B whole 1 2 3',
  read: '0 1B 2 whole',
  'pread pread64': '0 1B 2 3 whole',
  'recv recvfrom': '0 1B 2 whole ...',
  realpath: '0 1B size',
  'readlink confstr ttyname_r ptsname_r': '0 1B 2 size',
  readlinkat: '0 1 2B 3 size',
  'longjmp _longjmp siglongjmp': '0 1',
  poll: '0B 1 2 size',
  ppoll: '0B 1 2 3 size',
  'sprintf vsprintf': '0B flag size ...',
  'snprintf vsnprintf': '0B 1 flag size ...',
  'swprintf vswprintf': '0B 1 flag count ...',
  'printf vprintf wprintf': 'flag ...',
  'fprintf vfprintf dprintf vdprintf asprintf vasprintf fwprintf syslog vsyslog': '0 flag ...',
};

/** The compiler knows these, and drops the check where it cannot fail or has no size. */
const BUILT_IN = /^(?:mem(?:cpy|move|pcpy|set)|st[rp]n?cpy|strn?cat|v?(?:s|sn|f)?printf)$/;

const forms = new Map(
  Object.entries(FORMS).flatMap(([names, form]) => names.split(' ').map((name) => [name, form.split(' ')])),
);

interface Fortified {
  readonly name: string;
  readonly form: readonly string[];
  /** Which argument is the buffer, if one is. */
  readonly buffer: number | undefined;
  readonly type: FunctionType;
}

/** The code of a buffer is written twice, which a label in it would not survive. */
function hasStatements(expression: Expression): boolean {
  let found = false;
  walk(expression, ({ kind }) => void (found ||= kind === 'statement-expression'));
  return found;
}

function fortifiedOf({ fortify, mode }: Lowering, call: CallExpression): Fortified | undefined {
  const variable = fortify > 0 && !mode.constant ? calledName(call)?.variable : undefined;
  const form = variable && forms.get(variable.name);
  const declared = variable?.redeclarations.find(({ token }) => token.file.system);
  if (!form || declared?.type.kind !== 'function' || declared.redeclarations.some(({ defines }) => defines))
    return undefined;
  if (call.args.length < declared.type.parameterTypes.length || call.args.some(hasStatements)) return undefined;
  const buffer = form.find((part) => part.endsWith('B'));
  return { name: declared.name, form, buffer: buffer ? Number.parseInt(buffer, 10) : undefined, type: declared.type };
}

/** The buffer is not evaluated. Its size is all ones where the compiler cannot tell. */
function objectSize({ fortify }: Lowering, { form }: Fortified, buffer: Code): Code {
  const toMember = fortify > 1 && !form.includes('whole');
  return `__builtin_${fortify > 2 ? 'dynamic_' : ''}object_size(${buffer}, ${toMember ? 1 : 0})`;
}

/** A call of the C library as its checking headers would have it. Absent where they add nothing. */
export function fortifiedCall(
  lowering: Lowering,
  call: CallExpression,
  callee: Code,
  args: readonly Code[],
): Code | undefined {
  const fortified = fortifiedOf(lowering, call);
  if (!fortified || (fortified.buffer === undefined && fortified.form.includes('flag') && lowering.fortify < 2))
    return undefined;
  const { name, form, buffer, type } = fortified;
  const { types } = lowering;
  const size = buffer === undefined ? undefined : objectSize(lowering, fortified, args[buffer]);
  const parameters = type.parameterTypes.map((parameter) => types.print(parameter));
  const used = form.filter((part) => /^\d/.test(part)).length;
  const pointer = type.parameterTypes[buffer ?? 0];
  const parts = form.flatMap((part): { code: Code; declared?: Code }[] => {
    if (part === '...') return args.slice(used).map((code, index) => ({ code, declared: parameters.at(used + index) }));
    if (part === 'flag') return [{ code: String(lowering.fortify - 1), declared: 'int' }];
    const index = Number.parseInt(part, 10);
    if (index >= 0) return [{ code: args[index], declared: parameters[index] }];
    const width = part === 'count' && pointer.kind === 'pointer' ? sizeOf(pointer.to) : 1;
    return [{ code: `${size} / ${width}`, declared: 'cyc_size' }];
  });
  const passed = commaList(parts.map(({ code }) => code));
  if (BUILT_IN.test(name)) return `__builtin___${name}_chk(${passed})`;
  const alias = lowering.freshName();
  const list = [...parts.flatMap(({ declared }) => declared ?? []), ...(type.variadic ? ['...'] : [])];
  const isJump = name.endsWith('longjmp');
  const symbol = `__asm__("__${isJump ? 'longjmp' : name}_chk")${isJump ? ' __attribute__((__noreturn__))' : ''}`;
  lowering.hoisted.push(`extern ${types.print(type.result)} ${alias}(${commaList(list)}) ${symbol};`);
  return size ? `(${size} + 1 ? ${alias}(${passed}) : ${callee}(${commaList(args)}))` : `${alias}(${passed})`;
}

/** Whether this is the word of an `fd_set` that `FD_SET`, `FD_CLR` or `FD_ISSET` picks. */
export function isFortifiedIndex({ fortify }: Lowering, { last }: IndexExpression): boolean {
  const { expansion } = last;
  return fortify > 0 && expansion?.body.file.system === true && /^_*FD_(?:SET|CLR|ISSET)$/.test(expansion.name.text);
}

/** Gives a raw buffer of a call with a signature the bounds that the compiler knows it to have. */
export function fortifyBuffer(lowering: Lowering, call: CallExpression): void {
  const fortified = fortifiedOf(lowering, call);
  if (fortified?.buffer === undefined) return;
  const argument = call.args[fortified.buffer];
  const written = asWritten(argument);
  if (
    !isFat(argument.type) ||
    written.type.kind !== 'pointer' ||
    written.type.form !== 'raw' ||
    isNullConstant(written)
  )
    return;
  const buffer = value(lowering, written);
  lowering.replaced.set(argument, `cyc_fortified(${buffer}, ${objectSize(lowering, fortified, buffer)})`);
}
