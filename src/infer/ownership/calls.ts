// Calls: of the library, of functions with a summary, and of code that could do anything.
import { describe, quote } from '../../types/wording.js';
import { neverReturns } from '../../flow/calls.js';
import { pointerTo, voidType } from '../../types/build.js';
import { sizeOf } from '../../types/layout.js';
import { calledName } from '../../types/query.js';
import type { CallExpression, Variable } from '../../types/tree.js';
import { checkAccess, checkAlive, note, noteUse, reportUnset, type Use } from './faults.js';
import type { Frame } from './frame.js';
import { applyLibraryCall } from './library-calls.js';
import { allocate, nullPointer, release } from './lifecycle.js';
import { escape, expose, invalidate, invalidateAll, load, peek, store } from './memory.js';
import type { Path } from './path.js';
import type { Route, Summary } from './summary.js';
import {
  type ConditionalRelease,
  constant,
  NOTHING,
  type Note,
  symbolic,
  type Symbolic,
  type Value,
} from './values.js';

const MAX_NESTED_NOTES = 6;
const anyPointer = pointerTo(voidType);

export function addressOfGlobal(frame: Frame, declared: Variable): Symbolic {
  const variable = frame.program.canonical(declared);
  const atom = frame.atoms.interned(variable, () => frame.atoms.fresh({ kind: 'variable', variable }));
  atom.low = 1;
  return symbolic(atom, 0, variable.type.kind === 'array' ? undefined : `::${variable.name}`);
}

function follow(frame: Frame, path: Path, { start, loads }: Route, args: readonly Value[]): Value {
  let value = typeof start === 'number' ? (args[start] ?? NOTHING) : addressOfGlobal(frame, start);
  for (const { offset, access } of loads) {
    if (value.kind !== 'symbolic' || value.atom.origin.kind === 'null') return NOTHING;
    // The callee of `f(&s->field)` sees only a pointer to a pointer.
    const place = symbolic(
      value.atom,
      value.offset + offset,
      access.startsWith('*') && offset === 0 ? value.access : access,
    );
    value = load(frame, path, place, sizeOf(anyPointer)!, anyPointer);
  }
  return value;
}

/** The steps inside a callee, after the one that enters it. */
function entering(call: CallExpression, message: string, inside: readonly Note[]): Note[] {
  return [note(call, message), ...inside.slice(-MAX_NESTED_NOTES)];
}

function checkArguments(
  frame: Frame,
  path: Path,
  call: CallExpression,
  summary: Summary,
  args: readonly Value[],
): void {
  for (const { index, offset, lvalue } of summary.reads) {
    const pointer = args[index];
    const value =
      pointer?.kind === 'symbolic' ? peek(path, symbolic(pointer.atom, pointer.offset + offset)) : undefined;
    if (value?.kind !== 'unset') continue;
    const inside = entering(call, `passed to ${describe(call.callee, 'a function')} here`, [note(lvalue, 'read here')]);
    reportUnset(frame, path, value, call.args[index], `what ${describe(call.args[index], 'this')} points to`, inside);
  }
  for (const [index, { notes, always }] of summary.uses) {
    const [argument, value] = [call.args[index], args[index]];
    const isFreed = summary.releases.some(
      ({ route, unless }) => route.start === index && route.loads.length + unless.length === 0,
    );
    if (value?.kind !== 'symbolic' || path.over) continue;
    const inside = (): Note[] => entering(call, `passed to ${describe(call.callee, 'a function')} here`, notes());
    const use: Use = { at: argument, pointer: argument, inside };
    checkAlive(frame, path, value.atom.root, use, isFreed);
    if (always && !path.over) checkAccess(frame, path, value, use);
    noteUse(frame, value.atom.root, inside);
  }
}

