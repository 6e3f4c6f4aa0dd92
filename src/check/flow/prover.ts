// Proves `a <= b + c` by searching back from the goal, through tests that have been passed, sums that cannot wrap,
// and induction over loops. The search has a fixed allowance: when that runs out, the check stays in the program.
import type { BasicBlock, Cfg } from '../../flow/graph.js';
import { type Comparison, comparisonsOf, type Conditions, type Context } from './conditions.js';
import { type Atom, constant, plus, type Quantity, rangeOf, ZERO } from './quantity.js';

const ALLOWANCE = 160;
const MAX_DIFFERENCES = 6;

type Side = 'upper' | 'lower';

export class Prover {
  /** A block is numbered after all that dominate it. */
  private readonly visitOrder = new Map<BasicBlock, number>();
  /** Goals that are being proved by induction, and so may be assumed of earlier turns of the loop. */
  private readonly hypotheses: { readonly atom: Atom; readonly side: Side; readonly bound: Quantity }[] = [];
  /** What the search is in the middle of, so that it does not go round in circles. */
  private goalsOpen = new Set<string>();
  private readonly conditionsOpen = new Set<string>();
  private fuel = 0;

  constructor(
    cfg: Cfg,
    private readonly conditions: Conditions,
  ) {
    const reached = new Set([cfg.blocks[0]]);
    for (const block of reached) {
      this.visitOrder.set(block, this.visitOrder.size);
      for (const { to } of block.successors) reached.add(to);
    }
  }

  holds({ left, relation, right }: Comparison, context: Context): boolean {
    if (relation === '<=') return this.atMost(left, right, context);
    const isTested = [left, right].some(({ atom }) =>
      comparisonsOf(atom, context).some((known) => known.relation === '!=' && sameDifference(known, left, right)),
    );
    return isTested || this.atMost(plus(left, 1n), right, context) || this.atMost(plus(right, 1n), left, context);
  }

  atMost(small: Quantity, large: Quantity, context: Context): boolean {
    this.fuel = ALLOWANCE;
    return this.search(small, large, context);
  }

  /** Whether the atom keeps its value from before `block`, given that both dominate the place in question. */
  precedes(atom: Atom, block: BasicBlock): boolean {
    if (!atom.block) return true;
    return (this.visitOrder.get(atom.block) ?? Infinity) < (this.visitOrder.get(block) ?? -1);
  }

  private search(small: Quantity, large: Quantity, context: Context): boolean {
    if (small.atom === large.atom) return small.offset <= large.offset;
    if (rangeOf(small).max <= rangeOf(large).min) return true;
    if (rangeOf(small).min > rangeOf(large).max || this.fuel-- <= 0) return false;
    return this.unlessOpen(this.goalsOpen, `${small.atom.id} ${large.atom.id} ${context.block.index}`, () => {
      for (const bound of this.bounds(small.atom, 'upper', context)) {
        if (this.search(plus(bound, small.offset), large, context)) return true;
      }
      for (const bound of this.bounds(large.atom, 'lower', context)) {
        if (this.search(small, plus(bound, large.offset), context)) return true;
      }
      return this.byCases(small, large, 'upper') || this.byCases(small, large, 'lower');
    });
  }

  private unlessOpen(open: Set<string>, key: string, prove: () => boolean): boolean {
    if (open.has(key)) return false;
    open.add(key);
    const proved = prove();
    open.delete(key);
    return proved;
  }

