// Guarded data is touched only with its lock held, and a function gives back the locks that it was lent.
import { mayLetGo } from '../../flow/locks/releasers.js';
import type { Diagnostic } from '../../source/token.js';
import { analyseInitialisation } from '../../flow/initialisation.js';
import {
  type Access,
  accessesOf,
  argumentMode,
  enclosingLvalue,
  originOf,
  pointerOf,
} from '../../flow/locks/accesses.js';
import {
  atCall,
  effectOf,
  isParameterLock,
  lockNamesIn,
  locksOfUnit,
  pathOfName,
  PLEDGE_VERBS,
  type UnitLocks,
} from '../../flow/locks/declared.js';
import { isDormant } from '../../flow/locks/dormant.js';
import {
  analyseLocks,
  findHold,
  type Hold,
  isHeld,
  type Lock,
  type LockFlow,
  type Transfer,
} from '../../flow/locks/held.js';
import { lockFactOf, lockOperation, type Mode } from '../../flow/locks/operations.js';
import { type Path, pathAt, Paths } from '../../flow/locks/path.js';
import type { Program } from '../../types/program.js';
import { calledName, namedFunction, withoutConversions } from '../../types/query.js';
import { isType } from '../../types/substitute.js';
import type { CallExpression, Expression, Initialiser, Node, TranslationUnit, Variable } from '../../types/tree.js';
import type { FunctionType, LockName, PointerType } from '../../types/type.js';
import { walk } from '../../types/walk.js';
import { describe, quote, spanOf } from '../../types/wording.js';
import { type FlowContext, forEachEvaluation, type Solution } from './context.js';
import { type Guard, Guards, holdsGuardedField, showPath } from './guards.js';

export function checkLocks(context: FlowContext): void {
  const locks = locksOfUnit(context.unit);
  if (context.cfg.fn.unsafe) return;
  if (locks.isUsed) new LockChecker(context, locks).check();
  else if (guardingUnits(context.program).length > 0) new LockChecker(context, locks).checkReleases();
}

const guarding = new WeakMap<Program, UnitLocks[]>();

function guardingUnits(program: Program): UnitLocks[] {
  if (!guarding.has(program))
    guarding.set(
      program,
      program.units.map(locksOfUnit).filter(({ hasGuards }) => hasGuards),
    );
  return guarding.get(program)!;
}

export function checkStaticAddresses(
  initialiser: Initialiser,
  solution: Solution,
  unit: TranslationUnit,
): Diagnostic[] {
  const locks = locksOfUnit(unit);
  if (!locks.isUsed) return [];
  const nowhere = (value: Expression): Path => pathAt({ kind: 'value', value });
  const guards = new Guards(solution, [], () => ({ ofLvalue: nowhere, ofPointee: nowhere }));
  const errors: Diagnostic[] = [];
  walk(initialiser, (node, parent) => {
    if (node.kind === 'sizeof') return false;
    if (node.kind === 'name') errors.push(...pointerErrors(node, node.variable, locks));
    const isAddress = (node.kind === 'address' || node.kind === 'decay') && parent?.kind !== 'index';
    if (isAddress) errors.push(...addressErrors(guards, node, guards.around(node.operand)));
    return true;
  });
  return errors;
}

/** A pointer to guarded data must carry the lock in its type. */
function addressErrors(guards: Guards, pointer: Expression, around: readonly Guard[]): Diagnostic[] {
  const carried = pointer.type.kind === 'pointer' ? guards.named(pointer.type.lock)[0] : undefined;
  const lost = around.find(({ path }) => path.key !== carried?.path.key);
  if (!lost) return [];
  return [
    {
      code: 'lock/address',
      at: spanOf(pointer),
      message: `${describe(pointer, 'this pointer')} could outlast the hold on ${lost.text}, which guards what it points to`,
      hint: 'use the data in place, or pass the pointer straight to a function whose parameter has the default region',
      related: lost.declared && [{ at: spanOf(lost.declared), message: 'the lock is named here' }],
    },
  ];
}

