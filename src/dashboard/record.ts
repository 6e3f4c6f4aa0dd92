// Adds commits to a history file.
import { realpathSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { changedFiles } from '../git/diff.js';
import { howToDeepen, isShallow, recentCommits, repositoryRoot, resolveCommit } from '../git/repository.js';
import { sourceName, withSnapshot } from '../git/snapshot.js';
import { port } from '../port/port.js';
import type { PortOptions } from '../port/result.js';
import { CONFIG_NAME } from '../project/config.js';
import { UsageError } from '../project/errors.js';
import { isInside, statOf } from '../project/paths.js';
import { plural } from '../report/format.js';
import type { Totals } from '../report/model.js';
import type { HistoryEntry } from './data.js';
import { appendHistory, readHistory } from './history.js';

export interface RecordOptions {
  readonly file: string;
  /** How many commits to cover, counting back from HEAD. */
  readonly commits: number;
  /** The totals of the work tree, or of saved reports. */
  readonly totals: Totals;
  /** How to analyse a commit. Without it, `totals` are taken to be those of HEAD. */
  readonly project?: PortOptions;
}

export interface Recorded {
  /** Oldest first. */
  readonly entries: readonly HistoryEntry[];
  readonly warnings: readonly string[];
}

/** The repository that holds the project, which need not be around the working directory. */
function rootOf(project: PortOptions | undefined): string {
  const paths = (project?.paths ?? ['.']).map((path) => realpathSync(resolve(project?.cwd ?? '', path)));
  const directory = statOf(paths[0])?.isDirectory() ? paths[0] : dirname(paths[0]);
  if (!resolveCommit(directory, 'HEAD')) {
    throw new UsageError('--history records commits, so it needs a git repository that has one');
  }
  const root = repositoryRoot(directory);
  if (paths.every((path) => isInside(root, path))) return root;
  throw new UsageError('--history follows one repository, and the paths are not all in one');
}

async function totalsAt(root: string, commit: string, project: PortOptions): Promise<Totals> {
  return withSnapshot(root, commit, project, async (options) => {
    if (options.paths.length === 0) throw new UsageError('it has none of the named paths');
    return (await port({ ...options, onProgress: undefined })).report.totals;
  });
}

export async function recordHistory({ file, commits: count, totals, project }: RecordOptions): Promise<Recorded> {
  const root = rootOf(project);
  const { entries, damaged } = readHistory(file);
  const warnings = damaged.map(({ line, fault }) => `${file}:${line}: kept, but not used: ${fault}`);
  const known = new Set(entries.map(({ commit }) => commit));
  const commits = recentCommits(root, count).reverse();
  if (commits.length < count && isShallow(root)) {
    warnings.push(`this shallow clone has only ${plural(commits.length, 'commit')}. ${howToDeepen}`);
  }

  // Edits that are not committed are no part of HEAD's totals.
  const isClean = !changedFiles(root, 'HEAD').some(
    ({ path }) => sourceName.test(path) || basename(path) === CONFIG_NAME,
  );
  for (const [index, commit] of commits.entries()) {
    if (known.has(commit.commit)) continue;
    project?.onProgress?.('history', index + 1, commits.length);
    try {
      const measured = !project || (isClean && commit === commits.at(-1));
      const own = measured ? totals : await totalsAt(root, commit.commit, project);
      appendHistory(file, { formatVersion: 1, ...commit, totals: own });
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      warnings.push(`skipped commit ${commit.commit.slice(0, 7)}: ${error.message}`);
    }
  }
  return { entries: inCommitOrder(root, readHistory(file).entries), warnings };
}

/** A rebase gives many commits the same date. Only git knows their order. */
function inCommitOrder(root: string, entries: readonly HistoryEntry[]): HistoryEntry[] {
  const age = new Map(recentCommits(root, 100_000).map(({ commit }, index) => [commit, index]));
  const ageOf = ({ commit }: HistoryEntry): number => age.get(commit) ?? age.size;
  return entries.toSorted((a, b) => Date.parse(a.date) - Date.parse(b.date) || ageOf(b) - ageOf(a));
}
