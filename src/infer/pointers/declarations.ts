// Constraints that tie declarations together, and that mark what is declared here but defined elsewhere.
import { spellingId } from '../../ir/ids.js';
import type { Global } from '../../ir/instructions.js';
import type { Span } from '../../source/token.js';
import { redeclaresLibrary } from '../../types/declared.js';
import { isMisaligned, uncheckedAttribute, uncheckedPragma } from '../../types/hazards.js';
import { libraryEntry } from '../../types/library/index.js';
import { isPlainChar } from '../../types/query.js';
import type { Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { alike } from './c-types.js';
import { hazard, makeRaw, type Constraints } from './constraints.js';
import { expose, forEachHeld, identify, makeAllRaw, pinLayout } from './relate.js';
import { bits, type Shape } from './shapes.js';

export function shapeOfVariable(c: Constraints, variable: Variable, use: Span): Shape {
  if (variable.token.file.system) return c.shapes.global(variable.type, use);
  let shape = c.variables.get(variable);
  if (!shape) c.variables.set(variable, (shape = c.shapes.global(variable.type, variable.token)));
  return shape;
}

/** `signature` is set for a name of the C library. */
export function shapeOfName(c: Constraints, variable: Variable, signature: Type | undefined, at: Span): Shape {
  const attribute = uncheckedAttribute(variable) ?? (c.position && uncheckedPragma(c.position.body.unit, variable));
  if (attribute) {
    hazard(c, {
      code: 'unsafe/attribute',
      at: variable.token,
      message: `the checker cannot follow what an attribute or pragma for \`${variable.name}\` does`,
    });
  }
  return signature ? c.shapes.global(signature, at) : shapeOfVariable(c, variable, at);
}

function agree(c: Constraints, a: Type, b: Type): boolean {
  if (a.kind !== 'function' || b.kind !== 'function' || (a.prototyped && b.prototyped)) {
    return a.kind === 'variable' || alike(c.program, a, b);
  }
  return alike(c.program, a.result, b.result);
}

export function tieDeclarations(c: Constraints, { entity, calls, uses }: Global): void {
  if (redeclaresLibrary(entity) && libraryEntry(entity.name)?.signature) return;
  // Units that read a header alike share its types, so each of those stands for the rest.
  const written = entity.declarations
    .flatMap((variable) => variable.redeclarations)
    .filter(({ implicit }) => !implicit);
  const spellings = new Map(written.map((each) => [each.defines ? each : each.type, each]));
  const isOwnVersion = entity.defined && [...spellings.values()].some(({ token }) => token.file.system);
  const declarations = [...spellings.values()].filter(({ token }) => !isOwnVersion || !token.file.system);
  const first = declarations.find((each) => each.defines) ?? declarations[0];
  if (!first) return;
  const shape = shapeOfVariable(c, first, first.token);
  if (isOwnVersion) keepSystemLayout(c, first, shape);
  // A stale prototype that nothing uses should not make its typedefs raw.
  if (!entity.defined && calls.length + uses.length > 0) {
    const message = `\`${entity.name}\` is defined in C that the port cannot see`;
    const cause = { code: 'unsafe/unported', at: first.token, message };
    if (shape.kind === 'function') makeAllRaw(c, shape, cause);
    else expose(c, shape, cause);
  }
  for (const other of declarations) {
    if (other === first) continue;
    const twin = shapeOfVariable(c, other, first.token);
    identify(c, shape, twin, other.token);
    if (shape.kind === 'function' && twin.kind === 'function' && !twin.type.prototyped) {
      const cause = {
        code: 'unsafe/no-prototype',
        at: other.token,
        message: `this declaration lets callers pass plain C pointers to \`${entity.name}\``,
      };
      for (const each of c.shapes.signature(shape, other.token).parameters)
        pinLayout(c, each.kind === 'pointer' ? each : bits, cause, false);
    }
    // Type variables differ from one declaration to the next, and the inference of generics has made those agree.
    if (agree(c, first.type, other.type) || hasVariables(first.type) || hasVariables(other.type)) continue;
    const message = `\`${entity.name}\` is declared with two types`;
    const related = [{ at: first.token, message: 'the other declaration' }];
    for (const each of [shape, twin])
      makeAllRaw(c, each, { code: 'cast/type-punning', at: other.token, message, related });
  }
}

/** The project defines what a system header declares. A string can still be safe, by its terminator. */
function keepSystemLayout(c: Constraints, { token, name }: Variable, shape: Shape): void {
  const cause = {
    code: 'unsafe/unported',
    at: token,
    message: `a system header declares \`${name}\` too, with C's types`,
  };
  forEachHeld(c, shape, token, (held) => {
    held.pointer.sharedWithC = true;
    if (held.pointer.pointee.isConst && isPlainChar(held.pointer.pointee)) held.pointer.boxed = true;
    else pinLayout(c, held, cause, true);
  });
}

/** Keeps C's layout for whatever is named by code that the build compiles and the port cannot read. */
export function pinMentioned(c: Constraints): void {
  const { mentions, ir } = c.context;
  const pin = ({ name }: { readonly name: string }, shape: (at: Span) => Shape): void => {
    const at = mentions.get(name);
    if (at)
      pinLayout(
        c,
        shape(at),
        { code: 'unsafe/unported', at, message: `C that the port cannot read uses \`${name}\`` },
        false,
      );
  };
  if (mentions.size === 0) return;
  for (const each of ir.globals.flatMap(({ entity }) => entity.declarations)) {
    if (each.linkage === 'external' && !each.token.file.system) pin(each, (at) => shapeOfVariable(c, each, at));
  }
  for (const { file, records, typedefs } of c.program.units) {
    for (const each of typedefs)
      if (each.token.file !== file && each.type.kind !== 'record') pin(each, () => c.shapes.expansion(each));
    for (const each of records.flatMap(({ fields = [] }) => fields))
      if (each.token.file !== file) pin(each, (at) => c.shapes.field(undefined, each, at));
  }
}

function hasVariables(type: Type): boolean {
  return type.kind === 'function' && type.quantified.some(({ name }) => name !== '');
}

/** Gives every typedef its candidates, used or not, since typedefs in one declaration may have to change together. */
export function visitTypedefs(c: Constraints): void {
  for (const typedef of new Set(c.program.units.flatMap((unit) => unit.typedefs))) c.shapes.expansion(typedef);
}

/** Gives every field a node, and ties structs that several files each define in the same words. */
export function tieRecords(c: Constraints): void {
  const seen = new Set<number>();
  for (const record of c.program.units.flatMap((unit) => unit.records)) {
    const key = spellingId(record.token);
    if (!record.fields || seen.has(key)) continue;
    seen.add(key);
    const twins = c.program.canonical(record).fields ?? [];
    record.fields.forEach((field, index) => {
      const shape = c.shapes.field(undefined, field, field.token);
      if (shape.kind !== 'bits' && isMisaligned(field)) {
        const cause = {
          code: 'type/packed',
          at: field.token,
          message: `\`${field.name}\` is packed, so the collector cannot see its pointers`,
        };
        forEachHeld(c, shape, field.token, ({ pointer }) => makeRaw(c, pointer, cause));
      }
      const twin = twins[index];
      if (twin && spellingId(twin.token) !== spellingId(field.token)) {
        identify(c, shape, c.shapes.field(undefined, twin, twin.token), field.token, true);
      }
    });
  }
}
