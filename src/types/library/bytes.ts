// What forbids a call to treat an object as bytes.
import type { Type } from '../type.js';
import { isStream } from './index.js';

function holds(type: Type, test: (part: Type) => boolean): boolean {
  if (test(type)) return true;
  if (type.kind === 'array') return holds(type.of, test);
  return type.kind === 'record' && (type.record.fields ?? []).some((field) => holds(field.type, test));
}

/** Whether some part of a value of this type is `const`. */
export function holdsConst(type: Type): boolean {
  return holds(type, (part) => part.isConst === true);
}

/** Whether some part of the type needs a lock, which a call that treats it as bytes would not take. */
export function holdsLockedField(type: Type): boolean {
  return holds(type, (part) => part.kind === 'record' && (part.record.fields ?? []).some((field) => field.lock));
}

export function holdsPointer(type: Type): boolean {
  return holds(type, (part) => part.kind === 'pointer');
}

export function holdsStream(type: Type): boolean {
  return holds(type, (part) => part.kind === 'record' && isStream(part.record));
}
