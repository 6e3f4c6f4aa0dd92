// Regions as the inference sees them, before it knows which structs and typedefs get a region parameter.
import type { Position } from '../../ir/instructions.js';
import type { Span } from '../../source/token.js';
import type { NameSite, PointerSite, RecordDefinition, Type, Typedef, TypeVariable } from '../../types/type.js';
import type { Pointer } from '../pointers/graph.js';

/**
 * Which argument of a struct or typedef: one that it already takes, the new one for what lies inside the struct,
 * or a typedef's new one for its own pointer.
 */
export type Part = number | 'inside' | 'pointer';

/** A spot in the source where a region could be written. */
export type Spot =
  | { readonly kind: 'star'; readonly site: PointerSite; readonly pointee: Type }
  | {
      readonly kind: 'argument';
      readonly site: NameSite;
      readonly owner: RecordDefinition | Typedef;
      readonly part: Part;
    };

export type SpotKey = number | string;

/** A spot in a struct or typedef. It means the heap, unless a stack address reaches it and it becomes a parameter. */
export interface Candidate {
  readonly spot: Spot;
  readonly owner: RecordDefinition | Typedef;
}

/** A region in a function type. */
export interface Slot {
  readonly kind: 'slot';
  /** Absent for a variable that the source already names. */
  readonly spot: Spot | undefined;
  readonly name: string | undefined;
  readonly position: 'parameter' | 'result';
  /** Identifies the parameter list. */
  readonly list: number;
  /** The variables that the function's type names already. */
  readonly siblings: readonly TypeVariable[];
  /** In a function pointer's type or a macro, where the only region that can be written is the heap. */
  readonly nameless: boolean;
}

/** A region in a body. `depth` counts the blocks around the variable whose type holds it. */
export interface Unknown {
  readonly kind: 'unknown';
  readonly depth: number;
}

/** The region of a local, or a growable one. */
export interface Local {
  readonly kind: 'local';
  readonly depth: number;
  /** What lives there, for messages. */
  readonly name: string;
  readonly at: Span;
}

export type Region =
  | { readonly kind: 'heap' }
  /** Asks for nothing and promises everything. */
  | { readonly kind: 'any' }
  | Slot
  | Unknown
  | Local
  /** A slot of the callee, at one call. */
  | { readonly kind: 'instance'; readonly slot: Slot; readonly call: object }
  /** `inner` if the candidate opens, or else the heap. */
  | { readonly kind: 'field' | 'typedef'; readonly candidate: Candidate; readonly inner: Region }
  /** A macro's star outside any function type: `inner`, unless a function type makes the macro say `` `H ``. */
  | { readonly kind: 'macro'; readonly key: SpotKey; readonly inner: Region };

export const heap = { kind: 'heap' } as const;
export const any = { kind: 'any' } as const;

/** `longer` must outlive `shorter`. */
export interface Outlives {
  readonly longer: Region;
  readonly shorter: Region;
  readonly at: Span;
  /** The constraint lapses if one of these is raw. */
  readonly unless: readonly Pointer[];
  /** The pointer that receives the address, where the constraint is about a pointer's own region. */
  readonly receiver: Pointer | undefined;
  /** Set where `@unsafe` on this one statement is a better answer than a raw pointer. */
  readonly waivable?: boolean;
  readonly position: Position | undefined;
}

export interface RegionConstraints {
  /** One list for each body, and one for the declarations. */
  readonly bodies: Outlives[][];
  /** The same region in two declarations of one thing. */
  readonly twins: { readonly a: Region; readonly b: Region; readonly at: Span; readonly unless: readonly Pointer[] }[];
  /** By the key of their spot. */
  readonly slots: Map<SpotKey, Slot>;
  readonly candidates: Map<string, Candidate>;
}
