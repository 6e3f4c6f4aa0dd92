// What the constraint generators share while they read the program.
import type { Call, Global, Measure, Place, Position, Value } from '../../ir/instructions.js';
import type { Span } from '../../source/token.js';
import type { Program } from '../../types/program.js';
import type { Block, CallExpression, Variable } from '../../types/tree.js';
import type { RecordDefinition, Substitution, Type } from '../../types/type.js';
import type { Holder } from '../allocators/hooks.js';
import type { Allocator, Allocators } from '../allocators/index.js';
import type { Context } from '../context.js';
import type { Outlives, Region, RegionConstraints } from '../regions/model.js';
import {
  addEdge,
  addPointer,
  type Cause,
  type Edge,
  type Graph,
  type Hazard,
  type Origin,
  type Pointer,
  type Seed,
} from './graph.js';
import { bits, type Bindings, type PointerShape, type Shape, type Shapes } from './shapes.js';

/** A typed pointer that enters or leaves an untyped one (`void *`, or `char *` used as bytes). */
export interface Crossing {
  readonly direction: 'in' | 'out';
  readonly carrier: Pointer;
  readonly type: Type;
  readonly shape: Shape;
  readonly at: Span;
}

/** What is known of the body that is being read. */
export interface Frame {
  /** By the id of each value. */
  readonly values: Shape[];
  readonly outlives: Outlives[];
  readonly result: Shape;
  readonly unnamed: Map<Place, Shape>;
  /** What the hidden variables stand for at each building or opening of an existential struct. */
  readonly hidden: Map<Substitution, Bindings>;
  /** The values stored so far in each integer local. */
  readonly assigned: Map<Variable, Value[]>;
  /** What the result of `realloc` has been stored in. */
  readonly resized: Set<Holder | undefined>;
}

export interface Constraints {
  readonly context: Context;
  readonly program: Program;
  readonly graph: Graph;
  readonly regions: RegionConstraints;
  readonly shapes: Shapes;
  readonly allocators: Allocators;
  readonly variables: Map<Variable, Shape>;
  /** The region that holds each local. */
  readonly homes: Map<Variable, Region>;
  /** Locals that the checker would find used before they have a value. */
  readonly uninitialised: Set<Variable>;
  /** Calls of `malloc` and its kin, with the pointer that each returns. */
  readonly allocations: Map<Call, Pointer>;
  /** Pointers that take a block from one of the project's own allocators on trust. */
  readonly trusted: (Hazard & { readonly pointer: Pointer; readonly allocator: Allocator })[];
  readonly crossings: Crossing[];
  /** Untyped pointers that reach code which the port cannot see. */
  readonly escapes: Seed[];
  /** Pointers that are passed as `...` or read by `va_arg`. */
  readonly variadic: Seed[];
  /** Pointers that become integers or are made from them. Any of them may come back as any other. */
  readonly integral: Set<Pointer>;
  /** Structs and unions that must keep C's layout. */
  readonly pinnedRecords: Set<RecordDefinition>;
  /** Uses of union members that hold pointers: unsafe unless the union is tagged or the pointers are raw. */
  readonly unionUses: { readonly record: RecordDefinition; readonly member: Pointer }[];
  /** What each `sizeof` and `offsetof` measures. */
  readonly measured: Map<Measure, Shape>;
  /** `sizeof` of a pointer that nothing has yet tied to the elements that it measures. */
  readonly looseSizes: Set<Measure>;
  /** Functions that the compiler calls by itself. */
  readonly cleanups: Set<Global>;
  /** Arguments that must reach the C library unchecked. */
  readonly rawArguments: Value[];
  /** The local in which each call of `strtok` keeps its place. */
  readonly cursors: ReadonlyMap<CallExpression, { readonly variable: Variable; readonly block: Block }>;
  /** The ids of the last members that stand for longer arrays. */
  readonly stretchedTails: ReadonlySet<number>;
  /** Uses of those, which the dialect would bound by their declared length. */
  readonly rawTails: Place[];
  /** The structs that raw memory is used as. */
  readonly overlaid: Set<RecordDefinition>;
  /** Whether a value of some type variable goes where the collector does not look. */
  genericsHide: boolean;
  frame: Frame;
  /** Absent between bodies. */
  position: Position | undefined;
}

export function createFrame(result: Shape = bits): Frame {
  return {
    values: [],
    outlives: [],
    result,
    unnamed: new Map(),
    hidden: new Map(),
    assigned: new Map(),
    resized: new Set(),
  };
}

export function shapeOf(c: Constraints, { id }: Value): Shape {
  return c.frame.values[id] ?? bits;
}

/** A pointer that is the value of an instruction. */
export function temporary(
  c: Constraints,
  origin: Origin,
  at: Span,
  pointee: Type,
  to: Shape,
  region?: Region,
): PointerShape {
  const pointer = addPointer(c.graph, origin, at, pointee);
  return { kind: 'pointer', pointer, to, region: region ?? { kind: 'unknown', depth: Infinity } };
}

export function connect(c: Constraints, edge: Omit<Edge, 'position'>): void {
  const { kind, from, to, at, source, unbounded, single, copiesLiteral } = edge;
  addEdge({ kind, from, to, at, position: c.position, source, unbounded, single, copiesLiteral });
}

export function makeRaw(c: Constraints, pointer: Pointer, cause: Cause): void {
  c.graph.seeds.push({ pointer, cause });
}

function isEvaluated({ position }: Constraints): boolean {
  return position?.evaluated ?? true;
}

export function hazard(c: Constraints, cause: Cause): void {
  if (isEvaluated(c)) c.graph.hazards.push({ cause, position: c.position });
}

export function access(c: Constraints, pointer: Pointer): void {
  if (isEvaluated(c)) c.graph.accesses.push({ pointer, position: c.position });
}

export function needBounds(c: Constraints, pointer: Pointer, at: Span): void {
  if (isEvaluated(c)) pointer.needsBounds ??= at;
}

/** Whatever typed memory reaches this untyped pointer has its bytes read, so its pointers must keep theirs. */
export function readsBytes(c: Constraints, pointer: Pointer, at: Span): void {
  c.escapes.push({
    pointer,
    cause: {
      code: 'bounds/observed-size',
      at,
      message: 'the bytes of pointers are read here, and bounds would be among them',
    },
  });
}
