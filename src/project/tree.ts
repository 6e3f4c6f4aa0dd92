// Lists the files of a source tree.
import { readdirSync, type Dirent } from 'node:fs';
import { dirname, join } from 'node:path';
import { nameFromBytes, systemPath } from '../util/file-name.js';
import { isWorkingFile } from './journal.js';
import { ancestors, isInside, realPath, statOf } from './paths.js';

export interface TreeFile {
  /** Where it was found. For a symbolic link, this is not `real`. */
  readonly path: string;
  readonly real: string;
  /** Ignored or excluded. It can still serve as a header. */
  readonly leftOut: boolean;
  /** Under one of the directories that the user named. */
  readonly named: boolean;
}

export interface Tree {
  /** The directories that it grew from. */
  readonly tops: readonly string[];
  /** The named files first, and then the others, nearest first. */
  readonly files: readonly TreeFile[];
  /** Whether the walk outside the named directories was not cut short. */
  readonly complete: boolean;
  /** Named directories, or directories in them, that could not be listed. */
  readonly unlisted: readonly string[];
  /** The working files of a `--write`. */
  readonly leftovers: readonly string[];
  readonly readable: (path: string) => boolean;
}

/** The working directory may be a home directory, so the walk outside the named paths has an end. */
const MAX_OTHER_ENTRIES = 100_000;
const MAX_LEFT_OUT_ENTRIES = 20_000;

/** Where build systems put the probes that they compile to test the compiler. */
const PROBE_DIRECTORIES = new Set(['CMakeFiles', 'meson-private']);

export function isProbe(path: string): boolean {
  return path.split('/').some((name) => PROBE_DIRECTORIES.has(name));
}

export function isSourceName(path: string): boolean {
  return /\.(?:c|cyc)$/.test(path);
}

/**
 * Walks all of each named directory, and then outward from the named paths to the `tops`. Hidden directories and
 * `node_modules` are passed over, as are links to directories outside the tops.
 */
export function scanTree(
  tops: readonly string[],
  named: readonly string[],
  isLeftOut: (path: string, isDirectory: boolean) => boolean,
  readable: (path: string) => boolean = () => true,
): Tree {
  const files: TreeFile[] = [];
  const unlisted: string[] = [];
  const leftovers: string[] = [];
  const visited = new Set<string>();
  const leftOutDirectories: string[] = [];
  const inTops = (path: string): boolean => tops.some((top) => isInside(top, path));

  /** Returns what remains of the budget. */
  function walk(queue: string[], role: 'named' | 'other' | 'left-out', budget: number): number {
    for (let index = 0; index < queue.length && budget > 0; index++) {
      const directory = queue[index];
      if (visited.has(directory)) continue;
      visited.add(directory);
      const entries = list(directory);
      if (!entries && role === 'named') unlisted.push(directory);
      for (const { name, entry } of entries ?? []) {
        budget--;
        const path = join(directory, name);
        if (isWorkingFile(name) && entry.isFile()) leftovers.push(path);
        if (name.startsWith('.') || name === 'node_modules') continue;
        const real = entry.isSymbolicLink() ? realPath(path) : path;
        const kind = real === undefined || !readable(real) ? undefined : real === path ? entry : statOf(real);
        if (real === undefined || !kind || !(kind.isFile() || kind.isDirectory())) continue;
        const leftOut = role === 'left-out' || PROBE_DIRECTORIES.has(name) || isLeftOut(path, kind.isDirectory());
        if (kind.isFile()) files.push({ path, real, leftOut, named: role === 'named' });
        else if (inTops(real)) (leftOut && role !== 'left-out' ? leftOutDirectories : queue).push(real);
      }
    }
    return budget;
  }

  const namedDirectories = named.filter((path) => statOf(path)?.isDirectory());
  walk(namedDirectories, 'named', Infinity);
  const outward = [...new Set([...named.flatMap((path) => ancestors(dirname(path)).filter(inTops)), ...tops])];
  let budget = MAX_OTHER_ENTRIES;
  for (const directory of outward.sort((a, b) => b.length - a.length)) budget = walk([directory], 'other', budget);
  walk(leftOutDirectories, 'left-out', MAX_LEFT_OUT_ENTRIES);
  return { tops, files, complete: budget > 0, unlisted, leftovers, readable };
}

function list(directory: string): { name: string; entry: Dirent<Buffer> }[] | undefined {
  try {
    return readdirSync(systemPath(directory), { withFileTypes: true, encoding: 'buffer' })
      .map((entry) => ({ name: nameFromBytes(entry.name), entry }))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch {
    return undefined;
  }
}
