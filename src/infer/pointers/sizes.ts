// A fat pointer is wider than a thin one, so `sizeof(T *)` must change along with the elements that it measures.
import type { Measure, Place, Value } from '../../ir/instructions.js';
import { forEachOperand } from '../../ir/operands.js';
import { constantOf, spanOf, variableRead, withoutCasts } from '../../ir/query.js';
import type { Span } from '../../source/token.js';
import { sizeOf } from '../../types/layout.js';
import type { Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { memoised } from '../../util/collections.js';
import { alike } from './c-types.js';
import { shapeOf, type Constraints, type Frame } from './constraints.js';
import { addSame, type Cause } from './graph.js';
import { bits, elementOf, type Shape } from './shapes.js';

function assumesSize(at: Span): Cause {
  return { code: 'bounds/pointer-size', at, message: 'this size takes a pointer for one word' };
}

export function measure(c: Constraints, size: Measure): Shape {
  const { node, of, operand } = size;
  const shape = operand ? shapeOf(c, operand) : c.shapes.local(of, Infinity, node.first);
  if (node.kind === 'alignof') return bits;
  c.measured.set(size, shape);
  if (shape.kind === 'pointer' && node.kind === 'sizeof') c.looseSizes.add(size);
  return bits;
}

export function noteAssignment({ frame }: Constraints, variable: Variable, value: Value): void {
  if (variable.type.kind === 'integer' && variable.linkage === 'none')
    memoised(frame.assigned, variable, () => []).push(value);
}

export function recentValues({ assigned }: Frame, variable: Variable | undefined): Value[] {
  return assigned.get(variable!)?.slice(-4) ?? [];
}

/** The `sizeof`s that these values are computed from, directly or through one local. */
export function sizesIn(c: Constraints, values: readonly (Value | Place)[], throughLocals = true): Measure[] {
  return values.flatMap((part): Measure[] => {
    if ('kind' in part)
      return part.kind === 'variable' && throughLocals ? sizesIn(c, recentValues(c.frame, part.variable), false) : [];
    if (part.type.kind !== 'integer' || part.op === 'call') return [];
    if (part.op === 'measure') return part.node.kind === 'sizeof' ? [part] : [];
    const operands: (Value | Place)[] = [];
    forEachOperand(part, (operand) => operands.push(operand));
    return sizesIn(c, operands, throughLocals);
  });
}

function elementType(type: Type): Type {
  return type.kind === 'array' ? elementType(type.of) : type;
}

function tie(c: Constraints, size: Measure, element: Shape, type: Type): boolean {
  const shape = elementOf(c.measured.get(size) ?? bits);
  if (shape.kind !== 'pointer' || element.kind !== 'pointer') return false;
  const [a, b] = [elementType(size.of), elementType(type)];
  if (a.kind !== 'pointer' || b.kind !== 'pointer' || !alike(c.program, a.to, b.to)) return false;
  addSame(shape.pointer, element.pointer, spanOf(size.node), c.position, 'width');
  c.looseSizes.delete(size);
  return true;
}

/** Memory that holds `shape`s is counted in bytes by `sizes`. */
export function tieSizes(c: Constraints, sizes: readonly Value[], shape: Shape, type: Type, at: Span): void {
  const element = elementOf(shape);
  if (element.kind !== 'pointer') return;
  const tied = sizesIn(c, sizes).filter((size) => tie(c, size, element, type));
  if (tied.length === 0) element.pointer.pin ??= assumesSize(at);
}

/** `sizeof table / sizeof(char *)` */
export function tieQuotient(c: Constraints, whole: Value, part: Value): void {
  if (whole.op !== 'measure' || whole.of.kind !== 'array') return;
  tieSizes(c, [part], part.op === 'measure' ? (c.measured.get(whole) ?? bits) : bits, whole.of, spanOf(part.node));
}

/** A size that measures nothing we can see may be printed or compared, so it must keep its value. */
export function pinLooseSizes(c: Constraints): void {
  for (const size of c.looseSizes) {
    const shape = c.measured.get(size);
    if (shape?.kind === 'pointer') shape.pointer.pin ??= assumesSize(spanOf(size.node));
  }
}

/** Whether a block of this size is sure to hold a whole element, where it holds any. */
export function holdsWholeElement(c: Constraints, sizes: readonly Value[], element: Type): boolean {
  const least = sizeOf(element);
  if (least === undefined || least <= 1) return true;
  const covers = (size: Value, throughLocals: boolean): boolean => {
    const [value, constant] = [withoutCasts(size), constantOf(size)];
    if (constant !== undefined)
      return (
        constant >= least && (value.op === 'measure' || c.shapes.isPlain(element) || sizesIn(c, [value]).length > 0)
      );
    if (value.op === 'select') return value.inputs.every((each) => covers(each, throughLocals));
    if (value.op === 'arithmetic')
      return ['+', '*'].includes(value.operator) && value.operands.some((each) => covers(each, throughLocals));
    const stored = throughLocals ? recentValues(c.frame, variableRead(value)) : [];
    return stored.length > 0 && stored.some((each) => covers(each, false));
  };
  return sizes.some((size) => covers(size, true));
}
