// Names the idiom behind a conversion that the dialect cannot prove.
import type { Span } from '../../source/token.js';
import { constantValue } from '../../types/constant.js';
import { isUpcast } from '../../types/conversion.js';
import { printType } from '../../types/print.js';
import { calledName, isNullConstant, withoutConversions } from '../../types/query.js';
import type { Expression } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { walk, type TreeNode } from '../../types/walk.js';
import { isUntyped } from './c-types.js';
import type { Cause } from './graph.js';

export function contains(root: TreeNode, test: (node: TreeNode) => boolean): boolean {
  let found = false;
  walk(root, (node) => !(found ||= test(node)));
  return found;
}

/** `(T *)0`, as the hand-written `offsetof` has it. */
export function isCastOfNull(expression: TreeNode): boolean {
  return expression.kind === 'convert' && expression.cast !== undefined && isNullConstant(expression.operand);
}

/** `a[0]` or `*a`, where `a` is an array of arrays. */
export function isFirstRow(e: Expression): boolean {
  if (e.type.kind !== 'array') return false;
  if (e.kind === 'dereference') return e.operand.kind === 'decay';
  return e.kind === 'index' && e.base.kind === 'decay' && constantValue(e.index) === 0n;
}

export function isOffset(expression: Expression): boolean {
  return contains(
    expression,
    (node) => node.kind === 'offsetof' || (node.kind === 'dereference' && isCastOfNull(node.operand)),
  );
}

export function isContainerOf(operand: Expression): boolean {
  const inner = withoutConversions(operand);
  return inner.kind === 'binary' && inner.operator === '-' && isOffset(inner.right);
}

export function quoted(type: Type): string {
  return `\`${printType({ ...type, isConst: false })}\``;
}

export function integerCause(operand: Expression, to: Type, at: Span): Cause {
  if (isContainerOf(operand)) return containerOf(to, at);
  const masks = contains(operand, (node) => node.kind === 'binary' && ['&', '|', '^'].includes(node.operator));
  return masks
    ? { code: 'cast/pointer-tagging', at, message: `a pointer to ${quoted(to)} is rebuilt from the bits of an integer` }
    : { code: 'cast/int-to-pointer', at, message: `an integer becomes a pointer to ${quoted(to)}` };
}

function containerOf(to: Type, at: Span): Cause {
  return { code: 'cast/container-of', at, message: `the enclosing ${quoted(to)} is found by subtracting an offset` };
}

export function pointerCause(operand: Expression, from: Type, to: Type, at: Span): Cause {
  if (isContainerOf(operand)) return containerOf(to, at);
  if (from.kind === 'function' || to.kind === 'function') {
    return { code: 'cast/function-type', at, message: `a pointer to ${quoted(from)} is used as one to ${quoted(to)}` };
  }
  const inner = withoutConversions(operand);
  const name = inner.kind === 'call' ? calledName(inner)?.variable.name : undefined;
  if (name && isUntyped(from) && /alloc|align/i.test(name)) {
    return { code: 'unsafe/custom-allocator', at, message: `memory from \`${name}\` has no known type or size` };
  }
  if (from.kind === 'void' || isUpcast(to, from)) {
    const message = `nothing shows that this pointer to ${quoted(from)} points to ${quoted(to)}`;
    return { code: from.kind === 'void' ? 'cast/from-void' : 'cast/downcast', at, message };
  }
  return { code: 'cast/type-punning', at, message: `memory of type ${quoted(from)} is used as ${quoted(to)}` };
}
