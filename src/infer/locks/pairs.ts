// A lock and an unlock that nest become a `sync`. Unlocks before early ways out go, since `sync` does their work.
import type { Edit, Span } from '../../source/token.js';
import { findHold, type LockEvent } from '../../flow/locks/held.js';
import { lockOperation } from '../../flow/locks/operations.js';
import { indentOf, keyOf, lineStart, replace, textOf } from '../../rewrite/edits.js';
import { asWritten } from '../../types/query.js';
import type { Block, Expression, Statement } from '../../types/tree.js';
import { type TreeNode, walk } from '../../types/walk.js';
import type { Change } from '../stage.js';
import type { Holds } from './holds.js';
import { calleeName, type Routine } from './routine.js';
import { removal, separatorBefore } from './statements.js';
import { spanOf } from '../../types/wording.js';
import { ownSpan, printPure, splitOf, variablesIn } from './text.js';

interface Call {
  readonly event: LockEvent;
  readonly statement: Statement;
  readonly block: Block;
  readonly span: Span;
  /** The text of the pointer to the mutex. */
  readonly lock: string;
}

/** `taken` holds the statements that other edits change. */
export function pairChanges(
  routine: Routine,
  holds: Holds,
  taken: ReadonlySet<TreeNode>,
  rejected: ReadonlySet<string>,
): Change[] {
  const pairs = findPairs(routine, holds, taken).filter(({ key }) => !rejected.has(key));
  const removed = new Set(
    pairs.flatMap(({ edits }) => edits.filter(({ text }) => text === '').map(({ start }) => start)),
  );
  const indents = new Map<number, string>();
  for (const { lines, step } of pairs) for (const line of lines) indents.set(line, (indents.get(line) ?? '') + step);
  return pairs.map(({ key, edits, lines }) => {
    const { file } = edits[0];
    const shifts = lines
      .filter((start) => !removed.has(start))
      .map((start) => ({ file, start, end: start, text: indents.get(start) ?? '' }));
    return { key, edits: [...shifts, ...edits] };
  });
}

interface Pair extends Change {
  /** Where the lines of the body start, and the indentation that each gains. */
  readonly lines: readonly number[];
  readonly step: string;
}

function indentation(lock: Call, unlock: Call): Pick<Pair, 'lines' | 'step'> {
  const { file, end } = lock.span;
  const own = indentOf(lock.span);
  const body = file.text.slice(end, lineStart(file.text, unlock.span.start));
  // Blanks after a backslash might land inside a string.
  if (!own || indentOf(unlock.span) === undefined || /\\\r?\n/.test(body)) return { lines: [], step: '' };
  const outer = /^[ \t]*/.exec(file.text.slice(lineStart(file.text, spanOf(lock.block).start), end))?.[0] ?? '';
  const step = own.startsWith(outer) && own !== outer ? own.slice(outer.length) : own.includes('\t') ? '\t' : '  ';
  return { lines: [...body.matchAll(/\n(?=[ \t]*\S)/g)].map(({ index }) => end + index + 1), step };
}

