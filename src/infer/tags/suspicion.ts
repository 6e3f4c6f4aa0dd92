// A read that no test guards usually rests on an invariant, as in a helper for one variant. Some, though, look as if
// they mean to take whatever is there, and a tag would make these abort.
import { calledName, sameShape, withoutConversions } from '../../types/query.js';
import type { Expression, FunctionDefinition } from '../../types/tree.js';
import type { Field, Type } from '../../types/type.js';
import { type TreeNode, walk } from '../../types/walk.js';
import type { Read } from './uses.js';

const parentTables = new WeakMap<FunctionDefinition, Map<TreeNode, TreeNode | undefined>>();

function parentOf(fn: FunctionDefinition, node: TreeNode): TreeNode | undefined {
  let parents = parentTables.get(fn);
  if (!parents) {
    const table = (parents = new Map());
    walk(fn, (child, parent) => void table.set(child, parent));
    parentTables.set(fn, table);
  }
  return parents.get(node);
}

function isMember(expression: Expression, field: Field): boolean {
  const inner = withoutConversions(expression);
  return inner.kind === 'member' && inner.field === field;
}

function fieldsOf(type: Type): readonly Field[] {
  return (type.kind === 'record' && type.record.fields) || [];
}

/** Whether another member has the same thing in the same place, so that reading either gives the same. */
function hasTwin({ fn, node }: Read): boolean {
  const parent = parentOf(fn, node);
  const others = (node.field.owner.fields ?? []).filter((other) => other !== node.field);
  if (others.some((other) => sameShape(other.type, node.field.type))) return true;
  if (parent?.kind !== 'member') return false;
  const position = fieldsOf(node.type).indexOf(parent.field);
  return others.some((other) => {
    const twin = fieldsOf(other.type).at(position);
    return twin?.name === parent.field.name && sameShape(twin.type, parent.field.type);
  });
}

/** Whether the value is copied, compared, hashed or freed without regard to what it is. */
function isUsedAsBits({ fn, node }: Read): boolean {
  let user = parentOf(fn, node);
  while (user?.kind === 'convert') {
    const { type, cast } = user;
    if (cast && type.kind === 'integer' && (type.unsigned || node.type.kind === 'pointer')) return true;
    user = parentOf(fn, user);
  }
  if (user?.kind === 'assign')
    return !user.operator && isMember(user.target, node.field) && isMember(user.value, node.field);
  if (user?.kind === 'call') return calledName(user)?.library?.intrinsic === 'free';
  if (user?.kind !== 'binary') return false;
  if (user.operator === '^' || user.operator === '>>') return true;
  return (
    (user.operator === '==' || user.operator === '!=') &&
    isMember(user.left, node.field) &&
    isMember(user.right, node.field)
  );
}

export function isSuspect(read: Read): boolean {
  return hasTwin(read) || isUsedAsBits(read);
}
