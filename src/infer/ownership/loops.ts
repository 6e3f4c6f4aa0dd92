// A path takes its first turns of a loop exactly. It then forgets whatever the loop changes, and takes one more.
import { isRegister } from '../../flow/definitions.js';
import type { BasicBlock, Cfg } from '../../flow/graph.js';
import { calledName } from '../../types/query.js';
import type { Variable } from '../../types/tree.js';
import type { Frame } from './frame.js';
import { escape, expose, invalidateAll } from './memory.js';
import type { Path } from './path.js';
import { symbolic } from './values.js';

export interface Loop {
  /** The index of its last block. Blocks follow the source, so those from the head to this one are the loop. */
  readonly end: number;
  readonly named: ReadonlySet<Variable>;
  readonly assigned: ReadonlySet<Variable>;
  /** Whether it may free a pointer or hand one on. */
  readonly movesPointers: boolean;
  readonly writesMemory: boolean;
}

export function findLoop(cfg: Cfg, head: BasicBlock): Loop {
  const end = head.predecessors.reduce((last, { from }) => Math.max(last, from.index), head.index);
  const loop = {
    end,
    named: new Set<Variable>(),
    assigned: new Set<Variable>(),
    movesPointers: false,
    writesMemory: false,
  };
  for (let index = head.index; index <= end; index++) {
    for (const step of cfg.blocks[index].steps) {
      if (step.kind === 'initialise' && step.variable.type.kind !== 'integer')
        loop.movesPointers ||= step.variable.type.kind !== 'float';
      if (step.kind !== 'evaluate') continue;
      const { expression, access, whole } = step;
      const isWritten = whole && (access === 'write' || access === 'update');
      if (expression.kind === 'name') {
        loop.named.add(expression.variable);
        if (isWritten && isRegister(expression.variable)) loop.assigned.add(expression.variable);
        else loop.writesMemory ||= isWritten;
      } else if (expression.kind === 'call') {
        const library = calledName(expression)?.library;
        loop.movesPointers ||=
          !library?.signature || library.keeps !== undefined || /^(?:free|realloc)$/.test(library.name);
        loop.writesMemory = true;
      } else if (expression.kind === 'assign' && !expression.operator) {
        loop.movesPointers ||= expression.type.kind !== 'integer' && expression.type.kind !== 'float';
      } else loop.writesMemory ||= isWritten;
    }
  }
  return loop;
}

export function widen(frame: Frame, path: Path, loop: Loop): void {
  for (const variable of loop.named) {
    const key = frame.variables.find(variable);
    if (key === undefined) continue;
    const home = path.homes.get(key);
    const value = home ? symbolic(home) : path.registers.get(key);
    if (value?.kind === 'symbolic') {
      if (loop.movesPointers || loop.assigned.has(variable)) escape(frame, path, value);
      else if (loop.writesMemory) expose(frame, path, value.atom.root);
    }
    if (value && loop.assigned.has(variable)) {
      const arbitrary = frame.unknown(variable.type, variable);
      path.registers = path.registers.set(key, arbitrary);
    }
  }
  if (!loop.writesMemory) return;
  // The turns that were taken have shown what the loop writes, as far as callers need to know.
  const { writes } = frame;
  invalidateAll(frame, path);
  frame.writes = writes;
}
