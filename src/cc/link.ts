// What ported objects need of the linker: their symbols' names, and the runtime.
import { copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type CommandLine, hasOption, type Input, wordsOf } from '../project/command-line.js';
import { statOf } from '../project/paths.js';
import { systemPath } from '../util/file-name.js';
import { runBinutil, runCompiler } from './compiler.js';
import { globalSymbols, isLinked, sectionNamed } from './elf.js';
import { type Job, rebuilt } from './job.js';
import { notePlainObjects, plainUnitsIn } from './plain-units.js';
import { DECLARATIONS_SECTION, PORTED_SYMBOL, runtimeFor } from './runtime.js';
import type { LoweredUnit } from './translate.js';

function targetFlags({ options }: CommandLine): string[] {
  return options.filter(({ name }) => /^(?:--target=|--sysroot=|-isysroot$|-B$|-specs)/.test(name)).flatMap(wordsOf);
}

export function makesMachineCode(command: CommandLine): boolean {
  return (command.goal === 'object' || command.goal === 'link') && !hasOption(command, /^-flto|^-emit-llvm$/);
}

function renameSymbols(command: CommandLine, object: string, { renamed }: LoweredUnit, scratch: string): void {
  if (renamed.size === 0) return;
  const list = join(scratch, 'symbols');
  writeFileSync(list, [...renamed].map((names) => `${names.join(' ')}\n`).join(''), 'latin1');
  runBinutil('objcopy', [`--redefine-syms=${list}`, resolve(object)], targetFlags(command));
}

/** Whether the link may give a program of ours its own `free`. A sanitizer or a wrapper needs to see the real one. */
function mayReplaceFree(command: CommandLine): boolean {
  const wrapsAllocator = command.options
    .flatMap(wordsOf)
    .some((word) => /-wrap[=,](?:free|realloc|malloc)\b/.test(word));
  return !wrapsAllocator && !hasOption(command, /^-(?:shared$|r$|fsanitize=.*(?:address|thread|memory|leak))/);
}

/** Adds the parts of the runtime that the object uses, so that it links without cyc-port. */
function embedRuntime(command: CommandLine, object: string, scratch: string): number {
  const symbols = globalSymbols(readFileSync(systemPath(object)));
  const hasMain = symbols.some(({ name, isDefined }) => isDefined && name === 'main');
  const isProgram = hasMain && mayReplaceFree(command) && !hasOption(command, /^-f(?:PIC|pic)$/);
  if (!isProgram && !symbols.some(({ name, isDefined }) => !isDefined && name.startsWith('cyc_'))) return 0;
  const target = targetFlags(command);
  const { archive, program } = runtimeFor(target);
  const bare = join(scratch, 'bare.o');
  copyFileSync(systemPath(object), bare);
  const parts = [bare, ...(isProgram ? [program] : []), archive];
  return runCompiler([...target, '-r', '-nostdlib', '-no-pie', '-w', ...parts, '-o', object]);
}

/** Takes the machine code that the compiler made of a lowered unit. */
export function finishObject(command: CommandLine, object: string, unit: LoweredUnit, scratch: string): number {
  renameSymbols(command, object, unit, scratch);
  return command.goal === 'object' ? embedRuntime(command, object, scratch) : 0;
}

/** The files that a link names, outright or as libraries in the directories that it names. */
function linkedFiles(command: CommandLine): string[] {
  const valuesOf = (name: string): string[] =>
    command.options.flatMap((option) => (option.name === name && option.value) || []);
  const directories = valuesOf('-L');
  const libraries = valuesOf('-l').flatMap((name) => {
    const file = name.startsWith(':') ? name.slice(1) : `lib${name}.a`;
    return directories.map((directory) => join(directory, file)).find((path) => statOf(path)) ?? [];
  });
  const handed = command.options
    .flatMap(wordsOf)
    .flatMap((word) => word.split(',').filter((part) => /^[^-].*\.[ao]$/.test(part)));
  return [...command.inputs.map(({ path }) => path), ...libraries, ...handed].filter((path) => statOf(path)?.isFile());
}

function holdsPortedCode(path: string): boolean {
  const bytes = readFileSync(systemPath(path));
  return !isLinked(bytes) && bytes.includes(PORTED_SYMBOL);
}

/** `objects` stand in for the command's lowered sources. */
export function linkProgram({ command, stdin }: Job, objects: ReadonlyMap<Input, readonly string[]>): number {
  const words = rebuilt(command, objects);
  const isBare = hasOption(command, /^-(?:r|nostdlib|nodefaultlibs|nolibc)$/);
  if (objects.size === 0 && (isBare || !linkedFiles(command).some(holdsPortedCode))) return runCompiler(words, stdin);
  const { archive, program, staticProgram } = runtimeFor(targetFlags(command));
  if (!mayReplaceFree(command)) return runCompiler([...words, archive], stdin);
  // The static form comes first, so that the linker drops the other from the object that has `main`.
  const isStatic = hasOption(command, /^-static(?:-pie)?$/);
  return runCompiler(
    isStatic ? [...staticProgram, ...words, archive, '-pthread'] : [...words, program, archive],
    stdin,
  );
}

async function refuseDisagreements({ command, directory }: Job, plain: readonly Input[]): Promise<number> {
  const output = command.output ?? 'a.out';
  const bytes = statOf(output)?.isFile() ? readFileSync(systemPath(output)) : undefined;
  const section = bytes && sectionNamed(bytes, DECLARATIONS_SECTION);
  if (!section) return 0;
  const { checkLink } = await import('./link-check.js');
  const errors = await checkLink(section, (names) => [
    ...plain.flatMap(({ path }) => (path === '-' ? [] : [{ path, directory, command }])),
    ...plainUnitsIn(linkedFiles(command), bytes, names),
  ]);
  if (errors.length > 0) {
    rmSync(systemPath(output));
    process.stderr.write(errors.join(''));
    return 1;
  }
  if (isLinked(bytes))
    runBinutil('objcopy', [`--remove-section=${DECLARATIONS_SECTION}`, resolve(output)], targetFlags(command));
  return 0;
}

/** Follows a command that succeeded, and gives its status. `plain` are its sources that read no dialect. */
export async function finishCommand(job: Job, plain: readonly Input[]): Promise<number> {
  if (job.command.goal === 'object') notePlainObjects(job, plain);
  return job.command.goal === 'link' ? refuseDisagreements(job, plain) : 0;
}
