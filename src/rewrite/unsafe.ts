// Marks unsafe code: a statement or two in blocks of their own, and otherwise the whole function.
import { inMacroBody, spelledSpan, spellings } from '../source/spelling.js';
import type { Edit, Span } from '../source/token.js';
import type { FunctionDefinition, Statement } from '../types/tree.js';
import { insertAfter, insertBefore, textOf } from './edits.js';

const MAX_BLOCKS = 2;

function wrappable(statement: Statement | undefined, fn: FunctionDefinition): Span | undefined {
  if (!statement || !['expression', 'return', 'asm'].includes(statement.kind) || inMacroBody(statement.last))
    return undefined;
  const span = spellings(statement.first, statement.last).at(-1);
  const simple = span && span.file === fn.body.last.file && !statement.last.expansion && !/[\r\n]/.test(textOf(span));
  return simple ? span : undefined;
}

/** The spans to wrap, or nothing when the function as a whole should be marked. */
export function unsafeBlocks(
  fn: FunctionDefinition,
  statements: ReadonlySet<Statement | undefined>,
): Span[] | undefined {
  if (statements.size > MAX_BLOCKS || fn.body.statements.every((each) => statements.has(each))) return undefined;
  const spans = [...statements].map((statement) => wrappable(statement, fn));
  return spans.every((span) => span !== undefined) ? spans : undefined;
}

export function markBlock(span: Span): Edit[] {
  return [insertBefore(span, '@unsafe { '), insertAfter(span, ' }')];
}

export function markFunction(fn: FunctionDefinition): Edit[] {
  const span = spelledSpan(fn.first, fn.last) ?? spellings(fn.first, fn.variable.token).at(-1);
  return fn.unsafe ? [] : [insertBefore(span ?? spellings(fn.first, fn.first).at(-1) ?? fn.first, '@unsafe ')];
}
