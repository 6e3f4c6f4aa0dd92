// Options that several commands share, and the parsers of their values.
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { ProjectOptions } from '../project/project.js';

export interface ProjectFlags {
  /** `-I`, `-D`, `-U` and `--std` as cc spells them, in the order given, because a later one overrides. */
  readonly compilerFlags?: readonly string[];
  readonly compileCommands?: string;
  readonly config?: string;
  readonly keep?: readonly string[];
  readonly exclude?: readonly string[];
}

export function collect(value: string, previous: readonly string[] = []): string[] {
  return [...previous, value];
}

export function parseText(value: string): string {
  if (value.trim() === '') throw new InvalidArgumentError('It must not be empty.');
  return value;
}

export function parseCount(value: string): number {
  if (!/^[1-9]\d{0,8}$/.test(value)) throw new InvalidArgumentError('Expected a whole number, 1 or more.');
  return Number(value);
}

export function parsePercentage(value: string): number {
  const percent = /^\d+(\.\d+)?%?$/.test(value) ? parseFloat(value) : NaN;
  if (!(percent <= 100)) throw new InvalidArgumentError('Expected a percentage from 0 to 100.');
  return percent;
}

export function addProjectOptions(command: Command): Command {
  const compilerFlag = (syntax: string, description: string, prefix: string): Option =>
    new Option(syntax, description).argParser((value) => {
      command.setOptionValue(
        'compilerFlags',
        collect(prefix + parseText(value), command.opts<ProjectFlags>().compilerFlags),
      );
      return value;
    });
  return command
    .optionsGroup('Reading the project:')
    .addOption(compilerFlag('-I <dir>', 'search this directory for headers', '-I'))
    .addOption(compilerFlag('-D <name[=value]>', 'define a macro', '-D'))
    .addOption(compilerFlag('-U <name>', 'undefine a macro', '-U'))
    .addOption(compilerFlag('--std <standard>', 'the C standard, such as c99 or gnu11', '-std='))
    .option('-p, --compile-commands <path>', 'compile_commands.json, or its directory')
    .option('--config <file>', 'the configuration file')
    .option('--keep <glob>', 'leave these files, and the C interface they declare, as they are', collect)
    .option('--exclude <glob>', 'do not read these files', collect);
}

export function projectOptions(paths: readonly string[], flags: ProjectFlags): ProjectOptions {
  const { compilerFlags, compileCommands, config, keep, exclude } = flags;
  return { paths, flags: compilerFlags, compileCommands, config, keep, exclude };
}
