// Reads a compilation database. Nothing in it is ever run: only preprocessor flags are taken from a command.
import { readdirSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { readFlags, writeFlag, type Flag } from '../cparse/flags.js';
import { UsageError } from './errors.js';
import { isObject, isStringList, readJson } from './json-file.js';
import { realPath, statOf } from './paths.js';
import { queryToolchain } from './toolchain.js';
import { unitFlags } from './unit-flags.js';

const DATABASE_NAME = 'compile_commands.json';
const BUILD_DIRECTORY = /^(?:_?build|out$|cmake-build-)/i;

/** For a source file's real path, each distinct set of flags that it is compiled with. */
export type CompileCommands = (path: string) => readonly (readonly string[])[];

/** Reads the file or directory `given`, or else the first database in one of `places` or in a build directory there. */
export function loadCompileCommands(
  given: string | undefined,
  root: string,
  places: readonly string[],
  readable?: (path: string) => boolean,
): CompileCommands {
  let path = given === undefined ? findDatabase(places) : resolve(root, given);
  if (path === undefined) return () => [];
  if (statOf(path)?.isDirectory()) path = join(path, DATABASE_NAME);
  const shown = relative(root, path);
  const entries = readJson(path, shown, readable);
  if (!Array.isArray(entries)) throw new UsageError(`${shown}: expected a list of compile commands`);

  const base = dirname(realPath(path) ?? path);
  const commands = new Map<string, { directory: string; command: string | string[] }[]>();
  for (const [index, entry] of (entries as unknown[]).entries()) {
    const { file, directory = '.', arguments: words, command = words } = isObject(entry) ? entry : ({} as never);
    if (typeof file !== 'string' || typeof directory !== 'string') {
      throw new UsageError(`${shown}: entry ${index + 1} needs "file" and "directory" as strings`);
    }
    if (typeof command !== 'string' && !isStringList(command)) {
      throw new UsageError(`${shown}: entry ${index + 1} needs "command" as a string or "arguments" as a list of them`);
    }
    const source = resolve(base, directory, file);
    const key = stemOf(realPath(source) ?? source);
    const found = { directory: resolve(base, directory), command: isStringList(words) ? words : command };
    commands.set(key, [...(commands.get(key) ?? []), found]);
  }

  const accepted = new Map<string, boolean>();
  return (source) => {
    const configurations = (commands.get(stemOf(source)) ?? []).map(({ directory, command }) => {
      const words = typeof command === 'string' ? splitCommand(command) : command;
      return unitFlags(usable(readFlags(words.slice(1)), accepted), directory);
    });
    return [...new Map(configurations.map((flags) => [flags.join('\0'), flags])).values()];
  };
}

/** A database written before `--rename` still describes the file. */
function stemOf(path: string): string {
  return path.replace(/\.cyc$/, '.c');
}

function findDatabase(places: readonly string[]): string | undefined {
  const directories = places.flatMap((place) => {
    try {
      const builds = readdirSync(place).filter((name) => BUILD_DIRECTORY.test(name));
      return [place, ...builds.sort().map((name) => join(place, name))];
    } catch {
      return [];
    }
  });
  return directories.map((directory) => join(directory, DATABASE_NAME)).find((path) => statOf(path));
}

/** Drops flags that change nothing we read, and those of a cross compiler that the system's compiler refuses. */
function usable(all: readonly Flag[], accepted: Map<string, boolean>): readonly Flag[] {
  // The same file built for a static and for a shared library is one configuration.
  const flags = all.filter((flag) => !/^-f(?:no-)?pi[ce]$/i.test(writeFlag(flag)));
  const targets = flags.filter(({ name }) => name === 'target').map(writeFlag);
  const accepts = (words: readonly string[]): boolean => {
    const key = words.join(' ');
    if (!accepted.has(key)) accepted.set(key, compilerAccepts(words));
    return accepted.get(key) === true;
  };
  return accepts(targets) ? flags : flags.filter(({ name, value }) => name !== 'target' || accepts([value]));
}

function compilerAccepts(flags: readonly string[]): boolean {
  try {
    queryToolchain(flags);
    return true;
  } catch (error) {
    if (error instanceof UsageError) return false;
    throw error;
  }
}

/** Splits as a POSIX shell would, with no expansion of any kind. */
export function splitCommand(command: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quote = '';
  for (let index = 0; index < command.length; index++) {
    const character = command[index];
    if (character === '\\' && (quote === '' || (quote === '"' && '"\\$`'.includes(command.charAt(index + 1))))) {
      word = (word ?? '') + command.charAt(++index);
    } else if (quote ? character === quote : character === '"' || character === "'") {
      quote = quote ? '' : character;
      word ??= '';
    } else if (quote || !/\s/.test(character)) {
      word = (word ?? '') + character;
    } else if (word !== undefined) {
      words.push(word);
      word = undefined;
    }
  }
  return word === undefined ? words : [...words, word];
}
