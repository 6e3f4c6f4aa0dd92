// Taking a lock around a statement that races with nothing, such as set-up, where the checker cannot see that.
import { pointerOf } from '../../flow/locks/accesses.js';
import type { Path } from '../../flow/locks/path.js';
import type { Call, Instruction } from '../../ir/instructions.js';
import type { LockChange, MutexOperand } from '../../ir/lock-changes.js';
import { isLoop } from '../../ir/nesting.js';
import type { Location } from '../../ir/points-to.js';
import { instructionsOf, isNull, rootOf } from '../../ir/query.js';
import { hasOwnText, lockKindOf, printMutex, splitOf } from '../../rewrite/locks-text.js';
import type { Declaration, Statement, Variable } from '../../types/tree.js';
import { isExpression, type TreeNode, walk } from '../../types/walk.js';
import { groupBy } from '../../util/collections.js';
import { mutexOf, type Routine } from './call-graph.js';
import type { Candidate } from './candidates.js';
import { isAlone, isOnce } from './contexts.js';
import type { Knowledge } from './knowledge.js';
import type { Fix, Obligation, TakeFix } from './plan.js';

const WRAPPABLE = new Set(['expression', 'return', 'if', 'while', 'do', 'for', 'switch', 'declaration']);

/** The innermost statement around the node that has text of its own. */
function statementAround(routine: Routine, node: TreeNode): Statement | undefined {
  return routine.ancestry(node).find((outer): outer is Statement => {
    const parent = routine.parent(outer);
    return WRAPPABLE.has(outer.kind) && !(parent?.kind === 'for' && parent.init === outer) && hasOwnText(outer);
  });
}

export function lockKindAt({ root, selectors }: Path): ReturnType<typeof lockKindOf> {
  const field = selectors.findLast((selector) => selector.kind === 'field')?.field;
  return lockKindOf(
    field?.type ?? (root.kind === 'variable' || root.kind === 'parameter' ? root.variable.type : undefined),
  );
}

export function variablesIn(nodes: readonly TreeNode[]): Set<Variable> {
  const found = new Set<Variable>();
  for (const node of nodes) walk(node, (part) => void (part.kind === 'name' && found.add(part.variable)));
  return found;
}

/** Whether the instruction declares or assigns one of the variables. */
function changes(each: Instruction, variables: ReadonlySet<Variable>): boolean {
  if (each.op === 'declare') return variables.has(each.variable);
  return (
    (each.op === 'store' || each.op === 'update') &&
    each.place.kind === 'variable' &&
    variables.has(each.place.variable)
  );
}

export function takeFor(
  known: Knowledge,
  need: Obligation,
  candidate: Candidate,
  others: readonly Fix[],
): TakeFix | undefined {
  const { routine, node, path, operand } = need;
  const statement = statementAround(routine, node);
  if (
    !statement ||
    !operand ||
    !printMutex(operand) ||
    !known.port.canEdit(routine) ||
    known.port.isRewritten(statement)
  )
    return undefined;
  if (statement.kind === 'declaration' && !mayLockDeclaration(routine, statement)) return undefined;
  // `sync` takes only a mutex, so a read-write lock gets two calls, and these need a statement with one way out.
  const isSimple = statement.kind === 'expression' || statement.kind === 'declaration';
  if (lockKindAt(path) !== 'mutex' && !(lockKindAt(path) && isSimple)) return undefined;
  if (!isQuiet(known, need, candidate, statement) || !isNameable(known, need, statement, operand)) return undefined;
  if (!isSelfContained(known, need, statement) || mayBeHeld(known, need, statement, others)) return undefined;
  const fix = { kind: 'take', routine, statement, path, operand } as const;
  if (known.readiness.isReady(routine, statement, path)) return { ...fix, init: undefined };
  const init = movableInit(known, need, statement);
  return init && { ...fix, init };
}

/** One that cannot be split gets a call on each side. A later port would fold those into a `sync` if it could. */
function mayLockDeclaration(routine: Routine, declaration: Declaration): boolean {
  const block = routine.parent(declaration);
  if (block?.kind !== 'block') return false;
  const later = variablesIn(block.statements.slice(block.statements.indexOf(declaration) + 1));
  return splitOf(declaration) !== undefined || declaration.variables.some(({ variable }) => later.has(variable));
}

/** Taking a lock while other threads run must neither hide a race nor risk a deadlock. */
function isQuiet(
  { contexts, sharing }: Knowledge,
  { routine, node, path }: Obligation,
  { guard, locations }: Candidate,
  statement: Statement,
): boolean {
  return contexts.of(routine).every((context) => {
    const point = contexts.point(context, node);
    if (isAlone(point) || contexts.isFresh(context, path, node)) return true;
    const isOneLock = guard.kind === 'sibling' || locations.every((location) => sharing.isUnique(location));
    return isOneLock && !isLoop(statement) && point.lockset.size === 0 && !sharing.mayRace(node);
  });
}

