// What ported objects need of the linker: their symbols' names, and the runtime.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type CommandLine, hasOption, type Input, wordsOf } from '../project/command-line.js';
import { systemPath } from '../util/file-name.js';
import { runBinutil, runCompiler } from './compiler.js';
import { type Job, rebuilt } from './job.js';
import { runtimeFor } from './runtime.js';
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

/** Adds the parts of the runtime that the object uses, so that it links without cyc-port. */
function embedRuntime(command: CommandLine, object: string, scratch: string): number {
  if (!readFileSync(systemPath(object)).includes('cyc_')) return 0;
  const target = targetFlags(command);
  const bare = join(scratch, 'bare.o');
  copyFileSync(systemPath(object), bare);
  return runCompiler([...target, '-r', '-nostdlib', '-no-pie', '-w', bare, runtimeFor(target).archive, '-o', object]);
}

/** Takes the machine code that the compiler made of a lowered unit. */
export function finishObject(command: CommandLine, object: string, unit: LoweredUnit, scratch: string): number {
  renameSymbols(command, object, unit, scratch);
  return command.goal === 'object' ? embedRuntime(command, object, scratch) : 0;
}

/** `objects` stand in for the command's lowered sources. */
export function linkProgram({ command, stdin }: Job, objects: ReadonlyMap<Input, readonly string[]>): number {
  const words = rebuilt(command, objects);
  if (hasOption(command, /^-(?:r|nostdlib|nodefaultlibs|nolibc)$/) && objects.size === 0)
    return runCompiler(words, stdin);
  const runtime = runtimeFor(targetFlags(command));
  // With the C library first, only a use of the runtime's own names brings the runtime in.
  if (!hasOption(command, /^-static(?:-pie)?$/)) {
    return runCompiler([...words, ...(hasOption(command, /^-r$/) ? [] : ['-lc']), runtime.archive], stdin);
  }
  return runCompiler([...runtime.beforeStatic, ...words, runtime.archive, ...runtime.afterStatic], stdin);
}
