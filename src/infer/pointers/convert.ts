// Constraints for a value that is cast, assigned, passed or returned.
import type { Cast, Value } from '../../ir/instructions.js';
import { isNull, spanOf, withoutCasts } from '../../ir/query.js';
import type { Span } from '../../source/token.js';
import { classifyPointees, isUpcast, type PointeeRelation } from '../../types/conversion.js';
import { sizeOf } from '../../types/layout.js';
import { isStream } from '../../types/library/index.js';
import { isCharacter, sameShape } from '../../types/query.js';
import { instantiate } from '../../types/substitute.js';
import type { Type } from '../../types/type.js';
import { alike, isNumbers, isUntyped } from './c-types.js';
import { connect, hazard, makeRaw, needBounds, type Constraints } from './constraints.js';
import type { Cause, Edge, EdgeKind } from './graph.js';
import { integerCause, isContainerOf, pointerCause, quoted } from './idioms.js';
import { pointeeOf } from './places.js';
import { assignFunction, equate, forEachHeld, makeAllRaw, outlive, pinLayout } from './relate.js';
import type { PointerShape, RecordShape, Shape } from './shapes.js';

export interface Transfer {
  readonly kind: EdgeKind;
  /** The value before the conversion, and its shape. An adapter's parameters have only the shape. */
  readonly source: Value | undefined;
  readonly value: Shape;
  readonly target: Shape;
  readonly type: Type;
  readonly at: Span;
  readonly cast?: boolean;
  /** The target will reach one element at most. */
  readonly single?: boolean;
}

export function transfer(c: Constraints, step: Transfer): void {
  const { source, value, target, type, at } = step;
  if (target.kind !== 'pointer' || type.kind !== 'pointer') {
    if (value.kind === 'pointer' && type.kind === 'integer')
      value.pointer[type.name === 'bool' ? 'tested' : 'hidden'] = true;
    if (value.kind === 'pointer' && type.kind === 'integer' && type.name !== 'bool') crossInteger(c, 'in', value, at);
    return equate(c, value, target, at, []);
  }
  if (source && isNull(source)) {
    target.pointer.nulled = true;
  } else if (!source || (value.kind === 'pointer' && source.type.kind === 'pointer')) {
    if (value.kind === 'pointer')
      convertPointer(c, step, value, source ? pointeeOf(source.type) : value.pointer.pointee, target, type.to);
  } else if (source.type.kind === 'variable') {
    // A boxed value is a word that may be null, and that only `void *` can hold safely.
    target.pointer.nulled = true;
    if (type.to.kind !== 'void') makeRaw(c, target.pointer, pointerCause(source, source.type, type.to, at));
  } else {
    const cause = integerCause(source, type.to, at);
    makeRaw(c, target.pointer, cause);
    overlay(c, target.to, at);
    crossInteger(c, 'out', target, at);
    if (target.to.kind === 'function') makeAllRaw(c, target.to, cause);
    // Address arithmetic and device addresses both rely on the size that C gives the pointee.
    else if (cause.code === 'cast/pointer-tagging' || source.node.kind === 'integer') {
      pinLayout(c, target.to, cause, false);
    }
  }
}

/** An integer carries a pointer as `void *` does. A struct needs no help, since its fields have one form everywhere. */
function crossInteger(c: Constraints, direction: 'in' | 'out', { pointer, to }: PointerShape, at: Span): void {
  const holdsPointers = to.kind === 'pointer' || to.kind === 'array';
  if (holdsPointers) c.crossings.push({ direction, carrier: pointer, type: pointer.pointee, shape: to, at });
  if (holdsPointers || isUntyped(pointer.pointee)) c.integral.add(pointer);
}

/** The struct may lie in memory that the collector does not scan, such as a mapped file. */
function overlay(c: Constraints, shape: Shape, at: Span): void {
  if (shape.kind === 'function' || (shape.kind === 'record' && c.overlaid.has(shape.record))) return;
  if (shape.kind === 'record') c.overlaid.add(shape.record);
  forEachHeld(c, shape, at, ({ pointer }) => (pointer.hidden = true));
}

