// Matches the entries of a braced initialiser with the parts of an object, as C17 6.7.9 lays down.
import type { Token } from '../../source/token.js';
import { trimmed } from '../../util/trimmed.js';
import { sizeOf } from '../layout.js';
import { fieldType, findField } from '../query.js';
import { substitute } from '../substitute.js';
import type { Expression, Initialiser, InitialiserItem, InitialiserList, Node } from '../tree.js';
import type { Field, Substitution, Type } from '../type.js';
import { type Context, type Mutable, quoted } from './context.js';
import { convert, convertAll } from './convert.js';

export type Designator =
  | { readonly kind: 'field'; readonly token: Token }
  | { readonly kind: 'index'; readonly token: Token; readonly index: number; readonly through: number };

/** An initialiser list as it is written. */
export interface Braces extends Node {
  readonly kind: 'braces';
  readonly entries: readonly {
    readonly designators: readonly Designator[];
    readonly value: Expression | Braces;
    /** More than one for a `numbers` token. */
    readonly count: number;
  }[];
}

/** A `numbers` token stands where it is not a range of an array of numbers, so the unit needs them one by one. */
export class MisplacedRun extends Error {}

/** An aggregate that is being filled, and the position in it. */
interface Level {
  readonly type: Type;
  index: number;
  through: number;
}

function elementOf(type: Type): Type | undefined {
  return type.kind === 'array' ? type.of : type.kind === 'opaque' ? type.element : undefined;
}

function isAggregate(type: Type): boolean {
  return type.kind === 'record' || elementOf(type) !== undefined;
}

function fieldsOf(type: Type): readonly Field[] {
  return (type.kind === 'record' && type.record.fields) || [];
}

function capacity(type: Type): number {
  if (type.kind === 'array') return type.length ?? Infinity;
  return type.kind === 'opaque' && type.element ? type.size / (sizeOf(type.element) ?? 1) : fieldsOf(type).length;
}

/** Whether the expression fills the whole aggregate, rather than its first part. */
function fillsWhole(type: Type, given: Expression): boolean {
  if (type.kind === 'record') return given.type.kind === 'record' && given.type.record === type.record;
  if (type.kind !== 'array') return given.type.kind === 'opaque';
  return given.kind === 'string' && type.of.kind === 'integer';
}

/** The next part to fill: a path of levels from the list's own object. */
class Cursor {
  private readonly levels: Level[] = [];

  constructor(
    private readonly root: Type,
    private readonly witnesses: Substitution | undefined,
  ) {
    this.enter(root);
  }

  private get top(): Level {
    return this.levels[this.levels.length - 1];
  }

  get exhausted(): boolean {
    return this.top.index >= capacity(this.top.type);
  }

  /** How many elements the outermost array has needed so far. */
  get extent(): number {
    return this.levels[0].through + 1;
  }

  get type(): Type {
    const { type, index } = this.top;
    if (type.kind !== 'record') return elementOf(type)!;
    const part = fieldType(type, fieldsOf(type)[index]);
    return this.witnesses && this.levels.length === 1 ? substitute(part, this.witnesses) : part;
  }

  get path(): InitialiserItem['path'] {
    return this.levels.map(({ type, index, through }) =>
      type.kind === 'record' ? fieldsOf(type)[index] : { index, through },
    );
  }

  enter(type: Type): void {
    this.levels.push({ type, index: 0, through: 0 });
    this.moveTo(0);
  }

  /** Padding takes no value. */
  private moveTo(start: number): void {
    const fields = fieldsOf(this.top.type);
    let index = start;
    while (index < fields.length && fields[index].name === '' && fields[index].bitWidth !== undefined) index++;
    this.top.index = this.top.through = index;
  }

  /** Takes in that many elements of the list's own array, from this one on. */
  widen(count: number): void {
    this.top.through += count - 1;
    if (this.top.through >= capacity(this.root)) throw new MisplacedRun();
  }

  advance(): void {
    for (;;) {
      const { type, through } = this.top;
      this.moveTo(type.kind === 'record' && type.record.keyword === 'union' ? capacity(type) : through + 1);
      if (!this.exhausted || this.levels.length === 1) return;
      this.levels.pop();
    }
  }

