// Writes the regions that differ from the defaults.
import type { Edit, Span, Token } from '../../source/token.js';
import { insertAfter, insertBefore, keyOf, textOf } from '../../rewrite/edits.js';
import type { Program } from '../../types/program.js';
import type { RecordDefinition, Typedef } from '../../types/type.js';
import { groupBy } from '../../util/collections.js';
import { isDefinition, spotKey, spotToken, writtenArguments } from '../pointers/shapes.js';
import type { Reason } from '../stage.js';
import { ownerKey, parameterKey } from './gates.js';
import type { Part, RegionConstraints, Slot, Spot } from './model.js';
import type { RegionSolution, SlotClass } from './solve.js';

type Owner = RecordDefinition | Typedef;
type Argument = Extract<Spot, { kind: 'argument' }>;

export interface RegionAnnotations {
  /** By the key of the star. They are written together with its form. */
  readonly stars: Map<string, string>;
  readonly edits: Edit[];
  readonly reasons: Reason[];
}

function freshName(stem: string, taken: (name: string) => boolean): string {
  for (let count = 1; ; count++) {
    const name = count === 1 ? stem : `${stem}${count}`;
    if (!taken(name)) return name;
  }
}

function parameterName(owner: Owner, part: Part): string {
  return freshName(part === 'pointer' ? 'p' : 'r', (name) => owner.parameters.some((each) => each.name === name));
}

/** Appends to the `<...>` after a name that is being declared, or starts one. */
function appendParameters(name: Token, hasSome: boolean, added: readonly string[]): Edit {
  const list = added.map((each) => `\`${each}`).join(', ');
  const close = hasSome ? name.file.text.indexOf('>', name.end) : -1;
  return close < 0 ? insertAfter(name, `<${list}>`) : insertBefore({ ...name, start: close }, `, ${list}`);
}

function declareParameters(program: Program, owner: Owner, parts: readonly Part[]): Edit[] {
  const names = parts.map((part) => parameterName(owner, part));
  if (!('keyword' in owner)) {
    // One header's typedef is a different object in each unit, and may be repeated in another header.
    return [appendParameters(owner.token, owner.parameters.length > 0, names)];
  }
  if (owner.tagToken) return [appendParameters(owner.tagToken, owner.parameters.length > 0, names)];
  const tags = new Set(program.units.flatMap((unit) => unit.records.map(({ tag }) => tag)));
  const named = program.units
    .flatMap((unit) => unit.typedefs)
    .find(({ type }) => type.kind === 'record' && program.canonical(type.record) === owner);
  const tag = freshName(named?.name ?? `anonymous${owner.token.start}`, (name) => tags.has(name));
  return [insertAfter(owner.token, ` ${tag}<\`${names[0]}>`)];
}

/** Gives a name to each class that stands twice in one parameter list. */
function nameClasses(slots: readonly Slot[], classOf: RegionSolution['classOf']): Map<SlotClass, string> {
  const names = new Map<SlotClass, string>();
  for (const list of groupBy(slots, (slot) => slot.list).values()) {
    const classes = groupBy(list, classOf);
    const text = surroundings(list);
    for (const [of, members] of classes) {
      if (of.heap || names.has(of) || (members.length < 2 && of.name === undefined)) continue;
      const taken = (name: string): boolean =>
        new RegExp(`\`${name}\\b`).test(text) || [...classes.keys()].some((other) => names.get(other) === name);
      names.set(of, of.name ?? freshName('r', taken));
    }
  }
  return names;
}

/** The text of the declaration that holds these slots, near enough to see which names it uses. */
function surroundings(slots: readonly Slot[]): string {
  const tokens = slots.map(({ spot }) => spotToken(spot!));
  const { file, start } = tokens[0];
  const end = file.text.slice(tokens.at(-1)!.end).search(/[;{]/);
  return textOf({ file, start: Math.max(0, start - 200), end: tokens.at(-1)!.end + Math.max(end, 0) });
}

export function annotateRegions(
  program: Program,
  constraints: RegionConstraints,
  solution: RegionSolution,
): RegionAnnotations {
  const result: RegionAnnotations = { stars: new Map(), edits: [], reasons: [] };
  const parameters = new Set([...solution.open].map(parameterKey));
  const addedParts = (owner: Owner): Part[] =>
    (['pointer', 'inside'] as const).filter((part) => parameters.has(ownerKey(owner, part)));
  const written = new Map<string, { spot: Argument; name: string }>();
  const write = (spot: Spot, name: string, at: Span, message: string): void => {
    if (spot.kind === 'star') result.stars.set(spotKey(spot), name);
    else if (!isDefinition(spot)) written.set(spotKey(spot), { spot, name });
    result.reasons.push({ at: spotToken(spot), message: `this has region \`${name}`, chain: [{ at, message }] });
  };

  for (const [{ owner }] of groupBy(solution.open, (gate) => keyOf(gate.owner.token)).values()) {
    result.edits.push(...declareParameters(program, owner, addedParts(owner)));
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
  for (const group of groupBy(written.values(), ({ spot }) => keyOf(spot.site.name)).values()) {
    const { site, owner } = group[0].spot;
    const parts = [...owner.parameters.keys(), ...addedParts(owner)].slice(writtenArguments(site));
    const given = parts.map((part) => written.get(spotKey({ ...group[0].spot, part }))?.name);
    const list = given.slice(0, given.findLastIndex((name) => name !== undefined) + 1).map((name, index) => {
      const slot = constraints.slots.get(spotKey({ ...group[0].spot, part: parts[index] }));
      if (name || slot?.position !== 'parameter') return `\`${name ?? 'H'}`;
      const of = solution.classOf(slot);
      const siblings = slots
        .filter((each) => each.list === slot.list)
        .map((each) => fillers.get(solution.classOf(each)));
      if (!fillers.has(of))
        fillers.set(
          of,
          freshName('s', (each) => siblings.includes(each)),
        );
      return `\`${fillers.get(of)}`;
    });
    const { argumentsEnd, name } = site;
    if (argumentsEnd)
      result.edits.push(insertBefore({ ...argumentsEnd, start: argumentsEnd.end - 1 }, `, ${list.join(', ')}`));
    else result.edits.push(insertAfter(name, `<${list.join(', ')}>`));
  }
  return result;
}
