// Ports each program under fixtures/locks. Its `//!` comments say what the port must and must not do.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { port } from '../../src/port/port.js';
import { createTree, packageRoot, readText, writeFiles } from '../support/cli.js';

const directory = join(packageRoot, 'fixtures/locks');

function marked(source: string, name: string): { line: number; value: string }[] {
  return source.split('\n').flatMap((text, index) => {
    const value = text.split(`//! ${name}`).at(1)?.trim();
    return value === undefined ? [] : [{ line: index + 1, value }];
  });
}

test.each(readdirSync(directory))('%s', async (name) => {
  const source = readText(directory, name);
  const cwd = createTree({ [name]: source.replace(/\/\/!.*/g, '') });
  const { changes, report } = await port({ paths: [name], cwd });
  const ported = changes[0].after.toString();

  const findings = report.findings.filter(({ code }) => /^(lock|internal)\//.test(code));
  expect(findings.map(({ line, code }) => `${line} ${code}`).sort()).toEqual(
    marked(source, 'finding:')
      .map(({ line, value }) => `${line} ${value}`)
      .sort(),
  );
  for (const { value } of marked(source, 'has:')) expect(ported).toMatch(new RegExp(value));
  for (const { value } of marked(source, 'lacks:')) expect(ported).not.toMatch(new RegExp(value));
  if (marked(source, 'safe').length > 0) expect(ported).not.toMatch(/@raw|@unsafe/);

  const again = await port({ paths: [name], cwd: writeFiles(cwd, { [name]: ported }) });
  expect(again.patch.toString()).toBe('');
  expect(again.report.findings.filter(({ code }) => /^(lock|internal)\//.test(code))).toHaveLength(findings.length);
});
