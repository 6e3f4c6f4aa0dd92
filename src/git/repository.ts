// Read-only questions to git. Nothing here changes the work tree, the index or a reference.
import { spawnSync } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { UsageError } from '../project/errors.js';

/** A file monitor is a program that the repository's configuration may name. */
const globalOptions = ['--no-optional-locks', '--literal-pathspecs', '-c', 'core.fsmonitor=false'];

export function git(directory: string, args: readonly string[], input?: string): Buffer {
  const result = spawnSync('git', [...globalOptions, ...args], { cwd: directory, input, maxBuffer: Infinity });
  if (result.error) throw new UsageError(`cannot run git: ${result.error.message}`);
  if (result.status !== 0) throw new UsageError(`git ${args[0]}: ${result.stderr.toString().trim()}`);
  return result.stdout;
}

/** One line of output, or nothing where git refuses. */
function ask(directory: string, args: readonly string[]): string | undefined {
  try {
    return git(directory, args).toString().replace(/\n$/, '');
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}

/** The fields of a command that was given `-z`. */
export function gitFields(directory: string, args: readonly string[]): string[] {
  return git(directory, args).toString().split('\0').slice(0, -1);
}

/** The top of the work tree around a directory. */
export function repositoryRoot(directory: string): string {
  return realpathSync(git(directory, ['rev-parse', '--show-toplevel']).toString().replace(/\n$/, ''));
}

export function resolveCommit(directory: string, reference: string): string | undefined {
  return ask(directory, ['rev-parse', '--verify', '--quiet', '--end-of-options', `${reference}^{commit}`]);
}

export function isShallow(root: string): boolean {
  return ask(root, ['rev-parse', '--is-shallow-repository']) === 'true';
}

export const howToDeepen = 'Run `git fetch --unshallow`, or give actions/checkout `fetch-depth: 0`.';

/** The commit where the current branch left `reference`. */
export function mergeBase(root: string, reference: string): string {
  const commit = resolveCommit(root, reference);
  const base = commit && ask(root, ['merge-base', commit, 'HEAD']);
  if (base) return base;
  if (isShallow(root)) {
    throw new UsageError(`this is a shallow clone, and lacks the history back to '${reference}'. ${howToDeepen}`);
  }
  throw new UsageError(
    commit
      ? `'${reference}' and HEAD have no commit in common`
      : `there is no commit or branch '${reference}'. A remote's branch needs \`git fetch\` and a name like origin/main.`,
  );
}

export interface Commit {
  readonly commit: string;
  /** When it was committed, in ISO 8601. */
  readonly date: string;
  readonly subject: string;
}

/** HEAD and its first parents, newest first. */
export function recentCommits(root: string, count: number): Commit[] {
  const log = ['log', '-z', '--first-parent', '--no-show-signature', '--format=%H %cI %s', `--max-count=${count}`];
  return gitFields(root, [...log, 'HEAD', '--']).map((record) => {
    const [commit, date, ...words] = record.split(' ');
    return { commit, date, subject: words.join(' ') };
  });
}
