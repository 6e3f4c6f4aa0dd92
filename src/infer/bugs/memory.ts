// Loads and stores. A location that only this function can reach has exact contents and strong updates. In the rest of
// memory a store is strong for its own address, and weak for every other that may alias it.
import { mayAlias } from '../../ir/alias.js';
import type { Type } from '../../types/type.js';
import { type Frame, withRangeOf } from './frame.js';
import { EMPTY, type Path, type SharedCell } from './path.js';
import { isObject, NOTHING, NUMBER_ELEMENTS, POINTER_ELEMENTS, symbolic, UNKNOWN } from './values.js';
import type { AccessClass, Atom, Cell, Symbolic, Use, Value } from './values.js';

const MAX_OBJECT_CELLS = 40;
const MAX_CLASS_CELLS = 6;
const MAX_WRITTEN_CLASSES = 24;

export function isScalar({ kind }: Type): boolean {
  return kind !== 'record' && kind !== 'array' && kind !== 'opaque';
}

export function isNumber({ kind }: Type): boolean {
  return kind === 'integer' || kind === 'float';
}

function classOf(place: Symbolic, type: Type): AccessClass {
  return place.access ?? (isNumber(type) ? NUMBER_ELEMENTS : POINTER_ELEMENTS);
}

/** The value has gone where the analysis cannot follow, so somebody else may own or change what it points to. */
export function escape(frame: Frame, path: Path, value: Value): void {
  if (value.kind === 'aggregate') for (const cell of value.cells) escape(frame, path, cell.value);
  if (value.kind !== 'symbolic') return;
  const { root } = value.atom;
  if (root.origin.kind === 'parameter') frame.kept.add(root.origin.index);
  else if (isObject(root)) {
    disown(path, root);
    expose(frame, path, root);
  }
}

export function disown(path: Path, object: Atom): void {
  if (path.owned.includes(object)) path.owned = path.owned.filter((other) => other !== object);
}

/** Moves a location's contents into shared memory. The location itself keeps its owner. */
export function expose(frame: Frame, path: Path, object: Atom): void {
  const cells = path.objects.get(object.id);
  if (!cells) return;
  path.objects = path.objects.set(object.id, undefined);
  for (const [index, cell] of cells.entries()) {
    const { offset, access, value } = cell;
    escape(frame, path, value);
    if (cell.fills || !access || value.kind === 'unset') continue;
    if (cells.some((later, position) => position > index && overlaps(later, offset, cell.size))) continue;
    const key = frame.classes.of(access);
    const { version = 0, cells: known = [] } = path.shared.get(key) ?? {};
    const moved = { atom: object, offset, value, target: undefined, calls: path.calls };
    path.shared = path.shared.set(key, { version, cells: [...known.slice(1 - MAX_CLASS_CELLS), moved] });
  }
}

/** Something may have written any shared memory of this class. */
export function invalidate(frame: Frame, path: Path, access: AccessClass): void {
  noteWrite(frame, access);
  path.shared = path.shared.set(frame.classes.of(access), { version: frame.atoms.stamp(), cells: [] });
}

export function invalidateAll(frame: Frame, path: Path): void {
  frame.writes = 'anything';
  path.shared = EMPTY;
  path.epoch = frame.atoms.stamp();
}

function noteWrite(frame: Frame, access: AccessClass): void {
  if (frame.writes === 'anything') return;
  // A store through a `T **` may be to any of the caller's fields or variables.
  if (access === POINTER_ELEMENTS || frame.writes.add(access).size > MAX_WRITTEN_CLASSES) frame.writes = 'anything';
}

function overlaps(cell: Cell, offset: number, size: number): boolean {
  return cell.offset < offset + size && offset < cell.offset + cell.size;
}

function loadPart(frame: Frame, path: Path, cells: readonly Cell[], offset: number, size: number): Value {
  const part: Cell[] = [];
  for (const cell of cells) {
    if (!overlaps(cell, offset, size)) continue;
    const [start, end] = [Math.max(cell.offset, offset), Math.min(cell.offset + cell.size, offset + size)];
    const isCut = !cell.fills && end - start < cell.size;
    if (isCut) escape(frame, path, cell.value);
    part.push({ ...cell, offset: start - offset, size: end - start, value: isCut ? NOTHING : cell.value });
  }
  return { kind: 'aggregate', cells: part };
}

function loadPrivate(
  frame: Frame,
  path: Path,
  cells: readonly Cell[],
  place: Symbolic,
  size: number,
  type: Type,
): Value {
  const { offset } = place;
  if (!isScalar(type)) return loadPart(frame, path, cells, offset, size);
  const cell = cells.findLast((candidate) => overlaps(candidate, offset, size));
  if (cell && cell.value.kind !== 'aggregate') {
    const covers = cell.offset <= offset && offset + size <= cell.offset + cell.size;
    const punsFloat = type.kind === 'float' && cell.value.kind === 'constant';
    if (covers && (cell.fills || cell.size === size) && !punsFloat) return cell.value;
  }
  for (const other of cells) if (overlaps(other, offset, size)) escape(frame, path, other.value);
  const value = frame.unknown(type, classOf(place, type));
  // Remembered, so that the next read agrees.
  if (path.objects.get(place.atom.id)) store(frame, path, place, size, type, value, undefined);
  return value;
}