function pointerErrors(at: Node, variable: Variable, locks: UnitLocks): Diagnostic[] {
  const verbs = variable.type.kind === 'function' ? (['releases', 'read_locked'] as const) : [];
  if (locks.hasGuards && ['unlock', 'wait', 'init', 'destroy'].includes(lockFactOf(variable)?.verb ?? '')) {
    const message = `${quote(variable.name)} can let a lock go, which a call through a pointer would not know`;
    return [{ code: 'lock/contract', at: spanOf(at), message, hint: 'call it by name' }];
  }
  const verb = verbs.find((each) => locks.pledges(variable, each).length > 0);
  if (!verb) return [];
  return [
    {
      code: 'lock/contract',
      at: spanOf(at),
      message: `${quote(variable.name)} is declared \`${verb}\`, which a call through a pointer would not know`,
      hint: 'call it by name',
    },
  ];
}

/** The thin string that the expression reads in order to move it or to find its bounds. */
function scannedString(node: Expression): { pointer: Expression; type: PointerType } | undefined {
  let pointer: Expression | undefined;
  if (node.kind === 'numelts' || node.kind === 'increment') pointer = node.operand;
  else if (node.type.kind !== 'pointer') return undefined;
  else if (node.kind === 'convert' && node.type.form === 'fat') pointer = node.operand;
  else if (node.kind === 'assign' && node.operator) pointer = node.target;
  else if (node.kind === 'address' && node.operand.kind === 'index') pointer = node.operand.base;
  else if (node.kind === 'binary' && node.operator !== ',')
    pointer = node.left.type.kind === 'pointer' ? node.left : node.right;
  const type = pointer?.type;
  const isString = pointer?.kind !== 'decay' && type?.kind === 'pointer' && type.form === 'thin' && type.zeroterm;
  return pointer && isString ? { pointer, type } : undefined;
}

function forWriting(path: Path): Lock {
  return { path, mode: 'write' };
}

class LockChecker {
  private readonly paths: Paths;
  private readonly guards: Guards;
  private readonly flow: LockFlow;
  private readonly unshared: ReadonlySet<Expression>;
  /** What the caller holds throughout. */
  private readonly lent: Lock[];

  constructor(
    private readonly context: FlowContext,
    private readonly locks: UnitLocks,
  ) {
    const { cfg, solution } = context;
    const { fn } = cfg;
    this.paths = new Paths(fn);
    this.guards = new Guards(solution, fn.type.parameters, () => this.paths);
    this.unshared = analyseInitialisation(cfg).unshared;
    this.lent = this.demanded(fn.variable, this.effect(fn.type, effectOf(fn.type)));
    this.flow = analyseLocks(cfg, {
      paths: this.paths,
      entry: [...this.lent, ...locks.pledgedPaths(fn.variable, 'releases').map(forWriting)],
      transfer: (call) => this.transfer(call),
      named: (name) => pathOfName(solution.lock(name)),
      mayChange: (holder, call) => locks.mayChange(holder, call),
    });
  }

  check(): void {
    const { cfg } = this.context;
    for (const access of accessesOf(cfg)) if (!access.block.unsafe) this.checkAccess(access);
    const called = new Set<Expression | undefined>();
    forEachEvaluation(cfg, ({ expression }) => expression.kind === 'call' && called.add(calledName(expression)));
    forEachEvaluation(cfg, ({ expression }, unsafe) => {
      if (unsafe) return;
      const string = scannedString(expression);
      if (string) this.require(this.guards.named(string.type.lock), 'read', expression, string.pointer);
      if (expression.kind === 'call') this.checkCall(expression);
      else if (expression.kind === 'spawn') this.checkSpawn(expression, expression.args);
      else if (expression.kind === 'name' && !called.has(expression)) {
        this.context.errors.push(...pointerErrors(expression, expression.variable, this.locks));
      }
    });
    this.checkReleases();
    this.checkReturns();
  }

