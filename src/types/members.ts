// The members of an element, as in `p[i].header.length`. Bounds are checked for the member and not for the element.
import { constantValue } from './constant.js';
import type { DereferenceExpression, Expression, IndexExpression, MemberExpression } from './tree.js';

export interface ElementMember {
  readonly element: IndexExpression | DereferenceExpression;
  /** From the element inwards. */
  readonly steps: readonly MemberExpression[];
}

export function elementMember(place: Expression): ElementMember | undefined {
  const steps: MemberExpression[] = [];
  let element = place;
  for (; element.kind === 'member'; element = element.object) steps.unshift(element);
  return steps.length > 0 && (element.kind === 'index' || element.kind === 'dereference')
    ? { element, steps }
    : undefined;
}

/**
 * For `&p[i].f`, where `p` has bounds. C programs write this of the element past the end, as a limit. That is allowed
 * when the address is compared, or becomes a fat pointer, a raw pointer or a number: it then reaches nothing.
 */
export function limitAddress(pointer: Expression): (ElementMember & { readonly element: IndexExpression }) | undefined {
  const member = pointer.kind === 'address' ? elementMember(pointer.operand) : undefined;
  if (member?.element.kind !== 'index' || member.steps.some(({ field }) => field.owner.tagged)) return undefined;
  const { base } = member.element;
  const hasBounds =
    base.type.kind === 'pointer' && (base.type.form === 'fat' || (base.kind === 'decay' && base.type.form === 'thin'));
  return hasBounds ? { element: member.element, steps: member.steps } : undefined;
}

/** Whether the pointer is such an address, and its element is known to be the one past the end of an array. */
export function isPastEnd(pointer: Expression): boolean {
  const element = limitAddress(pointer)?.element;
  const array = element?.base.kind === 'decay' ? element.base.operand.type : undefined;
  return (
    !!element &&
    array?.kind === 'array' &&
    array.length !== undefined &&
    constantValue(element.index) === BigInt(array.length)
  );
}
