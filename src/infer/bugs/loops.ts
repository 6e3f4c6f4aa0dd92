// A path takes its first turns of a loop exactly. It then forgets whatever the loop changes, and takes one more.
import { isRegister } from '../../flow/definitions.js';
import type { BasicBlock } from '../../flow/graph.js';
import { rootOf } from '../../ir/query.js';
import type { Variable } from '../../types/tree.js';
import type { Action } from './execute.js';
import type { Frame } from './frame.js';
import { escape, expose, invalidateAll, isNumber } from './memory.js';
import type { Path } from './path.js';
import { symbolic, type Value } from './values.js';

/** Blocks follow the source, so those from a loop's head to this one are the loop. */
export function endOfLoop(head: BasicBlock): number {
  return head.predecessors.reduce((last, { from }) => Math.max(last, from.index), head.index);
}

/** The blocks in which something happens, in order. */
type Blocks = number[];

function add(blocks: Blocks = [], index: number): Blocks {
  if (blocks.at(-1) !== index) blocks.push(index);
  return blocks;
}

function inLoop(blocks: Blocks | undefined, head: BasicBlock, end: number): boolean {
  return (blocks?.find((index) => index >= head.index) ?? Infinity) <= end;
}

/** What the loops of one function do. An interpreter has a loop for each label, so none is scanned on its own. */
export class Loops {
  private readonly named = new Map<object, Blocks>();
  private readonly assigned = new Map<Variable, Blocks>();
  private readonly moving: Blocks = [];
  private readonly writing: Blocks = [];

  constructor(blocks: readonly (readonly Action[])[]) {
    blocks.forEach((actions, index) => actions.forEach((action) => this.note(action, index)));
  }

  /** Whether the loop may free a pointer or hand one on. */
  movesPointers(head: BasicBlock): boolean {
    return inLoop(this.moving, head, endOfLoop(head));
  }

  widen(frame: Frame, path: Path, head: BasicBlock): void {
    const end = endOfLoop(head);
    const [movesPointers, writesMemory] = [inLoop(this.moving, head, end), inLoop(this.writing, head, end)];
    const forget = (value: Value, key: number): void => {
      const variable = frame.variables.items[key];
      if ('kind' in variable || !inLoop(this.named.get(variable), head, end)) return;
      const isAssigned = inLoop(this.assigned.get(variable), head, end);
      if (movesPointers || isAssigned) escape(frame, path, value);
      else if (writesMemory && value.kind === 'symbolic') expose(frame, path, value.atom.root);
      if (isAssigned) path.registers = path.registers.set(key, frame.unknown(variable.type, variable));
    };
    path.registers.forEach(forget);
    path.homes.forEach((home, key) => forget(symbolic(home), key));
    if (!writesMemory) return;
    // The turns that were taken have shown what the loop writes, as far as callers need to know.
    const { writes } = frame;
    invalidateAll(frame, path);
    frame.writes = writes;
  }

  private note(action: Action, index: number): void {
    const { op } = action;
    if (op === 'call') {
      const { signature, keeps, intrinsic } = action.library ?? {};
      if (!signature || keeps !== undefined || intrinsic === 'free' || intrinsic === 'realloc') add(this.moving, index);
      add(this.writing, index);
    }
    if (op !== 'load' && op !== 'address' && op !== 'store' && op !== 'update') return;
    const { place } = action;
    if (op === 'store' && !isNumber(place.type)) add(this.moving, index);
    // What a loop declares is new on each turn.
    if (!place.node) return;
    const root = rootOf(place);
    if (root.kind === 'variable') this.named.set(root.variable, add(this.named.get(root.variable), index));
    if (op === 'load' || op === 'address') return;
    if (place.kind !== 'variable' || !isRegister(place.variable)) add(this.writing, index);
    else this.assigned.set(place.variable, add(this.assigned.get(place.variable), index));
  }
}
