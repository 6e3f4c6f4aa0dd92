// Decides the regions of function types. A parameter keeps its own fresh region unless the body stores or returns
// it: then it shares a name with where it goes, or lives in the heap. A local's address may do neither.
import type { Span } from '../../source/token.js';
import type { Hazard, Pointer, Reach, Seed } from '../pointers/graph.js';
import {
  any,
  heap,
  type Candidate,
  type Local,
  type Outlives,
  type Region,
  type RegionConstraints,
  type Slot,
  type Unknown,
} from './model.js';
import { chooseParameters, isLive, ownerKey, parameterKey } from './parameters.js';

export interface Retention {
  readonly at: Span;
  readonly receiver: Pointer | undefined;
  /** For an argument, the store in the callee that keeps it. */
  readonly kept?: Retention;
}

/** Slots that must be one region. */
export interface SlotClass {
  parent: SlotClass | undefined;
  /** Why it is the heap. */
  heap: Retention | undefined;
  /** Where two of its slots met. */
  joined: Span | undefined;
  name: string | undefined;
  hasParameter: boolean;
  nameless: boolean;
}

export interface RegionSolution {
  readonly open: ReadonlySet<Candidate>;
  classOf(slot: Slot): SlotClass;
  readonly conflicts: readonly Seed[];
  readonly waived: readonly Hazard[];
}

/** A region once candidates and calls are looked through. A class that is the heap is a sink only. */
type Node = { readonly kind: 'heap' | 'any' } | { readonly kind: 'class'; readonly of: SlotClass } | Unknown | Local;

interface Arc {
  readonly from: Node;
  readonly to: Node;
  readonly constraint: Outlives;
}

const ESCAPES = -1;

class Solver {
  private readonly classes = new Map<Slot, SlotClass>();
  private readonly nodes = new Map<SlotClass, Node>();
  private readonly parameters: Set<string>;
  /** Until the parameters are settled, a result that shares no region with one might still come to. */
  private resultsAreHeap = false;
  private changed = false;
  /** Pointers that keep a value whose region has a written name, and so cannot become the heap. */
  private readonly outlived = new Map<Pointer, Span>();

  constructor(
    private readonly constraints: RegionConstraints,
    private readonly raw: Reach,
    readonly open: ReadonlySet<Candidate>,
  ) {
    this.parameters = new Set([...open].map(parameterKey));
  }

  readonly classOf = (slot: Slot): SlotClass => {
    let found = this.classes.get(slot);
    if (!found) {
      const { name, nameless, position } = slot;
      found = {
        parent: undefined,
        heap: undefined,
        joined: undefined,
        name,
        nameless,
        hasParameter: position === 'parameter',
      };
      this.classes.set(slot, found);
    }
    while (found.parent) found = found.parent;
    this.classes.set(slot, found);
    return found;
  };

  private node(of: SlotClass): Node {
    let node = this.nodes.get(of);
    if (!node) this.nodes.set(of, (node = { kind: 'class', of }));
    return node;
  }

  /** Whether the slot stands for an argument that its struct or typedef does not get after all. */
  private isVoid({ spot }: Slot): boolean {
    return (
      spot?.kind === 'argument' &&
      typeof spot.part !== 'number' &&
      !this.parameters.has(ownerKey(spot.owner, spot.part))
    );
  }

  private resolve(region: Region, calls: Map<object, Map<SlotClass, Node>>): Node {
    switch (region.kind) {
      case 'slot':
        return this.isVoid(region) ? any : this.node(this.classOf(region));
      case 'instance': {
        if (this.isVoid(region.slot)) return any;
        const of = this.classOf(region.slot);
        if (of.heap) return this.node(of);
        if (!of.hasParameter && this.resultsAreHeap) return heap;
        let instances = calls.get(region.call);
        if (!instances) calls.set(region.call, (instances = new Map()));
        if (!instances.has(of)) instances.set(of, { kind: 'unknown', depth: Infinity });
        return instances.get(of)!;
      }
      case 'field':
      case 'typedef':
        return this.open.has(region.candidate) ? this.resolve(region.inner, calls) : heap;
      case 'macro': {
        const slot = this.constraints.slots.get(region.key);
        return slot && this.classOf(slot).heap ? heap : this.resolve(region.inner, calls);
      }
      case 'heap':
      case 'any':
      case 'unknown':
      case 'local':
        return region;
    }
  }

  private arcs(body: readonly Outlives[]): Arc[] {
    const calls = new Map<object, Map<SlotClass, Node>>();
    const arcs: Arc[] = [];
    for (const constraint of body) {
      const from = this.resolve(constraint.longer, calls);
      if (from.kind === 'heap' || from.kind === 'any' || (from.kind === 'class' && from.of.heap)) continue;
      const to = this.resolve(constraint.shorter, calls);
      if (to.kind !== 'any' && to !== from) arcs.push({ from, to, constraint });
    }
    return arcs;
  }

  private toHeap(of: SlotClass, reason: Retention): void {
    if (of.heap) return;
    if (of.name !== undefined) {
      const { at, receiver } = reason.kept?.receiver ? reason.kept : reason;
      if (receiver && receiver.origin !== 'foreign' && !this.raw.has(receiver)) this.outlived.set(receiver, at);
      return;
    }
    of.heap = reason;
    this.changed = true;
  }

  private unite(a: SlotClass, b: SlotClass): void {
    if (a === b) return;
    b.parent = a;
    a.heap ??= b.heap;
    a.joined ??= b.joined;
    a.name ??= b.name;
    a.hasParameter ||= b.hasParameter;
    a.nameless ||= b.nameless;
    this.changed = true;
  }

  private root(of: SlotClass): SlotClass {
    return of.parent ? this.root(of.parent) : of;
  }

