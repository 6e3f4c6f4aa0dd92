// Shapes of expressions that say something about the `void *` in them.
import { isCharacter, withoutConversions } from '../../types/query.js';
import type { ConditionalExpression, ConvertExpression, Expression } from '../../types/tree.js';
import { isVoidPointer } from '../allocators/behaviour.js';

export function armsOf({ test, then, otherwise }: ConditionalExpression): Expression[] {
  return [then ?? test, otherwise];
}

export function isVoidCast(node: Expression): node is ConvertExpression {
  return node.kind === 'convert' && node.cast !== undefined && isVoidPointer(node.cast.typeName.type);
}

/** `(char *)p + n`, which says nothing of what is there. */
export function isByteOffset(node: Expression): boolean {
  let base = node;
  while (base.kind === 'binary' && (base.operator === '+' || base.operator === '-')) base = base.left;
  if (base === node || base.kind !== 'convert' || base.type.kind !== 'pointer' || !isCharacter(base.type.to))
    return false;
  const { type } = withoutConversions(base);
  return type.kind !== 'pointer' || !isCharacter(type.to);
}

export function isLocalAddress(node: Expression): boolean {
  if (node.kind !== 'address' && node.kind !== 'decay') return false;
  let place = node.operand;
  while (place.kind === 'member') place = place.object;
  if (place.kind === 'index') return isLocalAddress(place.base);
  return place.kind === 'name' && (place.variable.storage === 'automatic' || place.variable.storage === 'parameter');
}
