// What becomes of each pragma in a dialect file. Only those that are listed here reach the compiler.
import { useSite } from '../source/spelling.js';
import type { Token } from '../source/token.js';
import { isPlainOptimisation } from './attributes.js';
import type { TranslationUnit } from './tree.js';

export type Pragma = { readonly token: Token } & (
  | { readonly kind: 'harmless' }
  /** No compiler for our machines knows it. It is left out, in case one does. */
  | { readonly kind: 'foreign' }
  /** OpenMP, which runs code in threads and on copies that the checker does not see. */
  | { readonly kind: 'parallel' }
  /** The name may be missing at run time, or with `renames` stand for another. */
  | { readonly kind: 'linkage'; readonly name: string; readonly renames: boolean }
  /** The compiler acts on it, in a way that the checker does not follow. */
  | { readonly kind: 'unknown' }
);

const HARMLESS =
  /^(?:cyclone|once|message|(?:push|pop)_macro|(?:end)?region|(?:no)?unroll|STDC|float_control|(?:GCC|clang) (?:diagnostic|visibility|warning|error|poison|deprecated|final|restrict_expansion|unroll|novector|ivdep|loop|fp|target|(?:push|pop|reset)_options|optimize o(?:n|ff)))\b/;
/** The forms that the layout follows. */
const PACK = /^pack ?\( ?(?:(?:push ?, ?)?(?:1|2|4|8|16)|push|pop)? ?\)$/;
/** Every family of pragmas that gcc or clang acts on. */
const ACTED_ON =
  /^(?:GCC|clang|pack|align|options|scalar_storage_order|ms_struct|weak|redefine_extname|acc|comment ?\( ?linker)\b/;

function classify(token: Token): Pragma {
  const text = token.text.replace(/^#\s*pragma\s*/, '').replace(/\s+/g, ' ');
  const [, verb, name, rest] = /^(weak|redefine_extname) ([\w$]+)(.*)$/.exec(text) ?? [];
  if (verb) return { token, kind: 'linkage', name, renames: rest.trim() !== '' };
  const options = /^GCC optimize ?\(?([^()]*)\)?$/.exec(text)?.[1].match(/[^\s",]+/g);
  if (HARMLESS.test(text) || PACK.test(text) || options?.every(isPlainOptimisation)) return { token, kind: 'harmless' };
  if (/^omp\b/.test(text)) return { token, kind: 'parallel' };
  return { token, kind: ACTED_ON.test(text) ? 'unknown' : 'foreign' };
}

const lists = new WeakMap<TranslationUnit, readonly Pragma[]>();

/** The pragmas of the unit's own files. Of an unported file, only those that change what a name means. */
export function pragmasOf(unit: TranslationUnit): readonly Pragma[] {
  let pragmas = lists.get(unit);
  if (!pragmas) {
    const own = unit.tokens.filter((token) => token.kind === 'pragma' && !useSite(token).file.system);
    pragmas = own.map(classify).filter(({ kind, token }) => kind === 'linkage' || useSite(token).file.dialect);
    lists.set(unit, pragmas);
  }
  return pragmas;
}
