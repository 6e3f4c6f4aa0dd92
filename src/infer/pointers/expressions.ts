// Constraints for expressions. Each function returns the shape of the expression's value.
import { constantValue } from '../../types/constant.js';
import { asWritten, isPlainChar, withoutConversions } from '../../types/query.js';
import type {
  AddressExpression,
  AssignExpression,
  BinaryExpression,
  CompoundLiteral,
  ConditionalExpression,
  Expression,
  Initialiser,
  NameExpression,
  NewExpression,
} from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { forEachChild, isExpression } from '../../types/walk.js';
import { heap, type Region } from '../regions/model.js';
import { allocatorResult } from './allocation.js';
import { call, holdConstraints } from './calls.js';
import { access, connect, hazard, makeRaw, needBounds, spanOf, temporary, type Collector } from './collector.js';
import { placeOfConversion, transfer } from './convert.js';
import { shapeOfName } from './declarations.js';
import type { Cause, Drift, EdgeKind, Pointer } from './graph.js';
import { isCastOfNull, isFirstRow } from './idioms.js';
import { checkRebase, noteResize } from './rebase.js';
import { makeAllRaw, outlive } from './relate.js';
import { bits, type Bindings, type PointerShape, type Shape } from './shapes.js';
import { noteAssignment, sizeofValue, tieQuotient } from './sizes.js';
import { statement } from './statements.js';
import { useUnionMember } from './unions.js';

/** An object, with the region that holds it and the pointer that leads to it. */
interface Location {
  readonly shape: Shape;
  readonly region: Region;
  readonly through?: Pointer;
  readonly temporary?: boolean;
}

const WALKS_ROWS = 'the rows of an array may be walked as one';

function pointeeOf(type: Type): Type {
  return type.kind === 'pointer' ? type.to : type;
}

export function value(c: Collector, e: Expression): Shape {
  switch (e.kind) {
    case 'name':
    case 'dereference':
    case 'index':
    case 'member':
    case 'compound':
    case 'string':
      return read(c, locate(c, e), e);
    case 'convert': {
      const target = c.shapes.local(e.cast?.typeName.type ?? e.type, Infinity, e.first);
      convertInto(c, e, e.operand, target, 'step');
      return target;
    }
    case 'decay':
      return decay(c, e.operand, e);
    case 'address':
      return address(c, e);
    case 'unary':
      if (e.operator === '!') test(c, e.operand);
      else value(c, e.operand);
      return bits;
    case 'increment':
      return move(c, store(c, e.operand), e);
    case 'binary':
      return binary(c, e);
    case 'assign':
      return assign(c, e);
    case 'conditional':
      return conditional(c, e);
    case 'call':
      return call(c, e);
    case 'sizeof':
    case 'alignof':
      return sizeofValue(c, e);
    case 'selection':
      return value(c, e.chosen);
    case 'statement-expression':
      return statement(c, e.body);
    case 'va-arg': {
      value(c, e.list);
      const cause = { code: 'unsafe/varargs', at: spanOf(e), message: 'nothing checks the type of this argument' };
      const shape = c.shapes.local(e.typeName.type, Infinity, cause.at);
      hazard(c, cause);
      makeAllRaw(c, shape, cause);
      return shape;
    }
    case 'label-address': {
      const shape = temporary(c, 'derived', e.first, pointeeOf(e.type), bits);
      makeRaw(c, shape.pointer, {
        code: 'unsafe/computed-goto',
        at: spanOf(c.place.statement ?? e),
        message: "a label's address is taken",
      });
      return shape;
    }
    case 'new':
      return construct(c, e);
    case 'heap-region':
      return { kind: 'handle', region: heap };
    case 'numelts': {
      const shape = value(c, e.operand);
      if (shape.kind === 'pointer') access(c, shape.pointer);
      return bits;
    }
    case 'spawn':
      forEachChild(e, (child) => isExpression(child) && value(c, child));
      return bits;
    case 'integer':
    case 'float':
    case 'enum-constant':
    case 'offsetof':
    case 'null':
    case 'nonlock':
    case 'newlock':
    case 'valueof':
    case 'tagcheck':
    case 'error':
      return bits;
  }
}

/** An expression used for its truth. */
export function test(c: Collector, e: Expression): void {
  const shape = value(c, e);
  if (shape.kind === 'pointer') shape.pointer.tested = true;
}

/** Evaluates `e`, which may be an implicit conversion, and lets its value flow into `target`. */
export function flowInto(c: Collector, e: Expression, target: Shape, kind: EdgeKind, single?: boolean): Shape {
  return convertInto(c, e, e.kind === 'convert' && !e.cast ? e.operand : e, target, kind, single);
}

