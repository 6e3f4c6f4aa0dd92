// Runs the bundled commands as a user would, in directories that last as long as one test file.
import { execFileSync, spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { afterAll } from 'vitest';

export const packageRoot = resolve(import.meta.dirname, '../..');
export const commandPath = join(packageRoot, 'dist/cyc-port.js');

export type Files = Readonly<Record<string, string | Buffer>>;

export interface Outcome {
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'cyc-port-test-')));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

/** Without a CI job's own GitHub settings, or anyone's git configuration. */
const environment = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(GITHUB|GH|GIT)_/.test(name))),
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_AUTHOR_NAME: 'Test',
  GIT_AUTHOR_EMAIL: 'test@example.invalid',
  GIT_COMMITTER_NAME: 'Test',
  GIT_COMMITTER_EMAIL: 'test@example.invalid',
  GIT_COMMITTER_DATE: '2024-05-01T12:00:00Z',
};

export function writeFiles(directory: string, files: Files): string {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
  return directory;
}

export function createTree(files: Files = {}): string {
  return writeFiles(mkdtempSync(join(scratch, 'tree-')), files);
}

export function readText(...path: string[]): string {
  return readFileSync(join(...path), 'utf8');
}

export function runProgram(cwd: string, program: string, args: readonly string[], env: object = {}): Promise<Outcome> {
  const child = spawn(program, args, { cwd, env: { ...environment, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  let [stdout, stderr] = ['', ''];
  child.stdout.setEncoding('utf8').on('data', (text: string) => (stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr += text));
  return new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (status) => resolve({ status, stdout, stderr }));
  });
}

export function cycPort(cwd: string, args: readonly string[], env: object = {}): Promise<Outcome> {
  return runProgram(cwd, process.execPath, [commandPath, ...args], env);
}

export function git(cwd: string, args: readonly string[], input?: string | Buffer): string {
  return execFileSync('git', args, { cwd, input, env: environment, encoding: 'utf8', stdio: 'pipe' }).trimEnd();
}

/** Gives the new commit's name. */
export function commit(repository: string, files: Files, message = 'Change'): string {
  writeFiles(repository, files);
  git(repository, ['add', '--all']);
  git(repository, ['commit', '--allow-empty', '--message', message]);
  return git(repository, ['rev-parse', 'HEAD']);
}

export function createRepository(files: Files): string {
  const repository = createTree();
  git(repository, ['init', '--initial-branch=main']);
  commit(repository, files, 'Start');
  return repository;
}

/** A repository with `base` on main, and `change` on top of it in the branch that is checked out. */
export function createBranch(base: Files, change: Files): string {
  const repository = createRepository(base);
  git(repository, ['switch', '--create', 'topic']);
  commit(repository, change);
  return repository;
}
