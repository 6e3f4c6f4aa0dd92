// What it takes for the checker to accept a `@lock`: every access must hold the lock, get it from its callers, take
// it, or be a known race. A candidate for which none of these works is left unannotated.
import { analyseInitialisation } from '../../flow/initialisation.js';
import { argumentMode } from '../../flow/locks/accesses.js';
import { atCall, elementOf } from '../../flow/locks/declared.js';
import { isDormant } from '../../flow/locks/dormant.js';
import { findHold, isHeld } from '../../flow/locks/held.js';
import type { Mode } from '../../flow/locks/operations.js';
import { extended, fieldKey, fieldSelectors, type Path, pathAt, type Selector, spell } from '../../flow/locks/path.js';
import type { Site } from '../../flow/points-to.js';
import { calledName, sameShape, withoutConversions } from '../../types/query.js';
import type { Expression, Statement } from '../../types/tree.js';
import type { Field, Type } from '../../types/type.js';
import { type TreeNode, walk } from '../../types/walk.js';
import { type Candidate, type Guard, holderKey, isField, momentOf, neededBy } from './candidates.js';
import type { Knowledge } from './knowledge.js';
import type { Routine } from './routine.js';
import { isReadWriteLock, syncFor } from './sync.js';
import type { LockSpelling } from './text.js';

export type Fix = { readonly routine: Routine } & (
  | { readonly kind: 'effect'; readonly path: Path; readonly mode: Mode }
  | { readonly kind: 'unsafe'; readonly node: Expression }
  | SyncFix
);

export interface SyncFix {
  readonly kind: 'sync';
  readonly routine: Routine;
  readonly statement: Statement;
  readonly path: Path;
  readonly lock: string;
  /** The statement that initialises the mutex, which must move up before this one. */
  readonly hoists: Statement | undefined;
}

/** A lock that must be held when a node is evaluated. */
export interface Need {
  readonly routine: Routine;
  readonly node: Expression;
  readonly path: Path;
  readonly mode: Mode;
  /** Absent if taking the lock here would be no remedy. */
  readonly spelling: LockSpelling | undefined;
}

/** The ways down to a field inside an object of this type. One through an array has no single answer. */
function routesTo(type: Type, field: Field): (Field[] | undefined)[] {
  if (type.kind === 'array') return routesTo(elementOf(type), field).map(() => undefined);
  if (type.kind !== 'record') return [];
  return (type.record.fields ?? []).flatMap((part) =>
    fieldKey(part) === fieldKey(field) ? [[]] : routesTo(part.type, field).map((route) => route && [part, ...route]),
  );
}

function spellingOf(
  guard: Guard,
  from: Expression | undefined,
  isPointer = false,
  route: readonly Selector[] = [],
): LockSpelling | undefined {
  if (guard.kind === 'sibling') return from && { from, isPointer, selectors: [...route, ...guard.selectors] };
  const { root, selectors } = guard.path;
  return root.kind === 'variable' ? { from: root.variable, isPointer: false, selectors } : undefined;
}

export class Plan {
  readonly fixes: Fix[] = [];
  /** Where the candidate came to grief. */
  obstacle: Expression | undefined;
  private readonly effects = new Map<Routine, Set<string>>();

  constructor(
    private readonly known: Knowledge,
    private readonly candidate: Candidate,
    /** The fixes of the candidates that have been accepted. */
    private readonly accepted: readonly Fix[],
    /** For each mutex whose initialisation moves up, the statement that it will precede. */
    private readonly hoisted: readonly SyncFix[],
  ) {
    const { holder, guard, uses } = candidate;
    for (const { routine, access, object } of uses) {
      const path = neededBy(guard, routine, object);
      if (access.kind === 'address') this.giveUp(routine, access.lvalue);
      else if (
        access.kind === 'lent' &&
        known.companions.mutexBeside(routine, access.call, access.pointer)?.key === path.key
      )
        continue;
      else if (access.kind === 'lent' && !this.mayLend(routine, access.call)) this.giveUp(routine, access.lvalue);
      else if (!analyseInitialisation(routine.cfg).unshared.has(access.lvalue)) {
        this.meet({ routine, node: momentOf(access), path, mode: access.mode, spelling: spellingOf(guard, object) });
      }
    }
    for (const routine of known.graph.routines) {
      if (isField(holder)) this.meetWholeObjects(routine, holder);
      this.meetReleases(routine);
    }
    this.obstacle ??= known.staticAddresses.get(holderKey(holder));
  }

