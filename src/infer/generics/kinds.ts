// Gives each type variable its kind and its name.
import type { Family } from './families.js';
import { openedNames } from './packing.js';
import { findRoles, type Role } from './parameters.js';
import type { Round } from './round.js';
import { forEachUnknown, has, isGeneric, mark, Trait, unsolved, type Unknown } from './term.js';
import type { Owner } from './translate.js';

export type VariableKind = 'A' | 'B' | 'N';

/**
 * A variable stands for the whole pointer, unless it is also behind a `const void *`. Then it stands for the pointee,
 * which lets each pointer to it keep its own `const`.
 */
export function kindOfVariable(variable: Unknown): VariableKind {
  return has(variable, Trait.pointee) ? 'A' : has(variable, Trait.nullable) ? 'N' : 'B';
}

function spread(edges: readonly (readonly [from: Unknown, to: Unknown])[], trait: number): void {
  const successors = new Map<Unknown, Unknown[]>();
  for (const [from, to] of edges) {
    const list = successors.get(from);
    if (list) list.push(to);
    else successors.set(from, [to]);
  }
  const pending = [...successors.keys()].filter((variable) => has(variable, trait));
  for (let variable = pending.pop(); variable; variable = pending.pop()) {
    for (const next of successors.get(variable) ?? []) {
      if (has(next, trait)) continue;
      mark(next, trait);
      pending.push(next);
    }
  }
}

/** An argument has the kind of its parameter. A family's parameter takes that of its arguments, to be said once. */
export function settleKinds(round: Round): void {
  const outward: [Unknown, Unknown][] = [];
  const inward: [Unknown, Unknown][] = [];
  for (const { generic, argument } of round.instances) {
    if (isGeneric(generic) && isGeneric(argument)) outward.push([unsolved(generic)!, unsolved(argument)!]);
  }
  for (const site of round.types.sites) {
    if (site.kind !== 'named') continue;
    site.args.forEach((argument, index) => {
      if (!isGeneric(argument)) return;
      outward.push([site.family.slots[index], unsolved(argument)!]);
      if (site.family.mode === 'open') inward.push([unsolved(argument)!, site.family.slots[index]]);
    });
  }
  spread([...outward, ...inward.filter(([argument]) => has(argument, Trait.slot))], Trait.pointee);
  spread(
    [...outward, ...inward].filter((edge) => !edge.some((variable) => has(variable, Trait.pointee))),
    Trait.nullable,
  );
}

/** Regions are `r` and its kin. */
const letters = [...'abcdghijmnpqstuwxyz'].filter((letter) => !openedNames.includes(letter));

export class Names {
  private readonly roles: ReadonlyMap<Unknown, Role>;
  private readonly byOwner = new Map<Owner, ReadonlyMap<Unknown, string>>();

  constructor(private readonly round: Round) {
    this.roles = findRoles(round);
  }

  /** The variables that an owner binds, in order. */
  of(owner: Owner): ReadonlyMap<Unknown, string> {
    let names = this.byOwner.get(owner);
    if (!names) this.byOwner.set(owner, (names = 'slots' in owner ? this.ofFamily(owner) : this.ofFunction(owner)));
    return names;
  }

  private ofFamily({ written, slots, hidden }: Family): Map<Unknown, string> {
    if (written.length > 0) return new Map(slots.map((slot, index) => [slot, written[index].name]));
    return this.choose([...slots, ...hidden], new Set());
  }

  private ofFunction(owner: Exclude<Owner, Family>): Map<Unknown, string> {
    const variables = new Set<Unknown>();
    const signature = this.round.signatures.get(owner);
    if (signature) forEachUnknown(signature.term, (found) => void (isGeneric(found) && variables.add(found)));
    // A function's own name is the name of its region.
    const taken = new Set([owner.name]);
    for (const { type } of owner.declarations) {
      if (type.kind === 'function') for (const { name } of type.quantified) taken.add(name);
    }
    return this.choose([...variables], taken);
  }

  private choose(variables: readonly Unknown[], taken: Set<string>): Map<Unknown, string> {
    const isMap = variables.some((variable) => this.roles.get(variable) === 'key');
    const names = new Map<Unknown, string>();
    for (const variable of variables) {
      let name = isMap ? (this.roles.get(variable)?.[0] ?? 'a') : 'a';
      for (let count = 0; taken.has(name); count++) name = letters[count] ?? `t${count}`;
      taken.add(name);
      names.set(variable, name);
    }
    return names;
  }
}
