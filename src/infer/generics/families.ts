// Structs and typedefs that refer to each other form a family, and share one list of type parameters.
import { spellingId } from '../../ir/ids.js';
import { isTypeKind } from '../../types/query.js';
import type { RecordDefinition, Type, Typedef, TypeVariable } from '../../types/type.js';
import { stronglyConnected } from '../../util/scc.js';
import { definedBy } from './members.js';
import type { Setting } from './round.js';
import type { Term, Unknown } from './term.js';

export type Declared = RecordDefinition | Typedef;

export interface Family {
  readonly name: string;
  readonly members: readonly Declared[];
  /**
   * `open` takes a parameter for each unknown in it. `closed` cannot take new ones, so each unknown in it is one type
   * for the whole program. `existential` hides its unknowns.
   */
  readonly mode: 'open' | 'closed' | 'existential';
  /** Closed for its size alone. */
  readonly isSprawling: boolean;
  /** The parameters. Complete once the members are translated. */
  readonly slots: Unknown[];
  /** The spelling that names each slot in decisions. */
  readonly spellings: string[];
  /** The parameters that a closed family has already. */
  readonly written: readonly TypeVariable[];
  /** What an existential struct hides: the type that its callbacks take, and any that they return. */
  readonly hidden: Unknown[];
  /** The type of each typedef, and of each field by its position. */
  readonly terms: Map<Declared, readonly Term[]>;
}

/** A web of structs this large is a program's state and no container: parameters would spread to every prototype. */
const MAX_FAMILY_FIELDS = 40;

export function isRecord(member: Declared): member is RecordDefinition {
  return 'keyword' in member;
}

export function idOfMember(member: Declared): number {
  return spellingId(member.token);
}

export function typesOf(member: Declared): Type[] {
  return isRecord(member) ? (member.fields ?? []).map(({ type }) => type) : [member.type];
}

function forEachMention(setting: Setting, type: Type, visit: (member: Declared) => void): void {
  if (type.alias) visit(setting.members.typedefOf(type.alias.typedef));
  else if (type.kind === 'record') visit(setting.ir.program.canonical(type.record));
  else if (type.kind === 'pointer') forEachMention(setting, type.to, visit);
  else if (type.kind === 'array') forEachMention(setting, type.of, visit);
  else if (type.kind === 'function') {
    for (const part of [type.result, ...type.parameterTypes]) forEachMention(setting, part, visit);
  }
}

function isAnnotated(member: Declared): boolean {
  return member.parameters.length > 0 || (isRecord(member) && member.existentials.length > 0);
}

export function familyOf(members: readonly Declared[], mode: Family['mode'], isSprawling = false): Family {
  const names = members.map((member) => (isRecord(member) ? member.tag : member.name));
  return {
    name: names.find(Boolean) ?? '',
    members,
    mode,
    isSprawling,
    slots: [],
    spellings: [],
    written: members[0].parameters.filter(({ kind }) => isTypeKind(kind)),
    hidden: [],
    terms: new Map(),
  };
}

/** Inner families come before those that mention them, except that closed and existential ones may come anywhere. */
export function findFamilies(setting: Setting, editable: (member: Declared) => boolean): Family[] {
  const members: Declared[] = [...setting.members.records, ...setting.members.typedefs];
  const cramped = new Set<Declared>(setting.members.definedWithObject);
  /** A record is defined inside its host, and uses the host's parameters. */
  const hosts = new Map<Declared, Declared[]>();
  for (const member of members) {
    for (const defined of typesOf(member).map(definedBy)) {
      if (!defined) continue;
      const record = setting.ir.program.canonical(defined.record);
      if (isRecord(member) && record.tag !== undefined) cramped.add(record);
      else hosts.set(record, [...(hosts.get(record) ?? []), member]);
    }
  }
  const isExistential = (member: Declared): boolean => setting.decisions.existential.has(idOfMember(member));
  const sprawling = new Set<Declared>();
  const isClosed = (member: Declared): boolean =>
    isAnnotated(member) ||
    !editable(member) ||
    cramped.has(member) ||
    sprawling.has(member) ||
    (isRecord(member) && member.tag === undefined && !hosts.has(member)) ||
    (hosts.get(member) ?? []).some((host) => isClosed(host) || isExistential(host));

  function openComponents(): Declared[][] {
    const open = new Set(members.filter((member) => !isClosed(member) && !isExistential(member)));
    return stronglyConnected(open, (member) => {
      const successors = [...(hosts.get(member) ?? [])];
      for (const type of typesOf(member)) forEachMention(setting, type, (other) => successors.push(other));
      return successors.filter((other) => open.has(other));
    });
  }

  let components = openComponents();
  for (const records of components.map((component) => component.filter(isRecord))) {
    if (records.flatMap(typesOf).length > MAX_FAMILY_FIELDS) for (const record of records) sprawling.add(record);
  }
  if (sprawling.size > 0) components = openComponents();
  const open = new Set(components.flat());
  const recordsFirst = (component: Declared[]): Declared[] =>
    component.sort((a, b) => Number(isRecord(b)) - Number(isRecord(a)));
  return [
    ...components.map((component) => familyOf(recordsFirst(component), 'open')),
    ...members
      .filter((member) => !open.has(member))
      .map((member) => familyOf([member], isExistential(member) ? 'existential' : 'closed', sprawling.has(member))),
  ];
}
