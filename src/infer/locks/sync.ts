// Taking a lock around a statement that races with nothing, such as set-up, where the checker cannot see that.
import { pointerOf } from '../../flow/locks/accesses.js';
import { lockOperation, typedefNames } from '../../flow/locks/operations.js';
import { type Path, variableKey } from '../../flow/locks/path.js';
import { rootOf } from '../../flow/order.js';
import type { Site } from '../../flow/points-to.js';
import { calledName, isNullConstant } from '../../types/query.js';
import type { Declaration, Statement, Variable } from '../../types/tree.js';
import { isExpression, type TreeNode, walk } from '../../types/walk.js';
import { isAlone, isOnce } from './activations.js';
import type { Candidate } from './candidates.js';
import type { Knowledge } from './knowledge.js';
import type { Fix, Need, SyncFix } from './plan.js';
import { calleeName, type Routine } from './routine.js';
import { type LockSpelling, ownSpan, printLock, splitOf, variablesIn } from './text.js';

const WRAPPABLE = new Set(['expression', 'return', 'if', 'while', 'do', 'for', 'switch', 'declaration']);

/** Calls that may wait for another thread, or leave by a way that would not release the lock. */
const BLOCKING = /^(?:pthread_(?!self$|equal$)|sem_|u?sleep$|nanosleep$|_*(?:sig)?longjmp$|fork$|sched_yield$)/;

/** The innermost statement around the node that has text of its own. */
export function statementAround(routine: Routine, node: TreeNode): Statement | undefined {
  return routine.ancestry(node).find((outer): outer is Statement => {
    const parent = routine.parent(outer);
    const isClause = parent?.kind === 'for' && parent.init === outer;
    return !isExpression(outer) && WRAPPABLE.has(outer.kind) && !isClause && ownSpan(outer) !== undefined;
  });
}

export function isReadWriteLock({ root, selectors }: Path): boolean {
  const field = selectors.findLast((selector) => selector.kind === 'field')?.field;
  const type = field?.type ?? (root.kind === 'variable' || root.kind === 'parameter' ? root.variable.type : undefined);
  return type !== undefined && typedefNames(type.kind === 'pointer' ? type.to : type).includes('pthread_rwlock_t');
}

function isPlainMutex(path: Path): boolean {
  const field = path.selectors.findLast((selector) => selector.kind === 'field')?.field;
  const type = field?.type ?? (path.root.kind === 'variable' ? path.root.variable.type : undefined);
  return type !== undefined && typedefNames(type.kind === 'pointer' ? type.to : type).includes('pthread_mutex_t');
}

export function syncFor(
  known: Knowledge,
  need: Need,
  candidate: Candidate,
  others: readonly Fix[],
): SyncFix | undefined {
  const { routine, node, path, spelling } = need;
  const statement = statementAround(routine, node);
  const lock = spelling && printLock(spelling);
  if (!statement || !spelling || !lock || !known.isEditable(routine)) return undefined;
  if (statement.kind === 'declaration' && !mayLockDeclaration(routine, statement)) return undefined;
  // `sync` takes only a mutex, so a read-write lock gets two calls, and these need a statement with one way out.
  const isSimple = statement.kind === 'expression' || statement.kind === 'declaration';
  if (!isPlainMutex(path) && !(isReadWriteLock(path) && isSimple)) return undefined;
  if (!isQuiet(known, need, candidate, statement) || !isNameable(routine, statement, node, spelling)) return undefined;
  if (!isSelfContained(known, need, statement) || mayBeHeld(known, need, statement, others)) return undefined;
  const fix = { kind: 'sync', routine, statement, path, lock } as const;
  if (known.lifetimes.isReady(routine, statement, path)) return { ...fix, hoists: undefined };
  const hoists = movableInit(known, need, statement);
  return hoists && { ...fix, hoists };
}

/** One that cannot be split gets a call on each side. A later port would fold those into a `sync` if it could. */
function mayLockDeclaration(routine: Routine, declaration: Declaration): boolean {
  const block = routine.parent(declaration);
  if (block?.kind !== 'block') return false;
  const later = block.statements
    .slice(block.statements.indexOf(declaration) + 1)
    .flatMap((each) => [...variablesIn(each)]);
  return splitOf(declaration) !== undefined || declaration.variables.some(({ variable }) => later.includes(variable));
}

