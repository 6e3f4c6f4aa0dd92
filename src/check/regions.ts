// Outlives constraints of one function. An unknown region is read as the overlap of all that flows into it, so the
// constraints have a solution unless a known region reaches, through unknowns, one that it does not outlive.
import { append } from '../util/collections.js';
import type { Variable } from '../types/tree.js';
import type { Region, TypeVariable, Unknown } from '../types/type.js';
import type { Demand } from './purpose.js';
import { encloses, type Scope, type Scopes } from './scope.js';

export type KnownRegion = TypeVariable | 'heap';
type Vertex = KnownRegion | Unknown;

interface Edge {
  readonly from: Vertex;
  readonly to: Vertex;
  readonly demand: Demand;
  readonly order: number;
}

/** A local variable whose type holds an unknown, which can then only be a region that the variable can name. */
interface Holder {
  readonly variable: Variable;
  readonly scope: Scope;
}

export interface Escape {
  readonly source: TypeVariable;
  /** The region that `source` does not outlive, or the variable that outlasts it. */
  readonly sink: { readonly region: KnownRegion } | { readonly variable: Variable };
  /** From the source to the sink. */
  readonly path: readonly Demand[];
  /** The step that comes last in the source, and so completes the contradiction. */
  readonly blamed: Demand;
}

function vertexOf(region: Region): Vertex {
  if (region.kind === 'heap') return 'heap';
  return region.kind === 'variable' ? region.variable : region;
}

function isUnknown(vertex: Vertex): vertex is Unknown {
  return vertex !== 'heap' && vertex.kind === 'unknown';
}

export class RegionConstraints {
  private readonly outgoing = new Map<Vertex, Edge[]>();
  private readonly incoming = new Map<Vertex, Vertex[]>();
  private readonly assumed = new Map<Vertex, Vertex[]>();
  private readonly holders = new Map<Unknown, Holder[]>();
  private readonly copies = new Map<Vertex, Unknown>();
  private edges = 0;

  constructor(private readonly scopes: Scopes) {}

  assume(longer: Region, shorter: Region): void {
    const [from, to] = [vertexOf(longer), vertexOf(shorter)];
    append(this.assumed, from, this.copies.get(to) ?? to);
  }

  require(longer: Region, shorter: Region, demand: Demand): void {
    const [from, to] = [vertexOf(longer), vertexOf(shorter)];
    this.connect(this.copies.get(from) ?? from, this.copies.get(to) ?? to, demand);
  }

  /** From now on `region` means `copy`, an unknown that it outlives: a parameter is a local copy of its argument. */
  loosen(region: TypeVariable, copy: Unknown, demand: Demand): void {
    this.connect(region, copy, demand);
    this.copies.set(region, copy);
  }

  private connect(from: Vertex, to: Vertex, demand: Demand): void {
    if (from === 'heap' || from === to) return;
    append(this.outgoing, from, { from, to, demand, order: this.edges++ });
    if (isUnknown(to)) append(this.incoming, to, from);
  }

  hold(unknown: Unknown, variable: Variable, scope: Scope): void {
    append(this.holders, unknown, { variable, scope });
  }

  solve(): Escape[] {
    return [...this.outgoing.keys()].flatMap((source) =>
      source === 'heap' || isUnknown(source) ? [] : this.escapesOf(source),
    );
  }

  private escapesOf(source: TypeVariable): Escape[] {
    const escapes: Escape[] = [];
    const reachedBy = new Map<Vertex, Edge>();
    const fail = (last: Edge, sink: Escape['sink']): void => {
      const path = [last];
      for (let edge = reachedBy.get(last.from); edge; edge = reachedBy.get(edge.from)) path.push(edge);
      if (this.copies.has(source)) path.pop();
      const blamed = path.reduce((a, b) => (b.order > a.order ? b : a)).demand;
      escapes.push({ source, sink, blamed, path: path.reverse().map(({ demand }) => demand) });
    };
    const queue: Vertex[] = [source];
    for (const vertex of queue) {
      for (const edge of this.outgoing.get(vertex) ?? []) {
        const { to } = edge;
        if (!isUnknown(to)) {
          if (!this.outlives(source, to, new Set())) fail(edge, { region: to });
          continue;
        }
        if (reachedBy.has(to)) continue;
        // The search stops at a variable that outlasts the source: its later uses are no new errors.
        const holder = this.holders.get(to)?.find(({ scope }) => !this.scopes.isVisible(source, scope));
        if (holder) fail(edge, { variable: holder.variable });
        else {
          reachedBy.set(to, edge);
          queue.push(to);
        }
      }
    }
    return escapes;
  }

  private outlives(longer: KnownRegion, shorter: KnownRegion, pending: Set<KnownRegion>): boolean {
    if (longer === shorter || longer === 'heap') return true;
    if (shorter !== 'heap' && this.isNested(shorter, longer)) return true;
    pending.add(longer);
    const holds = (this.assumed.get(longer) ?? []).some((bound) =>
      isUnknown(bound)
        ? this.sourcesOf(bound).every((source) => pending.has(source) || this.outlives(source, shorter, pending))
        : !pending.has(bound) && this.outlives(bound, shorter, pending),
    );
    pending.delete(longer);
    return holds;
  }

  private isNested(inner: TypeVariable, outer: TypeVariable): boolean {
    if (inner.binder !== 'block' || outer.binder !== 'block') return false;
    const [innerScope, outerScope] = [this.scopes.binderOf(inner), this.scopes.binderOf(outer)];
    return innerScope !== undefined && outerScope !== undefined && encloses(outerScope, innerScope);
  }

  private sourcesOf(unknown: Unknown): KnownRegion[] {
    const seen = new Set<Vertex>([unknown]);
    for (const vertex of seen) for (const from of this.incoming.get(vertex) ?? []) seen.add(from);
    return [...seen].filter((vertex): vertex is KnownRegion => !isUnknown(vertex));
  }
}
