// Relative locksets: the locks that each function holds at each point, in its own terms. The checker's dataflow analysis
// gives them, callees first, and a function that only locks or only unlocks gets a summary that its callers apply.
import { Numbering } from '../../flow/int-map.js';
import { atCall, effectOf, locksOfUnit, pathOfName } from '../../flow/locks/declared.js';
import {
  analyseLocks,
  findHold,
  type Hold,
  type Lock,
  type LockEvent,
  type LockFlow,
  type Transfer,
} from '../../flow/locks/held.js';
import { extended, type Path, pathAt, spell } from '../../flow/locks/path.js';
import { valueAt } from '../../ir/alias.js';
import type { Arguments, Location } from '../../ir/points-to.js';
import type { CallExpression, Expression } from '../../types/tree.js';
import type { CallEdge, CallGraph, Routine } from './call-graph.js';

/** A lock that a function leaves held, or lets go for its caller. */
export interface Handover extends Lock {
  /** It does so on every path, and in a way that an attribute can tell the checker. */
  readonly exact: boolean;
}

export interface Summary {
  readonly acquires: readonly Handover[];
  readonly releases: readonly Handover[];
}

const NONE: Summary = { acquires: [], releases: [] };

/** Whether a caller could name the place too. */
export function isExported({ root, selectors }: Path): boolean {
  if (selectors.some((selector) => selector.kind === 'element' && typeof selector.index !== 'bigint')) return false;
  return root.kind === 'parameter' || (root.kind === 'variable' && root.variable.storage === 'static');
}

/** The expression at which a lock is taken or released. */
export function nodeOf({ at }: LockEvent): Expression {
  return at.kind === 'sync' ? at.lock : at;
}

export class Locksets {
  private readonly summaries = new Map<Routine, Summary>();
  private readonly flows = new Map<Routine, LockFlow>();
  private readonly strictFlows = new Map<Routine, LockFlow>();
  /** Handovers that no caller takes up. They are mistakes, and not wrappers. */
  private readonly denied = new Set<string>();
  private readonly numbers = new Numbering<Routine>();
  private readonly fromCallers = new Map<Routine, Map<string, Path>>();

  constructor(private readonly graph: CallGraph) {
    do {
      for (const routine of graph.routines) this.summarise(routine);
    } while (this.denyUnused());
    this.findCallersLocks();
  }

  /** What is held, trusting that the pointers which lead to a mutex do not change under it. */
  flow(routine: Routine): LockFlow {
    return this.flows.get(routine) ?? this.analyse(routine, [], false);
  }

  /** What the checker will see as held, before any effect is added. */
  strictFlow(routine: Routine): LockFlow {
    const released = this.summary(routine).releases.filter(({ exact }) => exact);
    if (!this.strictFlows.has(routine)) this.strictFlows.set(routine, this.analyse(routine, released, true));
    return this.strictFlows.get(routine)!;
  }

  releasesOf(routine: Routine, { key }: Path): LockEvent[] {
    return this.flow(routine).events.filter(({ kind, path }) => kind === 'release' && path.key === key);
  }

  at(routine: Routine, node: Expression): readonly Hold[] {
    return this.flow(routine).heldAt.get(node) ?? [];
  }

  summary(routine: Routine): Summary {
    return this.summaries.get(routine) ?? NONE;
  }

  /** The locks that some caller holds, in the routine's own terms. */
  callersLocks(routine: Routine): ReadonlyMap<string, Path> {
    return this.fromCallers.get(routine) ?? new Map<string, Path>();
  }

  /** The mutexes that a path may lead to. */
  mutexes({ root, selectors }: Path, { body }: Routine, given?: Arguments): Location[] {
    const { pointsTo } = this.graph;
    const pointer = root.kind === 'value' && root.pointer && valueAt(body, root.pointer);
    let locations = pointer ? pointsTo.locations(pointer, given) : [];
    if (root.kind === 'variable') locations = [pointsTo.variable(root.variable)];
    else if (root.kind === 'parameter')
      locations = given?.get(root.variable) ?? [...pointsTo.contents(pointsTo.variable(root.variable))];
    for (const selector of selectors) {
      if (selector.kind === 'field') locations = locations.map((location) => location.field(selector.field));
      else if (selector.kind === 'load') locations = locations.flatMap((location) => [...pointsTo.contents(location)]);
    }
    return [...new Set(locations)];
  }

  private analyse(routine: Routine, released: readonly Lock[], strict: boolean): LockFlow {
    const { fn, cfg, paths } = routine;
    const declared = locksOfUnit(routine.body.unit);
    const lent = effectOf(fn.type).flatMap((name) => pathOfName(name, fn.type.parameters) ?? []);
    return analyseLocks(cfg, {
      paths,
      entry: [
        ...declared.pledgedPaths(fn.variable, 'read_locked').map((path): Lock => ({ path, mode: 'read' })),
        ...lent.map((path): Lock => ({ path, mode: 'write' })),
        ...released,
      ],
      transfer: (call) => this.transfer(routine, call, strict),
      named: (name) => pathOfName(name),
      mayChange: strict ? (holder, call) => declared.mayChange(holder, call) : undefined,
    });
  }

  private transfer(routine: Routine, node: CallExpression, strict: boolean): Transfer | undefined {
    const call = routine.edges.get(node);
    if (!call || call.kind === 'thread' || (call.kind === 'indirect' && (strict || call.callees.length > 1)))
      return undefined;
    const { acquires, releases } = this.summary(call.callees[0]);
    const here = (locks: readonly Handover[]): Lock[] =>
      locks
        .filter(({ exact }) => exact || !strict)
        .map(({ path, mode }) => ({ path: atCall(path, node, routine.paths), mode }));
    return { acquires: here(acquires), releases: here(releases).map(({ path }) => path) };
  }

