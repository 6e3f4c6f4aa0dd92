// Writes the regions that differ from the defaults.
import { siteId, spellingId } from '../../ir/ids.js';
import { writtenArguments } from '../../rewrite/binders.js';
import type { Span } from '../../source/token.js';
import { isTypeKind } from '../../types/query.js';
import type { RecordDefinition, Typedef } from '../../types/type.js';
import { groupBy } from '../../util/collections.js';
import type { Context, Reason } from '../context.js';
import { isDefinition, spotKey, spotToken } from '../pointers/shapes.js';
import type { Part, RegionConstraints, Slot, Spot, SpotKey } from './model.js';
import { ownerKey, parameterKey } from './parameters.js';
import type { RegionSolution, SlotClass } from './solve.js';

type Owner = RecordDefinition | Typedef;
type Argument = Extract<Spot, { kind: 'argument' }>;

export function freshName(stem: string, taken: (name: string) => boolean): string {
  for (let count = 1; ; count++) {
    const name = count === 1 ? stem : `${stem}${count}`;
    if (!taken(name)) return name;
  }
}

function parameterName(owner: Owner, part: Part): string {
  return freshName(part === 'pointer' ? 'p' : 'r', (name) => owner.parameters.some((each) => each.name === name));
}

export function declareParameters(context: Context, owner: Owner, parts: readonly Part[]): void {
  context.table.binder(owner).regions = parts.map((part) => parameterName(owner, part));
  if ('keyword' in owner) nameRecord(context, owner);
}

/** Gives an anonymous struct a tag, after a typedef of it. */
export function nameRecord({ table, ir: { program } }: Context, record: RecordDefinition): void {
  const owner = program.canonical(record);
  if (owner.tagToken) return;
  const tags = new Set(program.units.flatMap((unit) => unit.records.map(({ tag }) => tag)));
  const named = program.units
    .flatMap((unit) => unit.typedefs)
    .find(({ type }) =>
      [type, type.kind === 'array' && type.of].some(
        (each) => each && each.kind === 'record' && program.canonical(each.record) === owner,
      ),
    );
  table.binder(owner).tag ??= freshName(named?.name ?? `anonymous${owner.token.start}`, (name) => tags.has(name));
}

/** Gives a name to each class that stands twice in one parameter list. */
function nameClasses(slots: readonly Slot[], classOf: RegionSolution['classOf']): Map<SlotClass, string> {
  const names = new Map<SlotClass, string>();
  for (const list of groupBy(slots, (slot) => slot.list).values()) {
    const classes = groupBy(list, classOf);
    for (const [of, members] of classes) {
      if (of.heap || names.has(of) || (members.length < 2 && of.name === undefined)) continue;
      const taken = (name: string): boolean =>
        list[0].siblings.some((each) => each.name === name) ||
        [...classes.keys()].some((other) => names.get(other) === name);
      names.set(of, of.name ?? freshName('r', taken));
    }
  }
  return names;
}

/** Returns the reasons. */
export function annotateRegions(context: Context, constraints: RegionConstraints, solution: RegionSolution): Reason[] {
  const { table } = context;
  const reasons: Reason[] = [];
  const parameters = new Set([...solution.open].map(parameterKey));
  const addedParts = (owner: Owner): Part[] =>
    (['pointer', 'inside'] as const).filter((part) => parameters.has(ownerKey(owner, part)));
  const written = new Map<SpotKey, { spot: Argument; name: string }>();
  const write = (spot: Spot, name: string, at: Span, message: string): void => {
    if (spot.kind === 'star') table.star(spot.site, spot.pointee).region = name;
    else if (!isDefinition(spot)) written.set(spotKey(spot), { spot, name });
    reasons.push({ at: spotToken(spot), message: `this has region \`${name}`, chain: [{ at, message }] });
  };

  for (const [{ owner }] of groupBy(solution.open, (candidate) => spellingId(candidate.owner.token)).values()) {
    declareParameters(context, owner, addedParts(owner));
  }
  for (const { owner, spot } of solution.open) {
    const part = 'keyword' in owner ? 'inside' : spot.kind === 'star' ? 'pointer' : spot.part;
    write(spot, parameterName(owner, part), owner.token, 'the address of a local may be stored in this type');
  }

  const exists = ({ spot }: Slot): boolean =>
    spot?.kind === 'star' || typeof spot?.part === 'number' || addedParts(spot!.owner).includes(spot!.part);
  const slots = [...constraints.slots.values()].filter(exists);
  const names = nameClasses(slots, solution.classOf);
  for (const slot of slots) {
    const of = solution.classOf(slot);
    const name = names.get(of);
    if (name)
      write(
        slot.spot!,
        name,
        of.joined ?? spotToken(slot.spot!),
        'one of the pointers with this name flows to another here',
      );
    else if (of.heap && slot.position === 'parameter')
      write(slot.spot!, 'H', of.heap.at, 'it is kept here, beyond the call');
  }

  // Arguments may be left out only from the right, so those before a written one get names of their own.
  const fillers = new Map<SlotClass, string>();
  for (const group of groupBy(written.values(), ({ spot }) => siteId(spot.site)).values()) {
    const { site, owner } = group[0].spot;
    const parts = [...owner.parameters.keys(), ...addedParts(owner)].slice(
      writtenArguments(site) || owner.parameters.filter(({ kind }) => isTypeKind(kind)).length,
    );
    const given = parts.map((part) => written.get(spotKey({ ...group[0].spot, part }))?.name);
    const list = given.slice(0, given.findLastIndex((name) => name !== undefined) + 1).map((name, index) => {
      const slot = constraints.slots.get(spotKey({ ...group[0].spot, part: parts[index] }));
      if (name || slot?.position !== 'parameter') return name ?? 'H';
      const of = solution.classOf(slot);
      const siblings = slots
        .filter((each) => each.list === slot.list)
        .map((each) => fillers.get(solution.classOf(each)));
      if (!fillers.has(of))
        fillers.set(
          of,
          freshName('s', (each) => siblings.includes(each) || slot.siblings.some((other) => other.name === each)),
        );
      return fillers.get(of)!;
    });
    table.mention(site).regions = list;
  }
  return reasons;
}
