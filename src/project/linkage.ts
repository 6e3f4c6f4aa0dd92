// Guesses, from the names in their text, which source files are linked together.
import { dirname } from 'node:path';
import { libraryEntry } from '../types/library/index.js';
import { remembered } from '../util/memo.js';
import { nearness, readBytes } from './paths.js';
import { scanSymbols, type Symbols } from './symbols.js';

/** Those of `among` that define what `files` use, or use what they define. Files of other programs are left out. */
export type Linkage = (files: readonly string[], among: readonly string[]) => Set<string>;

/** With more names than this, searching a file for them is no quicker than scanning it. */
const MAX_SEARCHED_NAMES = 500;

/** `reach` gives the files that a source or header includes. */
export function guessLinkage(
  named: readonly string[],
  others: readonly string[],
  reach: (path: string) => ReadonlySet<string>,
): Linkage {
  const symbolsOf = remembered((path: string): Symbols => scanSymbols(readBytes(path) ?? ''));
  const sees = (path: string, role: 'declares' | 'internal', name: string): boolean =>
    [path, ...reach(path)].some((file) => symbolsOf(file)[role].has(name));
  const hasMain = (path: string): boolean => symbolsOf(path).defines.has('main');

  const ourFiles = new Set(named);
  const ourDirectories = new Set(named.map(dirname));
  const weDefine = remembered((name: string) => named.some((path) => symbolsOf(path).defines.has(name)));
  const holdsRival = remembered(
    (directory: string) =>
      !ourDirectories.has(directory) &&
      weDefine('main') &&
      others.some((path) => dirname(path) === directory && hasMain(path)),
  );
  const isRival = remembered(
    (path: string) => !ourFiles.has(path) && ([...symbolsOf(path).defines].some(weDefine) || holdsRival(dirname(path))),
  );

  return (files, among) => {
    const mentioned = files.flatMap((path) => [...symbolsOf(path).defines, ...symbolsOf(path).uses]);
    const names = new Set(mentioned.filter((name) => name !== 'main' && !libraryEntry(name)));
    if (names.size === 0) return new Set();
    const search = names.size <= MAX_SEARCHED_NAMES ? new RegExp(`\\b(?:${[...names].join('|')})\\b`) : undefined;
    const candidates = among.filter((path) => search?.test(readBytes(path) ?? '') ?? true);
    const definers = new Map([...names].map((name) => [name, [] as string[]]));
    for (const path of candidates) for (const name of symbolsOf(path).defines) definers.get(name)?.push(path);

    const asked = new Set(files);
    const partners = new Set<string>();
    for (const user of candidates) {
      for (const name of symbolsOf(user).uses) {
        const paths = definers.get(name) ?? [];
        if (!(asked.has(user) || paths.some((path) => asked.has(path)))) continue;
        // Where several files define a name, a user is taken to be linked with the nearest.
        const best = paths.reduce((most, path) => Math.max(most, nearness(path, user)), 0);
        for (const definer of paths) {
          if (nearness(definer, user) < best || (hasMain(definer) && hasMain(user))) continue;
          if (isRival(user) || isRival(definer) || sees(user, 'internal', name)) continue;
          // A missed caller could be left passing the wrong arguments. A missed callee only stays unknown, so it
          // takes more than a name in common to bring one in.
          const isCallee = dirname(user) === dirname(definer) || sees(user, 'declares', name);
          if (asked.has(definer)) partners.add(user);
          if (asked.has(user) && isCallee) partners.add(definer);
        }
      }
    }
    return partners;
  };
}
