// Edits as whole lines, which is how a review shows them and how a forge applies them.
import { isUtf8 } from 'node:buffer';
import { diffArrays, formatPatch, OMIT_HEADERS, structuredPatch } from 'diff';
import { decodeBytes, encodeBytes } from '../source/file.js';
import type { SourceFile } from '../source/token.js';
import type { LineRange } from '../git/diff.js';
import { printable } from '../report/format.js';
import { relativePath } from '../report/place.js';
import { splitLines } from '../rewrite/patch.js';
import { groupBy } from '../util/collections.js';

/** Replaces a range of lines, which is never empty. Text has one character per byte, and keeps its line ends. */
export interface Hunk extends LineRange {
  readonly file: SourceFile;
  readonly before: string;
  readonly after: string;
}

/** The smallest hunks that turn a file into `text`. An insertion takes the line below it, or else the last line. */
export function hunksBetween(file: SourceFile, text: string): Hunk[] {
  const lines = splitLines(file.text);
  const hunks: Hunk[] = [];
  const add = (first: number, last: number, after: string): void => {
    hunks.push({ file, first, last, before: lines.slice(first - 1, last).join(''), after });
  };
  let line = 1;
  let removed = 0;
  let added: string[] = [];
  function flush(): void {
    if (removed === added.length) added.forEach((after, index) => add(line + index, line + index, after));
    else if (removed > 0) add(line, line + removed - 1, added.join(''));
    else if (line <= lines.length) add(line, line, added.join('') + lines[line - 1]);
    else if (line > 1) {
      const previous = hunks.at(-1)?.last === line - 1 ? hunks.pop() : undefined;
      add(previous?.first ?? line - 1, line - 1, (previous?.after ?? lines[line - 2]) + added.join(''));
    }
    line += removed;
    removed = 0;
    added = [];
  }
  for (const part of diffArrays(lines, splitLines(text))) {
    if (part.removed) removed += part.count;
    else if (part.added) added = added.concat(part.value);
    else {
      flush();
      line += part.count;
    }
  }
  flush();
  return hunks;
}

function applyWithin(range: LineRange, hunks: readonly Hunk[]): string {
  const lines = splitLines(hunks[0].file.text);
  for (const { first, last, after } of hunks) lines.fill('', first - 1, last)[first - 1] = after;
  return lines.slice(range.first - 1, range.last).join('');
}

/** The new text of each file that the hunks edit. They must not overlap. */
export function applyHunks(hunks: readonly Hunk[]): Map<string, string> {
  const byFile = [...groupBy(hunks, ({ file }) => file.path)];
  return new Map(byFile.map(([path, group]) => [path, applyWithin({ first: 1, last: Infinity }, group)]));
}

/** One hunk that covers several of one file, and the lines between them. */
export function joinHunks(hunks: readonly Hunk[]): Hunk {
  const { file } = hunks[0];
  const first = hunks.reduce((line, hunk) => Math.min(line, hunk.first), Infinity);
  const last = hunks.reduce((line, hunk) => Math.max(line, hunk.last), 0);
  const before = splitLines(file.text)
    .slice(first - 1, last)
    .join('');
  return { file, first, last, before, after: applyWithin({ first, last }, hunks) };
}

export function overlap(a: LineRange, b: LineRange): boolean {
  return a.first <= b.last && b.first <= a.last;
}

export function collide(a: Hunk, b: Hunk): boolean {
  return a.file === b.file && overlap(a, b);
}

/** A forge stores a comment as Unicode text, so other bytes would not come back as they were verified. */
export function survivesAsText(text: string): boolean {
  const decoded = decodeBytes(text).replace(/\r?\n/g, '');
  return isUtf8(Buffer.from(text, 'latin1')) && printable(decoded) === decoded;
}

/** A unified diff that `git apply` takes at the top of the repository. Absent if it would not apply once shown. */
export function patchOf(hunks: readonly Hunk[], root: string): string | undefined {
  const texts = applyHunks(hunks);
  const parts = [...new Set(hunks.map(({ file }) => file))].map(({ path, text }) => {
    const name = relativePath(root, path);
    const patch = structuredPatch(name, name, text, texts.get(path) ?? text, undefined, undefined, { context: 1 });
    return `--- a/${encodeBytes(name)}\n+++ b/${encodeBytes(name)}\n${formatPatch(patch, OMIT_HEADERS)}`;
  });
  return parts.every(survivesAsText) ? decodeBytes(parts.join('')) : undefined;
}
