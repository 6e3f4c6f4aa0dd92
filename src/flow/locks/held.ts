// The locks that are held at each point of one function.
import { constantValue } from '../../types/constant.js';
import { calledName, holdsSafePointer, sameShape, withoutConversions } from '../../types/query.js';
import type { CallExpression, Expression, Node, Variable } from '../../types/tree.js';
import type { Field, LockName, Type } from '../../types/type.js';
import { returnsTwice } from '../calls.js';
import { type Analysis, replay, solve } from '../dataflow.js';
import { definitionsOf, isRegister } from '../definitions.js';
import type { BasicBlock, Cfg, Edge, StatementOf, Step } from '../graph.js';
import { closingBrace } from '../initialisation.js';
import { orderOf } from '../order.js';
import { lockOperation, type Mode } from './operations.js';
import { fieldKey, loadsOf, type Path, type Paths, type Root, variableKey } from './path.js';

export interface Lock {
  readonly path: Path;
  readonly mode: Mode;
}

/** A recursive mutex may be held several times over. `least` and `most` bound the count over all paths. */
export interface Hold extends Lock {
  readonly least: number;
  readonly most: number;
  /** The call or `sync` that took it. Absent if the caller did. */
  readonly origin: LockEvent['at'] | undefined;
}

/** What a call does to the caller's locks, in the caller's terms. */
export interface Transfer {
  readonly releases: readonly Path[];
  readonly acquires: readonly Lock[];
}

export interface LockModel {
  readonly paths: Paths;
  readonly entry: readonly Lock[];
  transfer(call: CallExpression): Transfer | undefined;
  /** The lock that a `lock_t` value with this name stands for. */
  named(name: LockName): Path | undefined;
  /** Whether a call may change the pointer that is stored here. Absent: trust that nothing does. */
  mayChange?(holder: Field | Root, call: CallExpression): boolean;
}

export interface LockEvent extends Lock {
  readonly kind: 'acquire' | 'try' | 'release' | 'wait';
  readonly at: CallExpression | StatementOf<'sync'>;
  /** Just before it. */
  readonly held: readonly Hold[];
  readonly unsafe: boolean;
}

export interface LockFlow {
  /** What is held where a node is evaluated, whatever the order of operands. Absent where control never comes. */
  readonly heldAt: ReadonlyMap<Expression, readonly Hold[]>;
  readonly events: readonly LockEvent[];
  readonly returns: readonly { readonly at: Node; readonly held: readonly Hold[]; readonly unsafe: boolean }[];
}

export function findHold(held: readonly Hold[], path: Path): Hold | undefined {
  return held.find((hold) => hold.path.key === path.key);
}

export function isHeld(held: readonly Hold[], path: Path, mode: Mode = 'read'): boolean {
  const hold = findHold(held, path);
  return hold !== undefined && hold.least > 0 && (mode === 'read' || hold.mode === 'write');
}

export function analyseLocks(cfg: Cfg, model: LockModel): LockFlow {
  return new HeldLocks(cfg, model).run();
}

/** A call that takes a lock, and whose result has not been tested yet. */
interface Attempt {
  readonly call: CallExpression;
  readonly path: Path;
  readonly blocking: boolean;
}

interface State {
  readonly held: readonly Hold[];
  readonly attempts: readonly Attempt[];
}

/** Counts stop here, so that a loop that only locks comes to rest. */
const MOST = 4;

function adjust(held: readonly Hold[], path: Path, least: number, most: number): readonly Hold[] {
  const clamp = (count: number): number => Math.max(0, Math.min(MOST, count));
  return held.flatMap((hold) => {
    if (hold.path.key !== path.key) return [hold];
    const changed = { ...hold, least: clamp(hold.least + least), most: clamp(hold.most + most) };
    return changed.most > 0 ? [changed] : [];
  });
}

