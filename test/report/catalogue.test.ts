import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { check } from '../../src/port/check-tree.js';
import { codeEntry, codes } from '../../src/report/codes/index.js';
import { renderCatalogue } from '../../src/report/explain.js';
import { createTree, packageRoot, readText } from '../support/cli.js';

const families = 'syntax|type|cast|region|null|init|bounds|union|lock|unsafe|macro|bug|input|internal|review|export';

function codesInSource(): Set<string> {
  const files = readdirSync(join(packageRoot, 'src'), { recursive: true, encoding: 'utf8' });
  const sources = files.filter((file) => file.endsWith('.ts') && !file.startsWith('report/codes/'));
  const literal = new RegExp(`(?<=')(?:${families})/[a-z-]+(?=')`, 'g');
  return new Set(sources.flatMap((file) => readText(packageRoot, 'src', file).match(literal) ?? []));
}

test('each code is well formed and listed once', () => {
  const names = codes.map(({ code }) => code);
  expect(names.filter((code) => !new RegExp(`^(${families})/[a-z-]+$`).test(code))).toEqual([]);
  expect(names.filter((code, index) => names.indexOf(code) !== index)).toEqual([]);
});

test('every code in the source has an entry', () => {
  expect([...codesInSource()].filter((code) => !codeEntry(code))).toEqual([]);
});

test('docs/codes.md is current: `npm run docs` rewrites it', async () => {
  await expect(renderCatalogue(codes)).toMatchFileSnapshot('../../docs/codes.md');
});

async function errorsIn(text: string): Promise<string[]> {
  const { errors } = await check({ paths: ['example.cyc'], cwd: createTree({ 'example.cyc': text }) });
  return errors.map(({ code }) => code);
}

test.each(codes.filter(({ wrong, right }) => wrong ?? right))(
  'the examples of $code',
  async ({ code, wrong, right }) => {
    if (wrong) expect(await errorsIn(wrong)).toContain(code);
    if (right) expect(await errorsIn(right)).toEqual([]);
  },
);
