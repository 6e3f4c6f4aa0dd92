// Calling contexts, and which points may happen in parallel. Each function is cloned from the roots down, once for each
// way in which it is entered: by which thread, with which lockset, and with what its pointers lead to. Threads form a
// tree, and two points may happen in parallel if, where their lines of descent part, one side is still running.
import { analyseInitialisation } from '../../flow/initialisation.js';
import { Numbering } from '../../flow/int-map.js';
import { type Hold, isHeld } from '../../flow/locks/held.js';
import type { Mode } from '../../flow/locks/operations.js';
import type { Path } from '../../flow/locks/path.js';
import { expressionOf } from '../../ir/alias.js';
import type { Call } from '../../ir/instructions.js';
import type { Arguments, Location } from '../../ir/points-to.js';
import { consumerOf } from '../../ir/query.js';
import { isAtomicOperation } from '../../types/library/index.js';
import type { Expression, Variable } from '../../types/tree.js';
import type { CallEdge, CallGraph, Routine } from './call-graph.js';
import { ForkJoin, runningAfter } from './fork-join.js';
import type { Locksets } from './locksets.js';

export interface Thread {
  /** Absent for the first thread. */
  readonly start: CallEdge | undefined;
  readonly parent: Thread | undefined;
  /** Its parent's other threads that may be running when it starts, its own earlier selves included. */
  readonly beside: Set<CallEdge>;
  readonly children: Map<CallEdge, Thread>;
}

export type Lockset = ReadonlyMap<Location, Mode>;

export interface CallingContext {
  readonly routine: Routine;
  readonly thread: Thread;
  readonly arguments: Arguments;
  readonly lockset: Lockset;
  /** The threads that this one has started and not joined. */
  readonly running: ReadonlySet<CallEdge>;
  /** Parameters that point to an object which the caller has just made. */
  readonly fresh: ReadonlySet<Variable>;
  /** Runs where semaphores, barriers or atomics may order the threads in ways that locks do not show. */
  readonly ordered: boolean;
  readonly callers: { readonly edge: CallEdge; readonly from: CallingContext }[];
}

/** A node, in one calling context. */
export interface Point extends Pick<CallingContext, 'lockset' | 'running'> {
  readonly context: CallingContext;
}

/** Past the first limit, contexts no longer differ by their arguments. Past the second, no more are made. */
const [MAX_DISTINCT, MAX_CONTEXTS] = [24, 96];
/** A large program has a lower first limit, so that all its clones together have about this many instructions. */
const CLONING_BUDGET = 60_000;

export function isAtomic({ callee }: Call): boolean {
  return callee !== undefined && isAtomicOperation(callee.name);
}

export class Contexts {
  readonly forkJoin: ForkJoin;
  private readonly byRoutine = new Map<Routine, Map<string, CallingContext>>();
  private readonly numbers = new Numbering<object>();
  private readonly pending: CallingContext[] = [];
  private readonly maxDistinct: number;

  constructor(
    private readonly graph: CallGraph,
    private readonly locksets: Locksets,
  ) {
    const size = graph.routines.reduce((sum, { instructions }) => sum + instructions.length, 1);
    this.maxDistinct = Math.min(MAX_DISTINCT, Math.floor(CLONING_BUDGET / size));
    this.forkJoin = new ForkJoin(graph);
    const roots = graph.routines.filter(
      ({ callers, fn }) => callers.length === 0 && fn.variable.linkage === 'external',
    );
    const api = roots.filter(({ isMain }) => !isMain);
    const inLibrary = new Set(graph.reachableFrom(api, false));
    const started = this.forkJoin.starts.filter(({ caller }) => inLibrary.has(caller));
    const client = newThread();
    for (const routine of roots) {
      const own = routine.isMain || started.length === 0 ? undefined : graph.reachableFrom([routine], false);
      const running = new Set(own && started.filter(({ caller }) => !own.includes(caller)));
      // Each `main` is a program of its own.
      const thread = routine.isMain ? newThread() : client;
      this.enter({
        routine,
        thread,
        running,
        lockset: new Map(),
        arguments: () => new Map(),
        fresh: new Set(),
        ordered: false,
      });
    }
    for (const context of this.pending) for (const edge of context.routine.edges.values()) this.follow(context, edge);
  }

  of(routine: Routine): CallingContext[] {
    return [...(this.byRoutine.get(routine)?.values() ?? [])];
  }

  point(context: CallingContext, node: Expression, local = this.locksets.at(context.routine, node)): Point {
    const { routine } = context;
    const lockset = new Map(context.lockset);
    const mutexes = (path: Path): readonly Location[] => this.locksets.mutexes(path, routine, context.arguments);
    for (const { path } of this.locksets.summary(routine).releases)
      if (!isHeld(local, path)) for (const mutex of mutexes(path)) lockset.delete(mutex);
    for (const hold of local) {
      if (!hold.origin || (hold.least === 0 && !this.isConditional(routine, hold))) continue;
      for (const mutex of mutexes(hold.path)) lockset.set(mutex, hold.mode);
    }
    return { context, lockset, running: runningAfter(context.running, this.forkJoin.at(node)) };
  }