function findPairs(routine: Routine, holds: Holds, taken: ReadonlySet<TreeNode>): Pair[] {
  const { events } = holds.flow(routine);
  if (events.length === 0 || routine.cfg.returnsTwice) return [];
  const calls = events.flatMap((event) => plainCall(routine, event, taken) ?? []);
  return calls.flatMap((lock) => {
    if (lock.event.kind !== 'acquire' || findHold(lock.event.held, lock.event.path)) return [];
    const { key } = lock.event.path;
    const unlocks = calls.filter(
      ({ event }) => event.kind === 'release' && event.path.key === key && routine.precedes(lock.statement, event.at),
    );
    const unlock = unlocks.find(({ block }) => block === lock.block);
    if (!unlock) return [];
    const { statements } = lock.block;
    const body = statements.slice(statements.indexOf(lock.statement) + 1, statements.indexOf(unlock.statement));
    const isInside = (node: TreeNode): boolean =>
      routine.precedes(lock.statement, node) && routine.precedes(node, unlock.statement);
    const early = unlocks.filter(({ statement }) => isInside(statement));
    const others = events.filter((event) => event.kind !== 'wait' && event.path.key === key && isInside(event.at));
    if (others.length !== early.length || crosses(events, isInside) || !leavesOnlyAfter(routine, body, early, isInside))
      return [];
    // A conditional in the preprocessor may hide another unlock, or another way out.
    if (/^[ \t]*#/m.test(lock.span.file.text.slice(lock.span.end, unlock.span.start))) return [];
    const hoisted = hoistDeclarations(routine, body, statements.slice(statements.indexOf(unlock.statement) + 1), taken);
    if (!hoisted) return [];
    const opening = hoisted.heads.map((head) => `${head};${separatorBefore(lock.span)}`).join('');
    const edits = [
      replace(lock.span, `${opening}sync (${lock.lock}) {`),
      replace(unlock.span, '}'),
      ...early.map(({ span }) => removal(span)),
      ...hoisted.edits,
    ];
    return [{ key: `sync ${keyOf(lock.span)}`, edits, ...indentation(lock, unlock) }];
  });
}

function plainCall(routine: Routine, event: LockEvent, taken: ReadonlySet<TreeNode>): Call | undefined {
  const { at } = event;
  const statement = routine.parent(at);
  const block = statement && routine.parent(statement);
  if (at.kind !== 'call' || !/^pthread_mutex_(?:un)?lock$/.test(calleeName(at))) return undefined;
  if (statement?.kind !== 'expression' || block?.kind !== 'block' || taken.has(statement)) return undefined;
  const [span, pointer] = [ownSpan(statement), lockOperation(at)?.lock];
  const written = pointer && asWritten(pointer);
  const pure = written && printPure(written);
  if (!span || !written || !pure || written.type.kind !== 'pointer' || written.type.form === 'raw') return undefined;
  // A macro with a second definition stands for something else in another configuration.
  const macro = statement.first.expansion;
  if (
    macro &&
    macro.body.file.text.split(new RegExp(`#\\s*define\\s+${macro.name.text.replaceAll('$', '\\$')}\\b`)).length > 2
  )
    return undefined;
  const own = macro ? undefined : ownSpan(written);
  return { event, statement, block, span, lock: own ? textOf(own) : pure };
}

/** Whether another lock is taken on one side of the pair and released on the other. */
function crosses(events: readonly LockEvent[], isInside: (node: TreeNode) => boolean): boolean {
  return events.some(({ kind, path, held, at }) => {
    const origin = kind === 'release' ? findHold(held, path)?.origin : undefined;
    if (!origin || isInside(origin) === isInside(at)) return false;
    const isEarlyExit = events.some(
      (other) =>
        other.kind === 'release' &&
        !isInside(other.at) &&
        findHold(other.held, path)?.origin === origin &&
        other.path.key === path.key,
    );
    return isInside(origin) || !isEarlyExit;
  });
}

/** Each early unlock is followed at once by a jump out of the body, and each such jump follows one. */
function leavesOnlyAfter(
  routine: Routine,
  body: readonly Statement[],
  early: readonly Call[],
  isInside: (node: TreeNode) => boolean,
): boolean {
  const exits: TreeNode[] = [];
  let isClosed = true;
  const within = (node: TreeNode, kinds: readonly string[]): boolean =>
    routine.ancestry(node).some((outer) => kinds.includes(outer.kind) && isInside(outer));
  for (const statement of body) {
    walk(statement, (node) => {
      if (node.kind === 'return' || node.kind === 'goto') exits.push(node);
      else if (node.kind === 'break' && !within(node, ['for', 'while', 'do', 'switch'])) exits.push(node);
      else if (node.kind === 'continue' && !within(node, ['for', 'while', 'do'])) exits.push(node);
      else if (node.kind === 'case') isClosed &&= within(node, ['switch']);
      else if (node.kind === 'call') isClosed &&= !/^pthread_exit$|longjmp$/.test(calleeName(node));
      else if (['label', 'computed-goto', 'fallthru', 'asm'].includes(node.kind))
        isClosed &&= node.kind === 'fallthru' && within(node, ['switch']);
    });
  }
  const followers = early.map(({ block, statement }) => block.statements[block.statements.indexOf(statement) + 1]);
  const isLocalValue = (exit: TreeNode): boolean =>
    exit.kind !== 'return' || !exit.value || readsOnlyLocals(exit.value);
  return (
    isClosed &&
    exits.length === followers.length &&
    exits.every((exit) => followers.includes(exit as Statement) && isLocalValue(exit))
  );
}

/** Such a value is the same whether it is computed before the unlock or after. */
function readsOnlyLocals(value: Expression): boolean {
  let isLocal = true;
  walk(value, (node) => {
    if (node.kind === 'name') isLocal &&= node.variable.storage !== 'static' && !node.variable.addressTaken;
    else isLocal &&= !['call', 'dereference', 'index', 'statement-expression', 'new', 'spawn'].includes(node.kind);
  });
  return isLocal;
}

/** The braces of a `sync` end the scope of what the body declares, so what is used later is declared before it. */
function hoistDeclarations(
  routine: Routine,
  body: readonly Statement[],
  rest: readonly Statement[],
  taken: ReadonlySet<TreeNode>,
): { heads: string[]; edits: Edit[] } | undefined {
  const later = new Set(rest.flatMap((statement) => [...variablesIn(statement)]));
  const mentioned = body.flatMap((statement) => [...variablesIn(statement)]);
  const [heads, edits]: [string[], Edit[]] = [[], []];
  let hasLiteral = false;
  for (const statement of body) {
    walk(
      statement,
      (node) =>
        void (hasLiteral ||= node.kind === 'compound' && node.region === (routine.parent(statement) as Block).region),
    );
    if (statement.kind === 'let' || statement.kind === 'region' || hasLiteral) return undefined;
    if (statement.kind !== 'declaration') continue;
    if (statement.typedefs.length > 0 || statement.variables.length === 0) return undefined;
    if (!statement.variables.some(({ variable }) => later.has(variable) || variable.addressTaken)) continue;
    const split = routine.fn.unsafe || taken.has(statement) ? undefined : splitOf(statement);
    if (!split || mentioned.some((other) => other !== split.variable && other.name === split.variable.name))
      return undefined;
    heads.push(textOf(split.head));
    edits.push(replace(split.head, split.variable.name));
  }
  return { heads, edits };
}
