import { asWritten } from '../../types/query.js';
import type { Expression } from '../../types/tree.js';
import type { PointerType, Type } from '../../types/type.js';

/** The argument's own type, before C's implicit conversion, if that is a safe pointer. */
export function safePointerOf(argument: Expression): PointerType | undefined {
  const { type } = asWritten(argument);
  return type.kind === 'pointer' && type.form !== 'raw' ? type : undefined;
}

export function isReadOnly(type: Type): boolean {
  return type.isConst === true || (type.kind === 'array' && isReadOnly(type.of));
}

/** Whether some part of the type needs a lock, which a call that treats it as bytes would not take. */
export function holdsLockedField(type: Type): boolean {
  if (type.kind === 'array') return holdsLockedField(type.of);
  return (
    type.kind === 'record' && (type.record.fields ?? []).some((field) => field.lock || holdsLockedField(field.type))
  );
}
