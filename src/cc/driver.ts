// `cyc-port cc`. A unit that reads a dialect file is checked and lowered; all else is the system compiler's job.
import { copyFileSync, fstatSync, readFileSync, writeFileSync } from 'node:fs';
import { join, parse, resolve } from 'node:path';
import {
  type CommandLine,
  hasOption,
  type Input,
  languageOf,
  optionsFor,
  readCommandLine,
  withResponseFiles,
} from '../project/command-line.js';
import { causeOf, UsageError } from '../project/errors.js';
import { statOf, workingDirectory } from '../project/paths.js';
import { entriesOf, noteCompiled } from '../project/record.js';
import { systemCompiler } from '../project/toolchain.js';
import { systemPath } from '../util/file-name.js';
import { runCompiler, withTemporaryDirectory } from './compiler.js';
import { type Job, outputOf, rebuilt } from './job.js';
import { finishCommand, finishObject, linkProgram, makesMachineCode } from './link.js';
import { writeStandIn } from './precompiled.js';
import { readsDialect } from './reads-dialect.js';
import { runPreprocessor, sideFiles } from './side-files.js';
import type { LoweredUnit } from './translate.js';
import { type Engine, translateAll } from './translations.js';

const GOAL_FLAGS = { link: '-c', object: '-c', assembly: '-S', syntax: '-fsyntax-only' } as const;
const QUESTION = /^(?:--?print-|--help|--version$|--target-help$|-dump(?:version|fullversion|machine|specs)$)/;

function compileLowered(job: Job, input: Input, unit: LoweredUnit, output: string, scratch: string): number {
  const { command } = job;
  const goal = command.goal as keyof typeof GOAL_FLAGS;
  const side = sideFiles(job, input, unit);
  const source = side.preprocessed ?? join(scratch, `${parse(input.path).name.replace(/^-$/, 'stdin')}.i`);
  writeFileSync(systemPath(source), unit.text, 'latin1');
  const flags = [...optionsFor(command, 'compiler'), ...unit.flags, ...side.flags, GOAL_FLAGS[goal]];
  const status =
    runPreprocessor(job, input, unit) || runCompiler([...flags, source, ...(goal === 'syntax' ? [] : ['-o', output])]);
  if (status !== 0 || !makesMachineCode(command) || !statOf(output)?.isFile()) return status;
  if (goal === 'link' && side.preprocessed)
    copyFileSync(systemPath(output), systemPath(side.preprocessed.replace(/i$/, 'o')));
  return finishObject(command, output, unit, scratch);
}

function emitC({ command }: Job, { text }: LoweredUnit): number {
  const bytes = Buffer.from(text, 'latin1');
  if (command.output === undefined || command.output === '-') process.stdout.write(bytes);
  else writeFileSync(systemPath(command.output), bytes);
  return 0;
}

function build(job: Job, units: ReadonlyMap<Input, LoweredUnit>, headers: readonly Input[], scratch: string): number {
  const { command } = job;
  const { goal, inputs } = command;
  const replaced = new Map<Input, string[]>();
  let status = 0;
  for (const [input, unit] of units) {
    if (headers.includes(input)) {
      status ||= runPreprocessor(job, input, unit);
      if (goal !== 'syntax') writeStandIn(input, inputs.length === 1 ? command.output : undefined);
      replaced.set(input, []);
      continue;
    }
    const output =
      goal === 'link' ? join(scratch, `${replaced.size}-${parse(input.path).name}.o`) : outputOf(command, input);
    const compiled = compileLowered(job, input, unit, output, scratch);
    status ||= compiled;
    replaced.set(input, goal === 'link' ? [output] : []);
  }
  if (goal === 'link' && headers.length < inputs.length) return status || linkProgram(job, replaced);
  return units.size === inputs.length ? status : runCompiler(rebuilt(command, replaced), job.stdin) || status;
}

function refuseMisuse({ goal, inputs, output }: CommandLine, sources: readonly Input[]): void {
  if (goal === 'lowered' && sources.length !== 1) throw new UsageError('--emit-c takes one C file');
  if (output === undefined) return;
  const compiled = inputs.filter(({ path, language }) => language ?? !/\.(?:o|a|so[.\d]*)$/.test(path));
  if (sources.some(({ path }) => path !== '-' && resolve(path) === resolve(output))) {
    throw new UsageError(`input file '${output}' is the same as output file`);
  }
  if ((goal === 'object' || goal === 'assembly') && sources.length > 0 && compiled.length > 1) {
    throw new UsageError("cannot specify '-o' with '-c' or '-S' with multiple files");
  }
}

async function compile(command: CommandLine, compiler: string, directory: string, engine: Engine): Promise<number> {
  const { goal, inputs } = command;
  const sources = inputs.filter((input) => languageOf(input, compiler) === 'c');
  const headers = inputs.filter((input) => languageOf(input, compiler) === 'c-header');
  const buildsNothing = goal !== 'lowered' && inputs.length === 0 && !hasOption(command, /^-l$/);
  const isForCpp = sources.length === 0 && /\+\+[^/]*$/.test(compiler);
  if (goal === 'preprocess' || buildsNothing || isForCpp || hasOption(command, QUESTION)) {
    return runCompiler(rebuilt(command));
  }
  refuseMisuse(command, sources);

  const readable = [...sources, ...headers];
  const job: Job = {
    command,
    directory,
    colour:
      fstatSync(2).isCharacterDevice() && process.stderr.isTTY && process.env.TERM !== 'dumb' && !process.env.NO_COLOR,
    stdin: readable.some(({ path }) => path === '-') ? readFileSync(0) : undefined,
  };
  const ported = readable.filter((input) => readsDialect(job, input));
  const plain = sources.filter((input) => !ported.includes(input));
  if (ported.length === 0) {
    const links = goal === 'link' && (inputs.length === 0 || headers.length < inputs.length);
    return (
      (links ? linkProgram(job, new Map()) : runCompiler(rebuilt(command), job.stdin)) || finishCommand(job, plain)
    );
  }
  const results = await translateAll(
    job,
    ported.map(({ path }) => path),
    engine,
  );
  const messages = results.map((result) => result.messages).join('');
  if (messages) process.stderr.write(messages);
  if (!results.every((result) => result.kind === 'lowered')) return 1;
  if (goal === 'lowered') return emitC(job, results[0].unit);
  const units = new Map(ported.map((input, index) => [input, results[index].unit]));
  return withTemporaryDirectory((scratch) => build(job, units, headers, scratch)) || finishCommand(job, plain);
}

/** Takes cc's arguments, and returns its exit status. */
export async function runCc(args: readonly string[], engine: Engine): Promise<number> {
  const command = readCommandLine(withResponseFiles(args));
  const [compiler, directory] = [systemCompiler().findLast((word) => !word.startsWith('-'))!, workingDirectory()];
  const status = await compile(command, compiler, directory, engine);
  try {
    if (status === 0) noteCompiled(entriesOf(command, compiler, directory));
  } catch (error) {
    process.stderr.write(`cyc-port: warning: cannot update the record of the build: ${causeOf(error)}\n`);
  }
  return status;
}