  /** Quantities that the atom is at most, or at least. The cheap ones come first. */
  private *bounds(atom: Atom, side: Side, context: Context): Generator<Quantity> {
    if (atom === ZERO || this.fuel <= 0) return;
    // Read the other way round, a hypothesis would speak of a turn that may not have happened.
    for (const assumed of [...this.hypotheses]) if (assumed.atom === atom && assumed.side === side) yield assumed.bound;
    const comparisons = comparisonsOf(atom, context);
    for (const { left, relation, right } of comparisons) {
      if (relation === '!=') continue;
      const [mine, other] = side === 'upper' ? [left, right] : [right, left];
      const offset = this.distance(mine, atom, context);
      if (offset !== undefined) yield plus(other, -offset);
    }
    if (atom.wraps && this.fits(atom, context)) yield atom.wraps;
    for (const { atom: sum } of comparisons.flatMap(({ left, right }) => [left, right])) {
      if (sum.wraps?.atom !== atom || !this.fits(sum, context)) continue;
      yield constant((side === 'upper' ? sum.max : sum.min) - sum.wraps.offset);
    }
    if (atom.remainder && this.search(constant(1n), atom.remainder.divisor, context)) {
      if (side === 'upper') yield plus(atom.remainder.divisor, -1n);
      else if (this.search(constant(0n), atom.remainder.dividend, context)) yield constant(0n);
    }
    const differences = comparisons.filter(
      ({ left, relation, right }) => relation === '!=' && (left.atom === atom || right.atom === atom),
    );
    for (const { left, right } of differences.slice(0, MAX_DIFFERENCES)) {
      if (this.fuel-- <= 0) return;
      // If it is known to differ from a value that it cannot pass, it stops one short.
      const limit = left.atom === atom ? plus(right, -left.offset) : plus(left, -right.offset);
      const self = { atom, offset: 0n };
      const [small, large] = side === 'upper' ? [self, limit] : [limit, self];
      const key = `${atom.id} ${side} ${limit.atom.id} ${limit.offset} ${this.hypotheses.length}`;
      const stopsShort = this.unlessOpen(this.conditionsOpen, key, () =>
        this.afresh(() => this.search(small, large, context)),
      );
      if (stopsShort) yield plus(limit, side === 'upper' ? -1n : 1n);
    }
  }

  /** Lets a side condition ask about a pair of atoms that the main search is also asking about. */
  private afresh(prove: () => boolean): boolean {
    const { goalsOpen } = this;
    this.goalsOpen = new Set();
    const proved = prove();
    this.goalsOpen = goalsOpen;
    return proved;
  }

  /** The constant by which the quantity exceeds the atom, if there is one. */
  private distance(quantity: Quantity, atom: Atom, context: Context): bigint | undefined {
    if (quantity.atom === atom) return quantity.offset;
    const { wraps } = quantity.atom;
    return wraps?.atom === atom && this.fits(quantity.atom, context) ? quantity.offset + wraps.offset : undefined;
  }

  /** Whether a sum or conversion gives its exact result. */
  private fits(atom: Atom, context: Context): boolean {
    const exact = atom.wraps;
    if (!exact || this.fuel <= 0) return false;
    const { min, max } = rangeOf(exact);
    // A negative number becomes a large unsigned one, so `(unsigned)i < n` tests both ends.
    const wrapsHigh = atom.min === 0n && atom.max > 1n && max <= atom.max && min + atom.max >= 0n;
    return this.unlessOpen(this.conditionsOpen, `${atom.id} fits ${this.hypotheses.length}`, () =>
      this.afresh(
        () =>
          (this.search(constant(atom.min), exact, context) && this.search(exact, constant(atom.max), context)) ||
          (wrapsHigh && this.search({ atom, offset: 0n }, constant(min + atom.max), context)),
      ),
    );
  }

  /** Proves the goal of each value that one side may have been given, where it was given it. */
  private byCases(small: Quantity, large: Quantity, side: Side): boolean {
    const [{ atom, offset }, other] = side === 'upper' ? [small, large] : [large, small];
    const { choices, block } = atom;
    if (!choices || !block || this.fuel <= 0 || !this.precedes(other.atom, block)) return false;
    return this.unlessOpen(this.conditionsOpen, `${atom.id} ${side} cases`, () => {
      this.hypotheses.push({ atom, side, bound: plus(other, -offset) });
      const proved = this.afresh(() =>
        choices().every(({ quantity, by }) => {
          if (this.fuel-- <= 0) return false;
          const context = this.conditions.at(by);
          if (!context) return true;
          const value = plus(quantity, offset);
          return side === 'upper' ? this.search(value, large, context) : this.search(small, value, context);
        }),
      );
      this.hypotheses.pop();
      return proved;
    });
  }
}

function sameDifference(known: Comparison, a: Quantity, b: Quantity): boolean {
  const matches = (left: Quantity, right: Quantity): boolean =>
    known.left.atom === left.atom &&
    known.right.atom === right.atom &&
    known.left.offset - known.right.offset === left.offset - right.offset;
  return matches(a, b) || matches(b, a);
}