function joinHolds(known: readonly Hold[], incoming: readonly Hold[]): readonly Hold[] {
  const joined = known.map((mine) => {
    const theirs = findHold(incoming, mine.path) ?? { ...mine, least: 0 };
    const [least, most] = [Math.min(mine.least, theirs.least), Math.max(mine.most, theirs.most)];
    const mode = theirs.mode === 'read' ? 'read' : mine.mode;
    return least === mine.least && most === mine.most && mode === mine.mode ? mine : { ...mine, least, most, mode };
  });
  for (const theirs of incoming) if (!findHold(known, theirs.path)) joined.push({ ...theirs, least: 0 });
  return joined.length === known.length && joined.every((hold, i) => hold === known[i]) ? known : joined;
}

class HeldLocks implements Analysis<State> {
  readonly entry: State;
  private readonly heldAt = new Map<Expression, readonly Hold[]>();
  private readonly events: LockEvent[] = [];
  private readonly returns: LockFlow['returns'][number][] = [];
  /** The nodes of the open group of unordered operands, and how many events came before it. */
  private group = { nodes: [] as Expression[], events: 0 };
  private recording = false;
  private unsafe = false;

  constructor(
    private readonly cfg: Cfg,
    private readonly model: LockModel,
  ) {
    const none: State = { held: [], attempts: [] };
    const distinct = new Map(model.entry.map((lock) => [lock.path.key, lock]));
    this.entry = [...distinct.values()].reduce((state, lock) => take(state, lock, undefined, 1), none);
  }

  run(): LockFlow {
    const solution = solve(this.cfg, this);
    this.recording = true;
    replay(this.cfg, this, solution);
    return { heldAt: this.heldAt, events: this.events, returns: this.returns };
  }

  join(known: State, incoming: State): State {
    const held = joinHolds(known.held, incoming.held);
    const attempts = known.attempts.filter(({ call }) => incoming.attempts.some((other) => other.call === call));
    return held === known.held && attempts.length === known.attempts.length ? known : { held, attempts };
  }

  follow(state: State, { guard }: Edge): State {
    if (state.attempts.length === 0 || (guard?.kind !== 'test' && guard?.kind !== 'case')) return state;
    const outcome =
      guard.kind === 'test'
        ? testOutcome(guard.test, guard.truth)
        : guard.label?.value && !guard.label.through
          ? valueOutcome(guard.statement.test, constantValue(guard.label.value), true)
          : undefined;
    const call = outcome && this.resultOf(outcome.of);
    const attempt = state.attempts.find((pending) => pending.call === call);
    if (!outcome || !attempt) return state;
    // Being busy is the only way in which `trylock` fails and `lock` does not.
    if (outcome.isNotBusy && !/try(?:rd|wr)?lock$/.test(calledName(attempt.call)?.variable.name ?? '')) return state;
    const attempts = state.attempts.filter((pending) => pending !== attempt);
    const { path, blocking } = attempt;
    if (outcome.isZero) return { held: blocking ? state.held : adjust(state.held, path, 1, 0), attempts };
    return { held: adjust(state.held, path, blocking ? -1 : 0, -1), attempts };
  }

  step(state: State, step: Step, block: BasicBlock): State {
    this.unsafe = block.unsafe;
    switch (step.kind) {
      case 'evaluate':
        if (this.recording) {
          this.heldAt.set(step.expression, state.held);
          if (orderOf(this.cfg).unordered.has(step)) this.group.nodes.push(step.expression);
        }
        return this.evaluate(state, step.expression);
      case 'declare':
        return this.overwrite(state, (holder) => isVariable(holder, step.variable));
      case 'acquire':
      case 'release': {
        const { statement } = step;
        const { type } = statement.lock;
        const path = type.kind === 'lock' ? this.model.named(type.name) : this.model.paths.ofPointee(statement.lock);
        if (!path) return state;
        if (step.kind === 'release') return this.release(state, path, statement);
        this.note('acquire', { path, mode: 'write' }, statement, state);
        return take(state, { path, mode: 'write' }, statement, 1);
      }
      case 'return':
        if (this.recording) {
          this.returns.push({ at: step.statement ?? closingBrace(this.cfg), held: state.held, unsafe: block.unsafe });
        }
        return state;
      case 'unordered':
        if (this.recording && step.depth === 0 && step.phase !== 'next') this.settleGroup(state.held);
        return state;
      default:
        return state;
    }
  }

