// What, besides its macros, decides how a unit's text is read.
import { type Charset, inputCharset, executionCharset } from './charsets.js';
import { type Flag, valuesOf } from './flags.js';
import type { Toolchain } from './toolchain.js';

/** One object for each combination, so that what was read under it can be shared. */
export interface Language {
  readonly toolchain: Toolchain;
  /** Of the source, and of narrow literals in the program. Absent for UTF-8, under which bytes pass unchanged. */
  readonly input: Charset | undefined;
  readonly execution: Charset | undefined;
  readonly shortEnums: boolean;
  readonly trigraphs: boolean;
  /** The flag that asks for what cannot be modelled, if one does. */
  readonly refused: string | undefined;
}

const languages = new WeakMap<Toolchain, Map<string, Language>>();

export function languageOf(toolchain: Toolchain, flags: readonly Flag[]): Language {
  const [input = 'UTF-8', execution = 'UTF-8', wide] = (
    ['-finput-charset=', '-fexec-charset=', '-fwide-exec-charset='] as const
  ).map((name) => valuesOf(flags, name).at(-1));
  const shortEnums = valuesOf(flags, 'target').findLast((flag) => flag.endsWith('short-enums')) === '-fshort-enums';
  const standard = valuesOf(flags, 'target').findLast((flag) => /^(?:-ansi|--?std=|-trigraphs)/.test(flag));
  const trigraphs = standard === '-trigraphs' || toolchain.macros.has('__STRICT_ANSI__');
  const known = languages.get(toolchain) ?? new Map<string, Language>();
  const key = [input, execution, wide, shortEnums, trigraphs].join();
  let language = known.get(key);
  if (!language) {
    const [from, to] = [inputCharset(input), executionCharset(execution)];
    const isUsualWide =
      wide === undefined || wide === toolchain.macros.get('__GNUC_WIDE_EXECUTION_CHARSET_NAME')?.slice(1, -1);
    const refused =
      from === 'unknown'
        ? `-finput-charset=${input}`
        : to === 'unknown'
          ? `-fexec-charset=${execution}`
          : isUsualWide
            ? undefined
            : `-fwide-exec-charset=${wide}`;
    const modelled = (charset: typeof from): Charset | undefined => (typeof charset === 'string' ? undefined : charset);
    language = { toolchain, input: modelled(from), execution: modelled(to), shortEnums, trigraphs, refused };
    languages.set(toolchain, known.set(key, language));
  }
  return language;
}
