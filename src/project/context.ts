// Chooses the units outside the named paths that a port must read too: those that share a header or a symbol with the
// named ones, and then, in the directories that these are in, those that share one with them, and so on.
import { dirname } from 'node:path';
import { libraryEntry } from '../types/library/index.js';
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
      linked ??= linkage(named, [...sizes.keys()], reach);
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
    const directories = new Set([...named, ...units].map(dirname));
    for (const path of remaining) if (!directories.has(dirname(path))) remaining.delete(path);
  }
  return { units, cutShort };
}

/** For each file, those that define what it uses or use what it defines, leaving out the files of other programs. */
function linkage(
  named: readonly string[],
  others: readonly string[],
  reach: (path: string) => ReadonlySet<string>,
): (path: string) => Iterable<string> {
  const scanned = new Map<string, Symbols>();
  const symbolsOf = (path: string): Symbols => {
    let symbols = scanned.get(path);
    if (!symbols) scanned.set(path, (symbols = scanSymbols(readBytes(path) ?? '')));
    return symbols;
  };
  const sees = (path: string, role: 'declares' | 'internal', name: string): boolean =>
    [path, ...reach(path)].some((file) => symbolsOf(file)[role].has(name));
  const hasMain = (path: string): boolean => symbolsOf(path).defines.has('main');
  const files = [...named, ...others];
  const definers = new Map<string, string[]>();
  for (const path of files) for (const name of symbolsOf(path).defines) append(definers, name, path);

  const ours = new Set(named.flatMap((path) => [...symbolsOf(path).defines]));
  const ourDirectories = new Set(named.map(dirname));
  const rivalDirectories = new Set(ours.has('main') ? definers.get('main')?.map(dirname) : []);
  const isRival = (path: string): boolean =>
    [...symbolsOf(path).defines].some((name) => ours.has(name)) ||
    (rivalDirectories.has(dirname(path)) && !ourDirectories.has(dirname(path)));
  const rivals = new Set(others.filter(isRival));

  const partners = new Map<string, string[]>();
  for (const user of files) {
    for (const name of rivals.has(user) ? [] : symbolsOf(user).uses) {
      const candidates = name === 'main' || libraryEntry(name) ? undefined : definers.get(name);
      if (!candidates || sees(user, 'internal', name)) continue;
      // Where several files define a name, a user is taken to be linked with the nearest.
      const best = candidates.reduce((most, path) => Math.max(most, nearness(path, user)), 0);
      for (const definer of candidates) {
        if (rivals.has(definer) || nearness(definer, user) < best || (hasMain(definer) && hasMain(user))) continue;
        // A missed caller could be left passing the wrong arguments. A missed callee only stays unknown, so it takes
        // more than a name in common to bring one in.
        append(partners, definer, user);
        if (dirname(user) === dirname(definer) || sees(user, 'declares', name)) append(partners, user, definer);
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
