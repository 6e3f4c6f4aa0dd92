import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { allLibraryEntries } from '../../src/types/library/index.js';
import { createTree, cycPort, readText, runProgram } from '../support/cli.js';

const source = (name: string): string => readFileSync(join(import.meta.dirname, 'programs', name), 'utf8');
// Compilers differ in the order in which they evaluate arguments, and the port must keep that of its own.
const compiler = process.env.CYC_PORT_CC ?? 'cc';
const programs = ['strings.c', 'formats.c', 'stdlib.c', 'files.c', 'system.c', 'wide.c'];

test.each(programs)('%s ports to safe code, and prints what it printed', async (name) => {
  const tree = createTree({ [name]: source(name) });
  const args = ['first', '-v', '--name=long', 'second', '-nshort'];
  expect(await runProgram(tree, compiler, ['-w', name, '-o', 'original', '-lm'])).toMatchObject({ status: 0 });
  expect(await cycPort(tree, ['--write', name])).toMatchObject({ status: 0 });
  if (name !== 'system.c') expect(readText(tree, name)).not.toMatch(/@raw|@unsafe/);
  expect(await cycPort(tree, ['check', name])).toMatchObject({
    status: 0,
    stderr: expect.not.stringContaining('unchecked-call') as string,
  });
  expect(await cycPort(tree, ['cc', '-w', name, '-o', 'ported', '-lm'])).toMatchObject({ status: 0, stderr: '' });
  const expected = await runProgram(tree, './original', args);
  expect(expected.status).toBe(0);
  expect(await runProgram(tree, './ported', args)).toEqual(expected);
});

test('those programs call every wrapper that safe code can', () => {
  const text = programs.map(source).join('');
  const wrapped = allLibraryEntries().flatMap(({ name, wrapped }) => (wrapped ? [name] : []));
  expect(wrapped.filter((name) => !new RegExp(`\\b${name.replace('__xpg_', '')}\\b`).test(text))).toEqual([
    'vsprintf',
    'vsnprintf',
  ]);
});

describe.each(['faults.cyc', 'system-faults.cyc'])('%s: a call that leaves its bounds aborts', (name) => {
  const text = source(name);
  const tree = createTree({ 'faults.cyc': text });
  const faults = text.split('\n').flatMap((line, index) => {
    const [, code, message] = /case __LINE__: (.*) \/\/ (.*)/.exec(line) ?? [];
    return code ? [{ line: index + 1, code, message }] : [];
  });

  beforeAll(async () => {
    expect(await cycPort(tree, ['cc', '-w', '-O2', 'faults.cyc', '-o', 'faults'])).toMatchObject({
      status: 0,
      stderr: '',
    });
  });

  test.each(faults)('$code', async ({ line, message }) => {
    const { status, stderr } = await runProgram(tree, './faults', [String(line)]);
    expect(stderr).toMatch(new RegExp(`^faults.cyc:${line}: `));
    expect(stderr).toContain(message);
    expect(status).toBeNull();
  });
});
