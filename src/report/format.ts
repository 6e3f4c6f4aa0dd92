// Wording and arithmetic that every view of a report shares. The dashboard's page uses it too.
import type { Place } from './model.js';

export function formatPlace({ file, line, column }: Place): string {
  return `${file}:${line}:${column}`;
}

export function formatNumber(value: number): string {
  return String(value).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  return `${formatNumber(count)} ${count === 1 ? noun : nouns}`;
}

/** From 0 to 100. Where there is nothing to count, nothing is unsafe. */
export function percentage(part: number, whole: number): number {
  return whole === 0 ? 100 : (100 * part) / whole;
}

/** Rounds down, so that "100%" always means all. */
export function formatShare(part: number, whole: number): string {
  return `${whole === 0 ? 100 : Math.floor((1000 * part) / whole) / 10}%`;
}

/** By code unit, so that the order does not depend on the locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

export function comparePlaces(a: Place, b: Place): number {
  return compareText(a.file, b.file) || a.line - b.line || a.column - b.column;
}

export function familyOf(code: string): string {
  return code.split('/')[0];
}

/** Shows control characters and direction overrides instead of letting them act. Tabs stay. */
export function printable(text: string): string {
  return text.replace(/(?!\t)[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, (character) =>
    character === '\f' ? ' ' : '\ufffd',
  );
}

export function shorten(text: string, limit: number): string {
  return text.length <= limit ? text : `${text.slice(0, limit - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}
