// Constraints for calls that allocate.
import type { Call, Value } from '../../ir/instructions.js';
import { isNull, spanOf } from '../../ir/query.js';
import type { FunctionType, Type } from '../../types/type.js';
import type { Allocator } from '../allocators/index.js';
import { canZero, needsZeroing } from './allocation-sites.js';
import { alike, isUntyped } from './c-types.js';
import { access, connect, hazard, makeRaw, shapeOf, temporary, type Constraints } from './constraints.js';
import { equate, outlive } from './relate.js';
import { bits, type PointerShape, type Shape } from './shapes.js';
import { holdsWholeElement, tieSizes } from './sizes.js';

function fresh(c: Constraints, e: Call, element: Type, content: Shape): PointerShape {
  const shape = temporary(c, 'heap', spanOf(e.node), element, content);
  shape.pointer.nulled = true;
  shape.pointer.short = !holdsWholeElement(
    c,
    e.args.filter(({ type }) => type.kind === 'integer'),
    element,
  );
  tieSizes(c, e.args, content, element, shape.pointer.at);
  return shape;
}

/** `malloc`, `calloc`, `realloc` and their region forms. */
export function allocate(c: Constraints, e: Call, resizes: boolean): Shape {
  if (e.type.kind !== 'pointer') return bits;
  const at = spanOf(e.node);
  const old = resizes ? e.args[0] : undefined;
  const shape = fresh(c, e, e.type.to, c.shapes.local(e.type.to, Infinity, at));
  shape.pointer.terminated = true;
  c.allocations.set(e, shape.pointer);
  if (needsZeroing(c, e, e.type.to) && !canZero(c, e)) {
    const cause = {
      code: 'macro/stringified',
      at,
      message: 'this `malloc` must become `calloc`, but a macro keeps its text',
    };
    makeRaw(c, shape.pointer, cause);
    hazard(c, cause);
  }
  const first = shapeOf(c, e.args[0]);
  if (first.kind === 'handle') outlive(c, first.region, shape.region, at, []);
  if (old?.type.kind === 'pointer' && first.kind === 'pointer') {
    const from = first.pointer;
    access(c, from);
    if (alike(c.program, old.type.to, e.type.to)) {
      // The old block's bounds say how much to copy.
      shape.pointer.needsBounds = at;
      connect(c, { kind: 'step', from, to: shape.pointer, at, source: old });
      equate(c, first.to, shape.to, at, [from]);
    } else {
      const cause = { code: 'cast/type-punning', at, message: 'a block changes its type as it is resized' };
      makeRaw(c, shape.pointer, cause);
      hazard(c, cause);
    }
  }
  return shape;
}

/** A generic wrapper of `malloc` has one result for all its calls, and only some of them may ask for a short block. */
export function wrappedBlock(c: Constraints, e: Call, { result: declared }: FunctionType, result: Shape): Shape {
  const isWrapper = declared.kind === 'pointer' && declared.to.kind === 'variable' && declared.to.variable.kind === 'Z';
  if (!isWrapper || result.kind !== 'pointer' || e.type.kind !== 'pointer' || e.type.to.kind !== 'record')
    return result;
  const sizes = e.args.filter(({ type }) => type.kind === 'integer');
  if (sizes.length === 0 || holdsWholeElement(c, sizes, e.type.to)) return result;
  const block = temporary(c, 'derived', spanOf(e.node), e.type.to, result.to, result.region);
  block.pointer.short = true;
  connect(c, { kind: 'step', from: result.pointer, to: block.pointer, at: block.pointer.at, source: e });
  return block;
}

/**
 * Takes the result of a project's own allocator as fresh memory of the type that receives it. The trust is confined
 * to this statement, so the pointer is safe from there on. Returns false for any other conversion.
 */
export function allocatorResult(c: Constraints, source: Value, block: Shape, target: Shape, type: Type): boolean {
  if (source.op !== 'call' || block.kind !== 'pointer' || target.kind !== 'pointer' || type.kind !== 'pointer')
    return false;
  const allocator = c.allocators.ofCall(source);
  if (!allocator || allocator.role === 'release' || allocator.sizes.length === 0) return false;
  if (type.to.kind === 'void' || !canAnnotate(c, allocator)) return false;
  if (allocator.block !== undefined && !resizesAlike(c, source, allocator.block, type.to)) return false;
  const shape = fresh(c, source, type.to, target.to);
  const { at } = shape.pointer;
  connect(c, { kind: 'step', from: shape.pointer, to: target.pointer, at, source });
  const message = `nothing shows that \`${allocator.name}\` returns memory that is fresh and stays allocated`;
  const cause = { code: 'unsafe/custom-allocator', at: allocator.declarations[0].token, message };
  makeRaw(c, block.pointer, cause);
  c.trusted.push({ pointer: target.pointer, allocator, cause, position: c.position });
  return true;
}

function canAnnotate(c: Constraints, { declarations }: Allocator): boolean {
  return declarations.every(({ token }) => c.context.editable(token.file));
}

function resizesAlike(c: Constraints, e: Call, index: number, element: Type): boolean {
  let old = e.args[index];
  while (old?.op === 'cast' && old.type.kind === 'pointer' && isUntyped(old.type.to)) old = old.operand;
  return old?.type.kind !== 'pointer' || isNull(old) || alike(c.program, old.type.to, element);
}
