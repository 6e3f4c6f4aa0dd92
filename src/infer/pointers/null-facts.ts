// What one function's control flow says about null.
import { cfgOf, type Cfg, type Guard, type Step } from '../../flow/cfg.js';
import { replay, solve, type Analysis } from '../../flow/dataflow.js';
import { mayFallOffEnd } from '../../flow/demands.js';
import { isRegister } from '../../flow/definitions.js';
import { asWritten, isNullConstant } from '../../types/query.js';
import type { Expression, FunctionDefinition, Variable } from '../../types/tree.js';

export interface NullFacts {
  /** Reads of a variable that has been tested or dereferenced on every way there. */
  readonly notNull: ReadonlySet<Expression>;
  /** Parameters that are dereferenced before the function branches or calls, so that null already crashed it. */
  readonly alwaysUsed: ReadonlySet<Variable>;
  readonly mayReturnNothing: boolean;
}

type Known = readonly Variable[];

/** More than any real condition needs, and it keeps a huge function linear. */
const MAX_KNOWN = 32;

function variableOf(e: Expression): Variable | undefined {
  const inner = asWritten(e);
  if (inner.kind === 'assign') return variableOf(inner.target);
  return inner.kind === 'name' && inner.type.kind === 'pointer' && isRegister(inner.variable)
    ? inner.variable
    : undefined;
}

function dereferenced(step: Step): Variable | undefined {
  if (step.kind !== 'evaluate' || step.expression.kind !== 'dereference' || step.access === 'address') return undefined;
  return variableOf(step.expression.operand);
}

function overwritten(step: Step): Variable | undefined {
  if (step.kind === 'declare') return step.variable;
  return step.kind === 'evaluate' && step.expression.kind === 'assign' ? variableOf(step.expression) : undefined;
}

function proved(guard: Guard | undefined): Variable | undefined {
  if (guard?.kind !== 'test') return undefined;
  const { test, truth } = guard;
  if (test.kind !== 'binary') return truth ? variableOf(test) : undefined;
  if (test.operator !== (truth ? '!=' : '==')) return undefined;
  return isNullConstant(test.right)
    ? variableOf(test.left)
    : isNullConstant(test.left)
      ? variableOf(test.right)
      : undefined;
}

function learn(known: Known, variable: Variable | undefined): Known {
  return !variable || known.includes(variable) ? known : [...known.slice(1 - MAX_KNOWN), variable];
}

function guardedReads(cfg: Cfg): Set<Expression> {
  const reads = new Set<Expression>();
  const analysis = (observe?: (step: Step, known: Known) => void): Analysis<Known> => ({
    entry: [],
    step(known, step) {
      observe?.(step, known);
      const lost = overwritten(step);
      return lost && known.includes(lost) ? known.filter((each) => each !== lost) : learn(known, dereferenced(step));
    },
    follow: (known, edge) => learn(known, proved(edge.guard)),
    join: (a, b) => (a.every((each) => b.includes(each)) ? a : a.filter((each) => b.includes(each))),
  });
  if (cfg.returnsTwice) return reads;
  const observe = (step: Step, known: Known): void => {
    if (step.kind === 'evaluate' && step.expression.kind === 'name' && known.includes(step.expression.variable)) {
      reads.add(step.expression);
    }
  };
  replay(cfg, analysis(observe), solve(cfg, analysis()));
  return reads;
}

function usedAtOnce(cfg: Cfg): Set<Variable> {
  const [used, changed] = [new Set<Variable>(), new Set<Variable | undefined>()];
  for (let block = cfg.blocks[0]; ; block = block.successors[0].to) {
    for (const step of block.steps) {
      if (step.kind === 'evaluate' && step.expression.kind === 'call') return used;
      const variable = dereferenced(step);
      if (variable && !changed.has(variable)) used.add(variable);
      changed.add(overwritten(step));
    }
    if (block.successors.length !== 1 || block.successors[0].to.index <= block.index) return used;
  }
}

export function nullFacts(fn: FunctionDefinition): NullFacts {
  const cfg = cfgOf(fn);
  let reads: Set<Expression> | undefined;
  const bareReturn = (step: Step): boolean => step.kind === 'return' && step.statement?.value === undefined;
  return {
    get notNull() {
      return (reads ??= guardedReads(cfg));
    },
    alwaysUsed: usedAtOnce(cfg),
    get mayReturnNothing() {
      return mayFallOffEnd(fn) || cfg.blocks.some((block) => block.reachable && block.steps.some(bareReturn));
    },
  };
}
