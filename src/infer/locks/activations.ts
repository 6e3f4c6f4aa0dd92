// The ways in which each function is entered: by which thread, with which locks, and with what its pointers lead to.
import { analyseInitialisation } from '../../flow/initialisation.js';
import { type Hold, isHeld } from '../../flow/locks/held.js';
import type { Mode } from '../../flow/locks/operations.js';
import type { Path } from '../../flow/locks/path.js';
import { Numbering } from '../../flow/int-map.js';
import type { Invocation, Site } from '../../flow/points-to.js';
import type { Expression, Variable } from '../../types/tree.js';
import type { Holds } from './holds.js';
import { type Call, calleeName, type CallGraph, type Routine } from './routine.js';
import { runningAfter, Timeline } from './threads.js';

export interface Thread {
  /** Absent for the first thread. */
  readonly start: Call | undefined;
  readonly parent: Thread | undefined;
  /** Its parent's other threads that may be running when it starts, its own earlier selves included. */
  readonly beside: Set<Call>;
}

export interface Activation extends Invocation {
  readonly routine: Routine;
  readonly thread: Thread;
  readonly held: ReadonlyMap<Site, Mode>;
  /** The threads that this one has started and not joined. */
  readonly running: ReadonlySet<Call>;
  /** Parameters that point to an object which the caller has just made. */
  readonly fresh: ReadonlySet<Variable>;
  /** Runs where semaphores, barriers or atomics may order the threads in ways that locks do not show. */
  readonly ordered: boolean;
  readonly callers: { readonly call: Call; readonly from: Activation }[];
}

/** A node, as one activation evaluates it. */
export interface Moment {
  readonly activation: Activation;
  readonly held: ReadonlyMap<Site, Mode>;
  readonly running: ReadonlySet<Call>;
}

/** Past the first limit, activations no longer differ by their arguments. Past the second, no more are made. */
const [MAX_DISTINCT, MAX_ACTIVATIONS] = [24, 96];

const ORDERING =
  /^(?:sem_(?:wait|timedwait|trywait|post)$|pthread_barrier_wait$|__sync_|__atomic_|atomic_|__c11_atomic_)/;

export class Activations {
  readonly timeline: Timeline;
  private readonly byRoutine = new Map<Routine, Map<string, Activation>>();
  private readonly threads = new Map<Thread, Map<Call, Thread>>();
  private readonly numbers = new Numbering<object>();
  private readonly pending: Activation[] = [];

  constructor(
    private readonly graph: CallGraph,
    private readonly holds: Holds,
  ) {
    this.timeline = new Timeline(graph);
    const roots = graph.routines.filter(
      (routine) => routine.callers.length === 0 && routine.fn.variable.linkage === 'external',
    );
    const mains = roots.filter(({ isMain }) => isMain);
    const outside: Thread = { start: undefined, parent: undefined, beside: new Set() };
    const inLibrary = graph.reachableFrom(
      roots.filter(({ isMain }) => !isMain),
      false,
    );
    // With one `main` and no thread of their own, functions that nothing calls are dead code.
    const started = this.timeline.starts.filter(({ caller }) => inLibrary.has(caller));
    for (const routine of roots) {
      const own = graph.reachableFrom([routine], false);
      // Each `main` is a program of its own.
      const thread = routine.isMain ? { ...outside } : outside;
      const isApi = !routine.isMain && (mains.length === 0 || started.length > 0);
      const running = new Set(isApi ? started.filter(({ caller }) => !own.has(caller)) : []);
      this.enter({
        routine,
        fn: routine.fn,
        thread,
        running,
        held: new Map(),
        arguments: new Map(),
        fresh: new Set(),
        ordered: false,
      });
    }
    for (const activation of this.pending)
      for (const call of activation.routine.calls.values()) this.follow(activation, call);
  }

  of(routine: Routine): Activation[] {
    return [...(this.byRoutine.get(routine)?.values() ?? [])];
  }

  moment(
    activation: Activation,
    node: Expression,
    local: readonly Hold[] = this.holds.at(activation.routine, node),
  ): Moment {
    const held = new Map(activation.held);
    for (const { path } of this.holds.summary(activation.routine).releases) {
      if (isHeld(local, path)) continue;
      for (const site of this.holds.mutexes(path, activation)) held.delete(site);
    }
    for (const { path, mode, least, origin } of local) {
      // A lock that is taken on a condition is most likely taken whenever there are threads.
      const isTaken = least > 0 || (origin?.kind === 'call' && this.isConditional(activation.routine, origin, path));
      if (isTaken && origin) for (const site of this.holds.mutexes(path, activation)) held.set(site, mode);
    }
    return { activation, held, running: runningAfter(activation.running, this.timeline.at(node)) };
  }

  /** Whether the place is in an object that this call, or the one before it, has made and given to no thread. */
  isFresh(activation: Activation, { root, selectors }: Path, node: Expression): boolean {
    if (selectors.some(({ kind }) => kind === 'load') || [...this.timeline.at(node).values()].includes('running'))
      return false;
    if (root.kind === 'parameter') return activation.fresh.has(root.variable);
    return (
      root.kind === 'value' && root.pointer !== undefined && this.graph.isFreshResult(activation.routine, root.pointer)
    );
  }

