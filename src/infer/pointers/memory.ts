// Constraints for `memcpy`, `memset` and `free`, which take memory of any type.
import { spelledSpan } from '../../source/spelling.js';
import { constantValue } from '../../types/constant.js';
import { sizeOf } from '../../types/layout.js';
import { asWritten, isNullConstant, withoutConversions } from '../../types/query.js';
import type { CallExpression, Expression } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { alike, isUntyped } from './c-types.js';
import { access, connect, hazard, makeRaw, needBounds, spanOf, temporary, type Collector } from './collector.js';
import { value } from './expressions.js';
import type { Cause } from './graph.js';
import { isFirstRow, isOffset, quoted } from './idioms.js';
import { equate, forEachHeld, pinLayout } from './relate.js';
import { bits, type PointerShape, type Shape } from './shapes.js';
import { tieSizes } from './sizes.js';

interface Block {
  readonly expression: Expression;
  readonly shape: PointerShape;
  readonly type: Type;
  readonly plain: boolean;
}

/**
 * The argument below the casts to `void *` or `char *` that old code puts around memory. They are dropped from the
 * text where they would hide a type that holds pointers, or `always`.
 */
export function withoutByteCasts(c: Collector, argument: Expression, always: boolean): Expression {
  let e = asWritten(argument);
  while (e.kind === 'convert' && e.cast && e.type.kind === 'pointer' && isUntyped(e.type.to) && !isNullConstant(e)) {
    const { operand, cast } = e;
    if (operand.type.kind !== 'pointer' || !c.context.editable(cast.open.file)) break;
    const { to } = operand.type;
    const harmless = c.shapes.isPlain(to) && !always;
    const spelled = spelledSpan(cast.open, cast.close);
    if (harmless || spelled?.start !== cast.open.start || spelled.file !== cast.open.file) break;
    c.repairs.needlessCasts.push(e);
    e = operand;
  }
  return e;
}

function block(c: Collector, argument: Expression, size: Expression, written: boolean): Block | undefined {
  const expression = withoutByteCasts(c, argument, false);
  const shape = value(c, expression);
  if (shape.kind !== 'pointer' || expression.type.kind !== 'pointer') return undefined;
  const type = expression.type.to;
  const { pointer } = shape;
  access(c, pointer);
  pointer.written ||= written;
  pointer.content = 'bytes';
  const bytes = constantValue(size);
  const single = bytes !== undefined && !isUntyped(type) && bytes <= (sizeOf(type) ?? 0);
  if (!single) needBounds(c, pointer, spanOf(argument));
  const plain = c.shapes.isPlain(type);
  if (spansFields(withoutConversions(expression), size) || (written && !plain && !wholeElements(type, size))) {
    const message = 'this size does not end where an object does';
    const cause = { code: 'bounds/sub-object', at: spanOf(size), message };
    if (expression.kind === 'convert') makeRaw(c, pointer, cause);
    else c.repairs.rawArguments.push(expression);
    hazard(c, cause);
    if (!isOffset(size) && withoutConversions(size).kind === 'integer') {
      pinLayout(c, shape.to, { code: 'bounds/pointer-size', at: spanOf(size), message }, false);
    }
  }
  return { expression, shape, type, plain };
}

/** `memset(&s->first, 0, size)`, where the size runs on over the next fields or rows. */
function spansFields(e: Expression, size: Expression): boolean {
  const bytes = constantValue(size);
  const row = e.kind === 'address' && e.operand.kind === 'index' ? e.operand.base : e;
  const starts =
    (row.kind === 'decay' && isFirstRow(row.operand)) || (row.kind === 'address' && row.operand.kind === 'member');
  if (!starts) return false;
  return bytes === undefined
    ? withoutConversions(size).kind === 'binary'
    : bytes > (sizeOf(row.operand.type) ?? Infinity);
}

function wholeElements(type: Type, size: Expression): boolean {
  const inner = withoutConversions(size);
  if (inner.kind === 'sizeof') return (sizeOf(inner.of) ?? 0) % (sizeOf(type) ?? 1) === 0;
  if (inner.kind === 'integer') return false;
  return !isOffset(size) && !(inner.kind === 'binary' && ['+', '-'].includes(inner.operator));
}

/** What `memcpy` and `memset` return: their first argument, as bytes. */
function sameBlock(c: Collector, e: CallExpression, target: Block | undefined): Shape {
  if (!target || e.type.kind !== 'pointer') return bits;
  const at = spanOf(e);
  const result = temporary(c, 'derived', at, e.type.to, bits, target.shape.region);
  const unbounded = target.plain ? undefined : overwritten(target, e);
  connect(c, { kind: 'step', from: target.shape.pointer, to: result.pointer, at, unbounded });
  return result;
}

function overwritten({ type }: Block, e: CallExpression): Cause {
  return { code: 'cast/type-punning', at: spanOf(e), message: `the pointers in ${quoted(type)} are written as bytes` };
}

export function copy(c: Collector, e: CallExpression): Shape {
  const [to, from, size] = e.args;
  const at = spanOf(e);
  const [target, source] = [block(c, to, size, true), block(c, from, size, false)];
  value(c, size);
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
export function fill(c: Collector, e: CallExpression, byte: Expression | undefined, size: Expression): Shape {
  const target = block(c, e.args[0], size, true);
  if (byte) value(c, byte);
  value(c, size);
  if (target) tieSizes(c, [size], target.shape.to, target.type, spanOf(e));
  if (target && !target.plain && byte && constantValue(byte) !== 0n) {
    c.repairs.rawArguments.push(target.expression);
    hazard(c, overwritten(target, e));
  }
  return sameBlock(c, e, target);
}

export function release(c: Collector, e: CallExpression): Shape {
  for (const argument of e.args) {
    const written = asWritten(argument);
    const operand = written.kind === 'convert' ? written.operand.type : undefined;
    const toVoid = written.type.kind === 'pointer' && written.type.to.kind === 'void';
    const harmless = toVoid && operand?.kind === 'pointer' && !operand.to.isConst;
    value(c, harmless ? written : withoutByteCasts(c, argument, true));
  }
  return bits;
}
