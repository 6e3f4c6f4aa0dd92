// A stretch of a file, from one `#include` to the next, is preprocessed once, with a trace of everything that it
// consulted. Any later reading of it that would be told the same takes the recorded result, token for token. Cutting
// at each `#include` keeps a header's recordings independent of which other headers came before it.
import type { Language } from './language.js';
import type { MacroTable, MacroTrace } from './macro-table.js';
import type { Quotation } from '../source/quotation.js';
import type { SourceFile, Span, Token } from '../source/token.js';

/** What one reading of a stretch did. */
export interface Stretch {
  readonly file: SourceFile;
  readonly language: Language;
  /** What `__FILE__` said, if it was asked. */
  readonly fileName: string | undefined;
  readonly macros: MacroTrace;
  readonly tokens: readonly Token[];
  readonly skipped: readonly Span[];
  readonly quoted: readonly Quotation[];
  /** What it counts for against the limit on a unit's tokens. */
  readonly work: number;
  /** The index of the directive that ended it, or that after the file's last. */
  readonly end: number;
}

/** Bounds the memory kept, and the time lost on recordings that do not fit. */
const MAX_RECORDINGS = 16;

/**
 * One file's recordings, by the index of the first directive that each may meet. It is forgotten with the file, so
 * later stages keep what they work out from the file under it too.
 */
export type Shelf = Map<number, readonly Stretch[]>;

export function findStretch(
  shelf: Shelf,
  start: number,
  language: Language,
  name: string,
  macros: MacroTable,
): Stretch | undefined {
  return shelf
    .get(start)
    ?.find(
      (stretch) =>
        stretch.language === language && (stretch.fileName ?? name) === name && macros.agreesWith(stretch.macros),
    );
}

export function shareStretch(shelf: Shelf, start: number, stretch: Stretch): void {
  shelf.set(start, [stretch, ...(shelf.get(start) ?? []).slice(0, MAX_RECORDINGS - 1)]);
}

export class Recordings {
  private readonly files = new WeakMap<SourceFile, Shelf>();

  shelfOf(file: SourceFile): Shelf {
    let shelf = this.files.get(file);
    if (!shelf) this.files.set(file, (shelf = new Map()));
    return shelf;
  }

  forget(file: SourceFile): void {
    this.files.delete(file);
  }
}

/** System headers are taken not to change while the process runs. Each host has its own recordings of other files. */
export const systemRecordings = new Recordings();
