// What is known of one piece of memory, or of one value: the abstract rvalues of the dissertation's section 6.2.
import type { Expression, Variable } from '../types/tree.js';
import type { Field, Type } from '../types/type.js';

/** A local, a parameter, the latest object from an allocation site, or what an `initializes` parameter points to. */
export type Owner =
  | { readonly kind: 'variable' | 'output'; readonly variable: Variable }
  | { readonly kind: 'allocation'; readonly site: Expression };

/** An owner, or a field inside it. The path passes through structs only: a union or an array is one piece. */
export interface Place {
  readonly owner: number;
  readonly path: readonly Field[];
  readonly type: Type;
}

export type Nullness = 'null' | 'not-null' | 'unknown';

export interface Cell {
  readonly initialised: boolean;
  /** Pointers that the analysis does not follow may lead here, so the contents are known only by their type. */
  readonly escaped: boolean;
  readonly nullness: Nullness;
  /** Where the pointer points, unless it is null. */
  readonly target?: Place;
  /** For a pointer that may not be used, though it was assigned: the uninitialised place that it might lead to. */
  readonly blocked?: Place;
  /** Fields of a struct. Those left out are as the struct itself. */
  readonly parts?: ReadonlyMap<Field, Cell>;
}

const plain = (initialised: boolean, escaped: boolean, nullness: Nullness = 'unknown'): Cell => ({
  initialised,
  escaped,
  nullness,
});

export const UNSET = plain(false, false);
export const UNSET_ESCAPED = plain(false, true);
export const SET = plain(true, false);
export const ESCAPED = plain(true, true);
export const NULL = plain(true, false, 'null');
export const NOT_NULL = plain(true, false, 'not-null');
/** An allocation that is known to have failed. It gives way to anything in a join. */
export const FAILED = plain(true, false);

/** One of the shared constants, so that equal cells are mostly identical too. */
function simpleCell(initialised: boolean, escaped: boolean, nullness: Nullness = 'unknown'): Cell {
  if (escaped) return initialised ? ESCAPED : UNSET_ESCAPED;
  if (!initialised) return UNSET;
  return nullness === 'unknown' ? SET : nullness === 'null' ? NULL : NOT_NULL;
}

export function withNullness(cell: Cell, nullness: Nullness): Cell {
  if (cell.nullness === nullness || cell.escaped || !cell.initialised) return cell;
  return cell.target ? { ...cell, nullness } : simpleCell(true, false, nullness);
}

export function partOf(cell: Cell, field: Field): Cell {
  return cell.parts?.get(field) ?? simpleCell(cell.initialised, cell.escaped);
}

export function cellAt(cell: Cell, path: readonly Field[]): Cell {
  return path.reduce(partOf, cell);
}

export function withCellAt(cell: Cell, path: readonly Field[], part: Cell, depth = 0): Cell {
  if (depth === path.length) return part;
  const old = partOf(cell, path[depth]);
  const updated = withCellAt(old, path, part, depth + 1);
  return updated === old ? cell : { ...cell, parts: new Map(cell.parts).set(path[depth], updated) };
}

/** The cell and all its parts. */
export function piecesOf(cell: Cell): Cell[] {
  return cell.parts ? [cell, ...[...cell.parts.values()].flatMap(piecesOf)] : [cell];
}

/** A copy of the contents: a value has no aliases. */
export function valueOf(cell: Cell): Cell {
  if (!cell.parts) return cell.escaped ? SET : cell.initialised ? cell : SET;
  return { ...SET, parts: new Map([...cell.parts].map(([field, part]) => [field, valueOf(part)])) };
}

function samePlace(a: Place | undefined, b: Place | undefined): boolean {
  if (!a || !b) return a === b;
  return a.owner === b.owner && a.path.length === b.path.length && a.path.every((field, i) => field === b.path[i]);
}

/**
 * Returns `known` itself when `incoming` adds nothing. Where the two disagree on a target, neither survives:
 * `lose` hears of it, and answers with an uninitialised place if the pointer could lead to one.
 */
export function joinCells(
  known: Cell,
  incoming: Cell,
  lose: (target: Place, side: 'known' | 'incoming') => Place | undefined,
): Cell {
  if (known === incoming || incoming === FAILED) return known;
  if (known === FAILED) return incoming;
  const escaped = known.escaped || incoming.escaped;
  const initialised = known.initialised && incoming.initialised;
  if (known.parts || incoming.parts) {
    let changed = escaped !== known.escaped || initialised !== known.initialised;
    const parts = new Map<Field, Cell>();
    for (const field of new Set([...(known.parts?.keys() ?? []), ...(incoming.parts?.keys() ?? [])])) {
      const mine = partOf(known, field);
      const part = joinCells(mine, partOf(incoming, field), lose);
      changed ||= part !== mine;
      parts.set(field, part);
    }
    return changed ? { ...simpleCell(initialised, escaped), parts } : known;
  }
  const nullness = known.nullness === incoming.nullness ? known.nullness : 'unknown';
  if (known.target && samePlace(known.target, incoming.target)) return withNullness(known, nullness);
  const gaps = [known.target && lose(known.target, 'known'), incoming.target && lose(incoming.target, 'incoming')];
  if (!known.initialised && escaped === known.escaped) return known;
  const blocked = known.blocked ?? incoming.blocked ?? gaps[0] ?? gaps[1];
  return blocked ? { ...simpleCell(false, escaped), blocked } : simpleCell(initialised, escaped, nullness);
}
