// The files of an exported tree. Nothing that is there already is ever overwritten.
import * as fs from 'node:fs';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { causeOf, UsageError } from '../project/errors.js';
import { gitIgnores } from '../project/gitignore.js';
import { ancestors, isInside, statOf } from '../project/paths.js';

const repositoryData = new Set(['.git', '.hg', '.svn']);

/** Everything under the named paths, but for what git ignores and what lies in `out`. Links are not followed. */
export function listFiles(named: readonly string[], out: string): string[] {
  const isIgnored = gitIgnores(named);
  const list = (path: string): string[] =>
    fs.readdirSync(path, { withFileTypes: true }).flatMap((entry) => {
      const inner = join(path, entry.name);
      if (repositoryData.has(entry.name) || inner === out || isIgnored(inner, entry.isDirectory())) return [];
      if (entry.isDirectory()) return list(inner);
      return entry.isFile() || entry.isSymbolicLink() ? [inner] : [];
    });
  try {
    return named.flatMap((path) => (statOf(path)?.isDirectory() ? list(path) : [path]));
  } catch (error) {
    throw new UsageError(`cannot list ${(error as NodeJS.ErrnoException).path}: ${causeOf(error)}`);
  }
}

export function commonDirectory(paths: readonly string[]): string {
  return ancestors(dirname(paths[0])).find((directory) => paths.every((path) => isInside(directory, path)))!;
}

/** The directory that the copy stands for: the working directory if it holds all the files, or else the nearest that does. */
export function baseOf(cwd: string, paths: readonly string[]): string {
  return paths.every((path) => isInside(cwd, path)) ? cwd : commonDirectory(paths);
}

export interface Copy {
  /** Absent for a file that the export adds. */
  readonly from?: string;
  readonly to: string;
  /** One character per byte. Absent where the file is copied as it is. */
  readonly text?: string;
}

function isLink({ from, text }: Copy): boolean {
  return text === undefined && fs.lstatSync(from!).isSymbolicLink();
}

/** A link by absolute path into the tree would lead back to the dialect. */
function linkTarget({ from }: Copy, base: string): string {
  const target = fs.readlinkSync(from!);
  return isAbsolute(target) && isInside(base, target) ? relative(dirname(from!), target) : target;
}

function contentOf({ from, text }: Copy): Buffer {
  return text === undefined ? fs.readFileSync(from!) : Buffer.from(text, 'latin1');
}

function write(copy: Copy, base: string): void {
  const { from, to, text } = copy;
  fs.mkdirSync(dirname(to), { recursive: true });
  if (isLink(copy)) return fs.symlinkSync(linkTarget(copy, base), to);
  const stats = from === undefined ? undefined : fs.statSync(from);
  fs.writeFileSync(to, contentOf(copy), { flag: 'wx', mode: stats?.mode });
  // Build systems go by these times: a generated `configure` must stay newer than its sources.
  if (stats && text === undefined) fs.utimesSync(to, stats.atime, stats.mtime);
}

export function writeCopies(copies: readonly Copy[], base: string, cwd: string): void {
  let current = '';
  try {
    const missing = copies.filter((copy) => {
      current = relative(cwd, copy.to);
      const existing = fs.lstatSync(copy.to, { throwIfNoEntry: false });
      if (!existing) return true;
      const isSame = isLink(copy)
        ? existing.isSymbolicLink() && fs.readlinkSync(copy.to) === linkTarget(copy, base)
        : existing.isFile() && fs.readFileSync(copy.to).equals(contentOf(copy));
      if (isSame) return false;
      throw new UsageError(`${current} exists and differs. Nothing was written: remove it, or name another --out`);
    });
    for (const copy of missing) {
      current = relative(cwd, copy.to);
      write(copy, base);
    }
  } catch (error) {
    throw error instanceof UsageError ? error : new UsageError(`cannot write ${current}: ${causeOf(error)}`);
  }
}
