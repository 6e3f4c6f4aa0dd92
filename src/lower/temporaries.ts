// Objects with no name whose address is taken: compound literals, and struct values that have an array in them. Much
// generated code is a statement expression, which would end their lives early. So each is copied to storage that
// lasts for the whole call. C reuses one object for every evaluation of a literal too.
import { alignOf, sizeOf, storageOf } from '../types/layout.js';
import { chosenOf, isLvalue } from '../types/query.js';
import type { Expression } from '../types/tree.js';
import type { Lowering } from './context.js';
import type { Code } from './emitter.js';
import { expression } from './expressions.js';

/** The literal or struct value that the place is a part of, if it is not in a variable or behind a pointer. */
function temporaryOf(written: Expression): Expression | undefined {
  const place = chosenOf(written);
  if (place.kind === 'member') return temporaryOf(place.object);
  if (place.kind === 'unary') return temporaryOf(place.operand);
  const pointer = place.kind === 'index' ? place.base : place.kind === 'dereference' ? place.operand : undefined;
  if (pointer?.kind === 'decay') return temporaryOf(pointer.operand);
  return place.kind === 'compound' || (place.type.kind === 'record' && !isLvalue(place)) ? place : undefined;
}

/** Lowers the place with `lower`, such that its address stays good. */
export function lasting(lowering: Lowering, place: Expression, lower: () => Code): Code {
  const { mode, types, replaced } = lowering;
  const temporary = mode.constant || !mode.within ? undefined : temporaryOf(place);
  if (!temporary || replaced.has(temporary) || sizeOf(temporary.type) === undefined) return lower();
  const { type } = temporary;
  const [storage, size] = [lowering.freshName(), storageOf(type) ?? 0];
  lowering.prologue.push(`char ${storage}[${Math.max(size, 1)}] __attribute__((__aligned__(${alignOf(type)})));`);
  const code = expression(lowering, temporary);
  const source = isLvalue(temporary) ? `&${code}` : `(${types.value(type)}[1]){ (${code}) }`;
  const copy = `__builtin_memcpy(${storage}, (const void *)${source}, ${size})`;
  replaced.set(temporary, `(*(${types.print(type)} *)${copy})`);
  const result = lower();
  replaced.delete(temporary);
  return result;
}
