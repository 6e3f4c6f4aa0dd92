import type { Edit } from '../source/token.js';
import { applyEdits, orderEdits } from './edits.js';

/** A stretch of the original that survives, and where it now stands. */
export interface Survivor {
  readonly original: number;
  readonly current: number;
  readonly length: number;
}

/** A file after any number of rounds of edits, with the way back to its original offsets. */
export interface Revision {
  readonly original: string;
  readonly text: string;
  readonly survivors: readonly Survivor[];
}

export function unrevised(text: string): Revision {
  return { original: text, text, survivors: [{ original: 0, current: 0, length: text.length }] };
}

export function revise(revision: Revision, unordered: readonly Edit[]): Revision {
  const edits = orderEdits(unordered);
  const survivors: Survivor[] = [];
  let next = 0;
  const keep = (start: number, end: number, shift: number): void => {
    for (; next < revision.survivors.length; next++) {
      const { original, current, length } = revision.survivors[next];
      const [from, to] = [Math.max(start, current), Math.min(end, current + length)];
      if (from < to) survivors.push({ original: original + from - current, current: from + shift, length: to - from });
      if (current + length > end) return;
    }
  };
  let [at, shift] = [0, 0];
  for (const edit of edits) {
    keep(at, edit.start, shift);
    shift += edit.text.length - (edit.end - edit.start);
    at = edit.end;
  }
  keep(at, revision.text.length, shift);
  return { original: revision.original, text: applyEdits(revision.text, edits), survivors };
}

/** Where an offset of the revised text stood in the original. New text maps to the place where it was put. */
export function originalOffset({ survivors }: Revision, offset: number): number {
  let [low, high] = [0, survivors.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (survivors[middle].current <= offset) low = middle + 1;
    else high = middle;
  }
  if (low === 0) return 0;
  const { original, current, length } = survivors[low - 1];
  return original + Math.min(offset - current, length);
}
