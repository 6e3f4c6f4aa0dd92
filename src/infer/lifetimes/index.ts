// Moves the allocations whose life the program already bounds into regions. docs/lifetimes.md gives the rules.
import { spanOf } from '../../types/wording.js';
import { keyOf } from '../../rewrite/edits.js';
import type { FunctionDefinition } from '../../types/tree.js';
import { groupBy } from '../../util/collections.js';
import { Partition } from '../../util/partition.js';
import type { Change, Stage } from '../stage.js';
import { place, type Placement } from './placement.js';
import { explainSites } from './reasons.js';
import { rewriteBodies } from './rewrite.js';
import { planSignatures, type Signatures, suppliersOf } from './signatures.js';
import type { Step, Structure } from './structure.js';
import { Survey } from './survey.js';
import { Names } from './text.js';

/** Groups the items that share a resource. */
function connected<Item extends object>(
  items: readonly Item[],
  resourcesOf: (item: Item) => Iterable<object>,
): Item[][] {
  const partition = new Partition<object>();
  for (const item of items) for (const resource of resourcesOf(item)) partition.join(item, resource);
  return [...groupBy(items, (item) => partition.find(item)).values()];
}

interface Plan {
  readonly regional: readonly Structure[];
  readonly signatures: Signatures;
}

export const lifetimesStage: Stage = (program, context) => {
  const survey = new Survey(program, context);
  const names = new Map<FunctionDefinition, Names>();
  const namesOf = (fn: FunctionDefinition): Names => names.get(fn) ?? names.set(fn, new Names(fn)).get(fn)!;
  const placements = new Map<Structure, Placement>();
  const refusals = new Map<Structure, readonly Step[]>();
  for (const { structures } of survey.bodies.values()) {
    for (const structure of structures.filter(
      ({ ports, allocations }) => ports.length === 0 && allocations.length > 0,
    )) {
      const verdict = place(structure, survey);
      if ('block' in verdict) placements.set(structure, verdict);
      else refusals.set(structure, verdict);
    }
  }

  const plans: Plan[] = [];
  for (const regional of connected([...placements.keys()], (structure) => [
    ...structure.families,
    ...suppliersOf(structure),
  ])) {
    const signatures = planSignatures(regional, survey, namesOf);
    if ('edits' in signatures) plans.push({ regional, signatures });
    else for (const structure of regional) refusals.set(structure, [signatures]);
  }

  // Plans that edit one function are one change: a loop may free for both, and they may share a `region`.
  const functionsOf = ({ regional, signatures }: Plan): FunctionDefinition[] => [
    ...signatures.changed,
    ...regional.flatMap(({ fn, frees }) => [fn, ...frees.flatMap(({ inside }) => inside?.fn ?? [])]),
  ];
  const changes: Change[] = [];
  const moved = new Set<Structure>();
  for (const group of connected(plans, functionsOf)) {
    const regional = group.flatMap((plan) => plan.regional);
    const site = spanOf(regional[0].allocations[0].at);
    const key = `region ${keyOf(site)}`;
    if (context.rejected.has(key)) {
      for (const structure of regional)
        refusals.set(structure, [{ at: site, message: 'the checker did not accept a region for it' }]);
      continue;
    }
    const handles = new Map(group.flatMap(({ signatures }) => [...signatures.handles]));
    const bodies = rewriteBodies(
      new Map(regional.map((structure) => [structure, placements.get(structure)!])),
      handles,
      survey,
      namesOf,
    );
    const changed = group.flatMap(({ signatures }) => [...signatures.changed]);
    const callers = changed.flatMap((fn) => survey.callersOf(fn).map(({ from }) => from));
    const linked = regional.some(({ families }) => families.size > 0) ? [...survey.bodies.keys()] : [];
    const affects = [...new Set([...bodies.functions, ...changed, ...callers, ...linked])].map(spanOf);
    changes.push({ key, edits: [...group.flatMap(({ signatures }) => signatures.edits), ...bodies.edits], affects });
    for (const structure of [...regional, ...handles.keys()]) moved.add(structure);
  }
  return { changes, findings: [], reasons: explainSites(survey, moved, refusals) };
};
