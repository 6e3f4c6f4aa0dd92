import { join } from 'node:path';
import { expect } from 'vitest';
import { createTree, type Files, type Outcome, packageRoot, runProgram } from '../support/cli.js';

export const ccPath = join(packageRoot, 'dist/cyc-port-cc.js');

/** Runs a script in which `cyc` is the command under test. The first command that fails ends it. */
export function shell(directory: string, script: string, env: object = {}): Promise<Outcome> {
  const preamble = 'set -e; ulimit -c 0; cyc() { "$NODE" "$CYC" "$@"; }';
  return runProgram(directory, 'bash', ['-c', `${preamble}\n${script}`], {
    NODE: process.execPath,
    CYC: ccPath,
    ...env,
  });
}

/** Expects the script to succeed with nothing on stderr, and gives what it printed. */
export async function printed(files: Files, script: string, env: object = {}): Promise<string> {
  const { status, stdout, stderr } = await shell(createTree(files), script, env);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout;
}
