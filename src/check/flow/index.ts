// The rules that depend on the path taken through a function.
import type { Diagnostic } from '../../source/token.js';
import { cfgOf, forgetCfg } from '../../flow/cfg.js';
import type { Declaration, FunctionDefinition, TranslationUnit } from '../../types/tree.js';
import type { Facts } from '../facts.js';
import { lazyArithmetic } from './arithmetic.js';
import { checkBounds } from './bounds.js';
import type { FlowContext, Solution } from './context.js';
import { checkControl } from './control.js';
import { checkInitialisation } from './initialisation.js';
import { checkLocks, checkStaticAddresses } from './locks.js';
import { checkRequirements, checkStaticRequirements } from './requires.js';

/**
 * Judges the safe parts of a function, and adds to `facts` the run-time checks that any part can do without. It is
 * much faster with no `facts` to find.
 */
export function checkFlow(
  fn: FunctionDefinition,
  facts: Facts | undefined,
  solution: Solution,
  { unit, program, warnings }: Pick<FlowContext, 'unit' | 'program' | 'warnings'>,
): Diagnostic[] {
  if (fn.unsafe && !facts) return [];
  const cfg = cfgOf(fn);
  const arithmetic = lazyArithmetic(cfg, (count) => solution.count(count));
  const context: FlowContext = { cfg, unit, solution, facts, errors: [], program, warnings, arithmetic };
  checkControl(context);
  checkInitialisation(context);
  checkBounds(context);
  checkRequirements(context);
  checkLocks(context);
  forgetCfg(fn);
  return [
    ...context.errors,
    ...(fn.unsafe ? [] : cfg.statics).flatMap((declaration) => checkStatics(declaration, solution, unit)),
  ];
}

/** Judges the initialisers that run before the program does, when no lock is held and nothing has been tested. */
export function checkStatics(declaration: Declaration, solution: Solution, unit: TranslationUnit): Diagnostic[] {
  return declaration.variables.flatMap(({ variable, initialiser }) =>
    initialiser && variable.storage !== 'automatic'
      ? [...checkStaticAddresses(initialiser, solution, unit), ...checkStaticRequirements(initialiser, solution)]
      : [],
  );
}
