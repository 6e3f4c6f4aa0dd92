// What it takes for the checker to accept a `@lock`: every access must hold the lock, get it from its callers, take
// it, or be a known race. A candidate for which none of these works is left unannotated.
import { analyseInitialisation } from '../../flow/initialisation.js';
import { argumentMode } from '../../flow/locks/accesses.js';
import { atCall, elementOf } from '../../flow/locks/declared.js';
import { isDormant } from '../../flow/locks/dormant.js';
import { findHold, isHeld } from '../../flow/locks/held.js';
import type { Mode } from '../../flow/locks/operations.js';
import { extended, fieldKey, fieldSelectors, type Path, pathAt, spell } from '../../flow/locks/path.js';
import { expressionOf } from '../../ir/alias.js';
import type { Place, Value } from '../../ir/instructions.js';
import type { Guard, MutexOperand } from '../../ir/lock-changes.js';
import { forEachOperand, forEachPlace } from '../../ir/operands.js';
import { consumerOf, destinationOf, instructionsOf, isLocal, rootOf, withoutCasts } from '../../ir/query.js';
import { sameShape } from '../../types/query.js';
import type { CallExpression, Expression, Statement } from '../../types/tree.js';
import type { Field, Type } from '../../types/type.js';
import type { Routine } from './call-graph.js';
import { type Candidate, holderKey, isField, momentOf, neededBy } from './candidates.js';
import { type Companion, mutexBeside } from './companions.js';
import type { Knowledge } from './knowledge.js';
import { lockKindAt, takeFor } from './locking.js';

export type Fix =
  | { readonly kind: 'effect'; readonly routine: Routine; readonly path: Path; readonly mode: Mode }
  | { readonly kind: 'race'; readonly routine: Routine; readonly node: Expression }
  | TakeFix;

export interface TakeFix {
  readonly kind: 'take';
  readonly routine: Routine;
  readonly statement: Statement;
  readonly path: Path;
  readonly operand: MutexOperand;
  /** The statement that initialises the mutex, which must move up before this one. */
  readonly init: Statement | undefined;
}

/** A lock that must be held when a node is evaluated. */
export interface Obligation {
  readonly routine: Routine;
  readonly node: Expression;
  readonly path: Path;
  readonly mode: Mode;
  /** Absent if taking the lock here would be no remedy. */
  readonly operand: MutexOperand | undefined;
}

/** The ways down to a field inside an object of this type. One through an array has no single answer. */
function routesTo(type: Type, field: Field): (Field[] | undefined)[] {
  if (type.kind === 'array') return routesTo(elementOf(type), field).map(() => undefined);
  if (type.kind !== 'record') return [];
  return (type.record.fields ?? []).flatMap((part) =>
    fieldKey(part) === fieldKey(field) ? [[]] : routesTo(part.type, field).map((route) => route && [part, ...route]),
  );
}

function operandOf(guard: Guard, from: Expression | undefined): MutexOperand | undefined {
  if (guard.kind === 'sibling') return from && { from, isPointer: false, selectors: guard.selectors };
  const { root, selectors } = guard.path;
  return root.kind === 'variable' ? { from: root.variable, isPointer: false, selectors } : undefined;
}

/** The checker has rules of its own for what these calls are given. */
const OWN_RULES = new Set(['free', 'thread-create', 'fill', 'zero', 'copy']);

export class Plan {
  readonly fixes: Fix[] = [];
  /** Where the candidate came to grief. */
  obstacle: Expression | undefined;
  private readonly effects = new Map<Routine, Set<string>>();

