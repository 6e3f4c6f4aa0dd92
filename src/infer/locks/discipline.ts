// Mistakes in the use of the locks themselves: left held, released unheld, or taken in both orders.
import type { Diagnostic } from '../../source/token.js';
import { findHold, type Hold, type LockEvent } from '../../flow/locks/held.js';
import { lockOperation } from '../../flow/locks/operations.js';
import { type Path, spell } from '../../flow/locks/path.js';
import type { Location } from '../../ir/points-to.js';
import { withoutConversions } from '../../types/query.js';
import type { Expression } from '../../types/tree.js';
import { describe, quote, spanOf } from '../../types/wording.js';
import { type Contexts, mayHappenInParallel, type Point } from './contexts.js';
import { type Locksets, nodeOf } from './locksets.js';
import { nameOfMutex } from './races.js';
import type { CallGraph, Routine } from './call-graph.js';

export function describePointee(pointer: Expression | undefined, fallback: string): string {
  const bare = pointer && withoutConversions(pointer);
  return describe(bare?.kind === 'address' ? bare.operand : bare, fallback);
}

function nameOf(path: Path, at: LockEvent['at'] | undefined): string {
  const pointer = at?.kind === 'sync' ? at.lock : at && lockOperation(at)?.lock;
  const text = spell(path);
  return describePointee(pointer, text ? quote(text) : 'a lock');
}

/** An edge of the lock-order graph: `inner` is taken while `outer` is held. */
interface Nesting {
  readonly outer: Location;
  readonly inner: Location;
  readonly event: LockEvent;
  readonly point: Point;
}

export class Discipline {
  readonly findings: Diagnostic[] = [];
  /** The calls that have been reported for releasing what is not held. */
  readonly strayReleases = new Set<LockEvent['at']>();

  constructor(
    graph: CallGraph,
    private readonly locksets: Locksets,
    private readonly contexts: Contexts,
  ) {
    const live = graph.routines.filter((routine) => contexts.of(routine).length > 0);
    for (const routine of live) {
      this.findStrayReleases(routine);
      this.findLeaks(routine);
    }
    this.findCycles(live.flatMap((routine) => this.nestings(routine)));
  }

  private maySame(a: Path, where: Routine, b: Path, whereB = where): boolean {
    const mutexes = this.locksets.mutexes(a, where);
    return a.key === b.key || this.locksets.mutexes(b, whereB).some((location) => mutexes.includes(location));
  }

  /** Whether the code looks at the outcome of taking the lock in a way that the analysis could not follow. */
  private isDoubtful(routine: Routine, { origin, least }: Hold): boolean {
    if (origin?.kind !== 'call') return false;
    const operation = lockOperation(origin);
    const callee = routine.calleesAt(origin).at(0);
    const isLoose = callee !== undefined && this.locksets.summary(callee).acquires.some(({ exact }) => !exact);
    return isLoose || (!routine.isDiscarded(origin) && (!operation || least === 0));
  }

  private findStrayReleases(routine: Routine): void {
    for (const { kind, path, at, held } of this.locksets.flow(routine).events) {
      const hold = findHold(held, path);
      if (kind !== 'release' || at.kind === 'sync' || (hold && hold.least > 0)) continue;
      if (hold) {
        // A test around the unlock probably mirrors the one around the lock.
        const arm = routine.armOf(at);
        const isMirrored = arm !== undefined && hold.origin !== undefined && !routine.contains(arm, hold.origin);
        if (!hold.origin || isMirrored || this.isDoubtful(routine, hold)) continue;
      } else {
        const others = [...held.map((each) => each.path), ...this.locksets.callersLocks(routine).values()];
        const mutexes = this.locksets.mutexes(path, routine);
        const isInherited = this.contexts
          .of(routine)
          .some(({ lockset }) => mutexes.some((mutex) => lockset.has(mutex)));
        const isHandler = routine.callers.some((edge) => edge.kind === 'callback');
        if (isInherited || isHandler || others.some((other) => this.maySame(path, routine, other))) continue;
      }
      this.strayReleases.add(at);
      this.findings.push({
        code: 'lock/unlock-not-held',
        at: spanOf(at),
        message: `${nameOf(path, at)} is unlocked here, but ${hold ? 'on some paths it is' : 'it is'} not held`,
        hint: 'unlock it once on each path that has locked it, or use `sync`',
        related: hold?.origin && [{ at: spanOf(hold.origin), message: 'on other paths it is locked here' }],
      });
    }
  }

