// The files that a compile writes beside its output: dependencies, coverage notes, saved temporaries and dumps. They
// must have the names that they would have had if the compiler had been given the source itself.
import { join, parse } from 'node:path';
import { hasOption, type Input, inputWords, optionsFor, splitResponse } from '../project/command-line.js';
import { askCompiler, runCompiler } from './compiler.js';
import { type Job, outputOf, rebuilt } from './job.js';
import { withHeadersAsText } from './precompiled.js';
import type { LoweredUnit } from './translate.js';

const WRITES_SIDE_FILES =
  /^(?:--?coverage|-save-temps|-gsplit-dwarf|-f(?:test-coverage|profile-|branch-prob|stack-usage|dump-|callgraph-|save-opt))/;
const GCC_NAMES = ['-dumpdir', '-dumpbase', '-dumpbase-ext'];
const CLANG_NAMES = [
  '-coverage-notes-file',
  '-coverage-data-file',
  '-split-dwarf-file',
  '-split-dwarf-output',
  '-stack-usage-file',
];

/** The steps that the compiler would run on this input, each as its words. */
function plannedSteps({ command }: Job, input: Input): string[][] {
  const lines = askCompiler(['-###', ...rebuilt(command)]).stderr.split('\n');
  const steps = lines.filter((line) => line.startsWith(' ')).map(splitResponse);
  const first = steps.findIndex((words) => words.includes(input.path));
  // With `-save-temps`, a second step compiles the preprocessed text.
  return first < 0 ? [] : steps.slice(first, first + (steps[first].includes('-E') ? 2 : 1));
}

function valueIn(words: readonly string[] = [], option: string): string | undefined {
  return words.includes(option) ? words[words.lastIndexOf(option) + 1] : undefined;
}

export interface SideFiles {
  /** What gives the side files their names, where the object itself is a temporary one. */
  readonly flags: readonly string[];
  /** Where `-save-temps` keeps the preprocessed text. */
  readonly preprocessed?: string;
}

export function sideFiles(job: Job, input: Input, { isClang }: LoweredUnit): SideFiles {
  const { command } = job;
  const saves = hasOption(command, /^-save-temps/);
  if (!saves && !(command.goal === 'link' && hasOption(command, WRITES_SIDE_FILES))) return { flags: [] };
  const steps = plannedSteps(job, input);
  // When it links, clang names no coverage files, and they go by the source's name.
  const stem = join(job.directory, parse(input.path).name);
  const unspoken = new Map([
    ['-coverage-notes-file', `${stem}.gcno`],
    ['-coverage-data-file', `${stem}.gcda`],
  ]);
  const flags = (isClang ? CLANG_NAMES : GCC_NAMES).flatMap((option) => {
    const value = valueIn(steps.at(-1), option) ?? unspoken.get(option);
    if (value === undefined) return option === '-dumpdir' && steps.at(-1)?.includes('-dumpbase') ? [option, ''] : [];
    return isClang ? ['-Xclang', option, '-Xclang', value] : [option, value];
  });
  return { flags, preprocessed: saves ? valueIn(steps[0], '-o') : undefined };
}

function dependencyFlags({ command }: Job, input: Input, { isClang }: LoweredUnit): string[] {
  const asked = command.options.findLast(({ name }) => /^-MM?D$/.test(name));
  if (!asked) return [];
  const { goal, output } = command;
  const { dir, name } = parse(outputOf(command, input));
  const file = join(dir, `${!isClang && goal === 'link' && output === undefined ? 'a-' : ''}${name}.d`);
  // gcc's preprocessor does not know the output's name, so behind `-Wp,` it goes by the source's.
  const target = asked.handed && !isClang ? undefined : output;
  return [
    ...optionsFor(command, 'dependencies').map((word) => word.replace(/^(-MM?)D$/, '$1')),
    ...(hasOption(command, /^-MF$/) ? [] : ['-MF', file]),
    ...(hasOption(command, /^-M[TQ]$/) ? [] : ['-MQ', target ?? `${parse(input.path).name}.o`]),
  ];
}

/** The system's preprocessor reads the source itself, so dependencies, `-H` and `#warning` are exactly its own. */
export function runPreprocessor(job: Job, input: Input, unit: LoweredUnit): number {
  const { command, stdin } = job;
  const dependencies = dependencyFlags(job, input, unit);
  const source = [
    ...optionsFor(withHeadersAsText(command), 'compiler', 'preprocessor'),
    '-D__CYCLONE__',
    ...inputWords(input),
  ];
  const quiet = unit.isClang ? ['-Qunused-arguments'] : [];
  const speaks = unit.warns || (dependencies.length === 0 && hasOption(command, /^-H$/));
  return (
    (speaks ? runCompiler([...source, ...quiet, '-E', '-o', '/dev/null'], stdin) : 0) ||
    (dependencies.length > 0 ? runCompiler([...source, ...quiet, ...dependencies, '-w'], stdin) : 0)
  );
}