function convertInto(
  c: Collector,
  e: Expression,
  source: Expression,
  target: Shape,
  kind: EdgeKind,
  single?: boolean,
): Shape {
  const shape = value(c, source);
  if (shape.kind === 'bits' && target.kind === 'bits') return shape;
  if (allocatorResult(c, source, shape, target, e.type)) return shape;
  const converts = e !== source && e.kind === 'convert';
  const [substitution, cast] = converts ? [e.substitution, e.cast !== undefined] : [];
  transfer(c, {
    kind,
    source,
    value: shape,
    target,
    type: e.type,
    at: placeOfConversion(e),
    substitution,
    cast,
    single,
  });
  return shape;
}

function locate(c: Collector, e: Expression): Location {
  switch (e.kind) {
    case 'name':
      return { shape: named(c, e), region: c.homes.get(e.variable) ?? heap };
    case 'dereference':
      return follow(c, value(c, e.operand), e.operand);
    case 'index': {
      value(c, e.index);
      if (e.base.kind === 'decay' && !flexibleArray(e.base.operand)) {
        const array = locate(c, e.base.operand);
        return { ...array, shape: array.shape.kind === 'array' ? array.shape.of : bits };
      }
      const base = value(c, e.base);
      if (base.kind === 'pointer' && constantValue(e.index) !== 0n) needBounds(c, base.pointer, spanOf(e));
      return follow(c, base, e.base);
    }
    case 'member': {
      const object = locate(c, e.object);
      const shape = c.shapes.field(object.shape.kind === 'record' ? object.shape : undefined, e.field, e.last);
      if (e.field.owner.keyword !== 'union' || shape.kind === 'bits') return { ...object, shape };
      return { ...object, shape, through: useUnionMember(c, e, object.through) ?? object.through };
    }
    case 'compound':
      return {
        shape: compound(c, e),
        region: e.region && e.typeName ? localRegion(c, 'this compound literal', e) : heap,
      };
    case 'selection':
      return locate(c, e.chosen);
    case 'string':
      return { shape: bits, region: heap };
    default:
      return { shape: value(c, e), region: heap, temporary: true };
  }
}

function localRegion(c: Collector, name: string, e: Expression): Region {
  return { kind: 'local', depth: c.depth, name, at: spanOf(e) };
}

function named(c: Collector, e: NameExpression): Shape {
  if (e.type.kind === 'function') c.addressTaken.add(e.variable);
  const { library, variable } = e;
  // What no signature can describe is a plain C function once its address is taken.
  const opaque = library && library.intrinsic !== 'free' && (library.intrinsic ?? library.pointsInto) !== undefined;
  const plain = opaque && variable.redeclarations.find(({ token }) => token.file.system);
  return plain ? c.shapes.global(plain.type, e.first) : shapeOfName(c, e);
}

function follow(c: Collector, shape: Shape, operand: Expression): Location {
  if (shape.kind !== 'pointer') return { shape: bits, region: heap };
  if (shape.to.kind !== 'function') access(c, shape.pointer);
  if (isCastOfNull(operand) && !c.unevaluated) {
    const message = "a field's offset is computed from a null pointer";
    makeRaw(c, shape.pointer, { code: 'cast/container-of', at: spanOf(operand), message });
  }
  return { shape: shape.to, region: shape.region, through: shape.pointer };
}

/** A pointer read out of a punned union is no better than the union. */
function read(c: Collector, { shape, through }: Location, e: Expression): Shape {
  if (shape.kind !== 'pointer' || through?.origin !== 'member') return shape;
  const copy = temporary(c, 'derived', e.last, pointeeOf(e.type), shape.to, shape.region);
  connect(c, { kind: 'step', from: shape.pointer, to: copy.pointer, at: e.last, source: e });
  connect(c, { kind: 'part', from: through, to: copy.pointer, at: e.last });
  return copy;
}

function store(c: Collector, e: Expression): Shape {
  const { shape, through } = locate(c, e);
  if (through) through.written = true;
  return shape;
}

/** Why an array has no trustworthy length, if it has none. */
function flexibleArray(e: Expression): Cause | undefined {
  if (e.type.kind !== 'array' || e.type.variableLength) return undefined;
  const { length } = e.type;
  if (e.kind === 'member' && (length ?? 0) <= 1 && e.field.owner.fields?.at(-1) === e.field) {
    const message = `\`${e.field.name}\` stands for memory past the end of its struct, whose size is not recorded`;
    return { code: 'bounds/flexible-array', at: e.field.token, message };
  }
  if (length !== undefined) return undefined;
  const at = e.kind === 'name' ? e.variable.token : spanOf(e);
  return { code: 'bounds/flexible-array', at, message: 'this array is declared without its length' };
}

