// Analyses a commit in a temporary directory, so that the work tree is never touched.
import { cpSync, existsSync, lstatSync, mkdirSync, mkdtempSync, readFileSync, realpathSync } from 'node:fs';
import { rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { UsageError } from '../project/errors.js';
import { isInside, statOf } from '../project/paths.js';
import type { ProjectOptions } from '../project/project.js';
import { git, gitFields } from './repository.js';

/** The names that C and the files it includes go by. */
export const sourceName = /\.(c|h|cyc|inc|inl|def|tab|i)$/i;

const database = 'compile_commands.json';
const largestOtherFile = 1024 * 1024;
const filesPerRead = 500;

interface TreeEntry {
  readonly mode: string;
  readonly object: string;
  readonly size: number;
  readonly path: string;
}

function listTree(root: string, commit: string): TreeEntry[] {
  const entries = gitFields(root, ['ls-tree', '-r', '-z', '--long', '--full-tree', commit]).map((record) => {
    const tab = record.indexOf('\t');
    const [mode, , object, size] = record.slice(0, tab).split(/ +/);
    return { mode, object, size: Number(size), path: record.slice(tab + 1) };
  });
  return entries.filter(({ path }) => !path.split('/').some((part) => part === '..' || part === '.git'));
}

/** Reads objects directly: a checkout would run whatever filters the commit's attributes select. */
function* readBlobs(root: string, entries: readonly TreeEntry[]): Generator<[TreeEntry, Buffer]> {
  for (let from = 0; from < entries.length; from += filesPerRead) {
    const batch = entries.slice(from, from + filesPerRead);
    const output = git(root, ['cat-file', '--batch'], batch.map(({ object }) => `${object}\n`).join(''));
    let at = 0;
    for (const entry of batch) {
      at = output.indexOf('\n', at) + 1;
      yield [entry, output.subarray(at, at + entry.size)];
      at += entry.size + 1;
    }
  }
}

/** Makes a compilation database speak of the copy. A sibling such as `project-build` is no part of `project`. */
function movePaths(text: string, root: string, copy: string): string {
  const [first, ...rest] = text.split(root);
  return rest.reduce((moved, part) => moved + (/^[\w.-]/.test(part) ? root : copy) + part, first);
}

/** A database outside the repository, as an out-of-tree build makes, needs a copy of its own. */
function copyDatabase(path: string, root: string, copy: string): string {
  const file = statOf(path)?.isDirectory() ? join(path, database) : path;
  const own = join(copy, '.git', database);
  writeFileSync(own, movePaths(readFileSync(file, 'utf8'), root, copy));
  return own;
}

function writeSnapshot(root: string, commit: string, copy: string): void {
  const place = (path: string): string => {
    mkdirSync(dirname(join(copy, path)), { recursive: true });
    return join(copy, path);
  };
  const write = (path: string, bytes: Buffer): void =>
    writeFileSync(place(path), basename(path) === database ? movePaths(bytes.toString(), root, copy) : bytes);
  const entries = listTree(root, commit);
  const withMode = (mode: string): TreeEntry[] => entries.filter((entry) => entry.mode.startsWith(mode));
  const isNeeded = (path: string): boolean => sourceName.test(path) || basename(path) === database;

  const files = withMode('100').filter(({ path, size }) => isNeeded(path) || size <= largestOtherFile);
  for (const [{ path }, bytes] of readBlobs(root, files)) write(path, bytes);

  // No commit holds what the build generates, or a submodule's files. Today's are the nearest that there is.
  const ignored = gitFields(root, ['ls-files', '-z', '--others', '--ignored', '--exclude-standard']);
  const generated = [...ignored.filter((path) => isNeeded(path) && !/\.(c|cyc)$/.test(path)), database];
  for (const path of generated) {
    const isFile = lstatSync(join(root, path), { throwIfNoEntry: false })?.isFile();
    if (isFile && !existsSync(join(copy, path))) write(path, readFileSync(join(root, path)));
  }
  for (const { path } of withMode('160').filter(({ path }) => existsSync(join(root, path, '.git')))) {
    const filter = (from: string): boolean =>
      lstatSync(from).isDirectory() ? basename(from) !== '.git' : lstatSync(from).isFile() && sourceName.test(from);
    cpSync(join(root, path), place(path), { recursive: true, filter });
  }

  // Links come last, and their directories before any of them, so that nothing is ever written through one.
  const links = [...readBlobs(root, withMode('120'))].map(([{ path }, target]) => ({ path: place(path), target }));
  for (const { path, target } of links) if (!existsSync(path)) symlinkSync(target, path);
  mkdirSync(join(copy, '.git'));
}

/** Points the options at the copy. Paths that the commit does not have yet are dropped. */
function relocate(options: ProjectOptions, root: string, copy: string): ProjectOptions {
  const cwd = realpathSync(options.cwd ?? '.');
  const moved = (path: string): string => {
    const absolute = resolve(cwd, path);
    return isInside(root, absolute) ? join(copy, relative(root, absolute)) : absolute;
  };
  const movedIfThere = (path: string | undefined): string | undefined =>
    path && (existsSync(moved(path)) ? moved(path) : resolve(cwd, path));
  mkdirSync(moved(cwd), { recursive: true });
  const { readable } = options;
  const commands = movedIfThere(options.compileCommands);
  return {
    ...options,
    cwd: moved(cwd),
    paths: options.paths.map(moved).filter((path) => existsSync(path)),
    flags: options.flags?.map((flag) => (/^-I./.test(flag) ? `-I${moved(flag.slice(2))}` : flag)),
    compileCommands: commands && (isInside(copy, commands) ? commands : copyDatabase(commands, root, copy)),
    config: movedIfThere(options.config),
    readable: readable && ((path) => isInside(copy, path) || readable(path)),
  };
}

/** Calls `use` with options that mean the same project at `commit`. */
export async function withSnapshot<Result>(
  root: string,
  commit: string,
  options: ProjectOptions,
  use: (options: ProjectOptions) => Promise<Result>,
): Promise<Result> {
  const copy = realpathSync(mkdtempSync(join(tmpdir(), 'cyc-port-')));
  try {
    writeSnapshot(root, commit, copy);
    return await use(relocate(options, root, copy));
  } catch (error) {
    // The copy's name would mean nothing to the reader.
    throw error instanceof UsageError ? new UsageError(error.message.replaceAll(copy + sep, '')) : error;
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}
