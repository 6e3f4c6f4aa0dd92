// Constraints for the instructions that have a value. Each gives the shape of that value.
import type {
  Allocate,
  Arithmetic,
  Builtin,
  Cast,
  Load,
  Offset,
  Place,
  Position,
  Select,
  Store,
  Update,
  Value,
} from '../../ir/instructions.js';
import { constantOf, consumerOf, isNull, spanOf, variableRead, withoutCasts } from '../../ir/query.js';
import { withoutConversions } from '../../types/query.js';
import type { Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { heap } from '../regions/model.js';
import { allocatorResult } from './allocation.js';
import { call } from './calls.js';
import { access, connect, hazard, makeRaw, needBounds, shapeOf, temporary, type Constraints } from './constraints.js';
import { placeOfCast, transfer } from './convert.js';
import type { Drift, EdgeKind, Pointer } from './graph.js';
import { isFirstRow } from './idioms.js';
import { address, locate, pointeeOf, WALKS_ROWS } from './places.js';
import { checkRebase, noteResize } from './rebase.js';
import { makeAllRaw, outlive } from './relate.js';
import { bits, type Shape } from './shapes.js';
import { measure, noteAssignment, tieQuotient } from './sizes.js';

export function valueShape(c: Constraints, value: Value): Shape {
  switch (value.op) {
    case 'constant':
      return bits;
    case 'load':
      return load(c, value);
    case 'store':
      return store(c, value);
    case 'update':
      return update(c, value);
    case 'address':
      return address(c, value);
    case 'offset':
      return offset(c, value);
    case 'cast': {
      const target = c.shapes.local(value.type, Infinity, value.node.first);
      flowInto(c, value.operand, target, value.type, 'step', { cast: value });
      return target;
    }
    case 'arithmetic':
      return arithmetic(c, value);
    case 'select':
      return select(c, value);
    case 'call':
      return call(c, value);
    case 'allocate':
      return construct(c, value);
    case 'measure':
      return measure(c, value);
    case 'builtin':
      return builtin(c, value);
  }
}

/** Lets the value flow into `target`, whose type is `type`. */
export function flowInto(
  c: Constraints,
  source: Value,
  target: Shape,
  type: Type,
  kind: EdgeKind,
  { cast, single }: { cast?: Cast; single?: boolean } = {},
): void {
  const value = shapeOf(c, source);
  if (source.type.kind === 'variable' && type.kind !== 'variable' && type.kind !== 'void')
    c.genericsHide ||= !isOnlyFreed(source);
  if ((value.kind === 'bits' && target.kind === 'bits') || allocatorResult(c, source, value, target, type)) return;
  transfer(c, {
    kind,
    source,
    value,
    target,
    type,
    at: cast ? placeOfCast(cast) : spanOf(source.node),
    cast: cast !== undefined,
    single,
  });
}

function isOnlyFreed(value: Value): boolean {
  const user = consumerOf(value);
  return user !== undefined && 'op' in user && user.op === 'call' && user.library?.intrinsic === 'free';
}

export function test(c: Constraints, value: Value): void {
  const shape = shapeOf(c, value);
  if (shape.kind === 'pointer') shape.pointer.tested = true;
}

/** A pointer read out of a punned union is no better than the union. */
function load(c: Constraints, source: Load): Shape {
  const { shape, through } = locate(c, source.place);
  if (shape.kind !== 'pointer' || through?.origin !== 'member') return shape;
  const at = source.node.last;
  const copy = temporary(c, 'derived', at, pointeeOf(source.type), shape.to, shape.region);
  connect(c, { kind: 'step', from: shape.pointer, to: copy.pointer, at, source });
  connect(c, { kind: 'part', from: through, to: copy.pointer, at });
  return copy;
}

function written(c: Constraints, place: Place, value: Value | undefined): Shape {
  const { shape, through } = locate(c, place);
  if (through) through.written = true;
  if (value && place.kind === 'variable') noteAssignment(c, place.variable, value);
  return shape;
}

function store(c: Constraints, { place, value }: Store): Shape {
  const target = written(c, place, value);
  noteResize(c, place, value);
  flowInto(c, value, target, place.type, 'store');
  return target;
}

function move(c: Constraints, pointer: Pointer, { node, type }: Offset | Update, by: Value | undefined): void {
  const at = spanOf(node);
  access(c, pointer);
  needBounds(c, pointer, at);
  if (by) checkRebase(c, pointer, by);
  pointer.leaps ||= node.kind !== 'increment' || node.operator === '--';
  if (pointeeOf(type).kind === 'void')
    makeRaw(c, pointer, { code: 'cast/type-punning', at, message: 'a `void *` is moved by a number of bytes' });
}

function update(c: Constraints, instruction: Update): Shape {
  const shape = written(c, instruction.place, instruction.operand);
  if (shape.kind !== 'pointer') return shape;
  move(c, shape.pointer, instruction, instruction.operand);
  shape.pointer.drift = 'anywhere';
  return shape;
}

/** Whether the variable counts an enclosing loop, and stays below its limit. */
function isCounter(variable: Variable | undefined, { parent }: Position): boolean {
  if (!parent || !variable) return false;
  const test = parent.statement?.kind === 'for' ? parent.statement.test : undefined;
  const counter = test?.kind === 'binary' && test.operator === '<' ? withoutConversions(test.left) : undefined;
  return (counter?.kind === 'name' && counter.variable === variable) || isCounter(variable, parent);
}

function driftOf({ pointer, index, node, position }: Offset): Drift | undefined {
  const [inner, constant] = [withoutCasts(index), constantOf(index)];
  if (constant === 0n || isCounter(variableRead(inner), position)) return undefined;
  const array = pointer.op === 'address' && pointer.decays ? pointer.place.type : undefined;
  if (constant !== undefined && array?.kind === 'array')
    return constant > 0n && constant < (array.length ?? 0) ? undefined : 'anywhere';
  const isSum = inner.op === 'arithmetic' && inner.operands.length === 2 && ['+', '-'].includes(inner.operator);
  return node.kind === 'address' && !isSum ? 'element' : 'anywhere';
}

function offset(c: Constraints, instruction: Offset): Shape {
  const { pointer: source, index, node, type } = instruction;
  const shape = shapeOf(c, source);
  if (shape.kind !== 'pointer') return shape;
  move(c, shape.pointer, instruction, index);
  const moved = temporary(c, 'derived', spanOf(node), pointeeOf(type), shape.to, shape.region);
  moved.pointer.drift = driftOf(instruction);
  if (node.kind === 'address' && source.op === 'address' && isFirstRow(source.place) && constantOf(index) === 0n)
    moved.pointer.overrun = WALKS_ROWS;
  if (constantOf(index) === 0n) moved.pointer.overrun ??= shape.pointer.overrun;
  connect(c, { kind: 'step', from: shape.pointer, to: moved.pointer, at: moved.pointer.at, source });
  return moved;
}

function arithmetic(c: Constraints, { operator, operands }: Arithmetic): Shape {
  const [left, right] = operands;
  if (operator === '!' || operator === '&&' || operator === '||') for (const each of operands) test(c, each);
  else if (operator === '/') tieQuotient(c, left, right);
  else if (right) {
    const equality = operator === '==' || operator === '!=';
    if (equality && left.type.kind === 'pointer' && isNull(withoutCasts(right))) test(c, left);
    if (equality && right.type.kind === 'pointer' && isNull(withoutCasts(left))) test(c, right);
    const [a, b] = [shapeOf(c, left), shapeOf(c, right)];
    if (a.kind === 'pointer' && b.kind === 'pointer')
      c.graph.comparisons.push({ a: a.pointer, b: b.pointer, ordered: !equality });
  }
  return bits;
}

function select(c: Constraints, { inputs, node, type }: Select): Shape {
  const at = spanOf(node);
  let joined = c.shapes.local(type, Infinity, node.first);
  if (joined.kind === 'pointer') joined = temporary(c, 'derived', at, pointeeOf(type), joined.to);
  if (joined.kind === 'pointer' && inputs.every((input) => isNull(withoutCasts(input)))) {
    // A choice between two nulls is no null constant, so it keeps its thin type.
    joined.pointer.pin = { code: 'cast/from-void', at, message: 'this choice between nulls has no bounds' };
  }
  for (const input of inputs) flowInto(c, input, joined, type, 'step');
  return joined;
}

function construct(c: Constraints, { place, handle, node, type }: Allocate): Shape {
  const at = spanOf(node);
  const { shape: content } = locate(c, place);
  const shape = temporary(
    c,
    'heap',
    at,
    pointeeOf(type),
    node.value.kind === 'list' && content.kind === 'array' ? content.of : content,
  );
  const region = handle && shapeOf(c, handle);
  if (region?.kind === 'handle') outlive(c, region.region, shape.region, at, []);
  shape.pointer.terminated = true;
  return shape;
}

function builtin(c: Constraints, { node, type, operands, position }: Builtin): Shape {
  if (node.kind === 'va-arg') {
    const cause = { code: 'unsafe/varargs', at: spanOf(node), message: 'nothing checks the type of this argument' };
    const shape = c.shapes.local(type, Infinity, cause.at);
    hazard(c, cause);
    makeAllRaw(c, shape, cause);
    if (shape.kind === 'pointer') c.variadic.push({ pointer: shape.pointer, cause });
    return shape;
  }
  if (node.kind === 'label-address') {
    const shape = temporary(c, 'derived', node.first, pointeeOf(type), bits);
    makeRaw(c, shape.pointer, {
      code: 'unsafe/computed-goto',
      at: spanOf(position.statement ?? node),
      message: "a label's address is taken",
    });
    return shape;
  }
  const counted = node.kind === 'numelts' ? shapeOf(c, operands[0]) : bits;
  if (counted.kind === 'pointer') access(c, counted.pointer);
  return node.kind === 'heap-region' ? { kind: 'handle', region: heap } : bits;
}
