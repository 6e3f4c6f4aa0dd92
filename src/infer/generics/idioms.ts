// Shapes of code that say something about the `void *` in them.
import type { Cast, Instruction, Pointee, Value } from '../../ir/instructions.js';
import { accessOf, isLocal, rootOf, withoutCasts } from '../../ir/query.js';
import { useSite } from '../../source/spelling.js';
import type { Span } from '../../source/token.js';
import { isCharacter } from '../../types/query.js';
import { isVoidPointer } from '../allocators/behaviour.js';

export function placeOf({ node }: Instruction): Span {
  return useSite(node.first);
}

export function isVoidCast(value: Value): value is Cast {
  return value.op === 'cast' && isVoidPointer(value.type);
}

/** `(char *)p + n`, which says nothing of what is there. */
export function isByteOffset(value: Value): boolean {
  let base = value;
  while (base.op === 'offset') base = base.pointer;
  if (base === value || base.op !== 'cast' || base.type.kind !== 'pointer' || !isCharacter(base.type.to)) return false;
  const { type } = withoutCasts(base);
  return type.kind !== 'pointer' || !isCharacter(type.to);
}

export function isLocalAddress(value: Value): boolean {
  if (value.op === 'offset') return value.node.kind === 'address' && isLocalAddress(value.pointer);
  const root = value.op === 'address' ? rootOf(value.place) : undefined;
  return root?.kind === 'variable' && isLocal(root.variable);
}

/** What the pointer points to, where its user follows it. */
function followed({ user }: Value): Pointee | undefined {
  return user && 'kind' in user && user.kind === 'pointee' ? user : undefined;
}

/** Whether the pointer is indexed, added to or subtracted from. */
export function isMoved(value: Value): boolean {
  const { user } = value;
  if (!user || 'kind' in user) return followed(value)?.index !== undefined;
  return user.op === 'offset' || (user.op === 'arithmetic' && user.operator === '-' && user.operands[0] === value);
}

/** Whether what the pointer points to is written there, or has its address taken. */
export function isWrittenThrough(value: Value): boolean {
  const place = followed(value);
  const access = place
    ? accessOf(place)
    : value.user && 'op' in value.user && value.user.op === 'offset'
      ? value.user
      : undefined;
  return access !== undefined && (access.op === 'store' || access.op === 'update' || access.node.kind === 'address');
}

export function isOnlyRead(value: Value): boolean {
  return followed(value) !== undefined && !isMoved(value) && !isWrittenThrough(value);
}
