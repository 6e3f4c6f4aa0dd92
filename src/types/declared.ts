// The pointers that a project declares, which is what its progress is measured in.
import type { Token } from '../source/token.js';
import { libraryEntry } from './library/index.js';
import type { Entity, Program } from './program.js';
import type { Variable } from './tree.js';
import type { PointerType, Type } from './type.js';
import { walk } from './walk.js';

/** One pointer level of a variable, parameter, result or field. */
export interface DeclaredPointer {
  /** The name that is declared. */
  readonly token: Token;
  /** Absent for a type variable that stands where a `void *` stood. */
  readonly type: PointerType | undefined;
}

/** A hand-written declaration of something in the C library. */
export function redeclaresLibrary({ name, defined, declarations }: Entity): boolean {
  const inSystemHeader = declarations.some((each) => each.redeclarations.some(({ token }) => token.file.system));
  return !defined && (inSystemHeader || libraryEntry(name) !== undefined);
}

/** Each once, however often it is redeclared and however many units read it. A definition stands for the rest. */
export function declaredPointers(program: Program): DeclaredPointer[] {
  const pointers: DeclaredPointer[] = [];
  const seen = new Set<string>();
  const isNew = (token: Token): boolean => {
    let key = '';
    for (let at: Token | undefined = token; at; at = at.expansion?.name) key += `${at.file.path}:${at.start} `;
    return !seen.has(key) && seen.add(key).size > 0;
  };
  const addLevels = (token: Token, declared: Type): void => {
    let type = declared;
    for (; type.kind === 'pointer' || type.kind === 'array'; type = type.kind === 'array' ? type.of : type.to) {
      if (type.kind === 'pointer') pointers.push({ token, type });
    }
    if (type.kind === 'variable' && 'BN'.includes(type.variable.kind)) pointers.push({ token, type: undefined });
  };
  const add = ({ token, type }: Pick<Variable, 'token' | 'type'>): void => {
    if (token.file.system || !isNew(token)) return;
    for (const part of type.kind === 'function' ? [type.result, ...type.parameterTypes] : [type])
      addLevels(token, part);
  };

  for (const entity of program.entities) {
    const written = entity.declarations.filter(({ implicit }) => !implicit);
    const definitions = written.filter(({ defines }) => defines);
    if (redeclaresLibrary(entity)) continue;
    (entity.definitions.length > 0 ? definitions : [...definitions, ...written].slice(0, 1)).forEach(add);
  }
  for (const unit of program.units) for (const record of unit.records) record.fields?.forEach(add);
  for (const fn of program.functions) {
    walk(fn, (node) => {
      if (node.kind === 'let') for (const { variable } of node.bindings) add(variable);
      if (node.kind !== 'declaration') return;
      for (const { variable } of node.variables) if (variable.linkage === 'none') add(variable);
    });
  }
  return pointers;
}
