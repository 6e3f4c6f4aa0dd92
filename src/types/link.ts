// Joins units into a program. A tree may hold several programs, so one name may stand for several things: a use then
// goes to its own unit's, to one that shares a header declaring it, or to the nearest by directory.
import { append } from '../util/collections.js';
import { Partition } from '../util/partition.js';
import { trimmed } from '../util/trimmed.js';
import { candidatesFor, isSystem, joinBy, type Mention, placeOf } from './linking/mentions.js';
import { linkRecords } from './linking/records.js';
import type { Entity, Program } from './program.js';
import type { ExternalDeclaration, FunctionDefinition, TranslationUnit, Variable } from './tree.js';

/** Sorts the mentions of one name into the things that it stands for. */
function resolve(mentions: readonly Mention<readonly Variable[]>[]): Mention<readonly Variable[]>[][] {
  const partition = new Partition<Mention<readonly Variable[]>>();
  const { name, linkage } = mentions[0].item[0];
  // One text is one entity, however many units read it.
  joinBy(partition, mentions, ({ places }) => (name === 'main' ? places.slice(-1) : places));
  if (linkage === 'external' && name !== 'main') {
    const defining = mentions.filter(({ definition }) => definition !== undefined);
    for (const mention of mentions) {
      if (mention.definition !== undefined) continue;
      for (const other of defining.length > 0 ? candidatesFor(mention, defining) : [mentions[0]])
        partition.join(other, mention);
    }
  }
  const groups = new Map<unknown, Mention<readonly Variable[]>[]>();
  for (const mention of mentions) append(groups, partition.find(mention), mention);
  return [...groups.values()];
}

/** The unit's sets of redeclarations, for each name with linkage that something outside system headers declares. */
function linkedNames(unit: TranslationUnit): Set<readonly Variable[]> {
  const found = new Set<readonly Variable[]>();
  for (const { variable } of unit.written.declarators) {
    if (variable && variable.linkage !== 'none') found.add(variable.redeclarations);
  }
  for (const variable of unit.implicit) found.add(variable.redeclarations);
  return found;
}

function linkEntities(
  names: ReadonlyMap<TranslationUnit, readonly (readonly Variable[])[]>,
  functions: readonly FunctionDefinition[],
): Map<readonly Variable[], Entity> {
  const byName = new Map<string, Mention<readonly Variable[]>[]>();
  for (const [unit, items] of names) {
    for (const item of items) {
      const written = item.filter(({ token, implicit }) => !implicit && !isSystem(token));
      const definition = item.find(({ defines }) => defines);
      const places = written.map(({ token }) => placeOf(token));
      append(byName, `${item[0].linkage} ${item[0].name}`, {
        unit,
        item,
        places,
        definition: definition && placeOf(definition.token),
      });
    }
  }
  const bodies = new Map(functions.map((definition) => [definition.variable, definition]));
  const entities = new Map<readonly Variable[], Entity>();
  for (const group of [...byName.values()].flatMap(resolve)) {
    const declarations = trimmed(group.flatMap(({ item }) => item));
    const entity: Entity = {
      name: declarations[0].name,
      declarations,
      definitions: trimmed(declarations.flatMap((variable) => bodies.get(variable) ?? [])),
      defined: declarations.some(({ defines }) => defines),
    };
    for (const { item } of group) entities.set(item, entity);
  }
  return entities;
}

export function isComplete(unit: TranslationUnit): boolean {
  return !unit.errors.some(({ code }) => code.startsWith('syntax/') || code.startsWith('input/'));
}

/** What a unit's syntax errors left whole, as a unit that can be judged. It must never be ported or compiled. */
export function intactPart(unit: TranslationUnit): TranslationUnit {
  if (isComplete(unit) || unit.declarations.length === 0) return unit;
  const declarations = unit.declarations.map((node): ExternalDeclaration =>
    node.kind === 'function' && node.broken ? { kind: 'other', first: node.first, last: node.last } : node,
  );
  return { ...unit, declarations, errors: [] };
}

export function link(all: readonly TranslationUnit[]): Program {
  const units = all.filter(isComplete);
  const functions = units.flatMap(({ declarations }) =>
    declarations.filter((node): node is FunctionDefinition => node.kind === 'function' && !isSystem(node.first)),
  );
  const names = new Map(units.map((unit) => [unit, [...linkedNames(unit)]]));
  const entities = linkEntities(names, functions);
  const declared = new Map([...names].map(([unit, items]) => [unit, items.map((item) => entities.get(item)!)]));
  return {
    units,
    functions,
    entities: [...new Set(entities.values())],
    entityOf: (variable) => entities.get(variable.redeclarations),
    canonical: linkRecords(declared),
  };
}
