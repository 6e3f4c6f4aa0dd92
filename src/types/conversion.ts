// How two pointees relate. Nothing here judges regions, nullability or `const`: the checker does.
import { hasKnownLayout } from './attributes.js';
import { offsetOf, sizeOf } from './layout.js';
import { isStream } from './library/index.js';
import { fieldType, holdsSafePointer, sameShape } from './query.js';
import type { Field, RecordType, Type } from './type.js';

export type PointeeRelation =
  | 'same'
  | 'to-void'
  | 'from-void'
  /** The target is a first member or a prefix of the source. */
  | 'upcast'
  /** Both are plain bits. This wins over `downcast`, and over `upcast`, since a view keeps its bounds. */
  | 'view'
  | 'downcast'
  | 'unrelated';

/** Classifies a conversion from a pointer to `from` into a pointer to `to`. */
export function classifyPointees(from: Type, to: Type): PointeeRelation {
  if (sameShape(from, to)) return 'same';
  if (to.kind === 'void') return 'to-void';
  if (from.kind === 'void') return 'from-void';
  if (isPlainBits(from) && isPlainBits(to)) return 'view';
  if (isUpcast(from, to)) return 'upcast';
  return isUpcast(to, from) ? 'downcast' : 'unrelated';
}

/** Whether any bytes at all are a value of this type. Raw pointers count as bits; a hidden terminator does not. */
export function isPlainBits(type: Type): boolean {
  switch (type.kind) {
    case 'integer':
    case 'float':
    case 'pointer':
    case 'opaque':
    case 'void':
    case 'error':
      return !holdsSafePointer(type);
    case 'array':
      return !type.zeroterm && isPlainBits(type.of);
    case 'record': {
      const { fields, tagged, existentials } = type.record;
      if (!fields || tagged || existentials.length > 0 || isStream(type.record)) return false;
      if (!hasKnownLayout(type.record)) return false;
      return fields.every((field) => !field.lock && !field.requires && isPlainBits(fieldType(type, field)));
    }
    case 'function':
    case 'variable':
    case 'handle':
    case 'tag':
    case 'lock':
    case 'sizeof':
      return false;
  }
}

/** A part of the source, and the part of the target that lies over it. */
export type Overlay = readonly [source: Type, target: Type];

/**
 * The parts that must have equal types for a `from` to be used as a `to`, where `to` is its first member or element,
 * at any depth, or a prefix of one. Only C shapes are compared, so this works on unported code too.
 */
export function upcastOverlays(from: Type, to: Type): readonly Overlay[] | undefined {
  for (let part: Type | undefined = from; part; part = firstPart(part)) {
    if (part !== from && sameShape(part, to)) return [[part, to]];
    const overlays = part.kind === 'record' && to.kind === 'record' ? prefixOverlays(to, part) : undefined;
    if (overlays) return overlays;
  }
  return undefined;
}

/** Blind to pointer forms and qualifiers. False for equal shapes. */
export function isUpcast(from: Type, to: Type): boolean {
  return !sameShape(from, to) && upcastOverlays(from, to) !== undefined;
}

function openFields({ record }: RecordType): readonly Field[] | undefined {
  const isOpen = record.keyword === 'struct' && record.existentials.length === 0 && !isStream(record);
  return isOpen && hasKnownLayout(record) ? record.fields : undefined;
}

function firstPart(type: Type): Type | undefined {
  if (type.kind === 'array') return type.length ? type.of : undefined;
  if (type.kind !== 'record') return undefined;
  const field = openFields(type)?.[0];
  return field && field.bitWidth === undefined && !field.lock ? fieldType(type, field) : undefined;
}

function prefixOverlays(prefix: RecordType, whole: RecordType): Overlay[] | undefined {
  const [short, long] = [openFields(prefix), openFields(whole)];
  if (!short || !long || short.length === 0 || short.length > long.length) return undefined;
  const overlays: Overlay[] = [];
  for (const [index, field] of short.entries()) {
    const twin = long[index];
    if (field.bitWidth !== twin.bitWidth || field.lock || twin.lock) return undefined;
    if (offsetOf(field) !== offsetOf(twin)) return undefined;
    const overlay = [fieldType(whole, twin), fieldType(prefix, field)] as const;
    if (!sameShape(...overlay)) return undefined;
    overlays.push(overlay);
  }
  return paddingIsHarmless(prefix, whole, short.length) ? overlays : undefined;
}

/** Assigning a whole prefix may write its trailing padding, which lies over the next fields of `whole`. */
function paddingIsHarmless(prefix: RecordType, whole: RecordType, shared: number): boolean {
  const size = sizeOf(prefix) ?? 0;
  const isSpared = (field: Field): boolean =>
    (offsetOf(field) ?? 0) >= size || (!field.lock && isPlainBits(fieldType(whole, field)));
  return size <= (sizeOf(whole) ?? 0) && (whole.record.fields ?? []).slice(shared).every(isSpared);
}

/**
 * Whether values of the two types are laid out alike at every depth: nowhere does a fat pointer meet a one-word one.
 * Parts whose C shapes differ are not compared.
 */
export function sameLayout(a: Type, b: Type): boolean {
  if (a === b) return true;
  if (a.kind === 'pointer' && b.kind === 'pointer') {
    return (a.form === 'fat') === (b.form === 'fat') && sameLayout(a.to, b.to);
  }
  if (a.kind === 'variable' || b.kind === 'variable') {
    const [variable, other] = a.kind === 'variable' ? [a, b] : [b, a];
    const boxed = variable.kind === 'variable' && ['B', 'N'].includes(variable.variable.kind);
    return !(boxed && other.kind === 'pointer' && other.form === 'fat');
  }
  if (a.kind === 'array' && b.kind === 'array') return sameLayout(a.of, b.of);
  if (a.kind === 'function' && b.kind === 'function') {
    if (!sameLayout(a.result, b.result)) return false;
    if (a.parameterTypes.length === b.parameterTypes.length) {
      return a.parameterTypes.every((type, index) => sameLayout(type, b.parameterTypes[index]));
    }
    const isFat = (type: Type): boolean => type.kind === 'pointer' && type.form === 'fat';
    return ![...a.parameterTypes, ...b.parameterTypes].some(isFat);
  }
  return true;
}