  constructor(
    private readonly known: Knowledge,
    companions: readonly Companion[],
    readonly candidate: Candidate,
    /** The fixes of the candidates that have been accepted. */
    private readonly accepted: readonly Fix[],
    /** For each mutex whose initialisation moves up, the statement that it will precede. */
    private readonly hoisted: readonly TakeFix[],
  ) {
    const { holder, guard, uses } = candidate;
    for (const { routine, access, object } of uses) {
      const path = neededBy(guard, routine, object);
      if (mutexBeside(companions, routine, access)?.key === path.key) continue;
      if (access.kind === 'address' || (access.kind === 'lent' && !this.mayLend(routine, access.call, access.pointer)))
        this.giveUp(routine, access.lvalue);
      else if (!analyseInitialisation(routine.cfg).unshared.has(access.lvalue))
        this.meet({ routine, node: momentOf(access), path, mode: access.mode, operand: operandOf(guard, object) });
      if (known.port.withdrawn(routine.body.owner.id)) this.giveUp(routine, access.lvalue);
    }
    for (const routine of known.graph.routines) {
      if (this.obstacle) return;
      if (isField(holder)) this.meetWholeObjects(routine, holder);
      this.meetReleases(routine);
    }
    // An effect, which some callees have only now, is leave to unlock for a while.
    for (const { routine, access } of uses)
      if (access.kind === 'lent' && this.mayLetGo(routine, access.call)) this.giveUp(routine, access.lvalue);
    if (candidate.witness) this.obstacle ??= known.lockPointer ?? staticMention(known, holderKey(holder));
  }

  /** A callee that keeps the pointer, or lets go of a lock, might use it afterwards. */
  private mayLend(routine: Routine, call: CallExpression, pointer: Expression): boolean {
    const { port, locksets } = this.known;
    return routine.calleesAt(call).every((callee) => {
      const parameter = callee.fn.type.parameters.at(call.args.indexOf(pointer));
      return locksets.summary(callee).releases.length === 0 && !(parameter && port.keeps(parameter.type));
    });
  }

  private mayLetGo(caller: Routine, call: CallExpression): boolean {
    const { graph, locksets } = this.known;
    const hasEffect = (callee: Routine): boolean =>
      [...this.accepted, ...this.fixes].some(({ kind, routine }) => kind === 'effect' && routine === callee);
    const unlocks = (callee: Routine): boolean =>
      callee.body.unit !== caller.body.unit || locksets.flow(callee).events.some(({ kind }) => kind === 'release');
    return graph.reachableFrom(caller.calleesAt(call).filter(hasEffect), false).filter(hasEffect).some(unlocks);
  }