function pointTo(c: Collector, origin: 'array' | 'object', location: Location, to: Shape, e: Expression): PointerShape {
  const shape = temporary(c, origin, spanOf(e), pointeeOf(e.type), to, location.region);
  if (location.temporary) {
    hazard(c, {
      code: 'region/escape',
      at: shape.pointer.at,
      message: 'this points into a value that ends with the statement',
    });
  }
  if (location.through) connect(c, { kind: 'part', from: location.through, to: shape.pointer, at: shape.pointer.at });
  return shape;
}

function decay(c: Collector, operand: Expression, e: Expression): Shape {
  if (operand.kind === 'string') {
    const literal = temporary(c, 'literal', spanOf(e), pointeeOf(e.type), bits, heap);
    literal.pointer.terminated = true;
    literal.pointer.content = operand.value.includes('\0') ? 'bytes' : 'string';
    return literal;
  }
  if (operand.kind === 'dereference' && operand.type.kind === 'function') return value(c, operand.operand);
  const location = locate(c, operand);
  if (operand.type.kind !== 'array') return pointTo(c, 'object', location, location.shape, e);
  const shape = pointTo(c, 'array', location, location.shape.kind === 'array' ? location.shape.of : bits, e);
  const cause = flexibleArray(operand);
  if (cause) makeRaw(c, shape.pointer, cause);
  if (isFirstRow(operand) && !isPlainChar(operand.type.of)) shape.pointer.overrun = WALKS_ROWS;
  shape.pointer.terminated = operand.type.zeroterm;
  if (operand.kind === 'name' && isPlainChar(operand.type.of)) shape.pointer.array = operand.variable;
  return shape;
}

function address(c: Collector, e: AddressExpression): Shape {
  const { operand } = e;
  if (operand.kind === 'dereference') return value(c, operand.operand);
  if (operand.kind === 'index') {
    const shape = offset(c, value(c, operand.base), operand.base, operand.index, e, 'element');
    const origin =
      operand.base.kind === 'decay' && isFirstRow(operand.base.operand) && constantValue(operand.index) === 0n;
    if (shape.kind === 'pointer' && origin) shape.pointer.overrun = WALKS_ROWS;
    return shape;
  }
  const location = locate(c, operand);
  const shape = pointTo(c, 'object', location, location.shape, e);
  if (operand.kind === 'member' && operand.type.kind === 'float') {
    const fields = operand.field.owner.fields ?? [];
    const next = fields[fields.indexOf(operand.field) + 1];
    if (next?.type.kind === 'float') shape.pointer.overrun = 'neighbouring fields are walked as an array';
  }
  return shape;
}

function driftOf(c: Collector, base: Expression, index: Expression, drift: Drift): Drift | undefined {
  const inner = withoutConversions(index);
  if (inner.kind === 'name' && c.counters.includes(inner.variable)) return undefined;
  const constant = constantValue(index);
  const array = base.kind === 'decay' ? base.operand.type : undefined;
  if (constant === 0n) return undefined;
  if (constant !== undefined && array?.kind === 'array') {
    return constant > 0n && constant < (array.length ?? 0) ? undefined : 'anywhere';
  }
  return inner.kind === 'binary' && ['+', '-'].includes(inner.operator) ? 'anywhere' : drift;
}

/** `base + index`, or `&base[index]`. */
function offset(c: Collector, shape: Shape, base: Expression, index: Expression, e: Expression, drift: Drift): Shape {
  value(c, index);
  if (shape.kind !== 'pointer') return shape;
  const at = spanOf(e);
  access(c, shape.pointer);
  needBounds(c, shape.pointer, at);
  shape.pointer.leaps = true;
  if (pointeeOf(e.type).kind === 'void') moveVoid(c, shape.pointer, e);
  const moved = temporary(c, 'derived', at, pointeeOf(e.type), shape.to, shape.region);
  checkRebase(c, shape.pointer, index);
  moved.pointer.drift = driftOf(c, base, index, drift);
  connect(c, { kind: 'step', from: shape.pointer, to: moved.pointer, at, source: base });
  return moved;
}

function moveVoid(c: Collector, pointer: Pointer, e: Expression): void {
  makeRaw(c, pointer, {
    code: 'cast/type-punning',
    at: spanOf(e),
    message: 'a `void *` is moved by a number of bytes',
  });
}

