// What the constraint generators share while they walk the program.
import { inMacroBody, spelledSpan, useSite } from '../../source/spelling.js';
import type { SourceFile, Span } from '../../source/token.js';
import type { Program } from '../../types/program.js';
import type {
  CallExpression,
  ConvertExpression,
  Expression,
  FunctionDefinition,
  Node,
  Variable,
} from '../../types/tree.js';
import type { Field, RecordDefinition, Type } from '../../types/type.js';
import type { Allocator, Allocators } from '../allocators.js';
import type { Outlives, Region, RegionConstraints } from '../regions/model.js';
import type { StageContext } from '../stage.js';
import {
  addEdge,
  addPointer,
  type Cause,
  type Edge,
  type Graph,
  type Origin,
  type Place,
  type Pointer,
} from './graph.js';
import type { PointerShape, Shape, Shapes } from './shapes.js';

/** A typed pointer that enters or leaves an untyped one (`void *`, or `char *` used as bytes). */
export interface Crossing {
  readonly direction: 'in' | 'out';
  readonly carrier: Pointer;
  readonly type: Type;
  readonly shape: Shape;
  readonly at: Span;
}

/** Edits that the walk finds necessary, whatever the solution. */
export interface Repairs {
  readonly needlessCasts: ConvertExpression[];
  /** Arguments that must reach the C library unchecked. */
  readonly rawArguments: Expression[];
}

export interface Collector {
  readonly program: Program;
  readonly context: StageContext;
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
  readonly allocations: Map<CallExpression, { readonly pointer: Pointer; readonly fn: FunctionDefinition | undefined }>;
  /** Pointers that take a block from one of the project's own allocators on trust. */
  readonly trusted: {
    readonly pointer: Pointer;
    readonly allocator: Allocator;
    readonly cause: Cause;
    readonly place: Place;
  }[];
  readonly crossings: Crossing[];
  /** Untyped pointers that reach code which the port cannot see. */
  readonly escapes: { readonly pointer: Pointer; readonly cause: Cause }[];
  /** Structs and unions that must keep C's layout. */
  readonly pinnedRecords: Set<RecordDefinition>;
  /** Uses of union members that hold pointers: unsafe unless the union is tagged or the pointers are raw. */
  readonly unionUses: { readonly record: RecordDefinition; readonly member: Pointer }[];
  /** What each `sizeof` measures. */
  readonly measured: Map<Expression, Shape>;
  /** `sizeof` of a pointer that nothing has yet tied to the elements that it measures. */
  readonly looseSizes: Set<Expression>;
  /** The expressions assigned so far to each integer local. */
  readonly assigned: Map<Variable, Expression[]>;
  /** What the current function has stored the result of `realloc` in. */
  readonly resized: Set<Variable | Field | undefined>;
  /** The functions and globals that some expression names. */
  readonly used: Set<Variable>;
  /** Functions used other than by a direct call. */
  readonly addressTaken: Set<Variable>;
  readonly repairs: Repairs;
  place: Place;
  outlives: Outlives[];
  depth: number;
  result: Shape;
  /** Counters of the enclosing loops that stay below a limit. */
  readonly counters: Variable[];
  /** Inside `sizeof`, where nothing is accessed. */
  unevaluated: boolean;
}

function spell({ first, last }: Node): Span {
  const spelled = spelledSpan(first, last);
  if (spelled && !spelled.file.system) return spelled;
  return inMacroBody(first) && !first.file.system && !first.synthetic ? first : useSite(first);
}

/** Tracing a node through macros is costly, and few of the places in the graph are ever shown. */
class LazySpan implements Span {
  private span: Span | undefined;

  constructor(private readonly node: Node) {}

  get file(): SourceFile {
    return (this.span ??= spell(this.node)).file;
  }

  get start(): number {
    return (this.span ??= spell(this.node)).start;
  }

  get end(): number {
    return (this.span ??= spell(this.node)).end;
  }
}

/** Where a finding about the node belongs: in the project's macro that spells it, or else where a reader sees it. */
export function spanOf(node: Node): Span {
  return new LazySpan(node);
}

/** A pointer that is the value of an expression. */
export function temporary(
  c: Collector,
  origin: Origin,
  at: Span,
  pointee: Type,
  to: Shape,
  region?: Region,
): PointerShape {
  const pointer = addPointer(c.graph, origin, at, pointee);
  return { kind: 'pointer', pointer, to, region: region ?? { kind: 'unknown', depth: Infinity } };
}

export function connect(c: Collector, edge: Omit<Edge, 'place'>): void {
  const { kind, from, to, at, source, unbounded, single, copiesLiteral } = edge;
  addEdge({ kind, from, to, at, place: c.place, source, unbounded, single, copiesLiteral });
}

export function makeRaw(c: Collector, pointer: Pointer, cause: Cause): void {
  c.graph.seeds.push({ pointer, cause });
}

export function hazard(c: Collector, cause: Cause): void {
  if (!c.unevaluated) c.graph.hazards.push({ cause, place: c.place });
}

export function access(c: Collector, pointer: Pointer): void {
  if (!c.unevaluated) c.graph.accesses.push({ pointer, place: c.place });
}

export function needBounds(c: Collector, pointer: Pointer, at: Span): void {
  if (!c.unevaluated) pointer.needsBounds ??= at;
}
