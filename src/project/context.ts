// Chooses the units outside the named paths that a port must read too: those that share a header or a symbol with the
// named ones, then those that share one with these, and so on.
import { dirname } from 'node:path';
import { nearness, readBytes, statOf } from './paths.js';
import { scanSymbols, type Symbols } from './symbols.js';

/** Bytes of source outside the named paths that are looked at, nearest first. */
const MAX_SCANNED = 48 << 20;
/** Bytes of source taken as context. Distant relations only sharpen the result, so they get less room. */
const MAX_DIRECT = 12 << 20;
const MAX_DISTANT = 3 << 20;

export interface Context {
  readonly units: readonly string[];
  /** Whether a limit may have left out a unit that is directly related to a named file. */
  readonly cutShort: boolean;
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
  let cutShort = sizes.size < others.length;
  const remaining = new Set(sizes.keys());
  const units: string[] = [];
  const shared = new Set<string>();
  let linked: ReturnType<typeof linkage> | undefined;
  let taken = 0;

  for (let latest = named, room = MAX_DIRECT; latest.length > 0 && remaining.size > 0; room = MAX_DISTANT) {
    for (const path of latest) for (const file of [path, ...reach(path)]) shared.add(file);
    const related = new Set([...remaining].filter((path) => [...reach(path)].some((file) => shared.has(file))));
    if (related.size < remaining.size) {
      linked ??= linkage(named, [...sizes.keys()]);
      for (const path of latest) for (const partner of linked(path)) related.add(partner);
    }
    const round: string[] = [];
    for (const path of remaining) {
      if (!related.has(path)) continue;
      if ((taken += sizes.get(path) ?? 0) > room) {
        cutShort ||= room === MAX_DIRECT;
        return { units, cutShort };
      }
      remaining.delete(path);
      round.push(path);
      units.push(path);
    }
    latest = round;
  }
  return { units, cutShort };
}

/** For each file, those that define what it uses or use what it defines, leaving out the files of other programs. */
function linkage(named: readonly string[], others: readonly string[]): (path: string) => Iterable<string> {
  const symbols = new Map([...named, ...others].map((path) => [path, scanSymbols(readBytes(path) ?? '')]));
  const symbolsOf = (path: string): Symbols => symbols.get(path) as Symbols;
  const definers = new Map<string, string[]>();
  for (const [path, { defines }] of symbols) for (const name of defines) append(definers, name, path);

  const ours = new Set(named.flatMap((path) => [...symbolsOf(path).defines]));
  const ourDirectories = new Set(named.map(dirname));
  const rivalDirectories = new Set(ours.has('main') ? definers.get('main')?.map(dirname) : []);
  const isRival = (path: string): boolean =>
    [...symbolsOf(path).defines].some((name) => ours.has(name)) ||
    (rivalDirectories.has(dirname(path)) && !ourDirectories.has(dirname(path)));
  const rivals = new Set(others.filter(isRival));

  const partners = new Map<string, string[]>();
  for (const [user, { uses }] of symbols) {
    if (rivals.has(user)) continue;
    for (const name of uses) {
      // Where several files define a name, a user is taken to be linked with the nearest.
      const candidates = name === 'main' ? [] : (definers.get(name) ?? []);
      const best = candidates.reduce((most, path) => Math.max(most, nearness(path, user)), 0);
      for (const definer of candidates) {
        if (rivals.has(definer) || nearness(definer, user) < best) continue;
        if (symbolsOf(definer).defines.has('main') && symbolsOf(user).defines.has('main')) continue;
        append(partners, user, definer);
        append(partners, definer, user);
      }
    }
  }
  return (path) => partners.get(path) ?? [];
}

function append(lists: Map<string, string[]>, key: string, value: string): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}
