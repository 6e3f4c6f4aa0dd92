// Gives each type variable its kind and its name.
import { needsInitialiser } from '../../flow/demands.js';
import { openedNames } from '../../rewrite/existentials.js';
import type { Token } from '../../source/token.js';
import type { TypeVariable } from '../../types/type.js';
import { groupBy, memoised } from '../../util/collections.js';
import type { Family } from './families.js';
import { findRoles, type Role } from './parameters.js';
import type { Round } from './round.js';
import {
  classOf,
  forEachUnknown,
  has,
  isGeneric,
  mark,
  Trait,
  unsolved,
  valueOf,
  type Term,
  type Unknown,
} from './term.js';
import type { Owner } from './translate.js';

export type VariableKind = 'A' | 'B' | 'N';

export function kindOfVariable(variable: Unknown): VariableKind {
  return has(variable, Trait.pointee) ? 'A' : has(variable, Trait.nullable) ? 'N' : 'B';
}

type Edge = readonly [from: Unknown, to: Unknown];

function instanceEdges({ instances }: Round): Edge[] {
  return instances.map(({ generic, argument }) => [classOf(generic), classOf(argument)]);
}

function reachable(edges: readonly Edge[], starts: readonly Unknown[]): Set<Unknown> {
  const successors = groupBy(edges, ([from]) => from);
  const reached = new Set(starts);
  for (const variable of reached) for (const [, next] of successors.get(variable) ?? []) reached.add(next);
  return reached;
}

function spread(edges: readonly Edge[], trait: number): void {
  const starts = edges.map(([from]) => from).filter((variable) => has(variable, trait));
  for (const variable of reachable(edges, starts)) mark(variable, trait);
}

/** The variables that an object of this type holds itself. */
function heldBy(round: Round, term: Term): Unknown[] {
  const shape = valueOf(term);
  if (shape?.kind === 'pointer') return isGeneric(shape.to) ? [unsolved(shape.to)!] : [];
  if (shape?.kind === 'array') return heldBy(round, shape.of);
  if (shape?.kind !== 'record' || !shape.args.some(isGeneric)) return [];
  return (shape.record.fields ?? []).flatMap((field) => heldBy(round, round.fieldOf(field, shape.args)));
}

/** Pointer inference gives a null initialiser to a local that the checker cannot prove is assigned. */
function markUninitialised(round: Round): void {
  for (const [{ fn }, locals] of groupBy(round.uninitialised, ({ body }) => body)) {
    const open = locals.filter(({ term }) => heldBy(round, term).some((variable) => kindOfVariable(variable) === 'B'));
    if (open.length === 0 || !fn) continue;
    const needy = needsInitialiser(fn);
    for (const { variable, term } of open) {
      if (needy.has(variable)) for (const held of heldBy(round, term)) mark(held, Trait.nullable);
    }
  }
}

/** An argument has the kind of its parameter. A family's parameter takes that of its arguments, to be said once. */
export function settleKinds(round: Round): void {
  const inward: Edge[] = [];
  const calls = instanceEdges(round).filter((edge) => edge.every(isGeneric));
  const outward = [...calls];
  for (const site of round.types.sites) {
    if (site.kind !== 'named') continue;
    site.args.forEach((argument, index) => {
      if (!isGeneric(argument)) return;
      outward.push([site.family.slots[index], unsolved(argument)!]);
      if (site.family.mode === 'open') inward.push([unsolved(argument)!, site.family.slots[index]]);
    });
  }
  spread(calls, Trait.kept);
  spread([...outward, ...inward.filter(([argument]) => has(argument, Trait.slot))], Trait.pointee);
  const boxed = [...outward, ...inward].filter((edge) => !edge.some((variable) => has(variable, Trait.pointee)));
  for (const term of round.zeroed) for (const held of heldBy(round, term)) mark(held, Trait.nullable);
  spread(boxed, Trait.nullable);
  markUninitialised(round);
  spread(boxed, Trait.nullable);
}

/** Regions are `r` and its kin. */
const letters = [...'abcdghijmnpqstuwxyz'].filter((letter) => !openedNames.includes(letter));

export class Names {
  private readonly roles: ReadonlyMap<Unknown, Role>;
  private readonly byOwner = new Map<Owner, ReadonlyMap<Unknown, TypeVariable>>();
  /** One object for each name and kind, so that a type in a macro can serve every function that uses the macro. */
  private readonly variables = new Map<string, TypeVariable>();

  constructor(private readonly round: Round) {
    this.roles = findRoles(round);
  }

  /** The variables that an owner binds, in order. */
  of(owner: Owner): ReadonlyMap<Unknown, TypeVariable> {
    let names = this.byOwner.get(owner);
    if (!names) this.byOwner.set(owner, (names = 'slots' in owner ? this.ofFamily(owner) : this.ofFunction(owner)));
    return names;
  }

  private ofFamily({ written, slots, hidden, members }: Family): Map<Unknown, TypeVariable> {
    if (written.length > 0) return new Map(slots.map((slot, index) => [slot, written[index]]));
    return this.choose(
      [...slots, ...hidden],
      new Set(),
      hidden.length > 0 ? 'existential' : 'record',
      members[0].token,
    );
  }

  private ofFunction(owner: Exclude<Owner, Family>): Map<Unknown, TypeVariable> {
    const variables = new Set<Unknown>();
    const term = this.round.signatures.get(owner)?.term;
    for (const part of term?.kind === 'function' ? [...(term.parameters ?? []), term.result] : []) {
      forEachUnknown(part, (found) => void (isGeneric(found) && variables.add(found)));
    }
    // A function's own name is the name of its region.
    const taken = new Set([owner.entity.name]);
    for (const { type } of owner.entity.declarations) {
      if (type.kind === 'function') for (const { name } of type.quantified) taken.add(name);
    }
    return this.choose([...variables], taken, 'function', owner.entity.declarations[0].token);
  }

  private choose(
    variables: readonly Unknown[],
    taken: Set<string>,
    binder: TypeVariable['binder'],
    token: Token,
  ): Map<Unknown, TypeVariable> {
    const isMap = variables.some((variable) => this.roles.get(variable) === 'key');
    const names = new Map<Unknown, TypeVariable>();
    for (const variable of variables) {
      let name = isMap ? (this.roles.get(variable)?.[0] ?? 'a') : 'a';
      for (let count = 0; taken.has(name); count++) name = letters[count] ?? `t${count}`;
      taken.add(name);
      const kind = kindOfVariable(variable);
      names.set(
        variable,
        memoised(this.variables, `${binder} ${name} ${kind}`, () => ({ name, kind, sharable: false, binder, token })),
      );
    }
    return names;
  }
}
