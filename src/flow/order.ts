// A graph lists operands from left to right, but C may take them in any order. This finds where that matters.
import { withoutConversions } from '../types/query.js';
import type { AssignExpression, Expression, NameExpression, Variable } from '../types/tree.js';
import type { Cfg, Step } from './graph.js';

export interface Order {
  /** Steps inside a group of unordered operands. */
  readonly unordered: ReadonlySet<Step>;
  /** Mentions of a variable that one operand assigns while another operand, unordered with it, also mentions it. */
  readonly raced: ReadonlySet<Expression>;
  /** Mentions of a variable that another operand, unordered with this one, also mentions. */
  readonly shared: ReadonlySet<Expression>;
  /** Steps of those groups in which some operand makes a call or stores through a pointer. */
  readonly busy: ReadonlySet<Step>;
  /** The inner stores of `p->a = p->b = x`, which are unordered only with operands that read no memory. */
  readonly chained: ReadonlySet<Expression>;
}

/** The positions at which an open group, and its current operand, began. */
interface Group {
  readonly start: number;
  operandStart: number;
}

interface Mentions {
  readonly names: NameExpression[];
  last: number;
  written: boolean;
  shared: boolean;
}

const orders = new WeakMap<Cfg, Order>();

export function orderOf(cfg: Cfg): Order {
  let order = orders.get(cfg);
  if (!order) orders.set(cfg, (order = findOrder(cfg)));
  return order;
}

function findOrder(cfg: Cfg): Order {
  const [unordered, busy] = [new Set<Step>(), new Set<Step>()];
  const [raced, shared, chained] = [new Set<Expression>(), new Set<Expression>(), new Set<Expression>()];
  const groups: Group[] = [];
  const mentions = new Map<Variable, Mentions>();
  let steps: Step[] = [];

  function mention(name: NameExpression, written: boolean): void {
    const seen = mentions.get(name.variable) ?? { names: [], last: -1, written: false, shared: false };
    // If any two mentions are unordered, then two consecutive ones are.
    seen.shared ||= inEarlierOperand(groups, seen.last);
    seen.written ||= written;
    seen.last = steps.length;
    seen.names.push(name);
    mentions.set(name.variable, seen);
  }

  function finish(): void {
    for (const seen of mentions.values()) {
      for (const name of seen.shared ? seen.names : []) {
        shared.add(name);
        if (seen.written) raced.add(name);
      }
    }
    const isBusy = steps.some(changesMemory);
    for (const step of steps) {
      unordered.add(step);
      if (isBusy) busy.add(step);
    }
    mentions.clear();
    steps = [];
  }

  // The blocks of one expression are consecutive, so the groups nest in this order too.
  for (const block of cfg.blocks) {
    for (const step of block.steps) {
      if (step.kind === 'unordered') {
        const { group } = step;
        const inner =
          group.kind === 'assign' && (step.depth === 0 || chained.has(group)) ? innerStore(group) : undefined;
        if (inner) chained.add(inner);
        if (step.phase === 'open') groups.push({ start: steps.length, operandStart: steps.length });
        else if (step.phase === 'next') groups[groups.length - 1].operandStart = steps.length;
        else groups.pop();
        if (groups.length === 0) finish();
      } else if (groups.length > 0) {
        if (step.kind === 'evaluate' && step.expression.kind === 'name') {
          // The store of `x = f(x)` or `x += x` comes after both operands, so only a nested one can race.
          mention(step.expression, false);
        }
        const target = step.kind === 'evaluate' ? rootOfStore(step.expression) : undefined;
        if (target?.kind === 'name') mention(target, true);
        if (step.kind === 'asm') {
          for (const output of step.statement.outputs.map(rootOf)) if (output.kind === 'name') mention(output, true);
        }
        steps.push(step);
      }
    }
  }
  return { unordered, raced, shared, busy, chained };
}

function innerStore({ operator, target, value }: AssignExpression): Expression | undefined {
  const [root, inner] = [rootOf(target), withoutConversions(value)];
  const pointer = root.kind === 'dereference' ? root.operand : undefined;
  const readsNoMemory = !operator && pointer?.kind === 'name' && !pointer.variable.addressTaken;
  return readsNoMemory && inner.kind === 'assign' && inner.target.kind !== 'name' ? inner : undefined;
}

function inEarlierOperand(groups: readonly Group[], position: number): boolean {
  let [low, high] = [0, groups.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (groups[middle].start <= position) low = middle + 1;
    else high = middle;
  }
  return low > 0 && position < groups[low - 1].operandStart;
}

/** The lvalue that is left when members are stripped off. */
export function rootOf(place: Expression): Expression {
  if (place.kind === 'member') return rootOf(place.object);
  return place.kind === 'selection' ? rootOf(place.chosen) : place;
}

function rootOfStore(expression: Expression): Expression | undefined {
  if (expression.kind === 'assign') return rootOf(expression.target);
  return expression.kind === 'increment' ? rootOf(expression.operand) : undefined;
}

function changesMemory(step: Step): boolean {
  if (step.kind !== 'evaluate') return step.kind === 'asm';
  const target = rootOfStore(step.expression);
  if (target) return target.kind !== 'name' || target.variable.addressTaken;
  return step.expression.kind === 'call' || step.expression.kind === 'spawn';
}