  /** The checker will object to this whatever is held. That is acceptable only for a lock that the source declares. */
  private giveUp(routine: Routine, node: Expression): void {
    if (this.candidate.witness && !this.known.port.isUnsafe(routine, node)) this.obstacle ??= node;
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
        this.meet({ routine, node, path, mode, operand: operandOf(guard, undefined) });
      }
    };
    for (const access of routine.accesses) {
      if (access.kind === 'direct') meetAll(access.lvalue.type, access.lvalue, false, access.lvalue, access.mode);
    }
    for (const { node, args, library } of routine.calls) {
      if (!library || library.intrinsic === 'free' || library.intrinsic === 'thread-create') continue;
      for (const [position, { type }] of args.map(withoutCasts).entries()) {
        if (type.kind === 'pointer' && !this.known.port.isRaw(type))
          meetAll(type.to, node.args[position], true, node, argumentMode(node, position));
      }
    }
    for (const instruction of routine.instructions) {
      // The other members of a union lie in the same bytes.
      forEachPlace(instruction, (place) => {
        const isOverlaid =
          place.kind === 'member' &&
          place.field.owner.keyword === 'union' &&
          routesTo(place.object.type, field).length > routesTo(place.type, field).length;
        if (isOverlaid && place.node) this.giveUp(routine, place.node);
      });
      forEachOperand(
        instruction,
        (operand) => 'op' in operand && this.hides(operand, field) && this.giveUp(routine, expressionOf(operand)),
      );
    }
  }

  /** Whether the pointer is converted to a type through which the field could be reached without its lock. */
  private hides(pointer: Value, field: Field): boolean {
    const [from, to, user] = [pointer.type, destinationOf(pointer), consumerOf(pointer)];
    if (from.kind !== 'pointer' || to?.kind !== 'pointer' || this.known.port.isRaw(to)) return false;
    if ((to.to.kind === 'void' && to.form === 'thin') || to.to.kind === 'variable') return false;
    if (user && 'library' in user && OWN_RULES.has(user.library?.intrinsic ?? '')) return false;
    return !sameShape(from.to, to.to) && routesTo(from.to, field).length > routesTo(to.to, field).length;
  }

  /** Once a mutex guards something, the checker wants to see it held wherever it is released or waited with. */
  private meetReleases(routine: Routine): void {
    const { guard } = this.candidate;
    const { locksets, discipline } = this.known;
    const selectors = guard.kind === 'global' ? guard.path.selectors : guard.selectors;
    const mutexField = selectors.findLast((selector) => selector.kind === 'field');
    for (const { kind, path, at, held } of locksets.strictFlow(routine).events) {
      if (at.kind === 'sync' || (kind !== 'release' && kind !== 'wait') || isHeld(held, path)) continue;
      const end = path.selectors.findLast((selector) => selector.kind !== 'element');
      const isOther =
        end?.kind === 'field'
          ? !mutexField || fieldKey(end.field) !== fieldKey(mutexField.field)
          : !end &&
            path.root.kind === 'variable' &&
            (guard.kind !== 'global' || guard.path.key !== pathAt(path.root).key);
      if (isOther || this.known.port.isUnsafe(routine, at)) continue;
      if (discipline.strayReleases.has(at)) this.fixes.push({ kind: 'race', routine, node: at });
      else if (kind === 'wait') this.meet({ routine, node: at, path, mode: 'write', operand: undefined });
      else this.giveUp(routine, at);
    }
  }

  private meet(need: Obligation): void {
    const { routine, node, path, mode } = need;
    const { locksets } = this.known;
    const held = locksets.strictFlow(routine).heldAt.get(node);
    if (!held || this.obstacle || this.known.port.isUnsafe(routine, node)) return;
    if (this.known.port.withdrawn(routine.body.owner.id)) return this.giveUp(routine, node);
    const hold = isHeld(held, path, mode) ? findHold(held, path) : undefined;
    // The function may have its effect already, and a caller may have lost its `@unsafe`.
    const isReleased = locksets.summary(routine).releases.some((lock) => lock.path.key === path.key);
    if (hold) return hold.origin || isReleased ? undefined : this.passToCallers(routine, path, hold.mode);
    const isMovedPast = this.hoisted.some(
      (fix) => fix.routine === routine && fix.path.key === path.key && !routine.precedes(node, fix.statement),
    );
    if (!isMovedPast && isDormant(routine.cfg, routine.paths, node, path)) return;
    if (this.mayTakeEffect(need)) {
      const wanted = lockKindAt(path) === 'read-write' ? mode : 'write';
      this.fixes.push({ kind: 'effect', routine, path, mode: wanted });
      return this.passToCallers(routine, path, wanted);
    }
    const isRacy = this.isRacy(node);
    const take = isRacy ? undefined : takeFor(this.known, need, this.candidate, [...this.accepted, ...this.fixes]);
    if (take) this.fixes.push(take);
    else if (isRacy) this.fixes.push({ kind: 'race', routine, node });
    else this.giveUp(routine, node);
  }

  private isRacy(node: Expression): boolean {
    const raced = [...(this.known.races.nodes.get(node) ?? [])];
    return raced.some((location) => this.candidate.locations.some((mine) => mine.overlaps(location)));
  }

  private mayTakeEffect({ routine, node, path }: Obligation): boolean {
    const { locksets, port } = this.known;
    if (!locksets.callersLocks(routine).has(path.key) || spell(path) === undefined || routine.isAddressTaken)
      return false;
    const takesItself = locksets
      .flow(routine)
      .events.some((event) => event.kind !== 'wait' && event.path.key === path.key);
    if (takesItself || findHold(locksets.at(routine, node), path)) return false;
    return port.canWrite({ kind: 'effect', fn: routine.fn, locks: [path], parameters: [] });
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
      const operand = from && { from, isPointer: root.kind === 'parameter', selectors };
      this.meet({ routine: caller, node, path: atCall(path, node, caller.paths), mode, operand });
    }
  }
}

/** Where the initialiser of a static takes the address of the variable or field. */
function staticMention({ ir }: Knowledge, key: string): Expression | undefined {
  let found: Expression | undefined;
  const visit = (operand: Value | Place): void => {
    const holder = 'variable' in operand ? operand.variable : 'field' in operand ? operand.field : undefined;
    if (holder && 'kind' in operand && holderKey(holder) === key) found ??= operand.node;
    if (!('op' in operand) || operand.op !== 'measure') forEachOperand(operand, visit);
  };
  for (const { place, value } of ir.bodies.flatMap((body) => instructionsOf(body, 'store'))) {
    const root = rootOf(place);
    if (root.kind === 'variable' && !root.node && !isLocal(root.variable)) visit(value);
  }
  return found;
}
