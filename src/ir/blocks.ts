// Lays a function's instructions over its control-flow graph, which the inference shares with the checker.
import { cfgOf, type Step } from '../flow/cfg.js';
import { asWritten } from '../types/query.js';
import type { Expression } from '../types/tree.js';
import { groupBy } from '../util/collections.js';
import type { Blocks, Body, Instruction, Value } from './instructions.js';
import { standsFor } from './operands.js';

const none: readonly Instruction[] = [];

function keyOfInstruction(instruction: Instruction): object | undefined {
  if (instruction.op === 'declare') return instruction.variable;
  if (instruction.op !== 'store' || instruction.node.kind !== 'declaration') return instruction.node;
  return instruction.place.kind === 'variable' ? instruction.place.variable.declarator : undefined;
}

function keyOfStep(step: Step): object | undefined {
  switch (step.kind) {
    case 'evaluate':
      return step.expression;
    case 'list':
      return step.list;
    case 'declare':
      return step.variable;
    case 'initialise':
      return step.variable.declarator;
    case 'let':
    case 'asm':
    case 'acquire':
    case 'return':
      return step.statement;
    default:
      return undefined;
  }
}

/** For a function's body. Nothing is kept, so an analysis holds on to the result for as long as it needs it. */
export function blocksOf(body: Body): Blocks {
  const byKey = groupBy(body.instructions, keyOfInstruction);
  byKey.delete(undefined);
  const at = (step: Step): readonly Instruction[] => byKey.get(keyOfStep(step)) ?? none;
  const valueOf = (expression: Expression): Value | undefined => {
    const node = asWritten(expression);
    const last = node.kind === 'statement-expression' ? node.body.statements.at(-1) : undefined;
    const inner = last?.kind === 'expression' ? last.expression : standsFor(node);
    return inner ? valueOf(inner) : (byKey.get(node)?.findLast(({ op }) => op !== 'test') as Value | undefined);
  };
  return { cfg: cfgOf(body.fn!), at, of: ({ steps }) => steps.flatMap(at), valueOf };
}