  /** An operand may run before or after the others, so it can count only on what none of them touches. */
  private settleGroup(after: readonly Hold[]): void {
    const touched = this.events.slice(this.group.events);
    for (const node of this.group.nodes) {
      const held = this.heldAt.get(node) ?? [];
      if (held === after && touched.length === 0) continue;
      const isSteady = ({ path }: Hold): boolean => !touched.some((event) => event.path.key === path.key);
      this.heldAt.set(node, joinHolds(held.filter(isSteady), after));
    }
    this.group = { nodes: [], events: this.events.length };
  }

  private evaluate(state: State, expression: Expression): State {
    if (expression.kind === 'call') return this.call(state, expression);
    if (expression.kind !== 'assign' && expression.kind !== 'increment') return state;
    const target = expression.kind === 'assign' ? expression.target : expression.operand;
    if (!['pointer', 'record', 'variable'].includes(target.type.kind)) return state;
    if (target.kind === 'name' && isRegister(target.variable)) return state;
    const kept = target.type.kind === 'record' ? this.reset(state, () => this.model.paths.ofLvalue(target)) : state;
    return this.overwrite(kept, (holder) => mayStoreTo(target, holder));
  }

  private call(start: State, call: CallExpression): State {
    // The `longjmp` may come from anywhere.
    if (returnsTwice(call)) return this.forget(start, ({ root }) => root.kind !== 'name');
    const operation = lockOperation(call);
    if (operation) {
      const lock = { path: this.model.paths.ofPointee(operation.lock), mode: operation.mode };
      if (operation.verb === 'unlock') return this.release(start, lock.path, call);
      if (operation.verb === 'wait') this.note('wait', lock, call, start);
      if (operation.verb === 'wait') return this.overwrite(start, isGuarded);
      if (operation.verb !== 'lock' && operation.verb !== 'try') return this.reset(start, () => lock.path);
      const blocking = operation.verb === 'lock';
      this.note(blocking ? 'acquire' : 'try', lock, call, start);
      const { held, attempts } = take(start, lock, call, blocking ? 1 : 0);
      return { held, attempts: [...attempts, { call, path: lock.path, blocking }] };
    }
    const transfer = this.model.transfer(call);
    const clears =
      ['copy', 'fill', 'zero'].includes(calledName(call)?.library?.intrinsic ?? '') && call.args.length > 0;
    let state = clears ? this.reset(start, () => this.model.paths.ofPointee(call.args[0])) : start;
    for (const path of transfer?.releases ?? []) state = this.release(state, path, call);
    if (mayStorePointers(call))
      state = this.overwrite(state, (holder) => this.model.mayChange?.(holder, call) ?? false);
    for (const lock of transfer?.acquires ?? []) {
      this.note('acquire', lock, call, state);
      state = take(state, lock, call, 1);
    }
    return state;
  }

  private release(state: State, path: Path, at: LockEvent['at']): State {
    this.note('release', { path, mode: 'write' }, at, state);
    const attempts = state.attempts.filter((attempt) => attempt.path.key !== path.key);
    // Once the lock is gone, another thread may change the pointers that it guards.
    return this.overwrite({ held: adjust(state.held, path, -1, -1), attempts }, isGuarded);
  }

  /** A mutex that is written over, or made afresh, is held by nobody. */
  private reset(state: State, place: () => Path): State {
    if (state.held.length === 0) return state;
    const { key } = place();
    return this.forget(state, (path) => path.key === key || path.key.startsWith(`${key} `));
  }

  /** Forgets the locks that are named by way of a pointer that may have changed. */
  private overwrite(state: State, changes: (holder: Field | Root) => boolean): State {
    return this.model.mayChange ? this.forget(state, (path) => loadsOf(path).some(changes)) : state;
  }

  private forget(state: State, isLost: (path: Path) => boolean): State {
    if (!state.held.some(({ path }) => isLost(path))) return state;
    return {
      held: state.held.map((hold) => (isLost(hold.path) ? { ...hold, least: 0 } : hold)),
      attempts: state.attempts.filter(({ path }) => !isLost(path)),
    };
  }

