// Moves the allocations whose life the program already bounds into regions. docs/lifetimes.md gives the rules.
//
// The method is automatic pool allocation (Lattner and Adve, PLDI 2005). Pointers that meet are unified into one
// structure, as in Steensgaard's analysis, and each function's structures are copied into its callers, bottom up. A
// structure that reaches no parameter, result or global gets a region, and the callees that allocate for it get its
// handle. Unlike a pool, a region cannot free one object, so placement also has to show that it does not grow.
import type { Body, Call } from '../../ir/instructions.js';
import { LocalNames } from '../../rewrite/names.js';
import type { Block } from '../../types/tree.js';
import { groupBy, memoised } from '../../util/collections.js';
import { Partition } from '../../util/partition.js';
import type { Context, Notes } from '../context.js';
import type { PointerFacts } from '../pointers/index.js';
import { removeFrees } from './frees.js';
import { place, type Placement } from './placement.js';
import { explainSites } from './reasons.js';
import { type Namer, type Plan, planSignatures } from './signatures.js';
import { calleesOf, type Event, type Step, type Structure } from './structure.js';
import { Survey } from './survey.js';

const keywords = ['region', 'region_t', 'heap_region', 'rnew', 'rmalloc', 'rcalloc'];

/** Groups the structures that need the same structs or functions changed. */
function connected(structures: readonly Structure[]): Iterable<Structure[]> {
  const partition = new Partition<object>();
  for (const structure of structures)
    for (const shared of [...structure.families, ...calleesOf([structure], 'allocations')])
      partition.join(structure, shared);
  return groupBy(structures, (structure) => partition.find(structure)).values();
}

/** Gives out names for handles, which name their regions too. */
function namer({ types }: Survey): Namer {
  const known = new Map<Body, LocalNames>();
  return (body, region) => {
    const { fn } = body;
    const inferred = [...types.inferredNames(fn!.type), ...fn!.type.quantified.map(({ name }) => name)];
    const names = memoised(known, body, () => new LocalNames(fn!));
    for (;;) {
      const name = names.next('r', 'rgn');
      if (name === region || !inferred.includes(name)) return name;
    }
  };
}

function moveAllocation({ context: { table }, earlier }: Survey, { node }: Event['at'], handle: string): void {
  const rewritten = node.kind === 'call' && earlier.allocations.get(node.close);
  if (rewritten) rewritten.handle = handle;
  else table.changes.push({ kind: 'move-allocation', node, handle });
}

/** Returns the handle that each structure now allocates through. */
function commit(
  plans: readonly Plan[],
  placements: ReadonlyMap<Structure, Placement>,
  survey: Survey,
  nameIn: Namer,
): Map<Structure, string> {
  const { changes } = survey.context.table;
  const suppliers = new Map(plans.flatMap(({ handles }) => [...handles]));
  const handles = new Map([...suppliers].map(([structure, { handle }]) => [structure, handle]));
  const regional = plans.flatMap((plan) => plan.regional);
  for (const { annotator } of plans) annotator.commit();
  for (const [block, structures] of groupBy(regional, (each): Block => placements.get(each)!.block)) {
    const [handle, indexes] = [nameIn(structures[0].body), structures.map((each) => placements.get(each)!.index)];
    changes.push({ kind: 'open-region', before: block.statements[Math.min(...indexes)], handle });
    for (const structure of structures) handles.set(structure, handle);
  }
  for (const [{ allocations }, handle] of handles)
    for (const { at, inside } of allocations) if (!inside) moveAllocation(survey, at, handle);
  for (const [{ body, instances }, names] of suppliers) {
    const given = new Map<Call, string | undefined>(
      instances.map(({ call, structure }) => [call, handles.get(structure.root)]),
    );
    changes.push({ kind: 'take-handle', fn: body.fn!, declarations: body.owner.entity.declarations, ...names });
    for (const call of body.owner.calls)
      changes.push({ kind: 'pass-handle', call: call.node, handle: given.get(call) });
  }
  removeFrees(regional, survey);
  return handles;
}

export function inferLifetimes(context: Context, facts: PointerFacts): Notes & { readonly touched: Set<number> } {
  const touched = new Set<number>();
  if (keywords.some((word) => context.keptKeywords.has(word))) return { findings: [], reasons: () => [], touched };
  const survey = new Survey(context, facts);
  const placements = new Map<Structure, Placement>();
  const refusals = new Map<Structure, readonly Step[]>();
  for (const structure of survey.structures()) {
    if (structure.ports.length > 0 || structure.allocations.length === 0) continue;
    const verdict = place(structure, survey);
    if ('block' in verdict) placements.set(structure, verdict);
    else refusals.set(structure, verdict);
  }
  // A change to a struct or a callee concerns all its other users.
  const reachesOut = ({ families, allocations, frees }: Structure): boolean =>
    families.size > 0 || [...allocations, ...frees].some(({ inside }) => inside);
  if ([...placements.keys()].some(reachesOut)) survey.summarise();

  const nameIn = namer(survey);
  const plans: Plan[] = [];
  for (const regional of connected([...placements.keys()])) {
    const plan = planSignatures(regional, survey, nameIn);
    if ('regional' in plan) plans.push(plan);
    else for (const structure of regional) refusals.set(structure, [plan]);
  }
  for (const { affected } of plans) for (const id of affected) touched.add(id);
  const moved = commit(plans, placements, survey, nameIn);
  return { findings: [], touched, reasons: () => explainSites(survey, moved, refusals) };
}