  private summarise(routine: Routine): void {
    let flow = this.analyse(routine, [], false);
    const isOffered = (verb: string, path: Path): boolean =>
      isExported(path) && !this.denied.has(this.offer(routine, verb, path));
    // A function that has had the lock and unlocks it once more has made a mistake.
    const unmatched = flow.events.filter(({ kind, path, held }, position, events) => {
      const isFirst = events
        .slice(0, position)
        .every((earlier) => earlier.path.key !== path.key || earlier.kind === 'release' || earlier.kind === 'wait');
      return kind === 'release' && isFirst && !findHold(held, path) && isOffered('releases', path);
    });
    const released = [
      ...new Map(unmatched.map(({ path }): [string, Lock] => [path.key, { path, mode: 'write' }])).values(),
    ];
    if (released.length > 0) flow = this.analyse(routine, released, false);
    const left = flow.returns
      .flatMap(({ held }) => held)
      .filter(({ origin, path }) => origin && isOffered('acquires', path));
    const isPlain = ({ path, mode }: Lock): boolean =>
      mode === 'write' && spell(path) !== undefined && !routine.isAddressTaken;
    const counts = (path: Path): (Hold | undefined)[] => flow.returns.map(({ held }) => findHold(held, path));
    const acquires = [...new Map(left.map((hold) => [hold.path.key, hold])).values()].map((hold) => ({
      path: hold.path,
      mode: hold.mode,
      exact: isPlain(hold) && counts(hold.path).every((count) => count?.least === 1 && count.most === 1),
    }));
    const releases = released.map((lock) => ({
      ...lock,
      exact: isPlain(lock) && counts(lock.path).every((count) => !count || count.origin !== undefined),
    }));
    this.summaries.set(routine, { acquires, releases });
    this.flows.set(routine, flow);
  }

  private offer(routine: Routine, verb: string, path: Path): string {
    return `${this.numbers.of(routine)} ${verb} ${path.key}`;
  }

  /** Returns whether it found any. */
  private denyUnused(): boolean {
    const count = this.denied.size;
    const used = new Set<string>();
    for (const routine of this.graph.routines.toReversed()) {
      for (const verb of ['acquires', 'releases'] as const) {
        for (const { path } of this.summary(routine)[verb]) {
          const offer = this.offer(routine, verb, path);
          if (this.isTakenUp(routine, verb, path, used)) used.add(offer);
          else this.denied.add(offer);
        }
      }
    }
    return this.denied.size > count;
  }

  private isTakenUp(routine: Routine, verb: 'acquires' | 'releases', path: Path, used: ReadonlySet<string>): boolean {
    if (routine.callers.length === 0) {
      // Nobody here calls it, so it is a wrapper if it does little else.
      return (
        !routine.isMain &&
        routine.calls.length === 1 &&
        routine.accesses.every((access) => access.kind !== 'direct' || access.mode === 'read')
      );
    }
    const isPaired = verb === 'acquires' && this.summary(routine).releases.some((lock) => lock.path.key === path.key);
    return routine.callers.some(({ node, caller, kind }) => {
      if (node.kind !== 'call' || kind === 'thread') return false;
      const here = atCall(path, node, caller.paths);
      const isPassedOn = used.has(this.offer(caller, verb, here));
      const before = findHold(this.at(caller, node), here);
      if (verb === 'releases' || isPaired)
        return (
          isPassedOn || (before !== undefined && (before.origin !== undefined || !this.summary(caller).releases.length))
        );
      // Only its result could tell the caller whether it has the lock.
      const isSometimes = this.flow(routine).returns.some(({ held }) => !findHold(held, path));
      if (isSometimes && caller.isDiscarded(node) && this.releasesOf(routine, path).length > 0) return false;
      const isUnlocked = this.releasesOf(caller, here).some(({ held }) => {
        const hold = findHold(held, here);
        return hold?.origin === node && hold.least <= 1;
      });
      return isUnlocked || (isPassedOn && this.summary(caller).acquires.some((lock) => lock.exact));
    });
  }

  private findCallersLocks(): void {
    const pending = new Set(this.graph.routines.toReversed());
    for (const caller of pending) {
      pending.delete(caller);
      for (const call of caller.edges.values()) {
        if (call.kind === 'thread') continue;
        const held = [...this.at(caller, call.node).map(({ path }) => path), ...this.callersLocks(caller).values()];
        for (const callee of call.callees) {
          const known = this.fromCallers.get(callee) ?? new Map<string, Path>();
          this.fromCallers.set(callee, known);
          for (const path of held.flatMap((each) => inCallee(each, call, callee))) {
            if (known.has(path.key)) continue;
            known.set(path.key, path);
            pending.add(callee);
          }
        }
      }
    }
  }
}

/** The names that a callee has for a caller's place. */
function inCallee(path: Path, { caller, args }: CallEdge, { fn }: Routine): Path[] {
  const names = path.root.kind === 'variable' && isExported(path) ? [path] : [];
  fn.type.parameters.forEach((variable, position) => {
    if (args.at(position)?.type.kind !== 'pointer') return;
    const object = caller.pathTo(args[position]);
    if (path.key !== object.key && !path.key.startsWith(`${object.key} `)) return;
    names.push(
      extended(pathAt({ kind: 'parameter', variable, position }), path.selectors.slice(object.selectors.length)),
    );
  });
  return names;
}
