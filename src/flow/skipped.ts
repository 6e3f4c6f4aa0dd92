// Variables that are used although a jump has skipped their declaration. The lowering sets hidden terminators and
// tags there, so on such a path they are not set.
import { holding } from '../types/query.js';
import type { NameExpression, Variable } from '../types/tree.js';
import type { BasicBlock, Cfg } from './graph.js';

/** Whether checks rely on parts of such a variable that the program need never assign. */
export const reliesOnDeclaration = holding((type) => type.kind === 'tag' || (type.kind === 'array' && type.zeroterm));

function firstSkippedUse(cfg: Cfg, variable: Variable): NameExpression | undefined {
  const undeclared = new Set<BasicBlock>([cfg.blocks[0]]);
  /** Runs the block, and marks its successors if the variable ends it undeclared. */
  const run = (block: BasicBlock, starts: boolean): NameExpression | undefined => {
    let missing = starts;
    for (const step of block.steps) {
      if (step.kind === 'declare' && step.variable === variable) missing = false;
      else if (step.kind === 'leave' && step.variables.includes(variable)) missing = true;
      else if (missing && !block.unsafe && step.kind === 'evaluate' && step.expression.kind === 'name') {
        if (step.expression.variable === variable) return step.expression;
      }
    }
    if (missing) for (const { to } of block.successors) undeclared.add(to);
    return undefined;
  };
  for (const block of cfg.blocks) if (block.reachable) run(block, false);
  for (const block of undeclared) {
    const use = run(block, true);
    if (use) return use;
  }
  return undefined;
}

/** For each variable that is `wanted`, a use in safe code that some path reaches without passing its declaration. */
export function skippedUses(cfg: Cfg, wanted: (variable: Variable) => boolean): NameExpression[] {
  if (!cfg.skipsDeclarations) return [];
  const declared = cfg.blocks.flatMap(({ steps }) =>
    steps.flatMap((step) => (step.kind === 'declare' ? [step.variable] : [])),
  );
  return declared.filter(wanted).flatMap((variable) => firstSkippedUse(cfg, variable) ?? []);
}