  /** Whether the place is in an object that this call, or the one before it, has made and given to no thread. */
  isFresh({ fresh, routine }: CallingContext, { root, selectors }: Path, node: Expression): boolean {
    if (selectors.some(({ kind }) => kind === 'load') || [...this.forkJoin.at(node).values()].includes('running'))
      return false;
    if (root.kind === 'parameter') return fresh.has(root.variable);
    return root.kind === 'value' && root.pointer !== undefined && this.graph.isFreshResult(routine, root.pointer);
  }

  /** A lock that is taken and released on a condition is most likely taken whenever there are threads. */
  private isConditional(routine: Routine, { origin, path }: Hold): boolean {
    const unlocks = this.locksets.releasesOf(routine, path);
    const arm = origin?.kind === 'call' && unlocks.length > 0 ? routine.armOf(origin) : undefined;
    return arm !== undefined && unlocks.every(({ at }) => routine.armOf(at) && !routine.contains(arm, at));
  }

  private follow(from: CallingContext, edge: CallEdge): void {
    const { site, node, kind, args, caller } = edge;
    if (isOnce(edge)) return;
    const { lockset, running } = this.point(from, node);
    const thread = kind === 'thread' ? childOf(from.thread, edge, running) : from.thread;
    if (!thread) return;
    const isNew = kind === 'thread' || kind === 'callback';
    const { unshared } = analyseInitialisation(caller.cfg);
    const isFresh = (index: number): boolean => {
      const argument = node.kind === 'call' ? node.args[index] : expressionOf(args[index]);
      return !isNew && (unshared.has(argument) || this.isFresh(from, caller.paths.ofPointee(argument), node));
    };
    const possible = this.graph.calleesOf(site, from.arguments);
    for (const routine of edge.callees.filter((callee) => possible.includes(callee))) {
      const pointers = [...routine.fn.type.parameters.entries()].filter(
        ([index, { type }]) => index < args.length && (type.kind === 'pointer' || type.kind === 'variable'),
      );
      this.enter({
        routine,
        thread,
        lockset: kind === 'thread' ? new Map() : lockset,
        running: kind === 'thread' ? new Set() : running,
        arguments: () =>
          new Map(pointers.map(([index, to]) => [to, this.graph.pointsTo.locations(args[index], from.arguments)])),
        fresh: new Set(pointers.flatMap(([index, to]) => (isFresh(index) ? [to] : []))),
        ordered: from.ordered && !isNew,
      })?.callers.push({ edge, from });
    }
  }

  private enter(
    wanted: Omit<CallingContext, 'callers' | 'arguments'> & { arguments(): Arguments },
  ): CallingContext | undefined {
    const { routine, thread, lockset, running, fresh } = wanted;
    const known = this.byRoutine.get(routine) ?? new Map<string, CallingContext>();
    this.byRoutine.set(routine, known);
    const ordered = wanted.ordered || routine.calls.some((call) => call.library?.orders || isAtomic(call));
    const given: Arguments = known.size < this.maxDistinct ? wanted.arguments() : new Map();
    const sets = keyOfSets(this.numbers, [[thread], lockset.keys(), running, fresh, ...given.values()]);
    const key = `${sets} ${[...lockset.values()].join()} ${ordered}`;
    if (!known.has(key) && known.size < MAX_CONTEXTS) {
      const context = { ...wanted, ordered, arguments: given, callers: [] };
      known.set(key, context);
      this.pending.push(context);
    }
    return known.get(key);
  }
}

export function keyOfSets(numbers: Numbering<object>, sets: readonly Iterable<object>[]): string {
  return sets.map((set) => Array.from(set, (member) => numbers.of(member)).sort()).join(' ');
}

/** What `pthread_once` runs comes before all that follows it, in every thread. */
export function isOnce({ site, kind }: CallEdge): boolean {
  const user = kind === 'callback' ? consumerOf(site) : undefined;
  return user !== undefined && 'library' in user && user.library?.thread === 'once';
}

function newThread(start?: CallEdge, parent?: Thread): Thread {
  return { start, parent, beside: new Set(), children: new Map() };
}

/** From the first thread down to this one. */
function lineage(thread: Thread): Thread[] {
  return thread.parent ? [...lineage(thread.parent), thread] : [thread];
}

/** Absent for a thread that starts another of its own kind, which then runs beside itself. */
function childOf(parent: Thread, start: CallEdge, running: ReadonlySet<CallEdge>): Thread | undefined {
  const earlier = lineage(parent).find((thread) => thread.start === start);
  if (earlier) return void earlier.beside.add(start);
  const thread = parent.children.get(start) ?? newThread(start, parent);
  parent.children.set(start, thread);
  for (const other of running) thread.beside.add(other);
  return thread;
}

export function mayHappenInParallel(a: Point, b: Point): boolean {
  const [first, second] = [lineage(a.context.thread), lineage(b.context.thread)];
  if (first[0] !== second[0]) return false;
  let depth = 0;
  while (depth < first.length && first[depth] === second[depth]) depth++;
  if (first.slice(0, depth).some(({ start, beside }) => start && beside.has(start))) return true;
  const [mine, theirs] = [first.at(depth), second.at(depth)];
  if (mine?.start && theirs?.start) return mine.beside.has(theirs.start) || theirs.beside.has(mine.start);
  return mine?.start ? b.running.has(mine.start) : theirs?.start !== undefined && a.running.has(theirs.start);
}

/** Whether no other thread can be running at all. */
export function isAlone({ context, running }: Point): boolean {
  return context.thread.parent === undefined && running.size === 0;
}
