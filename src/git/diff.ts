// What the work tree changes, compared with a commit.
import { git, gitFields } from './repository.js';

/** Lines count from 1, and both ends are included. */
export interface LineRange {
  readonly first: number;
  readonly last: number;
}

/** A run of lines that the change wrote. */
export interface WrittenLines extends LineRange {
  /** The lines that stood there before, one character per byte. */
  readonly replaced: readonly string[];
}

export interface ChangedFile {
  /** From the top of the repository. */
  readonly path: string;
  /** Absent for a new file. */
  readonly oldPath?: string;
  readonly untracked?: boolean;
}

/** Settings in anyone's git configuration must neither run a program nor change the shape of the output. */
const diff = ['diff', '--no-ext-diff', '--no-textconv', '--no-color', '--find-renames', '--ignore-submodules'];

/** Files that differ from `base`, deleted ones and new untracked ones included. */
export function changedFiles(root: string, base: string): ChangedFile[] {
  const fields = gitFields(root, [...diff, '--name-status', '-z', base, '--']);
  const files: ChangedFile[] = [];
  for (let at = 0; at < fields.length;) {
    const [status, name] = [fields[at++], fields[at++]];
    if (status.startsWith('R')) files.push({ oldPath: name, path: fields[at++] });
    else files.push({ path: name, oldPath: status === 'A' ? undefined : name });
  }
  const untracked = gitFields(root, ['ls-files', '-z', '--others', '--exclude-standard']);
  return [...files, ...untracked.map((path) => ({ path, untracked: true }))];
}

export function writtenLines(root: string, base: string, { path, oldPath, untracked }: ChangedFile): WrittenLines[] {
  if (untracked) return [{ first: 1, last: Infinity, replaced: [] }];
  const options = ['--text', '--unified=0', '--inter-hunk-context=0'];
  const patch = git(root, [...diff, ...options, base, '--', oldPath ?? path, path]).toString('latin1');
  const hunks: (LineRange & { replaced: string[] })[] = [];
  for (const line of patch.split('\n')) {
    const header = /^@@ -\S+ \+(\d+)(?:,(\d+))? @@/.exec(line);
    if (header) hunks.push({ first: +header[1], last: +header[1] + +(header[2] ?? 1) - 1, replaced: [] });
    else if (line.startsWith('-')) hunks.at(-1)?.replaced.push(line.slice(1));
  }
  return hunks.filter(({ first, last }) => first <= last);
}

/** A file of a commit, one character per byte. */
export function textAt(root: string, commit: string, path: string): string {
  return git(root, ['cat-file', 'blob', `${commit}:${path}`]).toString('latin1');
}
