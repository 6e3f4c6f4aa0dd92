// Each program under fixtures/programs states its own expectations; the README there lists the markers.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { port } from '../../src/port/port.js';
import { createTree, packageRoot, readText } from '../support/cli.js';
import { ABORTED, portTree, runAsC, runPorted } from './support.js';

const root = join(packageRoot, 'fixtures/programs');
const names = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.c'));

function markers(source: string, name: string): { line: number; value: string }[] {
  return source.split('\n').flatMap((text, index) => {
    const value = new RegExp(`//! ${name}:?(.*)`).exec(text)?.[1];
    return value === undefined ? [] : [{ line: index + 1, value: value.trim() }];
  });
}

describe.concurrent('a ported program', () => {
  test.each(names.sort())('%s', async (name) => {
    const source = readText(root, name);
    const says = (marker: string): boolean => markers(source, marker).length > 0;
    const plain = source.replace(/ ?\/\/!.*$/gm, '');
    const tree = createTree({ 'main.c': plain });
    const { findings } = (await portTree(tree)).report;
    const ported = readText(tree, 'main.c');
    const linesOf = (family: string): number[] =>
      findings.filter(({ code }) => code.startsWith(`${family}/`)).map(({ line }) => line);

    expect(ported).toMatch(/^#pragma cyclone$/m);
    if (says('safe')) expect(ported).not.toMatch(/@raw|@unsafe/);
    for (const { value } of markers(source, 'has')) expect(ported).toMatch(new RegExp(value));
    for (const { value } of markers(source, 'lacks')) expect(ported).not.toMatch(new RegExp(value));
    for (const { value } of markers(source, 'quiet')) expect(linesOf(value)).toEqual([]);
    for (const { line, value } of markers(source, 'finding')) expect(linesOf(value)).toContain(line);
    expect((await port({ cwd: tree, paths: ['.'] })).patch.toString()).toBe('');
    const isReported = markers(source, 'or-reported').some(({ line }) => findings.some((each) => each.line === line));
    if (says('no-run') || isReported) return;

    const [cap] = markers(source, 'memory-mb');
    const after = await runPorted(tree, ['-O1', 'main.c'], cap && Number(cap.value));
    if (says('traps')) {
      expect(after).toMatchObject({ status: ABORTED, stderr: expect.stringMatching(/main\.c:\d+/) });
      return;
    }
    expect(findings.filter(({ code }) => code.startsWith('bug/') && !code.includes('leak'))).toEqual([]);
    const { status, stdout } = await runAsC(createTree({ 'main.c': plain }), ['main.c']);
    expect(after).toMatchObject({ status, stdout });
  });
});
