// Decides which structs and unions of different units are one type.
import { append, groupBy } from '../../util/collections.js';
import { Partition } from '../../util/partition.js';
import type { Entity } from '../program.js';
import type { TranslationUnit, Variable } from '../tree.js';
import type { RecordDefinition, Type } from '../type.js';
import { candidatesFor, joinBy, type Mention, placeOf } from './mentions.js';

/** Blind to all that porting changes. */
function outline(type: Type): string {
  if (type.kind === 'array') return `${outline(type.of)}[${type.length}]`;
  if (type.kind === 'integer' || type.kind === 'float') return type.name;
  return type.kind === 'record' ? `${type.record.keyword} ${type.record.tag}` : '';
}

function members({ keyword, tag, fields = [] }: RecordDefinition): string {
  return [keyword, tag, ...fields.map(({ name, type }) => `${outline(type)} ${name}`)].join();
}

/** Units that share no name belong to different programs, whatever their structs are called. */
function programsOf(names: ReadonlyMap<TranslationUnit, readonly Entity[]>): (unit: TranslationUnit) => string {
  const partition = new Partition<TranslationUnit>();
  const owners = new Map<Entity, TranslationUnit>();
  for (const [unit, entities] of names) {
    for (const entity of entities) {
      const owner = owners.get(entity);
      if (owner) partition.join(owner, unit);
      else if (entity.defined) owners.set(entity, unit);
    }
  }
  return (unit) => partition.find(unit).file.path;
}

/** Joins the records that stand in the same place in two declarations of one thing, as C's compatibility does. */
function joinCounterparts(partition: Partition<RecordDefinition>, first: Variable, second: Variable): void {
  const pending: [Type, Type | undefined][] = [[first.type, second.type]];
  for (let pair = pending.pop(); pair; pair = pending.pop()) {
    const [a, b] = pair;
    if (a.kind === 'pointer' && b?.kind === 'pointer') pending.push([a.to, b.to]);
    else if (a.kind === 'array' && b?.kind === 'array') pending.push([a.of, b.of]);
    else if (a.kind === 'function' && b?.kind === 'function') {
      pending.push([a.result, b.result]);
      a.parameterTypes.forEach((type, index) => pending.push([type, b.parameterTypes.at(index)]));
    } else if (a.kind === 'record' && b?.kind === 'record' && a.record.fields && b.record.fields) {
      if (partition.find(a.record) === partition.find(b.record) || members(a.record) !== members(b.record)) continue;
      partition.join(a.record, b.record);
      for (const [index, { type }] of a.record.fields.entries()) pending.push([type, b.record.fields[index].type]);
    }
  }
}

/** `names` has the entities that each unit declares. Returns `Program.canonical`. */
export function linkRecords(
  names: ReadonlyMap<TranslationUnit, readonly Entity[]>,
): (record: RecordDefinition) => RecordDefinition {
  const units = [...names.keys()];
  const partition = new Partition<RecordDefinition>();
  const own = new Set(units.flatMap(({ records }) => records));
  const complete = [...own].filter(({ fields }) => fields);
  joinBy(partition, complete, ({ token, tag }) => [`${placeOf(token)} ${tag}`]);
  for (const { declarations } of new Set([...names.values()].flat())) {
    const [first] = declarations;
    for (const other of declarations)
      if (other.token.file !== first.token.file) joinCounterparts(partition, first, other);
  }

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
  const programOf = programsOf(names);
  // A struct with no tag goes by the name of its typedef.
  const untagged = new Map<RecordDefinition, string[]>();
  for (const unit of units) {
    for (const { name, type } of unit.typedefs) {
      const named = type.kind === 'pointer' ? type.to : type;
      if (named.kind !== 'record' || named.record.tag || named.record.local) continue;
      append(untagged, named.record, `${programOf(unit)} ${name} ${members(named.record)}`);
    }
  }
  joinBy(partition, [...untagged.keys()], (record) => untagged.get(record) ?? []);
  for (const mentions of byTag.values()) {
    const defining = mentions.filter(({ definition }) => definition !== undefined);
    const readers = groupBy(defining, ({ item }) => item);
    joinBy(partition, [...readers.keys()], (record) => {
      const shape = members(record);
      return readers.get(record)!.map(({ unit }) => `${programOf(unit)} ${shape}`);
    });
    // A mention that several units share follows the first of them, lest it join two programs' structs.
    const open = mentions.filter(({ definition }) => definition === undefined);
    for (const [mention] of groupBy(open, ({ item }) => item).values()) {
      partition.join((candidatesFor(mention, defining)[0] ?? mentions[0]).item, mention.item);
    }
  }

  // A system header's record is the same in every unit, and completes a mention that the project leaves incomplete.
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