function isBits(c: Constraints, type: Type): boolean {
  return c.shapes.isPlain(type) && !(type.kind === 'record' && (isStream(type.record) || !type.record.fields));
}

function convertPointer(
  c: Constraints,
  step: Transfer,
  value: PointerShape,
  from: Type,
  target: PointerShape,
  to: Type,
): void {
  const { kind, source, at, single } = step;
  const ends = [value.pointer, target.pointer];
  const flow = (traits: Partial<Edge> = {}): void => {
    const copiesLiteral = step.cast && value.pointer.origin === 'literal';
    connect(c, { kind, from: value.pointer, to: target.pointer, at, source, single, copiesLiteral, ...traits });
    outlive(c, value.region, target.region, at, ends, target.pointer);
  };
  const cross = (direction: 'in' | 'out'): void => {
    const [carrier, typed, type] = direction === 'in' ? [target, value, from] : [value, target, to];
    if (!isUntyped(type)) c.crossings.push({ direction, carrier: carrier.pointer, type, shape: typed.to, at });
  };
  const cause = (): Cause => pointerCause(source, from, to, at);

  const substitution = source?.op === 'address' ? source.substitution : undefined;
  const instance = from.kind === 'function' && substitution ? instantiate(from, substitution) : from;
  switch (relationOf(c, instance, to, source)) {
    case 'same':
      flow();
      if (value.to.kind === 'function' && target.to.kind === 'function') {
        assignFunction(c, value.to, target.to, substitution, at, []);
      } else equate(c, value.to, target.to, at, ends);
      return;
    case 'drops-const': {
      flow();
      equate(c, value.to, target.to, at, ends);
      const message = `${quoted(from)} and ${quoted(to)} differ in what is \`const\``;
      return hazard(c, { code: 'cast/drops-const', at, message });
    }
    case 'to-void': {
      const readable = isBits(c, from) || (to.isConst && from.kind !== 'function');
      flow(readable ? {} : { unbounded: { ...cause(), message: `the bytes of ${quoted(from)} are written directly` } });
      return cross('in');
    }
    case 'view':
      flow();
      if ((sizeOf(to) ?? Infinity) > (from.kind === 'void' ? 0 : (sizeOf(from) ?? 0))) {
        needBounds(c, value.pointer, at);
        // A header is laid over a packet before anything knows how much of it is there.
        target.pointer.short ||= to.kind === 'record' && !(source && holdsWhole(source, to));
      }
      return;
    case 'upcast': {
      const message = `a pointer to the first part of ${quoted(from)} is used as an array`;
      flow({ unbounded: { code: 'cast/type-punning', at, message } });
      equateLeading(c, value.to, from, target.to, to, at, ends);
      return;
    }
    case 'from-void':
    case 'downcast':
    case 'unrelated': {
      const why = cause();
      flow({ kind: 'part' });
      makeRaw(c, target.pointer, why);
      overlay(c, target.to, at);
      if (target.pointer.fixed) hazard(c, why);
      if (from.kind === 'void') c.graph.downcasts.push({ pointer: value.pointer, cause: why });
      if (isUntyped(from)) cross('out');
      else if (isUntyped(to)) cross('in');
      else pun(c, value.to, from, target.to, to, why);
    }
  }
}

/**
 * The checker's classification, for pointees whose own pointers have no form yet. Where the checker would accept a
 * conversion whose run-time check may fail in a correct program, this gives the next weaker relation.
 */
