// Ports, checks, builds and runs small trees as a user would.
import { expect } from 'vitest';
import { check } from '../../src/port/check-tree.js';
import { port } from '../../src/port/port.js';
import type { PortOptions, PortResult } from '../../src/port/result.js';
import { git, runProgram, type Outcome } from '../support/cli.js';
import { ccPath } from '../cc/support.js';

/** Applies the patch with git, and expects no internal finding and a tree that passes the checker. */
export async function portTree(
  cwd: string,
  paths: readonly string[] = ['.'],
  options: Partial<PortOptions> = {},
): Promise<PortResult> {
  const result = await port({ cwd, paths, ...options });
  expect(result.report.findings.filter(({ code }) => code.startsWith('internal/'))).toEqual([]);
  if (result.patch.length > 0) git(cwd, ['apply', '-'], result.patch);
  expect((await check({ cwd, paths: ['.'], flags: options.flags })).errors).toEqual([]);
  return result;
}

async function buildAndRun(
  cwd: string,
  compiler: readonly string[],
  args: readonly string[],
  megabytes?: number,
): Promise<Outcome> {
  const built = await runProgram(cwd, compiler[0], [...compiler.slice(1), '-w', '-pthread', ...args, '-o', 'program']);
  expect(built).toMatchObject({ status: 0 });
  return runProgram(cwd, 'bash', [
    '-c',
    `ulimit -c 0; ${megabytes ? `ulimit -d ${megabytes * 1024};` : ''} timeout 60 ./program; exit $?`,
  ]);
}

export function runAsC(cwd: string, args: readonly string[]): Promise<Outcome> {
  return buildAndRun(cwd, ['cc', '-std=gnu11'], args);
}

export function runPorted(cwd: string, args: readonly string[], megabytes?: number): Promise<Outcome> {
  return buildAndRun(cwd, [process.execPath, ccPath], args, megabytes);
}

/** The status that a shell reports for `abort`. */
export const ABORTED = 134;
