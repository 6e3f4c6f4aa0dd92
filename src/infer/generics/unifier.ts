// Unification that never fails on an unknown: one that is asked to be two types becomes opaque instead.
import type { Span } from '../../source/token.js';
import {
  classOf,
  fits,
  forEachUnknown,
  has,
  hiddenIn,
  mark,
  opaque,
  partsAgree,
  sameHead,
  Trait,
  type Pointer,
  type Shape,
  type Term,
  type Unknown,
} from './term.js';

export interface Evidence {
  readonly pointee: Shape;
  readonly at: Span;
}

/** Two types behind one `void *`. */
export interface Clash {
  readonly subject: Unknown;
  /** Where they meet. */
  readonly at: Span;
  readonly first: Evidence;
  readonly second: Evidence;
}

function pool<Item>(kept: Item[], added: Item[]): Item[] {
  if (added.length === 0) return kept;
  const [long, short] = kept.length < added.length ? [added, kept] : [kept, added];
  for (const each of short) long.push(each);
  return long;
}

export class Unifier {
  /** Grows whenever an unknown gains or loses a value. */
  progress = 0;
  readonly clashes: Clash[] = [];
  /** Spellings that must stay `void *`, so that the program has to be solved again. */
  readonly blamed = new Map<string, Clash | undefined>();
  /** Existential structs whose hidden type met another type. */
  readonly exposed = new Set<number>();

  /** Makes the terms one type, as far as their shapes allow. */
  unify(a: Term, b: Term, at: Span, isParameter = false): void {
    if (a.kind === 'unknown' && b.kind === 'unknown') return this.join(classOf(a), classOf(b), at);
    if (a.kind === 'unknown') return this.require(classOf(a), b as Shape, at);
    if (b.kind === 'unknown') return this.require(classOf(b), a, at);
    if (a === b) return;
    if (!sameHead(a, b)) return this.mismatch(a, b);
    if (a.kind === 'pointer' && b.kind === 'pointer') {
      this.copyConst(a, b, isParameter);
      this.copyConst(b, a, isParameter);
    }
    partsAgree(a, b, (first, second) => {
      this.unify(first, second, at, a.kind === 'function' && first !== a.result);
      return true;
    });
  }

  /** A callback that takes a `const` pointer accepts any other too, so it says nothing of the data. */
  private copyConst(from: Pointer, to: Pointer, isParameter: boolean): void {
    if (to.toConst || (from.toConst && isParameter)) return;
    if (from.toConst) mark(to.to, Trait.constant);
    else if (from.to.kind !== 'unknown') mark(to.to, Trait.mutable);
  }

  mismatch(a: Term, b: Term): void {
    for (const hidden of [hiddenIn(a), hiddenIn(b)]) if (hidden !== undefined) this.exposed.add(hidden);
  }

  private require(subject: Unknown, shape: Shape, at: Span, evidence = at): void {
    if (shape === opaque) this.makeOpaque(subject);
    else if (subject.value === opaque) this.mismatch(opaque, shape);
    else if (!subject.value) this.bind(subject, shape, at);
    else if (fits(subject.value, shape)) this.unify(subject.value, shape, at);
    else this.clash(subject, { pointee: shape, at: evidence }, at);
  }

  private join(a: Unknown, b: Unknown, at: Span): void {
    if (a === b) return;
    const [first, second] = [a.value, b.value];
    const evidence = b.evidence ?? at;
    if (first === opaque || second === opaque) {
      const inherited = (first === opaque ? a : b).traits & (Trait.mixed | Trait.bytes);
      return this.makeOpaque(first === opaque ? b : a, inherited);
    }
    b.link = a;
    a.spellings = pool(a.spellings, b.spellings);
    a.blame = pool(a.blame, b.blame);

    a.originals = pool(a.originals, b.originals);
    a.traits |= b.traits;
    if (!first && !second) return;
    if (first && second) this.require(a, second, at, evidence);
    else {
      a.value = undefined;
      this.bind(a, (first ?? second)!, first ? (a.evidence ?? at) : evidence);
    }
    if (has(a, Trait.pinned)) this.pin(a);
  }

  bind(subject: Unknown, shape: Shape, at: Span): void {
    let recursive = false;
    forEachUnknown(shape, (found) => !(recursive ||= found === subject));
    if (recursive) return this.makeOpaque(subject);
    subject.value = shape;
    subject.evidence = at;
    this.progress++;
    if (has(subject, Trait.pinned)) this.pin(subject);
  }

  pin(term: Term): void {
    forEachUnknown(term, (found) => {
      if (found.blame.length === 0) found.blame = [...found.spellings];
      found.traits |= Trait.pinned;
    });
  }

  clash(subject: Unknown, second: Evidence, at: Span): void {
    const clash = { subject, at, first: { pointee: subject.value!, at: subject.evidence ?? second.at }, second };
    this.mismatch(subject, second.pointee);
    this.clashes.push(clash);
    this.makeOpaque(subject, Trait.mixed, clash);
  }

  makeOpaque(term: Term, traits = 0, cause?: Clash): void {
    if (term.kind !== 'unknown') return;
    const subject = classOf(term);
    if (subject.value === opaque) return;
    subject.value = opaque;
    subject.traits |= traits;
    this.progress++;
    for (const spelling of subject.blame) if (!this.blamed.has(spelling)) this.blamed.set(spelling, cause);
  }
}