function relationOf(c: Constraints, from: Type, to: Type, source: Value | undefined): PointeeRelation | 'drops-const' {
  if (alike(c.program, from, to)) return 'same';
  const isNested = from.kind === 'pointer' && from.to.kind !== 'function' && c.position?.body.fn;
  if (isNested && sameShape(from, to, c.program.canonical)) return 'drops-const';
  const relation = classifyPointees(from, to);
  switch (relation) {
    case 'same':
      return 'unrelated';
    case 'from-void':
    case 'view':
      if (isView(c, from, to) && !(source && isContainerOf(source))) return 'view';
      return isUpcast(from, to) && !isCharacter(to) ? 'upcast' : 'unrelated';
    case 'upcast':
      return isCharacter(to) ? 'unrelated' : relation;
    case 'to-void':
    case 'downcast':
    case 'unrelated':
      return relation;
  }
}

/** Whether the value is the address of an object that is as large as the type. */
function holdsWhole(value: Value, type: Type): boolean {
  const inner = withoutCasts(value);
  return inner.op === 'address' && (sizeOf(inner.place.type) ?? 0) >= (sizeOf(type) ?? Infinity);
}

/**
 * Between two structs it is no view: the source's bounds may cover only the base of a larger object. The system's own
 * may be seen as a smaller one, as socket addresses are.
 */
function isView(c: Constraints, from: Type, to: Type): boolean {
  if (from.kind === 'void') return isNumbers(to);
  const narrows =
    [from, to].every((type) => type.kind === 'record' && type.record.token.file.system) &&
    (sizeOf(to) ?? Infinity) <= (sizeOf(from) ?? 0);
  return isBits(c, from) && isBits(c, to) && (isNumbers(from) || isNumbers(to) || narrows);
}

/** Equates the target with the first part of the source that it lies over. */
function equateLeading(
  c: Constraints,
  source: Shape,
  from: Type,
  target: Shape,
  to: Type,
  at: Span,
  unless: PointerShape['pointer'][],
): boolean {
  if (alike(c.program, from, to)) {
    equate(c, source, target, at, unless);
    return true;
  }
  if (source.kind === 'array' && from.kind === 'array')
    return equateLeading(c, source.of, from.of, target, to, at, unless);
  if (source.kind !== 'record') return source.kind === 'bits' && target.kind === 'bits';
  const [first] = source.record.fields ?? [];
  if (!first || source.record.keyword === 'union') return false;
  const leads = target.kind === 'record' && target.record.fields?.[0];
  if (leads && alike(c.program, first.type, leads.type)) {
    return equateCommonFields(c, source, target, at, unless) === target.record.fields?.length;
  }
  return (
    target.kind === 'bits' || equateLeading(c, c.shapes.field(source, first, at), first.type, target, to, at, unless)
  );
}

/** Equates the fields with which both structs begin, and counts them. */
export function equateCommonFields(
  c: Constraints,
  a: RecordShape,
  b: RecordShape,
  at: Span,
  unless: readonly PointerShape['pointer'][],
): number {
  const [left, right] = [a.record.fields ?? [], b.record.fields ?? []];
  let count = 0;
  for (; count < Math.min(left.length, right.length); count++) {
    if (!alike(c.program, left[count].type, right[count].type)) break;
    equate(c, c.shapes.field(a, left[count], at), c.shapes.field(b, right[count], at), at, unless);
  }
  return count;
}

/** One piece of memory is used at two types, so their layouts must keep agreeing as they do in C. */
function pun(c: Constraints, a: Shape, from: Type, b: Shape, to: Type, cause: Cause): void {
  if (from.kind === 'record' && to.kind === 'record') {
    const { at } = cause;
    if (!from.record.fields || !to.record.fields) return;
    if (isUpcast(to, from) && equateLeading(c, b, to, a, from, at, [])) return;
    if (from.record.keyword === 'union' || to.record.keyword === 'union') {
      for (const { record } of [from, to]) c.pinnedRecords.add(c.program.canonical(record));
      return;
    }
  }
  for (const shape of [a, b]) {
    makeAllRaw(c, shape, cause);
    pinLayout(c, shape, cause, false);
  }
}

/** For `cast(T, x)` it is where `T` is written. */
export function placeOfCast({ node }: Cast): Span {
  const { open, close, typeName } = node.cast!;
  return spanOf(open.expansion ? typeName : { first: open, last: close });
}
