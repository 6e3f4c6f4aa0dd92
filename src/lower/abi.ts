// The type and the name that a function or global has for the linker.
import { libraryEntry } from '../types/library/index.js';
import { mapTerm } from '../types/substitute.js';
import type { Variable } from '../types/tree.js';
import type { Type } from '../types/type.js';
import { derivesFrom, isFat } from './c-types.js';
import type { Lowering } from './context.js';

/** The type with a C pointer for every fat one. */
export function asPlainC<T extends Type>(type: T): T {
  if (!derivesFrom(type, isFat)) return type;
  return mapTerm(type, (term) => {
    if (term.kind !== 'pointer' || term.form !== 'fat') return undefined;
    return { ...term, form: 'raw', zeroterm: false, notNull: false, to: asPlainC(term.to), alias: undefined };
  });
}

export function isMain({ name, linkage, type }: Variable): boolean {
  return name === 'main' && linkage === 'external' && type.kind === 'function';
}

function isLibrary(lowering: Lowering, { name, redeclarations }: Variable): boolean {
  if (redeclarations.some((variable) => lowering.library.has(variable))) return true;
  return (
    libraryEntry(name) !== undefined && redeclarations.some(({ token }) => token.file.system && !token.file.dialect)
  );
}

function isPrototyped({ type }: Variable): boolean {
  return type.kind !== 'function' || type.prototyped;
}

function hasNoCSpelling(type: Type): boolean {
  return isFat(type) || type.kind === 'variable' || (type.kind === 'array' && type.zeroterm);
}

/** A dialect declaration fixes the layout for every other. `main` and the C library keep C's. */
export function abiType(lowering: Lowering, variable: Variable): Type {
  const { type, linkage, redeclarations } = variable;
  if (linkage === 'none') return type;
  if (isMain(variable) || isLibrary(lowering, variable)) return asPlainC(type);
  if (variable.dialect && isPrototyped(variable)) return type;
  const dialect = redeclarations.filter((other) => other.dialect && !other.implicit);
  const governing = (dialect.find(isPrototyped) ?? dialect.at(0))?.type;
  if (!governing || governing === type || redeclarations.some((other) => other.token.file.system)) return type;
  const bothPrototypes = governing.kind === 'function' && governing.prototyped && isPrototyped(variable);
  if (!bothPrototypes && !derivesFrom(governing, hasNoCSpelling)) return type;
  if (governing.kind !== 'array' || type.kind !== 'array') return governing;
  return { ...governing, length: type.length ?? governing.length };
}

/** Where the fat pointers are: `r` steps to a result, a number to that parameter, and `p` through a pointer. */
function fatPositions(type: Type, path: string): string[] {
  switch (type.kind) {
    case 'pointer':
      return [...(type.form === 'fat' ? [path] : []), ...fatPositions(type.to, `${path}p`)];
    case 'array':
      return fatPositions(type.of, path);
    case 'function':
      return [type.result, ...type.parameterTypes].flatMap((part, index) => fatPositions(part, path + (index || 'r')));
    default:
      return [];
  }
}

/**
 * A name that says where the fat pointers are, so that a file which declares it with another layout fails to link.
 * Absent for a name that stays as it is.
 */
export function linkName(lowering: Lowering, variable: Variable): string | undefined {
  if (variable.linkage !== 'external') return undefined;
  const positions = fatPositions(abiType(lowering, variable), '');
  return positions.length > 0 ? [`${variable.name}__fat`, ...positions.filter(Boolean)].join('_') : undefined;
}
