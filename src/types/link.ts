// Joins units into a program. A tree may hold several programs, so one name may stand for several things: a use then
// goes to its own unit's, to one that shares a header declaring it, or to the nearest by directory.
import { useSite } from '../cparse/spelling.js';
import type { Token } from '../cparse/token.js';
import type { Entity, Program } from './program.js';
import type { FunctionDefinition, TranslationUnit, Variable } from './tree.js';
import type { RecordDefinition } from './type.js';

/** What one unit says of one name. */
interface Mention<T> {
  readonly unit: TranslationUnit;
  readonly item: T;
  /** Where it is declared, in any file but a system header. */
  readonly places: readonly string[];
  /** Where it is defined. */
  readonly definition: string | undefined;
}

function placeOf(token: Token): string {
  const { file, start } = useSite(token);
  return token.expansion ? `${file.path}:${start}:${token.start}` : `${file.path}:${start}`;
}

function isSystem(token: Token): boolean {
  return useSite(token).file.system;
}

function append<K, V>(groups: Map<K, V[]>, key: K, value: V): void {
  const group = groups.get(key);
  if (group) group.push(value);
  else groups.set(key, [value]);
}

/** Larger for files that are closer in the tree. */
function closeness(a: string, b: string): number {
  const first = a.split('/').slice(0, -1);
  const second = b.split('/').slice(0, -1);
  let shared = 0;
  while (shared < first.length && first[shared] === second[shared]) shared++;
  return shared * 1000 - (second.length - shared);
}

function best<T>(candidates: readonly T[], score: (candidate: T) => number): T[] {
  const scores = candidates.map(score);
  const top = scores.reduce((a, b) => Math.max(a, b), -Infinity);
  return candidates.filter((_, index) => scores[index] === top);
}

/** The definitions that a mention may mean. More than one only where nothing tells them apart. */
function candidatesFor<T>(mention: Mention<T>, defining: readonly Mention<T>[]): readonly Mention<T>[] {
  if (defining.length <= 1) return defining;
  const sharing = defining.filter(({ places }) => places.some((place) => mention.places.includes(place)));
  return best(sharing.length > 0 ? sharing : defining, ({ unit }) => closeness(mention.unit.file.path, unit.file.path));
}

class Partition<T> {
  private readonly parents = new Map<T, T>();

  find(member: T): T {
    let root = member;
    for (let parent = this.parents.get(root); parent !== undefined; parent = this.parents.get(root)) root = parent;
    if (root !== member) this.parents.set(member, root);
    return root;
  }

  /** The root of `first` stays the root. */
  join(first: T, second: T): void {
    const a = this.find(first);
    const b = this.find(second);
    if (a !== b) this.parents.set(b, a);
  }
}

/** Joins the mentions that have a key in common. */
function joinBy<T>(partition: Partition<T>, members: readonly T[], keysOf: (member: T) => readonly string[]): void {
  const owners = new Map<string, T>();
  for (const member of members) {
    for (const key of keysOf(member)) {
      const owner = owners.get(key);
      if (owner === undefined) owners.set(key, member);
      else partition.join(owner, member);
    }
  }
}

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
  units: readonly TranslationUnit[],
  functions: readonly FunctionDefinition[],
): Map<readonly Variable[], Entity> {
  const byName = new Map<string, Mention<readonly Variable[]>[]>();
  for (const unit of units) {
    for (const item of linkedNames(unit)) {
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
    const declarations = group.flatMap(({ item }) => item);
    const entity: Entity = {
      name: declarations[0].name,
      declarations,
      definitions: declarations.flatMap((variable) => bodies.get(variable) ?? []),
      defined: declarations.some(({ defines }) => defines),
    };
    for (const { item } of group) entities.set(item, entity);
  }
  return entities;
}

function fieldNames({ fields }: RecordDefinition): string {
  return (fields ?? []).map(({ name }) => name).join();
}

function linkTag(mentions: readonly Mention<RecordDefinition>[], partition: Partition<RecordDefinition>): void {
  const defining = mentions.filter(({ definition }) => definition !== undefined);
  // C takes two bodies with the same tag and members for one type.
  joinBy(
    partition,
    defining.map(({ item }) => item),
    (record) => [fieldNames(record)],
  );
  for (const mention of mentions) {
    if (mention.definition === undefined)
      partition.join((candidatesFor(mention, defining)[0] ?? mentions[0]).item, mention.item);
  }
}

function linkRecords(units: readonly TranslationUnit[]): (record: RecordDefinition) => RecordDefinition {
  const partition = new Partition<RecordDefinition>();
  const complete = units.flatMap(({ records }) => records.filter(({ fields }) => fields));
  joinBy(partition, complete, ({ token, tag }) => [`${placeOf(token)} ${tag}`]);
  const byTag = new Map<string, Mention<RecordDefinition>[]>();
  for (const unit of units) {
    for (const item of unit.records) {
      if (!item.tag || (item.local && item.fields)) continue;
      const places = [placeOf(item.firstMention ?? item.token)];
      append(byTag, `${item.keyword} ${item.tag}`, {
        unit,
        item,
        places,
        definition: item.fields && placeOf(item.token),
      });
    }
  }
  for (const mentions of byTag.values()) linkTag(mentions, partition);

  // A system header's record is the same in every unit, and completes a mention that the project leaves incomplete.
  const own = new Set(units.flatMap(({ records }) => records));
  const system = new Map<string, RecordDefinition>();
  for (const unit of units) {
    for (const record of unit.systemRecords) {
      const key = record.tag ? `${record.keyword} ${record.tag}` : placeOf(record.token);
      if (!system.get(key)?.fields) system.set(key, record);
    }
  }
  return (record) => {
    const root = own.has(record) ? partition.find(record) : record;
    if (own.has(root) && root.fields) return root;
    return system.get(root.tag ? `${root.keyword} ${root.tag}` : placeOf(root.token)) ?? root;
  };
}

export function isComplete(unit: TranslationUnit): boolean {
  return !unit.errors.some(({ code }) => code.startsWith('syntax/') || code.startsWith('input/'));
}

export function link(all: readonly TranslationUnit[]): Program {
  const units = all.filter(isComplete);
  const functions = units.flatMap(({ declarations }) =>
    declarations.filter((node): node is FunctionDefinition => node.kind === 'function' && !isSystem(node.first)),
  );
  const entities = linkEntities(units, functions);
  return {
    units,
    functions,
    entities: [...new Set(entities.values())],
    entityOf: (variable) => entities.get(variable.redeclarations),
    canonical: linkRecords(units),
  };
}
