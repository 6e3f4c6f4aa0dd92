// The command line. A command's module loads only when it runs, so that `--help` stays quick.
import { existsSync } from 'node:fs';
import { Command, CommanderError, Option } from 'commander';
import { version } from '../report/version.js';
import { defaultMaxComments, reviewFormats } from '../review/model.js';
import {
  addProjectOptions,
  collect,
  parseCount,
  parsePercentage,
  parseText,
  projectOptions,
  type ProjectFlags,
} from './options.js';
import { print, tell } from './output.js';
import { exitStatus } from './run.js';

const examples = `
Examples:
  cyc-port -- make > port.patch    learn the build, and see what a port would change
  cyc-port --verify 'make test' .  port in place, if the tests then pass
  cyc-port --write src/net/        port one directory in place
  cyc-port check src/              check ported code
  cyc-port exec make               build it, as does make CC=cyc-port-cc

Exit status: 0 done, 1 the checker or a threshold says no, 2 bad usage or input.`;

type Action<Args extends unknown[]> = (...args: Args) => Promise<number>;

function createProgram(build: readonly string[], finish: (status: number) => void): Command {
  const lazily =
    <Args extends unknown[]>(load: () => Promise<Action<Args>>) =>
    async (...args: Args): Promise<void> =>
      finish(await (await load())(...args));

  const program = new Command('cyc-port')
    .description('Ports C to Cyclone, a safe dialect of C. Prints a patch, and lists what needs a person.')
    .usage(
      '[options] <paths...>\n       cyc-port [options] [paths...] -- <build command>\n       cyc-port <command> ...',
    )
    .version(version)
    .enablePositionalOptions()
    .exitOverride()
    .helpCommand(true)
    .showHelpAfterError('Add --help for usage.')
    .configureOutput({
      writeOut: (text) => void print(text).catch(() => finish(exitStatus.failed)),
      writeErr: tell,
      outputError: (text, write) => write(`cyc-port: ${text}`),
    })
    .addHelpText('after', examples)
    .argument('<paths...>', 'the files and directories to port')
    .option('--write', 'change the files instead of printing a patch')
    .option(
      '--verify <command>',
      'write, but only if this succeeds in a copy of the tree that has the patch',
      parseText,
    )
    .option('--rename', 'give ported .c files the .cyc extension')
    .option('--report <file>', 'write a .json, .md or .sarif report (repeatable)', collect)
    .option('--fail-under <percent>', 'exit with 1 if a smaller share of pointers is safe', parsePercentage)
    .option('--all', 'list every finding, not just the first few of each kind')
    .option('--timings', 'print the time of each stage and the peak memory')
    .action(async (paths: string[], flags: object) =>
      finish(await (await import('./commands/port.js')).port(paths, flags, build)),
    );

  const check = program
    .command('check')
    .description('check ported code against the rules of the dialect')
    .argument('<paths...>', 'the files and directories to check')
    .addOption(new Option('--format <format>', 'what to print').choices(['text', 'json', 'sarif']).default('text'))
    .option('--strict', 'refuse calls that hand a pointer to code with no signature')
    .option('--report <file>', 'also write a .json or .sarif report (repeatable)', collect)
    .action(lazily(async () => (await import('./commands/check.js')).check));

  // Only for the help: launch.ts runs it.
  program
    .command('cc')
    .description('compile as cc does, with ported files checked and lowered to C')
    .argument('[args...]', "the C compiler's arguments");

  program
    .command('exec')
    .description('run a build in which every C compiler is `cyc-port cc`')
    .argument('<command...>', 'the command, such as make test')
    .passThroughOptions()
    .action(lazily(async () => (await import('./build.js')).exec));

  const why = program
    .command('why')
    .description('show the chain of reasons behind the annotations on a line')
    .argument('<file:line>', 'a line of a file as it is now')
    .argument('[paths...]', 'the files to port with it (default: the working directory)')
    .action(lazily(async () => (await import('./commands/why.js')).why));

  program
    .command('explain')
    .description('show the rule behind a code, or list the codes')
    .argument('[code]', 'a code such as cast/int-to-pointer, or a family such as cast')
    .action(lazily(async () => (await import('./commands/explain.js')).explain));

  const review = program
    .command('review')
    .description('comment on the lines that a change touched')
    .argument('[paths...]', 'the project to analyse (default: the working directory)')
    .option('--base <ref>', "where the change starts (default: a GitHub pull request's base)")
    .addOption(new Option('--format <format>', 'what to print').choices(reviewFormats).default('text'))
    .option('--max-comments <n>', 'keep only the most important', parseCount, defaultMaxComments)
    .option('--post', 'send the review to GitHub; nothing else uses the network')
    .option('--pr <number>', "the pull request to post to (default: the workflow's)", parseCount)
    .action(lazily(async () => (await import('./commands/review.js')).review));

  const dashboard = program
    .command('dashboard')
    .description("write a page that shows a migration's progress")
    .argument('<paths...>', 'the files and directories to analyse, or saved .json reports')
    .option('-o, --out <file.html>', 'the page to write')
    .option('--title <name>', "the project's name (default: the working directory's)")
    .option('--history <file>', "add this commit's totals to a history file, and show its trend")
    .option('--backfill <n>', 'add the last n commits to the history', parseCount)
    .option('--badge <file.svg>', 'write a badge with the share of safe pointers')
    .action(lazily(async () => (await import('./commands/dashboard.js')).dashboard));

  const plain = program
    .command('export')
    .description('write the tree as plain C, with no checks and no runtime')
    .argument('<paths...>', 'the files and directories to write')
    .requiredOption('-o, --out <dir>', 'the directory to write them to')
    .action(lazily(async () => (await import('./commands/export.js')).exportCommand));

  const lsp = program
    .command('lsp')
    .description('serve editors over the Language Server Protocol, on standard input and output')
    // Clients pass these of their own accord.
    .addOption(new Option('--stdio').hideHelp())
    .addOption(new Option('--clientProcessId <pid>').hideHelp())
    .action(async (flags: ProjectFlags) =>
      finish(await (await import('../lsp/server.js')).serve(projectOptions([], flags))),
    );

  for (const command of [program, check, why, review, dashboard, plain, lsp]) addProjectOptions(command);
  return program;
}

/** `--` also just ends the options, so the word after it starts a build only if it is not a path to port. */
function startsBuild(word: string): boolean {
  return /^(?:g?make|cmake|ninja|meson)$/.test(word) || !(/^\S*\.(?:c|h|cyc)$/.test(word) || existsSync(`${word}/.`));
}

export async function run(given: readonly string[]): Promise<number> {
  let status: number = exitStatus.done;
  const build: string[] = [];
  const program = createProgram(build, (result) => (status = result));
  let args = given;
  const end = given.indexOf('--');
  const ports = !['help', ...program.commands.map((command) => command.name())].includes(given[0]);
  if (ports && end >= 0 && end + 1 < given.length && startsBuild(given[end + 1])) {
    build.push(...given.slice(end + 1));
    args = given.slice(0, end);
    program.registeredArguments[0].argOptional().default(['.']);
  }
  try {
    if (given.length === 0) program.help({ error: true });
    // People paste flags from their compiler's command line, where this one has a single dash.
    await program.parseAsync(args[0] === 'exec' ? args : args.map((arg) => arg.replace(/^-std=/, '--std=')), {
      from: 'user',
    });
    return status;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? exitStatus.done : exitStatus.failed;
    throw error;
  }
}
