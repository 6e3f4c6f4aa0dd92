// Turns `void *` into type variables, concrete types and existential structs.
//
// This is Hindley–Milner inference over the pointees of `void *`: functions are solved callees first and generalised,
// and each call has an instance of its own. Two things differ. Flows of whole pointers have a direction, so an untyped
// pointer does not spoil what flows into it. And unification never fails: an unknown that is asked to be two types
// stays `void`. The program is solved in rounds. A round that learns something which it should have known from the
// start records a decision, and the next begins afresh. Decisions only grow, so some round learns nothing, and that
// one is written to the table.
import type { Body } from '../../ir/instructions.js';
import { declarationId } from '../../ir/program.js';
import { Redeclaration } from '../../ir/redeclare.js';
import { retypeBodies } from '../../ir/retype.js';
import type { Allocators } from '../allocators/index.js';
import { canEdit, type Context, type Notes } from '../context.js';
import { Decisions } from './decisions.js';
import { idOfMember } from './families.js';
import { explainRewrites, reportClashes } from './findings.js';
import { settleKinds } from './kinds.js';
import { findMembers } from './members.js';
import { chooseParameters } from './parameters.js';
import type { Round, Setting } from './round.js';
import { solveProgram } from './solve.js';
import { has, isGeneric, Trait } from './term.js';
import type { Owner } from './translate.js';
import { findWebs } from './webs.js';
import { typeWrappers } from './wrappers.js';
import { writeTyping, type Typing } from './write.js';

/** Two types may have met only because a local is reused. Returns whether any is. */
function splitLocals({ clashing, types, setting: { decisions, context } }: Round): boolean {
  const fresh = clashing.filter((body) => !decisions.webs.has(body));
  for (const body of fresh)
    decisions.webs.set(
      body,
      findWebs(body, ({ type, token }) => types.matters(type) && canEdit(context, token)),
    );
  return fresh.some((body) => decisions.webs.get(body)!.length > 0);
}

/** Generic code cannot write through a variable, so a `const void *` needs no `const` once it is one. Its instances do. */
function unqualifyVariables({ types, setting: { decisions } }: Round): boolean {
  const sites = types.sites.filter(
    (site) => site.kind === 'void' && site.term.toConst && isGeneric(site.term.to) && !has(site.term.to, Trait.pointee),
  );
  for (const { spellings } of sites) decisions.unqualified.add(spellings[0]);
  return sites.length > 0;
}

function idOf(owner: Owner): number {
  return 'slots' in owner ? declarationId(owner.members[0]) : owner.id;
}

/** Keeps the spellings of what the checker has rejected as they are. The rest is solved around them. */
function withdraw({ types, accesses, setting: { ir, context, decisions } }: Round): boolean {
  const owners = new Set(
    [...ir.globals, ...types.families].filter((owner) => context.withdrawn(idOf(owner), 'own-types')),
  );
  if (owners.size === 0) return false;
  const used = [
    ...accesses,
    ...types.sites.flatMap((site) => (site.kind === 'named' ? { owner: site.scope.owner, family: site.family } : [])),
  ].filter(({ owner }) => owners.has(owner));
  if (decisions.reveal(used.map(({ family }) => idOfMember(family.members[0])))) return true;
  for (const { owner, family } of used) if (context.withdrawn(idOf(owner), 'used-types')) owners.add(family);
  for (const global of ir.globals)
    if (context.withdrawn(global.id, 'used-types')) for (const other of global.references) owners.add(other);
  const before = decisions.frozen.size;
  const spellings = [...owners].flatMap((owner) => ('slots' in owner ? owner.spellings : []));
  for (const each of [
    ...spellings,
    ...types.sites.flatMap((site) => (owners.has(site.scope.owner) ? site.spellings : [])),
  ])
    decisions.frozen.add(each);
  return decisions.frozen.size > before;
}

/** Returns whether the solution taught anything new. */
function learnFromSolution(round: Round): boolean {
  const { decisions } = round.setting;
  if (decisions.reveal(round.unifier.exposed) || splitLocals(round)) return true;
  return (
    chooseParameters(round) ||
    decisions.keepOpaque(round.unifier.blamed) ||
    unqualifyVariables(round) ||
    withdraw(round)
  );
}

/** Returns whether writing the solution did. */
function learnFromTyping({ setting: { decisions } }: Round, { exposed, unwritable, unsplittable }: Typing): boolean {
  for (const body of unsplittable) decisions.webs.set(body, []);
  if (decisions.reveal(exposed) || unsplittable.length > 0) return true;
  if (decisions.keepOpaque(unwritable.flatMap(({ spellings }) => spellings.map((each) => [each, undefined] as const))))
    return true;
  // Where not even `void *` can be given as an argument, there must be no parameter.
  const pinned = decisions.pinned.size;
  for (const site of unwritable) {
    if (site.kind === 'named' && site.family.mode === 'open')
      for (const each of site.family.spellings) decisions.pinned.add(each);
  }
  return decisions.pinned.size > pinned;
}

/** Makes the declarations and the instructions say what the table now does. Returns the bodies that have changed. */
function applyTypes({ ir, context: { table }, decisions }: Setting): Body[] {
  const hidings = [...decisions.existential.values()];
  const redeclaration = new Redeclaration(ir, table);
  redeclaration.run();
  for (const { variable } of [...table.changesOf('split-local'), ...table.changesOf('adapter')])
    redeclaration.changed.add(variable);
  return retypeBodies(ir.bodies, redeclaration, {
    witnesses: new Map(hidings.flatMap(({ witnesses }) => [...witnesses])),
    opened: new Set(hidings.flatMap(({ opened }) => [...opened.keys()])),
  });
}

export function inferGenerics(
  context: Context,
  allocators: Allocators,
): Notes & { readonly touched: ReadonlySet<number> } {
  const { ir } = context;
  const setting: Setting = {
    ir,
    context,
    members: findMembers(ir),
    allocators,
    decisions: new Decisions(),
    relevant: new Map(),
    twinned: new Set(context.branches.flatMap(({ declared }) => declared.map(({ text }) => text))),
  };
  for (let number = 1; ; number++) {
    const round = solveProgram(setting, number);
    if (learnFromSolution(round)) continue;
    settleKinds(round);
    const wrappers = typeWrappers(round);
    const typing = writeTyping(round, wrappers.claimed);
    if (learnFromTyping(round, typing)) continue;
    const findings = reportClashes(round);
    for (const commit of [...typing.commits, wrappers.commit]) commit();
    const owners = [...applyTypes(setting), ...typing.rewritten.map(({ scope }) => scope)].map(({ owner }) => owner);
    return { findings, touched: new Set(owners.map(idOf)), reasons: () => explainRewrites(typing.rewritten) };
  }
}
