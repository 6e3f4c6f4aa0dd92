import { dirname, join, relative } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { decodeBytes, textStart } from '../source/file.js';
import { isInside, readBytes, realPath, repositoryOf } from './paths.js';

interface Rules {
  readonly directory: string;
  readonly patterns: Ignore;
}

export type IgnoreTest = (path: string, isDirectory: boolean) => boolean;

/**
 * Whether git would ignore a path. `starts` are the paths that the user chose: they are never ignored, and rules that
 * would ignore one of them whole are set aside beneath it.
 */
export function gitIgnores(starts: readonly string[], readable?: (path: string) => boolean): IgnoreTest {
  const chosen = new Set(starts);
  const tops = new Set(starts.map(repositoryOf));
  const chains = new Map<string, readonly Rules[]>();
  const directories = new Map<string, boolean>();
  const covered = (path: string): boolean => [...chosen, ...tops].some((top) => top && isInside(top, path));

  function rulesIn(directory: string, name: string): Rules[] {
    const path = realPath(join(directory, name));
    const text = path !== undefined && (readable?.(path) ?? true) ? readBytes(path) : undefined;
    if (text === undefined) return [];
    const patterns = ignore({ ignorecase: false, allowRelativePaths: true });
    return [{ directory, patterns: patterns.add(decodeBytes(text.slice(textStart(text)))) }];
  }

  /** The rules for a directory's entries, strongest first. */
  function chainOf(directory: string): readonly Rules[] {
    let chain = chains.get(directory);
    if (!chain) {
      const parent = dirname(directory);
      let outer: readonly Rules[] = [];
      if (tops.has(directory)) outer = rulesIn(directory, '.git/info/exclude');
      else if (parent !== directory && covered(parent)) outer = chainOf(parent);
      if (chosen.has(directory)) outer = outer.filter((rules) => !matches([rules], directory, true));
      chains.set(directory, (chain = [...rulesIn(directory, '.gitignore'), ...outer]));
    }
    return chain;
  }

  function ignored(path: string, isDirectory: boolean): boolean {
    const parent = dirname(path);
    if (chosen.has(path) || parent === path) return false;
    let parentIgnored = directories.get(parent);
    if (parentIgnored === undefined)
      directories.set(parent, (parentIgnored = covered(parent) && ignored(parent, true)));
    return parentIgnored || (covered(parent) && matches(chainOf(parent), path, isDirectory));
  }
  return ignored;
}

function matches(chain: readonly Rules[], path: string, isDirectory: boolean): boolean {
  for (const { directory, patterns } of chain) {
    if (directory === path) continue;
    const { ignored, unignored } = patterns.test(relative(directory, path) + (isDirectory ? '/' : ''));
    if (ignored || unignored) return ignored;
  }
  return false;
}
