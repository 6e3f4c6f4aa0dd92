// Runs the system's C compiler.
import { spawnSync, type SpawnSyncOptions, type SpawnSyncReturns } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { UsageError } from '../project/errors.js';
import { systemCompiler } from '../project/toolchain.js';
import { hasStrayBytes, nameFromBytes, nameToBytes } from '../util/file-name.js';

const LONGEST_COMMAND = 100_000;

type Outcome = SpawnSyncReturns<Buffer | null>;

const textOf = (bytes: Buffer | null): string => (bytes ? nameFromBytes(bytes) : '');

export function withTemporaryDirectory<T>(use: (directory: string) => T): T {
  const directory = mkdtempSync(join(tmpdir(), 'cyc-port-'));
  try {
    return use(directory);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

/** Arguments that are too long for the system, or are not UTF-8 as Node demands, go through a response file. */
function spawnTool(program: string, args: readonly string[], options: SpawnSyncOptions, own: string[] = []): Outcome {
  if (args.reduce((length, word) => length + word.length, 0) <= LONGEST_COMMAND && !args.some(hasStrayBytes)) {
    return spawnSync(program, [...own, ...args], { ...options, encoding: 'buffer', maxBuffer: Infinity });
  }
  return withTemporaryDirectory((directory) => {
    const path = join(directory, 'arguments');
    writeFileSync(path, nameToBytes(args.map((word) => `"${word.replace(/["\\]/g, '\\$&')}"`).join('\n')));
    return spawnTool(program, [`@${path}`], options, own);
  });
}

function spawnCompiler(args: readonly string[], options: SpawnSyncOptions): Outcome {
  const [program, ...own] = systemCompiler();
  if (process.env.CYC_PORT_INSIDE_CC) {
    throw new UsageError(`the C compiler '${program}' is cyc-port itself. Set CYC_PORT_CC to gcc or clang`);
  }
  const env = { ...process.env, CYC_PORT_INSIDE_CC: '1' };
  const result = spawnTool(program, args, { ...options, env }, own);
  if (result.status === null && !result.signal) {
    const cause = 'it is not installed, or cannot be run';
    throw new UsageError(`cannot run the C compiler '${program}': ${cause}. Install gcc or clang, or set CYC_PORT_CC`);
  }
  return result;
}

/** Lets the compiler speak to the user. The result is its exit status. */
export function runCompiler(args: readonly string[], input?: Buffer): number {
  const { status, signal } = spawnCompiler(args, { input, stdio: [input ? 'pipe' : 'inherit', 'inherit', 'inherit'] });
  return status ?? 128 + constants.signals[signal!];
}

export interface Answer {
  readonly ok: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

export function askCompiler(args: readonly string[], input: string | Buffer = '', cwd?: string): Answer {
  const { status, stdout, stderr } = spawnCompiler(args, { input: Buffer.from(input), cwd });
  return { ok: status === 0, stdout: textOf(stdout), stderr: textOf(stderr) };
}

/** Runs one of the binary utilities. If the usual one fails, the compiler may know of one for its own target. */
export function runBinutil(name: string, args: readonly string[], target: readonly string[], cwd?: string): void {
  if (spawnTool(name, args, { cwd }).status === 0) return;
  const program = askCompiler([...target, `-print-prog-name=${name}`]).stdout.trim() || name;
  const { status, stderr } = spawnTool(program, args, { cwd });
  if (status !== 0)
    throw new UsageError(`cannot run '${program}': ${status ? textOf(stderr).trim() : 'install binutils'}`);
}