  private effect({ parameters }: FunctionType, names: readonly LockName[]): Path[] {
    return names.flatMap((name) => pathOfName(this.context.solution.lock(name), parameters) ?? []);
  }

  /** What a function's callers must hold: its effect for writing, and its `read_locked` locks for reading. */
  private demanded(fn: Variable | undefined, effect: readonly Path[]): Lock[] {
    const shared = fn ? this.locks.pledgedPaths(fn, 'read_locked') : [];
    return [...shared.map((path): Lock => ({ path, mode: 'read' })), ...effect.map(forWriting)];
  }

  private transfer(call: CallExpression): Transfer | undefined {
    const callee = calledName(call)?.variable;
    if (!callee) return undefined;
    const here = (path: Path): Path => atCall(path, call, this.paths);
    return {
      releases: this.locks.pledgedPaths(callee, 'releases').map(here),
      acquires: this.locks.pledgedPaths(callee, 'acquires').map(here).map(forWriting),
    };
  }

  private checkAccess(access: Access): void {
    const { lvalue } = access;
    const around = this.guards.around(lvalue);
    if (access.kind === 'address') {
      this.context.errors.push(...addressErrors(this.guards, access.pointer, around));
    } else if (access.kind === 'lent') {
      // A pointer that carries the lock leaves it to the callee's effect.
      const carried = this.lockOfArgument(access.call, access.pointer);
      const needed = around.filter(({ path }) => path.key !== carried?.key);
      if (needed.length > 0 && mayLetGo(this.context.unit, access.call))
        this.context.errors.push(...addressErrors(this.guards, access.pointer, needed));
      else if (!this.isUnshared(lvalue)) this.require(needed, access.mode, access.call, lvalue);
    } else if (!this.isUnshared(lvalue)) {
      const inside = this.guards.inside(lvalue.type, () => this.paths.ofLvalue(lvalue));
      this.require([...around, ...inside], access.mode, lvalue, lvalue);
    }
  }

  /** The lock that the callee takes to guard what the argument points to. */
  private lockOfArgument(call: CallExpression, { type }: Expression): Path | undefined {
    if (type.kind !== 'pointer' || calledName(call)?.library) return undefined;
    const [path] = this.effect(call.instance, [type.lock]);
    return path && atCall(path, call, this.paths);
  }

  /** Data that is passed beside its mutex must be passed beside the right one. An address is judged as an access. */
  private checkCompanions(call: CallExpression): void {
    for (const argument of call.args) {
      const { kind, type } = originOf(argument);
      if (kind === 'address' || kind === 'decay') continue;
      if (argument.type.kind !== 'pointer' || !isParameterLock(argument.type.lock) || type.kind !== 'pointer') continue;
      const [guard] = this.guards.named(type.lock);
      if (!guard || guard.path.key === this.lockOfArgument(call, argument)?.key) continue;
      this.context.errors.push({
        code: 'lock/mismatch',
        at: spanOf(argument),
        message: `${describe(argument, 'this')} points to data that ${guard.text} guards, but is passed with another mutex`,
        hint: 'pass the mutex that guards it',
      });
    }
  }

  /** Also true of a member of a call's result, which is a private copy. */
  private isUnshared(lvalue: Expression): boolean {
    if (this.unshared.has(lvalue)) return true;
    let root = lvalue;
    for (let outer = enclosingLvalue(root); outer; outer = enclosingLvalue(root)) root = outer;
    return root.kind !== 'name' && root.kind !== 'compound' && !pointerOf(root);
  }

