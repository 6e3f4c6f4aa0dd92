// Reads a compilation database. Nothing in it is ever run: only flags that bear on reading are taken from a command.
import { readdirSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { groupBy } from '../util/collections.js';
import { languageOf, readCommandLine, refusal, withResponseFiles, type CommandLine } from './command-line.js';
import { effectOf } from './compiler-options.js';
import { UsageError } from './errors.js';
import { isObject, isStringList, readJson } from './json-file.js';
import { readBytes, realPath, searchedAbove, statOf } from './paths.js';
import { DATABASE_NAME, readFacts, RECORD_DIRECTORY, relocate } from './record.js';
import { queryToolchain } from './toolchain.js';
import { POSITION_INDEPENDENCE, unitFlags } from './unit-flags.js';

export const BUILD_DIRECTORY = /^(?:_?build|out$|cmake-build-)/i;

/** One way in which the build compiles a file. */
export interface Configuration {
  readonly flags: readonly string[];
  /** It may be neither, as for assembly. */
  readonly isC: boolean;
  readonly isCpp: boolean;
  /** Why ported code could not be compiled that way. */
  readonly refusal?: string;
  /** The response files that could not be read. */
  readonly missing: readonly string[];
}

export interface Database {
  /** Its name in messages. */
  readonly shown: string;
  /** Whether it is the record of a watched build, and so lists all that the build compiles. */
  readonly learnt: boolean;
  /** Both by real path. */
  readonly sources: readonly string[];
  readonly generated: ReadonlySet<string>;
  /** Each distinct one, for a source's real path. */
  configurationsOf(path: string): readonly Configuration[];
}

interface Command {
  readonly source: string;
  readonly directory: string;
  readonly words: () => readonly string[];
}

type Readable = (path: string) => boolean;

/** Reads the file or directory `given`; or else a record at or above `places`; or else the first database in them. */
export function loadCompileCommands(
  given: string | undefined,
  root: string,
  places: readonly string[],
  readable?: Readable,
): Database | undefined {
  let path =
    given === undefined ? ((readable ? undefined : findRecord(places)) ?? findDatabase(places)) : resolve(root, given);
  if (path === undefined) return undefined;
  if (statOf(path)?.isDirectory()) path = join(path, DATABASE_NAME);
  const shown = relative(root, path);
  const base = dirname(realPath(path) ?? path);
  const facts = base.endsWith(`/${RECORD_DIRECTORY}`) ? readFacts(base, readable) : undefined;
  const here = (text: string): string => (facts ? relocate(text, facts.root, dirname(base)) : text);
  const commands = readCommands(readJson(path, shown, readable), shown, base, here);
  const byStem = groupBy(commands, ({ source }) => stemOf(source));
  const accepted = new Map<string, boolean>();
  const known = new Map<string, readonly Configuration[]>();

  function configurationOf({ source, directory, words }: Command): Configuration {
    const [compiler = '', ...rest] = words();
    const command = readEntry(rest, directory, `${shown}: the entry for ${relative(root, source)}`, readable);
    const input = command.inputs.find((each) => realPath(resolve(directory, each.path)) === source);
    const language = languageOf(input ?? { kind: 'input', path: source, language: undefined }, compiler);
    const options = command.options.filter(
      // The same file built for a static and for a shared library is one configuration.
      ({ name }) => !POSITION_INDEPENDENCE.test(name),
    );
    return {
      flags: usable(unitFlags(options, directory), accepted),
      isC: language === 'c',
      isCpp: language === 'c++',
      refusal: refusal(options),
      missing: command.inputs.flatMap(({ path }) => (path.startsWith('@') ? path.slice(1) : [])),
    };
  }

  return {
    shown,
    learnt: facts !== undefined,
    sources: [...new Set(commands.map(({ source }) => source))],
    generated: new Set(facts?.generated.map((name) => resolve(dirname(base), name))),
    configurationsOf(source) {
      let configurations = known.get(source);
      if (!configurations) {
        const all = (byStem.get(stemOf(source)) ?? []).map(configurationOf);
        known.set(source, (configurations = [...new Map(all.map((each) => [JSON.stringify(each), each])).values()]));
      }
      return configurations;
    },
  };
}

/** `here` mends the paths of a tree that has been moved. */
function readCommands(entries: unknown, shown: string, base: string, here: (text: string) => string): Command[] {
  if (!Array.isArray(entries)) throw new UsageError(`${shown}: expected a list of compile commands`);
  return (entries as unknown[]).map((entry, index) => {
    const { file, directory = '.', arguments: words, command = words } = isObject(entry) ? entry : ({} as never);
    if (typeof file !== 'string' || typeof directory !== 'string') {
      throw new UsageError(`${shown}: entry ${index + 1} needs "file" and "directory" as strings`);
    }
    if (typeof command !== 'string' && !isStringList(command)) {
      throw new UsageError(`${shown}: entry ${index + 1} needs "command" as a string or "arguments" as a list of them`);
    }
    const source = resolve(base, here(directory), here(file));
    const text = isStringList(words) ? words : command;
    return {
      source: realPath(source) ?? source,
      directory: resolve(base, here(directory)),
      words: () => withoutLauncher(typeof text === 'string' ? splitCommand(text) : text).map(here),
    };
  });
}

function withoutLauncher(words: readonly string[]): readonly string[] {
  return /(?:^|\/)(?:s?ccache|distcc|icecc)$/.test(words[0] ?? '') ? words.slice(1) : words;
}

function readEntry(words: readonly string[], directory: string, shown: string, readable?: Readable): CommandLine {
  const read = (name: string): string | undefined => {
    const path = realPath(resolve(directory, name));
    return path !== undefined && (readable?.(path) ?? true) ? readBytes(path) : undefined;
  };
  try {
    // The empty word is the value of an option that the entry cuts short.
    return readCommandLine([...withResponseFiles(words, read), '']);
  } catch (error) {
    throw error instanceof UsageError ? new UsageError(`${shown}: ${error.message}`) : error;
  }
}

/** A database written before `--rename` still describes the file. */
function stemOf(path: string): string {
  return path.replace(/\.cyc$/, '.c');
}

/** A run that is confined compares commits, and a record is in none of them. */
function findRecord(places: readonly string[]): string | undefined {
  return places
    .flatMap(searchedAbove)
    .map((directory) => join(directory, RECORD_DIRECTORY, DATABASE_NAME))
    .find((path) => statOf(path));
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

/** Drops the flags of a cross compiler that the system's compiler refuses. */
function usable(flags: readonly string[], accepted: Map<string, boolean>): readonly string[] {
  const isTarget = (flag: string): boolean => ['target', 'refused'].includes(effectOf(flag).kind);
  const accepts = (words: readonly string[]): boolean => {
    const key = words.join(' ');
    if (!accepted.has(key)) accepted.set(key, compilerAccepts(words));
    return accepted.get(key) === true;
  };
  return accepts(flags.filter(isTarget)) ? flags : flags.filter((flag) => !isTarget(flag) || accepts([flag]));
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
