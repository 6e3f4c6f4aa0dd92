// Which types may not be read before they are written.
import { fieldType, holdsSafePointer } from '../types/query.js';
import type { RecordDefinition, RecordType, Type } from '../types/type.js';

function remembering(ask: (type: RecordType) => boolean): (type: RecordType) => boolean {
  const answers = new WeakMap<RecordDefinition, boolean>();
  return (type) => {
    if (type.args.length > 0 || !type.record.fields) return ask(type);
    let answer = answers.get(type.record);
    if (answer === undefined) answers.set(type.record, (answer = ask(type)));
    return answer;
  };
}

const recordNeedsValue = remembering((type) => {
  const { fields, keyword, tagged } = type.record;
  if (!fields) return holdsSafePointer(type);
  // Safe code cannot read the pointers in a plain union, so there are none to protect.
  const readable = fields.filter((field) => keyword === 'struct' || tagged || field.requires);
  return readable.some((field) => needsValue(fieldType(type, field)));
});

/** The checker's rule. */
export function needsValue(type: Type): boolean {
  if (type.kind === 'array') return needsValue(type.of);
  return type.kind === 'record' ? recordNeedsValue(type) : holdsSafePointer(type);
}

const recordMayNeedValue = remembering(
  (type) => type.record.fields?.some((field) => mayNeedValue(fieldType(type, field))) ?? true,
);

/** Whether `needsValue` could hold once the porter has chosen the pointers' forms and tagged the unions. */
export function mayNeedValue(type: Type): boolean {
  if (type.kind === 'array') return mayNeedValue(type.of);
  if (type.kind === 'record') return recordMayNeedValue(type);
  if (type.kind !== 'pointer') return holdsSafePointer(type);
  // A pointer that a system header spells stays raw.
  return type.form !== 'raw' || !type.site?.token.file.system;
}
