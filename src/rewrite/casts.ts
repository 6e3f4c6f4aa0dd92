// Adds and removes casts.
import { spelledSpan, spellings } from '../source/spelling.js';
import type { Edit } from '../source/token.js';
import type { ConvertExpression, Expression } from '../types/tree.js';
import { insertAfter, insertBefore, replace, textOf } from './edits.js';

export function removeCast({ cast }: ConvertExpression): Edit[] {
  const span = cast && spelledSpan(cast.open, cast.close);
  if (!span) return [];
  const blanks = /^[ \t]*/.exec(span.file.text.slice(span.end, span.end + 8))![0].length;
  return [replace({ ...span, end: span.end + blanks }, '')];
}

/** The cast goes around a macro's use where it can, since the macro's other uses may not want it. */
export function addCast(e: Expression, type: string): Edit[] {
  const span = spellings(e.first, e.last).findLast(({ file }) => !file.system);
  if (!span) return [];
  const binds = !['binary', 'conditional', 'assign'].includes(e.kind) || /^\w+$/.test(textOf(span));
  return binds ? [insertBefore(span, `(${type})`)] : [insertBefore(span, `(${type})(`), insertAfter(span, ')')];
}
