// The cursor that statements and expressions share while a graph is built.
import type { BasicBlock, Guard, Step } from './graph.js';

export function newBlock(): BasicBlock {
  return { index: -1, steps: [], successors: [], predecessors: [], unsafe: false, reachable: false };
}

export function connect(from: BasicBlock, to: BasicBlock, guard?: Guard): void {
  const edge = { from, to, guard };
  from.successors.push(edge);
  to.predecessors.push(edge);
}

export class Builder {
  readonly blocks: BasicBlock[] = [];
  current = newBlock();
  returnsTwice = false;
  /** How many groups of unordered operands are open. */
  depth = 0;

  constructor(public unsafe: boolean) {
    this.start(this.current);
  }

  emit(step: Step): void {
    this.current.steps.push(step);
  }

  /** Goes on in `block`, which control does not reach from the current one. */
  start(block: BasicBlock = newBlock()): BasicBlock {
    block.index = this.blocks.push(block) - 1;
    block.unsafe = this.unsafe;
    return (this.current = block);
  }

  /** Goes on in `block`, falling into it. */
  enter(block: BasicBlock = newBlock()): BasicBlock {
    connect(this.current, block);
    return this.start(block);
  }
}
