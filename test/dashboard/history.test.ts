import { appendFileSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import type { HistoryEntry, PageData } from '../../src/dashboard/data.js';
import {
  commandPath,
  commit,
  createRepository,
  createTree,
  cycPort,
  git,
  readText,
  runProgram,
  writeFiles,
} from '../support/cli.js';
import { fileReport, report } from '../support/reports.js';
import { schemaFaults } from '../support/schemas.js';

const plain = (name: string): string => `int ${name}(int *p) { return *p; }\n`;
const ported = (name: string): string => `#pragma cyclone\nint ${name}(int @p) { return *p; }\n`;
const record = ['dashboard', 'src', '--out', 'page.html', '--history', 'history.jsonl'];

function embedded(directory: string): PageData {
  return JSON.parse(/type="application\/json">(.*?)<\/script>/.exec(readText(directory, 'page.html'))?.[1] ?? '');
}

const progress = ({ subject, totals }: HistoryEntry): string =>
  `${subject} ${totals.safePointersBefore}/${totals.pointers}`;

test('backfill reads old commits, once each, and leaves the work tree alone', async () => {
  const repository = createRepository({ README: 'no C yet', '.gitignore': '*.html\n*.jsonl\nconfig.h\n' });
  commit(
    repository,
    { 'src/a.c': `#include "config.h"\n${plain('a')}`, 'src/b.c': plain('b'), 'src/config.h': '' },
    'Write',
  );
  commit(repository, { 'src/a.c': ported('a') }, 'Port a');
  writeFiles(repository, { 'src/b.c': ported('b') });
  const state = (): string[] => [
    git(repository, ['status', '--porcelain']),
    git(repository, ['reflog']),
    git(repository, ['diff']),
  ];
  const before = state();

  expect((await cycPort(repository, record)).status).toBe(0);
  const { stderr } = await cycPort(repository, [...record, '--backfill', '5']);
  expect(stderr).toMatch(/skipped commit \w+: src: no \.c/);
  expect(embedded(repository).history.map(progress)).toEqual(['Write 0/2', 'Port a 1/2']);
  expect(embedded(repository).report.totals.safePointersBefore).toBe(2);
  const lines = readText(repository, 'history.jsonl').trimEnd().split('\n');
  expect(lines.map((line) => schemaFaults('history', line))).toEqual([[], []]);
  expect(state()).toEqual(before);
});

test('backfill works from an out-of-tree build directory, with its compilation database', async () => {
  const guarded = (text: string): string => `${text}#ifndef READY\n#error no flags\n#endif\n`;
  const repository = createRepository({ 'a.c': guarded(plain('a')) });
  commit(repository, { 'a.c': guarded(ported('a')) }, 'Port');
  const database = [{ directory: repository, file: join(repository, 'a.c'), command: 'cc -DREADY -c a.c' }];
  const build = createTree({ 'compile_commands.json': JSON.stringify(database) });
  await cycPort(build, ['dashboard', repository, '-p', '.', ...record.slice(2), '--backfill', '2']);
  expect(embedded(build).history.map(progress)).toEqual(['Start 0/1', 'Port 1/1']);
});

test('an interrupted backfill leaves no copy of the sources behind', async () => {
  const repository = createRepository({ 'src/a.c': plain('a') });
  for (let count = 0; count < 30; count++) commit(repository, {});
  const temporary = createTree();
  const script = `"$0" "$@" --backfill 30 &
    until [ -s history.jsonl ] || ! kill -0 $!; do sleep 0.02; done
    kill -TERM $!; wait $!`;
  const { status } = await runProgram(repository, 'bash', ['-c', script, commandPath, ...record], {
    TMPDIR: temporary,
  });
  expect([status, readdirSync(temporary)]).toEqual([143, []]);
});

test('a damaged line is reported and kept', async () => {
  const repository = createRepository({ 'src/a.c': plain('a') });
  await cycPort(repository, record);
  appendFileSync(join(repository, 'history.jsonl'), '{"formatVersion":2}\n{"formatVersion":1,"comm');
  const damaged = readText(repository, 'history.jsonl');
  commit(repository, { 'src/a.c': ported('a') }, 'Port');

  const { status, stderr } = await cycPort(repository, record);
  expect(status).toBe(0);
  expect(stderr).toMatch(/history.jsonl:2: .*newer cyc-port[^]*history.jsonl:3: .*not JSON/);
  expect(readText(repository, 'history.jsonl').startsWith(`${damaged}\n{`)).toBe(true);
  expect(embedded(repository).history.map(progress)).toEqual(['Start 0/1', 'Port 1/1']);
});

test('saved reports make a page and a badge with no sources and no git', async () => {
  const directory = createTree({
    'a.json': JSON.stringify(report([fileReport('a.c', { safePointersBefore: 10 })])),
    'b.json': JSON.stringify(report([fileReport('b.c', { safePointersBefore: 5 })])),
  });
  const outcome = await cycPort(directory, [
    'dashboard',
    'a.json',
    'b.json',
    '--out',
    'page.html',
    '--badge',
    'out/b.svg',
  ]);
  expect(outcome.status).toBe(0);
  expect(embedded(directory).report.totals.files).toBe(2);
  expect(readText(directory, 'out/b.svg')).toContain('aria-label="safe pointers: 75%"');
});

test.each([
  [['a.c'], 'needs --out'],
  [['a.c', '--out', 'a.c'], 'must end in .html'],
  [['a.c', '--out', 'page.html', '--backfill', '3'], 'needs --history'],
  [['a.c', '--out', 'page.html', '--history', 'h.jsonl'], 'needs a git repository'],
  [['a.c', 'bad.json', '--out', 'page.html'], 'not both'],
  [['bad.json', '--out', 'page.html'], 'bad.json is not a report'],
])('dashboard %j is refused', async (args, cause) => {
  const directory = createTree({ 'a.c': plain('a'), 'bad.json': '{}' });
  expect(await cycPort(directory, ['dashboard', ...args])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(cause),
  });
  expect(existsSync(join(directory, 'page.html'))).toBe(false);
});
