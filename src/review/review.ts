// Reviews a change: analyses the whole project before and after it, and speaks only of what it did.
import { realpathSync } from 'node:fs';
import { mergeBase, recentCommits, repositoryRoot } from '../git/repository.js';
import { withSnapshot } from '../git/snapshot.js';
import { check, createChecker } from '../port/check-tree.js';
import { port } from '../port/port.js';
import type { PortOptions } from '../port/result.js';
import { UsageError } from '../project/errors.js';
import type { ProjectOptions } from '../project/project.js';
import type { Problem, Report } from '../report/model.js';
import { readChange } from './change.js';
import { chooseComments } from './comments.js';
import { annotationDrafts, errorDrafts, findingDrafts, portHunks, tighterDrafts, unsafeDrafts } from './drafts.js';
import { defaultMaxComments, type Review } from './model.js';
import { confine } from './trust.js';
import { createVerifier } from './verify.js';

export interface ReviewOptions extends ProjectOptions, Pick<PortOptions, 'onProgress'> {
  /** The change is from where the current branch left this commit or branch, to the work tree. */
  readonly base: string;
  readonly maxComments?: number;
}

interface Baseline {
  readonly report?: Report;
  readonly errors: readonly Problem[];
}

/** A base with no C in it, or with a configuration that the change mends, is like an empty one. */
async function analyseBase(options: PortOptions, withErrors: boolean): Promise<Baseline> {
  if (options.paths.length === 0) return { errors: [] };
  try {
    return { report: (await port(options)).report, errors: withErrors ? (await check(options)).errors : [] };
  } catch (error) {
    if (error instanceof UsageError) return { errors: [] };
    throw error;
  }
}

export async function review({ base: reference, maxComments, ...given }: ReviewOptions): Promise<Review> {
  const cwd = realpathSync(given.cwd ?? '.');
  const root = repositoryRoot(cwd);
  const base = mergeBase(root, reference);
  const options = confine({ ...given, cwd }, root);

  const checker = createChecker(options);
  const change = readChange(root, cwd, base, checker.sources());
  const { errors } = checker.check();
  const before = await withSnapshot(root, base, options, (atBase) => analyseBase(atBase, errors.length > 0));
  const explain = change.files.some(({ file }) => file.dialect && /@(raw|unsafe)/.test(file.text));
  const after = await port({ ...options, tighten: true, explain });

  const hunks = portHunks(change, after);
  const newFindings = change.added(after.report.findings, before.report?.findings ?? []);
  const drafts = [
    ...errorDrafts(change, errors, before.errors),
    ...findingDrafts(change, newFindings),
    ...unsafeDrafts(change, after, newFindings),
    ...change.files.flatMap((file) => [...tighterDrafts(file, hunks), ...annotationDrafts(file, hunks)]),
  ];
  return {
    commit: recentCommits(root, 1)[0].commit,
    ...chooseComments(drafts, hunks, change, createVerifier(checker, errors), maxComments ?? defaultMaxComments),
    errors: drafts.filter(({ kind }) => kind === 'error').length,
    before: before.report?.totals,
    after: after.report.totals,
  };
}
