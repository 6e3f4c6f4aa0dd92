// The optional configuration file.
import { dirname, join, relative, resolve } from 'node:path';
import { readCommandLine, type CommandLine } from './command-line.js';
import { UsageError } from './errors.js';
import { isObject, isStringList, readJson } from './json-file.js';
import { realPath, searchedAbove, statOf } from './paths.js';
import type { ProjectOptions } from './project.js';
import { isUnitFlag, unitFlags } from './unit-flags.js';

export const CONFIG_NAME = 'cyc-port.json';

export interface Config {
  /** What its paths and patterns are relative to. */
  readonly directory: string;
  readonly flags: readonly string[];
  readonly exclude: readonly string[];
  readonly keep: readonly string[];
  readonly allocators: readonly string[];
  /** Absolute paths. */
  readonly signatures: readonly string[];
  readonly compileCommands?: string;
}

const KEYS = ['formatVersion', 'flags', 'exclude', 'keep', 'allocators', 'signatures', 'compileCommands'];

/** The file that `options` names, or else the nearest one in or above `places`, up to the top of their repository. */
export function loadConfig(
  options: Pick<ProjectOptions, 'config' | 'readable'>,
  root: string,
  places: readonly string[],
): Config {
  const path = options.config === undefined ? configPlaces(places).find(statOf) : resolve(root, options.config);
  if (path === undefined) return { directory: root, flags: [], exclude: [], keep: [], allocators: [], signatures: [] };
  const shown = options.config ?? relative(root, path);
  const json = readJson(path, shown, options.readable);
  function fail(problem: string): never {
    throw new UsageError(`${shown}: ${problem}`);
  }

  if (!isObject(json)) fail('expected an object, such as { "flags": ["-Iinclude"] }');
  if (json.formatVersion !== undefined && json.formatVersion !== 1) {
    fail(`"formatVersion" is ${JSON.stringify(json.formatVersion)}, and this version of cyc-port reads only 1`);
  }
  const unknown = Object.keys(json).find((key) => !KEYS.includes(key) && key !== '$schema');
  if (unknown !== undefined) fail(`unknown key ${JSON.stringify(unknown)}. The keys are ${KEYS.join(', ')}`);
  const list = (key: string): string[] => {
    const value = json[key] === undefined ? [] : json[key];
    if (!isStringList(value) || value.includes('')) fail(`"${key}" must be a list of strings, none of them empty`);
    return value;
  };

  const directory = realPath(dirname(path)) ?? dirname(path);
  const crowded = list('flags').find((word) => /\s-[IDU]\S|\s-std=/.test(word) && !word.includes('"'));
  if (crowded) fail(`${JSON.stringify(crowded)} in "flags" is several flags. Put one flag in each string`);
  const words = list('flags').flatMap((word) => /^(-[\w-]+) +(.+)$/.exec(word)?.slice(1) ?? [word]);
  const notWhole = (word: string | undefined): never =>
    fail(`${JSON.stringify(word)} in "flags" is not a whole preprocessor flag, such as -Idir, -DNAME or -std=c99`);
  let command: CommandLine;
  try {
    command = readCommandLine(words);
  } catch {
    return notWhole(words.at(-1));
  }
  const { options: flags, inputs, goalWords, output } = command;
  const stray = flags.find((flag) => !isUnitFlag(flag) && !/^(?:--sysroot=|-isysroot$)/.test(flag.name));
  const other = stray?.name ?? inputs.at(0)?.path ?? goalWords.at(0) ?? (output && '-o');
  if (other !== undefined) notWhole(other);
  const allocators = list('allocators');
  const misnamed = allocators.find((name) => !/^[A-Za-z_$][\w$]*$/.test(name));
  if (misnamed) fail(`${JSON.stringify(misnamed)} in "allocators" is not the name of a function or field`);
  const { compileCommands } = json;
  if (compileCommands !== undefined && typeof compileCommands !== 'string') fail('"compileCommands" must be a path');
  return {
    directory,
    flags: unitFlags(flags, directory),
    exclude: list('exclude'),
    keep: list('keep'),
    allocators,
    signatures: list('signatures').map((name) => resolve(directory, name)),
    compileCommands: compileCommands && relative(root, resolve(directory, compileCommands)),
  };
}

/** Where the file may be, in order. */
export function configPlaces(places: readonly string[]): string[] {
  return places.flatMap(searchedAbove).map((directory) => join(directory, CONFIG_NAME));
}
