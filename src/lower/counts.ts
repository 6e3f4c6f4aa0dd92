// A count such as valueof(`n) is a variable of the types. Its run-time value is that of a `tag_t<`n>` in scope.
import { fieldType } from '../types/query.js';
import type { Expression, Node, Variable } from '../types/tree.js';
import type { Count, Type } from '../types/type.js';
import type { Lowering } from './context.js';
import { hasEffects } from './effects.js';
import type { Code } from './emitter.js';
import { objectOf } from './places.js';

/** A declaration that keeps the value of a new `tag_t` variable where no inner scope can hide it. */
export function captureCount(lowering: Lowering, { name, type }: Variable): Code {
  if (type.kind !== 'tag' || type.count.kind !== 'variable' || !name) return '';
  if (lowering.counts.has(type.count.variable)) return '';
  const copy = lowering.freshName();
  lowering.counts.set(type.count.variable, copy);
  return `const unsigned ${copy} = ${name}; `;
}

/** For `v->items`, a field such as `v->length`. */
function siblingTag(lowering: Lowering, pointer: Expression, isTag: (type: Type) => boolean): Code | undefined {
  if (pointer.kind !== 'member' || hasEffects(pointer)) return undefined;
  const { object } = pointer;
  const record = object.type;
  if (record.kind !== 'record' || record.record.keyword === 'union') return undefined;
  const field = record.record.fields?.find((other) => isTag(fieldType(record, other)));
  return field?.name ? `(${objectOf(lowering, pointer)}).${field.name}` : undefined;
}

/** `user` is the pointer that has this bound, or else whatever needs the count. */
export function countOf(lowering: Lowering, count: Count, user: Expression | Node): Code {
  if (count.kind === 'constant') return String(count.value);
  if (count.kind === 'variable') {
    const isTag = (type: Type): boolean =>
      type.kind === 'tag' && type.count.kind === 'variable' && type.count.variable === count.variable;
    const code = lowering.counts.get(count.variable) ?? ('kind' in user && siblingTag(lowering, user, isTag));
    if (code) return code;
  }
  const name = count.kind === 'variable' && count.variable.name ? `\`${count.variable.name}` : 'the length';
  const message = `this needs the value of ${name} at run time, and no \`tag_t\` in scope holds it`;
  return lowering.refuse({ code: 'type/no-lowering', message, hint: 'pass the length as a `tag_t` parameter' }, user);
}
