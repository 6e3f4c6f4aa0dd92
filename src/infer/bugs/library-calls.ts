// What the C library does with its arguments, read from its table.
import { elementOf } from '../../flow/locks/declared.js';
import { expressionOf } from '../../ir/alias.js';
import type * as ir from '../../ir/instructions.js';
import { withoutCasts } from '../../ir/query.js';
import { typeFormat } from '../../types/library/arguments.js';
import type { LibraryEntry, Size } from '../../types/library/entry.js';
import { isStream } from '../../types/library/index.js';
import { checkAccess, checkAlive, noteUse, reportUnset } from './faults.js';
import type { Frame } from './frame.js';
import { allocate, release } from './lifecycle.js';
import { escape, expose, filling, invalidate, invalidateAll, isNumber, overwrite, peek } from './memory.js';
import type { Path } from './path.js';
import { NOTHING, note, nullPointer, NUMBER_ELEMENTS, symbolic, type Symbolic, type Value } from './values.js';

interface Effect {
  readonly writes: boolean;
  /** It must not be null. */
  readonly required: boolean;
  /** Its first character is read, whatever the other arguments are. */
  readonly isString: boolean;
}

function isPositive(size: Size): boolean {
  return size.kind === 'sum'
    ? isPositive(size.left) || isPositive(size.right)
    : size.kind === 'constant' && size.value > 0;
}

/** One for each argument that the call follows. */
function effectsOf({ node }: ir.Call, { parameters, intrinsic }: LibraryEntry): (Effect | undefined)[] {
  const effects = node.instance.parameterTypes.map((type, index) => {
    if (type.kind !== 'pointer') return undefined;
    const { extent, optional } = parameters.at(index) ?? {};
    const writes = !type.to.isConst;
    const isString = extent?.kind === 'string' && !extent.limit && !optional;
    const isReached = extent ? extent.kind === 'reaches' && isPositive(extent.count) : intrinsic === 'printf' && writes;
    return { writes, isString, required: type.notNull || isString || (isReached && !optional) };
  });
  for (const { argument, use } of intrinsic === 'printf' || intrinsic === 'scanf'
    ? typeFormat(node, intrinsic).uses
    : []) {
    const writes = use.startsWith('write');
    if (use !== 'value')
      effects[node.args.indexOf(argument)] = { writes, required: writes, isString: use === 'read-string' };
  }
  return effects;
}

function write(frame: Frame, path: Path, argument: ir.Value, place: Symbolic): void {
  const { type } = withoutCasts(argument);
  const pointee = type.kind === 'pointer' ? type.to : type;
  if (pointee.kind === 'record' && isStream(pointee.record)) return;
  // How far the write goes is not known, so whatever lies after its start may or may not still be there.
  for (const { offset, size, value } of path.objects.get(place.atom.id) ?? [])
    if (offset + size > place.offset) escape(frame, path, value);
  if (path.objects.get(place.atom.id)) return overwrite(frame, path, place, Infinity, [filling(Infinity, NOTHING)]);
  if (!isNumber(elementOf(pointee))) return invalidateAll(frame, path);
  invalidate(frame, path, NUMBER_ELEMENTS);
  if (place.access) invalidate(frame, path, place.access);
}

/** `memset(p, 0, n)` over private memory, where `n` is known. */
function zeroes(frame: Frame, path: Path, { node, library }: ir.Call, args: readonly Value[]): boolean {
  const [place, byte, size, intrinsic] = [args[0], args[1], args.at(-1), library?.intrinsic];
  const isZero = intrinsic === 'zero' || (intrinsic === 'fill' && byte.kind === 'constant' && byte.value === 0);
  if (!isZero || place.kind !== 'symbolic' || size?.kind !== 'constant' || !path.objects.get(place.atom.id))
    return false;
  overwrite(frame, path, place, size.value, [filling(size.value, nullPointer(frame, path, node, 'it is zeroed here'))]);
  return true;
}

function allocation(frame: Frame, path: Path, call: ir.Call, args: readonly Value[]): Value {
  const [{ node: at }, intrinsic] = [call, call.library?.intrinsic];
  let contents = NOTHING;
  if (intrinsic === 'calloc') contents = nullPointer(frame, path, at, 'it is zeroed here');
  else if (intrinsic === 'malloc') contents = { kind: 'unset', of: call, when: path.now };
  const block = allocate(frame, path, call, [note(at, 'allocated here')], contents);
  if (intrinsic === 'realloc')
    release(frame, path, args[0], { at, pointer: call.args[0], notes: [note(at, 'reallocated here')] }, block);
  return symbolic(block);
}

function resultOf(frame: Frame, path: Path, call: ir.Call, entry: LibraryEntry, args: readonly Value[]): Value {
  if (entry.allocates) return allocation(frame, path, call, args);
  if (entry.opens) return frame.unknown(call.type, undefined, { kind: 'failure' });
  // Two calls that only inspect their arguments may well agree. Two reads of a file need not.
  const result = frame.unknown(call.type, entry.pure ? entry : undefined);
  const base = args[entry.pointsInto ?? entry.keeps ?? -1];
  if (call.type.kind !== 'pointer' || base?.kind !== 'symbolic' || base.atom.origin.kind === 'null') return result;
  if (entry.returnsArgument) return base;
  expose(frame, path, base.atom.root);
  result.atom.root = base.atom.root;
  return result;
}

/** Absent for a function of which too little is known. */
export function applyLibraryCall(frame: Frame, path: Path, call: ir.Call, args: readonly Value[]): Value | undefined {
  const { node, library: entry } = call;
  const { parameterTypes } = node.instance;
  if (!entry?.signature || args.length < parameterTypes.length) return undefined;
  const { intrinsic } = entry;
  if (intrinsic === 'free') {
    release(frame, path, args[0], { at: node, pointer: call.args[0], notes: [note(node, 'freed here')] });
    return NOTHING;
  }
  if (intrinsic === 'alloca') return symbolic(frame.atoms.fresh({ kind: 'temporary', site: node }));
  if (intrinsic === 'realloc') return allocation(frame, path, call, args);

  const effects = effectsOf(call, entry);
  const written: [ir.Value, Symbolic][] = [];
  for (const [index, value] of args.entries()) {
    const [pointer, effect, { type }] = [call.args[index], effects[index], node.args[index]];
    const isTaken = !intrinsic && type.kind === 'pointer' && (type.form === 'raw' || type.to.kind === 'pointer');
    if (isTaken || entry.parameters.at(index)?.kept || (!effect && intrinsic !== 'printf')) escape(frame, path, value);
    if (!effect || value.kind !== 'symbolic') continue;
    const use = { at: expressionOf(pointer), pointer, call };
    if (effect.required) checkAccess(frame, path, value, use);
    else checkAlive(frame, path, value.atom.root, use);
    noteUse(frame, value.atom.root, use);
    const first = effect.isString ? peek(path, value) : undefined;
    if (first?.kind === 'unset') reportUnset(frame, path, first, { kind: 'string', use });
    if (path.over) return NOTHING;
    if (effect.writes && value.atom.origin.kind !== 'null') written.push([pointer, value]);
    // The bytes that are read may be pointers, and may be read back from wherever they go.
    else if (!effect.isString) expose(frame, path, value.atom.root);
  }
  if (!zeroes(frame, path, call, args)) for (const [argument, place] of written) write(frame, path, argument, place);
  const callsBack = parameterTypes.some((type) => type.kind === 'pointer' && type.to.kind === 'function');
  if (callsBack || entry.synchronises) invalidateAll(frame, path);
  return resultOf(frame, path, call, entry, args);
}
