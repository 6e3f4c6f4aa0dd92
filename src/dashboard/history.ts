// The history file: JSON Lines, one commit a line. It is only ever appended to, so no line is lost.
import { appendFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { UsageError } from '../project/errors.js';
import { parseAgainst } from '../report/schema.js';
import type { HistoryEntry } from './data.js';

export interface History {
  /** Oldest first, and one for each commit. */
  readonly entries: readonly HistoryEntry[];
  /** Lines that could not be used. They stay in the file. */
  readonly damaged: readonly { readonly line: number; readonly fault: string }[];
}

function readText(path: string): string {
  try {
    return existsSync(path) ? readFileSync(path, 'utf8') : '';
  } catch (error) {
    throw new UsageError(`cannot read ${path}: ${(error as Error).message}`);
  }
}

export function readHistory(path: string): History {
  const entries = new Map<string, HistoryEntry>();
  const damaged = [];
  for (const [index, text] of readText(path).split('\n').entries()) {
    if (text.trim() === '') continue;
    const parsed = parseAgainst<HistoryEntry>('history', text);
    if ('fault' in parsed) damaged.push({ line: index + 1, fault: parsed.fault });
    else if (Number.isNaN(Date.parse(parsed.value.date))) damaged.push({ line: index + 1, fault: '/date is no date' });
    else entries.set(parsed.value.commit, parsed.value);
  }
  return { entries: [...entries.values()].sort((a, b) => Date.parse(a.date) - Date.parse(b.date)), damaged };
}

export function appendHistory(path: string, entry: HistoryEntry): void {
  // An interrupted write may have left half a line, which must not swallow this one.
  const separator = /[^\n]$/.test(readText(path).slice(-1)) ? '\n' : '';
  mkdirSync(dirname(path), { recursive: true });
  appendFileSync(path, `${separator}${JSON.stringify(entry)}\n`);
}