/** Whether the operand means the same mutex at the start of the statement, and is safe to evaluate there. */
function isNameable(
  { ir }: Knowledge,
  { routine, node }: Obligation,
  statement: Statement,
  { from, isPointer, selectors }: MutexOperand,
): boolean {
  const arm = routine.armOf(node);
  const isStep = statement.kind === 'for' && statement.step !== undefined && routine.contains(statement.step, node);
  const isUnconditional = (!arm || routine.contains(arm, statement)) && !isStep && statement.kind !== 'do';
  if ('kind' in from) {
    let follows = isPointer;
    walk(from, (part) => void (follows ||= isExpression(part) && pointerOf(part) !== undefined));
    const variables = variablesIn([from]);
    return (isUnconditional || !follows) && !routine.within(statement).some((each) => changes(each, variables));
  }
  const { fn, body } = routine;
  const locals = [...fn.type.parameters, ...instructionsOf(body, 'declare').map(({ variable }) => variable)];
  const earlier = routine.body.unit.declarations.slice(0, routine.body.unit.declarations.indexOf(fn));
  const global = ir.globalOf(from);
  return (
    (isUnconditional || selectors.every(({ kind }) => kind !== 'load')) &&
    locals.every((local) => local.name !== from.name || local === from) &&
    earlier.some(
      (each) =>
        each.kind === 'declaration' &&
        each.variables.some(({ variable }) => global && ir.globalOf(variable) === global),
    )
  );
}

/** It may wait for another thread, wake one, or leave by a way that would not release the lock. */
function interferes({ library }: Call): boolean {
  return (
    library !== undefined && (library.lock !== undefined || !!(library.blocks || library.synchronises || library.jumps))
  );
}

/** Nothing jumps into the statement, and nothing that it calls uses threads or could want the same lock. */
function isSelfContained(
  { graph, sharing, locksets, contexts }: Knowledge,
  { routine, node, path }: Obligation,
  statement: Statement,
): boolean {
  const mutexes = locksets.mutexes(path, routine);
  // Nesting a callee's locks inside this one could deadlock only with another thread.
  const mayNest = contexts.of(routine).every((context) => isAlone(contexts.point(context, node)));
  const isApart = (others: Iterable<Location> = []): boolean =>
    mayNest && [...others].every((other) => !mutexes.includes(other));
  const isHarmless = (callee: Routine): boolean =>
    callee.calls.every((call) => !interferes(call) || mutexOf(call, 'lock', 'try', 'unlock')) &&
    locksets.flow(callee).events.every((event) => {
      const theirs = locksets.mutexes(event.path, callee);
      return event.kind !== 'wait' && theirs.length > 0 && isApart(theirs);
    }) &&
    callee.accesses.every(({ lvalue }) =>
      sharing.contestedAt(callee, lvalue).every((data) => isApart(sharing.mutexes.get(data))),
    );
  let isClosed = true;
  walk(statement, (part) => {
    const isOwnCase = (): boolean =>
      routine.ancestry(part).some((outer) => outer.kind === 'switch' && routine.contains(statement, outer));
    isClosed &&= part.kind === 'case' ? isOwnCase() : !['label', 'sync', 'spawn'].includes(part.kind);
  });
  return (
    isClosed &&
    routine.within(statement).every((call) => {
      if (call.op !== 'call' || call.node === node) return true;
      if (!routine.edges.has(call.node)) return !call.pointer && !interferes(call);
      return !interferes(call) && graph.reachableFrom(routine.calleesAt(call.node), true).every(isHarmless);
    })
  );
}

function mayBeHeld(
  { locksets, graph }: Knowledge,
  { routine, node, path }: Obligation,
  statement: Statement,
  others: readonly Fix[],
): boolean {
  const mutexes = locksets.mutexes(path, routine);
  const maySame = (other: Path, where: Routine): boolean => {
    const theirs = locksets.mutexes(other, where);
    return other.key === path.key || theirs.length === 0 || theirs.some((mutex) => mutexes.includes(mutex));
  };
  const isDistinct = (other: Path): boolean => {
    if (path.root.kind === 'value' && other.root.kind === 'value' && path.root.value !== other.root.value)
      return [path.root, other.root].every(({ pointer }) => pointer && graph.isFreshResult(routine, pointer));
    const shape = ({ key }: Path): string => key.replace(/\[\d+\]/g, '[]');
    return shape(path) === shape(other) && path.selectors.every(({ kind }) => kind !== 'load');
  };
  const above = new Set([routine]);
  for (const { callers } of above) {
    for (const edge of callers.filter(({ kind }) => kind !== 'thread')) {
      // A handler may interrupt anything.
      if (edge.kind === 'callback' && !isOnce(edge)) return true;
      if (locksets.at(edge.caller, edge.node).some((hold) => maySame(hold.path, edge.caller))) return true;
      above.add(edge.caller);
    }
  }
  const nestsWith = (fix: Fix): boolean =>
    fix.kind === 'take' &&
    (routine.contains(fix.statement, statement) || routine.contains(statement, fix.statement)) &&
    fix.path.key !== path.key &&
    maySame(fix.path, routine) &&
    !isDistinct(fix.path);
  return locksets.at(routine, node).some((hold) => maySame(hold.path, routine)) || others.some(nestsWith);
}

