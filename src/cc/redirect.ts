// Runs a build in which every compiler is `cyc-port cc`. redirect.c tells how.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { UsageError } from '../project/errors.js';
import { LOG_VARIABLE } from '../project/record.js';
import { systemCompiler } from '../project/toolchain.js';
import { askCompiler } from './compiler.js';

export interface BuildOptions {
  /** The script that is `cyc-port cc`. */
  readonly driver: string;
  /** A directory that lasts as long as the build. */
  readonly scratch: string;
  readonly cwd?: string;
  /** Where the compiles are listed, in place of the project's record. */
  readonly log?: string;
  /** Whether the build's standard output goes to standard error, to leave the first for a patch. */
  readonly quiet?: boolean;
  readonly stop: AbortSignal;
}

function buildLibrary(scratch: string): string {
  const library = join(scratch, 'redirect.so');
  if (/[\s:]/.test(library)) throw new UsageError('to run a build, set TMPDIR to a path with no space or colon in it');
  const source = readFileSync(new URL('./redirect.c', import.meta.url));
  const { ok, stderr } = askCompiler(['-shared', '-fPIC', '-w', '-std=gnu11', '-x', 'c', '-', '-o', library], source);
  if (!ok) throw new UsageError(`cannot watch a build, which needs Linux and gcc or clang:\n${stderr.trimEnd()}`);
  return library;
}

function environment({ driver, scratch, log, cwd }: BuildOptions): NodeJS.ProcessEnv {
  const { env } = process;
  const before = (first: string, rest: string | undefined): string => (rest ? `${first}:${rest}` : first);
  return {
    CC: systemCompiler().join(' '),
    ...env,
    ...(cwd !== undefined && { PWD: cwd }),
    ...(log !== undefined && { [LOG_VARIABLE]: log }),
    CYC_PORT_NODE: process.execPath,
    CYC_PORT_DRIVER: driver,
    LD_PRELOAD: before(buildLibrary(scratch), env.LD_PRELOAD),
    // A program built with AddressSanitizer would refuse to start behind another library.
    ASAN_OPTIONS: before('verify_asan_link_order=0', env.ASAN_OPTIONS),
    // A cached object would be neither seen nor checked.
    CCACHE_DISABLE: '1',
  };
}

/** Gives the command's exit status. */
export function runBuild(command: readonly string[], options: BuildOptions): Promise<number> {
  const { cwd, quiet, stop } = options;
  // As in a shell, the command may start with variables.
  const [program, ...args] = /^\w+=/.test(command[0]) ? ['env', ...command] : command;
  const env = environment(options);
  const child = spawn(program, args, { cwd, env, stdio: ['inherit', quiet ? 2 : 'inherit', 'inherit'] });
  stop.addEventListener('abort', () => child.kill(stop.reason as NodeJS.Signals));
  return new Promise((resolve, reject) => {
    child.on('error', ({ code }: NodeJS.ErrnoException) => {
      const quoted = /\s/.test(program) ? '. Give its words unquoted, or as sh -c "COMMAND"' : '';
      reject(
        new UsageError(
          `cannot run '${program}': ${code === 'ENOENT' ? 'no such command' : 'it is not a program'}${quoted}`,
        ),
      );
    });
    child.on('exit', (status, signal) => resolve(status ?? 128 + constants.signals[signal!]));
  });
}
