// Where control runs from one case of a switch into the next.
import type { CaseStatement, Statement } from '../types/tree.js';
import type { BasicBlock, Cfg, Step } from './graph.js';

function isSignificant(step: Step): boolean {
  return step.kind !== 'leave' && step.kind !== 'release';
}

/** Labels that control reaches from a case that is not empty, with no `fallthru` on the way. */
export function fallenInto(cfg: Cfg): CaseStatement[] {
  const switchAt = new Map([...cfg.cases.values()].map(({ block, of }) => [block, of]));
  return [...cfg.cases].flatMap(([label, { block, of }]) => {
    const blocks = new Set([block]);
    for (const { predecessors } of blocks) {
      for (const { from, guard } of predecessors) {
        if (guard?.kind === 'goto' || (guard?.kind === 'case' && guard.statement === of)) continue;
        const last = from.steps.findLast(isSignificant);
        if (last && last.kind !== 'fallthru') return [label];
        if (!last && switchAt.get(from) !== of) blocks.add(from);
      }
    }
    return [];
  });
}

/** `fallthru` statements after which something other than a case label comes next. */
export function strayFallthrus(cfg: Cfg): Statement[] {
  const labelled = new Set([...cfg.cases.values()].map(({ block }) => block));
  const leadsToLabel = (start: BasicBlock): boolean => {
    const blocks = new Set([start]);
    for (const { successors } of blocks) {
      if (successors.length !== 1 || successors[0].guard) return false;
      const { to } = successors[0];
      if (labelled.has(to)) return true;
      if (to.steps.some((step) => isSignificant(step) && step.kind !== 'fallthru')) return false;
      blocks.add(to);
    }
    return false;
  };
  return cfg.blocks.flatMap((block) => {
    if (!block.reachable) return [];
    const last = block.steps.findLastIndex((step) => isSignificant(step) && step.kind !== 'fallthru');
    return block.steps.flatMap((step, position) => {
      if (step.kind !== 'fallthru' || step.statement.kind !== 'fallthru') return [];
      return position > last && leadsToLabel(block) ? [] : [step.statement];
    });
  });
}
