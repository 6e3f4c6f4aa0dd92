import { closeSync, openSync, readSync, realpathSync, statSync, type Stats } from 'node:fs';
import { dirname, sep } from 'node:path';
import { LIMITS } from '../cparse/limits.js';
import { nameFromBytes, systemPath } from '../util/file-name.js';

/** Absent if the path leads nowhere, for whatever reason. */
export function statOf(path: string): Stats | undefined {
  try {
    return statSync(systemPath(path), { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** With symbolic links resolved. Absent if the path leads nowhere. */
export function realPath(path: string): string | undefined {
  try {
    return nameFromBytes(realpathSync.native(systemPath(path), 'buffer'));
  } catch {
    return undefined;
  }
}

/** `process.cwd()` would lose the bytes of a name that is not UTF-8. */
export function workingDirectory(): string {
  return realPath('.') ?? process.cwd();
}

/** Whether `path` is `directory` or lies under it. Both are absolute and normal. */
export function isInside(directory: string, path: string): boolean {
  if (!path.startsWith(directory)) return false;
  return path.length === directory.length || path[directory.length] === sep || directory.endsWith(sep);
}

/** The path itself, then each directory above it. */
export function ancestors(path: string): string[] {
  const paths = [path];
  for (; dirname(path) !== path; path = dirname(path)) paths.push(dirname(path));
  return paths;
}

/** How many leading components two absolute paths share. */
export function nearness(a: string, b: string): number {
  const [left, right] = [a.split(sep), b.split(sep)];
  let count = 0;
  while (count < left.length && left[count] === right[count]) count++;
  return count;
}

/** The top of the git work tree that holds a path. */
export function repositoryOf(path: string): string | undefined {
  return ancestors(path).find((directory) => statOf(`${directory}/.git`));
}

/** Where a project's own settings are looked for: a directory, and those above it in its repository. */
export function searchedAbove(directory: string): string[] {
  return ancestors(directory).filter((path) => isInside(repositoryOf(directory) ?? directory, path));
}

/** A regular file's bytes, one character each. It stops one byte past the limit, which is enough to refuse the file. */
export function readBytes(path: string): string | undefined {
  const stats = statOf(path);
  if (!stats?.isFile()) return undefined;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(systemPath(path), 'r');
    const buffer = Buffer.allocUnsafe(Math.min(stats.size, LIMITS.fileBytes + 1));
    let length = 0;
    for (let count = 1; count > 0 && length < buffer.length; length += count) {
      count = readSync(descriptor, buffer, length, buffer.length - length, null);
    }
    return buffer.toString('latin1', 0, length);
  } catch {
    return undefined;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
