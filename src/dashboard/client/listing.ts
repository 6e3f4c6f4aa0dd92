// A file's diff and findings as one list of rows, in the order of the file before the patch.
import type { Finding } from '../../report/model.js';
import { groupBy } from '../../util/collections.js';

export interface Row {
  readonly kind: 'context' | 'removed' | 'added';
  /** For an added row, the line that it follows. */
  readonly line: number;
  readonly text: string;
  findings: readonly Finding[];
  /** The row that this one replaces, or that replaces it. */
  counterpart?: Row;
}

const kinds = new Map<string, Row['kind']>([
  [' ', 'context'],
  ['-', 'removed'],
  ['+', 'added'],
]);

function diffRows(diff: string): Row[] {
  const rows: Row[] = [];
  let line: number | undefined;
  for (const text of diff.split(/\r?\n/)) {
    const header = /^@@ -(\d+)(,0)?/.exec(text);
    const kind = kinds.get(text[0]);
    if (header) line = Number(header[1]) - (header[2] ? 0 : 1);
    else if (kind && line !== undefined) {
      if (kind !== 'added') line++;
      rows.push({ kind, line, text: text.slice(1), findings: [] });
    }
  }
  return rows;
}

/** Pairs the lines of each change that replaces line for line, as most annotations do. */
function pairRows(rows: readonly Row[]): void {
  const signs = rows.map(({ kind }) => kind[0]).join('');
  for (const { index, 1: removed, 2: added } of signs.matchAll(/(r+)(a*)/g)) {
    if (removed.length !== added.length) continue;
    for (let at = index; at < index + removed.length; at++) {
      rows[at].counterpart = rows[at + removed.length];
      rows[at + removed.length].counterpart = rows[at];
    }
  }
}

/** A finding never splits a change: it follows the new lines. */
export function listing(diff: string, findings: readonly Finding[]): Row[] {
  const rows = diffRows(diff);
  pairRows(rows);
  const byLine = groupBy(findings, ({ line }) => line);
  const shown = new Set(rows.filter(({ kind }) => kind !== 'added').map(({ line }) => line));
  for (const [line, [{ source }]] of byLine) {
    if (!shown.has(line)) rows.push({ kind: 'context', line, text: source, findings: [] });
  }
  rows.sort((a, b) => a.line - b.line);

  let waiting: Finding[] = [];
  for (const [index, row] of rows.entries()) {
    if (row.kind !== 'added') waiting = waiting.concat(byLine.get(row.line) ?? []);
    if (row.kind !== 'context' && (rows.at(index + 1)?.kind ?? 'context') !== 'context') continue;
    row.findings = waiting;
    waiting = [];
  }
  return rows;
}
