// A lock and an unlock that nest become a `sync`. Unlocks before early ways out go, since `sync` does their work.
import { findHold, type LockEvent } from '../../flow/locks/held.js';
import { expressionOf } from '../../ir/alias.js';
import type { Instruction, Place, Value } from '../../ir/instructions.js';
import type { LockChange } from '../../ir/lock-changes.js';
import { isLoop } from '../../ir/nesting.js';
import { computedFrom } from '../../ir/operands.js';
import { hasOwnText, lockKindOf, splitOf } from '../../rewrite/locks-text.js';
import type { Block, Declaration, Statement } from '../../types/tree.js';
import { type TreeNode, walk } from '../../types/walk.js';
import { mutexOf, type Routine } from './call-graph.js';
import type { Knowledge } from './knowledge.js';
import { variablesIn } from './locking.js';

/** A lock or unlock of a mutex that is a statement of its own. */
interface PlainCall {
  readonly event: LockEvent;
  readonly statement: Statement;
  readonly block: Block;
  readonly mutex: Value;
}

/** `others` are the changes that the function's statements get for other reasons. */
export function findPairs(
  { locksets, port }: Knowledge,
  routine: Routine,
  others: readonly LockChange[],
): LockChange[] {
  const { events } = locksets.flow(routine);
  if (routine.cfg.returnsTwice || !port.canEdit(routine)) return [];
  const isTaken = (statement: Statement): boolean =>
    port.isRewritten(statement) || others.some((other) => 'statement' in other && other.statement === statement);
  const calls = events.flatMap((event): PlainCall[] => {
    const call = routine.calls.find(({ node }) => node === event.at);
    const [mutex, statement] = [call && mutexOf(call, 'lock', 'unlock'), routine.parent(event.at)];
    const block = statement && routine.parent(statement);
    if (!mutex || statement?.kind !== 'expression' || block?.kind !== 'block' || isTaken(statement)) return [];
    const isPlain = lockKindOf(mutex.type) === 'mutex' && !port.isRaw(mutex.type) && hasOwnText(statement);
    return isPlain ? [{ event, statement, block, mutex }] : [];
  });
  return calls.flatMap(({ event: { kind, held, path }, statement: lock, block, mutex }) => {
    if (kind !== 'acquire' || findHold(held, path)) return [];
    const unlocks = calls.filter(
      ({ event }) => event.kind === 'release' && event.path.key === path.key && routine.precedes(lock, event.at),
    );
    const unlock = unlocks.find((each) => each.block === block)?.statement;
    if (!unlock) return [];
    const { statements } = block;
    const body = statements.slice(statements.indexOf(lock) + 1, statements.indexOf(unlock));
    if ([...body, unlock].some((statement) => port.opensRegion(statement))) return [];
    const isInside = (node: TreeNode): boolean => routine.precedes(lock, node) && routine.precedes(node, unlock);
    const early = unlocks.filter(({ statement }) => isInside(statement));
    const inner = events.filter((event) => event.kind !== 'wait' && event.path.key === path.key && isInside(event.at));
    if (inner.length !== early.length || crosses(events, isInside) || !leavesOnlyAfter(routine, body, early, isInside))
      return [];
    const hoisted = declarationsToHoist(routine, block, body, statements.slice(statements.indexOf(unlock) + 1));
    if (!hoisted || hoisted.some((each) => isTaken(each) || port.isUnsafe(routine, each))) return [];
    const change: LockChange = {
      kind: 'sync',
      block,
      lock,
      unlock,
      mutex: expressionOf(mutex),
      early: early.map(({ statement }) => statement),
      hoisted,
    };
    return port.canWrite(change) ? [change] : [];
  });
}

/** Whether another lock is taken on one side of the pair and released on the other. */
function crosses(events: readonly LockEvent[], isInside: (node: TreeNode) => boolean): boolean {
  const originOf = ({ kind, held, path }: LockEvent): TreeNode | undefined =>
    kind === 'release' ? findHold(held, path)?.origin : undefined;
  return events.some((event) => {
    const origin = originOf(event);
    if (!origin || isInside(origin) === isInside(event.at)) return false;
    const isEarlyExit = events.some(
      (other) => originOf(other) === origin && !isInside(other.at) && other.path.key === event.path.key,
    );
    return isInside(origin) || !isEarlyExit;
  });
}

/** Such a part of a value could differ before and after the unlock. */
function isShared(part: Place | Value): boolean {
  if ('op' in part)
    return part.op === 'call' || part.op === 'allocate' || part.op === 'builtin' || part.position.inExpression;
  return part.kind === 'variable' ? part.variable.storage === 'static' || part.variable.addressTaken : 'index' in part;
}

/** Each early unlock is followed at once by a jump out of the body, and each such jump follows one. */
function leavesOnlyAfter(
  routine: Routine,
  body: readonly Statement[],
  early: readonly PlainCall[],
  isInside: (node: TreeNode) => boolean,
): boolean {
  const leavesOtherwise = (each: Instruction): boolean =>
    each.op === 'return'
      ? !!each.value && computedFrom(each.value, isShared)
      : each.op === 'call' && !!each.library?.jumps;
  let isClosed = !body.some((statement) => routine.within(statement).some(leavesOtherwise));
  const exits: TreeNode[] = [];
  const isSwitch = ({ kind }: TreeNode): boolean => kind === 'switch';
  for (const statement of body) {
    walk(statement, (node) => {
      const { kind } = node;
      const isIn = (test: typeof isLoop): boolean =>
        routine.ancestry(node).some((outer) => test(outer) && isInside(outer));
      const isLocalJump =
        (kind === 'break' || kind === 'continue') && (isIn(isLoop) || (kind === 'break' && isIn(isSwitch)));
      if (['return', 'goto', 'break', 'continue'].includes(kind) && !isLocalJump) exits.push(node);
      else if (kind === 'case' || kind === 'fallthru') isClosed &&= isIn(isSwitch);
      else isClosed &&= kind !== 'label' && kind !== 'computed-goto' && kind !== 'asm';
    });
  }
  const followers = early.map(
    ({ block, statement }): TreeNode => block.statements[block.statements.indexOf(statement) + 1],
  );
  return isClosed && exits.length === followers.length && exits.every((exit) => followers.includes(exit));
}

/** The braces of a `sync` end the scope of what the body declares, so what is used later is declared before it. */
function declarationsToHoist(
  routine: Routine,
  block: Block,
  body: readonly Statement[],
  rest: readonly Statement[],
): Declaration[] | undefined {
  const [mentioned, later] = [[...variablesIn(body)], variablesIn(rest)];
  const isLiteralOfBlock = ({ node }: Instruction): boolean => {
    const outer = node.kind === 'list' ? routine.parent(node) : undefined;
    return outer?.kind === 'compound' && outer.region === block.region;
  };
  const hoisted: Declaration[] = [];
  for (const statement of body) {
    if (statement.kind === 'let' || statement.kind === 'region' || routine.within(statement).some(isLiteralOfBlock))
      return undefined;
    if (statement.kind !== 'declaration') continue;
    if (statement.typedefs.length > 0 || statement.variables.length === 0) return undefined;
    if (!statement.variables.some(({ variable }) => later.has(variable) || variable.addressTaken)) continue;
    const variable = splitOf(statement)?.variable;
    if (!variable || mentioned.some((other) => other !== variable && other.name === variable.name)) return undefined;
    hoisted.push(statement);
  }
  return hoisted;
}
