// Edits to statements: the `sync` that set-up code takes, and the `@unsafe` that keeps a race as it is.
import type { Edit, Span } from '../../source/token.js';
import { indentOf, insertAfter, insertBefore, lineEndNear, lineStart, replace, textOf } from '../../rewrite/edits.js';
import { markBlock, markFunction } from '../../rewrite/unsafe.js';
import type { Statement } from '../../types/tree.js';
import type { Fix, SyncFix } from './plan.js';
import type { Routine } from './routine.js';
import { isReadWriteLock, statementAround } from './sync.js';
import { ownSpan, splitOf } from './text.js';

/** What goes between a new statement and the one at `span`: a new line if that starts one. */
export function separatorBefore(span: Span): string {
  const indent = indentOf(span);
  return indent === undefined ? ' ' : lineEndNear(span.file.text, span.start) + indent;
}

/** Removes a statement, with its line if nothing else is on it. */
export function removal(span: Span): Edit {
  const { file, start, end } = span;
  const rest = /^[ \t]*(\r?\n)?/.exec(file.text.slice(end, end + 200));
  const isAlone = indentOf(span) !== undefined && rest?.[1] !== undefined;
  return replace(
    {
      file,
      start: isAlone ? lineStart(file.text, start) : start,
      end: end + (isAlone || !rest?.[1] ? (rest?.[0].length ?? 0) : 0),
    },
    '',
  );
}

/** Puts text around a statement. A declaration keeps its scope, and only its initialiser goes inside. */
function surround(statement: Statement, before: string, after: string, above = ''): Edit[] {
  const split = statement.kind === 'declaration' ? splitOf(statement) : undefined;
  const span = ownSpan(statement);
  if (!span) return [];
  const opening = split
    ? replace(split.head, `${above}${textOf(split.head)};${separatorBefore(span)}${before}${split.variable.name}`)
    : insertBefore(span, above + before);
  return after ? [opening, insertAfter(span, after)] : [opening];
}

/** For each fix, the edits that carry it out. Fixes on one statement share theirs. */
export function statementEdits(fixes: readonly Fix[]): Map<Fix, Edit[]> {
  const unsafe = new Map<Fix, Statement | undefined>();
  for (const fix of fixes) if (fix.kind === 'unsafe') unsafe.set(fix, unsafeStatement(fix.routine, fix));
  const syncs = fixes.filter((fix) => fix.kind === 'sync');
  const edits = new Map<Fix, Edit[]>();
  /** The outermost statement around this one that becomes unsafe. `undefined` stands for the whole function. */
  const cover = (routine: Routine, statement: Statement | undefined): (Statement | undefined)[] => {
    const all = [...unsafe].filter(([fix]) => fix.routine === routine).map(([, each]) => each);
    if (!statement || all.includes(undefined)) return [undefined];
    return routine
      .ancestry(statement)
      .filter((outer): outer is Statement => all.includes(outer as Statement))
      .slice(-1);
  };
  for (const fix of fixes) {
    if (fix.kind === 'effect') continue;
    const covers = cover(fix.routine, fix.kind === 'sync' ? fix.statement : unsafe.get(fix));
    if (covers.length > 0) edits.set(fix, markUnsafe(fix.routine, covers[0]));
    else if (fix.kind === 'sync')
      edits.set(
        fix,
        takeLocks(
          fix,
          syncs.filter(({ routine }) => routine === fix.routine),
        ),
      );
  }
  return edits;
}

export function unsafeStatement(routine: Routine, { node }: Fix & { kind: 'unsafe' }): Statement | undefined {
  const statement = statementAround(routine, node);
  const isMovable =
    statement?.kind !== 'declaration' || (splitOf(statement) && routine.parent(statement)?.kind === 'block');
  return isMovable ? statement : undefined;
}

function markUnsafe(routine: Routine, statement: Statement | undefined): Edit[] {
  const span = statement && ownSpan(statement);
  if (!statement || !span) return markFunction(routine.fn);
  if (statement.kind === 'declaration') return surround(statement, '@unsafe { ', ' }');
  // A later port takes a mark off a one-line statement with its braces, and off anything else without them.
  const parent = routine.parent(statement);
  const isOneLine = /^[^;{}\r\n]*;$/.test(textOf(span));
  const braces =
    !isOneLine && parent?.kind === 'block' && parent.statements.length === 1 && parent !== routine.fn.body
      ? ownSpan(parent)
      : undefined;
  return braces ? [insertBefore(braces, '@unsafe ')] : markBlock(span);
}

function takeLocks({ routine, statement: wanted, path }: SyncFix, all: readonly SyncFix[]): Edit[] {
  const outermost = (statement: Statement, key: string): Statement =>
    routine
      .ancestry(statement)
      .findLast((outer): outer is Statement => all.some((fix) => fix.statement === outer && fix.path.key === key)) ??
    statement;
  const statement = outermost(wanted, path.key);
  const here = all.filter((fix) => fix.statement === statement && outermost(statement, fix.path.key) === statement);
  const locks = [...new Map(here.map((fix) => [fix.lock, fix])).values()].sort((a, b) => (a.lock < b.lock ? -1 : 1));
  const isBare = statement.kind === 'declaration' && !splitOf(statement);
  const brackets = locks.map(({ path, lock }) => {
    const [take, drop] = isReadWriteLock(path) ? ['rwlock_wrlock', 'rwlock_unlock'] : ['mutex_lock', 'mutex_unlock'];
    if (isBare) return [`pthread_${take}(${lock}); `, ` pthread_${drop}(${lock});`];
    return isReadWriteLock(path)
      ? [`{ pthread_${take}(${lock}); `, ` pthread_${drop}(${lock}); }`]
      : [`sync (${lock}) `, ''];
  });
  const [before, after] = [brackets.map(([opening]) => opening), brackets.map(([, closing]) => closing)];
  const moves = locks.flatMap(({ hoists }) => {
    const first = all
      .filter((fix) => fix.hoists === hoists)
      .reduce((a, b) => (routine.precedes(b.statement, a.statement) ? b : a));
    const span = hoists && first.statement === statement ? ownSpan(hoists) : undefined;
    return span ? [span] : [];
  });
  const span = ownSpan(statement);
  const above = span ? moves.map((move) => textOf(move) + separatorBefore(span)).join('') : '';
  return [...surround(statement, before.join(''), after.reverse().join(''), above), ...moves.map(removal)];
}
