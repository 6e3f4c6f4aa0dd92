// The constraint graph: one node for each spelled pointer level and each pointer value, with edges where values flow.
import type { Position, Value } from '../../ir/instructions.js';
import type { Diagnostic, Span } from '../../source/token.js';
import type { Variable } from '../../types/tree.js';
import type { NameSite, PointerSite, PointerType, Type } from '../../types/type.js';

/** The idiom at the root of a raw pointer or an unsafe statement. */
export type Cause = Diagnostic;

export type Form = PointerType['form'];

/** An operation that needs `@unsafe` whatever the pointers' forms. */
export interface Hazard {
  readonly cause: Cause;
  readonly position: Position | undefined;
}

export type Origin =
  /** A `*` in the source. */
  | 'declared'
  /** A use of a pointer typedef. */
  | 'mention'
  /** What a type variable stands for in one call. */
  | 'instance'
  /** `&x` */
  | 'object'
  /** A decayed array. */
  | 'array'
  | 'literal'
  | 'heap'
  /** Takes its form and its `const` from what flows in: `p + 1`, `c ? p : q`, `strchr(p, c)`. */
  | 'derived'
  /** Not a pointer: a member of a union, raw when nothing shows that it is the one set. */
  | 'member'
  /** A pointer in a library signature or in unported C. */
  | 'foreign';

/** How far a pointer may stand from its object. `element` is `&a[i]`, which seldom lies past the end. */
export type Drift = 'element' | 'anywhere';

export interface Pointer {
  readonly id: number;
  readonly origin: Origin;
  readonly at: Span;
  pointee: Type;
  readonly site: PointerSite | undefined;
  readonly outgoing: Edge[];
  readonly incoming: Edge[];
  /** For a `mention`, where it is, and the pointer that the typedef spells. */
  name: NameSite | undefined;
  typedef: Pointer | undefined;
  /** A form that the port may not change: foreign, or written by a person. */
  fixed: Form | undefined;
  /** Why it cannot be fat. */
  pin: Cause | undefined;
  /** Also declared in a file that stays C, so its C type must not change. */
  sharedWithC: boolean;
  /** A type argument: a type variable stands for one word. */
  boxed: boolean;
  /** Where it is indexed or moved. */
  needsBounds: Span | undefined;
  /** Moved in a way that a thin string does not allow: anything but `++` and indexing. */
  leaps: boolean;
  drift: Drift | undefined;
  /** Written as `@` in the source. */
  notNull: boolean;
  /** Why C code may move it beyond the bounds that the dialect would give it. */
  overrun: string | undefined;
  /** The C library found it inside an argument, so it is fat whatever the argument was. */
  found: boolean;
  /** A parameter of the C library that takes what it cannot check as C would, with no `@unsafe`. */
  lenient: boolean;
  /** Its value goes where the collector does not look. */
  hidden: boolean;
  /** Its block may end before the object that its type describes does. */
  short: boolean;
  written: boolean;
  /** Null is stored in it directly. */
  nulled: boolean;
  tested: boolean;
  /** What the C library does with the characters: stops at a terminator, or does not. */
  content: 'string' | 'bytes' | undefined;
  /** Points to one `char` and no string, as the parameters of a comparator for `qsort` do. */
  character: boolean;
  /** A terminator that nobody can overwrite follows the characters. */
  terminated: boolean;
  /** The `char` array that it came from, where that could be marked `@zeroterm`. */
  array: Variable | undefined;
}

export type EdgeKind =
  /** Stored in a variable or field. */
  | 'store'
  | 'result'
  | 'argument'
  /** A step inside one expression. */
  | 'step'
  /** The two must have the same type. Always one of a pair. */
  | 'same'
  /** The two must have the same size: one is the operand of a `sizeof`. Always one of a pair. */
  | 'width'
  /** The target is the address of a part of the source's object, or a use of its typedef. Only rawness passes. */
  | 'part';

export interface Edge {
  readonly kind: EdgeKind;
  readonly from: Pointer;
  readonly to: Pointer;
  readonly at: Span;
  readonly position: Position | undefined;
  readonly source?: Value;
  /** Why the source cannot give the target bounds. */
  readonly unbounded?: Cause;
  /** The target needs no more than the one element that a thin source has. */
  readonly single?: boolean;
  /** A cast of a string literal, which may drop `const`. */
  readonly copiesLiteral?: boolean;
}

export interface Seed {
  readonly pointer: Pointer;
  readonly cause: Cause;
}

export interface Graph {
  readonly pointers: Pointer[];
  /** Pointers that are raw in their own right. */
  readonly seeds: Seed[];
  /** Each `void *` that is cast back to a type. */
  readonly downcasts: Seed[];
  /** Dereferences and arithmetic: unsafe where the pointer turns out raw. */
  readonly accesses: { readonly pointer: Pointer; readonly position: Position | undefined }[];
  readonly hazards: Hazard[];
  /** Pointers that are compared or subtracted. */
  readonly comparisons: { readonly a: Pointer; readonly b: Pointer; readonly ordered: boolean }[];
  /** Parameters that a call may leave unused, because a count says that nothing is there. */
  readonly counted: Pointer[];
}

export function createGraph(): Graph {
  return { pointers: [], seeds: [], downcasts: [], accesses: [], hazards: [], comparisons: [], counted: [] };
}

export function addPointer(graph: Graph, origin: Origin, at: Span, pointee: Type, site?: PointerSite): Pointer {
  const pointer: Pointer = {
    id: graph.pointers.length,
    origin,
    at,
    pointee,
    site,
    outgoing: [],
    incoming: [],
    name: undefined,
    typedef: undefined,
    fixed: undefined,
    pin: undefined,
    sharedWithC: false,
    boxed: false,
    needsBounds: undefined,
    leaps: false,
    drift: undefined,
    notNull: false,
    overrun: undefined,
    found: false,
    lenient: false,
    hidden: false,
    short: false,
    written: false,
    nulled: false,
    tested: false,
    content: undefined,
    character: false,
    terminated: false,
    array: undefined,
  };
  graph.pointers.push(pointer);
  return pointer;
}

export function addEdge(edge: Edge): void {
  if (edge.from === edge.to) return;
  edge.from.outgoing.push(edge);
  edge.to.incoming.push(edge);
}

export function addSame(
  a: Pointer,
  b: Pointer,
  at: Span,
  position: Position | undefined,
  kind: 'same' | 'width' = 'same',
): void {
  addEdge({ kind, from: a, to: b, at, position });
  addEdge({ kind, from: b, to: a, at, position });
}

/** For each pointer reached, the edge that reached it first. A start has none. */
export type Reach = Map<Pointer, Edge | undefined>;

/** Breadth first, so that each chain of edges is a shortest explanation. */
export function reach(
  starts: Iterable<Pointer>,
  direction: 'forward' | 'backward',
  passes: (edge: Edge) => boolean,
): Reach {
  const reached: Reach = new Map();
  for (const start of starts) reached.set(start, undefined);
  for (const pointer of reached.keys()) {
    for (const edge of direction === 'forward' ? pointer.outgoing : pointer.incoming) {
      const next = direction === 'forward' ? edge.to : edge.from;
      if (!reached.has(next) && passes(edge)) reached.set(next, edge);
    }
  }
  return reached;
}
