// Which fields and typedefs a stack address may reach. Callers are not told apart here: the answer only says where
// a region parameter is worth having, and `solve.ts` then decides exactly.
import { spellingId } from '../../ir/ids.js';
import type { Reach } from '../pointers/graph.js';
import { isDefinition, spotKey } from '../pointers/shapes.js';
import type { Candidate, Outlives, Region, RegionConstraints } from './model.js';

type Key = Region | Candidate;

export function isLive({ unless }: Pick<Outlives, 'unless'>, raw: Reach): boolean {
  return !unless.some((pointer) => raw.has(pointer));
}

/** One node for every use of a field, and for every call of a function. */
function keyOf(region: Region): Key | undefined {
  switch (region.kind) {
    case 'heap':
    case 'any':
      return undefined;
    case 'instance':
      return region.slot;
    case 'field':
      return region.candidate;
    case 'typedef':
    case 'macro':
      return keyOf(region.inner);
    case 'slot':
    case 'unknown':
    case 'local':
      return region;
  }
}

export function chooseParameters({ bodies, twins, candidates }: RegionConstraints, raw: Reach): Set<Candidate> {
  const targets = new Map<Key, Region[]>();
  const reached = new Set<Key>();
  const connect = (from: Region, to: Region): void => {
    const key = keyOf(from);
    if (!key) return;
    if (from.kind === 'local') reached.add(key);
    const known = targets.get(key);
    if (known) known.push(to);
    else targets.set(key, [to]);
  };
  for (const body of bodies) for (const each of body) if (isLive(each, raw)) connect(each.longer, each.shorter);
  for (const twin of twins) {
    if (!isLive(twin, raw)) continue;
    connect(twin.a, twin.b);
    connect(twin.b, twin.a);
  }

  const open = new Set<Candidate>();
  const enter = (region: Region): void => {
    const key = keyOf(region);
    if (!key) return;
    reached.add(key);
    if (region.kind === 'field' || region.kind === 'typedef') open.add(region.candidate);
    if ('inner' in region) enter(region.inner);
  };
  for (const key of reached) for (const target of targets.get(key) ?? []) enter(target);

  // A typedef around a struct's own definition must pass on the parameter that the struct gets, and typedefs that
  // share a mention of a struct share its argument.
  const owners = new Set([...open].map(({ owner }) => owner));
  const spots = new Set([...open].map(({ spot }) => spotKey(spot)));
  for (const candidate of candidates.values()) {
    const { spot } = candidate;
    if (spot.kind === 'argument' && (isDefinition(spot) ? owners.has(spot.owner) : spots.has(spotKey(spot))))
      open.add(candidate);
  }
  return pruned(open);
}

/** Drops the candidates that would pass an argument to a parameter that nothing needs. */
function pruned(open: Set<Candidate>): Set<Candidate> {
  for (let before = Infinity; open.size < before;) {
    before = open.size;
    const parameters = new Set([...open].map(parameterKey));
    for (const candidate of open) {
      const { spot } = candidate;
      if (spot.kind === 'argument' && !parameters.has(ownerKey(spot.owner, spot.part))) open.delete(candidate);
    }
  }
  return open;
}

export function ownerKey(owner: Candidate['owner'], part: string | number): string {
  return `${spellingId(owner.token)}:${part}`;
}

/** Names the parameter that an open candidate gives its struct or typedef. */
export function parameterKey({ owner, spot }: Candidate): string {
  if ('keyword' in owner) return ownerKey(owner, 'inside');
  return ownerKey(owner, spot.kind === 'star' ? 'pointer' : spot.part);
}
