// Puts other people's text into Markdown so that it stays text: no markup, no HTML, no mentions, no links.
import { printable } from './format.js';

function longestBackquoteRun(text: string): number {
  return (text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 0);
}

export function codeSpan(text: string): string {
  const content = printable(text);
  const ticks = '`'.repeat(longestBackquoteRun(content) + 1);
  const pad = content.includes('`') || content.trim() === '' ? ' ' : '';
  return `${ticks}${pad}${content}${pad}${ticks}`;
}

/** The fence is longer than any run of backquotes inside, so nothing inside can close it. */
export function codeBlock(language: string, text: string): string {
  const fence = '`'.repeat(Math.max(3, longestBackquoteRun(text) + 1));
  return `${fence}${language}\n${text}${text === '' || text.endsWith('\n') ? '' : '\n'}${fence}`;
}

function escapeWord(word: string): string {
  // GitHub finds mentions, references and addresses after it has undone escapes, but never inside code.
  if (/@|#\d|GH-\d|:\/\/|www\./i.test(word)) {
    const [, core, punctuation] = /^(.*?)([.,;:]?)$/s.exec(word) ?? [word, word, ''];
    return codeSpan(core) + punctuation;
  }
  return word.replace(/[\\`*_[\]<>&|~#$!]/g, '\\$&');
}

/**
 * Our messages quote code between backquotes, and the dialect's type variables begin with one. So a quotation
 * starts at the start of a word and ends at the first backquote that ends a word. A backquote before a longer
 * name than a type variable's starts a new quotation.
 */
const quotation = /(?<![^\s(])(`+) ?(\S(?:(?! `\w\w).){0,300}?) ?\1(?![^\s.,;:)'])/g;

/** Splits one line of a message into prose and quoted code. */
export function splitQuotations(text: string): { readonly text: string; readonly quoted: boolean }[] {
  const parts = [];
  let from = 0;
  for (const match of text.matchAll(quotation)) {
    parts.push({ text: text.slice(from, match.index), quoted: false }, { text: match[2], quoted: true });
    from = match.index + match[0].length;
  }
  return [...parts, { text: text.slice(from), quoted: false }].filter((part) => part.text !== '');
}

/** A message as one line of Markdown. Its quotations become code, and everything else is escaped. */
export function prose(text: string): string {
  return splitQuotations(printable(text.replace(/\s+/g, ' ').trim()))
    .map((part) => (part.quoted ? codeSpan(part.text) : part.text.replace(/\S+/g, escapeWord)))
    .reduce((line, part) => line + (line.endsWith('`') && part.startsWith('`') ? ' ' : '') + part, '');
}

export function table(header: readonly string[], alignment: string, rows: readonly (readonly string[])[]): string {
  const rule = [...alignment].map((side) => (side === 'r' ? '---:' : '---'));
  const cell = (text: string): string => text.replace(/(?<!\\)\|/g, '\\|');
  return [header, rule, ...rows].map((row) => `| ${row.map(cell).join(' | ')} |`).join('\n');
}

export function joinBlocks(blocks: readonly (string | false | undefined)[]): string {
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}
