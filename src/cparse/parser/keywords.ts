import type { Toolchain } from '../toolchain.js';

/** Keywords only in dialect files, and only where no declaration of the same name is in scope. */
export const dialectKeywords: ReadonlySet<string> = new Set(
  `new rnew region let sync spawn fallthru numelts valueof tagcheck region_t tag_t lock_t sizeof_t nonlock newlock
  heap_region regions`.split(/\s+/),
);

/** The words that make an annotation when they stand directly after `@`. */
export const annotationWords: ReadonlySet<string> = new Set(
  'raw zeroterm nozeroterm notnull nullable fat thin numelts lock region requires tagged unsafe'.split(' '),
);

const typeWords = `void char short int long float double signed unsigned _Bool _Complex __int128 struct union enum typeof
  typeof_unqual __auto_type const volatile restrict _Atomic __attribute__ _Alignas _Nullable`;

/** The keywords that may begin a type name. */
export const typeKeywords: ReadonlySet<string> = new Set(typeWords.split(/\s+/));

/** The keywords that may begin a declaration, but not a type name. */
export const storageKeywords: ReadonlySet<string> = new Set(
  'typedef extern static auto register _Thread_local inline _Noreturn'.split(' '),
);

const otherWords = `if else while do for switch case default break continue goto return sizeof _Alignof _Generic
  _Static_assert __extension__ __label__ __real__ __imag__`;

/** Other spellings of a keyword, in every version of the language. */
const gnuSpellings: Readonly<Record<string, string>> = {
  const: '__const __const__',
  volatile: '__volatile __volatile__',
  restrict: '__restrict __restrict__',
  signed: '__signed __signed__',
  inline: '__inline __inline__',
  typeof: '__typeof __typeof__',
  typeof_unqual: '__typeof_unqual __typeof_unqual__',
  asm: '__asm __asm__',
  __attribute__: '__attribute',
  _Complex: '__complex __complex__',
  _Alignof: '__alignof __alignof__',
  _Thread_local: '__thread',
  __real__: '__real',
  __imag__: '__imag',
  _Nullable: '_Nonnull _Null_unspecified',
};

const c23Spellings: Readonly<Record<string, string>> = {
  _Bool: 'bool',
  _Alignas: 'alignas',
  _Alignof: 'alignof',
  _Static_assert: 'static_assert',
  _Thread_local: 'thread_local',
  true: 'true',
  false: 'false',
  nullptr: 'nullptr',
};

/** From each spelling of a keyword to its usual one. */
export type Keywords = ReadonlyMap<string, string>;

const tables = new WeakMap<Toolchain, Keywords>();

function buildKeywords(version: number, strict: boolean): Keywords {
  const words = [...typeKeywords, ...storageKeywords, ...otherWords.split(/\s+/), 'asm'];
  const keywords = new Map(words.map((word) => [word, word]));
  const isC23 = version > 202000;
  for (const [word, spellings] of [...Object.entries(gnuSpellings), ...(isC23 ? Object.entries(c23Spellings) : [])]) {
    for (const spelling of spellings.split(' ')) keywords.set(spelling, word);
  }
  if (version < 199901) keywords.delete('restrict');
  if (version < 199901 && strict) keywords.delete('inline');
  if (strict) keywords.delete('asm');
  if (strict && !isC23) keywords.delete('typeof');
  if (!isC23) keywords.delete('typeof_unqual');
  return keywords;
}

/** C's keywords under the standard that the compiler was asked for. */
export function keywordsOf(toolchain: Toolchain): Keywords {
  let keywords = tables.get(toolchain);
  if (!keywords) {
    const version = parseInt(toolchain.macros.get('__STDC_VERSION__') ?? '0');
    tables.set(toolchain, (keywords = buildKeywords(version, toolchain.macros.has('__STRICT_ANSI__'))));
  }
  return keywords;
}