  /** A callee that lets go of a lock might use the pointer afterwards. */
  private mayLend(routine: Routine, call: Expression): boolean {
    const callee = routine.calls.get(call)?.callees[0];
    return !callee || this.known.holds.summary(callee).releases.length === 0;
  }

  /** The checker will object to this whatever is held. That is acceptable only for a lock that the source declares. */
  private giveUp(routine: Routine, node: Expression): void {
    if (!routine.isUnsafe(node) && this.candidate.witness) this.obstacle ??= node;
  }

  private meetWholeObjects(routine: Routine, field: Field): void {
    const { guard } = this.candidate;
    const { unshared } = analyseInitialisation(routine.cfg);
    const meetAll = (type: Type, from: Expression, isPointer: boolean, node: Expression, mode: Mode): void => {
      for (const route of unshared.has(from) ? [] : routesTo(type, field)) {
        const start = isPointer ? routine.paths.ofPointee(from) : routine.paths.ofLvalue(from);
        const object = route ? extended(start, fieldSelectors(route)) : pathAt({ kind: 'value', value: from });
        const path = guard.kind === 'global' ? guard.path : extended(object, guard.selectors);
        // Copying or clearing an object would do the same to a mutex inside it that was held.
        this.meet({
          routine,
          node,
          path,
          mode,
          spelling: guard.kind === 'global' ? spellingOf(guard, from) : undefined,
        });
      }
    };
    for (const access of routine.accesses) {
      if (access.kind === 'direct') meetAll(access.lvalue.type, access.lvalue, false, access.lvalue, access.mode);
    }
    const waived = new Set<Expression>();
    for (const call of routine.callNodes) {
      const intrinsic = calledName(call)?.library?.intrinsic;
      call.args.forEach((argument, position) => {
        const { type } = withoutConversions(argument);
        if (!calledName(call)?.library || type.kind !== 'pointer' || type.form === 'raw') return;
        if (intrinsic === 'free' || intrinsic === 'thread-create') return void waived.add(argument);
        if (intrinsic === 'fill' || intrinsic === 'zero' || intrinsic === 'copy') waived.add(argument);
        meetAll(type.to, argument, true, call, argumentMode(call, position));
      });
    }
    for (const node of routine.expressions) {
      const [from, to] = node.kind === 'convert' && !waived.has(node) ? [node.operand.type, node.type] : [];
      if (
        from?.kind !== 'pointer' ||
        to?.kind !== 'pointer' ||
        to.form === 'raw' ||
        (to.to.kind === 'void' && to.form === 'thin')
      )
        continue;
      const isView = !sameShape(from.to, to.to) && routesTo(from.to, field).length > routesTo(to.to, field).length;
      if (isView) this.giveUp(routine, node);
    }
  }

  /** Once a mutex guards something, the checker wants to see it held wherever it is released or waited with. */
  private meetReleases(routine: Routine): void {
    const { guard } = this.candidate;
    const { holds, discipline } = this.known;
    const last = (selectors: readonly Selector[]): Selector | undefined =>
      selectors.findLast(({ kind }) => kind !== 'element');
    const selectors = guard.kind === 'global' ? guard.path.selectors : guard.selectors;
    const mutexField = selectors.findLast((selector) => selector.kind === 'field');
    for (const { kind, path, at, held, unsafe } of holds.strictFlow(routine).events) {
      if (unsafe || at.kind === 'sync' || (kind !== 'release' && kind !== 'wait') || isHeld(held, path)) continue;
      const end = last(path.selectors);
      const isOther =
        end?.kind === 'field'
          ? !mutexField || fieldKey(end.field) !== fieldKey(mutexField.field)
          : !end &&
            path.root.kind === 'variable' &&
            (guard.kind !== 'global' || guard.path.key !== pathAt(path.root).key);
      if (isOther) continue;
      if (discipline.strayReleases.has(at)) this.fixes.push({ kind: 'unsafe', routine, node: at });
      else if (kind === 'wait') this.meet({ routine, node: at, path, mode: 'write', spelling: undefined });
      else this.giveUp(routine, at);
    }
  }

