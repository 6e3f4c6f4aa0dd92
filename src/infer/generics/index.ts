// Turns `void *` into type variables, concrete types and existential structs. docs/generics.md explains the method.
//
// The whole program is solved in rounds. A round that learns something which it should have known from the start
// records a decision, and the next round begins afresh. The first round to learn nothing is written out.
import { keyOf } from '../../rewrite/edits.js';
import { findAllocators } from '../allocators.js';
import type { Proposal, Stage } from '../stage.js';
import { divideDraft, retreat } from './changes.js';
import { Decisions } from './decisions.js';
import { writeDraft, type Draft } from './draft.js';
import { explainRewrites, reportClashes } from './findings.js';
import { settleKinds } from './kinds.js';
import { chooseParameters } from './parameters.js';
import type { Round, Setting } from './round.js';
import { solveProgram } from './solve.js';
import { surveyProgram } from './survey.js';
import { has, isGeneric, Trait } from './term.js';
import { Visibility } from './visibility.js';
import { findWebs } from './webs.js';
import { typeWrappers } from './wrappers.js';

/** Two types may have met only because a local is reused. Returns whether any is. */
function splitLocals({ clashing, types, setting: { decisions } }: Round): boolean {
  let found = false;
  for (const body of clashing) {
    if (decisions.webs.has(body) || body.node.kind !== 'function') continue;
    const webs = findWebs(body.node, ({ type, token }) => types.matters(type) && types.canEdit(token));
    decisions.webs.set(body, webs);
    found ||= webs.length > 0;
  }
  return found;
}

/** Generic code cannot write through a variable, so a `const void *` needs no `const` once it is one. Its instances do. */
function unqualifyVariables({ types, setting: { decisions } }: Round): boolean {
  const sites = types.sites.filter(
    (site) => site.kind === 'void' && site.term.toConst && isGeneric(site.term.to) && !has(site.term.to, Trait.pointee),
  );
  for (const { spellings } of sites) decisions.unqualified.add(spellings[0]);
  return sites.length > 0;
}

/** Returns whether the solution taught anything new. */
function learnFromSolution(round: Round): boolean {
  const { decisions } = round.setting;
  if (decisions.reveal(round.unifier.exposed) || splitLocals(round)) return true;
  return chooseParameters(round) || decisions.keepOpaque(round.unifier.blamed) || unqualifyVariables(round);
}

/** Returns whether writing the solution did. */
function learnFromDraft({ setting }: Round, { exposed, unwritable, unsplittable }: Draft): boolean {
  const { decisions } = setting;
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

export const genericsStage: Stage = (program, context): Proposal => {
  const setting: Setting = {
    survey: surveyProgram(program),
    context,
    allocators: findAllocators(program, context.allocators),
    decisions: new Decisions(),
  };
  const visibility = new Visibility(program);
  for (let number = 1; ; number++) {
    const round = solveProgram(setting, number);
    if (learnFromSolution(round)) continue;
    settleKinds(round);
    const wrappers = typeWrappers(round)
      .map(({ name, edits }) => ({ key: `allocator ${name}`, edits }))
      .filter(({ key }) => !context.rejected.has(key));
    const draft = writeDraft(
      round,
      visibility,
      wrappers.flatMap(({ edits }) => edits),
    );
    if (learnFromDraft(round, draft)) continue;
    const owned = divideDraft(round, draft);
    const refused = owned.filter(({ key }) => context.rejected.has(key));
    if (retreat(round, refused)) continue;
    const dropped = new Set(refused.map(({ group }) => group));
    const changes = [
      ...wrappers,
      ...owned.filter(({ group }) => !dropped.has(group)).map(({ key, edits, affects }) => ({ key, edits, affects })),
    ];
    const kept = new Set(changes.flatMap(({ edits }) => edits.map(keyOf)));
    const reasons = explainRewrites(draft.rewrites.filter(({ site }) => kept.has(keyOf(site.token))));
    return { changes, findings: reportClashes(round), reasons };
  }
};
