// Mistakes in the use of the locks themselves: left held, released unheld, or taken in both orders.
import type { Diagnostic } from '../../source/token.js';
import { findHold, type Hold, type LockEvent } from '../../flow/locks/held.js';
import { lockOperation } from '../../flow/locks/operations.js';
import { type Path, spell } from '../../flow/locks/path.js';
import type { Site } from '../../flow/points-to.js';
import type { Activations, Moment } from './activations.js';
import type { Holds } from './holds.js';
import { nameOfSite } from './races.js';
import type { CallGraph, Routine } from './routine.js';
import { spanOf } from '../../types/wording.js';
import { printPure, quoted } from './text.js';

function nameOf(path: Path, at: LockEvent['at'] | undefined): string {
  const pointer = at?.kind === 'sync' ? at.lock : at && lockOperation(at)?.lock;
  return quoted((pointer && printPure(pointer)?.replace(/^&/, '')) ?? spell(path), 'a lock');
}

interface Nesting {
  readonly outer: Site;
  readonly inner: Site;
  readonly event: LockEvent;
  readonly moment: Moment;
}

export class Discipline {
  readonly findings: Diagnostic[] = [];
  /** The calls that have been reported for releasing what is not held. */
  readonly strayReleases = new Set<LockEvent['at']>();

  constructor(
    graph: CallGraph,
    private readonly holds: Holds,
    private readonly activations: Activations,
  ) {
    const live = graph.routines.filter((routine) => activations.of(routine).length > 0);
    for (const routine of live) {
      this.findStrayReleases(routine);
      this.findLeaks(routine);
    }
    this.findCycles(live.flatMap((routine) => this.nestings(routine)));
  }

  private maySame(a: Path, b: Path): boolean {
    const mutexes = this.holds.mutexes(a);
    return a.key === b.key || this.holds.mutexes(b).some((site) => mutexes.includes(site));
  }

  /** Whether the code looks at the outcome of taking the lock in a way that the analysis could not follow. */
  private isDoubtful(routine: Routine, { origin, least }: Hold): boolean {
    if (origin?.kind !== 'call') return false;
    const operation = lockOperation(origin);
    const callee = routine.calls.get(origin)?.callees[0];
    const isLoose = callee !== undefined && this.holds.summary(callee).acquires.some(({ exact }) => !exact);
    return isLoose || (!routine.isDiscarded(origin) && (!operation || least === 0));
  }

  private findStrayReleases(routine: Routine): void {
    for (const { kind, path, at, held } of this.holds.flow(routine).events) {
      const hold = findHold(held, path);
      if (kind !== 'release' || at.kind === 'sync' || (hold && hold.least > 0)) continue;
      if (hold) {
        // A test around the unlock probably mirrors the one around the lock.
        const arm = routine.armOf(at);
        const isMirrored = arm !== undefined && hold.origin !== undefined && !routine.contains(arm, hold.origin);
        if (!hold.origin || isMirrored || this.isDoubtful(routine, hold)) continue;
      } else {
        const others = [...held.map((each) => each.path), ...this.holds.callersLocks(routine).values()];
        const isInherited = this.activations
          .of(routine)
          .some((activation) => this.holds.mutexes(path).some((site) => activation.held.has(site)));
        if (
          isInherited ||
          others.some((other) => this.maySame(path, other)) ||
          routine.callers.some((call) => call.kind === 'callback')
        )
          continue;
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
    const { returns, events } = this.holds.flow(routine);
    const { acquires } = this.holds.summary(routine);
    // When `main` returns, the program is over.
    for (const { at, held } of routine.isMain ? [] : returns) {
      for (const hold of held) {
        const { origin, path, least } = hold;
        if (!origin || acquires.some((lock) => lock.path.key === path.key) || this.isDoubtful(routine, hold)) continue;
        const isReleasedLoosely = events.some((event) => {
          if (event.kind !== 'release' || this.strayReleases.has(event.at) || !this.maySame(event.path, path))
            return false;
          const before = findHold(event.held, event.path);
          return !before || (least === 0 && before.least === 0);
        });
        // The caller may know the mutex by way of the result.
        if (
          isReleasedLoosely ||
          (path.root.kind === 'value' &&
            routine.fn.type.result.kind === 'pointer' &&
            this.isUnlockedElsewhere(routine, path))
        )
          continue;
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

  private isUnlockedElsewhere({ callers }: Routine, path: Path): boolean {
    return callers.some(({ caller }) =>
      this.holds
        .flow(caller)
        .events.some(
          (event) => event.kind === 'release' && !findHold(event.held, event.path) && this.maySame(event.path, path),
        ),
    );
  }

  private nestings(routine: Routine): Nesting[] {
    const waits = this.holds
      .flow(routine)
      .events.filter(({ kind, at }) => kind === 'acquire' && (at.kind === 'sync' || lockOperation(at)));
    return waits.flatMap((event) =>
      this.activations.of(routine).flatMap((activation) => {
        const moment = this.activations.moment(
          activation,
          event.at.kind === 'sync' ? event.at.lock : event.at,
          event.held,
        );
        const inners = this.holds.mutexes(event.path, activation);
        const pairs = [...moment.held.keys()].flatMap((outer) =>
          inners.map((inner) => ({ outer, inner, event, moment })),
        );
        // Where a pointer may lead to either of two mutexes, only two parameters taken as they come are telling.
        const isAmbiguous = inners.some((inner) => moment.held.has(inner));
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
      const second = nestings.find(({ outer, inner, moment }) => {
        if (outer !== first.inner || inner !== first.outer || !this.activations.mayOverlap(first.moment, moment))
          return false;
        return ![...moment.held.keys()].some((gate) => gate !== outer && gate !== inner && first.moment.held.has(gate));
      });
      const { event } = first;
      if (
        !second ||
        reported.has(event.at) ||
        (event.mode === 'read' && second.moment.held.get(first.inner) === 'read')
      )
        continue;
      reported.add(event.at);
      const outer = event.held.find(({ path }) =>
        this.holds.mutexes(path, first.moment.activation).includes(first.outer),
      );
      const outerName = outer ? nameOf(outer.path, outer.origin) : nameOfSite(first.outer);
      this.findings.push({
        code: 'lock/order',
        at: spanOf(event.at.kind === 'sync' ? event.at.lock : event.at),
        message: `${nameOf(event.path, event.at)} is locked while ${outerName} is held, and another thread can take the two in the other order`,
        hint: 'choose one order, for objects of one type by their addresses, and keep to it everywhere',
        related: [{ at: spanOf(second.event.at), message: 'the other order is taken here' }],
      });
    }
  }
}
