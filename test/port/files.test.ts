// Files as people save them, files that are not C, and very large files.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { check } from '../../src/port/check-tree.js';
import { port } from '../../src/port/port.js';
import { createTree, cycPort, readText } from '../support/cli.js';
import { portTree } from './support.js';

const source = `/* NOTE */
int sum(int *values, int n) {
  int total = 0;
  switch (n) {
  case 2:
    total += values[1];
  case 1:
    total += values[0];
  }
  return total;
}
`;

const savings: Record<string, (text: string) => string> = {
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  'a byte order mark': (text) => `\xef\xbb\xbf${text}`,
  'a Latin-1 comment': (text) => text.replace('NOTE', 'caf\xe9'),
  'a Shift-JIS comment': (text) => text.replace('NOTE', '\x95\x5c\x8e\xa6'),
  'a form feed': (text) => text.replace('int sum', '\fint sum'),
  'a continuation inside a token': (text) => text.replace('return', 'ret\\\nurn'),
  'no final newline': (text) => text.trimEnd(),
};

describe('the same annotations, and every other byte kept', () => {
  const ported = `#pragma cyclone\n${source.replace('*values', '?values').replace('  case 1', '    fallthru;\n  case 1')}`;

  test.each(Object.entries(savings))('with %s', async (_, save) => {
    const files = { 'dir with space/résumé.c': Buffer.from(save(source), 'latin1') };
    const [forGit, forPatch] = [createTree(files), createTree(files)];
    const { patch } = await portTree(forGit);
    execFileSync('patch', ['-p1', '--silent'], { cwd: forPatch, input: patch });
    for (const tree of [forGit, forPatch]) {
      expect(readFileSync(join(tree, 'dir with space/résumé.c'), 'latin1')).toBe(save(ported));
    }
  });
});

describe('code that is not analysed', () => {
  test('one bad file is a finding, and the others are ported', async () => {
    const bad = '#include "absent.h"\nint peek(void) { return *(int *)0x10; }\n';
    const { report, changes } = await port({ cwd: createTree({ 'bad.c': bad, 'good.c': source }), paths: ['.'] });
    expect(changes.map(({ file }) => file)).toEqual(['good.c']);
    expect(report.files[0]).toMatchObject({ file: 'bad.c', status: 'failed', functions: 1, safeFunctions: 0 });
    const codes = report.findings.map(({ code, line }) => `${line} ${code}`);
    expect(codes).toEqual(expect.arrayContaining(['1 input/missing-header', '2 cast/int-to-pointer']));
  });

  test('an inactive branch shows its functions and its uses of changed declarations', async () => {
    const tree = createTree({ 'a.c': `${source}#ifdef EXTRA\nint twice(int *v) { return 2 * sum(v, 1); }\n#endif\n` });
    const { findings, totals } = (await portTree(tree)).report;
    expect(totals.unanalysedLines).toBe(1);
    expect(findings).toMatchObject([{ code: 'input/not-analysed', message: expect.stringMatching(/`twice`.*`sum`/) }]);
  });

  test('a function still builds when other flags make its risky branch active', async () => {
    const text = (condition: string): string =>
      `int at(int *p) {\n#if ${condition}\n  return p[1];\n#else\n  return *p;\n#endif\n}\n`;
    const tree = createTree({ 'a.c': text('defined SECOND'), 'b.c': text('0').replace('at', 'other') });
    await portTree(tree);
    expect((await check({ cwd: tree, paths: ['.'], flags: ['-DSECOND'] })).errors).toEqual([]);
    expect(readText(tree, 'b.c')).not.toContain('@unsafe');
  });

  test('a raw pointer that a macro declares is reported at the macro', async () => {
    const text = '#define CURSOR(name) int *name\nint f(long a) { CURSOR(p) = (int *)a; return p != 0; }\n';
    const { findings } = (await portTree(createTree({ 'a.c': text }))).report;
    expect(findings).toContainEqual(expect.objectContaining({ code: 'macro/declaration', line: 1 }));
  });
});

describe('large input', () => {
  const branches = Array.from({ length: 10_000 }, (_, i) => `if (n == ${i}) return p[${i % 7}];`).join('\n else ');

  test.each([
    ['a 10,000-branch else-if chain', `int pick(int *p, int n) {\n${branches}\nreturn 0;\n}\n`],
    [
      'a 1,000,000-element initialiser',
      `int table[] = {${'1,2,3,4,5,6,7,8,9,0,\n'.repeat(100_000)}};\nint at(int *p) { return p[1]; }\n`,
    ],
  ])('%s ports', async (_, text) => {
    const tree = createTree({ 'big.c': text });
    expect(await cycPort(tree, ['.', '--write'])).toMatchObject({ status: 0 });
    expect(readText(tree, 'big.c').includes('(int ?p')).toBe(true);
  });
});
