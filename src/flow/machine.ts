// The state of the initialisation analysis, and the ways in which a step may change it.
import type { Expression, Initialiser, Node } from '../types/tree.js';
import type { Type } from '../types/type.js';
import { type Cell, ESCAPED, piecesOf, type Place, SET, valueOf, withNullness } from './cell.js';
import type { Memory, Owners } from './memory.js';

/** Where an lvalue lies. */
export interface Lvalue {
  readonly place: Place;
  /** The lvalue may be only a `member` of the union at `place`, or some smaller `part` of a union or array. */
  readonly extent: 'all' | 'member' | 'part';
  /** Some operand that is unordered with this one might reach it too. */
  readonly contended: boolean;
  /** Such an operand might change it. */
  readonly unstable: boolean;
}

export interface Value {
  readonly cell: Cell;
  readonly lvalue?: Lvalue;
  /** The pointer that a test of this value tells of. It is null when the value's truth is `nullWhen`. */
  readonly tests?: { readonly place: Place; readonly nullWhen: boolean };
}

/** The values that have been computed and not yet consumed, latest first. */
export interface Stack {
  readonly of: Initialiser;
  readonly value: Value;
  readonly rest: Stack | undefined;
  readonly depth: number;
}

export interface State {
  readonly memory: Memory;
  /** The memory as it was when the outermost group of unordered operands began. */
  readonly before: Memory | undefined;
  readonly stack: Stack | undefined;
}

export interface Fault {
  readonly at: Node;
  readonly gap: Place;
  /** `read` reads the gap itself, `escape` lets a pointer to it out of sight, and `return` leaves an output unset. */
  readonly by: 'read' | 'escape' | 'return';
  /** It would be set in time if operands went from left to right. */
  readonly unordered: boolean;
}

export const PLAIN: Value = { cell: SET };

export class Machine {
  memory: Memory;
  before: Memory | undefined;
  stack: Stack | undefined;

  constructor(
    readonly owners: Owners,
    state: State,
    /** Owners that are declared inside a group, which no other operand can name. */
    private readonly enclosed: ReadonlySet<number>,
    readonly report: (fault: Fault) => void,
  ) {
    ({ memory: this.memory, before: this.before, stack: this.stack } = state);
  }

  get state(): State {
    return { memory: this.memory, before: this.before, stack: this.stack };
  }

  push(of: Initialiser, value: Value): void {
    this.stack = { of, value, rest: this.stack, depth: (this.stack?.depth ?? 0) + 1 };
  }

  /** Operands are taken last first. A jump out of a statement expression may have left others above them. */
  take(operand: Initialiser): Value {
    let entry = this.stack;
    while (entry && entry.of !== operand) entry = entry.rest;
    if (!entry) return PLAIN;
    this.stack = entry.rest;
    return entry.value;
  }

  /** Hands an operand to code that the analysis does not follow. */
  consume(operand: Initialiser): void {
    this.release(this.take(operand).cell, operand);
  }

  release(cell: Cell, at: Node): void {
    for (const { target } of piecesOf(cell)) if (target) this.escape(target, at);
  }

  escape(place: Place, at: Node): void {
    const now = this.owners.gapFrom(this.memory, place);
    const gap = now ?? this.earlier(place, (before) => this.owners.gapFrom(before, place));
    if (gap) this.report({ at, gap, by: 'escape', unordered: !now });
    this.memory = this.owners.escape(this.memory, place);
  }

  load({ place, extent, contended, unstable }: Lvalue, at: Expression): Cell {
    const { owners } = this;
    if (owners.needsValue(at.type)) {
      const now = owners.gapIn(this.memory, place);
      const gap = now ?? (contended ? this.earlier(place, (before) => owners.gapIn(before, place)) : undefined);
      if (gap) this.report({ at, gap, by: gap.owner === place.owner ? 'read' : 'escape', unordered: !now });
      if (now) this.memory = owners.assumeSet(this.memory, place);
    }
    if (extent !== 'all') return SET;
    const cell = valueOf(owners.read(this.memory, place));
    if (!contended || !this.before) return cell;
    if (cell.parts) {
      this.release(cell, at);
      return SET;
    }
    const settled = !unstable && owners.read(this.before, place).nullness === cell.nullness;
    return settled ? cell : withNullness(cell, 'unknown');
  }

