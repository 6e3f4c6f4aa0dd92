// Solves the constraints. Each part may find pointers that must be raw, which frees others, so the parts take turns.
import { groupBy } from '../../util/collections.js';
import { solveRegions, type RegionSolution } from '../regions/solve.js';
import { limitPointers, solveBounds, thinPointers, type Bounds } from './bounds.js';
import { solveConstness, type Constness } from './constness.js';
import type { Constraints } from './constraints.js';
import { addEdge, reach, type Edge, type Graph, type Pointer, type Reach, type Seed } from './graph.js';
import { markCharacters, solveTerminators } from './strings.js';

export interface Solution {
  readonly seeds: readonly Seed[];
  readonly raw: Reach;
  /** The pointers that must stay one word, each with the root of that demand. */
  readonly thin: ReadonlyMap<Pointer, Pointer>;
  readonly bounds: Bounds;
  readonly terminated: ReadonlySet<Pointer>;
  readonly constness: Constness;
  /** Pointers that lose their `const`. */
  readonly loosened: ReadonlySet<Pointer>;
  readonly regions: RegionSolution;
}

/** What a person annotated stays, and takes a raw value on trust, unless the two must have one type. */
export function spreadsRaw({ kind, to }: Edge): boolean {
  if (kind === 'width' || to.origin === 'foreign') return false;
  return kind === 'same' || !(to.fixed || to.notNull);
}

/** A `void *` that is cast back hides a type, and so does each `void *` before it. */
function hiddenTypes({ downcasts }: Graph): Seed[] {
  const hides = ({ from, kind }: Edge): boolean => from.pointee.kind === 'void' && !from.fixed && kind !== 'width';
  return downcasts.flatMap(({ pointer, cause }) =>
    [...reach([pointer], 'backward', hides).keys()].map((each) => ({ pointer: each, cause })),
  );
}

function foreignSeeds({ pointers }: Graph): Seed[] {
  const message = 'this pointer comes from C that is not ported';
  return pointers
    .filter(({ fixed }) => fixed === 'raw')
    .map((pointer) => ({ pointer, cause: { code: 'unsafe/unported', at: pointer.at, message } }));
}

const RAW_SHARE = 0.9;

/** Where nearly every use of a typedef is raw, one `@raw` in the typedef says so better than one at each use. */
function mostlyRawTypedefs({ pointers }: Graph, raw: Reach): Edge[] {
  const mentions = pointers.filter(({ typedef }) => typedef && !raw.has(typedef));
  return [...groupBy(mentions, ({ typedef }) => typedef)].flatMap(([typedef, uses]) => {
    const spoiled = uses.filter((use) => raw.has(use));
    if (spoiled.length < RAW_SHARE * uses.length || uses.length < 4) return [];
    return spoiled.flatMap(({ outgoing }) => outgoing.filter(({ kind, to }) => kind === 'width' && to === typedef));
  });
}

export function solve(c: Constraints): Solution {
  const { graph } = c;
  const seeds = [...graph.seeds, ...hiddenTypes(graph), ...foreignSeeds(graph)];
  markCharacters(graph);
  const [thin, limits] = [thinPointers(graph), limitPointers(graph)];
  const changeable = ({ pointer }: Seed): boolean => pointer.origin !== 'foreign' || pointer.fixed === 'raw';
  const loosened = new Set<Pointer>();
  for (;;) {
    const live = seeds.filter(changeable);
    const raw = reach(
      live.map(({ pointer }) => pointer),
      'forward',
      spreadsRaw,
    );
    const grows = (conflicts: readonly Seed[]): boolean => {
      const fresh = conflicts.filter((seed) => changeable(seed) && !raw.has(seed.pointer));
      for (const seed of fresh) seeds.push(seed);
      return fresh.length > 0;
    };
    const bounds = solveBounds(graph, raw, thin, limits);
    const joins = [...bounds.narrowed, ...mostlyRawTypedefs(graph, raw)].filter((edge) =>
      spreadsRaw({ ...edge, kind: 'part' }),
    );
    for (const edge of joins) addEdge({ ...edge, kind: 'part' });
    if (grows(bounds.conflicts) || joins.length > 0) continue;
    const terminators = solveTerminators(bounds, raw);
    if (grows(terminators.conflicts)) continue;
    const constness = solveConstness(c, raw, bounds.unboxings);
    for (const pointer of constness.loosened) {
      pointer.pointee = { ...pointer.pointee, isConst: false };
      pointer.written = true;
      loosened.add(pointer);
    }
    if (constness.loosened.length > 0 || grows(constness.conflicts)) continue;
    const regions = solveRegions(c.regions, raw);
    if (grows(regions.conflicts)) continue;
    return { seeds: live, raw, thin, bounds, terminated: terminators.marked, constness, loosened, regions };
  }
}