/** What a private location holds at an address, without reading it. */
export function peek(path: Path, { atom, offset }: Symbolic): Value | undefined {
  return path.objects.get(atom.id)?.findLast((cell) => overlaps(cell, offset, 1))?.value;
}

export function load(frame: Frame, path: Path, place: Symbolic, size: number, type: Type): Value {
  const { atom, offset } = place;
  const cells = path.objects.get(atom.id);
  if (cells) return loadPrivate(frame, path, cells, place, size, type);
  if (!isScalar(type)) return NOTHING;
  const access = classOf(place, type);
  if (type.isVolatile || type.isAtomic) return frame.unknown(type, access);
  const { version = 0, cells: known = [] } = path.shared.get(frame.classes.of(access)) ?? {};
  for (const cell of known) if (cell.atom === atom && cell.offset === offset) return cell.value;
  const loaded = frame.atoms.interned(`${atom.id}@${offset} ${version || path.epoch}`, () => {
    const origin =
      version === 0 && path.epoch === 0 ? ({ kind: 'initial', from: atom, offset, access } as const) : UNKNOWN;
    return withRangeOf(type, frame.atoms.fresh(origin, access));
  });
  return symbolic(loaded);
}

function survives(frame: Frame, cell: SharedCell, place: Symbolic, target: Use | undefined): boolean {
  if (cell.atom === place.atom) return cell.offset !== place.offset;
  const [mine, theirs] = [place.atom.root, cell.atom.root];
  if (isObject(mine) && isObject(theirs)) return mine !== theirs;
  const [a, b] = [target?.pointer, cell.target?.pointer];
  return frame.managesMemory && a !== undefined && b !== undefined && !mayAlias(a, b);
}

function storeShared(frame: Frame, path: Path, place: Symbolic, type: Type, value: Value, target?: Use): void {
  escape(frame, path, value);
  if (!isScalar(type)) return invalidateAll(frame, path);
  const access = classOf(place, type);
  const key = frame.classes.of(access);
  const others = (path.shared.get(key)?.cells ?? []).filter((cell) => survives(frame, cell, place, target));
  const stored = { atom: place.atom, offset: place.offset, value, target, calls: path.calls };
  noteWrite(frame, access);
  const cells = value.kind === 'aggregate' ? others : [...others.slice(1 - MAX_CLASS_CELLS), stored];
  path.shared = path.shared.set(key, { version: frame.atoms.stamp(), cells });
}

/** Lays `added`, whose offsets count from `place`, over `size` bytes of a private location. */
export function overwrite(frame: Frame, path: Path, place: Symbolic, size: number, added: readonly Cell[]): void {
  const { atom, offset } = place;
  const cells: Cell[] = [];
  for (const cell of path.objects.get(atom.id) ?? []) {
    if (cell.offset < offset || cell.offset + cell.size > offset + size) cells.push(cell);
    else if (cell.value.kind === 'symbolic') path.dropped = true;
  }
  for (const cell of added) cells.push(offset === 0 ? cell : { ...cell, offset: cell.offset + offset });
  path.objects = path.objects.set(atom.id, cells);
  if (cells.length > MAX_OBJECT_CELLS) expose(frame, path, atom);
}

export function filling(size: number, value: Value): Cell {
  return { offset: 0, size, access: undefined, value, fills: true };
}

export function store(
  frame: Frame,
  path: Path,
  place: Symbolic,
  size: number,
  type: Type,
  value: Value,
  target: Use | undefined,
): void {
  if (!path.objects.get(place.atom.id)) return storeShared(frame, path, place, type, value, target);
  const cells =
    value.kind === 'aggregate'
      ? [filling(size, NOTHING), ...value.cells]
      : [{ offset: 0, size, access: classOf(place, type), value, fills: false }];
  overwrite(frame, path, place, size, cells);
}

/** Every object that can be reached from `roots` through private memory. */
export function reachable(path: Path, roots: readonly Value[]): Set<Atom> {
  const found = new Set<Atom>();
  const pending = [...roots];
  for (let value = pending.pop(); value; value = pending.pop()) {
    const cells = value.kind === 'aggregate' ? value.cells : undefined;
    const root = value.kind === 'symbolic' && !found.has(value.atom.root) ? value.atom.root : undefined;
    if (root) found.add(root);
    for (const cell of cells ?? (root && path.objects.get(root.id)) ?? []) pending.push(cell.value);
  }
  return found;
}
