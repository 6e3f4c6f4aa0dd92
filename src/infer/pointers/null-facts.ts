// What one function's control flow says about null: a forward must-analysis of the locals that cannot hold it.
import { replay, solve, type Analysis } from '../../flow/dataflow.js';
import { isRegister } from '../../flow/definitions.js';
import { mayFallOffEnd } from '../../flow/demands.js';
import type { Guard } from '../../flow/graph.js';
import { blocksOf } from '../../ir/blocks.js';
import type { Blocks, Body, Instruction, Value } from '../../ir/instructions.js';
import { instructionsOf, isNull, rootOf, variableRead } from '../../ir/query.js';
import type { Variable } from '../../types/tree.js';

type Known = readonly Variable[];

/** More than any real condition needs, and it keeps a huge function linear. */
const MAX_KNOWN = 32;

function variableOf(value: Value | undefined): Variable | undefined {
  const place = value?.op === 'load' || value?.op === 'store' ? value.place : undefined;
  return place?.kind === 'variable' && place.type.kind === 'pointer' && isRegister(place.variable)
    ? place.variable
    : undefined;
}

function dereferenced(instruction: Instruction): Variable | undefined {
  const root = 'place' in instruction && instruction.op !== 'address' ? rootOf(instruction.place) : undefined;
  return root?.kind === 'pointee' && !root.index ? variableOf(root.pointer) : undefined;
}

function overwritten(instruction: Instruction): Variable | undefined {
  return instruction.op === 'declare'
    ? instruction.variable
    : instruction.op === 'store'
      ? variableOf(instruction)
      : undefined;
}

function proved(blocks: Blocks, guard: Guard | undefined): Variable | undefined {
  const test = guard?.kind === 'test' ? blocks.valueOf(guard.test) : undefined;
  if (guard?.kind !== 'test' || test?.op !== 'arithmetic')
    return guard?.kind === 'test' && guard.truth ? variableOf(test) : undefined;
  if (test.operator !== (guard.truth ? '!=' : '==')) return undefined;
  const [left, right] = test.operands;
  return isNull(right) ? variableOf(left) : isNull(left) ? variableOf(right) : undefined;
}

function learn(known: Known, variable: Variable | undefined): Known {
  return !variable || known.includes(variable) ? known : [...known.slice(1 - MAX_KNOWN), variable];
}

/** Loads of a variable that has been tested or dereferenced on every way there. */
export function guardedLoads(body: Body): Set<Instruction> {
  const blocks = blocksOf(body);
  const loads = new Set<Instruction>();
  const analysis = (observes: boolean): Analysis<Known> => ({
    entry: [],
    step: (start, step) =>
      blocks.at(step).reduce((known, instruction) => {
        if (observes && instruction.op === 'load' && known.includes(variableRead(instruction)!)) loads.add(instruction);
        const lost = overwritten(instruction);
        return lost && known.includes(lost)
          ? known.filter((each) => each !== lost)
          : learn(known, dereferenced(instruction));
      }, start),
    follow: (known, edge) => learn(known, proved(blocks, edge.guard)),
    join: (a, b) => (a.every((each) => b.includes(each)) ? a : a.filter((each) => b.includes(each))),
  });
  if (!blocks.cfg.returnsTwice) replay(blocks.cfg, analysis(true), solve(blocks.cfg, analysis(false)));
  return loads;
}

/** Parameters that are dereferenced before the function branches or calls, so that null already crashed it. */
export function usedAtOnce(body: Body): Set<Variable> {
  const blocks = blocksOf(body);
  const [used, changed] = [new Set<Variable>(), new Set<Variable | undefined>()];
  for (let block = blocks.cfg.blocks[0]; ; block = block.successors[0].to) {
    for (const instruction of blocks.of(block)) {
      if (instruction.op === 'call') return used;
      const variable = dereferenced(instruction);
      if (variable && !changed.has(variable)) used.add(variable);
      changed.add(overwritten(instruction));
    }
    if (block.successors.length !== 1 || block.successors[0].to.index <= block.index) return used;
  }
}

export function mayReturnNothing(body: Body): boolean {
  return instructionsOf(body, 'return').some(({ value }) => !value) || mayFallOffEnd(body.fn!);
}