/** `p++` or `p += n`. */
function move(c: Collector, shape: Shape, e: Expression): Shape {
  if (shape.kind === 'pointer') {
    access(c, shape.pointer);
    needBounds(c, shape.pointer, spanOf(e));
    shape.pointer.drift = 'anywhere';
    shape.pointer.leaps ||= e.kind !== 'increment' || e.operator === '--';
    if (pointeeOf(e.type).kind === 'void') moveVoid(c, shape.pointer, e);
  }
  return shape;
}

function binary(c: Collector, e: BinaryExpression): Shape {
  const { operator, left, right } = e;
  if (operator === '&&' || operator === '||') {
    test(c, left);
    test(c, right);
    return bits;
  }
  if (operator !== ',' && e.type.kind === 'pointer') {
    const [base, index] = left.type.kind === 'pointer' ? [left, right] : [right, left];
    return offset(c, value(c, base), base, index, e, 'anywhere');
  }
  const [a, b] = [value(c, left), value(c, right)];
  if (operator === ',') return b;
  if (operator === '/') tieQuotient(c, left, right);
  const equality = operator === '==' || operator === '!=';
  for (const [shape, other] of [
    [a, right],
    [b, left],
  ] as const) {
    if (shape.kind === 'pointer' && equality && isNull(other)) shape.pointer.tested = true;
  }
  if (a.kind === 'pointer' && b.kind === 'pointer') {
    c.graph.comparisons.push({ a: a.pointer, b: b.pointer, ordered: !equality });
  }
  return bits;
}

function isNull(e: Expression): boolean {
  const inner = withoutConversions(e);
  return inner.kind === 'null' || (inner.type.kind === 'integer' && constantValue(inner) === 0n);
}

function assign(c: Collector, e: AssignExpression): Shape {
  const target = store(c, e.target);
  if (e.target.kind === 'name') noteAssignment(c, e.target.variable, e.value);
  if (e.operator) {
    value(c, e.value);
    if (target.kind === 'pointer') checkRebase(c, target.pointer, e.value);
    return move(c, target, e);
  }
  noteResize(c, e.target, e.value);
  flowInto(c, e.value, target, 'store');
  return target;
}

function conditional(c: Collector, e: ConditionalExpression): Shape {
  if (e.then) test(c, e.test);
  let joined = c.shapes.local(e.type, Infinity, e.first);
  if (joined.kind === 'pointer') joined = temporary(c, 'derived', spanOf(e), pointeeOf(e.type), joined.to);
  if (joined.kind === 'pointer' && [e.then ?? e.test, e.otherwise].every(isNull)) {
    // A choice between two nulls is no null constant, so it keeps its thin type.
    joined.pointer.pin = { code: 'cast/from-void', at: spanOf(e), message: 'this choice between nulls has no bounds' };
  }
  const first = flowInto(c, e.then ?? e.test, joined, 'step');
  if (!e.then && first.kind === 'pointer') first.pointer.tested = true;
  flowInto(c, e.otherwise, joined, 'step');
  return joined;
}

function compound(c: Collector, e: CompoundLiteral): Shape {
  const at = spanOf(e);
  const shape = c.shapes.local(e.type, Infinity, at);
  const hidden = c.shapes.instantiate(e.witnesses, new Map(), at);
  if (shape.kind === 'record') holdConstraints(c, shape.record.constraints, hidden, at);
  initialise(c, e.initialiser, shape, hidden);
  return shape;
}

export function initialise(c: Collector, initialiser: Initialiser, target: Shape, hidden?: Bindings): void {
  if (initialiser.kind !== 'list') {
    if (asWritten(initialiser).kind !== 'string') flowInto(c, initialiser, target, 'store');
    return;
  }
  for (const { path, value: item } of initialiser.items) {
    let part = target;
    for (const step of path) {
      if ('index' in step) part = part.kind === 'array' ? part.of : bits;
      else part = c.shapes.field(part.kind === 'record' ? part : undefined, step, item.first, hidden);
    }
    initialise(c, item, part);
  }
}

function construct(c: Collector, e: NewExpression): Shape {
  const at = spanOf(e);
  const pointee = pointeeOf(e.type);
  const content = c.shapes.local(pointee, Infinity, at);
  const shape = temporary(c, 'heap', at, pointee, content);
  const handle = e.handle && value(c, asWritten(e.handle));
  if (handle?.kind === 'handle') outlive(c, handle.region, shape.region, at, []);
  shape.pointer.terminated = true;
  if (e.value.kind === 'comprehension') {
    value(c, e.value.count);
    flowInto(c, e.value.element, content, 'store');
  } else if (e.value.kind === 'list' && e.value.type.kind === 'array') {
    initialise(c, e.value, { kind: 'array', of: content });
  } else initialise(c, e.value, content);
  return shape;
}
