// Adds and removes casts.
import { spelledSpan, spellings } from '../source/spelling.js';
import type { Edit, Span } from '../source/token.js';
import type { ConvertExpression, Expression } from '../types/tree.js';
import { insertAfter, insertBefore, textOf } from './edits.js';
import { between, contains, isPlain, remove, withBlanksAfter } from './layout.js';

/** The text of the cast's parenthesised type, where that spells the type itself. */
export function castSpan({ open, typeName, close }: NonNullable<ConvertExpression['cast']>): Span | undefined {
  const span = spelledSpan(open, close);
  return span && span.start === open.start && contains(span, typeName.first) ? span : undefined;
}

function isPostfix({ kind }: Expression): boolean {
  return kind === 'name' || kind === 'member' || kind === 'index' || kind === 'call';
}

/** With the parentheses around it, which a postfix expression does not need. */
export function dropCastEdits(node: ConvertExpression, cast: NonNullable<ConvertExpression['cast']>): Edit[] {
  const span = castSpan(cast)!;
  const { operand } = node;
  if (node.first !== cast.open && isPostfix(operand) && isPlain(node.first, node.last, operand.first, operand.last)) {
    const before = { ...between(node.first, operand.first), start: node.first.start };
    const after = { ...between(operand.last, node.last), end: node.last.end };
    const opening = textOf({ ...before, end: span.start }) + textOf(between(span, operand.first));
    if (/^[\s)]*$/.test(textOf(after)) && /^[\s(]*$/.test(opening)) return [remove(before), remove(after)];
  }
  return [remove(withBlanksAfter(span))];
}

/** The cast goes around a macro's use where it can, since the macro's other uses may not want it. */
export function addCastEdits(e: Expression, type: string, isIndexed: boolean): Edit[] {
  const span = spellings(e.first, e.last).findLast(({ file }) => !file.system);
  if (!span) return [];
  if (isIndexed) return [insertBefore(span, `((${type})`), insertAfter(span, ')')];
  const binds = !['binary', 'conditional', 'assign'].includes(e.kind) || /^\w+$/.test(textOf(span));
  return binds ? [insertBefore(span, `(${type})`)] : [insertBefore(span, `(${type})(`), insertAfter(span, ')')];
}
