// A union member with `@requires` may be used only where its condition is proved. There is no run-time fallback.
import type { Diagnostic } from '../../source/token.js';
import type { BasicBlock } from '../../flow/graph.js';
import { wrapped } from '../../types/arithmetic.js';
import { constantValue } from '../../types/constant.js';
import { fieldType } from '../../types/query.js';
import { bind, substitute } from '../../types/substitute.js';
import type { Expression, Initialiser, InitialiserList, Node } from '../../types/tree.js';
import type { Count, Field, RecordType, Type } from '../../types/type.js';
import { walk } from '../../types/walk.js';
import { quote, spanOf } from '../../types/wording.js';
import type { Arithmetic } from './arithmetic.js';
import { compare, type Comparison, type Context } from './conditions.js';
import type { FlowContext, Solution } from './context.js';
import { constant, type Quantity, sharedType, ZERO } from './quantity.js';

interface Use {
  readonly at: Node;
  readonly field: Field;
  readonly union: RecordType;
}

type Goal = boolean | Comparison | { readonly all: boolean; readonly parts: readonly Goal[] };

/** How many meetings of paths a proof may look behind, as for `case 1: case 2:`. */
const MAX_SPLITS = 6;

export function checkRequirements(context: FlowContext): void {
  for (const { reachable, unsafe, steps } of context.cfg.blocks) {
    for (const step of reachable && !unsafe ? steps : []) {
      const node = step.kind === 'list' ? step.list : step.kind === 'evaluate' ? step.expression : undefined;
      for (const use of node ? usesIn(node) : []) {
        const arithmetic = context.arithmetic();
        const here = node && arithmetic.conditions.at(node);
        const goal = goalOf(use, (count) => arithmetic.quantities.ofCount(count));
        if (here && !provable(arithmetic, goal, here, MAX_SPLITS)) context.errors.push(unproved(use));
      }
    }
  }
}

export function checkStaticRequirements(initialiser: Initialiser, solution: Solution): Diagnostic[] {
  const ofCount = (written: Count): Quantity | undefined => {
    const count = solution.count(written);
    return count.kind === 'constant' ? constant(BigInt(count.value)) : undefined;
  };
  const isTrue = ({ left, relation, right }: Comparison): boolean =>
    relation === '<=' ? left.offset <= right.offset : left.offset !== right.offset;
  const errors: Diagnostic[] = [];
  walk(initialiser, (node) => {
    if (node.kind !== 'list' && node.kind !== 'member') return;
    for (const use of usesIn(node)) if (!holds(goalOf(use, ofCount), isTrue)) errors.push(unproved(use));
  });
  return errors;
}

function usesIn(node: Initialiser): Use[] {
  if (node.kind === 'list') return usesInList(node);
  const union = node.kind === 'member' && node.field.requires ? node.object.type : undefined;
  return node.kind === 'member' && union?.kind === 'record' ? [{ at: node, field: node.field, union }] : [];
}

function usesInList(list: InitialiserList): Use[] {
  const uses: Use[] = [];
  for (const { path, value } of list.items) {
    let type: Type = list.type;
    let { witnesses } = list;
    for (const part of path) {
      if (type.kind === 'array') type = type.of;
      else if (type.kind === 'record' && 'owner' in part) {
        if (part.requires) uses.push({ at: value, field: part, union: type });
        type = fieldType(type, part);
        if (witnesses) type = substitute(type, witnesses);
      }
      witnesses = undefined;
    }
  }
  return uses;
}

function goalOf({ field, union }: Use, ofCount: (count: Count) => Quantity | undefined): Goal {
  const arguments_ = bind(union.record.parameters, union.args);
  const operand = (expression: Expression): Quantity | undefined => {
    if (expression.kind === 'valueof') return ofCount(substitute(expression.count, arguments_));
    const value = constantValue(expression);
    return value === undefined ? undefined : constant(value);
  };
  const translate = (condition: Expression, truth: boolean): Goal => {
    if (condition.kind === 'unary' && condition.operator === '!') return translate(condition.operand, !truth);
    if (condition.kind !== 'binary') {
      const value = operand(condition);
      return value ? { all: true, parts: compare(value, '!=', constant(0n), truth) ?? [false] } : false;
    }
    const { operator } = condition;
    if (operator === '&&' || operator === '||') {
      return {
        all: truth === (operator === '&&'),
        parts: [condition.left, condition.right].map((side) => translate(side, truth)),
      };
    }
    const type = sharedType(condition.left, condition.right);
    // A count fits any type that it is compared in, but a negative constant may not.
    const [left, right] = [condition.left, condition.right]
      .map(operand)
      .map((side) => (type && side?.atom === ZERO ? constant(wrapped(side.offset, type)) : side));
    return type && left && right ? { all: true, parts: compare(left, operator, right, truth) ?? [false] } : false;
  };
  return field.requires ? translate(field.requires, true) : true;
}

function holds(goal: Goal, isTrue: (comparison: Comparison) => boolean): boolean {
  if (typeof goal === 'boolean') return goal;
  if ('relation' in goal) return isTrue(goal);
  return goal.all ? goal.parts.every((part) => holds(part, isTrue)) : goal.parts.some((part) => holds(part, isTrue));
}

function comparisonsIn(goal: Goal): Comparison[] {
  return typeof goal === 'boolean' ? [] : 'relation' in goal ? [goal] : goal.parts.flatMap(comparisonsIn);
}

/** Proves the goal here, or else on each of the paths that last met. */
function provable(arithmetic: Arithmetic, goal: Goal, here: Context, splits: number): boolean {
  const { prover, conditions } = arithmetic;
  if (holds(goal, (comparison) => prover.holds(comparison, here))) return true;
  let meeting: BasicBlock = here.block;
  while (meeting.predecessors.length === 1) meeting = meeting.predecessors[0].from;
  const atoms = comparisonsIn(goal).flatMap(({ left, right }) => [left.atom, right.atom]);
  if (splits === 0 || meeting.predecessors.length === 0 || !atoms.every((atom) => prover.precedes(atom, meeting)))
    return false;
  return meeting.predecessors.every((edge) => {
    const there = conditions.at(edge);
    return !there || provable(arithmetic, goal, there, splits - 1);
  });
}

function unproved({ at, field }: Use): Diagnostic {
  return {
    code: 'union/requires',
    at: spanOf(at),
    message: `nothing here proves the condition of the member ${quote(field.name)}`,
    hint: 'test the `tag_t` that the condition speaks of first, with `if` or `switch`',
    related: field.requires && [{ at: spanOf(field.requires), message: 'this is the condition' }],
  };
}
