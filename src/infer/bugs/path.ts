// What is known at one point of one path. All but the operands is immutable, so a fork is a shallow copy.
import { IntMap } from '../../flow/int-map.js';
import type * as ir from '../../ir/instructions.js';
import type { Atom, Cell, Moment, Note, Use, Value } from './values.js';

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
  readonly test: Branch | undefined;
  /** Whether it might have been null at the first access through it. `at-entry` says that no branch came before. */
  readonly use: 'checked' | 'unchecked' | 'at-entry' | undefined;
}

/** A value stored where other code can reach it. */
export interface SharedCell {
  readonly atom: Atom;
  readonly offset: number;
  readonly value: Value;
  /** The assignment or call, if this function made the store. */
  readonly target: Use | undefined;
  readonly calls: number;
}

/** The shared memory of one access class. `version` changes with every store that may reach other cells. */
export interface SharedClass {
  readonly version: number;
  readonly cells: readonly SharedCell[];
}

export interface Branch {
  readonly test: ir.Value;
  /** Absent when a `switch` matches no case. */
  readonly outcome: boolean | number | undefined;
  readonly forks: number;
  readonly joins: number;
  /** The function has code for this outcome alone: a call, or anything at all if the other outcome has none. */
  isHandled: boolean;
  readonly previous: Branch | undefined;
}

export const EMPTY = IntMap.empty<never>();

export class Path {
  registers: IntMap<Value> = EMPTY;
  /** The current location of each automatic variable that is not a register. */
  homes: IntMap<Atom> = EMPTY;
  /** The contents of the locations that only this function can reach. */
  objects: IntMap<readonly Cell[]> = EMPTY;
  shared: IntMap<SharedClass> = EMPTY;
  /** Changes when a call may have written any shared memory. */
  epoch = 0;
  deaths: IntMap<Death> = EMPTY;
  /** Allocations that nobody else has been given. */
  owned: readonly Atom[] = [];
  /** A hash of the calls at which it has freed something. */
  freed = 0;
  /** A pointer has been overwritten or dropped since `owned` was last checked for leaks. */
  dropped = false;
  facts: IntMap<Fact> = EMPTY;
  /** For each source of uncertainty, the atom through which it was last tested. */
  tested: IntMap<Atom> = EMPTY;
  /** The values that await their users, and the instructions that made them. */
  operands: Value[] = [];
  private makers: ir.Value[] = [];
  lastTest: ir.Value | undefined = undefined;
  lastTruth = false;
  branches: Branch | undefined = undefined;
  forks = 0;
  doubts = 0;
  calls = 0;
  /** How many times it has met other paths. */
  joins = 0;
  /** Since the last fork, a call was made that may be an error handler that never returns. */
  mayHaveExited = false;
  /** How many turns each loop has made, by the index of its head, and the latest such count. */
  turns: IntMap<number> = EMPTY;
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
    copy.freed = this.freed;
    copy.dropped = this.dropped;
    copy.facts = this.facts;
    copy.tested = this.tested;
    copy.operands = this.operands.slice();
    copy.makers = this.makers.slice();
    copy.lastTest = this.lastTest;
    copy.lastTruth = this.lastTruth;
    copy.joins = this.joins;
    copy.branches = this.branches;
    copy.forks = this.forks;
    copy.doubts = this.doubts;
    copy.calls = this.calls;
    copy.mayHaveExited = this.mayHaveExited;
    copy.turns = this.turns;
    copy.turn = this.turn;
    return copy;
  }

  push(maker: ir.Value, value: Value): void {
    this.makers.push(maker);
    this.operands.push(value);
  }

  /** Nothing is found for an operand that was not evaluated. */
  pop(maker: ir.Value): Value | undefined {
    const { makers, operands } = this;
    if (makers[makers.length - 1] === maker) {
      makers.pop();
      return operands.pop();
    }
    const index = makers.lastIndexOf(maker);
    if (index < 0) return undefined;
    makers.splice(index, 1);
    return operands.splice(index, 1)[0];
  }
}