/** A plain `pthread_mutex_init(m, NULL);` later in the same block, which can as well come before the statement. */
function movableInit(
  { readiness }: Knowledge,
  { routine, path }: Obligation,
  statement: Statement,
): Statement | undefined {
  const call = readiness.laterInit(routine, statement, path);
  const [init, block] = [call && routine.parent(call.node), routine.parent(statement)];
  if (!call || init?.kind !== 'expression' || block?.kind !== 'block' || routine.parent(init) !== block)
    return undefined;
  if (!hasOwnText(init) || !call.args.slice(1).every(isNull)) return undefined;
  const variables = variablesIn([init]);
  const isIndirect = path.selectors.some(({ kind }) => kind === 'load');
  const holdsMutex = ({ key }: Path): boolean => path.key.startsWith(key);
  const overwrites = (each: Instruction): boolean => {
    if (each.op === 'call')
      return (
        isIndirect ||
        each.args.some((argument) => argument.type.kind === 'pointer' && holdsMutex(routine.pathTo(argument)))
      );
    if (each.op !== 'store' || !each.place.node) return false;
    const { kind } = each.place.type;
    return kind === 'record'
      ? holdsMutex(routine.paths.ofLvalue(rootOf(each.place).node!))
      : kind === 'pointer' && isIndirect;
  };
  const passed = block.statements.slice(block.statements.indexOf(statement), block.statements.indexOf(init));
  let isEntered = false;
  for (const between of passed) walk(between, ({ kind }) => void (isEntered ||= kind === 'label' || kind === 'case'));
  const instructions = passed.flatMap((between) => routine.within(between));
  return isEntered || instructions.some((each) => overwrites(each) || changes(each, variables)) ? undefined : init;
}

/** Merges one function's fixes. An `@unsafe` covers all that is inside it, and a lock is taken once, outermost. */
export function statementChanges({ port }: Knowledge, routine: Routine, fixes: readonly Fix[]): LockChange[] {
  const { fn } = routine;
  const racy = new Set(fixes.flatMap((fix) => (fix.kind === 'race' ? [statementAround(routine, fix.node)] : [])));
  const canMark = (statement: Statement | undefined): statement is Statement =>
    statement?.kind === 'declaration'
      ? !!splitOf(statement) && routine.parent(statement)?.kind === 'block'
      : !!statement;
  const marked = [...racy];
  if (!marked.every(canMark) || marked.some((each) => port.isRewritten(each)))
    return [{ kind: 'race', fn, statement: undefined, block: undefined }];
  const isCovered = (statement: Statement, by: readonly Statement[]): boolean =>
    by.some((outer) => outer !== statement && routine.contains(outer, statement));
  const races = marked.flatMap((statement): LockChange[] => {
    const parent = routine.parent(statement);
    const block = parent?.kind === 'block' && parent.statements.length === 1 && parent !== fn.body ? parent : undefined;
    return isCovered(statement, marked) ? [] : [{ kind: 'race', fn, statement, block }];
  });
  const wanted = fixes
    .filter((fix) => fix.kind === 'take')
    .filter(({ statement }) => !racy.has(statement) && !isCovered(statement, marked));
  const takes = wanted.filter(
    ({ statement, path }) =>
      !isCovered(
        statement,
        wanted.flatMap((fix) => (fix.path.key === path.key ? [fix.statement] : [])),
      ),
  );
  const taken = [...groupBy(takes, ({ statement }) => statement)].map(([statement, here]): LockChange => {
    const locks = [...groupBy(here, ({ path }) => path.key).values()].map(([{ operand, path }]) => ({
      operand,
      isReadWrite: lockKindAt(path) === 'read-write',
    }));
    const isFirst = (init: Statement): boolean =>
      !takes.some((fix) => fix.init === init && routine.precedes(fix.statement, statement));
    return {
      kind: 'take',
      statement,
      locks,
      inits: [...new Set(here.flatMap(({ init }) => init ?? []))].filter(isFirst),
    };
  });
  return [...races, ...taken];
}
