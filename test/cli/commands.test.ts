import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import type { Report } from '../../src/report/model.js';
import {
  commandPath,
  createRepository,
  createTree,
  cycPort,
  git,
  packageRoot,
  readText,
  runProgram,
} from '../support/cli.js';
import { sarifFaults, schemaFaults } from '../support/schemas.js';

const safe = 'int get(int *p) { return *p; }\n';
const halfSafe = `${safe}int peek(long n) {\n  int *cell = (int *)n;\n  return *cell;\n}\n`;
const reportIn = (directory: string): Report => JSON.parse(readText(directory, 'r.json'));

describe('porting', () => {
  test('prints a patch and a summary, writes valid reports, and touches no source', async () => {
    const tree = createTree({ 'src/a.c': halfSafe });
    const args = ['src', '--report', 'r.json', '--report', 'out/r.md', '--report', 'r.sarif'];
    const outcome = await cycPort(tree, args);
    expect(outcome).toMatchObject({ status: 0, stdout: expect.stringMatching(/^diff --git a\/src\/a\.c/) });
    expect(outcome.stderr).toMatch(/^src\/a\.c:3:\d+: .*\[cast\/int-to-pointer\]$[^]*1 of 2 safe \(50%\)/m);
    expect(outcome.stderr).not.toMatch(/(?!\n)\p{Cc}/u);
    expect(readText(tree, 'src/a.c')).toBe(halfSafe);
    expect(schemaFaults('report', readText(tree, 'r.json'))).toEqual([]);
    expect(sarifFaults(readText(tree, 'r.sarif'))).toEqual([]);
    expect(readText(tree, 'out/r.md')).toContain('cast/int-to-pointer');
    expect(await cycPort(tree, args)).toEqual(outcome);
  });

  test('--rename gives .cyc names, as git renames or in place', async () => {
    const repository = createRepository({ 'a.c': `#include "a.h"\n${safe}`, 'a.h': 'int get(int *p);\n' });
    const { stdout } = await cycPort(repository, ['--rename', '.']);
    expect(stdout).toContain('rename from a.c\nrename to a.cyc\n');
    git(repository, ['apply', '--check'], stdout);
    expect(await cycPort(repository, ['--rename', '--write', '.'])).toMatchObject({ status: 0, stdout: '' });
    expect(readdirSync(repository).sort()).toEqual(['.git', 'a.cyc', 'a.h']);
    expect(await cycPort(repository, ['check', '.'])).toMatchObject({ status: 0 });
  });

  test('--fail-under compares with the safe share', async () => {
    const tree = createTree({ 'a.c': halfSafe });
    expect(await cycPort(tree, ['.', '--fail-under', '50'])).toMatchObject({ status: 0 });
    expect(await cycPort(tree, ['.', '--fail-under', '50.1%'])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('under the required 50.1%'),
    });
  });

  test('--keep and --exclude leave files out of the patch', async () => {
    const tree = createTree({
      'api.h': 'int get(int *p);\n',
      'a.c': `#include "api.h"\n${safe}`,
      'gen/b.c': 'int *b;\n',
    });
    const { stdout } = await cycPort(tree, ['.', '--keep', '*.h', '--exclude', 'gen/**']);
    expect(stdout.match(/^\+\+\+ .*/gm)).toEqual(['+++ b/a.c']);
  });

  test('-D and -U apply in the order given', async () => {
    const tree = createTree({ 'a.c': '#if !defined ON || __STDC_VERSION__ != 199901L\n#error wrong flags\n#endif\n' });
    expect((await cycPort(tree, ['check', 'a.c', '-UON', '-D', 'ON', '-std=c99'])).status).toBe(0);
    expect((await cycPort(tree, ['check', 'a.c', '-DON', '-UON', '--std', 'c99'])).status).toBe(1);
  });

  test('an accepted finding keeps its reason, and still counts as unsafe', async () => {
    const tree = createTree({
      'a.c': halfSafe.replace('  int *cell', '  /* cyc-port: accept a register */\n  int *cell'),
    });
    const { stderr } = await cycPort(tree, ['.', '--report', 'r.json']);
    expect(stderr).toContain('Accepted (1)');
    expect(reportIn(tree)).toMatchObject({
      totals: { pointers: 2, safePointers: 1 },
      findings: [{ line: 4, accepted: 'a register' }],
    });
  });

  test('a closed pipe ends quietly, and a full disk does not', async () => {
    const tree = createTree({ 'a.c': Array.from({ length: 3000 }, (_, n) => safe.replace('get', `get${n}`)).join('') });
    const shell = (script: string): Promise<unknown> =>
      runProgram(tree, 'bash', ['-o', 'pipefail', '-c', script, commandPath]);
    expect(await shell('"$0" . | head -c 4')).toEqual({ status: 0, stdout: 'diff', stderr: '' });
    expect(await shell('"$0" explain > /dev/full')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^cyc-port: error: cannot write.*\n$/),
    });
  });

  test('a 10,000-branch else-if ports, checks and compiles', async () => {
    const branches = Array.from({ length: 10_000 }, (_, n) => `if (*p == ${n}) return ${n % 7};`).join('\nelse ');
    const tree = createTree({ 'a.c': `int pick(int *p) {\n${branches}\nreturn -1;\n}\n` });
    expect(await cycPort(tree, ['--write', '.', '--fail-under', '100'])).toMatchObject({ status: 0 });
    expect(await cycPort(tree, ['check', '.'])).toMatchObject({ status: 0 });
    expect(await cycPort(tree, ['cc', '-fsyntax-only', 'a.c'])).toMatchObject({ status: 0, stderr: '' });
  });
});

