// Spells what lock inference has decided. Edits to statements are here, and those to declarations beside it.
import type { LockChange, LockChangeOf } from '../ir/lock-changes.js';
import type { Edit, Span } from '../source/token.js';
import type { Statement } from '../types/tree.js';
import { spanOf } from '../types/wording.js';
import { groupBy } from '../util/collections.js';
import { indentOf, insertAfter, insertBefore, keyOf, lineEndNear, lineStart, replace, textOf } from './edits.js';
import type { Annotated, LockDeclarations } from './locks-declarations.js';
import { ownSpan, printMutex, printPure, splitOf } from './locks-text.js';
import { markFunction } from './unsafe.js';

/** What goes between a new statement and the one at `span`: a new line if that starts one. */
function separatorBefore(span: Span): string {
  const indent = indentOf(span);
  return indent === undefined ? ' ' : lineEndNear(span.file.text, span.start) + indent;
}

/** Removes a statement, with its line if nothing else is on it. */
function removeStatement(span: Span): Edit {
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
function surround(text: Annotated, statement: Statement, before: string, after: string): Edit[] {
  const span = ownSpan(statement)!;
  const split = statement.kind === 'declaration' ? splitOf(statement) : undefined;
  const opening = split
    ? insertAfter(split.head, `;${separatorBefore(span)}${before}${text.renamed(split.variable.name)}`)
    : insertBefore(span, before);
  return after ? [opening, insertAfter(span, after)] : [opening];
}

function raceEdits(text: Annotated, { fn, statement, block }: LockChangeOf<'race'>): Edit[] {
  if (!statement) return markFunction(fn);
  // A later port takes a mark off a one-line statement with its braces, and off anything else without them.
  const isPlain = statement.kind === 'declaration' || /^[^;{}\r\n]*;$/.test(textOf(ownSpan(statement)!));
  const braces = block && !isPlain ? ownSpan(block) : undefined;
  return braces ? [insertBefore(braces, '@unsafe ')] : surround(text, statement, '@unsafe { ', ' }');
}

function takeEdits(text: Annotated, { statement, locks, inits }: LockChangeOf<'take'>): Edit[] {
  const span = ownSpan(statement)!;
  const isBare = statement.kind === 'declaration' && !splitOf(statement);
  const named = locks.map(({ operand, isReadWrite }) => ({ lock: text.renamed(printMutex(operand)!), isReadWrite }));
  let [before, after] = ['', ''];
  for (const { lock, isReadWrite } of named.sort((a, b) => (a.lock < b.lock ? -1 : 1))) {
    const [take, drop] = isReadWrite ? ['rwlock_wrlock', 'rwlock_unlock'] : ['mutex_lock', 'mutex_unlock'];
    const isSync = !isBare && !isReadWrite;
    before += isSync ? `sync (${lock}) ` : `${isBare ? '' : '{ '}pthread_${take}(${lock}); `;
    after = (isSync ? '' : ` pthread_${drop}(${lock});${isBare ? '' : ' }'}`) + after;
  }
  const moves = inits.map((init) => ownSpan(init)!);
  return [
    ...moves.flatMap((move) => [insertBefore(span, text.copy(move) + separatorBefore(span)), removeStatement(move)]),
    ...surround(text, statement, before, after),
  ];
}

function syncEdits(text: Annotated, { lock, unlock, mutex, early, hoisted }: LockChangeOf<'sync'>): Edit[] | undefined {
  const [opening, closing, pure] = [ownSpan(lock)!, ownSpan(unlock)!, printPure(mutex)];
  // A conditional in the preprocessor may hide another unlock, or another way out.
  const hasDirective = /^[ \t]*#/m.test(opening.file.text.slice(opening.end, closing.start));
  if (!pure || hasDirective || [lock, unlock, ...early].some(isRedefinedMacro)) return undefined;
  const own = lock.first.expansion ? undefined : ownSpan(mutex);
  const splits = hoisted.map((declaration) => splitOf(declaration)!);
  const heads = splits.map(({ head }) => `${text.copy(head)};${separatorBefore(opening)}`).join('');
  return [
    replace(opening, `${heads}sync (${text.renamed(own ? textOf(own) : pure)}) {`),
    replace(closing, '}'),
    ...early.map((statement) => removeStatement(ownSpan(statement)!)),
    ...splits.map(({ head, variable }) => replace(head, text.renamed(variable.name))),
  ];
}

/** A macro with a second definition stands for something else in another configuration. */
function isRedefinedMacro({ first: { expansion } }: Statement): boolean {
  const definition = expansion && new RegExp(`#\\s*define\\s+${expansion.name.text.replaceAll('$', '\\$')}\\b`);
  return definition !== undefined && expansion!.body.file.text.split(definition).length > 2;
}

/** One more step of indentation for each line in the body of a new `sync`. */
function indentation({ block, lock, unlock }: LockChangeOf<'sync'>): Edit[] {
  const [opening, closing] = [ownSpan(lock)!, ownSpan(unlock)!];
  const { file, end } = opening;
  const own = indentOf(opening);
  const body = file.text.slice(end, lineStart(file.text, closing.start));
  // Blanks after a backslash might land inside a string.
  if (!own || indentOf(closing) === undefined || /\\\r?\n/.test(body)) return [];
  const outer = /^[ \t]*/.exec(file.text.slice(lineStart(file.text, spanOf(block).start), end))![0];
  const text = own.startsWith(outer) && own !== outer ? own.slice(outer.length) : own.includes('\t') ? '\t' : '  ';
  return [...body.matchAll(/\n(?=[ \t]*\S)/g)].map(({ index }) => ({
    file,
    start: end + index + 1,
    end: end + index + 1,
    text,
  }));
}

/** Absent if the text has no place for the change. */
export function editsOfLockChange(declarations: LockDeclarations, change: LockChange): Edit[] | undefined {
  switch (change.kind) {
    case 'guard':
      return declarations.guard(change);
    case 'effect':
      return declarations.effect(change);
    case 'pledge':
      return declarations.pledge(change);
    case 'race':
      return raceEdits(declarations.text, change);
    case 'take':
      return takeEdits(declarations.text, change);
    case 'sync':
      return syncEdits(declarations.text, change);
  }
}

export function lockEdits(declarations: LockDeclarations, changes: readonly LockChange[]): Edit[] {
  const edits = changes.flatMap((change) => editsOfLockChange(declarations, change) ?? []);
  const removed = new Set(edits.filter(({ text }) => text === '').map(keyOf));
  // Each use of a header asks for the same `sync`, and nested ones each add a step.
  const syncs = new Map(
    changes.flatMap((change) => (change.kind === 'sync' ? [[keyOf(ownSpan(change.lock)!), change]] : [])),
  );
  const lines = groupBy([...syncs.values()].flatMap(indentation), keyOf);
  const shifts = [...lines].flatMap(([key, steps]) =>
    removed.has(key) ? [] : [{ ...steps[0], text: steps.map(({ text }) => text).join('') }],
  );
  return [...shifts, ...edits];
}
