// Picks the nodes that the solver has to read.
import { asWritten } from '../../types/query.js';
import type { Expression, Initialiser } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { isExpression, type TreeNode } from '../../types/walk.js';
import { isVoidPointer } from '../allocators/behaviour.js';
import { armsOf } from './idioms.js';

interface Types {
  matters(type: Type): boolean;
}

function isScalar({ kind }: Type): boolean {
  return kind === 'integer' || kind === 'float' || kind === 'void';
}

/** Whether the node moves, converts, compares or declares a pointer or a struct. */
export function isStep(node: TreeNode): boolean {
  switch (node.kind) {
    case 'declaration':
    case 'call':
    case 'compound':
    case 'new':
    case 'asm':
      return true;
    case 'return':
      return node.value !== undefined && !isScalar(node.value.type);
    case 'assign':
    case 'conditional':
    case 'member':
    case 'va-arg':
      return !isScalar(node.type);
    case 'convert':
      return node.cast !== undefined && !isScalar(node.type);
    case 'sizeof':
    case 'alignof':
    case 'offsetof':
      return node.typeName !== undefined && !isScalar(node.typeName.type);
    case 'binary':
      return node.left.type.kind === 'pointer' || node.right.type.kind === 'pointer';
    case 'increment':
    case 'dereference':
      return isVoidPointer(node.operand.type);
    case 'index':
      return isVoidPointer(node.base.type);
    default:
      return false;
  }
}

/** Whether a step involves a type that could hold an unknown. */
export function concerns(types: Types, step: TreeNode): boolean {
  const matters = (value: Expression): boolean => types.matters(value.type) || types.matters(asWritten(value).type);
  const initialises = (value: Initialiser): boolean =>
    value.kind === 'list' ? value.items.some((item) => initialises(item.value)) : matters(value);
  switch (step.kind) {
    case 'declaration':
      return step.variables.some(
        ({ variable, initialiser }) => types.matters(variable.type) || (initialiser && initialises(initialiser)),
      );
    case 'return':
      return matters(step.value!);
    case 'assign':
      return matters(step.value) || matters(step.target);
    case 'binary':
      return matters(step.left) || matters(step.right);
    case 'call':
      return matters(step.callee) || step.args.some(matters);
    case 'convert':
      return matters(step) || matters(step.operand);
    case 'conditional':
      return matters(step) || armsOf(step).some(matters);
    case 'compound':
      return matters(step) || initialises(step.initialiser);
    case 'sizeof':
    case 'alignof':
    case 'offsetof':
      return types.matters(step.typeName!.type);
    case 'increment':
    case 'dereference':
    case 'index':
    case 'asm':
      return true;
    default:
      return isExpression(step) && matters(step);
  }
}
