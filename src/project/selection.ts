// Which files the user's paths and patterns stand for.
import { dirname, extname, relative, resolve } from 'node:path';
import { isCppName, whyCpp } from '../cparse/readable.js';
import type { Config } from './config.js';
import { UsageError } from './errors.js';
import { gitIgnores } from './gitignore.js';
import { globTest, type PathTest } from './globs.js';
import { isInside, realPath, statOf } from './paths.js';
import type { ProjectOptions } from './project.js';
import { isHeaderName, isSourceName, scanTree, type Tree } from './tree.js';

/** The paths of the command line, resolved. */
export interface Targets {
  readonly root: string;
  readonly paths: readonly string[];
  readonly directories: readonly string[];
  /** The working directory if it holds a target, and the directories of those that it does not hold. */
  readonly tops: readonly string[];
}

/** All by real path. */
export interface Selection {
  readonly tree: Tree;
  /** The sources, headers and C++ files under the targets, in order. */
  readonly named: readonly string[];
  /** The sources and C++ files elsewhere in the tree, nearest first. */
  readonly others: readonly string[];
  readonly writable: PathTest;
}

export function resolveTargets({ paths, cwd = process.cwd(), readable }: ProjectOptions): Targets {
  const root = realPath(cwd);
  if (root === undefined) throw new UsageError(`${cwd}: no such directory`);
  if (paths.length === 0) throw new UsageError('name at least one file or directory');
  const directories: string[] = [];
  const resolved = paths.map((given) => {
    const path = given === '' ? undefined : realPath(resolve(root, given));
    const stats = path === undefined ? undefined : statOf(path);
    if (path === undefined || !stats) throw new UsageError(`${given || "''"}: no such file or directory`);
    if (readable && !readable(path)) throw new UsageError(`${given} is outside the repository`);
    if (stats.isDirectory()) directories.push(path);
    else if (!stats.isFile()) throw new UsageError(`${given} is not a regular file`);
    else if (!isCandidate(path)) {
      const kind = extname(path) ? `a ${extname(path)} file` : 'a file with no extension';
      throw new UsageError(`${given} is ${kind}, and only .c, .h and .cyc files are read`);
    }
    return path;
  });
  const tops = resolved.map((path) =>
    isInside(root, path) ? root : directories.includes(path) ? path : dirname(path),
  );
  return { root, paths: [...new Set(resolved)], directories, tops: [...new Set(tops)] };
}

export function selectFiles(options: ProjectOptions, targets: Targets, config: Config): Selection {
  const { root, paths, directories, tops } = targets;
  const patterns = (key: 'keep' | 'exclude'): PathTest => {
    const tests = [
      ...(options[key] ?? []).map((glob) => globTest(glob, root)),
      ...config[key].map((glob) => globTest(glob, config.directory)),
    ];
    return (path) => tests.some((test) => test(path));
  };
  const [kept, excluded] = [patterns('keep'), patterns('exclude')];
  const ignored = gitIgnores([...tops, ...paths], options.readable);
  const leftOut = (path: string, isDirectory: boolean): boolean => excluded(path) || ignored(path, isDirectory);
  const tree = scanTree(tops, paths, leftOut, options.readable);
  if (tree.unlisted.length > 0) {
    throw new UsageError(`cannot list the directory ${relative(root, tree.unlisted[0]) || '.'}: check its permissions`);
  }

  // A slip in a pattern must not quietly expose a public header to edits.
  for (const glob of tree.complete ? (options.keep ?? []) : []) {
    const test = globTest(glob, root);
    if (!statOf(resolve(root, glob)) && !tree.files.some(({ path }) => test(path))) {
      throw new UsageError(`--keep ${glob} matches no file`);
    }
  }

  const candidates = tree.files.filter((file) => !file.leftOut && isCandidate(file.path) && isCandidate(file.real));
  const files = paths.filter((path) => !directories.includes(path));
  const reached = [...files, ...candidates.filter((file) => file.named).map((file) => file.real)];
  const named = new Set(reached.filter((path) => !excluded(path)).sort());
  if (![...named].some((path) => !isCppName(path))) throw new UsageError(whyNothing(options, named, files, tree));
  const others = candidates.map((file) => file.real).filter((path) => !named.has(path) && !isHeaderName(path));

  const keptThroughLinks = new Set(tree.files.filter((f) => f.path !== f.real && kept(f.path)).map((f) => f.real));
  const verdicts = new Map<string, boolean>();
  const writable = (path: string): boolean => {
    let verdict = verdicts.get(path);
    if (verdict === undefined) {
      const inTree = tops.some((top) => isInside(top, path) && !/(?:^|\/)\.git\//.test(relative(top, path)));
      verdict = inTree && !kept(path) && !keptThroughLinks.has(path) && !leftOut(path, false);
      verdicts.set(path, verdict);
    }
    return verdict;
  };
  return { tree, named: [...named], others: [...new Set(others)], writable };
}

function isCandidate(path: string): boolean {
  return isSourceName(path) || isHeaderName(path) || isCppName(path);
}

function whyNothing(options: ProjectOptions, named: ReadonlySet<string>, files: readonly string[], tree: Tree): string {
  const where = options.paths.join(', ');
  if (named.size > 0) return `${where}: ${whyCpp([...named][0])}`;
  if (files.length > 0 || tree.files.some((file) => file.leftOut && isCandidate(file.path))) {
    return `${where}: no .c, .h or .cyc file is left after the excludes and .gitignore`;
  }
  return `${where}: found no .c, .h or .cyc file`;
}
