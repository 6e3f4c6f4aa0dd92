import type { Diagnostic } from '../../source/token.js';
import { holdsStream } from '../../types/library/bytes.js';
import { isThinString } from '../../types/library/fit.js';
import { describe, spanOf } from '../../types/wording.js';
import { asWritten } from '../../types/query.js';
import type { Expression } from '../../types/tree.js';
import type { PointerType, Type } from '../../types/type.js';

export { holdsLockedField } from '../../types/library/bytes.js';

/** The argument's own type, before C's implicit conversion, if that is a safe pointer. */
export function safePointerOf(argument: Expression): PointerType | undefined {
  const { type } = asWritten(argument);
  return type.kind === 'pointer' && type.form !== 'raw' ? type : undefined;
}

export function isReadOnly(type: Type): boolean {
  return type.isConst === true || (type.kind === 'array' && isReadOnly(type.of));
}

/** Why the library may not write whole elements through this pointer, whatever their bytes. */
export function unwritableFault(argument: Expression, name: string): Diagnostic | undefined {
  const written = asWritten(argument);
  const [at, subject, element] = [spanOf(written), describe(written, 'this'), safePointerOf(argument)?.to];
  if (!element) return undefined;
  if (isReadOnly(element)) {
    return {
      code: 'cast/drops-const',
      at,
      message: `${subject} points to \`const\` data, which \`${name}\` would write`,
    };
  }
  if (holdsStream(element)) {
    return {
      code: 'unsafe/stream',
      at,
      message: `only the C library may change a \`FILE\`, which \`${name}\` would write`,
    };
  }
  if (!isThinString(argument)) return undefined;
  const message = `${subject} has no bounds but its terminator, which \`${name}\` could overwrite`;
  return { code: 'bounds/zero-terminated', at, message, hint: 'declare it with `?`' };
}