  /** A region of the signature reaches `sink`, by way of `receiver` last. */
  private arrive(source: SlotClass, sink: Node, at: Span, receiver: Pointer | undefined): void {
    const from = this.root(source);
    if (sink.kind === 'heap') return this.toHeap(from, { at, receiver });
    if (sink.kind !== 'class') return;
    const to = this.root(sink.of);
    if (from === to || from.heap || (from.name !== undefined && to.name !== undefined)) return;
    if (to.heap) this.toHeap(from, { at, receiver, kept: to.heap.kept ?? to.heap });
    else if (from.nameless || to.nameless) for (const each of [from, to]) this.toHeap(each, { at, receiver });
    else {
      from.joined ??= at;
      this.unite(from, to);
    }
  }

  private constrainSignature(body: readonly Outlives[]): void {
    const outgoing = new Map<Node, Arc[]>();
    for (const arc of this.arcs(body)) {
      const known = outgoing.get(arc.from);
      if (known) known.push(arc);
      else outgoing.set(arc.from, [arc]);
    }
    for (const source of outgoing.keys()) {
      if (source.kind !== 'class') continue;
      const receivers = new Map<Node, Pointer | undefined>([[source, undefined]]);
      for (const [node, earlier] of receivers) {
        for (const { to, constraint } of outgoing.get(node) ?? []) {
          const receiver = constraint.receiver ?? earlier;
          if (to.kind !== 'unknown') this.arrive(source.of, to, constraint.at, receiver);
          else if (!receivers.has(to)) receivers.set(to, receiver);
        }
      }
    }
  }

  private identifyTwins(): void {
    for (const twin of this.constraints.twins) {
      if (!isLive(twin, this.raw)) continue;
      const [a, b] = [twin.a, twin.b].map((region) => this.resolve(region, new Map()));
      if (a.kind === 'class' && b.kind === 'class') this.unite(a.of, b.of);
      else if (a.kind === 'class' && b.kind === 'heap') this.toHeap(a.of, { at: twin.at, receiver: undefined });
      else if (b.kind === 'class' && a.kind === 'heap') this.toHeap(b.of, { at: twin.at, receiver: undefined });
    }
  }

  /** Each arc by which a local's address starts towards somewhere that outlasts it, with the rest of the way. */
  private *escapes(body: readonly Outlives[]): Generator<Arc[]> {
    const arcs = this.arcs(body);
    if (!arcs.some(({ from }) => from.kind === 'local')) return;
    const incoming = new Map<Node, Arc[]>();
    for (const arc of arcs) {
      const known = incoming.get(arc.to);
      if (known) known.push(arc);
      else incoming.set(arc.to, [arc]);
    }
    const depthOf = (node: Node): number => ('depth' in node ? node.depth : ESCAPES);
    const sinks = [...incoming.keys()].filter((node) => node.kind !== 'local' && depthOf(node) < Infinity);
    const onward = new Map<Node, Arc | undefined>();
    for (const sink of sinks.sort((a, b) => depthOf(a) - depthOf(b))) {
      if (onward.has(sink)) continue;
      onward.set(sink, undefined);
      const pending = [sink];
      for (const node of pending) {
        for (const arc of incoming.get(node) ?? []) {
          if (arc.from.kind === 'local' && arc.from.depth > depthOf(sink)) {
            const path = [arc];
            for (let next = onward.get(arc.to); next; next = onward.get(next.to)) path.push(next);
            yield path;
          } else if (arc.from.kind === 'unknown' && !onward.has(arc.from)) {
            onward.set(arc.from, arc);
            pending.push(arc.from);
          }
        }
      }
    }
  }

  run(): Pick<RegionSolution, 'conflicts' | 'waived'> {
    const bodies = this.constraints.bodies.map((body) => body.filter((each) => isLive(each, this.raw)));
    this.identifyTwins();
    for (const resultsAreHeap of [false, true]) {
      this.resultsAreHeap = resultsAreHeap;
      do {
        this.changed = false;
        for (const body of bodies) this.constrainSignature(body);
      } while (this.changed);
    }
    const result = { conflicts: [] as Seed[], waived: [] as Hazard[] };
    for (const [pointer, at] of this.outlived) {
      const message = 'this pointer may be kept for longer than its region lasts';
      result.conflicts.push({ pointer, cause: { code: 'region/escape', at, message } });
    }
    for (const path of bodies.flatMap((body) => [...this.escapes(body)])) {
      const { name, at: declared } = path[0].from as Local;
      const { to, constraint } = path.at(-1)!;
      // Blaming the store inside the callee keeps the callee's other callers safe.
      const inCallee = to.kind === 'class' ? to.of.heap : undefined;
      const stores = [...path.map((arc) => arc.constraint), inCallee, inCallee?.kept];
      const store = stores.findLast(
        (each) => each?.receiver && each.receiver.origin !== 'foreign' && !this.raw.has(each.receiver),
      );
      const pointer = store?.receiver;
      const related = [
        { at: declared, message: 'it is declared here' },
        { at: path[0].constraint.at, message: 'its address is taken here' },
      ];
      const message = `the address of ${name} may be kept for longer than it lives`;
      const cause = {
        code: 'region/escape',
        at: (constraint.waivable ? constraint : (store ?? constraint)).at,
        message,
        related,
      };
      if (constraint.waivable || !pointer) result.waived.push({ cause, position: constraint.position });
      else result.conflicts.push({ pointer, cause });
    }
    return result;
  }
}

export function solveRegions(constraints: RegionConstraints, raw: Reach): RegionSolution {
  const solver = new Solver(constraints, raw, chooseParameters(constraints, raw));
  return { open: solver.open, classOf: solver.classOf, ...solver.run() };
}
