// How blocks of the heap begin and end.
import type * as ir from '../../ir/instructions.js';
import { computedFrom } from '../../ir/operands.js';
import { isNull } from './conditions.js';
import { checkAlive, checkHeap, noteUse } from './faults.js';
import type { Frame } from './frame.js';
import { disown, escape, expose, filling } from './memory.js';
import type { Path } from './path.js';
import type { Atom, Note, Use, Value } from './values.js';

/** Allocations beyond this many at once are no longer checked for leaks. */
const MAX_OWNED = 32;

export function allocate(frame: Frame, path: Path, site: ir.Call, notes: readonly Note[], contents: Value): Atom {
  const atom = frame.atoms.fresh({ kind: 'allocation', site, when: path.now, notes });
  atom.low = 0;
  path.owned = [...path.owned.slice(1 - MAX_OWNED), atom];
  path.objects = path.objects.set(atom.id, [filling(Infinity, contents)]);
  return atom;
}

/** Counts a field down. Other references then decide whether the block is really freed. */
function isCountdown(part: ir.Value | ir.Place): boolean {
  return (
    'op' in part && part.op === 'update' && part.operator === '-' && !part.operand && part.place.kind !== 'variable'
  );
}

/** Frees what `pointer` points to, or with `by`, moves it there. Every alias sees the change. */
export function release(
  frame: Frame,
  path: Path,
  pointer: Value,
  use: Use & { notes: readonly Note[] },
  by?: Atom,
): void {
  if (pointer.kind !== 'symbolic' || isNull(path, pointer.atom) || checkHeap(frame, path, pointer, use)) return;
  const { atom } = pointer;
  checkAlive(frame, path, atom.root, use, by === undefined);
  noteUse(frame, atom.root, use);
  // A block with a header before the pointer, or one of several that share an allocation.
  if (atom.root !== atom || pointer.offset !== 0) return escape(frame, path, pointer);
  if (atom.origin.kind === 'parameter') frame.kept.add(atom.origin.index);
  if (by) expose(frame, path, atom);
  disown(path, atom);
  frame.released.add(atom);
  path.freed = (path.freed + use.at.first.start) | 0;
  path.objects = path.objects.set(atom.id, undefined);
  path.dropped = true;
  const [{ notes }, when] = [use, path.now];
  path.deaths = path.deaths.set(atom.id, by ? { kind: 'moved', notes, when, by } : { kind: 'freed', notes, when });
  if (path.branches && computedFrom(path.branches.test, isCountdown)) path.doubts++;
}
