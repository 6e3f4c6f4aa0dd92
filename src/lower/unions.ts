// `@tagged union U { members }` becomes `union U { struct { union { bytes; members }; unsigned tag; }; }`, so that
// both the union and its members keep their names. C zeroes only a union's first member, so `bytes` covers them all.
import { offsetOf, storageOf } from '../types/layout.js';
import { isLvalue, isZeroable } from '../types/query.js';
import type { Expression, MemberExpression } from '../types/tree.js';
import type { Field, RecordDefinition, Type } from '../types/type.js';
import { cString, quietly, sequence } from './code.js';
import type { Lowering } from './context.js';
import type { Code } from './emitter.js';
import type { Access } from './places.js';

function firstName({ name, type }: Field): string {
  return name || (type.kind === 'record' && type.record.fields?.map(firstName).find(Boolean)) || '';
}

/** An anonymous union's tag is a member of the enclosing record, so each has a name of its own. */
export function tagName(record: RecordDefinition): string {
  return `cyc_tag_${record.fields?.map(firstName).find(Boolean) ?? ''}`;
}

/** Zero means that no member is set. */
export function tagValue(field: Field): number {
  return field.owner.fields!.indexOf(field) + 1;
}

export function lowerTaggedUnions({ unit, patches }: Lowering): void {
  for (const record of unit.records) {
    if (!record.tagged || !record.braces) continue;
    const size = Math.max(1, ...record.fields!.map(({ type }) => storageOf(type) ?? 0));
    patches.add({ first: record.token, last: record.braces.close }, (original) => quietly(original()));
    patches.addToken(
      record.braces.open,
      (brace) => `${brace()} struct { union { char ${tagName(record)}_bytes[${size}];`,
    );
    patches.addToken(record.braces.close, (brace) => `}; unsigned ${tagName(record)}; }; ${brace()}`);
  }
}

/** Whether an lvalue is, or is part of, a member of a tagged union. */
export function isInTaggedUnion(place: Expression): boolean {
  if (place.kind === 'member') return place.field.owner.tagged || isInTaggedUnion(place.object);
  if (place.kind === 'selection') return isInTaggedUnion(place.chosen);
  const pointer = place.kind === 'index' ? place.base : place.kind === 'dereference' ? place.operand : undefined;
  return pointer?.kind === 'decay' && isInTaggedUnion(pointer.operand);
}

/**
 * Checks or sets the tags on the way to a member. `address` points to a record of type `holder`, and so does the
 * result. The steps are the anonymous members that lead to the named one, and then that one.
 */
export function selectMembers(
  lowering: Lowering,
  address: Code,
  holder: Type,
  steps: readonly MemberExpression[],
  access: Access,
): Code {
  const type = lowering.types.print(holder);
  let code = address;
  let start = 0;
  for (const step of steps) {
    const { field } = step;
    start += offsetOf(field) ?? 0;
    if (!field.owner.tagged) continue;
    const member = `__builtin_offsetof(${type}, ${tagName(field.owner)}), ${tagValue(field)}`;
    if (access === 'read' || access === 'update') {
      const names = cString(field.owner.fields!.map(firstName).join(' '));
      code = `cyc_member_read(${code}, ${member}, ${Number(isZeroable(step.type))}, ${names}, ${lowering.where(step)})`;
    }
    if (access === 'read' || holder.isConst) continue;
    // An address may be for reading, so taking one sets the tag but keeps the bytes, as C would.
    const isWhole = access === 'write' && step === steps.at(-1);
    const cleared = access === 'address' || access === 'update' || isWhole ? 0 : (storageOf(field.type) ?? 0);
    code = `cyc_member_write(${code}, ${member}, ${start}, ${cleared})`;
  }
  return `((${type} *)${code})`;
}

/** The record that `object` computes, once its tags have been checked or set. */
export function selectIn(
  lowering: Lowering,
  object: Expression,
  code: Code,
  steps: readonly MemberExpression[],
  access: Access,
): Code {
  if (isLvalue(object) || lowering.replaced.has(object))
    return `(*${selectMembers(lowering, `&(${code})`, object.type, steps, access)})`;
  const copy = lowering.freshName();
  const selected = selectMembers(lowering, `&${copy}`, object.type, steps, 'read');
  return sequence(`${lowering.types.value(object.type)} ${copy} = (${code})`, `*${selected}`);
}