describe('check', () => {
  const wrong = '#pragma cyclone\nint third(int @p) {\n\t/* é */ return *(p + 2);\n}\n';

  test('shows each error as a compiler would, in text, JSON and SARIF', async () => {
    const tree = createTree({ 'a.c': wrong });
    const { status, stderr } = await cycPort(tree, ['check', '.', '--report', 'r.sarif']);
    const [heading, source, marker] = stderr.split('\n');
    expect([status, heading]).toEqual([1, expect.stringMatching(/^a\.c:3:\d+: error: .* \[bounds\/[a-z-]+\]$/)]);
    expect(source.slice(marker.indexOf('^'))).toMatch(/^\(?p \+ 2/);
    expect(sarifFaults(readText(tree, 'r.sarif'))).toEqual([]);
    const { stdout } = await cycPort(tree, ['check', '.', '--format', 'json']);
    expect([schemaFaults('check', stdout), JSON.parse(stdout).errors.length]).toEqual([[], 1]);
  });

  test('only warns of unported C that it cannot read, unless asked about it by name', async () => {
    const tree = createTree({ 'a.cyc': safe, 'win.c': '#include <no_such_header.h>\n' });
    expect(await cycPort(tree, ['check', '.'])).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/^win\.c:1:\d+: warning/),
    });
    expect(await cycPort(tree, ['check', 'win.c'])).toMatchObject({ status: 1 });
  });
});

test('why follows an annotation to its cause, and explain gives the rule', async () => {
  const tree = createTree({ 'a.c': 'int *cell;\nvoid aim(long n) {\n  cell = (int *)n;\n}\n' });
  expect((await cycPort(tree, ['why', 'a.c:1'])).stdout).toMatch(/^a\.c:1:\d+: .*@raw[^]*^ {2}a\.c:3:/m);
  expect((await cycPort(tree, ['explain', 'cast/int-to-pointer'])).stdout).toMatch(/^cast\/int-to-pointer: /);
});

test.each([
  [[], 'Usage: cyc-port'],
  [['--wirte', '.'], 'Did you mean --write?'],
  [['chekc', '.'], 'chekc'],
  [['.', '--report', 'r.txt'], 'must end in'],
  [['.', '--write', '--report', 'a.c/r.json'], 'cannot write a.c/r.json'],
  [['.', '--fail-under', '120'], 'from 0 to 100'],
  [['check'], 'missing required argument'],
  [['why', 'a.c'], 'FILE:LINE'],
  [['why', 'a.c:9'], 'has only 1 line'],
  [['explain', 'int-to-pointer'], 'Did you mean cast/int-to-pointer'],
  [['review'], '--base'],
  [['review', '--base', 'main'], 'not a git repository'],
])('%j is bad usage, with its cause and no stack trace', async (args, cause) => {
  const tree = createTree({ 'a.c': safe });
  const { status, stdout, stderr } = await cycPort(tree, args, { LC_ALL: 'C' });
  expect([status, stdout, stderr]).toEqual([2, '', expect.stringContaining(cause)]);
  expect(stderr).not.toMatch(/^\s+at |internal error/m);
  expect([readText(tree, 'a.c'), existsSync(join(tree, 'r.txt'))]).toEqual([safe, false]);
});

test.each(['', 'check', 'why', 'review', 'dashboard'])('the manual has every option of "%s"', async (command) => {
  const { status, stdout } = await cycPort(packageRoot, [command, '--help'].filter(Boolean));
  const manual = ['cli', 'review', 'dashboard'].map((page) => readText(packageRoot, `docs/${page}.md`)).join('');
  const options = stdout.match(/--[a-z-]+/g) ?? [];
  expect([status, options.length > 5, options.filter((option) => !manual.includes(option))]).toEqual([0, true, []]);
});
