// Constraints for `memcpy`, `memset` and `free`, which take memory of any type.
import type { Call, Value } from '../../ir/instructions.js';
import { constantOf, isNull, spanOf, variableRead, withoutCasts } from '../../ir/query.js';
import { dropCast } from '../../ir/splice.js';
import { castSpan } from '../../rewrite/casts.js';
import { sizeOf } from '../../types/layout.js';
import type { Type } from '../../types/type.js';
import { canEdit } from '../context.js';
import { alike, isUntyped } from './c-types.js';
import { access, connect, hazard, makeRaw, needBounds, shapeOf, temporary, type Constraints } from './constraints.js';
import type { Cause } from './graph.js';
import { isFirstRow, isOffset, quoted } from './idioms.js';
import { pointeeOf } from './places.js';
import { equate, forEachHeld, pinLayout } from './relate.js';
import { bits, type PointerShape, type Shape } from './shapes.js';
import { recentValues, tieSizes } from './sizes.js';
import { isGivenWideSize } from './spans.js';

interface Block {
  readonly value: Value;
  readonly shape: PointerShape;
  readonly type: Type;
  readonly plain: boolean;
}

/**
 * Old code puts casts to `void *` or `char *` around memory. They go where they would hide a type that holds pointers,
 * or that an old block needs to keep.
 */
export function dropByteCasts(c: Constraints, { library, args }: Call): void {
  const { intrinsic } = library ?? {};
  const blocks =
    intrinsic === 'copy' ? 2 : intrinsic && ['fill', 'zero', 'free', 'realloc'].includes(intrinsic) ? 1 : 0;
  for (let index = 0; index < Math.min(blocks, args.length);) {
    const cast = args[index];
    const from =
      cast.op === 'cast' && cast.operand.type.kind === 'pointer' && !isNull(cast) ? cast.operand.type.to : undefined;
    const to = pointeeOf(cast.type);
    const harmless =
      intrinsic === 'free'
        ? to.kind === 'void' && !from?.isConst
        : intrinsic !== 'realloc' && from && c.shapes.isPlain(from);
    const goes = cast.op === 'cast' && from && cast.type.kind === 'pointer' && isUntyped(to) && !harmless;
    if (goes && canEdit(c.context, cast.node.cast!.open) && castSpan(cast.node.cast!)) dropCast(c.context.table, cast);
    else index++;
  }
}

function block(c: Constraints, value: Value, size: Value, written: boolean): Block | undefined {
  const shape = shapeOf(c, value);
  if (shape.kind !== 'pointer' || value.type.kind !== 'pointer') return undefined;
  const type = value.type.to;
  const { pointer } = shape;
  access(c, pointer);
  pointer.written ||= written;
  pointer.content = 'bytes';
  const bytes = constantOf(size);
  const single = bytes !== undefined && !isUntyped(type) && bytes <= (sizeOf(type) ?? 0);
  if (!single) needBounds(c, pointer, spanOf(value.node));
  const plain = c.shapes.isPlain(type);
  if (spansFields(c, withoutCasts(value), size) || (written && !plain && !wholeElements(c, type, size))) {
    const message = 'this size may not end where an object does';
    const cause = { code: 'bounds/sub-object', at: spanOf(size.node), message };
    if (value.op === 'cast') makeRaw(c, pointer, cause);
    else c.rawArguments.push(value);
    hazard(c, cause);
    if (!isOffset(size) && withoutCasts(size).node.kind === 'integer') {
      pinLayout(c, shape.to, { code: 'bounds/pointer-size', at: spanOf(size.node), message }, false);
    }
  }
  return { value, shape, type, plain };
}

/** `memset(&s->first, 0, size)`, where the size runs on over the next fields or rows. */
function spansFields(c: Constraints, value: Value, size: Value): boolean {
  const bytes = constantOf(size);
  const start = value.op === 'offset' && value.node.kind === 'address' ? value.pointer : value;
  if (start.op === 'address' && isGivenWideSize(c, start)) return true;
  if (start.op !== 'address' || !(start.decays ? isFirstRow(start.place) : start.place.kind === 'member')) return false;
  return bytes === undefined
    ? withoutCasts(size).node.kind === 'binary'
    : bytes > (sizeOf(start.place.type) ?? Infinity);
}

/** A checked write aborts on part of an element. No correct program writes part of a pointer, but many do of a struct. */
function wholeElements(c: Constraints, type: Type, size: Value, throughLocals = true): boolean {
  const inner = withoutCasts(size);
  const isWhole = (part: Value): boolean => wholeElements(c, type, part, throughLocals);
  if (inner.op === 'measure' && inner.node.kind === 'sizeof')
    return (sizeOf(inner.of) ?? 0) % (sizeOf(type) ?? 1) === 0;
  if (inner.node.kind === 'integer' || isOffset(size)) return false;
  if (inner.op === 'arithmetic' && ['+', '-'].includes(inner.operator))
    return type.kind === 'record' && inner.operands.every(isWhole);
  if (type.kind !== 'record') return true;
  if (inner.op === 'select') return inner.inputs.every(isWhole);
  if (inner.op === 'arithmetic') return inner.operator === '*' && inner.operands.some(isWhole);
  const stored = throughLocals ? recentValues(c.frame, variableRead(inner)) : [];
  return stored.length > 0 && stored.every((each) => wholeElements(c, type, each, false));
}

/** What `memcpy` and `memset` return: their first argument, as bytes. */
function sameBlock(c: Constraints, e: Call, target: Block | undefined): Shape {
  if (!target || e.type.kind !== 'pointer') return bits;
  const at = spanOf(e.node);
  const result = temporary(c, 'derived', at, e.type.to, bits, target.shape.region);
  const unbounded = target.plain ? undefined : overwritten(target, e);
  connect(c, { kind: 'step', from: target.shape.pointer, to: result.pointer, at, unbounded });
  return result;
}

function overwritten({ type }: Block, e: Call): Cause {
  return {
    code: 'cast/type-punning',
    at: spanOf(e.node),
    message: `the pointers in ${quoted(type)} are written as bytes`,
  };
}

export function copy(c: Constraints, e: Call): Shape {
  const [to, from, size] = e.args;
  const at = spanOf(e.node);
  const [target, source] = [block(c, to, size, true), block(c, from, size, false)];
  for (const each of [target, source]) if (each) tieSizes(c, [size], each.shape.to, each.type, at);
  if (target && source && alike(c.program, target.type, source.type)) {
    equate(c, source.shape.to, target.shape.to, at, [source.shape.pointer, target.shape.pointer]);
  } else if (target && !target.plain) {
    const cause = overwritten(target, e);
    hazard(c, cause);
    pinLayout(c, target.shape.to, cause, false);
    forEachHeld(c, target.shape.to, at, ({ pointer }) => makeRaw(c, pointer, cause));
    if (source) pinLayout(c, source.shape.to, cause, false);
  } else if (source && !source.plain) {
    pinLayout(c, source.shape.to, { ...overwritten(source, e), message: 'pointers are copied out as bytes' }, false);
  }
  return sameBlock(c, e, target);
}

/** `memset`, or `bzero` when there is no `byte`. */
export function fill(c: Constraints, e: Call, byte: Value | undefined, size: Value): Shape {
  const target = block(c, e.args[0], size, true);
  if (target) tieSizes(c, [size], target.shape.to, target.type, spanOf(e.node));
  if (target && !target.plain && byte && constantOf(byte) !== 0n) {
    c.rawArguments.push(target.value);
    hazard(c, overwritten(target, e));
  }
  return sameBlock(c, e, target);
}
