// The preprocessor's view of the file system, with texts in memory laid over it.
import { join, relative, resolve } from 'node:path';
import { forgetFile } from '../cparse/directives.js';
import type { PreprocessorHost } from '../cparse/preprocess.js';
import { Recordings } from '../cparse/shared-headers.js';
import { asPorting, createSourceFile } from '../source/file.js';
import type { SourceFile } from '../source/token.js';
import type { Toolchain } from '../cparse/toolchain.js';
import { indexHeaders, type HeaderIndex } from './header-index.js';
import { isInside, readBytes, realPath, statOf } from './paths.js';
import { queryToolchain } from './toolchain.js';
import { scanTree } from './tree.js';

export interface Host extends PreprocessorHost {
  /** Replaces a file's text in memory, or makes up a file that is not on disk. */
  overlay(path: string, text: string): void;
  /** Frees the tokens of the project's files, and all else that was worked out from them. */
  forget(): void;
  /** Ends an overlay. */
  revert(path: string): void;
  /** Reads again the files that have changed on disk. `appeared` says that one which was missing is there now. */
  refresh(): 'same' | 'changed' | 'appeared';
}

/** System headers are taken not to change while the process runs, so all hosts share the work done on them. */
const systemFiles = new Map<string, SourceFile>();

export interface HostOptions {
  /** Where relative paths start, and where a missing header is looked for. The working directory by default. */
  readonly root?: string;
  /** System headers apart, a file is read only if its real path passes. */
  readonly readable?: (path: string) => boolean;
  /** Which files of plain C, by real path, are read with the dialect's types. */
  readonly porting?: (path: string) => boolean;
  /** For each copy that a build made of a header, the file that is read in its place. Both by real path. */
  readonly originals?: ReadonlyMap<string, string>;
  /** Asks the compiler about itself. The default passes it only the flags that are safe to take from anyone. */
  readonly toolchain?: (flags: readonly string[]) => Toolchain;
  readonly library?: PreprocessorHost['library'];
}

export function createHost(options: HostOptions = {}): Host {
  const { root: cwd = process.cwd(), readable, porting, originals } = options;
  const refused: string[] = [];
  let headers: HeaderIndex | undefined;
  const files = new Map<string, SourceFile | undefined>();
  /** For each file that was looked for on disk and may change there: the path that led to it, and its state then. */
  const loaded = new Map<string, { readonly path: string; readonly stamp: string }>();
  const identities = new Map<string, string>();
  const toolchains = new Set<Toolchain>();
  const systemDirectories = new Set<string>();
  const recordings = new Recordings();
  const now = wallClock();

  function toolchain(flags: readonly string[]): Toolchain {
    const found = (options.toolchain ?? queryToolchain)(flags);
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
      identity = originals?.get(identity) ?? identity;
      identities.set(path, identity);
    }
    return identity;
  }

  function load(identity: string, path: string): SourceFile | undefined {
    const known = systemFiles.get(identity);
    if (known) return known;
    if (toolchains.size === 0) toolchain([]);
    const routes = path.includes('..') ? [identity] : [identity, path];
    const system = [...systemDirectories].some((directory) => routes.some((route) => isInside(directory, route)));
    if (!system && readable && !readable(identity)) {
      refused.push(path);
      return undefined;
    }
    if (!system) loaded.set(identity, { path, stamp: stampOf(identity) });
    const text = readBytes(identity);
    if (text === undefined) return undefined;
    // A ported header may be installed among the system's, and must still be checked and lowered.
    if (!system || createSourceFile(identity, text).dialect) return projectFile(identity, text);
    const file = createSourceFile(identity, text, true);
    systemFiles.set(identity, file);
    return file;
  }

  function projectFile(identity: string, text: string): SourceFile {
    const file = createSourceFile(identity, text);
    return porting?.(identity) ? asPorting(file) : file;
  }

  function forget(file: SourceFile | undefined): void {
    if (!file || file.system) return;
    forgetFile(file);
    recordings.forget(file);
  }

  /** Returns whether the text is another. */
  function reload(identity: string, path: string): boolean {
    const [old, file] = [files.get(identity), load(identity, path)];
    if (old?.text === file?.text) return false;
    forget(old);
    files.set(identity, file);
    return true;
  }

  return {
    recordings,
    library: options.library,
    toolchain,
    now: () => now,
    adviseOnHeader(name, includer) {
      if (refused.some((path) => path.endsWith(name))) return 'it is outside the repository, so it is not read';
      headers ??= indexHeaders(scanTree([cwd], [], () => false, readable));
      const [nearest] = headers.find(name, includer.path, includer.path);
      if (nearest === undefined) return 'install or generate it, and name its directory with -I';
      if (readBytes(join(nearest, name)) === undefined) return `check the permissions of ${join(nearest, name)}`;
      return `pass -I ${relative(cwd, nearest) || '.'}`;
    },
    read(path) {
      const identity = identify(path);
      if (!files.has(identity)) files.set(identity, load(identity, path));
      return files.get(identity);
    },
    overlay(path, text) {
      const identity = identify(path);
      const old = files.get(identity);
      loaded.delete(identity);
      if (old?.text === text) return;
      forget(old);
      files.set(identity, projectFile(identity, text));
    },
    forget: () => files.forEach(forget),
    revert: (path) => void reload(identify(path), path),
    refresh() {
      let outcome: ReturnType<Host['refresh']> = 'same';
      for (const [identity, { path, stamp }] of loaded) {
        if (stampOf(identity) === stamp || !reload(identity, path)) continue;
        if (outcome !== 'appeared') outcome = stamp === '' ? 'appeared' : 'changed';
      }
      return outcome;
    },
  };
}

/** Changes when the file does. Empty if there is none. */
export function stampOf(path: string): string {
  const stats = statOf(path);
  return stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : '';
}

/** Local time in the UTC fields, or `SOURCE_DATE_EPOCH` for a reproducible build. */
function wallClock(): Date {
  const epoch = process.env.SOURCE_DATE_EPOCH ?? '';
  if (/^\d{1,11}$/.test(epoch)) return new Date(Number(epoch) * 1000);
  const now = new Date();
  return new Date(now.getTime() - now.getTimezoneOffset() * 60_000);
}