  private meet(need: Need): void {
    const { routine, node, path, mode } = need;
    const { holds } = this.known;
    const held = holds.strictFlow(routine).heldAt.get(node);
    if (!held || routine.isUnsafe(node) || (this.obstacle && this.candidate.witness)) return;
    const hold = isHeld(held, path, mode) ? findHold(held, path) : undefined;
    // The function may have its effect already, and a caller may have lost its `@unsafe`.
    const isReleased = holds.summary(routine).releases.some((lock) => lock.path.key === path.key);
    if (hold) return hold.origin || isReleased ? undefined : this.passToCallers(routine, path, hold.mode);
    const isMovedPast = this.hoisted.some(
      (fix) => fix.routine === routine && fix.path.key === path.key && !routine.precedes(node, fix.statement),
    );
    if (!isMovedPast && isDormant(routine.cfg, routine.paths, node, path)) return;
    if (this.mayTakeEffect(need)) {
      const wanted = isReadWriteLock(path) ? mode : 'write';
      this.fixes.push({ kind: 'effect', routine, path, mode: wanted });
      return this.passToCallers(routine, path, wanted);
    }
    const isRacy = this.isRacy(node);
    const sync = isRacy ? undefined : syncFor(this.known, need, this.candidate, [...this.accepted, ...this.fixes]);
    if (sync) this.fixes.push(sync);
    else if (isRacy) this.fixes.push({ kind: 'unsafe', routine, node });
    else this.giveUp(routine, node);
  }

  private isRacy(node: Expression): boolean {
    const raced: Site[] = [...(this.known.races.nodes.get(node) ?? [])];
    return raced.some((site) => this.candidate.sites.some((mine) => mine.overlaps(site)));
  }

  private mayTakeEffect({ routine, node, path }: Need): boolean {
    const { holds, graph, declarations } = this.known;
    if (!holds.callersLocks(routine).has(path.key) || spell(path) === undefined || graph.isPointedTo(routine))
      return false;
    const takesItself = holds
      .flow(routine)
      .events.some((event) => event.kind !== 'wait' && event.path.key === path.key);
    return (
      !takesItself &&
      !findHold(holds.at(routine, node), path) &&
      declarations.effectEdits(routine, [path], []) !== undefined
    );
  }

  private passToCallers(routine: Routine, path: Path, mode: Mode): void {
    const taken = this.effects.get(routine) ?? new Set<string>();
    if (taken.has(`${mode} ${path.key}`)) return;
    this.effects.set(routine, taken.add(`${mode} ${path.key}`));
    const { root, selectors } = path;
    for (const { caller, node } of routine.callers) {
      if (node.kind !== 'call') continue;
      const from =
        root.kind === 'parameter' ? node.args.at(root.position) : root.kind === 'variable' ? root.variable : undefined;
      const spelling = from && { from, isPointer: root.kind === 'parameter', selectors };
      this.meet({ routine: caller, node, path: atCall(path, node, caller.paths), mode, spelling });
    }
  }
}

/** The variables and fields whose address some static initialiser takes. */
export function findStaticAddresses(roots: Iterable<TreeNode>): Map<string, Expression> {
  const found = new Map<string, Expression>();
  for (const root of roots) {
    walk(root, (node) => {
      if (node.kind === 'name' && node.type.kind !== 'function') found.set(holderKey(node.variable), node);
      if (node.kind === 'member') found.set(holderKey(node.field), node);
      return node.kind !== 'sizeof';
    });
  }
  return found;
}
