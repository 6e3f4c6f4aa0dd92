// Unions that hold pointers: each is either tagged, or has raw members.
import type { Member } from '../../ir/instructions.js';
import { inMacroBody } from '../../source/spelling.js';
import { voidType } from '../../types/build.js';
import type { Field, RecordDefinition } from '../../types/type.js';
import { access, connect, makeRaw, type Constraints } from './constraints.js';
import { addPointer, type Cause, type Pointer } from './graph.js';
import { elementOf } from './shapes.js';

function untagged(record: RecordDefinition): Cause {
  const name = record.tag ? `\`union ${record.tag}\`` : 'this union';
  return {
    code: 'union/untagged-pointer',
    at: record.token,
    message: `nothing records which member of ${name} is set`,
  };
}

/** Whether the member is a struct with a life outside the union, whose pointers need not suffer for it. */
function isShared({ type, owner }: Field): boolean {
  let element = type;
  while (element.kind === 'array') element = element.of;
  if (element.kind !== 'record') return element.kind === 'variable';
  const { token } = element.record;
  const { braces } = owner;
  return (
    !braces || token.file !== braces.open.file || token.start < braces.open.start || token.start > braces.close.start
  );
}

/**
 * Notes a use of a member that keeps safe pointers. The node that is returned stands for the member: it is raw, and
 * the use unsafe, unless the union gets a tag.
 */
export function useUnionMember(
  c: Constraints,
  { field, node }: Member,
  through: Pointer | undefined,
): Pointer | undefined {
  const record = c.program.canonical(field.owner);
  if (record.tagged || field.requires || !isShared(field)) return undefined;
  const member = addPointer(c.graph, 'member', node!.last, voidType);
  if (through) connect(c, { kind: 'part', from: through, to: member, at: node!.last });
  access(c, member);
  c.unionUses.push({ record, member });
  return member;
}

function makeMembersRaw(c: Constraints, record: RecordDefinition, cause: Cause): void {
  for (const field of record.fields ?? []) {
    if (field.requires || isShared(field)) continue;
    const shape = elementOf(c.shapes.field(undefined, field, cause.at));
    if (shape.kind === 'pointer') makeRaw(c, shape.pointer, cause);
    else if (shape.kind === 'record') makeMembersRaw(c, shape.record, cause);
  }
}

/** Marks the unions that can be `@tagged`, and makes the pointers of the others raw. */
export function settleUnions(c: Constraints, taggable: ReadonlySet<RecordDefinition>): void {
  const unions = new Set(c.program.units.flatMap((unit) => unit.records).filter((r) => r.keyword === 'union'));
  const tags = (record: RecordDefinition): boolean =>
    taggable.has(record) && !c.pinnedRecords.has(record) && !inMacroBody(record.token);
  for (const union of unions) {
    if (union.tagged || !union.fields || !c.context.editable(union.token.file)) continue;
    if (tags(c.program.canonical(union))) c.context.table.changes.push({ kind: 'tag-union', record: union });
    else makeMembersRaw(c, union, untagged(union));
  }
  for (const { record, member } of c.unionUses) if (!tags(record)) makeRaw(c, member, untagged(record));
}
