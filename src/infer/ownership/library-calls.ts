// What the C library does with its arguments, read from its dialect signatures.
import { describe } from '../../types/wording.js';
import { typeFormat } from '../../types/library/arguments.js';
import type { LibraryEntry } from '../../types/library/entry.js';
import { isStream } from '../../types/library/index.js';
import { withoutConversions } from '../../types/query.js';
import type { CallExpression, Expression } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { checkAccess, checkAlive, note, noteUse, reportUnset, type Use } from './faults.js';
import type { Frame } from './frame.js';
import { allocate, nullPointer, release } from './lifecycle.js';
import { escape, expose, filling, invalidate, invalidateAll, overwrite, peek } from './memory.js';
import type { Path } from './path.js';
import { NOTHING, NUMBER_ELEMENTS, symbolic, type Symbolic, type Value } from './values.js';

interface Effect {
  readonly writes: boolean;
  /** It must not be null. */
  readonly required: boolean;
  /** Its first character is read, whatever the other arguments are. */
  readonly isString: boolean;
}

const WRITTEN_STRINGS = /^(?:strcpy|stpcpy|sprintf|strn?cat)$/;

function effectsOf(call: CallExpression, entry: LibraryEntry): Map<Expression, Effect> {
  const effects = new Map<Expression, Effect>();
  const { parameterTypes } = call.instance;
  const isSized = parameterTypes.some((type) => type.kind === 'integer' && type.unsigned);
  for (const [index, type] of parameterTypes.entries()) {
    if (type.kind !== 'pointer' || !call.args[index]) continue;
    const isRead = (entry.strings?.includes(index) ?? false) && index !== entry.optional && !isSized;
    const isBuffer = index === 0 && WRITTEN_STRINGS.test(entry.name);
    const isString = isRead || (isBuffer && entry.name.endsWith('cat'));
    effects.set(call.args[index], { writes: !type.to.isConst, required: type.notNull || isRead || isBuffer, isString });
  }
  if (entry.intrinsic !== 'printf' && entry.intrinsic !== 'scanf') return effects;
  for (const { argument, use } of typeFormat(call, entry.intrinsic).uses) {
    const writes = use.startsWith('write');
    if (use !== 'value') effects.set(argument, { writes, required: writes, isString: use === 'read-string' });
  }
  return effects;
}

function isNumbers(type: Type): boolean {
  return type.kind === 'array' ? isNumbers(type.of) : type.kind === 'integer' || type.kind === 'float';
}

function write(frame: Frame, path: Path, argument: Expression, place: Symbolic): void {
  const { type } = withoutConversions(argument);
  const pointee = type.kind === 'pointer' ? type.to : type;
  if (pointee.kind === 'record' && isStream(pointee.record)) return;
  const cells = path.objects.get(place.atom.id);
  if (cells) {
    // How far the write goes is not known, so whatever lies after its start may or may not still be there.
    for (const { offset, size, value } of cells) if (offset + size > place.offset) escape(frame, path, value);
    if (path.objects.get(place.atom.id)) return overwrite(frame, path, place, Infinity, [filling(Infinity, NOTHING)]);
  }
  if (!isNumbers(pointee)) return invalidateAll(frame, path);
  invalidate(frame, path, NUMBER_ELEMENTS);
  if (place.access) invalidate(frame, path, place.access);
}

function applyEffect(
  frame: Frame,
  path: Path,
  name: string,
  argument: Expression,
  place: Symbolic,
  effect: Effect,
): void {
  const use: Use = { at: argument, pointer: argument, inside: () => [note(argument, `passed to \`${name}\` here`)] };
  if (effect.required) checkAccess(frame, path, place, use);
  else checkAlive(frame, path, place.atom.root, use);
  noteUse(frame, place.atom.root, use.inside!);
  const first = effect.isString ? peek(path, place) : undefined;
  if (first?.kind === 'unset') reportUnset(frame, path, first, argument, `the string ${describe(argument, 'here')}`);
}

