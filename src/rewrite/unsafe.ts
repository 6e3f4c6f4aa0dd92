// Marks unsafe code: statements in blocks of their own, or a whole function.
import { spelledSpan, spellings, useSite } from '../source/spelling.js';
import type { Edit } from '../source/token.js';
import type { FunctionDefinition, Statement } from '../types/tree.js';
import { insertAfter, insertBefore } from './edits.js';
import { hasNoDirective, isPlain, outermostUse, writtenSpan } from './layout.js';

/** Whether a block can be put around the statements: both ends are in the function's own text, with no directive between. */
export function canMark(fn: FunctionDefinition, first: Statement, last: Statement): boolean {
  const span = writtenSpan({ first: first.first, last: last.last });
  if (!span || span.file !== fn.body.last.file || !isPlain(fn.body.first, fn.body.last)) return false;
  const isOutermost =
    outermostUse(first.first).start === span.start && (isPlain(last.last) || useSite(last.last).end === span.end);
  return isOutermost && hasNoDirective({ first: first.first, last: last.last });
}

export function markStatements(first: Statement, last: Statement): Edit[] {
  const span = writtenSpan({ first: first.first, last: last.last })!;
  if (first === last && first.kind === 'block' && isPlain(first.first)) return [insertBefore(span, '@unsafe ')];
  return [insertBefore(span, '@unsafe { '), insertAfter(span, ' }')];
}

export function markFunction(fn: FunctionDefinition): Edit[] {
  const span = spelledSpan(fn.first, fn.last) ?? spellings(fn.first, fn.variable.token).at(-1);
  return fn.unsafe ? [] : [insertBefore(span ?? spellings(fn.first, fn.first).at(-1) ?? fn.first, '@unsafe ')];
}