  store(lvalue: Lvalue | undefined, value: Cell, at: Node): void {
    if (!lvalue) return this.release(value, at);
    const { place, extent, contended } = lvalue;
    const old = this.owners.read(this.memory, place);
    const escaped = piecesOf(old).some((piece) => piece.escaped);
    // An operand that is unordered with the store may see the old pointer or the new one, so neither can be followed.
    const racing = contended && this.before !== undefined;
    if (racing) this.release(old, at);
    if (escaped || racing || extent !== 'all') this.release(value, at);
    if (extent === 'part') return;
    // Releasing the value lets this place escape too, if the value leads to it.
    const hidden = escaped || piecesOf(this.owners.read(this.memory, place)).some((piece) => piece.escaped);
    this.memory = this.owners.write(this.memory, place, hidden ? ESCAPED : racing || extent !== 'all' ? SET : value);
  }

  /** Records that a callee has filled the place, and may have kept its address. */
  fill(place: Place, at: Node, keeps: boolean): void {
    this.store({ place, extent: 'all', contended: true, unstable: true }, SET, at);
    if (keeps) this.memory = this.owners.escape(this.memory, place);
  }

  /** The address of a part of a union or array. It cannot be followed, so the whole place counts as escaped. */
  expose(place: Place, part: Type, at: Node): void {
    if (this.owners.needsValue(part)) return this.escape(place, at);
    const cell = this.owners.read(this.memory, place);
    this.memory = this.owners.write(this.memory, place, cell.initialised ? ESCAPED : { ...cell, escaped: true });
  }

  private earlier(place: Place, find: (before: Memory) => Place | undefined): Place | undefined {
    const gap = this.before && !this.enclosed.has(place.owner) ? find(this.before) : undefined;
    return gap && !this.enclosed.has(gap.owner) ? gap : undefined;
  }
}

export function joinStates(owners: Owners, known: State, incoming: State): State {
  let [mine, theirs] = [known.stack, incoming.stack];
  while (mine && mine.depth > (theirs?.depth ?? 0)) mine = mine.rest;
  while (theirs && theirs.depth > (mine?.depth ?? 0)) theirs = theirs.rest;
  let stack = mine;
  const pairs: (readonly [Stack, Stack])[] = [];
  for (; mine && theirs && mine !== theirs; mine = mine.rest, theirs = theirs.rest) pairs.push([mine, theirs]);

  const cells = pairs.map(([a, b]) => [a.value.cell, b.value.cell] as const);
  const joined = owners.join(known.memory, incoming.memory, cells);
  const values = pairs.map(([a, b], position) => joinValues(a.value, b.value, joined.values[position]));
  if (values.some((value, position) => value !== pairs[position][0].value)) {
    stack = values.reduceRight((rest, value, position) => ({ ...pairs[position][0], value, rest }), mine);
  }
  const before = known.before && incoming.before && owners.join(known.before, incoming.before, []).memory;
  const same = joined.memory === known.memory && before === known.before && stack === known.stack;
  return same ? known : { memory: joined.memory, before, stack };
}

/** Two passes over a loop may disagree on where an operand lay. The later one knows less, but never something else. */
function joinValues(known: Value, incoming: Value, cell: Cell): Value {
  const lvalue = incoming.lvalue && known.lvalue;
  const tests = incoming.tests && known.tests;
  return cell === known.cell && lvalue === known.lvalue && tests === known.tests ? known : { cell, lvalue, tests };
}
