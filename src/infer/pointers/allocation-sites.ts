// Turns `malloc` into `new` or `calloc`, so that fresh memory never holds an unset pointer.
import { isSizeOf } from '../../types/library/arguments.js';
import type { Change } from '../../ir/annotations.js';
import { isAdded } from '../../ir/ids.js';
import type { Call, Instruction, Measure, Value } from '../../ir/instructions.js';
import { consumerOf, isNull, siblingsOf, variableRead, withoutCasts } from '../../ir/query.js';
import { constructionSpan, mallocSpan, storesThatFit } from '../../rewrite/allocation.js';
import { isZeroable, sameShape } from '../../types/query.js';
import type { Expression, Node, Statement, Variable } from '../../types/tree.js';
import type { Field, Type } from '../../types/type.js';
import type { Allocator } from '../allocators/index.js';
import type { Context } from '../context.js';
import type { Constraints } from './constraints.js';
import type { Pointer, Reach } from './graph.js';
import type { Solution } from './solve.js';
import { invisiblePointers } from './visibility.js';

type Folded = Extract<Change, { kind: 'construct' }>['stores'][number];

/** How far past an allocation its stores are looked for. */
const MAX_FOLDED = 40;

/** The local that the whole statement gives the value to. */
function receiverOf({ user, position: { statement } }: Value): Variable | undefined {
  if (!user || !('op' in user) || user.op !== 'store' || user.place.kind !== 'variable') return undefined;
  const { variable } = user.place;
  if (statement?.kind === 'declaration')
    return statement.variables.length === 1 && user.node === statement ? variable : undefined;
  const isWhole = statement?.kind === 'expression' && statement.expression === user.node;
  return isWhole && variable.linkage === 'none' && !variable.addressTaken ? variable : undefined;
}

/** Constants and locals in arithmetic that cannot trap. */
function isPlainValue(value: Value, receiver: Variable): boolean {
  if (value.op === 'constant') return true;
  const variable = variableRead(value);
  if (variable)
    return variable !== receiver && variable.linkage === 'none' && !value.type.isVolatile && !variable.addressTaken;
  const cannotTrap = value.op === 'arithmetic' && (value.operands.length === 1 || '+-*'.includes(value.operator));
  return cannotTrap && value.operands.every((each) => isPlainValue(each, receiver));
}

/** `p->a = p->b = value;` */
function foldable(root: Instruction, receiver: Variable): Folded | undefined {
  const { statement } = root.position;
  if (statement?.kind !== 'expression' || statement.expression !== root.node) return undefined;
  const fields: Field[] = [];
  let value = root as Value;
  for (; value.op === 'store'; value = value.value) {
    const { place } = value;
    if (
      place.kind !== 'member' ||
      place.object.kind !== 'pointee' ||
      place.object.index ||
      variableRead(place.object.pointer) !== receiver
    )
      return undefined;
    fields.push(place.field);
  }
  // A chain passes the value through each field's type, which only zero is sure to survive.
  const sound = fields.length === 1 || (fields.length > 1 && isNull(value));
  return sound && isPlainValue(value, receiver) ? { statement, fields, value: value.node as Expression } : undefined;
}

/** `if (!p) ...`, which never runs once `p` comes from `new`. */
function isFailureTest({ position: { statement }, ...test }: Instruction, receiver: Variable): boolean {
  if (statement?.kind !== 'if' || statement.otherwise || test.op !== 'arithmetic' || statement.test !== test.node)
    return false;
  const [tested, other] = test.operands;
  return (
    variableRead(withoutCasts(tested)) === receiver &&
    (test.operator === '!' || (test.operator === '==' && isNull(other)))
  );
}

/** The stores that directly follow the allocation, where taking them into its constructor is plainly the same program. */
function storesAfter(whole: Value, receiver: Variable, node: Node): readonly Folded[] {
  const { body, statement } = whole.position;
  const siblings = siblingsOf(whole.position) ?? [];
  const following = siblings.slice(siblings.indexOf(statement!) + 1).slice(0, MAX_FOLDED);
  const roots = new Map<Statement | undefined, Instruction>();
  for (let at = body.instructions.indexOf(whole); at < body.instructions.length && roots.size < 4 * MAX_FOLDED; at++) {
    roots.set(body.instructions[at].position.statement, body.instructions[at]);
  }
  const test = roots.get(following[0]);
  const skipped = test && isFailureTest(test, receiver) ? following.shift() : undefined;
  const stores: Folded[] = [];
  for (const root of following.map((each) => roots.get(each))) {
    const store = root && foldable(root, receiver);
    if (!store || stores.some(({ fields }) => fields.some((field) => store.fields.includes(field)))) break;
    stores.push(store);
  }
  return storesThatFit(node, skipped, stores);
}

