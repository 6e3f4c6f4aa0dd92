// What the checker's flow rules will ask of a function, for the porter to supply. Valid on plain C too.
import type { CaseStatement, FunctionDefinition, Variable } from '../types/tree.js';
import { cfgOf } from './cfg.js';
import { fallenInto } from './fallthrough.js';
import { analyseInitialisation } from './initialisation.js';
import { hasUnsetLocal } from './may-fault.js';
import { mayNeedValue } from './needs-value.js';

/**
 * The pointer-holding locals that the checker may reject without an initialiser, whichever forms the pointers get.
 * One whose pointers all end up raw needs none after all. One that already has an initialiser is here only if a jump
 * skips it or it mentions the variable itself.
 */
export function needsInitialiser(fn: FunctionDefinition): Set<Variable> {
  const cfg = cfgOf(fn);
  const faults = hasUnsetLocal(cfg, mayNeedValue) ? analyseInitialisation(cfg, 'any-forms').faults : [];
  return new Set(faults.flatMap(({ owner }) => (owner.kind === 'variable' ? [owner.variable] : [])));
}

/** The labels that are fallen into, and so need `fallthru;` before them. */
export function missingFallthru(fn: FunctionDefinition): CaseStatement[] {
  return fallenInto(cfgOf(fn));
}

/** Whether control can reach the closing brace. */
export function mayFallOffEnd(fn: FunctionDefinition): boolean {
  return cfgOf(fn).end.reachable;
}
