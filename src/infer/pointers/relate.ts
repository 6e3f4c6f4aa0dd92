// Constraints between two shapes of one C type.
import type { Span } from '../../source/token.js';
import type { Substitution } from '../../types/type.js';
import type { Region } from '../regions/model.js';
import { makeRaw, type Constraints } from './constraints.js';
import { addEdge, addSame, type Cause, type Pointer } from './graph.js';
import type { FunctionShape, PointerShape, Shape } from './shapes.js';

export function outlive(
  c: Constraints,
  longer: Region,
  shorter: Region,
  at: Span,
  unless: readonly Pointer[],
  receiver?: Pointer,
): void {
  if (longer === shorter || longer.kind === 'heap' || longer.kind === 'any' || shorter.kind === 'any') return;
  c.frame.outlives.push({ longer, shorter, at, unless, receiver, position: c.position });
}

/** A pointer in a file whose edits are dropped stays one word, and so must whatever has its type. */
function shareWithC(c: Constraints, pointer: Pointer, other: Pointer, at: Span, converted: boolean): void {
  const staysC = ({ origin, at }: Pointer): boolean =>
    (origin === 'declared' || origin === 'mention') && c.context.staysC(at.file);
  if (!staysC(other) || staysC(pointer)) return;
  pointer.sharedWithC = true;
  if (!converted)
    pointer.pin ??= { code: 'unsafe/unported', at, message: 'a file that is not being ported shares this type' };
}

/** With `converted`, lowering can bridge a difference in width. */
function samePointer(c: Constraints, a: Pointer, b: Pointer, at: Span, converted = false): void {
  addSame(a, b, at, c.position);
  shareWithC(c, a, b, at, converted);
  shareWithC(c, b, a, at, converted);
}

/** Makes two shapes one type. `unless` are the pointers through which they are reached. */
export function equate(c: Constraints, a: Shape, b: Shape, at: Span, unless: readonly Pointer[]): void {
  if (a === b) return;
  const regions = (x: Region, y: Region, guards: readonly Pointer[]): void => {
    outlive(c, x, y, at, guards);
    outlive(c, y, x, at, guards);
  };
  if (a.kind === 'pointer' && b.kind === 'pointer') {
    samePointer(c, a.pointer, b.pointer, at);
    const guards = [...unless, a.pointer];
    regions(a.region, b.region, guards);
    equate(c, a.to, b.to, at, guards);
  } else if (a.kind === 'array' && b.kind === 'array') {
    equate(c, a.of, b.of, at, unless);
  } else if (a.kind === 'handle' && b.kind === 'handle') {
    regions(a.region, b.region, unless);
  } else if (a.kind === 'record' && b.kind === 'record') {
    regions(a.inside, b.inside, unless);
    a.args.forEach((argument, index) => b.args[index] && equate(c, argument, b.args[index], at, unless));
  } else if (a.kind === 'function' && b.kind === 'function') {
    assignFunction(c, a, b, undefined, at, unless);
    assignFunction(c, b, a, undefined, at, unless);
  }
}

/** Stores a function in a pointer of type `target`, as if the pointer's callers called it. */
export function assignFunction(
  c: Constraints,
  source: FunctionShape,
  target: FunctionShape,
  substitution: Substitution | undefined,
  at: Span,
  unless: readonly Pointer[],
): void {
  const from = c.shapes.signature(source, at, { substitution });
  const to = c.shapes.signature(target, at);
  const pass = (giver: Shape, taker: Shape): void => {
    if (giver.kind !== 'pointer' || taker.kind !== 'pointer') {
      if (taker.kind === 'pointer') taker.pointer.boxed = true;
      return equate(c, giver, taker, at, unless);
    }
    const [a, b] = [giver.pointer, taker.pointer];
    const guards = [...unless, a, b];
    outlive(c, giver.region, taker.region, at, guards, b);
    if (b.pointee.kind === 'void' && a.pointee.kind !== 'void') {
      a.boxed = b.boxed = true;
      addEdge({ kind: 'part', from: a, to: b, at, position: c.position });
      c.crossings.push({ direction: 'in', carrier: b, type: a.pointee, shape: giver.to, at });
      return;
    }
    if (!a.pointee.isConst === !b.pointee.isConst) samePointer(c, a, b, at);
    else {
      // Only their `const` may differ.
      addSame(a, b, at, c.position, 'width');
      for (const [from, to] of [
        [a, b],
        [b, a],
      ])
        addEdge({ kind: from === a ? 'argument' : 'part', from, to, at, position: c.position });
    }
    equate(c, giver.to, taker.to, at, guards);
  };
  to.parameters.forEach((parameter, index) => from.parameters[index] && pass(parameter, from.parameters[index]));
  pass(from.result, to.result);

  // A library function has two types, all bounded or all raw, and nothing between.
  if (!source.type.parentheses?.open.file.system) return;
  const words = [to.result, ...to.parameters].flatMap((each) => (each.kind === 'pointer' ? [each.pointer] : []));
  if (![from.result, ...from.parameters].some((each) => each.kind === 'pointer' && each.pointer.fixed === 'fat'))
    return;
  for (const a of words) for (const b of words) addEdge({ kind: 'part', from: a, to: b, at, position: c.position });
}

