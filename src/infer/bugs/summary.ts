// What a function does to its caller's memory, gathered from the paths that return.
import type { Expression, Variable } from '../../types/tree.js';
import { factOf, isNull } from './conditions.js';
import { deathOf } from './faults.js';
import type { Frame } from './frame.js';
import { reachable } from './memory.js';
import type { Path } from './path.js';
import { type AccessClass, type Atom, isOnStack, type Note, type Use, type Value } from './values.js';

/** A pointer that the callee finds on entry: an argument, or what some loads from one, or from a global, give. */
export interface Route {
  readonly start: number | Variable;
  readonly loads: readonly { readonly offset: number; readonly access: AccessClass }[];
}

export interface Release {
  readonly route: Route;
  readonly kind: 'freed' | 'moved';
  readonly notes: readonly Note[];
  /** The results with which it returns without having done this. Empty if it always does. */
  readonly unless: readonly number[];
}

export interface EntryRead {
  readonly index: number;
  readonly offset: number;
  readonly at: Expression;
}

/** An argument that every path leaves in a global. */
export interface Stash {
  readonly index: number;
  readonly global: Variable;
}

export type Result =
  /** New memory that nothing else points to, or null. */
  | { readonly kind: 'fresh'; readonly notes: readonly Note[]; readonly nullable: boolean }
  | { readonly kind: 'argument'; readonly index: number }
  | { readonly kind: 'range'; readonly low: number; readonly high: number };

export interface Summary {
  readonly returns: 'always' | 'sometimes' | 'never';
  readonly result: Result | undefined;
  readonly releases: readonly Release[];
  readonly reads: readonly EntryRead[];
  readonly stashes: readonly Stash[];
  readonly kept: ReadonlySet<number>;
  readonly writes: ReadonlySet<AccessClass> | 'anything';
  /** How some path uses each parameter, and whether every path does so without a test for null. */
  readonly uses: ReadonlyMap<number, { readonly use: Use; readonly always: boolean }>;
}

export interface Exit {
  readonly path: Path;
  readonly result: Value;
}

function routeTo({ origin }: Atom): Route | undefined {
  if (origin.kind === 'parameter') return { start: origin.index, loads: [] };
  if (origin.kind !== 'initial') return undefined;
  const { from, offset, access } = origin;
  const isGlobal = from.origin.kind === 'variable' && from.origin.variable.storage === 'static';
  const route = isGlobal ? { start: from.origin.variable, loads: [] } : routeTo(from);
  return route && { start: route.start, loads: [...route.loads, { offset, access }] };
}

/** Whether the pointer, or one on the way to it, is null, so that there was nothing to free. */
function isAbsent(path: Path, atom: Atom): boolean {
  return isNull(path, atom) || (atom.origin.kind === 'initial' && isAbsent(path, atom.origin.from));
}

function releasesOf(exits: readonly Exit[], released: ReadonlySet<Atom>): Release[] {
  const releases: Release[] = [];
  for (const atom of released) {
    const route = routeTo(atom);
    const relevant = exits.filter(({ path }) => !isAbsent(path, atom));
    const [doing, sparing] = [true, false].map((does) => relevant.filter(({ path }) => !!deathOf(path, atom) === does));
    if (!route || doing.length === 0) continue;
    const { kind, notes } = deathOf(doing[0].path, atom)!;
    const results = (some: readonly Exit[]): number[] =>
      some.map(({ result }) => (result.kind === 'constant' ? result.value : NaN));
    const unless = results(sparing);
    const isToldApart =
      !unless.includes(NaN) && results(doing).every((result) => !Number.isNaN(result) && !unless.includes(result));
    if (kind !== 'ended' && (unless.length === 0 || isToldApart)) releases.push({ route, kind, notes, unless });
  }
  return releases;
}

function stashesOf(exits: readonly Exit[]): Stash[] {
  const [first = [], ...others] = exits.map(({ path }) => {
    const stashes: Stash[] = [];
    path.shared.forEach(({ cells }) => {
      for (const { atom, value } of cells) {
        const [holder, held] = [atom.origin, value.kind === 'symbolic' ? value.atom.origin : undefined];
        if (held?.kind !== 'parameter' || holder.kind !== 'variable' || isOnStack(atom)) continue;
        if (holder.variable.type.kind === 'pointer') stashes.push({ index: held.index, global: holder.variable });
      }
    });
    return stashes;
  });
  return first.filter(({ index, global }) =>
    others.every((found) => found.some((other) => other.index === index && other.global === global)),
  );
}

/** Whether the result is the only way to reach an allocation that the function still owns. */
function isFresh({ path, result }: Exit): boolean {
  if (result.kind !== 'symbolic' || result.offset !== 0 || !path.owned.includes(result.atom)) return false;
  const contents = (path.objects.get(result.atom.id) ?? []).map(({ value }) => value);
  return !reachable(path, contents).has(result.atom);
}

function resultOf(exits: readonly Exit[]): Result | undefined {
  const origins = exits.map(({ result }) =>
    result.kind === 'symbolic' && result.offset === 0 ? result.atom.origin : undefined,
  );
  const [first] = origins;
  if (first?.kind === 'parameter' && origins.every((origin) => origin === first))
    return { kind: 'argument', index: first.index };
  let [low, high] = [Infinity, -Infinity];
  for (const { path, result } of exits) {
    if (result.kind !== 'constant' && (result.kind !== 'symbolic' || result.offset !== 0)) return undefined;
    const range = result.kind === 'constant' ? { low: result.value, high: result.value } : factOf(path, result.atom);
    [low, high] = [Math.min(low, range.low), Math.max(high, range.high)];
  }
  const present = exits.filter(({ path, result }) => result.kind !== 'symbolic' || !isNull(path, result.atom));
  const origin = present[0]?.result.kind === 'symbolic' ? present[0].result.atom.origin : undefined;
  if (origin?.kind === 'allocation' && present.every(isFresh))
    return { kind: 'fresh', notes: origin.notes, nullable: low <= 0 };
  return exits.length > 0 ? { kind: 'range', low, high } : undefined;
}

/**
 * `sampled` says that paths were left out, though each edge was followed. What holds on all the others is then still
 * likely to hold, except for a number computed along the way.
 */
export function summarise(
  frame: Frame,
  exits: readonly Exit[],
  parameters: readonly Atom[],
  sampled: boolean,
): Summary {
  const found = resultOf(exits);
  const result = sampled && found?.kind === 'range' ? undefined : found;
  const kept = new Set(frame.kept);
  for (const exit of result?.kind === 'argument' ? [] : exits) {
    for (const { origin } of reachable(exit.path, [exit.result]))
      if (origin.kind === 'parameter') kept.add(origin.index);
  }
  const uses = [...frame.uses].map(([index, use]) => {
    const found = exits.map(({ path }) => path.facts.get(parameters[index].id)?.use);
    const always = found.length > 0 && found.every((how) => how === 'at-entry' || (how === 'unchecked' && !sampled));
    return [index, { use, always }] as const;
  });
  return {
    returns: exits.length === 0 && frame.mayExit ? 'never' : frame.mayExit ? 'sometimes' : 'always',
    result,
    releases: releasesOf(exits, frame.released),
    reads: frame.reads,
    stashes: stashesOf(exits),
    kept,
    writes: frame.writes,
    uses: new Map(uses),
  };
}
