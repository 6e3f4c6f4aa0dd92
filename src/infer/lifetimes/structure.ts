// A structure is the memory that a set of pointers in one function may reach, through any links. Pointers that meet
// are merged into one structure, and a structure is what gets a region.
import type { Span } from '../../source/token.js';
import type { Block, CallExpression, Expression, FunctionDefinition, Variable } from '../../types/tree.js';
import type { RecordDefinition } from '../../types/type.js';

export interface Step {
  readonly at: Span;
  readonly message: string;
}

/** A statement of a block, and the statements around that block. */
export interface Position {
  readonly block: Block;
  readonly index: number;
  readonly outer: Position | undefined;
  readonly depth: number;
}

/** An allocation or a `free`, or a call that makes some in `inside`. */
export interface Event {
  readonly at: Expression;
  readonly position: Position;
  readonly inside: Structure | undefined;
}

export interface Holder {
  readonly variable: Variable;
  readonly position: Position;
}

/** A structure of a caller, which stands for one of its callee's. */
export interface Instance {
  readonly call: CallExpression;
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

  constructor(readonly fn: FunctionDefinition) {}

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
export interface Body {
  readonly fn: FunctionDefinition;
  /** Those that have a port, an allocation or a `free`. */
  readonly structures: readonly Structure[];
  /** Allocations that have no counterpart in a region, with why. */
  readonly immovable: readonly { readonly site: Expression; readonly why: string }[];
}
