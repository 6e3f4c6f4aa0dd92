// Asks the system's C compiler for its search path, its predefined macros and what it supports.
import { spawnSync } from 'node:child_process';
import { delimiter, join, resolve } from 'node:path';
import type { Toolchain } from '../cparse/toolchain.js';
import { readCommandLine, wordsOf, type Option } from './command-line.js';
import { effectOf } from './compiler-options.js';
import { readCache, writeCache } from './disk-cache.js';
import { UsageError } from './errors.js';
import { realPath, statOf } from './paths.js';
import { isUnitFlag } from './unit-flags.js';

/** Part of every cache key. Raise it when the questions or the form of the answers change. */
const CACHE_VERSION = 1;

const FEATURE_TESTS = [
  ...['attribute', 'c_attribute', 'cpp_attribute', 'declspec_attribute'].map((what) => `__has_${what}`),
  ...['builtin', 'constexpr_builtin', 'feature', 'extension', 'warning'].map((what) => `__has_${what}`),
  ...['arch', 'vendor', 'os', 'environment'].map((what) => `__is_target_${what}`),
  ...['__is_identifier', '__building_module'],
];
export const SEARCH_VARIABLES = ['CPATH', 'C_INCLUDE_PATH', 'GCC_EXEC_PREFIX', 'COMPILER_PATH', 'SDKROOT'];
const PROBE = 'cyc_port_probe';

const toolchains = new Map<string, Toolchain>();

/** The command that runs the system's compiler: the words of `CYC_PORT_CC`, or `cc`. */
export function systemCompiler(): string[] {
  const command = process.env.CYC_PORT_CC?.trim() || 'cc';
  return command.includes('/') && statOf(command)?.isFile() ? [command] : command.split(/\s+/);
}

/** The options that may change what the compiler says about itself. */
export function toolchainOptions(options: readonly Option[]): Option[] {
  return options.flatMap((option) => {
    if (option.name === '-Ofast') return { ...option, name: '-ffast-math' };
    return ['none', 'read'].includes(effectOf(option.name).kind) ? [] : option;
  });
}

/** Only those of `args` that select a target or a standard are passed to the compiler. */
export function queryToolchain(args: readonly string[]): Toolchain {
  return queryBuildToolchain(readCommandLine(args).options.filter(isUnitFlag));
}

/** For a real compile, whose options are the user's own word and may name files for the compiler to load. */
export function queryBuildToolchain(options: readonly Option[]): Toolchain {
  const command = [...systemCompiler(), ...toolchainOptions(options).flatMap(wordsOf)];
  const key = JSON.stringify([command, SEARCH_VARIABLES.map((name) => process.env[name])]);
  let toolchain = toolchains.get(key);
  if (!toolchain) toolchains.set(key, (toolchain = describe(command, key)));
  return toolchain;
}

function describe(command: readonly string[], key: string): Toolchain {
  const identity = [CACHE_VERSION, key, ...command.map(fileNamedBy).map(fingerprint)].join('\0');
  // What `-march=native` means is no property of the compiler's file, and a home directory may serve many machines.
  const cacheable = !command.some((word) => word.endsWith('=native'));
  const ask = (options: readonly string[], input: string, valid: (answer: string) => boolean): string => {
    const question = [identity, ...options, input].join('\0');
    const cached = cacheable ? readCache(question) : undefined;
    if (cached !== undefined && valid(cached)) return cached;
    const answer = run([...command, ...options], input);
    if (cacheable && valid(answer)) writeCache(question, answer);
    return answer;
  };

  const probes = FEATURE_TESTS.map((name) => `#ifdef ${name}\n#define ${PROBE}${name}\n#endif\n`).join('');
  const answer = ask(['-dM', '-v'], probes, (text) => searchPathIn(text)?.every((path) => statOf(path)) ?? false);
  const searchPath = searchPathIn(answer);
  const definitions = answer.split(/\r?\n/).filter((line) => /^#define \w/.test(line));
  if (!searchPath || definitions.length === 0) {
    const complaint = /error: (.*)/.exec(answer)?.[1] ?? 'it did not list its macros and search path as gcc does';
    throw new UsageError(`cannot use the C compiler '${command.join(' ')}': ${complaint}`);
  }
  const predefined = definitions.filter((line) => !line.includes(PROBE)).join('\n');
  const answers = new Map<string, string>();
  return {
    searchPath,
    predefined,
    macros: new Map([...predefined.matchAll(/^#define (\w+)(?: (.*))?$/gm)].map((match) => [match[1], match[2] ?? ''])),
    featureTests: FEATURE_TESTS.filter((name) => answer.includes(`#define ${PROBE}${name}`)),
    test(operator, operand) {
      if (!/^(?:\w+(?:::\w+)?|"[\w#=+-]+")$/.test(operand)) return '0';
      const question = `${PROBE} ${operator}(${operand})\n`;
      let value = answers.get(question);
      if (value === undefined) {
        const reply = ask(['-P'], question, (text) => text.includes(PROBE));
        answers.set(question, (value = new RegExp(`^${PROBE} +(\\d+)`, 'm').exec(reply)?.[1] ?? '0'));
      }
      return value;
    },
  };
}

function fileNamedBy(word: string): string {
  const path = /^(?:-specs|--sysroot|-fplugin)=(.*)/s.exec(word)?.[1];
  return path === undefined ? word : resolve(path);
}

/** Changes when the program is replaced. */
export function fingerprint(program: string): string {
  if (program.startsWith('-')) return program;
  const directories = program.includes('/') ? [''] : (process.env.PATH ?? '').split(delimiter);
  for (const directory of directories) {
    const path = join(directory, program);
    const stats = statOf(path);
    if (stats?.isFile()) return `${realPath(path)} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`;
  }
  return program;
}

/** Preprocesses `input`, and returns all that the compiler printed. */
function run([program, ...args]: readonly string[], input: string): string {
  const env: NodeJS.ProcessEnv = { ...process.env, LC_ALL: 'C', CYC_PORT_INSIDE_CC: '1' };
  delete env.DEPENDENCIES_OUTPUT;
  delete env.SUNPRO_DEPENDENCIES;
  const result = spawnSync(program, [...args, '-E', '-x', 'c', '-'], { input, encoding: 'utf8', env });
  if (result.status === null) {
    const cause = result.signal ? `it was stopped by ${result.signal}` : 'it is not installed, or cannot be run';
    throw new UsageError(`cannot run the C compiler '${program}': ${cause}. Install gcc or clang, or set CYC_PORT_CC`);
  }
  return result.status === 0 ? `${result.stdout}\n${result.stderr}` : result.stderr;
}

function searchPathIn(answer: string): string[] | undefined {
  const list = /#include <\.\.\.> search starts here:\r?\n([^]*?)End of search list/.exec(answer)?.[1];
  if (list === undefined) return answer.includes('End of search list') ? [] : undefined;
  const lines = list.split('\n').map((line) => line.trim());
  return lines.filter((line) => line && !line.endsWith('(framework directory)')).map((line) => resolve(line));
}
