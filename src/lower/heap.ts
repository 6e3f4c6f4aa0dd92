// What the collector must be told of a unit's pointers. It skips blocks of numbers and reads only aligned words, unless
// some unit defines a symbol to say that this would miss a pointer. docs/runtime.md has the design.
import { integerBytes } from '../types/arithmetic.js';
import { alignOf, offsetOf, sizeOf } from '../types/layout.js';
import { holdsSafePointer, isByteSized } from '../types/query.js';
import type { RecordDefinition, Type } from '../types/type.js';
import { holding } from './c-types.js';
import type { Lowering } from './context.js';
import type { Code } from './emitter.js';

const WORD = 8;

/** Bytes and wide integers count, since C keeps anything in those. */
const mayHoldAddress = holding((type) => {
  switch (type.kind) {
    case 'integer':
      return integerBytes[type.name] >= WORD;
    case 'float':
      return false;
    case 'array':
      return isByteSized(type.of) || (type.length ?? 0) <= 1;
    case 'record':
      return !type.record.fields;
    default:
      return true;
  }
});

const holdsPointer = holding(({ kind }) => kind === 'pointer' || kind === 'variable');

/** Whether an array of this element can be left out of the collector's scan. */
export function needsNoScan(element: Type): boolean {
  return (sizeOf(element) ?? 0) > 1 && !mayHoldAddress(element);
}

const storesInNumbers = new WeakSet<Lowering>();

/** Notes a conversion after which unsafe code could keep a pointer in a block of numbers. */
export function noteView(lowering: Lowering, from: Type, to: Type): void {
  if (from.kind !== 'pointer' || from.form === 'raw' || to.kind !== 'pointer') return;
  const mayBeNumbers = needsNoScan(from.to) || from.to.kind === 'void' || isByteSized(from.to);
  const isRawView = to.form === 'raw' && !to.to.isConst && needsNoScan(from.to);
  if (isRawView || (mayBeNumbers && holdsPointer(to.to))) storesInNumbers.add(lowering);
}

/** Whether a conversion gives C a pointer that it might free. */
export function handsOver({ mode }: Lowering, from: Type, to: Type): boolean {
  if (mode.constant || to.kind !== 'pointer' || to.form !== 'raw') return false;
  return from.kind === 'variable' || (from.kind === 'pointer' && from.form !== 'raw' && from.to.kind !== 'function');
}

function misalignsPointer(record: RecordDefinition): boolean {
  const type: Type = { kind: 'record', record, args: [], site: undefined };
  return (record.fields ?? []).some(
    (field) =>
      holdsPointer(field.type) &&
      holdsSafePointer(field.type) &&
      ((offsetOf(field) ?? 0) % WORD !== 0 || alignOf(type) < WORD),
  );
}

/** Definitions for the top of the lowered unit. They are complete once all of its code has been lowered. */
export function heapNotes(lowering: Lowering): Code[] {
  const notes = [
    ...(lowering.unit.records.some(misalignsPointer) ? ['unaligned_pointers'] : []),
    ...(storesInNumbers.has(lowering) ? ['pointers_in_plain'] : []),
  ];
  return notes.map(
    (note) => `__attribute__((__weak__, __used__, __visibility__("hidden"))) char cyc_unit_${note} = 1;`,
  );
}
