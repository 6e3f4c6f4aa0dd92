// Declarations whose attributes or layout defeat the dialect's guarantees, whatever their types say.
import { useSite } from '../source/spelling.js';
import { isDisruptive } from './attributes.js';
import { pointerTo, voidType } from './build.js';
import { alignOf, offsetOf } from './layout.js';
import { type Pragma, pragmasOf } from './pragmas.js';
import type { Attribute, TranslationUnit, Variable } from './tree.js';
import type { Field } from './type.js';

export function attributesOf({ attributes, type }: Variable): readonly Attribute[] {
  return type.kind === 'function' ? [...attributes, ...type.attributes] : attributes;
}

/** The attribute, if any, by which a use of the name may reach something of another type, or nothing at all. */
export function uncheckedAttribute({ redeclarations, storage }: Variable): Attribute | undefined {
  if (storage !== 'static') return undefined;
  for (const declaration of redeclarations) {
    const found = attributesOf(declaration).find(
      (each) => isDisruptive(each) || (each.name === 'weak' && !redeclarations.some(({ defines }) => defines)),
    );
    if (found && !useSite(declaration.token).file.system) return found;
  }
  return undefined;
}

/** Lowered code takes the address of a pointer field, and reads it as an aligned word. */
export function isMisaligned(field: Field): boolean {
  const word = alignOf(pointerTo(voidType));
  const alignment = alignOf({ kind: 'record', record: field.owner, args: [], site: undefined });
  let element = field.type;
  while (element.kind === 'array') element = element.of;
  const needsWord = element.kind === 'pointer' || alignOf(element) >= word;
  return needsWord && (alignment < word || (offsetOf(field) ?? 0) % word !== 0);
}

/** The pragma, if any, that does the same to a name as such an attribute. */
export function uncheckedPragma(
  unit: TranslationUnit,
  { name, linkage, redeclarations }: Variable,
): Pragma | undefined {
  if (linkage === 'none') return undefined;
  return pragmasOf(unit).find(
    (pragma) =>
      pragma.kind === 'linkage' &&
      pragma.name === name &&
      (pragma.renames || !redeclarations.some(({ defines }) => defines)),
  );
}
