// The signatures that a project states for its other libraries.
import { relative } from 'node:path';
import { createSourceFile, locate } from '../source/file.js';
import type { StatedLibrary } from '../types/library/entry.js';
import { readStatedLibrary } from '../types/library/stated.js';
import { UsageError } from './errors.js';
import { readBytes, realPath } from './paths.js';

/** Messages give the `paths` relative to `root`. */
export function loadSignatures(
  paths: readonly string[],
  root: string,
  readable?: (path: string) => boolean,
): StatedLibrary | undefined {
  if (paths.length === 0) return undefined;
  const files = paths.map((path) => {
    const real = realPath(path);
    if (real !== undefined && readable?.(real) === false)
      throw new UsageError(`${relative(root, path)} is outside the repository`);
    const text = readBytes(path);
    if (text === undefined) throw new UsageError(`${relative(root, path)}: cannot read this file of signatures`);
    return createSourceFile(real ?? path, text);
  });
  const { library, errors } = readStatedLibrary(files);
  const lines = errors.map(({ at, message }) => `${relative(root, at.file.path)}:${locate(at).line}: ${message}`);
  if (lines.length > 0) throw new UsageError(lines.join('\n'));
  return library;
}
