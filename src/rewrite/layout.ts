// Questions about the text around a node, and edits whose shape depends on the answer.
import { spellings } from '../source/spelling.js';
import type { Edit, Span, Token } from '../source/token.js';
import type { Node } from '../types/tree.js';
import { indentOf, insertBefore, lineEndNear, lineStart, replace, textOf } from './edits.js';

export function between(before: Span, after: Span): Span {
  return { file: before.file, start: before.end, end: after.start };
}

export function across(first: Span, last: Span): Span {
  return { file: first.file, start: first.start, end: last.end };
}

export function contains(outer: Span, inner: Span): boolean {
  return outer.file === inner.file && outer.start <= inner.start && inner.end <= outer.end;
}

/** The node as a person sees it, with its macros unexpanded. Absent when it is only part of what a macro gives. */
export function writtenSpan({ first, last }: Node): Span | undefined {
  return spellings(first, last).at(-1);
}

export function isPlain(...tokens: readonly Token[]): boolean {
  return tokens.every(({ expansion }) => !expansion);
}

/** What to put between a new statement or declaration and the one at `span`. */
export function separatorBefore(span: Span): string {
  const indent = indentOf(span);
  return indent === undefined ? ' ' : lineEndNear(span.file.text, span.start) + indent;
}

/** Keeps the words on either side apart. */
export function remove(span: Span): Edit {
  const { text } = span.file;
  return replace(span, /\w/.test(text.charAt(span.start - 1)) && /\w/.test(text.charAt(span.end)) ? ' ' : '');
}

export function withBlanksAfter(span: Span): Span {
  let { end } = span;
  while (span.file.text[end] === ' ' || span.file.text[end] === '\t') end++;
  return { file: span.file, start: span.start, end };
}

/** Takes its line too, when it has one to itself. */
export function removeStatement(span: Span): Edit {
  const { file } = span;
  const { end } = withBlanksAfter(span);
  const lineEnd = /^\r?\n/.exec(file.text.slice(end, end + 2));
  if (!lineEnd || indentOf(span) === undefined) return replace({ file, start: span.start, end }, '');
  return replace({ file, start: lineStart(file.text, span.start), end: end + lineEnd[0].length }, '');
}

/** Where a declaration starts, counting the comment directly above it. */
export function withLeadingComment(span: Span): Span {
  const { text } = span.file;
  let start = indentOf(span) === undefined ? span.start : lineStart(text, span.start);
  while (start > 0 && text[start - 1] === '\n') {
    const previous = lineStart(text, start - 1);
    const line = text.slice(previous, start).trim();
    const opening = line.endsWith('*/') ? text.lastIndexOf('/*', start) : line.startsWith('//') ? previous : -1;
    if (opening < 0 || indentOf({ ...span, start: opening }) === undefined) break;
    start = lineStart(text, opening);
  }
  return { file: span.file, start, end: span.end };
}

/** Whether all of the node is in one stretch of text that holds no directive. */
export function hasNoDirective(node: Node): boolean {
  const span = writtenSpan(node);
  return span !== undefined && !/^\s*#/m.test(textOf(span));
}

/** The name of the macro whose use in plain text brought the token, or the token itself. */
export function outermostUse(token: Token): Token {
  return token.expansion ? outermostUse(token.expansion.name) : token;
}

/** Puts `text` before a statement: on a line of its own, if the statement starts one. */
export function insertStatement(before: Node, text: string): Edit {
  const first = outermostUse(before.first);
  return insertBefore(first, text + separatorBefore(first));
}

/** In a list that is in order of `start`. */
export function firstAtOrAfter(spans: readonly Span[], offset: number): number {
  let [low, high] = [0, spans.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (spans[middle].start < offset) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Whether the word is in the node's text. */
export function mentionsName(node: Node, name: string): boolean {
  const span = writtenSpan(node);
  return span !== undefined && new RegExp(`(?<![\\w.]|->)${name.replaceAll('$', '\\$')}\\b`).test(textOf(span));
}
