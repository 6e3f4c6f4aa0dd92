// Follows function pointers that might allocate or release: who holds them, and which functions they hold.
import { spellingId } from '../../ir/ids.js';
import type { Global, Place, Value, VariablePlace } from '../../ir/instructions.js';
import type { Ir } from '../../ir/program.js';
import { functionAddressed, withoutCasts } from '../../ir/query.js';
import type { Variable } from '../../types/tree.js';
import type { Field, FunctionType, Type } from '../../types/type.js';
import { groupBy } from '../../util/collections.js';
import { Partition } from '../../util/partition.js';
import { integerParameters, isVoidPointer } from './behaviour.js';

export type Holder = Variable | Field;

/** Function pointers that are copied to each other. */
export interface HookGroup {
  readonly type: FunctionType;
  readonly holders: Set<Holder>;
  readonly functions: VariablePlace[];
}

export interface Hooks {
  readonly groups: readonly HookGroup[];
  groupOf(holder: Holder | undefined): HookGroup | undefined;
}

function hookType(type: Type): FunctionType | undefined {
  if (type.kind !== 'pointer' || type.to.kind !== 'function') return undefined;
  const { result, parameterTypes } = type.to;
  if (isVoidPointer(result)) return integerParameters(type.to).length > 0 ? type.to : undefined;
  return result.kind === 'void' && parameterTypes.some(isVoidPointer) ? type.to : undefined;
}

export function holderAt(place: Place): Holder | undefined {
  return place.kind === 'member' ? place.field : place.kind === 'variable' ? place.variable : undefined;
}

/** The variable or field that a pointer is read from. */
export function holderOf(value: Value): Holder | undefined {
  const inner = withoutCasts(value);
  return inner.op === 'load' ? holderAt(inner.place) : undefined;
}

export function findHooks(ir: Ir): Hooks {
  const partition = new Partition<Global | number>();
  const holders = new Set<Holder>();
  const stores: (readonly [Holder, VariablePlace])[] = [];
  const identity = (holder: Holder): Global | number =>
    ('storage' in holder && ir.globalOf(holder)) || spellingId(holder.token);

  function note(holder: Holder | undefined): holder is Holder {
    const type = holder && hookType(holder.type);
    if (!type) return false;
    holders.add(holder);
    // Hooks of one typedef are one kind of hook. Destructors share typedefs with unrelated callbacks.
    const { alias } = holder.type;
    if (alias && type.result.kind === 'pointer') partition.join(identity(holder), spellingId(alias.typedef.token));
    return true;
  }

  function store(holder: Holder | undefined, value: Value): void {
    if (!note(holder)) return;
    const [inner, source] = [withoutCasts(value), holderOf(value)];
    const named = functionAddressed(inner);
    if (named) stores.push([holder, named]);
    else if (note(source)) partition.join(identity(holder), identity(source));
    else if (inner.op === 'select') for (const input of inner.inputs) store(holder, input);
  }

  for (const { fields = [] } of new Set(ir.program.units.flatMap((unit) => unit.records)))
    fields.forEach((field) => note(field));
  for (const { instructions } of ir.bodies) {
    for (const each of instructions) {
      if (each.op === 'declare') note(each.variable);
      else if (each.op === 'store') store(holderAt(each.place), each.value);
      else if (each.op !== 'call') continue;
      else if (each.pointer) note(holderOf(each.pointer));
      else {
        for (const { type } of ir.globalOf(each.callee)?.entity.definitions ?? []) {
          each.args.forEach((argument, index) => store(type.parameters[index], argument));
        }
      }
    }
  }

  const groups = new Map<Global | number, HookGroup>();
  for (const [root, members] of groupBy(holders, (holder) => partition.find(identity(holder)))) {
    groups.set(root, { type: hookType(members[0].type)!, holders: new Set(members), functions: [] });
  }
  const groupOf = (holder: Holder | undefined): HookGroup | undefined =>
    holder && hookType(holder.type) && groups.get(partition.find(identity(holder)));
  for (const [holder, named] of stores) groupOf(holder)!.functions.push(named);
  return { groups: [...groups.values()], groupOf };
}