  private require(guards: readonly Guard[], mode: Mode, when: Expression, data: Expression): void {
    const held = this.flow.heldAt.get(when);
    const { cfg } = this.context;
    const missing =
      held && guards.find(({ path }) => !isHeld(held, path, mode) && !isDormant(cfg, this.paths, when, path));
    if (!missing) return;
    const { path, text, declared } = missing;
    const subject = describe(data, 'this');
    const related = declared && [{ at: spanOf(declared), message: 'the lock is named here' }];
    if (isHeld(held, path)) {
      const message = `${subject} is written here, but ${text} is held only for reading`;
      const hint = 'take the lock with `pthread_rwlock_wrlock`';
      this.context.errors.push({ code: 'lock/read-only', at: spanOf(data), message, hint, related });
      return;
    }
    this.context.errors.push({
      code: 'lock/not-held',
      at: spanOf(data),
      message: `${subject} is guarded by ${text}, which ${findHold(held, path) ? 'may not be' : 'is not'} held here`,
      hint: "put it in a `sync` on that lock, or name the lock in the function's effect so that callers hold it",
      related,
    });
  }

  private checkCall(call: CallExpression): void {
    const name = calledName(call);
    if (name?.library) return this.checkLibraryCall(call);
    this.checkCompanions(call);
    // The callee cannot see the locks inside its type arguments, but may hand such a value to a function that can.
    const hidden = [...call.substitution].filter(([variable, term]) => variable.kind !== 'L' && isType(term));
    const names = [...effectOf(call.instance), ...hidden.flatMap(([, term]) => lockNamesIn(term))];
    const held = this.flow.heldAt.get(call) ?? [];
    for (const { path: declared, mode } of this.demanded(name?.variable, this.effect(call.instance, names))) {
      const path = atCall(declared, call, this.paths);
      if (isHeld(held, path, mode)) continue;
      const callee = describe(call.callee, 'this function');
      const how = isHeld(held, path) ? 'held for writing' : 'held';
      return void this.context.errors.push({
        code: 'lock/effect',
        at: spanOf(call),
        message: `${callee} must be called with ${path.root.kind === 'value' ? `its ${showPath(declared)}` : showPath(path)} ${how}`,
        hint: "put the call in a `sync` on that lock, or name the lock in this function's effect too",
        related: name && [{ at: spanOf(name.variable.token), message: `${callee} is declared here` }],
      });
    }
  }

  /** The library reads and writes through its arguments, and knows nothing of locks. */
  private checkLibraryCall(call: CallExpression): void {
    const intrinsic = calledName(call)?.library?.intrinsic;
    if (intrinsic === 'thread-create') return this.checkThreadStart(call.args.at(2));
    if (intrinsic === 'free' || lockOperation(call)) return;
    call.args.forEach((argument, position) => {
      const { type } = withoutConversions(argument);
      if (type.kind !== 'pointer' || type.form === 'raw' || this.unshared.has(argument)) return;
      const isWhole = holdsGuardedField(type.to);
      // A fat pointer or an array may reach several objects, each with a mutex of its own.
      const isSingle = type.form === 'thin' && type.bound.kind === 'constant' && type.bound.value === 1;
      const object = (): Path =>
        isSingle ? this.paths.ofPointee(argument) : pathAt({ kind: 'value', value: argument });
      // An address that is taken on the spot has been judged as an access.
      const isLent = ['address', 'decay'].includes(originOf(argument).kind);
      const guards = [
        ...(isLent ? [] : this.guards.named(type.lock)),
        ...(isWhole ? this.guards.inside(type.to, object) : []),
      ];
      this.require(guards, argumentMode(call, position), call, argument);
    });
  }

  private checkThreadStart(start: Expression | undefined): void {
    if (!start) return;
    const type = (namedFunction(withoutConversions(start)) ?? withoutConversions(start)).type;
    const started = type.kind === 'pointer' ? type.to : type;
    const [needed] = started.kind === 'function' ? this.effect(started, effectOf(started)) : [];
    if (!needed) return;
    this.context.errors.push({
      code: 'lock/effect',
      at: spanOf(start),
      message: `${describe(start, 'this function')} must be called with ${showPath(needed)} held, but a new thread holds nothing`,
      hint: 'give it the empty effect `{}`, and take the lock inside it',
    });
  }

