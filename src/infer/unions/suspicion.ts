// A read that no test guards usually rests on an invariant, as in a helper for one variant. Some, though, look as if
// they mean to take whatever is there, and a tag would make these abort.
import type { Member, Place, Value } from '../../ir/instructions.js';
import { withoutCasts } from '../../ir/query.js';
import { sameShape } from '../../types/query.js';
import type { Field, Type } from '../../types/type.js';

function fieldsOf(type: Type): readonly Field[] {
  return (type.kind === 'record' && type.record.fields) || [];
}

/** Whether another member has the same thing in the same place, so that reading either gives the same. */
function hasTwin({ field, type, user }: Member): boolean {
  const others = (field.owner.fields ?? []).filter((other) => other !== field);
  if (others.some((other) => sameShape(other.type, field.type))) return true;
  if (!user || !('kind' in user) || user.kind !== 'member') return false;
  const position = fieldsOf(type).indexOf(user.field);
  return others.some((other) => {
    const twin = fieldsOf(other.type).at(position);
    return twin?.name === user.field.name && sameShape(twin.type, user.field.type);
  });
}

/** Whether the value is copied, compared, hashed or freed without regard to what it is. */
function isUsedAsBits(member: Member, { user }: Member | Value): boolean {
  const isSame = (place: Place): boolean => place.kind === 'member' && place.field === member.field;
  const loadsSame = (value: Value): boolean => value.op === 'load' && isSame(value.place);
  if (!user || 'kind' in user) return false;
  switch (user.op) {
    case 'cast':
      if (user.type.kind === 'integer' && (user.type.unsigned || member.type.kind === 'pointer')) return true;
      return isUsedAsBits(member, user);
    case 'load':
      return isUsedAsBits(member, user);
    case 'store':
      return user.node.kind === 'assign' && isSame(user.place);
    case 'call':
      return user.library?.intrinsic === 'free';
    case 'arithmetic':
      if (user.operator === '^' || user.operator === '>>') return true;
      return (user.operator === '==' || user.operator === '!=') && user.operands.map(withoutCasts).every(loadsSame);
    default:
      return false;
  }
}

export function isSuspect(member: Member): boolean {
  return hasTwin(member) || isUsedAsBits(member, member);
}
