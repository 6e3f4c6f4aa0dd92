// The structs and unions that are larger in the dialect than the same declarations would be in C.
import { useSite } from '../source/spelling.js';
import type { Span } from '../source/token.js';
import { sizeOf } from './layout.js';
import type { Program } from './program.js';
import type { TranslationUnit } from './tree.js';
import type { RecordDefinition, Type } from './type.js';

export interface Growth {
  readonly name: string;
  readonly at: Span;
  readonly sizeBefore: number;
  readonly sizeAfter: number;
}

/** The type with one-word pointers, no tags and no hidden terminators. */
function asInC(type: Type, records: Map<RecordDefinition, RecordDefinition>): Type {
  if (type.kind === 'pointer') return type.form === 'fat' ? { ...type, form: 'raw' } : type;
  if (type.kind === 'array') return { ...type, of: asInC(type.of, records), zeroterm: false };
  if (type.kind !== 'record') return type;
  let record = records.get(type.record);
  if (!record) {
    const fields = type.record.fields?.map((field) => ({ ...field, type: asInC(field.type, records) }));
    records.set(type.record, (record = { ...type.record, tagged: false, fields }));
  }
  return { ...type, record };
}

function nameOf(record: RecordDefinition, { typedefs }: TranslationUnit): string {
  if (record.tag) return `${record.keyword} ${record.tag}`;
  const alias = typedefs.find(({ type }) => type.kind === 'record' && type.record === record);
  return alias?.name ?? `unnamed ${record.keyword}`;
}

/** Each once, in any order. A struct of an unported file grows too, if it holds one that does. */
export function findGrowth(program: Program): Growth[] {
  const found = new Map<string, Growth>();
  for (const unit of program.units) {
    const plain = new Map<RecordDefinition, RecordDefinition>();
    for (const record of unit.records) {
      const type: Type = { kind: 'record', record, args: [], site: undefined };
      const [sizeBefore, sizeAfter] = [sizeOf(asInC(type, plain)), sizeOf(type)];
      if (sizeBefore === undefined || sizeAfter === undefined || sizeAfter <= sizeBefore) continue;
      const [name, at] = [nameOf(record, unit), useSite(record.token)];
      found.set(`${at.file.path}:${at.start} ${name} ${sizeAfter}`, { name, at, sizeBefore, sizeAfter });
    }
  }
  return [...found.values()];
}
