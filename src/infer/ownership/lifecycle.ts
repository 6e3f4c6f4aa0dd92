// How locations begin and end.
import type { CallExpression, Node } from '../../types/tree.js';
import { walk } from '../../types/walk.js';
import { isNull } from './conditions.js';
import { checkAlive, checkHeap, noteUse, type Use } from './faults.js';
import type { Frame } from './frame.js';
import { disown, escape, expose, filling } from './memory.js';
import type { Path } from './path.js';
import { type Atom, type Note, symbolic, type Symbolic, type Value } from './values.js';

/** Allocations beyond this many at once are no longer checked for leaks. */
const MAX_OWNED = 32;

export function nullPointer(frame: Frame, path: Path, site: Node, message: string): Symbolic {
  const atom = frame.atoms.fresh({ kind: 'null', site, message, when: path.now });
  atom.low = atom.high = 0;
  return symbolic(atom);
}

/** Without `contents`, the new block is treated as shared memory. */
export function allocate(
  frame: Frame,
  path: Path,
  site: CallExpression,
  notes: readonly Note[],
  contents?: Value,
): Atom {
  const atom = frame.atoms.fresh({ kind: 'allocation', site, when: path.now, notes });
  atom.low = 0;
  path.owned = [...path.owned.slice(1 - MAX_OWNED), atom];
  if (contents) path.objects = path.objects.set(atom.id, [filling(Infinity, contents)]);
  return atom;
}

/** Whether the last branch counted a field down. Other references then decide whether the block is really freed. */
function followsCountdown({ branches }: Path): boolean {
  let found = false;
  if (branches)
    walk(
      branches.test,
      (node) => void (found ||= node.kind === 'increment' && node.operator === '--' && node.operand.kind !== 'name'),
    );
  return found;
}

/** Frees what `pointer` points to, or with `by`, moves it there. Every alias sees the change. */
export function release(frame: Frame, path: Path, pointer: Value, use: Use, notes: readonly Note[], by?: Atom): void {
  if (pointer.kind !== 'symbolic' || isNull(path, pointer.atom) || checkHeap(frame, path, pointer, use)) return;
  const { atom } = pointer;
  checkAlive(frame, path, atom.root, use, by === undefined);
  noteUse(frame, atom.root, () => notes);
  // A block with a header before the pointer, or one of several that share an allocation.
  if (atom.root !== atom || pointer.offset !== 0) return escape(frame, path, pointer);
  if (atom.origin.kind === 'parameter') frame.kept.add(atom.origin.index);
  if (by) expose(frame, path, atom);
  disown(path, atom);
  frame.released.add(atom);
  path.objects = path.objects.set(atom.id, undefined);
  path.dropped = true;
  const when = path.now;
  path.deaths = path.deaths.set(atom.id, by ? { kind: 'moved', notes, when, by } : { kind: 'freed', notes, when });
  if (followsCountdown(path)) path.doubts++;
}
