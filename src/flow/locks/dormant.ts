// Until a mutex is initialised, and once it is destroyed, no thread may lock it. So no other thread can be using what
// it guards, and the code that is about to initialise it, or has just destroyed it, needs no lock.
import { calledName } from '../../types/query.js';
import type { Expression } from '../../types/tree.js';
import type { BasicBlock, Cfg, Step } from '../graph.js';
import { lockOperation } from './operations.js';
import type { Path, Paths } from './path.js';

/**
 * Whether every path from `node` initialises the mutex, or every path to it has destroyed it, with no chance on the
 * way for other code to do the opposite.
 */
export function isDormant(cfg: Cfg, paths: Paths, node: Expression, mutex: Path): boolean {
  const isNode = (step: Step): boolean => step.kind === 'evaluate' && step.expression === node;
  const start = mutex.selectors.some(({ kind }) => kind === 'load')
    ? undefined
    : cfg.blocks.find(({ steps }) => steps.some(isNode));
  if (!start) return false;

  /** True at the wanted call, false at one that ends the argument, and `undefined` if the steps have neither. */
  const scan = (steps: readonly Step[], wanted: 'init' | 'destroy'): boolean | undefined => {
    for (const step of steps) {
      if (step.kind === 'acquire' || step.kind === 'return') return false;
      if (step.kind !== 'evaluate') continue;
      const { expression } = step;
      if (expression.kind === 'spawn') return false;
      if (expression.kind !== 'call') continue;
      const operation = lockOperation(expression);
      if (operation && paths.ofPointee(operation.lock).key === mutex.key) return operation.verb === wanted;
      // Other code may run in a function of the program's, or in a thread that this call starts, wakes or waits for.
      const library = calledName(expression)?.library;
      if (!library || (!operation && (library.synchronises || library.blocks))) return false;
      // It might be this mutex by another name.
      if (operation && operation.verb !== wanted) return false;
    }
    return undefined;
  };

  const search = (wanted: 'init' | 'destroy'): boolean => {
    const position = start.steps.findIndex(isNode);
    const forward = wanted === 'init';
    const seen = new Set<BasicBlock>();
    const pending = [
      { block: start, steps: forward ? start.steps.slice(position + 1) : start.steps.slice(0, position) },
    ];
    let found = false;
    for (const { block, steps } of pending) {
      const verdict = scan(forward ? steps : steps.toReversed(), wanted);
      found ||= verdict === true;
      if (verdict === true) continue;
      if (verdict === false || (!forward && block.index === 0)) return false;
      for (const { from, to } of forward ? block.successors : block.predecessors) {
        // A loop might never end.
        if (forward && to.index <= from.index) return false;
        const next = forward ? to : from;
        if (!seen.has(next)) pending.push({ block: next, steps: next.steps });
        seen.add(next);
      }
    }
    return found;
  };
  return search('init') || search('destroy');
}
