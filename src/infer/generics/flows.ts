// Solves the flows of whole pointers. Unlike the types under a pointer, these have a direction: anything may flow
// into a `void *`, so an opaque one spoils what it flows to, and never what flows to it.
import type { Span } from '../../source/token.js';
import {
  classOf,
  differInSign,
  fits,
  forEachUnknown,
  has,
  isByteTerm,
  mark,
  opaque,
  plainChar,
  Trait,
  unsolved,
  valueOf,
  type Pointer,
  type Shape,
  type Term,
} from './term.js';
import type { Unifier } from './unifier.js';

export interface Flow {
  readonly from: Pointer;
  readonly to: Pointer;
  readonly at: Span;
}

export type FirstMember = (record: Shape) => Term | undefined;

/** The part of `from` that a pointer to `to` would point at: all of it, or a first member. */
export function overlaid(from: Shape, to: Shape, firstMember: FirstMember): Term | undefined {
  for (let part: Term | undefined = from; part && part.kind !== 'unknown'; part = firstMember(part)) {
    if (fits(part, to)) return part;
    if (to.kind !== 'record') break;
  }
  return undefined;
}

/** A callback's casts are loose about `const` and signedness. The data that it is used with is exact. */
function adoptSpelling(target: Term, given: Shape): void {
  let ground = true;
  forEachUnknown(given, () => (ground = false));
  if (target.kind !== 'unknown' || !ground || !has(target, Trait.element)) return;
  const presumed = classOf(target).originals.filter((original) => has(original, Trait.presumed));
  for (const each of presumed.length > 0 ? [target, ...presumed] : []) classOf(each).value = given;
}

export class FlowSolver {
  constructor(
    private readonly unifier: Unifier,
    readonly firstMember: FirstMember,
  ) {}

  /** `allocated` are the pointees of new blocks, which no flow need mention. */
  solve(flows: readonly Flow[], allocated: readonly Term[]): void {
    const { unifier } = this;
    const pointees = [...allocated, ...flows.flatMap(({ from, to }) => [from.to, to.to])];
    let before: number;
    do {
      this.settle(flows);
      before = unifier.progress;
      for (const flow of flows) if (flow.to.to.kind !== 'unknown') this.backward(flow);
      if (unifier.progress === before) for (const flow of flows) this.backward(flow);
      if (unifier.progress === before) for (const flow of flows) this.joinEnds(flow, false);
      if (unifier.progress === before) for (const flow of flows) this.noteLeak(flow);
      if (unifier.progress === before) for (const pointee of pointees) this.close(pointee);
    } while (unifier.progress !== before);
    for (const flow of flows) this.joinEnds(flow, true);
  }

  /** Gives up on an unknown that can be neither a variable nor a type. */
  private close(term: Term): void {
    const raw = has(term, Trait.leaks) && !has(term, Trait.structural);
    // Another function may yet tell what a global's bytes are.
    const untyped = has(term, Trait.bytes) && !has(term, Trait.pinned);
    if (unsolved(term) ? raw || untyped : raw && has(term, Trait.presumed | Trait.pinned))
      this.unifier.makeOpaque(term);
  }

  private settle(flows: readonly Flow[]): void {
    const order = [...flows];
    for (let before = -1; before !== this.unifier.progress; order.reverse()) {
      before = this.unifier.progress;
      for (const flow of order) this.forward(flow);
    }
  }

  private forward({ from: { to: source }, to: { to: target }, at }: Flow): void {
    const { unifier } = this;
    const [given, wanted] = [valueOf(source), valueOf(target)];
    if (!given || wanted === opaque) return;
    if (given === opaque) {
      unifier.mismatch(given, target);
      return unifier.makeOpaque(
        target,
        source.kind === 'unknown' ? classOf(source).traits & (Trait.mixed | Trait.bytes) : 0,
      );
    }
    const evidence = (source.kind === 'unknown' && classOf(source).evidence) || at;
    if (!wanted) return unifier.bind(unsolved(target)!, given, evidence);
    if (differInSign(given, wanted)) return adoptSpelling(target, given);
    const part = overlaid(given, wanted, this.firstMember);
    if (part) {
      unifier.unify(part, wanted, at);
      if (part === given && given.kind === 'pointer') adoptSpelling(target, given);
    } else if (target.kind === 'unknown' && !has(source, Trait.presumed)) {
      unifier.clash(classOf(target), { pointee: given, at: evidence }, at);
    } else if (source.kind === 'unknown') {
      unifier.clash(
        classOf(source),
        {
          pointee: wanted,
          at: (target.kind === 'unknown' && classOf(target).evidence) || at,
        },
        at,
      );
    }
  }

  private backward({ from, to, at }: Flow): void {
    const [source, wanted] = [unsolved(from.to), valueOf(to.to)];
    if (!source || !wanted || wanted === opaque) return;
    // Code that hashes or compares a string often reads it as `unsigned char`.
    const isText = isByteTerm(wanted) && to.to.kind !== 'unknown';
    this.unifier.bind(source, isText ? plainChar : wanted, (to.to.kind === 'unknown' && classOf(to.to).evidence) || at);
    mark(source, Trait.presumed);
  }

  private noteLeak({ from, to }: Flow): void {
    if (valueOf(to.to) === opaque) mark(from.to, has(to.to, Trait.bytes) ? Trait.bytes : Trait.leaks);
  }

  /** Ends that have values are joined only once nothing can spoil them. */
  private joinEnds({ from, to, at }: Flow, solved: boolean): void {
    const [given, wanted] = [valueOf(from.to), valueOf(to.to)];
    if (from.toConst && !to.toConst) mark(to.to, Trait.constant);
    // A function that exists to cast `const` away must go on doing so, and keep the bounds.
    const launders = from.toConst && !to.toConst && has(from.to, Trait.readOnly) && !has(from.to, Trait.structural);
    if (solved && launders && !given) mark(from.to, Trait.pointee);
    if (!from.toConst && !to.toConst && to.to.kind !== 'unknown' && wanted !== opaque) mark(from.to, Trait.mutable);
    if (from.to.kind !== 'unknown' || to.to.kind !== 'unknown' || given === opaque || wanted === opaque) return;
    if (given && wanted ? solved && fits(given, wanted) : !given && !wanted) this.unifier.unify(from.to, to.to, at);
  }
}
