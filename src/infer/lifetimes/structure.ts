// A structure is the memory that a set of pointers in one function may reach, through any links. Pointers that meet
// are merged into one structure, and a structure is what gets a region.
import type { Allocate, Body, Call, Position } from '../../ir/instructions.js';
import type { Span } from '../../source/token.js';
import type { Variable } from '../../types/tree.js';
import type { RecordDefinition } from '../../types/type.js';
import { closure } from '../../util/closure.js';

export interface Step {
  readonly at: Span;
  readonly message: string;
}

/** An allocation or a `free`, or a call that makes some in `inside`. */
export interface Event {
  readonly at: Call | Allocate;
  readonly inside: Structure | undefined;
}

export interface Holder {
  readonly variable: Variable;
  readonly position: Position;
}

/** A structure of a caller, which stands for one of its callee's. */
export interface Instance {
  readonly call: Call;
  readonly structure: Structure;
}

/** The result, or a parameter by its index. */
export type Port = 'result' | number;

export class Structure {
  private parent: Structure | undefined;
  private weight = 1;
  readonly allocations: Event[] = [];
  readonly frees: Event[] = [];
  readonly holders: Holder[] = [];
  readonly ports: Port[] = [];
  /** The callers' structures, for one that has ports. */
  readonly instances: Instance[] = [];
  /** The structs whose links it follows, by family. */
  readonly families = new Set<RecordDefinition>();
  /** Why it must stay on the heap, from the nearest cause to the root. */
  escape: (() => readonly Step[]) | undefined;
  /** Whether `escape` names a place where the memory leaves, which tells more than any other obstacle. */
  private leaves = false;
  /** The first `return`, or failing that the first store, by which it can leave the function. */
  returned: Step | undefined;
  stored: Step | undefined;
  /** Whether a link in it is written, or its pointers meet in a callee. */
  relinked = false;

  constructor(readonly body: Body) {}

  get root(): Structure {
    return this.parent ? (this.parent = this.parent.root) : this;
  }

  keepOnHeap(why: Structure['escape'], leaves: boolean): void {
    if (!why || (this.escape && (this.leaves || !leaves))) return;
    [this.escape, this.leaves] = [why, leaves];
  }

  /** Takes over the reason of a callee's structure, after the step that leads there. */
  inheritEscape({ escape, leaves }: Structure, via: () => Step): void {
    this.keepOnHeap(escape && (() => [via(), ...escape()]), leaves);
  }

  /** Returns the merged structure. */
  merge(other: Structure): Structure {
    const [a, b] = [this.root, other.root];
    if (a === b) return a;
    const [kept, absorbed] = a.weight >= b.weight ? [a, b] : [b, a];
    absorbed.parent = kept;
    kept.weight += absorbed.weight;
    for (const event of absorbed.allocations) kept.allocations.push(event);
    for (const event of absorbed.frees) kept.frees.push(event);
    for (const holder of absorbed.holders) kept.holders.push(holder);
    for (const family of absorbed.families) kept.families.add(family);
    kept.ports.push(...absorbed.ports);
    kept.keepOnHeap(absorbed.escape, absorbed.leaves);
    kept.returned = a.returned ?? b.returned;
    kept.stored = a.stored ?? b.stored;
    kept.relinked ||= absorbed.relinked;
    return kept;
  }
}

/** What the analysis found in one function. */
export interface Summary {
  /** Those that have a port, an allocation or a `free`. */
  readonly structures: readonly Structure[];
  /** Allocations that have no counterpart in a region, with why. */
  readonly immovable: readonly { readonly site: Call; readonly why: string }[];
}

/** The structures inside callees, at any depth, that allocate or free for these. */
export function calleesOf(structures: readonly Structure[], events: 'allocations' | 'frees'): Set<Structure> {
  const next = (structure: Structure): Structure[] => structure[events].flatMap(({ inside }) => inside ?? []);
  return closure(structures.flatMap(next), next);
}