  /** Follows designators from the list's object. Returns what is wrong, if anything is. */
  designate(context: Context, designators: readonly Designator[]): { at: Token; message: string } | undefined {
    this.levels.length = 0;
    for (const designator of designators) {
      const type = this.levels.length === 0 ? this.root : this.type;
      const at = designator.token;
      this.enter(type);
      if (designator.kind === 'index') {
        if (!elementOf(type)) return { at, message: `${quoted(type)} is not an array` };
        if (designator.index < 0 || designator.through < designator.index || designator.through >= capacity(type)) {
          return { at, message: `${quoted(type)} has no such element` };
        }
        this.top.index = designator.index;
        this.top.through = designator.through;
        continue;
      }
      const fields = type.kind === 'record' ? findField(type.record, at.text) : undefined;
      if (!fields) return { at, message: `${quoted(type)} has no member named \`${at.text}\`` };
      context.refer(at, { kind: 'field', field: fields[fields.length - 1] });
      for (const field of fields) {
        if (field !== fields[0]) this.enter(this.type);
        this.moveTo(fieldsOf(this.top.type).indexOf(field));
      }
    }
    return undefined;
  }
}

function withLength(type: Type, length: number): Type {
  return type.kind === 'array' && type.length === undefined && !type.variableLength ? { ...type, length } : type;
}

/** The type of an object once its initialiser has given it a length. */
export function completedBy(type: Type, initialiser: Initialiser): Type {
  const given = initialiser.type;
  return given.kind === 'array' && given.length !== undefined ? withLength(type, given.length) : type;
}

function drop(context: Context, excess: Expression | Braces): void {
  if (excess.kind !== 'braces') context.detach(excess);
  else for (const { value } of excess.entries) drop(context, value);
}

function wholeInBraces(context: Context, type: Type, { first, last, entries }: Braces): InitialiserList {
  if (entries.length === 0) return { kind: 'list', first, last, type, items: [] };
  const value = initialise(context, type, entries[0].value);
  for (const excess of entries.slice(1)) drop(context, excess.value);
  return { kind: 'list', first, last, type: completedBy(type, value), items: [{ path: [], value }] };
}

/** Entries beyond the end of the object are dropped, as compilers drop them. */
export function initialiseList(context: Context, type: Type, braces: Braces): InitialiserList {
  const { first, last, entries } = braces;
  const isTable = type.kind === 'array' && !type.zeroterm && (type.of.kind === 'integer' || type.of.kind === 'float');
  if (!isTable && entries.some(({ count }) => count > 1)) throw new MisplacedRun();
  const opening = entries[0]?.value;
  const isString = type.kind === 'array' && opening?.kind === 'string' && entries[0].designators.length === 0;
  if (!isAggregate(type) || (isString && fillsWhole(type, opening))) return wholeInBraces(context, type, braces);

  const hidden = type.kind === 'record' ? type.record.existentials : [];
  const witnesses = hidden.length > 0 ? context.solver.freshFor(hidden, first) : undefined;
  const cursor = new Cursor(type, witnesses);
  const items: Mutable<InitialiserItem>[] = [];
  const scalars: Mutable<InitialiserItem>[] = [];
  const values: Expression[] = [];
  const targets: Type[] = [];
  let length = 0;
  for (const { designators, value, count } of entries) {
    const fault = designators.length > 0 ? cursor.designate(context, designators) : undefined;
    if (fault) {
      context.report('type/no-member', fault.at, fault.message);
      break;
    }
    if (value.kind !== 'braces') {
      while (!cursor.exhausted && isAggregate(cursor.type) && !fillsWhole(cursor.type, value))
        cursor.enter(cursor.type);
    }
    if (count > 1) cursor.widen(count);
    if (cursor.exhausted) drop(context, value);
    else {
      const part = cursor.type;
      const item = { path: cursor.path, value: value.kind === 'braces' ? initialiseList(context, part, value) : value };
      items.push(item);
      length = Math.max(length, cursor.extent);
      if (value.kind !== 'braces' && part.kind !== 'array') {
        scalars.push(item);
        values.push(value);
        targets.push(part);
      }
    }
    cursor.advance();
  }
  convertAll(context, values, targets).forEach((value, index) => (scalars[index].value = value));
  return { kind: 'list', first, last, type: withLength(type, length), items: trimmed(items), witnesses };
}

export function initialise(context: Context, type: Type, given: Expression | Braces): Initialiser {
  if (given.kind === 'braces') return initialiseList(context, type, given);
  if (type.kind !== 'array') return convert(context, given, type);
  if (given.kind === 'compound' && given.type.kind === 'array') return given.initialiser;
  if (!fillsWhole(type, given) && given.type.kind !== 'error') {
    context.report('type/operand', given.first, 'an array takes a list in braces, or a string if it holds characters');
  }
  return given;
}
