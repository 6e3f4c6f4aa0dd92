// What the preprocessor takes from outside: the files, the compiler, and the flags.
import type { SourceFile } from '../source/token.js';
import type { LibraryEntry } from '../types/library/entry.js';
import { type Flag, readFlags } from './flags.js';
import { type Language, languageOf } from './language.js';
import { commandLineFile } from './predefined.js';
import { type FileReader, HeaderSearch } from './search.js';
import type { Recordings } from './shared-headers.js';
import type { Toolchain } from './toolchain.js';

/** The world outside the preprocessor. */
export interface PreprocessorHost extends FileReader {
  /** Of the files that are not the system's. */
  readonly recordings: Recordings;
  /** The signatures that the project states for its other libraries. */
  readonly library?: ReadonlyMap<string, LibraryEntry>;
  toolchain(flags: readonly string[]): Toolchain;
  /** The time for `__DATE__` and `__TIME__`, in the date's UTC fields. */
  now(): Date;
  /** Advice for a header that was not found. */
  adviseOnHeader(name: string, includer: SourceFile): string;
}

/** What units with the same flags have in common. */
export interface Configuration {
  readonly flags: readonly Flag[];
  readonly language: Language;
  readonly search: HeaderSearch;
  readonly commandLine: SourceFile;
}

const configurations = new WeakMap<PreprocessorHost, Map<string, Configuration>>();

export function configure(args: readonly string[], host: PreprocessorHost): Configuration {
  const known = configurations.get(host) ?? new Map<string, Configuration>();
  const key = args.join('\0');
  let configuration = known.get(key);
  if (!configuration) {
    const flags = readFlags(args);
    const toolchain = host.toolchain(args);
    const search = new HeaderSearch(flags, toolchain.searchPath, host);
    configuration = { flags, language: languageOf(toolchain, flags), search, commandLine: commandLineFile(flags) };
    configurations.set(host, known.set(key, configuration));
  }
  return configuration;
}