/** The name that `new Name{...}` can use. */
function constructorName(type: Type, { node }: Measure): string | undefined {
  if (type.kind !== 'record' || type.record.keyword !== 'struct' || type.record.existentials.length > 0)
    return undefined;
  return (node.typeName?.type.alias ?? type.alias)?.typedef.name ?? type.record.tag;
}

function construction(c: Constraints, call: Call, element: Type): Change | undefined {
  const size = withoutCasts(call.args[0]);
  if (
    size.op !== 'measure' ||
    size.node.kind !== 'sizeof' ||
    !sameShape(size.of, element, c.program.canonical) ||
    !isZeroable(element)
  )
    return undefined;
  const cast = call.user && 'op' in call.user && call.user.op === 'cast' ? call.user : undefined;
  if (cast && (call.node.last !== call.node.close || consumerOf(call) !== cast.user)) return undefined;
  const node = { first: cast?.node.cast!.open ?? call.node.callee.first, last: call.node.close };
  const receiver = siblingsOf(call.position) && receiverOf(cast ?? call);
  const sameKind = receiver?.type.kind === 'pointer' && receiver.type.to.kind === element.kind;
  const span = constructionSpan(node);
  if (!span || c.context.isQuoted(span) || (cast && receiver && !sameKind)) return undefined;
  const name = constructorName(element, size);
  if (name !== undefined)
    return {
      kind: 'construct',
      node,
      element,
      name,
      stores: receiver ? storesAfter(cast ?? call, receiver, node) : [],
    };
  // `new 0` takes its type from where it goes, which only a plain store shows.
  const isNumber = element.kind === 'integer' || (element.kind === 'float' && !element.complex);
  return receiver && isNumber ? { kind: 'construct', node, element, name, stores: [] } : undefined;
}

/** The checker lets `malloc` make memory that holds pointers only where each is then seen to be set. */
export function needsZeroing(c: Constraints, { library, position }: Call, element: Type): boolean {
  if (library?.intrinsic !== 'malloc' || !position.body.fn?.dialect) return false;
  return element.kind === 'variable'
    ? element.variable.kind === 'N'
    : !c.shapes.isPlain(element) && isZeroable(element);
}

export function canZero({ context }: Constraints, { node }: Call): boolean {
  const span = mallocSpan(node);
  return span !== undefined && !context.isQuoted(span);
}

/** Returns the pointers that now come from `new`, and so are never null. */
export function rewriteAllocations(c: Constraints, { raw, thin }: Solution): Set<Pointer> {
  const { table, keptKeywords } = c.context;
  const constructed = new Set<Pointer>();
  const invisible: Reach = c.allocations.size > 0 ? invisiblePointers(c, raw, thin) : new Map();
  for (const [call, pointer] of c.allocations) {
    const { body } = call.position;
    if (call.library?.intrinsic !== 'malloc' || !body.fn?.dialect || raw.has(pointer)) continue;
    const element = pointer.pointee;
    if (pointer.outgoing.every(({ to }) => raw.has(to))) {
      // The checker gives the block its type even so, and safe code may not leave an array of pointers unset.
      if (needsZeroing(c, call, element) && !isSizeOf(call.node.args.at(-1), element))
        for (const { to } of pointer.outgoing) c.graph.accesses.push({ pointer: to, position: call.position });
      continue;
    }
    const change = keptKeywords.has('new') || invisible.has(pointer) ? undefined : construction(c, call, element);
    if (change) {
      table.changes.push(change);
      constructed.add(pointer);
    } else if (needsZeroing(c, call, element)) table.changes.push({ kind: 'zero-allocation', node: call.node });
  }
  return constructed;
}

export function declareSizes({ table }: Context, { declarations, sizes, role }: Allocator): void {
  for (const declaration of declarations) {
    const isWritten =
      !('implicit' in declaration) ||
      !(declaration.implicit || (isAdded(declaration.specifiers) && declaration.storage !== 'parameter'));
    if (isWritten && !declaration.attributes.some(({ name }) => name === 'alloc_size')) {
      table.changes.push({ kind: 'allocation-size', declaration, sizes, isFresh: role === 'allocate' });
    }
  }
}
