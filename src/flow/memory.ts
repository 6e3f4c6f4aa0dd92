// An abstract memory: a cell for each owner, and the operations that keep escapedness sound.
import { fieldType } from '../types/query.js';
import type { Expression, Variable } from '../types/tree.js';
import type { Type } from '../types/type.js';
import {
  type Cell,
  cellAt,
  ESCAPED,
  FAILED,
  joinCells,
  type Owner,
  partOf,
  piecesOf,
  type Place,
  SET,
  UNSET,
  withCellAt,
} from './cell.js';
import type { IntMap } from './int-map.js';

/** A variable that is left out is uninitialised. An allocation that is left out is initialised and has escaped. */
export type Memory = IntMap<Cell>;

export class Owners {
  private readonly list: Owner[] = [];
  private readonly numbers = { variable: new Map(), output: new Map(), allocation: new Map() } as Record<
    Owner['kind'],
    Map<Variable | Expression, number>
  >;

  /** `needsValue` says whether arbitrary bytes are unfit for a type. */
  constructor(readonly needsValue: (type: Type) => boolean) {}

  place(owner: Owner, type: Type): Place {
    const numbers = this.numbers[owner.kind];
    const key = owner.kind === 'allocation' ? owner.site : owner.variable;
    let number = numbers.get(key);
    if (number === undefined) numbers.set(key, (number = this.list.push(owner) - 1));
    return { owner: number, path: [], type };
  }

  variable(variable: Variable): Place {
    return this.place({ kind: 'variable', variable }, variable.type);
  }

  ownerOf(place: Place): Owner {
    return this.list[place.owner];
  }

  read(memory: Memory, place: Place): Cell {
    return cellAt(memory.get(place.owner) ?? this.leftOut(place.owner), place.path);
  }

  write(memory: Memory, place: Place, cell: Cell): Memory {
    const leftOut = this.leftOut(place.owner);
    const old = memory.get(place.owner) ?? leftOut;
    if (old === FAILED && place.path.length > 0) return memory;
    const whole = withCellAt(old, place.path, cell);
    return memory.set(place.owner, whole === leftOut ? undefined : whole);
  }

  /** An uninitialised piece of the place itself. */
  gapIn(memory: Memory, place: Place): Place | undefined {
    return this.gapInCell(this.read(memory, place), place);
  }

  /** An uninitialised piece of the place, or of anything that it leads to. */
  gapFrom(memory: Memory, start: Place): Place | undefined {
    const seen = new Set([start]);
    for (const place of seen) {
      const cell = this.read(memory, place);
      const gap = this.gapInCell(cell, place);
      if (gap) return gap;
      for (const { target } of piecesOf(cell)) if (target) seen.add(target);
    }
    return undefined;
  }

  /** Gives up on the place and all that it leads to. They count as initialised: the caller has checked or reported. */
  escape(start: Memory, place: Place): Memory {
    let memory = start;
    const pending = [place];
    for (let next = pending.pop(); next; next = pending.pop()) {
      const cell = this.read(memory, next);
      if (cell === FAILED) continue;
      memory = this.write(memory, next, ESCAPED);
      for (const { target } of piecesOf(cell)) if (target) pending.push(target);
    }
    return memory;
  }

  /**
   * Joins two memories, and the values in flight beside them. A target that the two sides disagree on escapes, or,
   * if it is not yet initialised, makes the pointer unusable. Escaping can bring out further disagreements.
   */
  join(
    known: Memory,
    incoming: Memory,
    values: readonly (readonly [Cell, Cell])[],
  ): { memory: Memory; values: Cell[] } {
    const sides = { known, incoming };
    for (;;) {
      const start = { ...sides };
      const lose = (target: Place, side: keyof typeof sides): Place | undefined => {
        const gap = this.gapFrom(sides[side], target);
        if (!gap) sides[side] = this.escape(sides[side], target);
        return gap;
      };
      const joined = values.map(([mine, theirs]) => joinCells(mine, theirs, lose));
      const memory = start.known.merge(start.incoming, (mine, theirs, owner) => {
        const leftOut = this.leftOut(owner);
        const cell = joinCells(mine ?? leftOut, theirs ?? leftOut, lose);
        return cell === leftOut ? undefined : cell;
      });
      if (sides.known === start.known && sides.incoming === start.incoming) return { memory, values: joined };
    }
  }

  /** Takes an uninitialised place for initialised, so that one fault is reported once. */
  assumeSet(memory: Memory, place: Place): Memory {
    const mend = (cell: Cell): Cell => {
      if (!cell.parts) return cell.initialised ? cell : cell.escaped ? ESCAPED : SET;
      const parts = new Map([...cell.parts].map(([field, part]) => [field, mend(part)]));
      return { ...cell, initialised: true, parts };
    };
    return this.write(memory, place, mend(this.read(memory, place)));
  }

  private leftOut(owner: number): Cell {
    return this.list[owner].kind === 'variable' ? UNSET : ESCAPED;
  }

  private gapInCell(cell: Cell, place: Place): Place | undefined {
    const { type } = place;
    if ((cell.initialised && !cell.parts) || !this.needsValue(type)) return undefined;
    if (!cell.parts || type.kind !== 'record') return cell.blocked ?? place;
    for (const field of type.record.fields ?? []) {
      const part = { owner: place.owner, path: [...place.path, field], type: fieldType(type, field) };
      const gap = this.gapInCell(partOf(cell, field), part);
      if (gap) return gap;
    }
    return undefined;
  }
}
