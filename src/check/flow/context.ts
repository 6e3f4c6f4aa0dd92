import type { Program } from '../../types/program.js';
import type { Diagnostic } from '../../source/token.js';
import type { Cfg, Evaluation } from '../../flow/graph.js';
import type { TranslationUnit } from '../../types/tree.js';
import type { Count, LockName } from '../../types/type.js';
import type { Facts } from '../facts.js';
import type { Arithmetic } from './arithmetic.js';

/** What the type checker found for the lock names and counts that a body leaves out. */
export interface Solution {
  lock(name: LockName): LockName;
  count(count: Count): Count;
}

/** What the flow rules share while they judge one function. */
export interface FlowContext {
  readonly cfg: Cfg;
  readonly unit: TranslationUnit;
  readonly solution: Solution;
  /** Absent when only the errors are wanted. */
  readonly facts: Facts | undefined;
  readonly errors: Diagnostic[];
  readonly program: Program;
  readonly warnings: Diagnostic[];
  arithmetic(): Arithmetic;
}

/** The nodes that control can reach, in source order. */
export function forEachEvaluation(cfg: Cfg, visit: (step: Evaluation, unsafe: boolean) => void): void {
  for (const { reachable, steps, unsafe } of cfg.blocks) {
    if (reachable) for (const step of steps) if (step.kind === 'evaluate') visit(step, unsafe);
  }
}