  /** `spawn` copies the object that its second argument points to. */
  private checkSpawn(spawn: Expression, args: readonly Expression[]): void {
    const data = args.at(1);
    const source = data && withoutConversions(data);
    if (!data || source?.type.kind !== 'pointer' || source.kind === 'new' || this.unshared.has(data)) return;
    const inside = this.guards.inside(source.type.to, () => this.paths.ofPointee(data));
    this.require([...this.guards.named(source.type.lock), ...inside], 'read', spawn, data);
  }

  /** Letting go of a lock that this function cannot show that it holds might take it from under a caller. */
  checkReleases(): void {
    const { program, errors, warnings } = this.context;
    for (const { kind, path, at, held, unsafe } of this.flow.events) {
      if (unsafe || (kind !== 'release' && kind !== 'wait') || isHeld(held, path)) continue;
      // Building this unit alone cannot see what another one guards, so that is only a warning.
      const isSeen = this.locks.mayGuard(path);
      if (!isSeen && !guardingUnits(program).some((other) => other.mayGuard(path))) continue;
      // A `sync` keeps its mutex's address, so it matters only that the body has not unlocked it.
      if (at.kind === 'sync' && findHold(held, path) && !this.isUnlockedByCall(path)) continue;
      const lock = at.kind === 'sync' ? at.lock : lockOperation(at)?.lock;
      const subject = describe(lock, showPath(path));
      (isSeen ? errors : warnings).push({
        code: 'lock/release',
        at: spanOf(at.kind === 'sync' ? at.lock : at),
        message: `${subject} is ${kind === 'wait' ? 'waited with' : 'released'} here, but may not be held`,
        hint: 'lock and unlock it in one function, or say `__attribute__((releases(...)))` of a function that only unlocks',
      });
    }
  }

  private isUnlockedByCall({ key }: Path): boolean {
    return this.flow.events.some(({ kind, at, path }) => kind === 'release' && at.kind === 'call' && path.key === key);
  }

  private checkReturns(): void {
    const { cfg, errors } = this.context;
    const { variable } = cfg.fn;
    for (const { attribute, path } of PLEDGE_VERBS.flatMap((verb) => this.locks.pledges(variable, verb))) {
      const message = `\`${attribute.name}\` must name a global mutex, or one that a parameter leads to`;
      if (!path) errors.push({ code: 'lock/contract', at: spanOf(attribute), message });
    }
    // Only a parameter's own pointer is judged at each call, so the name would mean nothing anywhere else.
    const { result, parameterTypes } = cfg.fn.type;
    const inner = [result, ...parameterTypes.map((type) => (type.kind === 'pointer' ? type.to : type))];
    const stray = inner.flatMap(lockNamesIn).find(isParameterLock);
    if (stray?.kind === 'mutex') {
      const message = 'a parameter can name the lock only of what another parameter points to directly';
      errors.push({ code: 'lock/contract', at: spanOf(stray.token), message });
    }
    const released = new Set(this.locks.pledgedPaths(variable, 'releases').map(({ key }) => key));
    const kept = this.lent.filter(({ path }) => !released.has(path.key));
    const owed = [...kept, ...this.locks.pledgedPaths(variable, 'acquires').map(forWriting)];
    for (const { at, held } of this.flow.returns) {
      const missing = owed.find(({ path, mode }) => !isHeld(held, path, mode) && !this.isOnlyRenamed(held, path))?.path;
      if (!missing) continue;
      errors.push({
        code: 'lock/contract',
        at: spanOf(at),
        message: `callers of ${quote(variable.name)} count on holding ${showPath(missing)} when it returns, but may not here`,
        hint: 'take the lock again before returning, or declare that the function `releases` it',
      });
    }
  }

  /** The lock is still held, though the pointer that named it may have changed. */
  private isOnlyRenamed(held: readonly Hold[], path: Path): boolean {
    return (
      this.lent.some((lock) => lock.path === path) && findHold(held, path) !== undefined && !this.isUnlockedByCall(path)
    );
  }
}
