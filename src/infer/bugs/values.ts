// The values of the symbolic execution. An atom is one unknown number or address. An address names a location, so every
// pointer with the same atom must alias, and they all share that location's state.
import type * as ir from '../../ir/instructions.js';
import { isLocal } from '../../ir/query.js';
import type { Token } from '../../source/token.js';
import type { Expression, Node, Variable } from '../../types/tree.js';
import type { Frame } from './frame.js';
import type { Path } from './path.js';

/** One step of the path to a bug. */
export interface Note {
  readonly at: Node | Token;
  readonly message: string;
}

export function note(at: Node | Token, message: string): Note {
  return { at, message };
}

/** Where a pointer is followed: by a load or store, or by the callee that it is passed to. */
export interface Use {
  readonly at: Expression;
  readonly pointer: ir.Value | undefined;
  readonly call?: ir.Call;
  readonly within?: Use;
  /** How to show it, when it is more than a plain use. */
  readonly notes?: readonly Note[];
}

/** Stores of different classes are taken not to overlap: a field's name, a global's, or one of those below. */
export type AccessClass = string;
export const POINTER_ELEMENTS: AccessClass = '*pointer';
export const NUMBER_ELEMENTS: AccessClass = '*number';

export type Comparison = '==' | '!=' | '<' | '<=' | '>' | '>=';

/** How far a path had come when something happened. */
export interface Moment {
  /** Branches that could have gone either way, and calls that might not have returned. */
  readonly forks: number;
  /** Those among them that may be tied to earlier ones in ways that are not modelled. */
  readonly doubts: number;
}

export type Origin =
  | { readonly kind: 'variable'; readonly variable: Variable }
  /** A compound literal in a function, or `alloca`. */
  | { readonly kind: 'temporary'; readonly site: Expression }
  | { readonly kind: 'literal'; readonly site: Expression }
  | { readonly kind: 'allocation'; readonly site: ir.Call; readonly when: Moment; readonly notes: readonly Note[] }
  /** A handle from the library, which is null when the call fails. */
  | { readonly kind: 'failure' }
  | { readonly kind: 'null'; readonly site: Node; readonly message: string; readonly when: Moment }
  | { readonly kind: 'parameter'; readonly index: number }
  /** What memory held when the function was entered. */
  | { readonly kind: 'initial'; readonly from: Atom; readonly offset: number; readonly access: AccessClass }
  | { readonly kind: 'comparison'; readonly operand: Atom; readonly operator: Comparison; readonly constant: number }
  | { readonly kind: 'equality'; readonly left: Atom; readonly right: Atom }
  | { readonly kind: 'unknown' };

export interface Atom {
  readonly id: number;
  readonly origin: Origin;
  /** The object that an address lies in at an unknown offset. Otherwise the atom itself. */
  root: Atom;
  /** The sources of uncertainty that it is computed from. Atoms that share one may be correlated. */
  inputs: readonly number[];
  low: number;
  high: number;
  /** For the result of a call: what the callee has freed unless it returned one of `others`. */
  releases: readonly ConditionalRelease[] | undefined;
}

export interface ConditionalRelease {
  readonly target: Atom;
  readonly others: readonly number[];
  readonly notes: readonly Note[];
}

/** An atom plus a constant. Only addresses have an offset. */
export interface Symbolic {
  readonly kind: 'symbolic';
  readonly atom: Atom;
  readonly offset: number;
  /** The class of what it points to, when it came from the address of a field or a variable. */
  readonly access: AccessClass | undefined;
}

export interface Unset {
  readonly kind: 'unset';
  readonly of: Variable | ir.Call;
  readonly when: Moment;
}

export interface Cell {
  readonly offset: number;
  readonly size: number;
  readonly access: AccessClass | undefined;
  /** With `fills`, it describes every scalar in the range. */
  readonly value: Value;
  readonly fills: boolean;
}

export type Value =
  | { readonly kind: 'constant'; readonly value: number }
  | Symbolic
  | Unset
  /** A struct. Later cells lie over earlier ones, and what no cell covers is unknown. */
  | { readonly kind: 'aggregate'; readonly cells: readonly Cell[] };

export const UNKNOWN: Origin = { kind: 'unknown' };
export const NOTHING: Value = { kind: 'aggregate', cells: [] };

export function constant(value: number): Value {
  return { kind: 'constant', value };
}

export function symbolic(atom: Atom, offset = 0, access: AccessClass | undefined = undefined): Symbolic {
  return { kind: 'symbolic', atom, offset, access };
}

export function nullPointer(frame: Frame, path: Path, site: Node, message = 'it is set to null here'): Symbolic {
  const atom = frame.atoms.fresh({ kind: 'null', site, message, when: path.now });
  atom.low = atom.high = 0;
  return symbolic(atom);
}

export function isOnStack({ origin }: Atom): boolean {
  return origin.kind === 'variable' ? isLocal(origin.variable) : origin.kind === 'temporary';
}

/** Whether the atom is the start of an object that no other such atom overlaps. */
export function isObject({ origin: { kind } }: Atom): boolean {
  return kind === 'variable' || kind === 'temporary' || kind === 'allocation';
}

/** Makes the atoms of one function. */
export class Atoms {
  private count = 0;
  private readonly shared = new Map<string | object, Atom>();
  private readonly sources = new Map<string | object, readonly number[]>();

  /** A number that nothing else has. */
  stamp(): number {
    return ++this.count;
  }

  /** Atoms with the same `source`, such as two reads of one field, may be correlated. */
  fresh(origin: Origin = UNKNOWN, source?: string | object): Atom {
    const id = this.stamp();
    let inputs = source === undefined ? undefined : this.sources.get(source);
    if (!inputs && source !== undefined) this.sources.set(source, (inputs = [id]));
    const atom = {
      id,
      origin,
      root: undefined as Atom | undefined,
      inputs: inputs ?? [id],
      low: -Infinity,
      high: Infinity,
      releases: undefined,
    };
    atom.root = atom as Atom;
    return atom as Atom;
  }

  /** The same key gives the same atom, which is how a repeated test is recognised. */
  interned(key: string | object, make: () => Atom): Atom {
    let atom = this.shared.get(key);
    if (!atom) this.shared.set(key, (atom = make()));
    return atom;
  }

  /** A function of other atoms. */
  derived(key: string, operands: readonly Atom[], origin: Origin = UNKNOWN): Atom {
    const limit = 6;
    return this.interned(key, () => {
      const atom = this.fresh(origin);
      atom.inputs = operands.length === 1 ? operands[0].inputs : operands.flatMap(({ inputs }) => inputs).slice(-limit);
      return atom;
    });
  }
}