function resultOf(frame: Frame, path: Path, call: CallExpression, { result }: Summary, args: readonly Value[]): Value {
  const name = calledName(call)!.variable.name;
  if (result?.kind === 'argument' && args[result.index]) return args[result.index];
  if (result?.kind === 'fresh') {
    const notes = [...result.notes.slice(-MAX_NESTED_NOTES), note(call, `returned by ${quote(name)} here`)];
    const block = allocate(frame, path, call, notes, NOTHING);
    block.low = result.nullable ? 0 : 1;
    return symbolic(block);
  }
  const value = frame.unknown(call.type, name);
  if (result?.kind !== 'range') return value;
  if (call.type.kind === 'pointer' && result.high === 0)
    return nullPointer(frame, path, call, `${quote(name)} always returns null`);
  if (result.low === result.high && call.type.kind === 'integer') return constant(result.low);
  [value.atom.low, value.atom.high] = [result.low, result.high];
  return value;
}

function applySummary(frame: Frame, path: Path, call: CallExpression, summary: Summary, args: readonly Value[]): Value {
  checkArguments(frame, path, call, summary, args);
  if (path.over) return NOTHING;
  const targets = summary.releases.map(({ route }) => follow(frame, path, route, args));
  const result = resultOf(frame, path, call, summary, args);
  // The callee can reach all that its arguments lead to, and the summary covers only what it surely frees there.
  for (const [index, value] of args.entries()) {
    if (summary.kept.has(index) || index >= call.instance.parameterTypes.length || value.kind === 'aggregate')
      escape(frame, path, value);
    else if (value.kind === 'symbolic') expose(frame, path, value.atom.root);
  }
  const conditional: ConditionalRelease[] = [];
  for (const [index, { route, kind, notes: inside, unless }] of summary.releases.entries()) {
    const target = targets[index];
    if (target.kind !== 'symbolic' || path.over) continue;
    const notes = entering(call, `${describe(call.callee, 'a function')} is called here`, inside);
    const pointer = typeof route.start === 'number' && route.loads.length === 0 ? call.args[route.start] : undefined;
    const successor = summary.result?.kind === 'fresh' && result.kind === 'symbolic' ? result.atom : undefined;
    const by = kind === 'moved' ? (successor ?? frame.atoms.fresh()) : undefined;
    if (unless.length === 0) release(frame, path, target, { at: call, pointer, inside: () => notes }, notes, by);
    else if (target.offset === 0 && kind === 'freed') conditional.push({ target: target.atom, others: unless, notes });
  }
  if (conditional.length > 0 && result.kind === 'symbolic') result.atom.releases = conditional;
  if (summary.writes === 'anything') invalidateAll(frame, path);
  else if (summary.writes.size > 0) {
    for (const access of summary.writes) invalidate(frame, path, access);
    for (const value of args) if (value.kind === 'symbolic' && value.access) invalidate(frame, path, value.access);
  }
  for (const { index, global } of summary.stashes) {
    if (args[index])
      store(frame, path, addressOfGlobal(frame, global), sizeOf(anyPointer)!, anyPointer, args[index], call);
  }
  return result;
}

/** A call that may not return, such as an assertion, can rule out the very path that led to it. */
function noteMayExit(frame: Frame, path: Path, call: CallExpression): void {
  frame.mayExit = true;
  path.forks += 2;
  if (call.type.kind !== 'pointer') path.mayHaveExited = true;
}

export function applyCall(frame: Frame, path: Path, call: CallExpression, args: readonly Value[]): Value {
  const name = calledName(call);
  const summary = name?.library ? undefined : frame.program.summaryOf(call);
  let result = name?.library && applyLibraryCall(frame, path, call, name.library, args);
  if (summary) {
    path.calls++;
    result = applySummary(frame, path, call, summary, args);
    if (summary.returns === 'sometimes') noteMayExit(frame, path, call);
  } else if (!result) {
    path.calls++;
    for (const value of args) escape(frame, path, value);
    invalidateAll(frame, path);
    if (!name?.variable.token.file.system) noteMayExit(frame, path, call);
    result = frame.unknown(call.type, name?.variable.name ?? 'indirect call');
  }
  if (summary?.returns === 'never' || neverReturns(call)) frame.mayExit = path.over = true;
  return result;
}
