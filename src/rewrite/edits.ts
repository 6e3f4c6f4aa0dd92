import type { Edit, Span } from '../source/token.js';

export function insertBefore({ file, start }: Span, text: string): Edit {
  return { file, start, end: start, text };
}

export function insertAfter({ file, end }: Span, text: string): Edit {
  return { file, start: end, end, text };
}

export function replace({ file, start, end }: Span, text: string): Edit {
  return { file, start, end, text };
}

export function textOf({ file, start, end }: Span): string {
  return file.text.slice(start, end);
}

/** Names a spelling. Every use of one macro or header has the same key. */
export function keyOf({ file, start }: Span): string {
  return `${file.path}:${start}`;
}

/** The line end that the text uses around `offset`. */
export function lineEndNear(text: string, offset: number): string {
  const next = text.indexOf('\n', offset);
  const at = next < 0 ? text.lastIndexOf('\n') : next;
  if (at < 0) return text.includes('\r') ? '\r' : '\n';
  return text[at - 1] === '\r' ? '\r\n' : '\n';
}

export function lineStart(text: string, offset: number): number {
  return offset === 0 ? 0 : text.lastIndexOf('\n', offset - 1) + 1;
}

/** The blanks before `span`, when nothing else precedes it on its line. */
export function indentOf({ file, start }: Span): string | undefined {
  const before = file.text.slice(lineStart(file.text, start), start);
  return /^[ \t]*$/.test(before) ? before : undefined;
}

/**
 * Sorts one file's edits. A repeated edit counts once, since each use of a macro or header asks for it again.
 * An edit inside an earlier replacement is dropped with the text that it would have changed.
 */
export function orderEdits(edits: readonly Edit[]): Edit[] {
  const seen = new Set<string>();
  const distinct = edits.filter(({ start, end, text }) => {
    const key = `${start}:${end}:${text}`;
    return !seen.has(key) && seen.add(key);
  });
  const rank = (edit: Edit): number => (edit.start === edit.end ? -Infinity : -edit.end);
  distinct.sort((a, b) => a.start - b.start || (rank(a) === rank(b) ? 0 : rank(a) - rank(b)));
  let reached = 0;
  return distinct.filter(({ start, end }) => {
    if (start < reached) return false;
    reached = end;
    return true;
  });
}

/** `edits` must be ordered. */
export function applyEdits(text: string, edits: readonly Edit[]): string {
  const parts: string[] = [];
  let at = 0;
  for (const edit of edits) {
    parts.push(text.slice(at, edit.start), edit.text);
    at = edit.end;
  }
  parts.push(text.slice(at));
  return parts.join('');
}

export function editsByFile(edits: Iterable<Edit>): Map<string, Edit[]> {
  const files = new Map<string, Edit[]>();
  for (const edit of edits) {
    const list = files.get(edit.file.path);
    if (list) list.push(edit);
    else files.set(edit.file.path, [edit]);
  }
  return files;
}