  mayOverlap(a: Moment, b: Moment): boolean {
    const [first, second] = [a, b].map(({ activation }) => lineage(activation.thread));
    if (first[0] !== second[0]) return false;
    let depth = 0;
    while (depth < first.length && first[depth] === second[depth]) depth++;
    if (first.slice(0, depth).some(({ start, beside }) => start && beside.has(start))) return true;
    const [mine, theirs] = [first.at(depth), second.at(depth)];
    if (mine?.start && theirs?.start) return mine.beside.has(theirs.start) || theirs.beside.has(mine.start);
    if (mine?.start) return b.running.has(mine.start);
    return theirs?.start !== undefined && a.running.has(theirs.start);
  }

  private isConditional(routine: Routine, origin: Expression, path: Path): boolean {
    const unlocks = this.holds
      .flow(routine)
      .events.filter((event) => event.kind === 'release' && event.path.key === path.key);
    const arm = routine.armOf(origin);
    return (
      arm !== undefined &&
      unlocks.length > 0 &&
      unlocks.every(({ at }) => routine.armOf(at) && !routine.contains(arm, at))
    );
  }

  private follow(from: Activation, call: Call): void {
    const { pointsTo } = this.graph;
    const { routine: caller } = from;
    const { held, running } = this.moment(from, call.node);
    if (isOnce(caller, call.node)) return;
    const thread = call.kind === 'thread' ? this.threadAt(from.thread, call, running) : from.thread;
    if (!thread) return;
    const isNew = call.kind === 'thread' || call.kind === 'callback';
    const { unshared } = analyseInitialisation(caller.cfg);
    for (const routine of this.calleesOf(from, call)) {
      const passed = routine.fn.type.parameters
        .slice(0, call.args.length)
        .map((variable, i) => ({ variable, argument: call.args[i] }));
      const pointers = passed.filter(
        ({ argument }) => argument.type.kind === 'pointer' || argument.type.kind === 'variable',
      );
      const fresh = pointers.filter(
        ({ argument }) =>
          !isNew && (unshared.has(argument) || this.isFresh(from, caller.paths.ofPointee(argument), call.node)),
      );
      this.enter({
        routine,
        fn: routine.fn,
        thread,
        held: call.kind === 'thread' ? new Map() : held,
        running: call.kind === 'thread' ? new Set() : running,
        arguments: new Map(pointers.map(({ variable, argument }) => [variable, pointsTo.pointees(argument, from)])),
        fresh: new Set(fresh.map(({ variable }) => variable)),
        ordered: from.ordered && !isNew,
      })?.callers.push({ call, from });
    }
  }

  private calleesOf(from: Activation, { node, kind, callees }: Call): readonly Routine[] {
    const pointer =
      node.kind !== 'call'
        ? undefined
        : kind === 'indirect'
          ? node.callee
          : kind === 'thread'
            ? node.args[2]
            : undefined;
    const possible = pointer && this.graph.pointsTo.functions(pointer, from);
    return possible ? callees.filter(({ fn }) => possible.includes(fn)) : callees;
  }

  /** Absent for a thread that starts another of its own kind, which then runs beside itself. */
  private threadAt(parent: Thread, start: Call, running: ReadonlySet<Call>): Thread | undefined {
    const earlier = lineage(parent).find((thread) => thread.start === start);
    earlier?.beside.add(start);
    if (earlier) return undefined;
    const children = this.threads.get(parent) ?? new Map<Call, Thread>();
    const thread = children.get(start) ?? { start, parent, beside: new Set() };
    this.threads.set(parent, children.set(start, thread));
    for (const other of running) thread.beside.add(other);
    return thread;
  }

  private enter(wanted: Omit<Activation, 'callers'>): Activation | undefined {
    const { routine } = wanted;
    const known = this.byRoutine.get(routine) ?? new Map<string, Activation>();
    this.byRoutine.set(routine, known);
    const ordered = wanted.ordered || routine.callNodes.some((call) => ORDERING.test(calleeName(call)));
    const activation = {
      ...wanted,
      ordered,
      callers: [],
      arguments: known.size < MAX_DISTINCT ? wanted.arguments : new Map(),
    };
    const list = (things: Iterable<object>): string =>
      [...things]
        .map((thing) => this.numbers.of(thing))
        .sort()
        .join();
    const { thread, held, running, fresh } = activation;
    const parts = [[thread], held.keys(), running, fresh, ...activation.arguments.values()].map(list);
    const key = [...parts, [...held.values()].join(), ordered].join(' ');
    if (!known.has(key) && known.size < MAX_ACTIVATIONS) {
      known.set(key, activation);
      this.pending.push(activation);
    }
    return known.get(key);
  }
}

/** What `pthread_once` runs comes before all that follows it, in every thread. */
export function isOnce(routine: Routine, argument: Expression): boolean {
  return routine.ancestry(argument).some((node) => node.kind === 'call' && calleeName(node) === 'pthread_once');
}

/** From the first thread down to this one. */
function lineage(thread: Thread): Thread[] {
  return thread.parent ? [...lineage(thread.parent), thread] : [thread];
}

/** Whether no other thread can be running at all. */
export function isAlone({ activation, running }: Moment): boolean {
  return activation.thread.parent === undefined && running.size === 0;
}

/** Whether some mutex keeps the two moments apart. */
export function excludes(a: Moment, b: Moment): boolean {
  return [...a.held].some(([site, mode]) => b.held.has(site) && (mode === 'write' || b.held.get(site) === 'write'));
}
