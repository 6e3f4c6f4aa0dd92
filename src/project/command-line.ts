// A C compiler's command line, read as gcc and clang read it. Options come out in their short forms, and those that
// were handed straight to the preprocessor come last, which is where they take effect.
import { extname } from 'node:path';
import {
  effectOf,
  JOINED_OR_SEPARATE,
  LONG_ALONE,
  LONG_PREFIXES,
  LONG_WITH_VALUE,
  type Role,
  roleOf,
  SEPARATE,
  settingOf,
} from './compiler-options.js';
import { UsageError } from './errors.js';
import { decodeText } from './json-file.js';
import { readBytes } from './paths.js';

export interface Input {
  readonly kind: 'input';
  readonly path: string;
  /** From `-x`. */
  readonly language: string | undefined;
}

export interface Option {
  readonly kind: 'option';
  /** The whole word, unless it has a `value`. */
  readonly name: string;
  /** What can be written as a word of its own. */
  readonly value?: string;
  /** Whether it came by `-Wp,` or `-Xpreprocessor`. */
  readonly handed?: boolean;
}

export type Goal = 'link' | 'object' | 'assembly' | 'syntax' | 'preprocess' | 'lowered';

export interface CommandLine {
  /** Without `-o`, `-x` and the options that choose the goal. */
  readonly items: readonly (Input | Option)[];
  readonly inputs: readonly Input[];
  readonly options: readonly Option[];
  /** The options that are `handed`, as they were written. */
  readonly handedWords: readonly string[];
  readonly goal: Goal;
  /** The options that chose it. */
  readonly goalWords: readonly string[];
  readonly output: string | undefined;
}

/** Where several are given, the first here wins. */
const GOALS = new Map<string, Goal>([
  ['--emit-c', 'lowered'],
  ['-E', 'preprocess'],
  ['-M', 'preprocess'],
  ['-MM', 'preprocess'],
  ['-###', 'preprocess'],
  ['-fsyntax-only', 'syntax'],
  ['-S', 'assembly'],
  ['-c', 'object'],
]);

const DEEPEST_RESPONSE_FILE = 32;

/** Splits text as gcc does a response file: at white space, with quotes and backslashes. */
export function splitResponse(text: string): string[] {
  const words = text.match(/(?:\\[^]|"(?:\\[^]|[^"\\])*"?|'(?:\\[^]|[^'\\])*'?|[^\s"'\\])+/g) ?? [];
  const unescape = (part: string): string => part.replace(/\\([^])/g, '$1');
  return words.map((word) =>
    word.replace(/\\([^])|"((?:\\[^]|[^"\\])*)"?|'((?:\\[^]|[^'\\])*)'?/g, (_, escaped, double, single) =>
      typeof escaped === 'string' ? escaped : unescape(String(double ?? single)),
    ),
  );
}

/** `read` gives a file's bytes. As with gcc, the name of one that cannot be read stays a word. */
export function withResponseFiles(
  words: readonly string[],
  read: (path: string) => string | undefined = readBytes,
  depth = 0,
): string[] {
  return words.flatMap((word) => {
    const text = word.startsWith('@') ? read(word.slice(1)) : undefined;
    if (text === undefined) return [word];
    if (depth === DEEPEST_RESPONSE_FILE) throw new UsageError(`the response file '${word.slice(1)}' includes itself`);
    return withResponseFiles(splitResponse(decodeText(Buffer.from(text, 'latin1'))), read, depth + 1);
  });
}

function option(name: string, value?: string): Option {
  if (value === undefined) return { kind: 'option', name };
  if (name === '-I' && value === '-') return option('-I-');
  if (name === '-target') return option(`--target=${value}`);
  return SEPARATE.has(name) || JOINED_OR_SEPARATE.includes(name)
    ? { kind: 'option', name, value }
    : option(name + value);
}

function readLongOption(word: string, next: () => string): Option {
  const [name] = word.split('=', 1);
  const short = LONG_WITH_VALUE.get(name);
  if (short) return option(short, name === word ? next() : word.slice(name.length + 1));
  for (const [prefix, start] of LONG_PREFIXES)
    if (word.startsWith(prefix)) return option(start + word.slice(prefix.length));
  const asFeature = `-f${word.slice(2)}`;
  const matters = asFeature === '-fsyntax-only' || !['none', 'unknown'].includes(effectOf(asFeature).kind);
  return option(LONG_ALONE.get(word) ?? (matters ? asFeature : word));
}

function readOption(word: string, next: () => string): Option {
  if (SEPARATE.has(word)) return option(word, next());
  if (word.startsWith('--')) return readLongOption(word, next);
  const name = JOINED_OR_SEPARATE.find((prefix) => word.startsWith(prefix));
  return name ? option(name, word.slice(name.length) || next()) : option(word);
}

/** Calls `read` with each word that is not the value of the one before. */
function eachWord(words: readonly string[], read: (word: string, next: () => string) => void): void {
  for (let index = 0; index < words.length; index++) {
    const word = words[index];
    read(word, () => {
      if (++index === words.length) throw new UsageError(`missing argument to '${word}'`);
      return words[index];
    });
  }
}