/** `memset(p, 0, n)` over private memory, where `n` is known. */
function zeroes(frame: Frame, path: Path, call: CallExpression, entry: LibraryEntry, args: readonly Value[]): boolean {
  const [place, byte, size] = [args[0], args[1], args.at(-1)];
  const isZero =
    entry.intrinsic === 'zero' || (entry.intrinsic === 'fill' && byte.kind === 'constant' && byte.value === 0);
  if (!isZero || place.kind !== 'symbolic' || size?.kind !== 'constant' || !path.objects.get(place.atom.id))
    return false;
  overwrite(frame, path, place, size.value, [filling(size.value, nullPointer(frame, path, call, 'it is zeroed here'))]);
  return true;
}

function allocation(
  frame: Frame,
  path: Path,
  call: CallExpression,
  entry: LibraryEntry,
  args: readonly Value[],
): Value {
  const notes = [note(call, 'allocated here')];
  if (entry.intrinsic === 'calloc') {
    return symbolic(allocate(frame, path, call, notes, nullPointer(frame, path, call, 'it is zeroed here')));
  }
  if (entry.intrinsic === 'malloc') {
    const unset = { kind: 'unset', note: () => note(call, 'allocated here, with no value'), when: path.now } as const;
    return symbolic(allocate(frame, path, call, notes, unset));
  }
  const block = allocate(frame, path, call, notes, NOTHING);
  if (entry.intrinsic === 'realloc') {
    release(frame, path, args[0], { at: call, pointer: call.args[0] }, [note(call, 'reallocated here')], block);
  }
  return symbolic(block);
}

function resultOf(frame: Frame, path: Path, call: CallExpression, entry: LibraryEntry, args: readonly Value[]): Value {
  if (entry.allocates) return allocation(frame, path, call, entry, args);
  // Two calls that only inspect their arguments may well agree. Two reads of a file need not.
  const inspects = /^(?:str|mem|is|ato|getenv|feof|ferror|__errno|__builtin)/.test(entry.name);
  const result = frame.unknown(call.type, inspects ? entry.name : undefined);
  const base = args[entry.pointsInto ?? entry.keeps ?? -1];
  if (call.type.kind !== 'pointer' || base?.kind !== 'symbolic' || base.atom.origin.kind === 'null') return result;
  if (/^(?:mem(?:cpy|move|set)|strn?(?:cpy|cat))$/.test(entry.name)) return base;
  expose(frame, path, base.atom.root);
  result.atom.root = base.atom.root;
  return result;
}

/** Absent for a function of which too little is known. */
export function applyLibraryCall(
  frame: Frame,
  path: Path,
  call: CallExpression,
  entry: LibraryEntry,
  args: readonly Value[],
): Value | undefined {
  const { name, intrinsic } = entry;
  if (!entry.signature || args.length < call.instance.parameterTypes.length) return undefined;
  if (intrinsic === 'free') {
    const notes = [note(call, 'freed here')];
    release(frame, path, args[0], { at: call, pointer: call.args[0], inside: () => notes }, notes);
    return NOTHING;
  }
  if (intrinsic === 'alloca') return symbolic(frame.atoms.fresh({ kind: 'temporary', site: call }));
  if (intrinsic === 'realloc') return allocation(frame, path, call, entry, args);

  const effects = effectsOf(call, entry);
  const callsBack = call.instance.parameterTypes.some((type) => type.kind === 'pointer' && type.to.kind === 'function');
  const written: [Expression, Symbolic][] = [];
  for (const [index, value] of args.entries()) {
    const argument = call.args[index];
    const effect = effects.get(argument);
    const isTaken =
      argument.type.kind === 'pointer' && (argument.type.form === 'raw' || argument.type.to.kind === 'pointer');
    if (index === entry.keeps || (!effect && intrinsic !== 'printf') || (isTaken && intrinsic === undefined))
      escape(frame, path, value);
    if (!effect || value.kind !== 'symbolic') continue;
    applyEffect(frame, path, name, argument, value, effect);
    if (path.over) return NOTHING;
    if (effect.writes && value.atom.origin.kind !== 'null') written.push([argument, value]);
    // The bytes that are read may be pointers, and may be read back from wherever they go.
    else if (!effect.isString) expose(frame, path, value.atom.root);
  }
  if (!zeroes(frame, path, call, entry, args))
    for (const [argument, place] of written) write(frame, path, argument, place);
  // Another thread may run while a lock is not held.
  if (callsBack || /^(?:pthread|sem)_/.test(name)) invalidateAll(frame, path);
  return resultOf(frame, path, call, entry, args);
}
