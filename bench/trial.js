// One program, built and run as C and as its port. The differential and fault-injection runs share this.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { check, port } from '../dist/index.js';

const compiler = resolve(import.meta.dirname, '../dist/cyc-port-cc.js');

export function run(cwd, program, args, timeout = 120_000) {
  const env = { ...process.env, ASAN_OPTIONS: 'detect_leaks=0:detect_stack_use_after_return=1:symbolize=0' };
  return spawnSync(program, args, { cwd, env, timeout, encoding: 'latin1', stdio: ['ignore', 'pipe', 'pipe'] });
}

export async function inScratch(work) {
  const directory = mkdtempSync(join(tmpdir(), 'cyc-port-trial-'));
  try {
    return await work(directory);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

/** Builds main.c with the system compiler and runs it. Gives nothing if it does not compile. */
export function runOriginal(directory, flags, timeout) {
  const built = run(directory, 'gcc', ['-w', '-pthread', ...flags, 'main.c', '-o', 'original']);
  return built.status === 0 ? run(directory, './original', [], timeout) : undefined;
}

/** Ports main.c in place. Gives the report, or what broke the invariant. */
export async function portInPlace(directory, flags) {
  const options = { cwd: directory, paths: ['main.c'], flags };
  const { changes, report } = await port(options);
  const internal = report.findings.find(({ code }) => code.startsWith('internal/'));
  if (internal) return { failure: `line ${internal.line}: ${internal.message}` };
  if (changes.length === 0) return { failure: `not ported: ${report.findings[0]?.message}` };
  writeFileSync(join(directory, 'main.c'), changes[0].after);
  const { errors } = await check(options);
  return errors.length > 0 ? { failure: `check: ${errors[0].message}` } : { report };
}

export function runPort(directory, flags, timeout) {
  const built = run(directory, process.execPath, [compiler, '-w', '-pthread', ...flags, 'main.c', '-o', 'ported']);
  return built.status === 0 ? run(directory, './ported', [], timeout) : built;
}
