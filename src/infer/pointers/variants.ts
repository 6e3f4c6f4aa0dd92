// Structs that one header defines differently for different files, by a macro. A pointer to one that crosses from one
// reading to another is a cast between two types.
import { spellingId } from '../../ir/ids.js';
import type { RecordDefinition, Type } from '../../types/type.js';
import { groupBy } from '../../util/collections.js';
import { alike } from './c-types.js';
import type { Constraints } from './constraints.js';
import { shapeOfVariable } from './declarations.js';
import { makeAllRaw } from './relate.js';

/** Walks two readings of one type together, and gives the first struct whose members differ. */
function variantIn(c: Constraints, a: Type, b: Type, seen: Set<RecordDefinition>): RecordDefinition | undefined {
  const among = (left: readonly Type[], right: readonly Type[]): RecordDefinition | undefined =>
    left.reduce<RecordDefinition | undefined>(
      (found, part, index) => found ?? (right[index] && variantIn(c, part, right[index], seen)),
      undefined,
    );
  if (a.kind === 'pointer' && b.kind === 'pointer') return among([a.to], [b.to]);
  if (a.kind === 'array' && b.kind === 'array') return among([a.of], [b.of]);
  if (a.kind === 'function' && b.kind === 'function')
    return among([a.result, ...a.parameterTypes], [b.result, ...b.parameterTypes]);
  if (a.kind !== 'record' || b.kind !== 'record' || a.record === b.record || seen.has(a.record)) return undefined;
  seen.add(a.record);
  if (!a.record.fields || !b.record.fields || a.record.token.file.system) return undefined;
  if (differ(c, a.record, b.record)) return a.record;
  return among(
    a.record.fields.map(({ type }) => type),
    b.record.fields.map(({ type }) => type),
  );
}

function differ(c: Constraints, { fields: a = [] }: RecordDefinition, { fields: b = [] }: RecordDefinition): boolean {
  const isSame = (x: Type, y: Type): boolean =>
    x.kind === 'record' && y.kind === 'record'
      ? spellingId(x.record.token) === spellingId(y.record.token)
      : (x.kind === 'pointer' && y.kind === 'pointer') || alike(c.program, x, y);
  return (
    a.length !== b.length || a.some(({ name, type }, index) => name !== b[index].name || !isSame(type, b[index].type))
  );
}

export function separateVariants(c: Constraints): void {
  const defined = new Set(c.program.units.flatMap(({ records }) => records.filter(({ fields }) => fields)));
  const readings = [...groupBy(defined, ({ token }) => spellingId(token)).values()];
  if (!readings.some(([first, ...others]) => others.some((other) => differ(c, first, other)))) return;
  for (const { entity, calls, uses } of c.context.ir.globals) {
    const definitions = entity.declarations.filter(({ defines }) => defines);
    for (const user of new Set([...calls.map(({ callee }) => callee!), ...uses.map(({ variable }) => variable)])) {
      // Where the definition is compiled in several ways too, the user goes with the one that it matches.
      const variants = definitions.map(({ type }) => variantIn(c, type, user.type, new Set()));
      if (variants.length === 0 || variants.includes(undefined)) continue;
      const message = `\`${entity.name}\` is used and defined in files that give this type different members`;
      const cause = { code: 'cast/type-punning', at: variants[0]!.token, message };
      for (const each of [user, ...definitions]) makeAllRaw(c, shapeOfVariable(c, each, each.token), cause);
    }
  }
}
