// Which files the user's paths and patterns stand for.
import { dirname, extname, relative, resolve } from 'node:path';
import { isCppName, whyCpp } from '../cparse/readable.js';
import type { Database } from './compile-commands.js';
import type { Config } from './config.js';
import { UsageError } from './errors.js';
import { gitIgnores } from './gitignore.js';
import { globTest, type PathTest } from './globs.js';
import { isInside, realPath, statOf, workingDirectory } from './paths.js';
import type { ProjectOptions } from './project.js';
import { isProbe, isSourceName, scanTree, type Tree } from './tree.js';
import { isHeaderName } from '../util/file-name.js';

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
  /** The sources that git ignores, and those that the build compiles from hidden directories or outside the tree. */
  readonly ignored: readonly string[];
  /** Whether the file is compiled as C, by its name or by `-x c`. */
  readonly isSource: PathTest;
  readonly excluded: PathTest;
  readonly writable: PathTest;
  /** The patterns that exclude nothing, as messages name them. */
  readonly unmatched: readonly string[];
}

export function resolveTargets({ paths, cwd = workingDirectory(), readable }: ProjectOptions): Targets {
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
    return path;
  });
  const tops = resolved.map((path) =>
    isInside(root, path) ? root : directories.includes(path) ? path : dirname(path),
  );
  return { root, paths: [...new Set(resolved)], directories, tops: [...new Set(tops)] };
}

export function selectFiles(options: ProjectOptions, targets: Targets, config: Config, database?: Database): Selection {
  const { root, paths, directories, tops } = targets;
  const isSource = (path: string): boolean =>
    isSourceName(path) || (!isHeaderName(path) && (database?.configurationsOf(path).some(({ isC }) => isC) ?? false));
  const isCandidate = (path: string): boolean => isSource(path) || isHeaderName(path) || isCppName(path);
  const files = paths.filter((path) => !directories.includes(path));
  const foreign = files.find((path) => !isCandidate(path));
  if (foreign !== undefined) {
    const kind = extname(foreign) ? `a ${extname(foreign)} file` : 'a file with no extension';
    throw new UsageError(`${relative(root, foreign)} is ${kind}, and only .c, .h and .cyc files are read`);
  }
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
  const [slip] = matchingNothing(options.keep, root, tree);
  if (slip !== undefined) throw new UsageError(`--keep ${slip} matches no file`);
  const configured = (key: 'keep' | 'exclude'): string[] =>
    tops.includes(config.directory)
      ? matchingNothing(config[key], config.directory, tree).map(
          (glob) => `"${glob}" under "${key}" in the configuration`,
        )
      : [];
  const unmatched = [
    ...matchingNothing(options.exclude, root, tree).map((glob) => `--exclude ${glob}`),
    ...configured('exclude'),
    ...configured('keep'),
  ];

  const candidates = tree.files.filter((file) => !file.leftOut && isCandidate(file.path) && isCandidate(file.real));
  const reached = [...files, ...candidates.filter((file) => file.named).map((file) => file.real)];
  const named = new Set(reached.filter((path) => !excluded(path)).sort());
  if (![...named].some((path) => isSource(path) || isHeaderName(path))) {
    const anyLeftOut = files.length > 0 || tree.files.some((file) => file.leftOut && isCandidate(file.path));
    throw new UsageError(whyNothing(options, named, anyLeftOut));
  }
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
  const taken = new Set([...named, ...others]);
  const beyond = [
    ...tree.files.filter((file) => file.leftOut && !isProbe(file.path)).map((file) => file.real),
    ...(database?.sources ?? []).filter((path) => statOf(path) && tree.readable(path)),
  ];
  return {
    tree,
    named: [...named],
    others: [...new Set(others)],
    ignored: [...new Set(beyond)].filter((path) => !taken.has(path) && isSource(path) && !excluded(path)),
    isSource,
    excluded,
    writable,
    unmatched,
  };
}

function matchingNothing(globs: readonly string[] | undefined, base: string, tree: Tree): string[] {
  return (tree.complete ? (globs ?? []) : []).filter((glob) => {
    const test = globTest(glob, base);
    return !statOf(resolve(base, glob)) && !tree.files.some(({ path }) => test(path));
  });
}

/** The tree around the named paths as git sees it, for work that comes before the project is read. */
export function surveyTree(options: ProjectOptions): Tree {
  const { tops, paths } = resolveTargets(options);
  return scanTree(tops, paths, gitIgnores([...tops, ...paths]));
}

function whyNothing(options: ProjectOptions, named: ReadonlySet<string>, anyLeftOut: boolean): string {
  const where = options.paths.join(', ');
  if (named.size > 0) return `${where}: ${whyCpp([...named][0])}`;
  if (anyLeftOut) return `${where}: no .c, .h or .cyc file is left after the excludes and .gitignore`;
  return `${where}: found no .c, .h or .cyc file`;
}