/** Taking a lock while other threads run must neither hide a race nor risk a deadlock. */
function isQuiet(
  { activations, sharing }: Knowledge,
  { routine, node, path }: Need,
  candidate: Candidate,
  statement: Statement,
): boolean {
  return activations.of(routine).every((activation) => {
    const moment = activations.moment(activation, node);
    if (isAlone(moment) || activations.isFresh(activation, path, node)) return true;
    const isBrief = !['while', 'do', 'for'].includes(statement.kind);
    return (
      isBrief &&
      !sharing.mayRace(node) &&
      moment.held.size === 0 &&
      (candidate.guard.kind === 'sibling' || candidate.sites.every((site) => sharing.isUnique(site)))
    );
  });
}

/** Whether the lock's text means the same mutex at the start of the statement, and is safe to evaluate there. */
function isNameable(
  routine: Routine,
  statement: Statement,
  node: TreeNode,
  { from, isPointer, selectors }: LockSpelling,
): boolean {
  if (!('kind' in from)) {
    const isShadowed =
      routine.fn.type.parameters.some(({ name }) => name === from.name) ||
      declares(routine.fn.body, (local) => local.name === from.name && local !== from);
    return (
      !isShadowed &&
      isDeclaredBefore(routine, from) &&
      (selectors.every(({ kind }) => kind !== 'load') || isUnconditional(routine, statement, node))
    );
  }
  const variables = variablesIn(from);
  let follows = isPointer;
  walk(from, (part) => void (follows ||= isExpression(part) && pointerOf(part) !== undefined));
  return !changes(statement, variables) && (!follows || isUnconditional(routine, statement, node));
}

function isDeclaredBefore({ unit, fn }: Routine, variable: Variable): boolean {
  const earlier = unit.declarations.slice(0, unit.declarations.indexOf(fn));
  return earlier.some(
    (each) =>
      each.kind === 'declaration' && each.variables.some((one) => variableKey(one.variable) === variableKey(variable)),
  );
}

function isUnconditional(routine: Routine, statement: Statement, node: TreeNode): boolean {
  const arm = routine.armOf(node);
  const isStep = statement.kind === 'for' && statement.step !== undefined && routine.contains(statement.step, node);
  return (!arm || routine.contains(arm, statement)) && !isStep && statement.kind !== 'do';
}

function declares(root: TreeNode, matches: (variable: Variable) => boolean): boolean {
  let found = false;
  walk(
    root,
    (node) => void (found ||= node.kind === 'declaration' && node.variables.some(({ variable }) => matches(variable))),
  );
  return found;
}

function changes(root: TreeNode, variables: ReadonlySet<Variable>): boolean {
  let found = declares(root, (variable) => variables.has(variable));
  walk(root, (node) => {
    const target = node.kind === 'assign' ? node.target : node.kind === 'increment' ? node.operand : undefined;
    found ||= target?.kind === 'name' && variables.has(target.variable);
  });
  return found;
}

/** Nothing jumps into the statement, and nothing that it calls uses threads or could want the same lock. */
function isSelfContained(
  { graph, sharing, holds, activations }: Knowledge,
  { routine, node, path }: Need,
  statement: Statement,
): boolean {
  const mutexes = holds.mutexes(path);
  // Nesting a callee's locks inside this one could deadlock only with another thread.
  const mayNest = activations.of(routine).every((activation) => isAlone(activations.moment(activation, node)));
  const isApart = (others: Iterable<Site>): boolean => mayNest && [...others].every((site) => !mutexes.includes(site));
  let isClosed = true;
  walk(statement, (part) => {
    if (part.kind === 'label' || part.kind === 'sync' || part.kind === 'spawn') isClosed = false;
    if (part.kind === 'case')
      isClosed &&= routine
        .ancestry(part)
        .some((outer) => outer.kind === 'switch' && routine.contains(statement, outer));
    if (part.kind !== 'call' || part === node) return;
    const call = routine.calls.get(part);
    if (!call) isClosed &&= calledName(part) !== undefined && !BLOCKING.test(calleeName(part));
    for (const callee of graph.reachableFrom(call?.callees ?? [], true)) {
      const locks = holds.flow(callee).events.map((event) => (event.kind === 'wait' ? [] : holds.mutexes(event.path)));
      const data = callee.accesses.flatMap(({ lvalue }) => sharing.contestedAt(lvalue));
      isClosed &&=
        callee.callNodes.every((inner) => !BLOCKING.test(calleeName(inner)) || /lock$/.test(calleeName(inner))) &&
        locks.every((sites) => sites.length > 0 && isApart(sites)) &&
        data.every((site) => isApart(sharing.mutexesAt(site)));
    }
  });
  return isClosed;
}

