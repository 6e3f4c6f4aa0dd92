// A unit that leaves a struct incomplete can carry a pointer to it from one unit to another, and those two are never
// compared. So this unifies, as type inference does: each unit's incomplete struct joins the struct in the same place
// of every definition that the unit uses, and the complete structs that end up in one class must agree.
import type { RecordDefinition, RecordType, Term } from '../types/type.js';
import { showRecord } from '../types/wording.js';
import { remembered } from '../util/memo.js';
import { Partition } from '../util/partition.js';
import { Agreement, type Difference, type Linkage } from './agreement.js';
import { partsOf } from './mentions.js';

/** A type as one unit sees it. Units may share the objects of a header, so `unit` tells them apart. */
export interface Seen<T extends Term = Term> {
  readonly unit: object;
  readonly type: T;
}

export interface Link {
  readonly user: Seen;
  readonly definition: Seen;
}

/** The links of one program that join two definitions of a struct which disagree. */
export function hiddenDisagreements<L extends Link>(linkage: Linkage, links: readonly L[]): Map<L, Difference> {
  const found = new Map<L, Difference>();
  const nodesOf = remembered((_: object) => new Map<RecordDefinition, Seen<RecordType>>());
  const classes = new Partition<Seen<RecordType>>();
  const classOf = (unit: object, type: RecordType): Seen<RecordType> => {
    const nodes = nodesOf(unit);
    if (!nodes.has(type.record)) nodes.set(type.record, { unit, type: { ...type, args: [] } });
    return classes.find(nodes.get(type.record)!);
  };

  for (const link of links) {
    const pending = [[link.user, link.definition]];
    const pair = (a: Seen, ours: readonly Term[], b: Seen, theirs: readonly Term[]): void => {
      for (const [index, type] of ours.slice(0, theirs.length).entries())
        pending.push([
          { ...a, type },
          { ...b, type: theirs[index] },
        ]);
    };
    for (let next = pending.pop(); next; next = pending.pop()) {
      const [a, b] = next;
      if (a.type.kind !== b.type.kind || next.some(({ type }) => type.kind === 'pointer' && type.form === 'raw'))
        continue;
      pair(a, partsOf(a.type), b, partsOf(b.type));
      if (a.type.kind !== 'record' || b.type.kind !== 'record') continue;
      const [first, second] = [classOf(a.unit, a.type), classOf(b.unit, b.type)];
      const [ours, theirs] = [first.type.record.fields, second.type.record.fields];
      const isNew = ours ? classes.join(first, second) : classes.join(second, first);
      if (!isNew || !ours || !theirs) continue;
      const difference = new Agreement(linkage).types(first.type, second.type, 'exact');
      if (!difference)
        pair(
          first,
          ours.map(({ type }) => type),
          second,
          theirs.map(({ type }) => type),
        );
      else if (!found.has(link)) {
        const reason = `${showRecord(first.type.record)} stands for two definitions, and ${difference.reason}`;
        found.set(link, { ...difference, reason });
      }
    }
  }
  return found;
}