/** Makes two declarations of one thing agree, annotation for annotation. */
export function identify(c: Constraints, a: Shape, b: Shape, at: Span, nested = false): void {
  if (a.kind === 'pointer' && b.kind === 'pointer') {
    // Lowering converts at the entry of a plain C definition, but only the outermost pointer.
    samePointer(c, a.pointer, b.pointer, at, !nested);
    c.regions.twins.push({ a: a.region, b: b.region, at, unless: [a.pointer] });
    identify(c, a.to, b.to, at, true);
  } else if (a.kind === 'array' && b.kind === 'array') {
    identify(c, a.of, b.of, at, true);
  } else if (a.kind === 'handle' && b.kind === 'handle') {
    c.regions.twins.push({ a: a.region, b: b.region, at, unless: [] });
  } else if (a.kind === 'record' && b.kind === 'record') {
    c.regions.twins.push({ a: a.inside, b: b.inside, at, unless: [] });
    a.args.forEach((argument, index) => b.args[index] && identify(c, argument, b.args[index], at, true));
  } else if (a.kind === 'function' && b.kind === 'function') {
    const [x, y] = [a, b].map((shape) => c.shapes.signature(shape, at));
    identify(c, x.result, y.result, at, nested);
    x.parameters.forEach((p, index) => y.parameters[index] && identify(c, p, y.parameters[index], at, nested));
  }
}

/** Visits the pointers that a value of this shape holds or passes, without following any. */
export function forEachHeld(c: Constraints, shape: Shape, at: Span, visit: (held: PointerShape) => void): void {
  if (shape.kind === 'pointer') visit(shape);
  else if (shape.kind === 'array') forEachHeld(c, shape.of, at, visit);
  else if (shape.kind === 'record') {
    for (const field of shape.record.fields ?? []) forEachHeld(c, c.shapes.field(shape, field, at), at, visit);
  } else if (shape.kind === 'function') {
    const { result, parameters } = c.shapes.signature(shape, at);
    for (const part of [result, ...parameters]) if (part.kind !== 'record') forEachHeld(c, part, at, visit);
  }
}

/** Makes raw every pointer level of the shape, and of any function type in it. Fields stay as they are. */
export function makeAllRaw(c: Constraints, shape: Shape, cause: Cause): void {
  if (shape.kind === 'record') return;
  forEachHeld(c, shape, cause.at, ({ pointer, to }) => {
    makeRaw(c, pointer, cause);
    makeAllRaw(c, to, cause);
  });
}

/** Keeps C's layout for everything in the shape and, if `deep`, everything that it leads to. */
export function pinLayout(c: Constraints, shape: Shape, cause: Cause, deep: boolean): void {
  if (shape.kind === 'array') return pinLayout(c, shape.of, cause, deep);
  if (shape.kind === 'pointer') {
    const first = shape.pointer.pin === undefined;
    shape.pointer.pin ??= cause;
    if (deep && (first || shape.to.kind !== 'record' || !c.pinnedRecords.has(shape.to.record))) {
      pinLayout(c, shape.to, cause, deep);
    }
  } else if (shape.kind === 'record') {
    c.pinnedRecords.add(shape.record);
    for (const field of shape.record.fields ?? []) pinLayout(c, c.shapes.field(shape, field, cause.at), cause, deep);
  } else if (shape.kind === 'function') {
    forEachHeld(c, shape, cause.at, (held) => pinLayout(c, held, cause, false));
  }
}

/** Hands memory of this shape to code that the port cannot see, which may read it and store pointers in it. */
export function expose(c: Constraints, pointee: Shape, cause: Cause): void {
  makeAllRaw(c, pointee, cause);
  pinLayout(c, pointee, cause, true);
}
