// The record of a build: a compilation database that `cyc-port -- COMMAND` writes and `cyc-port cc` keeps up to date,
// and beside it the files that the build made. Each entry has a line of its own, so that a compile which changes
// nothing finds that out by one search and takes no lock.
import { appendFileSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { systemPath } from '../util/file-name.js';
import { inputWords, languageOf, optionsFor, type CommandLine } from './command-line.js';
import { UsageError } from './errors.js';
import { decodeText, isObject, isStringList, readJson } from './json-file.js';
import { ancestors, readBytes, realPath, statOf } from './paths.js';

export const RECORD_DIRECTORY = '.cyc-port';
export const DATABASE_NAME = 'compile_commands.json';
/** Names the file to which the compiles of a watched build are appended. */
export const LOG_VARIABLE = 'CYC_PORT_BUILD_LOG';

const FACTS_NAME = 'build.json';
const LOCK_NAME = 'lock';
/** A lock older than this, in milliseconds, was left by a process that was killed. */
const STALE_LOCK = 10_000;

/** What configure scripts compile to test the compiler. */
const PROBE =
  /\/(?:conftest[^/]*|CMakeFiles\/(?:CMake(?:Tmp|Scratch)|[\d.]+[^/]*|_?Check\w+|_CMake[\w-]+)\/.*|meson-private\/.*)$/;

export interface Entry {
  readonly directory: string;
  readonly file: string;
  readonly arguments: readonly string[];
  readonly output: string;
}

export interface BuildFacts {
  /** Where the tree was when it was built. */
  readonly root: string;
  /** The C files that the build wrote, relative to the root. */
  readonly generated: readonly string[];
}

/** One entry for each C or C++ source of a command that ran in `directory`. */
export function entriesOf(command: CommandLine, compiler: string, directory: string): Entry[] {
  if (command.goal === 'preprocess' || command.goal === 'lowered') return [];
  return command.inputs.flatMap((input) => {
    const language = languageOf(input, compiler);
    const file = resolve(directory, input.path);
    if (
      (language !== 'c' && language !== 'c++') ||
      !statOf(file)?.isFile() ||
      [file, `${directory}/`].some((path) => PROBE.test(path))
    )
      return [];
    const source = inputWords(input).slice(0, 3);
    const words = [compiler, ...optionsFor(command, 'compiler', 'preprocessor'), '-c', ...source];
    return { directory, file, arguments: words, output: command.output ?? `${basename(file).replace(/\.\w+$/, '')}.o` };
  });
}

function readText(path: string): string {
  return decodeText(Buffer.from(readBytes(path) ?? '', 'latin1'));
}

function isEntry(value: unknown): value is Entry {
  return (
    isObject(value) &&
    isStringList(value.arguments) &&
    [value.directory, value.file, value.output].every((each) => typeof each === 'string')
  );
}

/** What is damaged is left out: the next build records it again. */
function parseEntries(json: string): Entry[] {
  try {
    const entries: unknown = JSON.parse(json);
    return Array.isArray(entries) ? entries.filter(isEntry) : [];
  } catch {
    return [];
  }
}

export function readLog(path: string): Entry[] {
  return readText(path).split('\n').flatMap(parseEntries);
}

export function readFacts(record: string, readable?: (path: string) => boolean): BuildFacts | undefined {
  const path = join(record, FACTS_NAME);
  if (!statOf(path) || readable?.(path) === false) return undefined;
  const shown = join(RECORD_DIRECTORY, FACTS_NAME);
  const json = readJson(path, shown);
  if (isObject(json) && json.formatVersion === 1 && typeof json.root === 'string' && isStringList(json.generated)) {
    return { root: json.root, generated: json.generated };
  }
  throw new UsageError(
    `${shown} is damaged, or was written by a later cyc-port. Remove ${RECORD_DIRECTORY} and learn the build again`,
  );
}

/** Puts `to` wherever the text names the directory `from`, as after a tree has been moved. */
export function relocate(text: string, from: string, to: string): string {
  if (from === to || !text.includes(from)) return text;
  const pattern = from.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  return text.replace(new RegExp(`${pattern}(?![\\w.+-])`, 'g'), () => to);
}

function replaceFile(path: string, text: string): void {
  const draft = systemPath(`${path}.${process.pid}`);
  writeFileSync(draft, text);
  renameSync(draft, systemPath(path));
}

function withLock(record: string, work: () => void): void {
  const lock = join(record, LOCK_NAME);
  for (;;) {
    try {
      writeFileSync(systemPath(lock), '', { flag: 'wx' });
      break;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
      const age = Date.now() - (statOf(lock)?.mtimeMs ?? Date.now());
      if (Math.abs(age) > STALE_LOCK) rmSync(systemPath(lock), { force: true });
      else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
  try {
    work();
  } finally {
    rmSync(systemPath(lock), { force: true });
  }
}

function rewrite(record: string, change: (entries: Entry[]) => Entry[], generated: readonly string[] = []): void {
  withLock(record, () => {
    const root = dirname(record);
    const facts = readFacts(record) ?? { root, generated: [] };
    const inJson = (path: string): string => JSON.stringify(path).slice(1, -1);
    const old = parseEntries(relocate(readText(join(record, DATABASE_NAME)), inJson(facts.root), inJson(root)));
    const entries = change(old).filter(({ file }) => statOf(file) ?? statOf(`${file}yc`));
    const lines = [...new Set(entries.map((entry) => JSON.stringify(entry)))].sort();
    replaceFile(join(record, DATABASE_NAME), `[\n${lines.join(',\n')}\n]\n`);
    const made = [...new Set([...facts.generated, ...generated.map((path) => relative(root, path))])].sort();
    replaceFile(join(record, FACTS_NAME), `${JSON.stringify({ formatVersion: 1, root, generated: made }, null, 2)}\n`);
  });
}

const sourceOf = ({ file }: Entry): string => file.replace(/\.cyc$/, '.c');
const targetOf = (entry: Entry): string => `${sourceOf(entry)}\0${resolve(entry.directory, entry.output)}`;

/** Records a watched build in `root`. What it found up to date, and so did not compile, stays as it was recorded. */
export function saveRecord(root: string, entries: readonly Entry[], generated: readonly string[]): void {
  const record = join(root, RECORD_DIRECTORY);
  mkdirSync(systemPath(record), { recursive: true });
  writeFileSync(systemPath(join(record, '.gitignore')), '*\n');
  const fresh = new Set(entries.map(targetOf));
  rewrite(record, (old) => [...old.filter((entry) => !fresh.has(targetOf(entry))), ...entries], generated);
}

/** A build may compile a source to one name under several sets of flags, so only the most similar is replaced. */
function withEntry(entries: readonly Entry[], entry: Entry): Entry[] {
  const distance = ({ arguments: words }: Entry): number =>
    2 * new Set([...words, ...entry.arguments]).size - new Set(words).size;
  const rivals = entries.filter((each) => targetOf(each) === targetOf(entry));
  const [replaced] = rivals.sort((a, b) => distance(a) - distance(b));
  return [...entries.filter((each) => each !== replaced), entry];
}

/** The nearest record above a source or its build. In a shared directory such as /tmp, another user's does not count. */
function recordFor({ file, directory }: Entry): string | undefined {
  const records = [...ancestors(dirname(file)), ...ancestors(directory)].map((each) => join(each, RECORD_DIRECTORY));
  const record = records.find((each) => statOf(join(each, FACTS_NAME))?.uid === process.getuid?.());
  return record && realPath(record);
}

/** Tells a watched build, or else the record if there is one, of a compile that succeeded. */
export function noteCompiled(entries: readonly Entry[]): void {
  const log = process.env[LOG_VARIABLE];
  if (log) return entries.length > 0 ? appendFileSync(log, `${JSON.stringify(entries)}\n`) : undefined;
  for (const entry of entries) {
    const record = recordFor(entry);
    if (!record || readText(join(record, DATABASE_NAME)).includes(JSON.stringify(entry))) continue;
    rewrite(record, (old) => withEntry(old, entry));
  }
}
