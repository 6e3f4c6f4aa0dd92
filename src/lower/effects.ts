import type { Expression } from '../types/tree.js';
import { forEachChild, type TreeNode } from '../types/walk.js';

const answers = new WeakMap<TreeNode, boolean>();

/** Whether evaluating the node could change a variable. */
export function hasEffects(node: TreeNode): boolean {
  const { kind } = node;
  if (kind === 'call' || kind === 'assign' || kind === 'increment' || kind === 'va-arg') return true;
  if (kind === 'statement-expression') return true;
  if (kind === 'name' || kind === 'integer') return false;
  let answer = answers.get(node);
  if (answer === undefined) {
    answer = false;
    forEachChild(node, (child) => (answer ||= hasEffects(child)));
    answers.set(node, answer);
  }
  return answer;
}

/** Whether no other operand can change the value. */
function isSettled(expression: Expression): boolean {
  if (expression.kind === 'decay') return ['name', 'string', 'compound'].includes(expression.operand.kind);
  if (expression.kind !== 'name') return expression.kind === 'integer';
  const { storage, addressTaken } = expression.variable;
  return (storage === 'automatic' || storage === 'parameter') && !addressTaken;
}

/** Whether two operands must be evaluated in turn: gcc takes an operator's from the left, but a call's from the right. */
export function orderMatters(first: Expression, second: Expression): boolean {
  return !isSettled(first) && !isSettled(second) && (hasEffects(first) || hasEffects(second));
}
