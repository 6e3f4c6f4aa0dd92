// Calls: of the library, of functions with a summary, and of code that could do anything.
import { neverReturns } from '../../flow/calls.js';
import { expressionOf } from '../../ir/alias.js';
import type * as ir from '../../ir/instructions.js';
import { pointerTo, voidType } from '../../types/build.js';
import { sizeOf } from '../../types/layout.js';
import type { Variable } from '../../types/tree.js';
import { describe, quote } from '../../types/wording.js';
import { checkAccess, checkAlive, entering, MAX_NESTED_NOTES, noteUse, reportUnset } from './faults.js';
import type { Frame } from './frame.js';
import { applyLibraryCall } from './library-calls.js';
import { allocate, release } from './lifecycle.js';
import { escape, expose, invalidate, invalidateAll, load, peek, store } from './memory.js';
import type { Path } from './path.js';
import type { Route, Summary } from './summary.js';
import { constant, NOTHING, note, nullPointer, symbolic } from './values.js';
import type { ConditionalRelease, Symbolic, Use, Value } from './values.js';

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

function checkArguments(frame: Frame, path: Path, call: ir.Call, summary: Summary, args: readonly Value[]): void {
  const passed = (pointer: ir.Value, within: Use): Use => ({ at: expressionOf(pointer), pointer, call, within });
  for (const { index, offset, at } of summary.reads) {
    const pointer = args[index];
    const value =
      pointer?.kind === 'symbolic' ? peek(path, symbolic(pointer.atom, pointer.offset + offset)) : undefined;
    if (value?.kind !== 'unset') continue;
    const use = passed(call.args[index], { at, pointer: undefined, notes: [note(at, 'read here')] });
    reportUnset(frame, path, value, { kind: 'pointee', use });
  }
  for (const [index, { use: within, always }] of summary.uses) {
    const value = args[index];
    if (value?.kind !== 'symbolic' || path.over) continue;
    const isFreed = summary.releases.some(
      ({ route, unless }) => route.start === index && route.loads.length + unless.length === 0,
    );
    const use = passed(call.args[index], within);
    checkAlive(frame, path, value.atom.root, use, isFreed);
    if (always && !path.over) checkAccess(frame, path, value, use);
    noteUse(frame, value.atom.root, use);
  }
}

function resultOf(frame: Frame, path: Path, call: ir.Call, { result }: Summary, args: readonly Value[]): Value {
  const { name } = call.callee!;
  if (result?.kind === 'argument' && args[result.index]) return args[result.index];
  if (result?.kind === 'fresh') {
    const notes = [...result.notes.slice(-MAX_NESTED_NOTES), note(call.node, `returned by ${quote(name)} here`)];
    const block = allocate(frame, path, call, notes, NOTHING);
    block.low = result.nullable ? 0 : 1;
    return symbolic(block);
  }
  const value = frame.unknown(call.type, name);
  if (result?.kind !== 'range') return value;
  if (call.type.kind === 'pointer' && result.high === 0)
    return nullPointer(frame, path, call.node, `${quote(name)} always returns null`);
  if (result.low === result.high && call.type.kind === 'integer') return constant(result.low);
  [value.atom.low, value.atom.high] = [result.low, result.high];
  return value;
}

function applySummary(frame: Frame, path: Path, call: ir.Call, summary: Summary, args: readonly Value[]): Value {
  checkArguments(frame, path, call, summary, args);
  if (path.over) return NOTHING;
  const targets = summary.releases.map(({ route }) => follow(frame, path, route, args));
  const result = resultOf(frame, path, call, summary, args);
  // The callee can reach all that its arguments lead to, and the summary covers only what it surely frees there.
  for (const [index, value] of args.entries()) {
    if (summary.kept.has(index) || index >= call.signature.parameterTypes.length || value.kind === 'aggregate')
      escape(frame, path, value);
    else if (value.kind === 'symbolic') expose(frame, path, value.atom.root);
  }
  const conditional: ConditionalRelease[] = [];
  for (const [index, { route, kind, notes: inside, unless }] of summary.releases.entries()) {
    const target = targets[index];
    if (target.kind !== 'symbolic' || path.over) continue;
    const notes = entering(call.node, `${describe(call.node.callee, 'a function')} is called here`, inside);
    const pointer = typeof route.start === 'number' && route.loads.length === 0 ? call.args[route.start] : undefined;
    const successor = summary.result?.kind === 'fresh' && result.kind === 'symbolic' ? result.atom : undefined;
    const by = kind === 'moved' ? (successor ?? frame.atoms.fresh()) : undefined;
    if (unless.length === 0) release(frame, path, target, { at: call.node, pointer, notes }, by);
    else if (target.offset === 0 && kind === 'freed') conditional.push({ target: target.atom, others: unless, notes });
  }
  if (conditional.length > 0 && result.kind === 'symbolic') result.atom.releases = conditional;
  if (summary.writes === 'anything') invalidateAll(frame, path);
  else if (summary.writes.size > 0) {
    for (const access of summary.writes) invalidate(frame, path, access);
    for (const value of args) if (value.kind === 'symbolic' && value.access) invalidate(frame, path, value.access);
  }
  for (const { index, global } of summary.stashes) {
    const target = { at: call.node, pointer: undefined, call };
    if (args[index])
      store(frame, path, addressOfGlobal(frame, global), sizeOf(anyPointer)!, anyPointer, args[index], target);
  }
  return result;
}

/** A call that may not return, such as an assertion, can rule out the very path that led to it. */
function noteMayExit(frame: Frame, path: Path, call: ir.Call): void {
  frame.mayExit = true;
  path.forks += 2;
  if (call.type.kind !== 'pointer') path.mayHaveExited = true;
}

export function applyCall(frame: Frame, path: Path, call: ir.Call, args: readonly Value[]): Value {
  if (path.branches?.joins === path.joins) path.branches.isHandled = true;
  const summary = frame.program.summaryOf(call);
  let result = applyLibraryCall(frame, path, call, args);
  if (summary) {
    path.calls++;
    result = applySummary(frame, path, call, summary, args);
    if (summary.returns === 'sometimes') noteMayExit(frame, path, call);
  } else if (!result) {
    path.calls++;
    for (const value of args) escape(frame, path, value);
    invalidateAll(frame, path);
    if (!call.callee?.token.file.system) noteMayExit(frame, path, call);
    result = frame.unknown(call.type, call.callee?.name ?? 'indirect call');
  }
  if (summary?.returns === 'never' || neverReturns(call.node)) frame.mayExit = path.over = true;
  return result;
}
