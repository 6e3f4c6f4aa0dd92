// Structs that different files define differently, by a macro or a stale copy. A pointer to one that crosses from one
// definition to another is a cast between two types.
import { spellingId } from '../../ir/ids.js';
import type { Global } from '../../ir/instructions.js';
import type { Variable } from '../../types/tree.js';
import type { RecordDefinition, Type } from '../../types/type.js';
import { groupBy } from '../../util/collections.js';
import { alike } from './c-types.js';
import type { Constraints } from './constraints.js';
import { shapeOfVariable } from './declarations.js';
import type { Cause } from './graph.js';
import { forEachHeld, makeAllRaw } from './relate.js';
import type { Shape } from './shapes.js';

function nameOf({ tag, fields = [] }: RecordDefinition): string {
  return tag ?? fields.map(({ name }) => name).join();
}

function differ(c: Constraints, { fields: a = [] }: RecordDefinition, { fields: b = [] }: RecordDefinition): boolean {
  const isSame = (x: Type, y: Type): boolean => {
    if (x.kind === 'array' && y.kind === 'array') return x.length === y.length && isSame(x.of, y.of);
    if (x.kind === 'record' && y.kind === 'record') return nameOf(x.record) === nameOf(y.record);
    return (x.kind === 'pointer' && y.kind === 'pointer') || alike(c.program, x, y);
  };
  return (
    a.length !== b.length || a.some(({ name, type }, index) => name !== b[index].name || !isSame(type, b[index].type))
  );
}

/** The types of a function's result and parameters, or of an object. */
function partsOf(type: Type): Type[] {
  return type.kind === 'function' ? [type.result, ...type.parameterTypes] : [type];
}

/** Walks two readings of one type together, and gives both definitions of each struct whose members differ. */
function variantsIn(c: Constraints, first: Type, second: Type | undefined): RecordDefinition[] {
  const [found, seen] = [[] as RecordDefinition[], new Set<RecordDefinition>()];
  const pending: [Type, Type | undefined][] = [[first, second]];
  for (const [a, b] of pending) {
    if (a.kind === 'pointer' && b?.kind === 'pointer') pending.push([a.to, b.to]);
    else if (a.kind === 'array' && b?.kind === 'array') pending.push([a.of, b.of]);
    else if (a.kind === 'function' && b?.kind === 'function')
      partsOf(a).forEach((part, index) => pending.push([part, partsOf(b)[index]]));
    else if (a.kind === 'record' && b?.kind === 'record' && a.record !== b.record && !seen.has(a.record)) {
      const [ours, theirs] = [a.record.fields, b.record.fields];
      seen.add(a.record);
      if (!ours || !theirs || a.record.token.file.system) continue;
      if (differ(c, a.record, b.record)) found.push(a.record, b.record);
      else ours.forEach(({ type }, index) => pending.push([type, theirs[index].type]));
    }
  }
  return found;
}

/** The declarations that the checker compares with the definition: those in use, and those in other words. */
function usersOf({ entity, calls, uses }: Global, definitions: readonly Variable[]): Set<Variable> {
  const own = new Set(
    definitions.flatMap(({ redeclarations }) => redeclarations.map(({ token }) => spellingId(token))),
  );
  return new Set([
    ...calls.map(({ callee }) => callee!),
    ...uses.map(({ variable }) => variable),
    ...entity.declarations.filter(({ token }) => !token.file.system && !own.has(spellingId(token))),
  ]);
}

/** Keeps every pointer level of the shape one word wide, short of other structs. */
function pinLevels(c: Constraints, shape: Shape, cause: Cause): void {
  if (shape.kind === 'record') return;
  forEachHeld(c, shape, cause.at, ({ pointer, to }) => {
    pointer.pin ??= cause;
    pinLevels(c, to, cause);
  });
}

function separate(c: Constraints, user: Variable, definition: Variable, variants: readonly RecordDefinition[][]): void {
  const shapesOf = (variable: Variable): Shape[] => {
    const shape = shapeOfVariable(c, variable, variable.token);
    const signature = shape.kind === 'function' && c.shapes.signature(shape, variable.token);
    return signature ? [signature.result, ...signature.parameters] : [shape];
  };
  const message = `\`${user.name}\` is declared and defined in files that give this type different members`;
  variants.forEach((records, index) => {
    if (records.length === 0) return;
    const cause = { code: 'cast/type-punning', at: records[0].token, message };
    for (const each of [user, definition]) makeAllRaw(c, shapesOf(each)[index], cause);
    for (const field of records.flatMap(({ fields }) => fields!))
      pinLevels(c, c.shapes.field(undefined, field, cause.at), cause);
  });
}

export function separateVariants(c: Constraints): void {
  const defined = new Set(c.program.units.flatMap(({ records }) => records.filter(({ fields }) => fields)));
  const readings = [...groupBy(defined, nameOf).values()];
  if (!readings.some(([first, ...others]) => others.some((other) => differ(c, first, other)))) return;
  for (const global of c.context.ir.globals) {
    const definitions = global.entity.declarations.filter(({ defines }) => defines);
    for (const user of usersOf(global, definitions)) {
      const variants = definitions.map(({ type }) =>
        partsOf(type).map((part, index) => variantsIn(c, part, partsOf(user.type)[index])),
      );
      // Where the definition is compiled in several ways too, the user goes with the one that it matches.
      if (variants.some((parts) => parts.every((records) => records.length === 0))) continue;
      definitions.forEach((definition, index) => separate(c, user, definition, variants[index]));
    }
  }
}