  private findLeaks(routine: Routine): void {
    const { returns, events } = this.locksets.flow(routine);
    const { acquires } = this.locksets.summary(routine);
    // When `main` returns, the program is over.
    for (const { at, held } of routine.isMain ? [] : returns) {
      for (const hold of held) {
        const { origin, path, least } = hold;
        if (!origin || acquires.some((lock) => lock.path.key === path.key) || this.isDoubtful(routine, hold)) continue;
        const isReleasedLoosely = events.some((event) => {
          if (event.kind !== 'release' || this.strayReleases.has(event.at) || !this.maySame(path, routine, event.path))
            return false;
          const before = findHold(event.held, event.path);
          return !before || (least === 0 && before.least === 0);
        });
        // The caller may know the mutex by way of the result.
        const isReturned = path.root.kind === 'value' && routine.fn.type.result.kind === 'pointer';
        if (isReleasedLoosely || (isReturned && this.isUnlockedElsewhere(routine, path))) continue;
        this.findings.push({
          code: 'lock/still-held',
          at: spanOf(at),
          message: `\`${routine.name}\` ${least > 0 ? 'returns' : 'can return'} here with ${nameOf(path, origin)} still locked`,
          hint: 'unlock it before returning, or use `sync`, which unlocks on every way out',
          related: [{ at: spanOf(origin), message: 'it is locked here' }],
        });
      }
    }
  }

  private isUnlockedElsewhere(routine: Routine, path: Path): boolean {
    return routine.callers.some(({ caller }) => {
      const strays = this.locksets
        .flow(caller)
        .events.filter((event) => event.kind === 'release' && !findHold(event.held, event.path));
      return strays.some((event) => this.maySame(path, routine, event.path, caller));
    });
  }

  private nestings(routine: Routine): Nesting[] {
    const { events } = this.locksets.flow(routine);
    const waits = events.filter(({ kind, at }) => kind === 'acquire' && (at.kind === 'sync' || lockOperation(at)));
    return waits.flatMap((event) =>
      this.contexts.of(routine).flatMap((context) => {
        const point = this.contexts.point(context, nodeOf(event), event.held);
        const inners = this.locksets.mutexes(event.path, routine, context.arguments);
        const pairs = [...point.lockset.keys()].flatMap((outer) =>
          inners.map((inner) => ({ outer, inner, event, point })),
        );
        // Where a pointer may lead to either of two mutexes, only two parameters taken as they come are telling.
        const isAmbiguous = inners.some((inner) => point.lockset.has(inner));
        return isAmbiguous && !this.takesParametersAsGiven(routine, event) ? [] : pairs;
      }),
    );
  }

  private takesParametersAsGiven(routine: Routine, { path, held, at }: LockEvent): boolean {
    const isOtherParameter = ({ path: { root, selectors } }: Hold): boolean =>
      root.kind === 'parameter' &&
      path.root.kind === 'parameter' &&
      root.position !== path.root.position &&
      selectors.length === path.selectors.length;
    const isChosen = routine.armOf(at) !== undefined || routine.callers.some(({ caller, node }) => caller.armOf(node));
    return !isChosen && held.some(isOtherParameter);
  }

  private findCycles(nestings: readonly Nesting[]): void {
    const reported = new Set<LockEvent['at']>();
    for (const first of nestings) {
      const second = nestings.find(({ outer, inner, point }) => {
        if (outer !== first.inner || inner !== first.outer || !mayHappenInParallel(first.point, point)) return false;
        return ![...point.lockset.keys()].some(
          (gate) => gate !== outer && gate !== inner && first.point.lockset.has(gate),
        );
      });
      const { event } = first;
      if (!second || reported.has(event.at)) continue;
      if (event.mode === 'read' && second.point.lockset.get(first.inner) === 'read') continue;
      reported.add(event.at);
      const { routine, arguments: given } = first.point.context;
      const outer = event.held.find(({ path }) => this.locksets.mutexes(path, routine, given).includes(first.outer));
      const outerName = outer ? nameOf(outer.path, outer.origin) : nameOfMutex(first.outer);
      this.findings.push({
        code: 'lock/order',
        at: spanOf(nodeOf(event)),
        message: `${nameOf(event.path, event.at)} is locked while ${outerName} is held, and another thread can take the two in the other order`,
        hint: 'choose one order, for objects of one type by their addresses, and keep to it everywhere',
        related: [{ at: spanOf(second.event.at), message: 'the other order is taken here' }],
      });
    }
  }
}
