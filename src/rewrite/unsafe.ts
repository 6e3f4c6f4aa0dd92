// Marks unsafe code: a statement or two in blocks of their own, and otherwise the whole function.
import { inMacroBody, spelledSpan, spellings } from '../source/spelling.js';
import type { Edit, Span } from '../source/token.js';
import type { FunctionDefinition, Statement } from '../types/tree.js';
import { insertAfter, insertBefore, textOf } from './edits.js';
import { writtenSpan } from './layout.js';

const MAX_BLOCKS = 2;

function wrappable(statement: Statement | undefined, fn: FunctionDefinition): Span | undefined {
  if (!statement || !['expression', 'return', 'asm'].includes(statement.kind) || inMacroBody(statement.last))
    return undefined;
  const span = spellings(statement.first, statement.last).at(-1);
  const simple = span && span.file === fn.body.last.file && !statement.last.expansion && !/[\r\n]/.test(textOf(span));
  return simple ? span : undefined;
}

/** Whether blocks around the statements say it better than a mark on the function. */
export function fitsInBlocks(fn: FunctionDefinition, statements: ReadonlySet<Statement | undefined>): boolean {
  if (statements.size > MAX_BLOCKS || fn.body.statements.every((each) => statements.has(each))) return false;
  return [...statements].every((statement) => wrappable(statement, fn));
}

export function markStatements(first: Statement, last: Statement): Edit[] {
  return [insertBefore(writtenSpan(first)!, '@unsafe { '), insertAfter(writtenSpan(last)!, ' }')];
}

export function markFunction(fn: FunctionDefinition): Edit[] {
  const span = spelledSpan(fn.first, fn.last) ?? spellings(fn.first, fn.variable.token).at(-1);
  return fn.unsafe ? [] : [insertBefore(span ?? spellings(fn.first, fn.first).at(-1) ?? fn.first, '@unsafe ')];
}

export function markBlock(span: Span): Edit[] {
  return [insertBefore(span, '@unsafe { '), insertAfter(span, ' }')];
}
