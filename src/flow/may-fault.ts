// A quick look that spares most functions the initialisation analysis when only its verdict is wanted.
import { calledName } from '../types/query.js';
import type { Variable } from '../types/tree.js';
import type { Type } from '../types/type.js';
import { attributesOf, initialisedPositions } from './calls.js';
import type { Cfg } from './graph.js';

/** False only if every local that needs a value has one from its declaration on. */
export function hasUnsetLocal(cfg: Cfg, needsValue: (type: Type) => boolean): boolean {
  const unset = new Set<Variable>();
  for (const { steps } of cfg.blocks) {
    for (const step of steps) {
      if (step.kind === 'declare' && needsValue(step.variable.type)) {
        if (cfg.skipsDeclarations) return true;
        unset.add(step.variable);
      } else if (step.kind === 'initialise') unset.delete(step.variable);
      else if (step.kind === 'evaluate' && step.expression.kind === 'name' && unset.has(step.expression.variable))
        return true;
    }
  }
  return [...unset].some(({ attributes }) => attributes.length > 0);
}

/** False only if the function is handed no uninitialised memory and allocates none. */
export function hasUnsetObject({ fn, blocks }: Cfg): boolean {
  const allocates = blocks.some(({ steps }) =>
    steps.some((step) => {
      const callee =
        step.kind === 'evaluate' && step.expression.kind === 'call' ? calledName(step.expression) : undefined;
      return callee?.library?.intrinsic === 'malloc' || callee?.library?.intrinsic === 'rmalloc';
    }),
  );
  return allocates || initialisedPositions(attributesOf(fn.variable)).length > 0;
}
