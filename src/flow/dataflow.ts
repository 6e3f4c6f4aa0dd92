// A forward dataflow engine. It always takes the earliest pending block, so each loop settles before the code after
// it is looked at. Keep states in an `IntMap`, and the cost stays near linear in the size of the function.
import type { BasicBlock, Cfg, Edge, Step } from './graph.js';

/** States are immutable. */
export interface Analysis<State> {
  readonly entry: State;
  step(state: State, step: Step, block: BasicBlock): State;
  /** The state at the far end of an edge, or `undefined` if control cannot take it. */
  follow?(state: State, edge: Edge): State | undefined;
  /** Must return `known` itself when `incoming` adds nothing, and may only climb a finite number of times. */
  join(known: State, incoming: State, at: BasicBlock): State;
}

/** The state at the start of each block, by index. It is `undefined` where control never comes. */
export type Solution<State> = readonly (State | undefined)[];

export function solve<State>(cfg: Cfg, analysis: Analysis<State>): Solution<State> {
  const states = new Array<State | undefined>(cfg.blocks.length).fill(undefined);
  const pending = new Uint8Array(cfg.blocks.length);
  states[0] = analysis.entry;
  pending[0] = 1;
  for (let index = 0; index >= 0;) {
    const block = cfg.blocks[index];
    pending[index] = 0;
    const end = runBlock(analysis, block, states[index] as State);
    for (const edge of block.successors) {
      const incoming = analysis.follow ? analysis.follow(end, edge) : end;
      if (incoming === undefined) continue;
      const { to } = edge;
      const known = states[to.index];
      const alone = known === undefined || to.predecessors.length === 1;
      const state = alone ? incoming : analysis.join(known, incoming, to);
      if (state === known) continue;
      states[to.index] = state;
      pending[to.index] = 1;
      index = Math.min(index, to.index);
    }
    index = pending.indexOf(1, index);
  }
  return states;
}

export function runBlock<State>(analysis: Analysis<State>, block: BasicBlock, start: State): State {
  let state = start;
  for (const step of block.steps) state = analysis.step(state, step, block);
  return state;
}

/**
 * Runs every reached step and edge once more, in source order, from the settled states. This is the time to report:
 * what an analysis sees while `solve` runs may not hold on every path.
 */
export function replay<State>(cfg: Cfg, analysis: Analysis<State>, solution: Solution<State>): void {
  for (const block of cfg.blocks) {
    const start = solution[block.index];
    if (start === undefined) continue;
    const end = runBlock(analysis, block, start);
    for (const edge of block.successors) analysis.follow?.(end, edge);
  }
}
