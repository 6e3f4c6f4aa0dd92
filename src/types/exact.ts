// Which integer expressions have the same type for every compiler. A bit-field is promoted by its width and not by its
// declared type, and compilers differ on a wide one and on how far a width travels through other operators.
import { integerBytes } from './arithmetic.js';
import type { Expression, Statement } from './tree.js';
import type { Field } from './type.js';

/** The expression whose value and type this one hands on, if it does nothing else to them. */
function source(expression: Expression): Expression | undefined {
  switch (expression.kind) {
    case 'assign':
      return expression.target;
    case 'increment':
      return expression.operand;
    case 'selection':
      return expression.chosen;
    case 'binary':
      return expression.operator === ',' ? expression.right : undefined;
    case 'statement-expression': {
      let last: Statement | undefined = expression.body.statements.at(-1);
      while (last?.kind === 'label') last = last.body;
      return last?.kind === 'expression' ? last.expression : undefined;
    }
    default:
      return undefined;
  }
}

/** The bit-field that gives the expression its type, as gcc has it. One as wide as its type does not count. */
export function bitFieldOf(expression: Expression): Field | undefined {
  if (expression.kind !== 'member') {
    const inner = source(expression);
    return inner && bitFieldOf(inner);
  }
  const { field, type } = expression;
  const isPartial =
    field.bitWidth !== undefined && type.kind === 'integer' && field.bitWidth < 8 * integerBytes[type.name];
  return isPartial ? field : undefined;
}

const answers = new WeakMap<Expression, boolean>();
const ARITHMETIC = new Set(['+', '-', '*', '/', '%', '&', '|', '^']);

/** The operands whose promoted types decide the expression's. */
function deciders(expression: Expression): readonly Expression[] {
  if (expression.kind === 'unary') return expression.operator === '!' ? [] : [expression.operand];
  if (expression.kind === 'conditional') return [expression.then ?? expression.test, expression.otherwise];
  if (expression.kind === 'binary') {
    const { operator, left, right } = expression;
    if (operator === '<<' || operator === '>>') return [left];
    if (ARITHMETIC.has(operator)) return [left, right];
  }
  const inner = source(expression);
  return inner ? [inner] : [];
}

/** Whether every compiler promotes the expression to the type that the tree does. */
export function promotesExactly(root: Expression): boolean {
  // Chains of operators are long, so this keeps a stack of its own.
  const pending = [root];
  for (let node = pending.at(-1); node; node = pending.at(-1)) {
    const parts = node.type.kind === 'integer' ? deciders(node) : [];
    const open = parts.filter((part) => !answers.has(part));
    if (open.length > 0) {
      pending.push(...open);
      continue;
    }
    const width = bitFieldOf(node)?.bitWidth;
    const isExact =
      width === undefined ? parts.every((part) => answers.get(part)) : node.kind === 'member' && width < 32;
    answers.set(node, isExact);
    pending.pop();
  }
  return answers.get(root) === true;
}