function mayBeHeld(
  { holds, graph }: Knowledge,
  { routine, node, path }: Need,
  statement: Statement,
  others: readonly Fix[],
): boolean {
  const mutexes = holds.mutexes(path);
  const maySame = (other: Path): boolean => {
    const theirs = holds.mutexes(other);
    return other.key === path.key || theirs.length === 0 || theirs.some((site) => mutexes.includes(site));
  };
  const isDistinct = (other: Path): boolean => {
    const roots = [path.root, other.root];
    if (path.root.kind === 'value' && other.root.kind === 'value' && path.root.value !== other.root.value) {
      return roots.every((root) => root.kind === 'value' && root.pointer && graph.isFreshResult(routine, root.pointer));
    }
    const shape = ({ key }: Path): string => key.replace(/\[\d+\]/g, '[]');
    return shape(path) === shape(other) && !path.key.includes(' *');
  };
  const above = new Set([routine]);
  const held = [...holds.at(routine, node)];
  for (const { callers } of above) {
    for (const { caller, node: call, kind } of callers) {
      if (kind === 'thread') continue;
      // A handler may interrupt anything.
      if (kind === 'callback' && !isOnce(caller, call)) return true;
      held.push(...holds.at(caller, call));
      above.add(caller);
    }
  }
  const overlapping = others.filter(
    (fix): fix is SyncFix =>
      fix.kind === 'sync' &&
      fix.routine === routine &&
      (routine.contains(fix.statement, statement) || routine.contains(statement, fix.statement)),
  );
  return (
    held.some((hold) => maySame(hold.path)) ||
    overlapping.some((fix) => fix.path.key !== path.key && maySame(fix.path) && !isDistinct(fix.path))
  );
}

/** A plain `pthread_mutex_init(m, NULL);` later in the same block, which can as well come before the statement. */
function movableInit({ lifetimes }: Knowledge, { routine, path }: Need, statement: Statement): Statement | undefined {
  const call = lifetimes.laterInit(routine, statement, path);
  const init = call && routine.parent(call);
  const block = routine.parent(statement);
  if (call?.kind !== 'call' || init?.kind !== 'expression' || block?.kind !== 'block' || routine.parent(init) !== block)
    return undefined;
  const mutex = lockOperation(call)?.lock;
  if (!mutex || !ownSpan(init) || !call.args.slice(1).every(isNullConstant)) return undefined;
  const variables = variablesIn(mutex);
  const passed = block.statements.slice(block.statements.indexOf(statement), block.statements.indexOf(init));
  const isIndirect = path.selectors.some(({ kind }) => kind === 'load');
  let overwrites = false;
  for (const between of passed) {
    walk(between, (node) => {
      const wholeStore =
        node.kind === 'assign' && node.target.type.kind === 'record'
          ? routine.paths.ofLvalue(rootOf(node.target))
          : undefined;
      const objects =
        node.kind === 'call'
          ? node.args.filter(({ type }) => type.kind === 'pointer').map((argument) => routine.paths.ofPointee(argument))
          : [];
      overwrites ||=
        (isIndirect && (node.kind === 'call' || (node.kind === 'assign' && node.type.kind === 'pointer'))) ||
        node.kind === 'label' ||
        node.kind === 'case' ||
        [...objects, ...(wholeStore ? [wholeStore] : [])].some(({ key }) => path.key.startsWith(key));
    });
  }
  return overwrites || passed.some((between) => changes(between, variables)) ? undefined : init;
}
