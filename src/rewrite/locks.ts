// Spells what lock inference has decided. Edits to statements are here, and those to declarations beside it.
import type { LockChange, LockChangeOf } from '../ir/lock-changes.js';
import type { Edit, Span } from '../source/token.js';
import type { Program } from '../types/program.js';
import type { Statement } from '../types/tree.js';
import { spanOf } from '../types/wording.js';
import { groupBy } from '../util/collections.js';
import { indentOf, insertAfter, insertBefore, keyOf, lineStart, replace, textOf } from './edits.js';
import { removeStatement, separatorBefore } from './layout.js';
import { LockDeclarations } from './locks-declarations.js';
import { ownSpan, printMutex, printPure, splitOf } from './locks-text.js';
import type { Speller } from './speller.js';
import { markFunction } from './unsafe.js';

/** Puts text around a statement. A declaration keeps its scope, and only its initialiser goes inside. */
function surround(text: LockDeclarations, statement: Statement, before: string, after: string): Edit[] {
  const span = ownSpan(statement)!;
  const split = statement.kind === 'declaration' ? splitOf(statement) : undefined;
  const opening = split
    ? insertAfter(split.head, `;${separatorBefore(span)}${before}${text.renamed(split.variable.name)}`)
    : insertBefore(span, before);
  return after ? [opening, insertAfter(span, after)] : [opening];
}

function raceEdits(text: LockDeclarations, { fn, statement, block }: LockChangeOf<'race'>): Edit[] {
  if (!statement) return markFunction(fn);
  // A later port takes a mark off a one-line statement with its braces, and off anything else without them.
  const isPlain = statement.kind === 'declaration' || /^[^;{}\r\n]*;$/.test(textOf(ownSpan(statement)!));
  const braces = block && !isPlain ? ownSpan(block) : undefined;
  return braces ? [insertBefore(braces, '@unsafe ')] : surround(text, statement, '@unsafe { ', ' }');
}

function takeEdits(text: LockDeclarations, { statement, locks, inits }: LockChangeOf<'take'>): Edit[] {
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
    ...moves.flatMap((move) => [
      insertBefore(span, text.speller.copy(move) + separatorBefore(span)),
      removeStatement(move),
    ]),
    ...surround(text, statement, before, after),
  ];
}

/** Takes the blank before the span too, so that a `const` which is added at its start goes with it. */
function replaceWhole({ file, start, end }: Span, text: string): Edit {
  const blank = file.text[start - 1].replace(/\S/, '');
  return { file, start: start - blank.length, end, text: blank + text };
}

function syncEdits(
  text: LockDeclarations,
  { lock, unlock, mutex, early, hoisted }: LockChangeOf<'sync'>,
): Edit[] | undefined {
  const [opening, closing, pure] = [ownSpan(lock)!, ownSpan(unlock)!, printPure(mutex)];
  // A conditional in the preprocessor may hide another unlock, or another way out.
  const hasDirective = /^[ \t]*#/m.test(opening.file.text.slice(opening.end, closing.start));
  if (!pure || hasDirective || [lock, unlock, ...early].some(isRedefinedMacro)) return undefined;
  const own = lock.first.expansion ? undefined : ownSpan(mutex);
  const splits = hoisted.map((declaration) => splitOf(declaration)!);
  const heads = splits.map(({ head }) => `${text.speller.copy(head)};${separatorBefore(opening)}`).join('');
  return [
    replace(opening, `${heads}sync (${text.renamed(own ? textOf(own) : pure)}) {`),
    replace(closing, '}'),
    ...early.map((statement) => removeStatement(ownSpan(statement)!)),
    ...splits.map(({ head, variable }) => replaceWhole(head, text.renamed(variable.name))),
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
      return raceEdits(declarations, change);
    case 'take':
      return takeEdits(declarations, change);
    case 'sync':
      return syncEdits(declarations, change);
  }
}

/** Where edits start together, those `around` statements come before other annotations, and the rest `after` them. */
export function lockEdits(speller: Speller, program: Program): { around: Edit[]; after: Edit[] } {
  const changes = speller.table.locks;
  const declarations = new LockDeclarations(speller, program, () => true);
  const editsOf = (...kinds: LockChange['kind'][]): Edit[] =>
    changes.flatMap((change) => (kinds.includes(change.kind) && editsOfLockChange(declarations, change)) || []);
  const edits = editsOf('race', 'take', 'sync', 'pledge');
  const removed = new Set(edits.filter(({ text }) => text === '').map(keyOf));
  // Each use of a header asks for the same `sync`, and nested ones each add a step.
  const syncs = new Map(
    changes.flatMap((change) => (change.kind === 'sync' ? [[keyOf(ownSpan(change.lock)!), change]] : [])),
  );
  const lines = groupBy([...syncs.values()].flatMap(indentation), keyOf);
  const shifts = [...lines].flatMap(([key, steps]) =>
    removed.has(key) ? [] : [{ ...steps[0], text: steps.map(({ text }) => text).join('') }],
  );
  return { around: [...shifts, ...edits], after: editsOf('guard', 'effect') };
}
