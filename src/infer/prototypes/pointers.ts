// Fills in `int (*f)()` from the functions that are stored in it. Lists that are assigned to each other form a set,
// which gets parameters if every function in it has the same ones, and every call through it that many.
import { writtenAt } from '../../ir/added-types.js';
import { spellingId } from '../../ir/ids.js';
import type { Body, Value } from '../../ir/instructions.js';
import { destinationOf, functionAddressed } from '../../ir/query.js';
import { isPlain } from '../../rewrite/layout.js';
import { sameShape } from '../../types/query.js';
import type { Variable } from '../../types/tree.js';
import type { FunctionType, Type } from '../../types/type.js';
import { groupBy } from '../../util/collections.js';
import { Partition } from '../../util/partition.js';
import { canEdit, type Context } from '../context.js';
import { hasNarrowParameter } from './functions.js';

function pointedFunction(type: Type | undefined): FunctionType | undefined {
  if (type?.kind === 'array') return pointedFunction(type.of);
  return type?.kind !== 'pointer' ? undefined : type.to.kind === 'function' ? type.to : pointedFunction(type.to);
}

function listId(type: FunctionType | undefined): number | undefined {
  return type && !type.prototyped && type.parentheses ? spellingId(type.parentheses.open) : undefined;
}

/** Returns the bodies that use a list which has changed. */
export function prototypePointers(context: Context): Set<Body> {
  const { ir, table, visibility } = context;
  const partition = new Partition<number>();
  const lists = new Set<FunctionType>();
  const facts: {
    readonly id: number;
    readonly stored?: FunctionType;
    readonly count?: number;
    readonly body?: Body;
  }[] = [];

  function join(a: FunctionType | undefined, b: FunctionType | undefined, body?: Body, isFunction = false): void {
    const [first, second] = [isFunction ? undefined : listId(a), listId(b)];
    if (!a || !b || (first ?? second) === undefined) return;
    if (first !== undefined) lists.add(a);
    if (second !== undefined) lists.add(b);
    if (first !== undefined && second !== undefined) partition.join(first, second);
    facts.push({
      id: (first ?? second)!,
      stored: first === undefined ? a : second === undefined ? b : undefined,
      body,
    });
  }

  const parts = ({ type }: Variable): readonly Type[] =>
    type.kind === 'function' ? [type.result, ...type.parameterTypes] : [type];
  for (const { entity } of ir.globals) {
    const [first, ...others] = entity.declarations.map(parts);
    for (const other of others)
      other.forEach((type, index) => join(pointedFunction(first[index]), pointedFunction(type)));
  }
  for (const body of ir.bodies) {
    for (const instruction of body.instructions) {
      const from = pointedFunction(instruction.type);
      if (!from) continue;
      const { user } = instruction;
      const named = functionAddressed(instruction as Value)?.variable;
      const defined = ir.globalOf(named)?.entity.definitions[0]?.type;
      join(defined ?? from, pointedFunction(destinationOf(instruction as Value)), body, named !== undefined);
      const id = listId(from);
      if (id === undefined || !user || !('op' in user) || user.op !== 'call' || user.pointer !== instruction) continue;
      lists.add(from);
      facts.push({ id, count: user.args.length, body });
    }
  }

  const changed = new Set<Body>();
  const factsOf = groupBy(facts, ({ id }) => partition.find(id));
  for (const [root, members] of groupBy(lists, (list) => partition.find(listId(list)!))) {
    const known = factsOf.get(root)!;
    const model = known.find(({ stored }) => stored)?.stored;
    if (!model || model.variadic || hasNarrowParameter(model)) continue;
    const types = model.parameterTypes;
    const agrees = ({ parameterTypes }: FunctionType): boolean =>
      parameterTypes.length === types.length &&
      parameterTypes.every((type, index) => sameShape(type, types[index], ir.program.canonical));
    const canFill = ({ parentheses }: FunctionType): boolean => {
      const { open, close } = parentheses!;
      return (
        isPlain(open, close) &&
        canEdit(context, open) &&
        !context.staysC(open.file) &&
        types.every((type) => visibility.canName(type, open))
      );
    };
    if (
      !known.every(({ stored = model, count = types.length }) => agrees(stored) && count === types.length) ||
      !members.every(canFill)
    )
      continue;
    for (const copies of groupBy(members, listId).values()) {
      const { open, close } = copies[0].parentheses!;
      const { parameters, parameterTypes } = writtenAt(model, open) as FunctionType;
      for (const list of copies) Object.assign(list, { prototyped: true, parameters, parameterTypes });
      table.changes.push({ kind: 'prototype-pointer', list: { first: open, last: close }, parameters });
    }
    for (const { body } of known) if (body) changed.add(body);
  }
  return changed;
}