/** The preprocessor's own options are the driver's, except that `-MD` and `-MMD` name their file. */
function readHanded(words: readonly string[]): Option[] {
  const options: Option[] = [];
  eachWord(words, (word, next) => {
    if (word === '-MD' || word === '-MMD') options.push(option(word), option('-MF', next()));
    else {
      const read = readOption(word, next);
      const understood =
        roleOf(read.name) === 'dependencies' || !['none', 'unknown'].includes(effectOf(read.name).kind);
      options.push(...(understood ? [read] : wordsOf(read).map((each) => option('-Xpreprocessor', each))));
    }
  });
  return options.map((each) => ({ ...each, handed: true }));
}

/** Rewrites the search directories that are given relative to `-iprefix` or to the system root. */
function withPlainDirectories(items: readonly (Input | Option)[]): (Input | Option)[] {
  const roots = items.flatMap((item) =>
    item.kind === 'option' && item.name === '-isysroot'
      ? item.value!
      : (/^--sysroot=(.*)/s.exec(nameOf(item))?.[1] ?? []),
  );
  let prefix: string | undefined;
  return items.map((item) => {
    if (item.kind === 'input' || item.value === undefined) return item;
    const { name, value } = item;
    if (name === '-iprefix') prefix = value;
    if (prefix !== undefined && name === '-iwithprefix') return { ...item, name: '-idirafter', value: prefix + value };
    if (prefix !== undefined && name === '-iwithprefixbefore') return { ...item, name: '-I', value: prefix + value };
    const rooted = roots.length > 0 && /^-(?:I|iquote|isystem|idirafter)$/.test(name);
    return rooted ? { ...item, value: value.replace(/^(?:=|\$SYSROOT)/, () => roots.at(-1)!) } : item;
  });
}

function nameOf(item: Input | Option): string {
  return item.kind === 'option' ? item.name : '';
}

/** `words` follow the compiler's name, and have their response files read in. */
export function readCommandLine(words: readonly string[]): CommandLine {
  const given: (Input | Option)[] = [];
  const handed: string[] = [];
  const handedWords: string[] = [];
  const goalWords: string[] = [];
  let output: string | undefined;
  let language: string | undefined;
  let handsNext = false;
  eachWord(words, (word, next) => {
    if (word === '-' || !word.startsWith('-')) return void given.push({ kind: 'input', path: word, language });
    const read = readOption(word, next);
    const { name, value = '' } = read;
    const hand = (...parts: string[]): void => {
      handed.push(...parts);
      handedWords.push(...wordsOf(read));
    };
    if (GOALS.has(name)) goalWords.push(name);
    else if (name === '-o') output = value;
    else if (name === '-x') language = value === 'none' ? undefined : value;
    else if (name.startsWith('-Wp,')) hand(...name.split(',').slice(1));
    else if (name === '-Xpreprocessor') hand(value);
    else if (name === '-Xclang' && (handsNext || /^-(?:[DUI]|include|isystem|imacros)/.test(value))) {
      hand(value);
      handsNext = !handsNext && JOINED_OR_SEPARATE.includes(value);
    } else given.push(read);
  });
  const items = withPlainDirectories([...given, ...readHanded(handed)]);
  return {
    items,
    handedWords,
    inputs: items.filter((item) => item.kind === 'input'),
    options: items.filter((item) => item.kind === 'option'),
    goal: [...GOALS].find(([flag]) => goalWords.includes(flag))?.[1] ?? 'link',
    goalWords,
    output,
  };
}

export function wordsOf({ name, value }: Option): string[] {
  return value === undefined ? [name] : [name, value];
}

/** The language that a compiler of this name reads an input as, where that is C or C++. */
export function languageOf({ path, language }: Input, compiler: string): 'c' | 'c-header' | 'c++' | undefined {
  if (language)
    return language === 'c' || language === 'c-header' ? language : /^c\+\+/.test(language) ? 'c++' : undefined;
  const extension = extname(path);
  if (extension === '.cyc') return 'c';
  if (/^\.(?:cc|cp|cpp|cxx|c\+\+|C|CPP)$/.test(extension)) return 'c++';
  if (extension !== '.c' && extension !== '.h') return undefined;
  return /\+\+[^/]*$/.test(compiler) ? 'c++' : extension === '.c' ? 'c' : 'c-header';
}

/** An input as the system's compiler must be given it. */
export function inputWords(input: Input): string[] {
  const language = input.language ?? (extname(input.path) === '.cyc' ? 'c' : undefined);
  return language ? ['-x', language, input.path, '-x', 'none'] : [input.path];
}

/** The words of the options that have one of these roles, in order. */
export function optionsFor({ options }: CommandLine, ...roles: Role[]): string[] {
  return options.filter(({ name }) => roles.includes(roleOf(name))).flatMap(wordsOf);
}

export function hasOption({ options }: CommandLine, pattern: RegExp): boolean {
  return options.some(({ name }) => pattern.test(name));
}

/** Why ported code cannot be compiled with these options, if it cannot. */
export function refusal(options: readonly Option[]): string | undefined {
  const standing = new Map(options.map(({ name }) => [settingOf(name), name]));
  for (const name of standing.values()) {
    const effect = effectOf(name);
    if (effect.kind === 'refused') return `\`${name}\` is not supported: ${effect.reason}`;
    if (name.startsWith('-iwithprefix')) return `\`${name}\` is supported only after \`-iprefix\``;
  }
  return undefined;
}
