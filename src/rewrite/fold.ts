// Folds the stores that follow an allocation into its constructor, where that is plainly the same program.
import { spellings } from '../source/spelling.js';
import type { Edit, Span } from '../source/token.js';
import { asWritten, isNullConstant, withoutConversions } from '../types/query.js';
import type { Expression, Statement, Variable } from '../types/tree.js';
import type { Field } from '../types/type.js';
import { indentOf, lineStart, replace, textOf } from './edits.js';

const MAX_LINE = 100;

/** Constants and locals in arithmetic that cannot trap. No other edit ever falls inside one. */
function isPlainValue(e: Expression, receiver: Variable): boolean {
  switch (e.kind) {
    case 'integer':
    case 'float':
    case 'enum-constant':
    case 'null':
      return true;
    case 'name':
      return e.variable !== receiver && e.variable.linkage === 'none' && !e.type.isVolatile && !e.variable.addressTaken;
    case 'convert':
      return e.cast ? e.first.file.system && isNullConstant(e) : isPlainValue(e.operand, receiver);
    case 'unary':
      return isPlainValue(e.operand, receiver);
    case 'binary':
      return (
        e.type.kind !== 'pointer' &&
        '+-*'.includes(e.operator) &&
        [e.left, e.right].every((x) => isPlainValue(x, receiver))
      );
    default:
      return false;
  }
}

function isReceiver(e: Expression, receiver: Variable): boolean {
  const inner = withoutConversions(e);
  return inner.kind === 'name' && inner.variable === receiver;
}

/** `p->a = p->b = value;` */
function stores(statement: Statement, receiver: Variable): { fields: Field[]; value: Expression } | undefined {
  if (statement.kind !== 'expression') return undefined;
  const fields: Field[] = [];
  let value = statement.expression;
  while (value.kind === 'assign' && !value.operator) {
    const { target } = value;
    if (
      target.kind !== 'member' ||
      target.object.kind !== 'dereference' ||
      !isReceiver(target.object.operand, receiver)
    )
      return undefined;
    fields.push(target.field);
    value = asWritten(value.value);
  }
  // A chain passes the value through each field's type, which only zero is sure to survive.
  const sound = fields.length === 1 || (fields.length > 1 && isNullConstant(value));
  return sound && isPlainValue(value, receiver) ? { fields, value } : undefined;
}

/** `if (!p) ...`, which never runs once `p` comes from `new`. */
function isFailureTest(statement: Statement, receiver: Variable): boolean {
  if (statement.kind !== 'if' || statement.otherwise) return false;
  const { test } = statement;
  if (test.kind === 'unary') return test.operator === '!' && isReceiver(test.operand, receiver);
  return (
    test.kind === 'binary' && test.operator === '==' && isReceiver(test.left, receiver) && isNullConstant(test.right)
  );
}

/** The statement's line, if it has the line to itself and follows `previous` with no comment or directive between. */
function ownLine({ first, last }: Statement, previous: number): Span | undefined {
  const { file } = first;
  if (first.expansion || last.expansion || indentOf(first) === undefined) return undefined;
  const ending = /^[ \t]*\r?\n/.exec(file.text.slice(last.end, last.end + 80));
  if (!ending || /\/[*/]|#/.test(file.text.slice(previous, last.end))) return undefined;
  return { file, start: lineStart(file.text, first.start), end: last.end + ending[0].length };
}

export function foldStores(
  receiver: Variable,
  rest: readonly Statement[],
  allocation: Span,
): { fields: string[]; edits: Edit[] } {
  const folded = { fields: [] as string[], edits: [] as Edit[] };
  const seen = new Set<Field>();
  let width = allocation.start - lineStart(allocation.file.text, allocation.start) + 20;
  let previous = allocation.end;
  for (const [index, statement] of rest.entries()) {
    if (index === 0 && isFailureTest(statement, receiver) && !statement.last.expansion) {
      if (allocation.file.text.slice(previous, statement.last.end).includes('#')) break;
      previous = statement.last.end;
      continue;
    }
    const store = stores(statement, receiver);
    const line = store && statement.first.file === allocation.file && ownLine(statement, previous);
    const value = store && spellings(store.value.first, store.value.last).at(-1);
    if (!line || !value || store.fields.some((field) => seen.has(field) || /[\r\n]/.test(textOf(value)))) break;
    const items = store.fields.map(({ name }) => `.${name} = ${textOf(value)}`);
    width += items.join(', ').length + 2;
    if (width > MAX_LINE) break;
    store.fields.forEach((field) => seen.add(field));
    folded.fields.push(...items);
    folded.edits.push(replace(line, ''));
    previous = line.end;
  }
  return folded;
}
