// `cyc-port cc`. A unit that reads a dialect file is checked and lowered; all else is the system compiler's job.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join, parse, resolve } from 'node:path';
import { UsageError } from '../project/errors.js';
import { createHost, type Host } from '../project/host.js';
import { statOf } from '../project/paths.js';
import { renderDiagnostics } from '../report/problems.js';
import {
  type CommandLine,
  hasOption,
  type Input,
  inputWords,
  isC,
  isHeader,
  optionsFor,
  readCommandLine,
} from './arguments.js';
import { askCompiler, runBinutil, runCompiler, withTemporaryDirectory } from './compiler.js';
import { runtimeFor } from './runtime.js';
import { translate, type Translation } from './translate.js';

type LoweredUnit = Translation & { kind: 'lowered' };

interface Job {
  readonly command: CommandLine;
  readonly host: Host;
  /** What the source named `-` holds. */
  readonly stdin: Buffer | undefined;
}

const STDIN_NAME = '<stdin>';
const GOAL_FLAGS = { link: '-c', object: '-c', assembly: '-S', syntax: '-fsyntax-only' } as const;

/**
 * Views and boxed values break C's aliasing rules, and a large local array must not reach past the stack.
 * The warnings rest on comments, layout and typedefs that lowering drops.
 */
function loweredFlags({ isClang }: LoweredUnit): string[] {
  const quiet = isClang
    ? ['-Wno-unknown-warning-option', '-Wno-gnu-line-marker', '-Wno-misleading-indentation', '-Qunused-arguments']
    : ['-Wno-misleading-indentation'];
  return [
    '-fno-strict-aliasing',
    '-fstack-clash-protection',
    '-Wno-implicit-fallthrough',
    '-Wno-unused-local-typedefs',
    ...quiet,
  ];
}

function targetFlags(command: CommandLine): string[] {
  const chooses = /^(?:--target=|-target$|--sysroot|-isysroot$|-B)/;
  return command.items.flatMap((item) => (item.kind === 'option' && chooses.test(item.words[0]) ? item.words : []));
}

function sourcePath({ path }: Input): string {
  return path === '-' ? STDIN_NAME : path;
}

