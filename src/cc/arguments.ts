// cc's command line. Only what the driver must know is picked out; every other word is passed on in its place.
import { readFileSync } from 'node:fs';
import { extname } from 'node:path';
import { UsageError } from '../project/errors.js';
import { statOf } from '../project/paths.js';

export interface Input {
  readonly kind: 'input';
  readonly path: string;
  /** From `-x`. */
  readonly language: string | undefined;
}

export interface Option {
  readonly kind: 'option';
  /** The option, and then its value if that is a word of its own. */
  readonly words: readonly string[];
}

export type Goal = 'link' | 'object' | 'assembly' | 'syntax' | 'preprocess' | 'lowered';

export interface CommandLine {
  /** The words as they were given, with response files read in. */
  readonly words: readonly string[];
  /** Without `-o`, `-x` and the options that choose the goal. */
  readonly items: readonly (Input | Option)[];
  readonly goal: Goal;
  readonly output: string | undefined;
}

const TAKES_VALUE = new Set(
  `-I -D -U -L -l -u -e -z -T -B -A -F -MF -MT -MQ -MJ -include -imacros -iquote -isystem -idirafter -iprefix -iwithprefix
   -iwithprefixbefore -isysroot -imultilib -include-pch -Xlinker -Xassembler -Xpreprocessor -Xclang -mllvm -target -arch
   -aux-info -dumpbase -dumpbase-ext -dumpdir -wrapper -specs --param --sysroot`.split(/\s+/),
);

/** Where several are given, the first here wins. */
const GOALS: readonly (readonly [string, Goal])[] = [
  ['--emit-c', 'lowered'],
  ['-E', 'preprocess'],
  ['-M', 'preprocess'],
  ['-MM', 'preprocess'],
  ['-###', 'preprocess'],
  ['-fsyntax-only', 'syntax'],
  ['-S', 'assembly'],
  ['-c', 'object'],
];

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

function withResponseFiles(words: readonly string[], depth: number): string[] {
  return words.flatMap((word) => {
    const path = word.slice(1);
    if (!word.startsWith('@') || !statOf(path)?.isFile()) return [word];
    if (depth === DEEPEST_RESPONSE_FILE) throw new UsageError(`the response file '${path}' includes itself`);
    return withResponseFiles(splitResponse(readFileSync(path, 'utf8')), depth + 1);
  });
}

export function readCommandLine(args: readonly string[]): CommandLine {
  const words = withResponseFiles(args, 0);
  const items: (Input | Option)[] = [];
  const goals = new Set<string>();
  let output: string | undefined;
  let language: string | undefined;
  for (let index = 0; index < words.length; index++) {
    const word = words[index];
    const next = (): string => {
      if (++index === words.length) throw new UsageError(`missing argument to '${word}'`);
      return words[index];
    };
    if (GOALS.some(([flag]) => flag === word)) goals.add(word);
    else if (word === '--output' || word.startsWith('--output=')) output = word.slice('--output='.length) || next();
    else if (word.startsWith('-o')) output = word.slice(2) || next();
    else if (word.startsWith('-x')) language = (word.slice(2) || next()).replace(/^none$/, '') || undefined;
    else if (word === '-' || !word.startsWith('-')) items.push({ kind: 'input', path: word, language });
    else items.push({ kind: 'option', words: TAKES_VALUE.has(word) ? [word, next()] : [word] });
  }
  return { words, items, output, goal: GOALS.find(([flag]) => goals.has(flag))?.[1] ?? 'link' };
}

export function isC({ path, language }: Input): boolean {
  return language ? language === 'c' : ['.c', '.cyc'].includes(extname(path));
}

export function isHeader({ path, language }: Input): boolean {
  return language ? language.endsWith('-header') : extname(path) === '.h';
}

/** An input as the system's compiler must be given it. */
export function inputWords(input: Input): string[] {
  const language = input.language ?? (extname(input.path) === '.cyc' ? 'c' : undefined);
  return language ? ['-x', language, input.path, '-x', 'none'] : [input.path];
}

const ROLES = {
  dependencies: /^-(?:M(?:M?D|[GP]|[FTQJ].*)|Wp,-MM?D,.*)$/s,
  preprocessor:
    /^-(?:[IDUA]|i(?:nclude|macros|quote|system|dirafter|prefix|withprefix|multilib)|Wp,|Xpreprocessor$|(?:nostdinc|undef|H|C|CC|P|trigraphs)$)/,
  linker:
    /^-(?:[lLT]|Wl,|fuse-ld=|static|(?:[uezsr]|Xlinker|shared|rdynamic|(?:no-)?pie|nostdlib|nostartfiles|nodefaultlibs|nolibc)$)/,
};

export type Role = keyof typeof ROLES | 'compiler';

function roleOf({ words: [word] }: Option): Role {
  return (['dependencies', 'preprocessor', 'linker'] as const).find((role) => ROLES[role].test(word)) ?? 'compiler';
}

/** The words of the options that have one of these roles, in order. */
export function optionsFor({ items }: CommandLine, ...roles: Role[]): string[] {
  return items.flatMap((item) => (item.kind === 'option' && roles.includes(roleOf(item)) ? item.words : []));
}

export function hasOption({ items }: CommandLine, pattern: RegExp): boolean {
  return items.some((item) => item.kind === 'option' && pattern.test(item.words[0]));
}
