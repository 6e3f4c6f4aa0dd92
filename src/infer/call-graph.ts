import { calledName } from '../types/query.js';
import type { Program } from '../types/program.js';
import type { CallExpression, FunctionDefinition } from '../types/tree.js';
import { walk } from '../types/walk.js';

/** The body that a direct call runs, when only one is possible. */
export function definitionCalled(program: Program, call: CallExpression): FunctionDefinition | undefined {
  const name = calledName(call);
  const definitions = (name && !name.library && program.entityOf(name.variable)?.definitions) || [];
  if (definitions.length === 1) return definitions[0];
  return definitions.find(({ variable }) => name?.variable.redeclarations.includes(variable));
}

export function callsIn(fn: FunctionDefinition): CallExpression[] {
  const calls: CallExpression[] = [];
  walk(fn, (node) => void (node.kind === 'call' && calls.push(node)));
  return calls;
}

/** Each function after those that it calls, except where they call it back. */
export function calleesFirst(
  functions: readonly FunctionDefinition[],
  calleesOf: (fn: FunctionDefinition) => readonly FunctionDefinition[],
): FunctionDefinition[] {
  const order: FunctionDefinition[] = [];
  const seen = new Set<FunctionDefinition>();
  const stack = functions.toReversed().map((fn) => ({ fn, expanded: false }));
  for (let top = stack.pop(); top; top = stack.pop()) {
    if (top.expanded) order.push(top.fn);
    else if (!seen.has(top.fn)) {
      seen.add(top.fn);
      stack.push({ fn: top.fn, expanded: true });
      for (const fn of calleesOf(top.fn)) if (!seen.has(fn)) stack.push({ fn, expanded: false });
    }
  }
  return order;
}
