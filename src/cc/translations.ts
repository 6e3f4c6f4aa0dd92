// Translations, kept by the content of all that they read, as ccache keeps objects.
//
// A build starts one process for each file, and a fresh process takes several times as long over a unit as one that
// has done a few: it must read the headers again, and none of its code is optimised yet. So when a third file of one
// directory is missed with the same flags, that process goes on to the directory's other ported files, and the
// commands that follow find them ready. A guess that is wrong costs only time, since an entry is checked when it is used.
import { appendFileSync, readdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { optionsFor } from '../project/command-line.js';
import { digestOf, entryPath, readCache, writeCache } from '../project/disk-cache.js';
import { readBytes, realPath, statOf } from '../project/paths.js';
import { fingerprint, SEARCH_VARIABLES, systemCompiler } from '../project/toolchain.js';
import { createSourceFile } from '../source/file.js';
import { remembered } from '../util/memo.js';
import type { Job } from './job.js';
import { makesMachineCode } from './link.js';
import type { Sources, Translation } from './translate.js';

/** Most of the program is behind this, and loads only when a unit is not in the cache. */
export interface Engine {
  /** Changes with its code. */
  readonly version: string;
  translator(job: Job): (path: string) => Promise<Translation>;
}

type Entry = Translation & { kind: 'lowered'; sources: Sources };

const MISSES_BEFORE_LOOKING_AHEAD = 3;
/** In milliseconds: how long a pause ends a build, and how much processor time a command spends on other files. */
const LONGEST_PAUSE = 60_000;
const LOOK_AHEAD_TIME = 5000;
const LARGEST_GUESS = 512 << 10;

function encode(entry: Translation & { kind: 'lowered' }): string {
  return JSON.stringify({ ...entry, unit: { ...entry.unit, renamed: [...entry.unit.renamed] } });
}

function decode(text: string): Entry {
  const entry = JSON.parse(text) as Entry;
  return { ...entry, unit: { ...entry.unit, renamed: new Map(entry.unit.renamed) } };
}

/** All that a translation depends on but its files. */
function settingsOf({ command, directory, colour }: Job, engine: Engine): string {
  return JSON.stringify([
    engine.version,
    directory,
    colour,
    makesMachineCode(command),
    optionsFor(command, 'compiler', 'preprocessor'),
    systemCompiler().map(fingerprint),
    [...SEARCH_VARIABLES, 'CYC_PORT_KEEP_CHECKS'].map((name) => process.env[name]),
  ]);
}

/** The ported sources beside one, spelled as the build spelled that one. The smallest gain most, and come first. */
function neighboursOf(path: string): string[] {
  const prefix = path.slice(0, path.lastIndexOf('/') + 1);
  const sizes = readdirSync(dirname(path))
    .filter((name) => /\.(?:c|cyc)$/.test(name))
    .map((name) => ({ path: prefix + name, size: statOf(prefix + name)?.size ?? Infinity }));
  return sizes
    .filter(({ size }) => size <= LARGEST_GUESS)
    .sort((a, b) => a.size - b.size)
    .map((each) => each.path);
}

function isWorthGuessing(path: string): boolean {
  const text = readBytes(path) ?? '';
  // A file that includes other sources is an amalgamation, which is large and seldom built along with its parts.
  return createSourceFile(path, text).dialect && !/^[ \t]*#[ \t]*include[ \t]*"[^"]*\.c"/m.test(text);
}

/** The files of a directory that the commands of one build have taken on. Parallel ones share out the rest by it. */
function roster(key: string): { read(): string[]; add(path: string): void; clear(): void } {
  const file = entryPath(key);
  const isCurrent = (): boolean => Date.now() - (statOf(file)?.mtimeMs ?? 0) < LONGEST_PAUSE;
  return {
    read: () => (isCurrent() ? (readBytes(file) ?? '').split('\n').slice(0, -1) : []),
    add: (path) => appendFileSync(file, `${digestOf(path)}\n`),
    clear: () => rmSync(file, { force: true }),
  };
}

export async function translateAll(job: Job, paths: readonly string[], engine: Engine): Promise<Translation[]> {
  const settings = settingsOf(job, engine);
  const digestOfFile = remembered((path: string) => digestOf(readBytes(path) ?? ''));
  const target = remembered((path: string) => (statOf(path)?.isFile() ? realPath(path) : undefined));
  const keyOf = (path: string): string => `${settings}\0${path}\0${digestOfFile(path)}`;
  let translator: ReturnType<Engine['translator']> | undefined;

  function cached(path: string): Entry | undefined {
    const text = job.stdin ? undefined : readCache(keyOf(path));
    const entry = text === undefined ? undefined : decode(text);
    const holds =
      entry?.sources.searched.every(([name, found]) => (target(name) ?? '') === found) &&
      entry.sources.read.every(([name, digest]) => digestOfFile(name) === digest);
    return holds ? entry : undefined;
  }

  async function translate(path: string): Promise<Translation> {
    const result = await (translator ??= engine.translator(job))(path);
    if (result.kind === 'lowered' && result.sources && !job.stdin) writeCache(keyOf(path), encode(result));
    return result;
  }

  async function lookAhead(missed: string): Promise<void> {
    const taken = roster(`${settings}\0${dirname(missed)}`);
    const has = (path: string): boolean => taken.read().includes(digestOf(path));
    // To miss the same file again is to start another build.
    if (has(missed) || taken.read().length === 0) taken.clear();
    taken.add(missed);
    if (taken.read().length < MISSES_BEFORE_LOOKING_AHEAD) return;
    const start = process.cpuUsage();
    for (const path of neighboursOf(missed)) {
      if (process.cpuUsage(start).user / 1000 > LOOK_AHEAD_TIME) return;
      if (has(path) || !isWorthGuessing(path)) continue;
      taken.add(path);
      if (!cached(path)) await translate(path);
    }
  }

  const results: Translation[] = [];
  for (const path of paths) results.push(cached(path) ?? (await translate(path)));
  const [first] = results;
  if (
    translator &&
    job.command.goal === 'object' &&
    paths.length === 1 &&
    first.kind === 'lowered' &&
    first.sources &&
    !job.stdin
  ) {
    // What goes wrong with a file that nobody asked for is told when somebody does.
    await lookAhead(paths[0]).catch(() => undefined);
  }
  return results;
}
