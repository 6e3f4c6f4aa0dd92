// Sizes and offsets as the System V ABI has them, for the C that the lowering emits: a fat pointer is three words, a
// boxed value is one, a `@zeroterm` array has a hidden element, and a `@tagged` union has an `unsigned` tag last.
import { floatBytes, integerBytes } from './arithmetic.js';
import type { Attribute } from './tree.js';
import type { Field, RecordDefinition, Type } from './type.js';

const word = 8;
const tagBytes = 4;

interface RecordLayout {
  readonly size: number;
  readonly alignment: number;
  /** In bits. */
  readonly offsets: ReadonlyMap<Field, number>;
}

const layouts = new WeakMap<RecordDefinition, RecordLayout>();

function roundUp(value: number, unit: number): number {
  return Math.ceil(value / unit) * unit;
}

function isPacked(attributes: readonly Attribute[]): boolean {
  return attributes.some((attribute) => attribute.name === 'packed');
}

/** The largest alignment that the attributes ask for, or 0. */
export function requestedAlignment(attributes: readonly Attribute[]): number {
  return attributes.reduce((most, { name, value }) => (name === 'aligned' ? Math.max(most, value ?? 16) : most), 0);
}

/** How many bytes an object takes, a hidden terminator included. */
export function storageOf(type: Type): number | undefined {
  if (type.kind !== 'array') return sizeOf(type);
  const element = storageOf(type.of);
  if (element === undefined || type.variableLength) return undefined;
  return type.length === undefined ? 0 : element * (type.length + (type.zeroterm ? 1 : 0));
}

function layOut(record: RecordDefinition, fields: readonly Field[]): RecordLayout | undefined {
  const offsets = new Map<Field, number>();
  let alignment = 1;
  let end = 0;
  for (const field of fields) {
    const size = storageOf(field.type);
    if (size === undefined) return undefined;
    const natural = alignOf(field.type);
    // `#pragma pack` overrides the attribute on a bit-field.
    const mayPack = field.bitWidth === undefined || record.pack === undefined;
    const packed = mayPack && (isPacked(record.attributes) || isPacked(field.attributes));
    const requested = requestedAlignment(field.attributes);
    const aligned = Math.min(Math.max(packed ? 1 : natural, requested), record.pack ?? Infinity);
    let offset = record.keyword === 'union' ? 0 : end;
    if (field.bitWidth === undefined || requested > 0) offset = roundUp(offset, aligned * 8);
    else if (field.bitWidth === 0) offset = roundUp(offset, natural * 8);
    else if (!packed && record.pack === undefined && (offset % (natural * 8)) + field.bitWidth > size * 8) {
      offset = roundUp(offset, natural * 8);
    }
    offsets.set(field, offset);
    end = Math.max(end, offset + (field.bitWidth ?? size * 8));
    if (field.bitWidth === undefined || field.name !== '') alignment = Math.max(alignment, aligned);
  }
  alignment = Math.max(alignment, requestedAlignment(record.attributes));
  if (record.tagged) {
    alignment = Math.max(alignment, tagBytes);
    end = roundUp(end, alignment * 8) + tagBytes * 8;
  }
  return { size: roundUp(end, alignment * 8) / 8, alignment, offsets };
}

function layoutOf(record: RecordDefinition): RecordLayout | undefined {
  let layout = layouts.get(record);
  if (!layout && record.fields) {
    layout = layOut(record, record.fields);
    if (layout) layouts.set(record, layout);
  }
  return layout;
}

/** In bytes. Absent for an incomplete or variable-length type, and for a variable that is not boxed. */
export function sizeOf(type: Type): number | undefined {
  switch (type.kind) {
    case 'void':
    case 'function':
      return 1;
    case 'integer':
      return integerBytes[type.name];
    case 'float':
      return floatBytes(type) * (type.complex ? 2 : 1);
    case 'pointer':
      return type.form === 'fat' ? 3 * word : word;
    case 'array': {
      const element = storageOf(type.of);
      return element === undefined || type.length === undefined ? undefined : element * type.length;
    }
    case 'record':
      return layoutOf(type.record)?.size;
    case 'variable':
      return type.variable.kind === 'B' || type.variable.kind === 'N' ? word : undefined;
    case 'tag':
      return tagBytes;
    case 'handle':
    case 'lock':
    case 'sizeof':
      return word;
    case 'opaque':
      return type.size;
    case 'error':
      return undefined;
  }
}

export function alignOf(type: Type): number {
  if (type.alignment) return type.alignment;
  switch (type.kind) {
    case 'float':
      return floatBytes(type);
    case 'pointer':
      return word;
    case 'array':
      return alignOf(type.of);
    case 'record':
      return layoutOf(type.record)?.alignment ?? 1;
    case 'opaque':
      return type.element ? type.size : word;
    default:
      return sizeOf(type) ?? 1;
  }
}

/** In bytes, from the start of the field's own record. */
export function offsetOf(field: Field): number | undefined {
  const bits = layoutOf(field.owner)?.offsets.get(field);
  return bits === undefined ? undefined : Math.floor(bits / 8);
}
