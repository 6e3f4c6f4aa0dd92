// The comparisons that hold at each point, because every path there has tested them.
import { type Analysis, replay, solve } from '../../flow/dataflow.js';
import { definitionsOf } from '../../flow/definitions.js';
import type { BasicBlock, Cfg, Edge, Guard, Step } from '../../flow/graph.js';
import { IntMap } from '../../flow/int-map.js';
import { asInteger, commonType, promoted } from '../../types/arithmetic.js';
import type { BinaryOperator, Expression, Initialiser } from '../../types/tree.js';
import {
  type Atom,
  constant,
  operandType,
  plus,
  type Quantities,
  type Quantity,
  sharedType,
  ZERO,
} from './quantity.js';

export interface Comparison {
  readonly left: Quantity;
  readonly relation: '<=' | '!=';
  readonly right: Quantity;
}

interface Chain {
  readonly comparison: Comparison;
  readonly rest: Chain | undefined;
  readonly length: number;
}

/** Comparisons, latest first, under each atom that they mention and the atom that it wraps. */
type Known = IntMap<Chain>;

export interface Context {
  readonly known: Known;
  readonly block: BasicBlock;
}

/** Only the latest tests of a quantity are consulted, so that a long chain of them does not slow every proof. */
const MAX_COMPARISONS = 24;

/** The comparisons that mention the atom, or a sum that is made from it. */
export function comparisonsOf(atom: Atom, { known }: Context): Comparison[] {
  const found: Comparison[] = [];
  for (let chain = known.get(atom.id); chain && found.length < MAX_COMPARISONS; chain = chain.rest) {
    found.push(chain.comparison);
  }
  return found;
}

const NEGATED: Partial<Record<BinaryOperator, BinaryOperator>> = {
  '<': '>=',
  '<=': '>',
  '>': '<=',
  '>=': '<',
  '==': '!=',
  '!=': '==',
};

/** What a C comparison with this outcome amounts to. Absent for any other operator. */
export function compare(
  left: Quantity,
  operator: BinaryOperator,
  right: Quantity,
  truth: boolean,
): Comparison[] | undefined {
  const atMost = (small: Quantity, large: Quantity): Comparison => ({ left: small, relation: '<=', right: large });
  switch (truth ? operator : NEGATED[operator]) {
    case '<':
      return [atMost(plus(left, 1n), right)];
    case '<=':
      return [atMost(left, right)];
    case '>':
      return [atMost(plus(right, 1n), left)];
    case '>=':
      return [atMost(right, left)];
    case '==':
      return [atMost(left, right), atMost(right, left)];
    case '!=':
      return [{ left, relation: '!=', right }];
    default:
      return undefined;
  }
}

export class Conditions implements Analysis<Known> {
  readonly entry: Known = IntMap.empty();
  private readonly contexts = new Map<Edge | Initialiser, Context>();
  private readonly atGroups = new Map<Initialiser, Known>();
  private recording = false;

  constructor(
    private readonly cfg: Cfg,
    private readonly quantities: Quantities,
  ) {
    const solution = solve(cfg, this);
    this.recording = true;
    replay(cfg, this, solution);
  }

  /** Absent where control never comes. */
  at(point: Edge | Initialiser): Context | undefined {
    return this.contexts.get(point);
  }

  step(known: Known, step: Step, block: BasicBlock): Known {
    if (step.kind === 'unordered') {
      // An operand that tests something and does not return otherwise says nothing about the operands beside it.
      if (step.phase === 'open') this.atGroups.set(step.group, known);
      return this.atGroups.get(step.group) ?? known;
    }
    if (this.recording && (step.kind === 'evaluate' || step.kind === 'list')) {
      this.contexts.set(step.kind === 'list' ? step.list : step.expression, { known, block });
    }
    return known;
  }

  follow(start: Known, edge: Edge): Known {
    const known = (edge.guard ? this.implied(edge.guard) : []).reduce(assume, start);
    if (this.recording) this.contexts.set(edge, { known, block: edge.from });
    return known;
  }

  join(known: Known, incoming: Known): Known {
    return known.merge(incoming, (first, second) => {
      let [mine, theirs] = [first, second];
      while (mine && theirs && mine !== theirs) {
        if (mine.length >= theirs.length) mine = mine.rest;
        else theirs = theirs.rest;
      }
      return theirs && mine;
    });
  }

  private implied(guard: Guard): Comparison[] {
    const { quantities } = this;
    switch (guard.kind) {
      case 'test': {
        const { test, truth } = guard;
        if (test.kind !== 'binary' || !NEGATED[test.operator]) {
          return asInteger(test.type) ? (compare(quantities.of(test), '!=', constant(0n), truth) ?? []) : [];
        }
        const type = sharedType(test.left, test.right);
        if (!type) return [];
        const [left, right] = [test.left, test.right].map((side) => quantities.converted(quantities.of(side), type));
        return compare(left, test.operator, right, truth) ?? [];
      }
      case 'case': {
        const { statement, label } = guard;
        const written = operandType(statement.test);
        const type = written && asInteger(promoted(written));
        if (!type) return [];
        const value = (expression: Expression): Quantity => quantities.converted(quantities.of(expression), type);
        const tested = value(statement.test);
        if (label?.value) {
          return [
            { left: value(label.value), relation: '<=', right: tested },
            { left: tested, relation: '<=', right: value(label.through ?? label.value) },
          ];
        }
        return statement.cases
          .slice(0, MAX_COMPARISONS)
          .flatMap((other) =>
            other.value && !other.through ? [{ left: tested, relation: '!=' as const, right: value(other.value) }] : [],
          );
      }
      case 'iterate': {
        const { index, count } = guard.comprehension;
        const definition = definitionsOf(this.cfg.fn).madeBy(index);
        const position = definition && quantities.ofDefinition(definition);
        const type = asInteger(count.type) && asInteger(commonType(index.type, count.type));
        if (!position || !type?.unsigned) return [];
        return compare(position, '<', quantities.converted(quantities.of(count), type), true) ?? [];
      }
      case 'goto':
        return [];
    }
  }
}

function assume(start: Known, comparison: Comparison): Known {
  const sides = [comparison.left.atom, comparison.right.atom];
  const atoms = new Set(sides.flatMap((atom) => [atom, atom.wraps?.atom ?? atom]));
  let known = start;
  for (const atom of atoms) {
    if (atom === ZERO) continue;
    const rest = known.get(atom.id);
    known = known.set(atom.id, { comparison, rest, length: (rest?.length ?? 0) + 1 });
  }
  return known;
}
