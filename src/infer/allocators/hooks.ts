// Follows function pointers that might allocate or release: who holds them, and which functions they hold.
import { keyOf } from '../../rewrite/edits.js';
import type { Program } from '../../types/program.js';
import { calledName, namedFunction, withoutConversions } from '../../types/query.js';
import type { CallExpression, Expression, Initialiser, NameExpression, Variable } from '../../types/tree.js';
import type { Field, FunctionType, Type } from '../../types/type.js';
import { walk, type TreeNode } from '../../types/walk.js';
import { integerParameters, isUntypedPointer, isVoidPointer } from './behaviour.js';
import { Partition } from '../../util/partition.js';

export type Holder = Variable | Field;

/** Function pointers that are copied to each other. */
export interface HookGroup {
  readonly type: FunctionType;
  readonly holders: Set<Holder>;
  readonly functions: NameExpression[];
}

export interface Uses {
  readonly groups: readonly HookGroup[];
  groupOf(holder: Holder): HookGroup | undefined;
  /** Functions used as values. */
  readonly escaping: readonly NameExpression[];
  /** Calls whose untyped result is converted to a pointer to something else. */
  readonly retyped: readonly CallExpression[];
  /** Calls whose `char *` result is used as it is. */
  readonly unconverted: readonly CallExpression[];
}

function hookType(type: Type): FunctionType | undefined {
  if (type.kind !== 'pointer' || type.to.kind !== 'function') return undefined;
  const { result, parameterTypes } = type.to;
  if (isVoidPointer(result)) return integerParameters(type.to).length > 0 ? type.to : undefined;
  return result.kind === 'void' && parameterTypes.some(isVoidPointer) ? type.to : undefined;
}

/** The variable or field that a function pointer is read from. */
export function holderOf(expression: Expression): Holder | undefined {
  let inner = withoutConversions(expression);
  while (inner.kind === 'decay' || inner.kind === 'dereference') inner = withoutConversions(inner.operand);
  if (inner.kind === 'member') return inner.field;
  return inner.kind === 'name' && inner.type.kind === 'pointer' ? inner.variable : undefined;
}

export function findUses(program: Program): Uses {
  const partition = new Partition<unknown>();
  const holders = new Set<Holder>();
  const stores: { holder: Holder; name: NameExpression }[] = [];
  const escaping: NameExpression[] = [];
  const retyped: CallExpression[] = [];
  const unconverted: CallExpression[] = [];
  const called = new Set<TreeNode | undefined>();

  const identity = (holder: Holder): unknown =>
    ('storage' in holder && program.entityOf(holder)) || keyOf(holder.token);

  function note(holder: Holder | undefined): holder is Holder {
    if (!holder || !hookType(holder.type)) return false;
    holders.add(holder);
    // Hooks of one typedef are one kind of hook. Destructors share typedefs with unrelated callbacks.
    const { alias } = holder.type;
    if (alias && hookType(holder.type)!.result.kind === 'pointer') {
      partition.join(identity(holder), keyOf(alias.typedef.token));
    }
    return true;
  }

  function store(holder: Holder | undefined, value: Initialiser | undefined): void {
    if (!note(holder) || !value || value.kind === 'list') return;
    const inner = withoutConversions(value);
    const [name, source] = [namedFunction(inner), holderOf(inner)];
    if (name) stores.push({ holder, name });
    else if (note(source)) partition.join(identity(holder), identity(source));
    else if (inner.kind === 'conditional') for (const arm of [inner.then, inner.otherwise]) store(holder, arm);
  }

  function visitCall(call: CallExpression, parent: TreeNode | undefined): void {
    const name = calledName(call);
    called.add(name);
    if (!name) note(holderOf(call.callee));
    if (isUntypedPointer(call.type)) {
      if (parent?.kind !== 'convert') unconverted.push(call);
      else if (parent.type.kind === 'pointer' && !isUntypedPointer(parent.type)) retyped.push(call);
    }
    if (!name || !call.args.some(({ type }) => hookType(type))) return;
    for (const { type } of program.entityOf(name.variable)?.definitions ?? []) {
      call.args.forEach((argument, index) => store(type.parameters[index], argument));
    }
  }

  function visit(node: TreeNode, parent: TreeNode | undefined): void {
    if (node.kind === 'call') visitCall(node, parent);
    else if (node.kind === 'name' && node.type.kind === 'function' && !called.has(node)) escaping.push(node);
    else if (node.kind === 'assign' && hookType(node.type)) store(holderOf(node.target), node.value);
    else if (node.kind === 'declaration') for (const each of node.variables) store(each.variable, each.initialiser);
    else if (node.kind === 'list') {
      for (const { path, value } of node.items) {
        const part = path.at(-1);
        if (part && 'owner' in part) store(part, value);
      }
    }
  }

  for (const unit of program.units) {
    for (const record of unit.records) record.fields?.forEach((field) => note(field));
    for (const declaration of unit.declarations) {
      if (declaration.kind !== 'other' && !declaration.last.file.system) walk(declaration, visit);
    }
  }

  const groups = new Map<unknown, HookGroup>();
  const groupOf = (holder: Holder): HookGroup | undefined =>
    hookType(holder.type) && groups.get(partition.find(identity(holder)));
  for (const holder of holders) {
    const group = groupOf(holder) ?? { type: hookType(holder.type)!, holders: new Set(), functions: [] };
    groups.set(partition.find(identity(holder)), group);
    group.holders.add(holder);
  }
  for (const { holder, name } of stores) groupOf(holder)!.functions.push(name);
  return { groups: [...groups.values()], groupOf, escaping, retyped, unconverted };
}
