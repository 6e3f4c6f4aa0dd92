// The types of functions that are called without a declaration: the compiler's own, the library's, and any other.
import { commonType, promotedArgument } from '../../types/arithmetic.js';
import {
  boolType,
  doubleType,
  integerType,
  intType,
  longType,
  pointerTo,
  sizeType,
  unqualified,
  voidType,
} from '../../types/build.js';
import { libraryEntry } from '../../types/library/index.js';
import { mapTerm } from '../../types/substitute.js';
import type { Expression } from '../../types/tree.js';
import type { FunctionType, Type } from '../../types/type.js';
import type { Token } from '../../source/token.js';
import { signatureOf } from './library.js';
import type { Parser } from './parser.js';

const builtinPrefix = '__builtin_';
const rawPointer = pointerTo(voidType, { form: 'raw' });

const results: readonly (readonly [RegExp, Type])[] = [
  [/^__builtin_(va_(start|end|copy)|prefetch|assume|debugtrap|longjmp|__clear_cache)$/, voidType],
  [
    /^__builtin_(alloca\w*|(frame|return)_address|assume_aligned|extract_return_addr|thread_pointer|__mem\w+_chk)$/,
    rawPointer,
  ],
  [/^__builtin_((dynamic_)?object_size|strlen)$/, sizeType],
  [/^__builtin_expect/, longType],
  [
    /^__builtin_\w+_overflow(_p)?$|^__sync_bool_|^__(c11_)?atomic_(compare_exchange|test_and_set|\w+_lock_free)/,
    boolType,
  ],
  [/^__builtin_bswap128$/, integerType('__int128', true)],
  [/^__builtin_(nans?|inf|huge_val|powi)[fl]?\d*x?$/, doubleType],
  [/^__(c11_)?atomic_(store|clear|init|\w+_fence)|^__sync_(synchronize|lock_release)/, voidType],
];

/** These look at their arguments' types and never at their values, so any arguments will do. */
const inspectors = /^__builtin_(constant_p|classify_type)$/;

function erased(type: Type): Type {
  return mapTerm(type, (term) => {
    if (term.kind === 'variable') return voidType;
    return term.kind === 'pointer' ? pointerTo(erased(term.to), { form: 'raw' }) : undefined;
  });
}

function knownResult(p: Parser, name: string): Type | undefined {
  const isBuiltin = name.startsWith('__');
  const listed = isBuiltin ? results.find(([pattern]) => pattern.test(name))?.[1] : undefined;
  if (listed) return listed;
  const entry = libraryEntry(name);
  const plain = name.startsWith(builtinPrefix)
    ? p.unit.linked.get(name.slice(builtinPrefix.length))?.best?.type
    : undefined;
  const type = (entry && signatureOf(p.unit, entry)) ?? plain;
  return type?.kind === 'function' ? erased(type.result) : undefined;
}

export function implicitType(p: Parser, { text }: Token): FunctionType {
  const inspects = inspectors.test(text);
  return {
    kind: 'function',
    result: knownResult(p, text) ?? intType,
    parameters: [],
    parameterTypes: [],
    variadic: inspects,
    prototyped: inspects,
    quantified: [],
    effect: undefined,
    constraints: [],
    attributes: [],
    parentheses: undefined,
  };
}

const readsPointee =
  /^__atomic_(load_n|exchange_n|fetch_\w+|\w+_fetch)$|^__c11_atomic_(load|exchange|fetch_\w+)$|^__sync_(fetch_and_\w+|\w+_and_fetch|val_compare_and_swap|lock_test_and_set)/;

/** The result of a builtin whose type follows its arguments. */
export function genericResult(name: string, args: readonly Expression[]): Type | undefined {
  if (!name.startsWith('__') || args.length === 0) return undefined;
  const first = args[0].type;
  if (readsPointee.test(name)) return first.kind === 'pointer' ? unqualified(first.to) : undefined;
  if (/^__builtin_(shuffle|shufflevector|speculation_safe_value|assoc_barrier)$/.test(name)) return unqualified(first);
  if (name === '__builtin_complex')
    return first.kind === 'float' ? { kind: 'float', name: first.name, complex: true } : undefined;
  if (name !== '__builtin_tgmath') return undefined;
  if (first.kind === 'pointer' && first.to.kind === 'function' && first.to.result.kind !== 'float')
    return first.to.result;
  const numbers = args
    .map(({ type }) => (type.kind === 'integer' ? doubleType : type))
    .filter((type) => type.kind === 'float');
  return numbers.length > 0 ? numbers.reduce<Type>(commonType, numbers[0]) : promotedArgument(first);
}