  private note(kind: LockEvent['kind'], lock: Lock, at: LockEvent['at'], { held }: State): void {
    if (this.recording) this.events.push({ kind, ...lock, at, held, unsafe: this.unsafe });
  }

  /** The expression whose value this one has, looking through assignments and registers. */
  private resultOf(expression: Expression): Expression {
    const inner = withoutConversions(expression);
    if (inner.type.kind !== 'integer') return inner;
    if (inner.kind === 'assign' && !inner.operator) return this.resultOf(inner.value);
    const definition = inner.kind === 'name' ? definitionsOf(this.cfg.fn).reaching(inner) : undefined;
    return definition?.kind === 'assigned' && definition.value.kind !== 'list'
      ? this.resultOf(definition.value)
      : inner;
  }
}

function take(state: State, { path, mode }: Lock, origin: Hold['origin'], least: number): State {
  // An earlier attempt on the same lock can no longer be told from this one.
  const attempts = state.attempts.filter((attempt) => attempt.path.key !== path.key);
  const old = findHold(state.held, path);
  if (!old) return { held: [...state.held, { path, mode, origin, least, most: 1 }], attempts };
  const weakest = old.least > 0 && old.mode === 'read' ? 'read' : mode;
  const held = state.held.map((hold) => (hold === old ? { ...old, mode: weakest } : hold));
  return { held: adjust(held, path, least, 1), attempts };
}

interface Outcome {
  readonly of: Expression;
  readonly isZero: boolean;
  /** The test only says that the result is not `EBUSY`. */
  readonly isNotBusy?: boolean;
}

function valueOutcome(of: Expression, value: bigint | undefined, equal: boolean): Outcome | undefined {
  if (value === 0n) return { of, isZero: equal };
  return value !== undefined && equal ? { of, isZero: false } : undefined;
}

function testOutcome(test: Expression, truth: boolean): Outcome | undefined {
  if (test.kind !== 'binary' || (test.operator !== '==' && test.operator !== '!=')) return { of: test, isZero: !truth };
  const equal = truth === (test.operator === '==');
  const busy = [test.left, test.right].findIndex(
    ({ kind, first }) => kind === 'integer' && first.expansion?.name.text === 'EBUSY',
  );
  if (busy >= 0 && !equal) return { of: busy === 0 ? test.right : test.left, isZero: true, isNotBusy: true };
  const right = constantValue(test.right);
  return right === undefined
    ? valueOutcome(test.right, constantValue(test.left), equal)
    : valueOutcome(test.left, right, equal);
}

function isVariable(holder: Field | Root, variable: Variable): boolean {
  return !('owner' in holder) && holder.kind === 'variable' && variableKey(holder.variable) === variableKey(variable);
}

function isGuarded(holder: Field | Root): boolean {
  return 'owner' in holder
    ? holder.lock !== undefined
    : holder.kind === 'variable' && holder.variable.lock !== undefined;
}

function mayStoreTo(target: Expression, holder: Field | Root): boolean {
  const isField = 'owner' in holder;
  if (target.type.kind === 'record') return true;
  if (target.kind === 'name')
    return isField ? false : holder.kind !== 'variable' || isVariable(holder, target.variable);
  // An upcast gives one field two names, but the types still agree.
  if (target.kind === 'member' && isField)
    return fieldKey(target.field) === fieldKey(holder) || samePointee(target.field, holder);
  return target.kind !== 'member' || (!isField && holder.kind !== 'variable');
}

function samePointee({ type: a }: Field, { type: b }: Field): boolean {
  return a.kind !== 'pointer' || b.kind !== 'pointer' || sameShape(a.to, b.to);
}

function mayStorePointers(call: CallExpression): boolean {
  if (!calledName(call)?.library) return true;
  return call.args.map(withoutConversions).some(({ type }) => {
    const to = type.kind === 'pointer' && !type.to.isConst ? type.to : undefined;
    return to !== undefined && (to.kind === 'function' || (holdsSafePointer(to) && !isLibraryType(to)));
  });
}

function isLibraryType(type: Type): boolean {
  return type.kind === 'record' && type.record.token.file.system;
}