/** The compiler lists a unit's files faster than they could be preprocessed here. */
function readsDialect({ command, host, stdin }: Job, input: Input): boolean {
  if (host.read(resolve(sourcePath(input)))?.dialect) return true;
  const flags = optionsFor(command, 'compiler', 'preprocessor');
  const { stdout } = askCompiler([...flags, '-w', '-M', '-MT', 'unit', ...inputWords(input)], stdin);
  const names = stdout.replaceAll('\\\n', ' ').match(/(?:\\[ #]|\S)+/g) ?? [];
  return names.some((name) => host.read(resolve(name.replace(/\\([ #])/g, '$1').replaceAll('$$', '$')))?.dialect);
}

function outputOf({ goal, output }: CommandLine, input: Input): string {
  return output ?? `${parse(input.path).name}${goal === 'assembly' ? '.s' : '.o'}`;
}

/** The system's compiler writes the dependencies from the source itself, so they are exactly its own. */
function writeDependencies({ command, stdin }: Job, input: Input): number {
  const options = optionsFor(command, 'dependencies').flatMap((word) => {
    const [, flag, file] = /^-Wp,(-MM?D),(.*)$/s.exec(word) ?? [];
    return flag ? [flag, '-MF', file] : [word];
  });
  if (!options.some((word) => /^-MM?D$/.test(word))) return 0;
  const target = outputOf(command, input);
  const { dir, name } = parse(target);
  return runCompiler(
    [
      ...optionsFor(command, 'compiler', 'preprocessor'),
      ...options.map((word) => word.replace(/^(-MM?)D$/, '$1')),
      ...(options.some((word) => word.startsWith('-MF')) ? [] : ['-MF', join(dir, `${name}.d`)]),
      ...(options.some((word) => /^-M[TQ]/.test(word)) ? [] : ['-MQ', target]),
      ...['-w', ...inputWords(input)],
    ],
    stdin,
  );
}

function makesMachineCode(command: CommandLine): boolean {
  return (command.goal === 'object' || command.goal === 'link') && !hasOption(command, /^-flto|^-emit-llvm$/);
}

function renameSymbols(command: CommandLine, object: string, { renamed }: LoweredUnit, scratch: string): void {
  if (renamed.size === 0) return;
  const list = join(scratch, 'symbols');
  writeFileSync(list, [...renamed].map((names) => `${names.join(' ')}\n`).join(''), 'latin1');
  runBinutil('objcopy', [`--redefine-syms=${list}`, resolve(object)], targetFlags(command));
}

/** Adds the parts of the runtime that the object uses, so that it links without cyc-port. */
function embedRuntime(command: CommandLine, object: string, scratch: string): number {
  if (!readFileSync(object).includes('cyc_')) return 0;
  const target = targetFlags(command);
  const bare = join(scratch, 'bare.o');
  copyFileSync(object, bare);
  return runCompiler([...target, '-r', '-nostdlib', '-no-pie', '-w', bare, runtimeFor(target).archive, '-o', object]);
}

function compileLowered(job: Job, input: Input, unit: LoweredUnit, output: string, scratch: string): number {
  const { command } = job;
  const goal = command.goal as keyof typeof GOAL_FLAGS;
  const source = join(scratch, `${parse(input.path).name}.i`);
  writeFileSync(source, unit.text, 'latin1');
  const flags = [...optionsFor(command, 'compiler'), ...loweredFlags(unit), GOAL_FLAGS[goal]];
  const status =
    writeDependencies(job, input) || runCompiler([...flags, source, ...(goal === 'syntax' ? [] : ['-o', output])]);
  if (status !== 0 || !makesMachineCode(command) || !statOf(output)?.isFile()) return status;
  renameSymbols(command, output, unit, scratch);
  return goal === 'object' ? embedRuntime(command, output, scratch) : 0;
}

/** The command's own words, with other words in the place of some inputs. */
function rebuilt({ items, output }: CommandLine, replaced: ReadonlyMap<Input, readonly string[]>): string[] {
  const words = items.flatMap((item) =>
    item.kind === 'option' ? item.words : (replaced.get(item) ?? inputWords(item)),
  );
  return output === undefined ? words : [...words, '-o', output];
}

function linkProgram({ command, stdin }: Job, objects: ReadonlyMap<Input, readonly string[]>): number {
  const words = rebuilt(command, objects);
  if (hasOption(command, /^-(?:r|nostdlib|nodefaultlibs|nolibc)$/) && objects.size === 0)
    return runCompiler(words, stdin);
  const runtime = runtimeFor(targetFlags(command));
  // With the C library first, only a use of the runtime's own names brings the runtime in.
  if (!hasOption(command, /^--?static(?:-pie)?$/)) {
    return runCompiler([...words, ...(hasOption(command, /^-r$/) ? [] : ['-lc']), runtime.archive], stdin);
  }
  return runCompiler([...runtime.beforeStatic, ...words, runtime.archive, ...runtime.afterStatic], stdin);
}

function emitC({ command, stdin }: Job, sources: readonly Input[], units: ReadonlyMap<Input, LoweredUnit>): number {
  if (sources.length !== 1) throw new UsageError('--emit-c takes one C file');
  const text = units.get(sources[0])?.text;
  if (text === undefined) return runCompiler([...rebuilt(command, new Map()), '-E'], stdin);
  const bytes = Buffer.from(text, 'latin1');
  if (command.output === undefined || command.output === '-') process.stdout.write(bytes);
  else writeFileSync(command.output, bytes);
  return 0;
}

function build(job: Job, inputs: readonly Input[], units: ReadonlyMap<Input, LoweredUnit>, scratch: string): number {
  const { command } = job;
  const { goal } = command;
  if (goal !== 'link' && goal !== 'syntax' && command.output !== undefined && inputs.length > 1) {
    throw new UsageError("cannot specify '-o' with '-c' or '-S' with multiple files");
  }
  const replaced = new Map<Input, string[]>();
  let status = 0;
  for (const [input, unit] of units) {
    const output =
      goal === 'link' ? join(scratch, `${replaced.size}-${parse(input.path).name}.o`) : outputOf(command, input);
    const compiled = compileLowered(job, input, unit, output, scratch);
    status ||= compiled;
    replaced.set(input, goal === 'link' ? [output] : []);
  }
  if (goal === 'link') return status || linkProgram(job, replaced);
  if (units.size === inputs.length) return status;
  return runCompiler([...rebuilt(command, replaced), GOAL_FLAGS[goal as keyof typeof GOAL_FLAGS]], job.stdin) || status;
}

/** Takes cc's arguments, and returns its exit status. */
export function runCc(args: readonly string[]): number {
  const command = readCommandLine(args);
  const inputs = command.items.filter((item) => item.kind === 'input');
  if (command.goal === 'preprocess') {
    const goals = command.words.filter((word) => /^-(?:E|MM?|###|c|S)$/.test(word));
    return runCompiler([...rebuilt(command, new Map()), ...goals]);
  }
  // A question such as `--version`, or a header to precompile.
  const buildsNothing = inputs.every(isHeader) && !hasOption(command, /^-l/);
  if (buildsNothing && command.goal !== 'lowered') return runCompiler(command.words);

  const sources = inputs.filter(isC);
  if (command.output !== undefined && sources.some(({ path }) => resolve(path) === resolve(command.output!))) {
    throw new UsageError(`input file '${command.output}' is the same as output file`);
  }
  const stdin = sources.some(({ path }) => path === '-') ? readFileSync(0) : undefined;
  const job: Job = { command, stdin, host: createHost() };
  if (stdin) job.host.overlay(resolve(STDIN_NAME), stdin.toString('latin1'));

  // Nothing is written until every unit is lowered, since a deep one makes the command start again with more stack.
  const flags = optionsFor(command, 'compiler', 'preprocessor');
  const common = flags.lastIndexOf('-fcommon') > flags.lastIndexOf('-fno-common');
  const linking = { common, renamesLater: makesMachineCode(command) };
  const translations = sources
    .filter((input) => readsDialect(job, input))
    .map((input) => [input, translate(sourcePath(input), flags, job.host, linking)] as const);
  const errors = translations.flatMap(([, result]) => (result.kind === 'rejected' ? result.errors : []));
  if (errors.length > 0) {
    process.stderr.write(renderDiagnostics(errors, process.cwd(), { colour: process.stderr.isTTY }));
    return 1;
  }
  const units = new Map(
    translations.flatMap(([input, result]) => (result.kind === 'lowered' ? [[input, result] as const] : [])),
  );
  if (command.goal === 'lowered') return emitC(job, sources, units);
  return withTemporaryDirectory((scratch) => build(job, inputs, units, scratch));
}
