// A fat pointer is wider than a thin one, so `sizeof(T *)` must change along with the elements that it measures.
import type { Span } from '../../source/token.js';
import type { Expression, SizeofExpression, Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { walk } from '../../types/walk.js';
import { alike } from './c-types.js';
import { spanOf, type Collector } from './collector.js';
import { value } from './expressions.js';
import { addSame, type Cause } from './graph.js';
import { bits, elementOf, type Shape } from './shapes.js';

function assumesSize(at: Span): Cause {
  return { code: 'bounds/pointer-size', at, message: 'this size takes a pointer for one word' };
}

function measured(c: Collector, e: SizeofExpression): Shape {
  if (!e.operand) return c.shapes.local(e.of, Infinity, e.first);
  const outer = c.unevaluated;
  c.unevaluated = true;
  const shape = value(c, e.operand);
  c.unevaluated = outer;
  return shape;
}

export function sizeofValue(c: Collector, e: SizeofExpression): Shape {
  const shape = measured(c, e);
  if (e.kind !== 'sizeof') return bits;
  c.measured.set(e, shape);
  if (shape.kind === 'pointer') c.looseSizes.add(e);
  return bits;
}

export function noteAssignment(c: Collector, variable: Variable, e: Expression): void {
  if (variable.type.kind !== 'integer' || variable.linkage !== 'none') return;
  const known = c.assigned.get(variable);
  if (known) known.push(e);
  else c.assigned.set(variable, [e]);
}

/** The `sizeof`s that these expressions use, directly or through one local. */
export function sizesIn(c: Collector, expressions: readonly Expression[], throughLocals = true): SizeofExpression[] {
  const sizes: SizeofExpression[] = [];
  for (const e of expressions) {
    if (e.type.kind !== 'integer') continue;
    walk(e, (node) => {
      if (node.kind === 'sizeof') sizes.push(node);
      else if (node.kind === 'name' && throughLocals) {
        sizes.push(...sizesIn(c, c.assigned.get(node.variable)?.slice(-4) ?? [], false));
      }
      return node.kind !== 'sizeof' && node.kind !== 'call';
    });
  }
  return sizes;
}

function elementType(type: Type): Type {
  return type.kind === 'array' ? elementType(type.of) : type;
}

function tie(c: Collector, size: SizeofExpression, element: Shape, type: Type): boolean {
  const shape = elementOf(c.measured.get(size) ?? bits);
  if (shape.kind !== 'pointer' || element.kind !== 'pointer') return false;
  const [a, b] = [elementType(size.of), elementType(type)];
  if (a.kind !== 'pointer' || b.kind !== 'pointer' || !alike(c.program, a.to, b.to)) return false;
  addSame(shape.pointer, element.pointer, spanOf(size), c.place, 'width');
  c.looseSizes.delete(size);
  return true;
}

/** Memory that holds `shape`s is counted in bytes by `sizes`. */
export function tieSizes(c: Collector, sizes: readonly Expression[], shape: Shape, type: Type, at: Span): void {
  const element = elementOf(shape);
  if (element.kind !== 'pointer') return;
  const tied = sizesIn(c, sizes).filter((size) => tie(c, size, element, type));
  if (tied.length === 0) element.pointer.pin ??= assumesSize(at);
}

/** `sizeof table / sizeof(char *)` */
export function tieQuotient(c: Collector, whole: Expression, part: Expression): void {
  if (whole.kind !== 'sizeof' || whole.of.kind !== 'array') return;
  tieSizes(c, [part], part.kind === 'sizeof' ? (c.measured.get(whole) ?? bits) : bits, whole.of, spanOf(part));
}

/** A size that measures nothing we can see may be printed or compared, so it must keep its value. */
export function pinLooseSizes(c: Collector): void {
  for (const size of c.looseSizes) {
    const shape = c.measured.get(size);
    if (shape?.kind === 'pointer') shape.pointer.pin ??= assumesSize(spanOf(size));
  }
}
