// A system header is preprocessed once, with a trace of everything that it consulted. Any later `#include` of it
// that would be told the same takes the recorded result.
import type { MacroTable, MacroTrace } from './macro-table.js';
import type { HeaderSearch } from './search.js';
import type { SourceFile, Token } from '../source/token.js';
import type { Toolchain } from './toolchain.js';

/** What one `#include` of a system header did, with all that it included in turn. */
export interface SharedHeader {
  readonly toolchain: Toolchain;
  readonly macros: MacroTrace;
  /** The header names that it searched for, and `HeaderSearch.overrides` of them. */
  readonly searched: ReadonlySet<string>;
  readonly overrides: string;
  readonly files: ReadonlySet<SourceFile>;
  readonly tokens: readonly Token[];
}

/** Bounds the memory kept, and the time lost on recordings that do not fit. */
const MAX_RECORDINGS = 48;

const recordings = new WeakMap<SourceFile, SharedHeader[]>();
const overridesSeen = new WeakMap<HeaderSearch, WeakMap<SharedHeader, boolean>>();

export function findShared(
  file: SourceFile,
  toolchain: Toolchain,
  macros: MacroTable,
  search: HeaderSearch,
): SharedHeader | undefined {
  return recordings
    .get(file)
    ?.find((header) => header.toolchain === toolchain && macros.agreesWith(header.macros) && findsSame(search, header));
}

export function share(file: SourceFile, header: SharedHeader): void {
  recordings.set(file, [header, ...(recordings.get(file) ?? []).slice(0, MAX_RECORDINGS - 1)]);
}

function findsSame(search: HeaderSearch, header: SharedHeader): boolean {
  let verdicts = overridesSeen.get(search);
  if (!verdicts) overridesSeen.set(search, (verdicts = new WeakMap()));
  let same = verdicts.get(header);
  if (same === undefined) verdicts.set(header, (same = search.overrides(header.searched) === header.overrides));
  return same;
}
