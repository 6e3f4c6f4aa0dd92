// The preprocessor's view of the file system, with texts in memory laid over it.
import { closeSync, openSync, readSync } from 'node:fs';
import { resolve } from 'node:path';
import { LIMITS } from '../cparse/limits.js';
import type { PreprocessorHost } from '../cparse/preprocess.js';
import { createSourceFile } from '../cparse/source.js';
import type { SourceFile } from '../cparse/token.js';
import type { Toolchain } from '../cparse/toolchain.js';
import { isInside, realPath, statOf } from './paths.js';
import { queryToolchain } from './toolchain.js';

export interface Host extends PreprocessorHost {
  /** Replaces a file's text in memory, or makes up a file that is not on disk. */
  overlay(path: string, text: string): void;
}

/** System headers are taken not to change while the process runs, so all hosts share the work done on them. */
const systemFiles = new Map<string, SourceFile>();

/** Relative paths are taken from `cwd`. */
export function createHost(cwd = process.cwd()): Host {
  const files = new Map<string, SourceFile | undefined>();
  const identities = new Map<string, string>();
  const toolchains = new Set<Toolchain>();
  const systemDirectories = new Set<string>();
  const now = wallClock();

  function toolchain(flags: readonly string[]): Toolchain {
    const found = queryToolchain(flags);
    if (!toolchains.has(found)) {
      toolchains.add(found);
      for (const directory of found.searchPath) systemDirectories.add(directory).add(realPath(directory) ?? directory);
    }
    return found;
  }

  function identify(path: string): string {
    let identity = identities.get(path);
    if (identity === undefined) {
      // Not `resolve`, which would undo a `..` without regard to the symbolic link before it.
      const absolute = path.startsWith('/') ? path : `${cwd}/${path}`;
      identity = (statOf(absolute) && realPath(absolute)) ?? resolve(absolute);
      identities.set(path, identity);
    }
    return identity;
  }

  function load(identity: string, path: string): SourceFile | undefined {
    const known = systemFiles.get(identity);
    if (known) return known;
    const text = readBytes(identity);
    if (text === undefined) return undefined;
    if (toolchains.size === 0) toolchain([]);
    const reached = resolve(cwd, path);
    const system = [...systemDirectories].some((root) => isInside(root, identity) || isInside(root, reached));
    const file = createSourceFile(identity, text, system);
    if (system) systemFiles.set(identity, file);
    return file;
  }

  return {
    toolchain,
    now: () => now,
    adviseOnHeader: () => 'name its directory with -I',
    read(path) {
      const identity = identify(path);
      if (!files.has(identity)) files.set(identity, load(identity, path));
      return files.get(identity);
    },
    overlay(path, text) {
      const identity = identify(path);
      if (files.get(identity)?.text !== text) files.set(identity, createSourceFile(identity, text));
    },
  };
}

/** A regular file's bytes, one character each. It stops one byte past the limit, which is enough to refuse the file. */
export function readBytes(path: string): string | undefined {
  const stats = statOf(path);
  if (!stats?.isFile()) return undefined;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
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

/** Local time in the UTC fields, or `SOURCE_DATE_EPOCH` for a reproducible build. */
function wallClock(): Date {
  const epoch = process.env.SOURCE_DATE_EPOCH ?? '';
  if (/^\d{1,11}$/.test(epoch)) return new Date(Number(epoch) * 1000);
  const now = new Date();
  return new Date(now.getTime() - now.getTimezoneOffset() * 60_000);
}
