import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadReport, mergeReports } from '../../src/report/load.js';
import { createTree } from '../support/cli.js';
import { fileReport, finding, report } from '../support/reports.js';

const saved = report([fileReport('src/a.c')], [finding()]);
const load = (text: string): unknown => loadReport(join(createTree({ 'r.json': text }), 'r.json'));

test('a saved report comes back as it was, and may have fields from a later release', () => {
  expect(load(JSON.stringify(saved))).toEqual(saved);
  expect(load(`\ufeff${JSON.stringify({ ...saved, extra: 1 })}`)).toMatchObject(saved);
});

test.each([
  ['{"formatVersion":1,', 'it is not JSON'],
  ['null', 'it must be object'],
  [JSON.stringify({ ...saved, formatVersion: 2 }), 'needs a newer cyc-port'],
  [JSON.stringify({ ...saved, findings: [{ ...finding(), line: '3' }] }), '/findings/0/line must be integer'],
])('a bad report is refused with its cause (%#)', (text, cause) => {
  expect(() => load(text)).toThrow(cause);
});

test('of two reports on one file, the later speaks for it', () => {
  const first = report(
    [fileReport('src/a.c', { safePointers: 2 }), fileReport('src/b.c')],
    [finding(), finding({ file: 'src/b.c' })],
  );
  const merged = mergeReports([first, report([fileReport('src/a.c')])]);
  expect(merged.totals).toMatchObject({ files: 2, pointers: 20, safePointers: 20 });
  expect(merged.findings.map(({ file }) => file)).toEqual(['src/b.c']);
});
