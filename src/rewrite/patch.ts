// Git-style patches. All text here is one character per byte.
import { posix } from 'node:path';
import { diffArrays } from 'diff';
import { nameToBytes } from '../util/file-name.js';
import type { Revision } from './revision.js';

const CONTEXT = 3;

interface Line {
  readonly mark: ' ' | '-' | '+';
  readonly text: string;
}

export interface FilePatch {
  readonly text: string;
  /** A replaced line counts once. */
  readonly changedLines: number;
}

export function splitLines(text: string): string[] {
  return text.match(/[^\n]*\n|[^\n]+/g) ?? [];
}

/** The paths are relative to the working directory, which lies at `subdirectory` in its git repository. */
export function filePatch(revision: Revision, path: string, renamedTo = path, subdirectory = ''): FilePatch {
  if (revision.text === revision.original && renamedTo === path) return { text: '', changedLines: 0 };
  const lines = compare(revision);
  const body = hunks(lines);
  // Lines that are only added count too, but a file cannot have more lines changed than it has.
  const changedLines = Math.min(countChanged(lines), lines.filter(({ mark }) => mark !== '+').length);
  return { text: header(path, renamedTo, subdirectory, body !== '') + body, changedLines };
}

/**
 * `git apply` takes the paths under a `diff --git` line from the top of the repository, and silently skips those that
 * are not in the working directory. Without that line it takes them from the working directory, as `patch` does. That
 * form cannot rename, and git misreads it where the path starts with the subdirectory's own name.
 */
function header(path: string, renamedTo: string, subdirectory: string, hasBody: boolean): string {
  const plain =
    subdirectory !== '' &&
    renamedTo === path &&
    ![path, `a/${path}`].some((each) => each.startsWith(`${subdirectory}/`));
  const [from, to] = [path, renamedTo].map((each) => (plain ? each : posix.join(subdirectory, each)));
  return [
    ...(plain ? [] : [`diff --git ${quote(`a/${from}`)} ${quote(`b/${to}`)}\n`]),
    ...(from === to ? [] : [`rename from ${quote(from)}\n`, `rename to ${quote(to)}\n`]),
    ...(hasBody ? [`--- ${label(`a/${from}`)}\n`, `+++ ${label(`b/${to}`)}\n`] : []),
  ].join('');
}

/** Lines that no edit touched anchor the comparison, so that its cost follows the size of each edit. */
function compare({ original, text, survivors }: Revision): Line[] {
  const lines: Line[] = [];
  const add = (mark: Line['mark'], texts: readonly string[]): void =>
    texts.forEach((each) => lines.push({ mark, text: each }));
  const between = (before: string, after: string): void => {
    for (const part of diffArrays(splitLines(before), splitLines(after))) {
      add(part.added ? '+' : part.removed ? '-' : ' ', part.value);
    }
  };
  let [oldAt, newAt] = [0, 0];
  for (const survivor of survivors) {
    const kept = original.slice(survivor.original, survivor.original + survivor.length);
    const [from, to] = [kept.indexOf('\n') + 1, kept.lastIndexOf('\n') + 1];
    if (from === 0) continue;
    between(original.slice(oldAt, survivor.original + from), text.slice(newAt, survivor.current + from));
    add(' ', splitLines(kept.slice(from, to)));
    [oldAt, newAt] = [survivor.original + to, survivor.current + to];
  }
  between(original.slice(oldAt), text.slice(newAt));
  return removalsFirst(lines);
}

function removalsFirst(lines: readonly Line[]): Line[] {
  const ordered: Line[] = [];
  const added: Line[] = [];
  for (const line of lines) {
    if (line.mark === ' ') added.splice(0).forEach((each) => ordered.push(each));
    (line.mark === '+' ? added : ordered).push(line);
  }
  return ordered.concat(added);
}

function countChanged(lines: readonly Line[]): number {
  let [total, removed, added] = [0, 0, 0];
  for (const { mark } of lines) {
    if (mark === '-') removed++;
    else if (mark === '+') added++;
    else [total, removed, added] = [total + Math.max(removed, added), 0, 0];
  }
  return total + Math.max(removed, added);
}

function hunks(lines: readonly Line[]): string {
  const ranges: [number, number][] = [];
  lines.forEach(({ mark }, index) => {
    if (mark === ' ') return;
    const [from, to] = [Math.max(0, index - CONTEXT), Math.min(lines.length, index + CONTEXT + 1)];
    const last = ranges.at(-1);
    if (last && from <= last[1]) last[1] = to;
    else ranges.push([from, to]);
  });
  let [at, oldLine, newLine] = [0, 0, 0];
  const range = (before: number, count: number): string => `${count === 0 ? before : before + 1},${count}`;
  return ranges
    .map(([from, to]) => {
      const hunk = lines.slice(from, to);
      const [oldCount, newCount] = ['+', '-'].map((other) => hunk.filter(({ mark }) => mark !== other).length);
      const header = `@@ -${range(oldLine + from - at, oldCount)} +${range(newLine + from - at, newCount)} @@\n`;
      [oldLine, newLine, at] = [oldLine + from - at + oldCount, newLine + from - at + newCount, to];
      return header + hunk.map(printLine).join('');
    })
    .join('');
}

function printLine({ mark, text }: Line): string {
  return text.endsWith('\n') ? mark + text : `${mark}${text}\n\\ No newline at end of file\n`;
}

/** A path as git writes it: quoted, with octal escapes, unless it is plain ASCII. */
function quote(path: string): string {
  if (/^[ -~]*$/.test(path) && !/["\\]/.test(path)) return path;
  const escaped = [...nameToBytes(path)].map((byte) => {
    if (byte === 0x22 || byte === 0x5c) return `\\${String.fromCharCode(byte)}`;
    return byte < 0x20 || byte > 0x7e ? `\\${byte.toString(8).padStart(3, '0')}` : String.fromCharCode(byte);
  });
  return `"${escaped.join('')}"`;
}

/** `patch` needs a tab to find the end of a name with spaces. */
function label(path: string): string {
  return quote(path) + (path.includes(' ') ? '\t' : '');
}
