// What is known at one point of one path. Every part is immutable, so a fork is a shallow copy.
import { IntMap } from '../../flow/int-map.js';
import type { Expression, Initialiser } from '../../types/tree.js';
import type { Atom, Cell, Moment, Note, Value } from './values.js';

/** A location with no `Death` is live. Whether it is initialised is recorded by its cells. */
export type Death =
  | { readonly kind: 'freed'; readonly notes: readonly Note[]; readonly when: Moment }
  /** Given to `realloc`. It is still live if `by` turns out to be null. */
  | { readonly kind: 'moved'; readonly notes: readonly Note[]; readonly when: Moment; readonly by: Atom }
  | { readonly kind: 'ended'; readonly notes: readonly Note[]; readonly when: Moment };

/** What tests and accesses have shown about an atom. */
export interface Fact {
  readonly low: number;
  readonly high: number;
  readonly excluded: readonly number[];
  /** The test that last narrowed it. */
  readonly test?: { readonly expression: Expression; readonly when: Moment };
  /** The first access through it, whether it might have been null then, and whether no branch came before. */
  readonly use?: { readonly notes: () => readonly Note[]; readonly unchecked: boolean; readonly atEntry: boolean };
}

/** A value stored where other code can reach it. */
export interface SharedCell {
  readonly atom: Atom;
  readonly offset: number;
  readonly value: Value;
  /** The lvalue, if this function made the store. */
  readonly target: Expression | undefined;
  readonly calls: number;
}

/** The shared memory of one access class. `version` changes with every store that may reach other cells. */
export interface SharedClass {
  readonly version: number;
  readonly cells: readonly SharedCell[];
}

export interface Operand {
  readonly of: Initialiser;
  readonly value: Value;
  readonly below: Operand | undefined;
}

export interface Branch {
  readonly test: Expression;
  readonly outcome: string;
  readonly forks: number;
  readonly previous: Branch | undefined;
}

export class Path {
  registers = IntMap.empty<Value>();
  /** The current location of each automatic variable that is not a register. */
  homes = IntMap.empty<Atom>();
  /** The contents of the locations that only this function can reach. */
  objects = IntMap.empty<readonly Cell[]>();
  shared = IntMap.empty<SharedClass>();
  /** Changes when a call may have written any shared memory. */
  epoch = 0;
  deaths = IntMap.empty<Death>();
  /** Allocations that nobody else has been given. */
  owned: readonly Atom[] = [];
  /** A pointer has been overwritten or dropped since `owned` was last checked for leaks. */
  dropped = false;
  facts = IntMap.empty<Fact>();
  /** For each source of uncertainty, the atom through which it was last tested. */
  tested = IntMap.empty<Atom>();
  operands: Operand | undefined = undefined;
  lastTest: { readonly test: Expression; readonly truth: boolean; readonly value: Value } | undefined = undefined;
  branches: Branch | undefined = undefined;
  forks = 0;
  doubts = 0;
  calls = 0;
  /** Since the last fork, a call was made that may be an error handler that never returns. */
  mayHaveExited = false;
  /** How many turns each loop has made, by the index of its head, and the latest such count. */
  turns = IntMap.empty<number>();
  turn = 0;
  /** Control cannot go on from here. */
  over = false;

  get now(): Moment {
    return { forks: this.forks, doubts: this.doubts };
  }

  fork(): Path {
    const copy = new Path();
    copy.registers = this.registers;
    copy.homes = this.homes;
    copy.objects = this.objects;
    copy.shared = this.shared;
    copy.epoch = this.epoch;
    copy.deaths = this.deaths;
    copy.owned = this.owned;
    copy.dropped = this.dropped;
    copy.facts = this.facts;
    copy.tested = this.tested;
    copy.operands = this.operands;
    copy.lastTest = this.lastTest;
    copy.branches = this.branches;
    copy.forks = this.forks;
    copy.doubts = this.doubts;
    copy.calls = this.calls;
    copy.mayHaveExited = this.mayHaveExited;
    copy.turns = this.turns;
    copy.turn = this.turn;
    return copy;
  }

  push(of: Initialiser, value: Value): void {
    this.operands = { of, value, below: this.operands };
  }

  /** Operands come off in reverse order. Nothing is found for one that was not evaluated. */
  pop(of: Initialiser): Value | undefined {
    const top = this.operands;
    if (top?.of !== of) return undefined;
    this.operands = top.below;
    return top.value;
  }
}
