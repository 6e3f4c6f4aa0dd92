// Chooses the units outside the named paths that a port must read too: those that share a header or a symbol with the
// named ones, then those that share one with them, and so on.
import { guessLinkage } from './linkage.js';
import { statOf } from './paths.js';

/** Bytes of source outside the named paths that are looked at, nearest first. */
const MAX_SCANNED = 48 << 20;
/** Bytes of source taken as context. Distant relations only sharpen the result, so they get less room. */
const MAX_DIRECT = 12 << 20;
const MAX_DISTANT = 3 << 20;

export interface Context {
  readonly units: readonly string[];
  /** Whether a limit may have left out a unit that is directly related to a named file. */
  readonly cutShort: boolean;
  /** Whether every related unit is here, however distant. */
  readonly closed: boolean;
}

/** `others` come nearest first. `reach` gives the files that a source or header includes. */
export function findContext(
  named: readonly string[],
  others: readonly string[],
  reach: (path: string) => ReadonlySet<string>,
): Context {
  const sizes = new Map<string, number>();
  let scanned = 0;
  for (const path of others) {
    const size = statOf(path)?.size ?? 0;
    if ((scanned += size) > MAX_SCANNED) break;
    sizes.set(path, size);
  }
  const cutShort = sizes.size < others.length;
  const remaining = new Set(sizes.keys());
  const units: string[] = [];
  const shared = new Set<string>();
  const partnersOf = guessLinkage(named, [...sizes.keys()], reach);
  let taken = 0;

  for (let step = 0, latest = named; latest.length > 0 && remaining.size > 0; step++) {
    const room = step === 0 ? MAX_DIRECT : MAX_DISTANT;
    for (const path of latest) for (const file of [path, ...reach(path)]) shared.add(file);
    const related = new Set([...remaining].filter((path) => [...reach(path)].some((file) => shared.has(file))));
    if (related.size < remaining.size) {
      for (const partner of partnersOf(latest, [...named, ...units, ...remaining])) related.add(partner);
    }
    const round: string[] = [];
    for (const path of remaining) {
      if (!related.has(path)) continue;
      if ((taken += sizes.get(path) ?? 0) > room) return { units, cutShort: cutShort || step === 0, closed: false };
      remaining.delete(path);
      round.push(path);
      units.push(path);
    }
    latest = round;
  }
  return { units, cutShort, closed: !cutShort };
}
