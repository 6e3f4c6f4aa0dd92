// What a call does to the abstract memory: most let their arguments escape, and a few allocate or initialise.
import { constantValue } from '../types/constant.js';
import { isSizeOf } from '../types/library/arguments.js';
import { calledName, sameShape, withoutConversions } from '../types/query.js';
import type { CallExpression, Expression } from '../types/tree.js';
import type { Type } from '../types/type.js';
import { initialisedArguments } from './calls.js';
import { type Cell, SET, UNSET } from './cell.js';
import type { Machine } from './machine.js';

function isOne(count: Expression | undefined): boolean {
  return count !== undefined && constantValue(count) === 1n;
}

/** Takes the arguments off the stack, and gives the result. */
export function applyCall(machine: Machine, call: CallExpression, followsPointers: boolean): Cell {
  const { args } = call;
  const cells = args
    .toReversed()
    .map((argument) => machine.take(argument).cell)
    .reverse();
  const library = calledName(call)?.library;
  const intrinsic = library?.intrinsic;
  if (intrinsic === 'free') return SET;

  const overwrites = intrinsic === 'fill' || intrinsic === 'zero' || intrinsic === 'copy';
  const outputs = (overwrites ? [0] : initialisedArguments(call)).filter((position) => {
    const target = cells[position]?.target;
    if (!target) return false;
    if (overwrites) return isSizeOf(args.at(-1), target.type) && coversTarget(args[0], target.type);
    const parameter = args[position].type;
    return parameter.kind === 'pointer' && sameShape(parameter.to, target.type);
  });
  // The callee may read its other arguments before it writes these.
  cells.forEach((cell, position) => outputs.includes(position) || machine.release(cell, args[position]));
  for (const position of outputs) {
    const { target } = cells[position];
    if (target) machine.fill(target, args[position], !overwrites);
  }
  // `memset` and `memcpy` give their first argument back.
  if (overwrites) return outputs.length > 0 && call.type.kind === 'pointer' ? cells[0] : SET;

  const fresh = followsPointers && call.type.kind === 'pointer' ? freshObject(call, call.type.to) : undefined;
  if (!fresh || call.type.kind !== 'pointer') return SET;
  const target = machine.owners.place({ kind: 'allocation', site: call }, call.type.to);
  machine.memory = machine.owners.write(machine.memory, target, fresh);
  return { ...SET, target };
}

/** A row of an array of arrays has the whole array as its target, but does not start where that does. */
function coversTarget(pointer: Expression, type: Type): boolean {
  const written = withoutConversions(pointer);
  if (type.kind !== 'array') return true;
  return (written.kind === 'decay' || written.kind === 'address') && sameShape(written.operand.type, type);
}

/** Whether the expression makes one object, as opposed to an array. */
export function isSingleAllocation(site: Expression): boolean {
  if (site.type.kind !== 'pointer') return site.type.kind !== 'array';
  return site.kind === 'call' ? freshObject(site, site.type.to) !== undefined : site.type.form === 'thin';
}

/** The contents of the one object that an allocating call makes. */
function freshObject(call: CallExpression, element: Type): Cell | undefined {
  const intrinsic = calledName(call)?.library?.intrinsic;
  const [last, previous] = [call.args.at(-1), call.args.at(-2)];
  if (intrinsic === 'calloc' || intrinsic === 'rcalloc') {
    const isSingle = (isOne(previous) && isSizeOf(last, element)) || (isOne(last) && isSizeOf(previous, element));
    return isSingle ? SET : undefined;
  }
  if (intrinsic !== 'malloc' && intrinsic !== 'rmalloc') return undefined;
  // The run-time system zeroes the block, and zero is a value of any type that these kinds allow.
  if (element.kind === 'variable' && (element.variable.kind === 'Z' || element.variable.kind === 'N')) return undefined;
  return isSizeOf(last, element) ? UNSET : undefined;
}
