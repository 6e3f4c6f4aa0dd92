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

test('annotations reach every declaration, in every file', async () => {
  const cwd = createTree({
    'log.h':
      '#include <pthread.h>\nextern int lines;\nextern pthread_mutex_t mu;\nvoid count(void), write_line(void);\n',
    'log.c': `#include "log.h"
int lines;
pthread_mutex_t mu = PTHREAD_MUTEX_INITIALIZER;
void count(void) { lines++; }
void write_line(void) { pthread_mutex_lock(&mu); count(); pthread_mutex_unlock(&mu); }
`,
    'main.c': `#include "log.h"
static void *work(void *unused) { write_line(); return 0; }
int main(void) { pthread_t t; count(); pthread_create(&t, 0, work, 0); write_line(); pthread_join(t, 0); return lines; }
`,
  });
  const { changes, report } = await port({ paths: ['.'], cwd });
  const after = Object.fromEntries(changes.map(({ file, after: text }) => [file, text.toString()]));
  expect(report.findings).toEqual([]);
  expect(after['log.h']).toMatch(/lines @lock\(mu\);.*count\(; \{mu\}\)/s);
  expect(after['log.c']).toMatch(/lines @lock\(mu\);.*count\(; \{mu\}\)/s);
  expect(after['main.c']).toMatch(/sync \(&mu\) count\(\);.*sync \(&mu\) return lines;/);
});
