import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { codes } from '../../src/report/codes/index.js';
import { formatShare } from '../../src/report/format.js';
import { renderMarkdown } from '../../src/report/markdown.js';
import { renderSarif } from '../../src/report/sarif.js';
import { renderText } from '../../src/report/text.js';
import { createRepository, cycPort, readText } from '../support/cli.js';
import { fileReport, finding, report } from '../support/reports.js';
import { sarifFaults } from '../support/schemas.js';

const files = [fileReport('src/a.c', { safePointers: 4, diff: '@@', changedLines: 7 })];
const useAfterFree = finding({
  code: 'bug/use-after-free',
  file: 'src/my file é.c',
  line: 9,
  blocks: 0,
  frees: 0,
  related: [
    { file: 'src/a.c', line: 2, column: 3, message: 'allocated here' },
    { file: 'src/a.c', line: 5, column: 3, message: 'freed here' },
  ],
});

describe('text', () => {
  test('puts bugs first, then causes by the pointers that they free, then the totals', () => {
    const causes = [finding({ line: 1, frees: 1, blocks: 9 }), finding({ line: 2, frees: 5, blocks: 5 })];
    const text = renderText(report(files, [...causes, useAfterFree]));
    const order = ['freed here', 'src/a.c:2:12', 'a fix frees 5 pointers', 'src/a.c:1:12', '4 of 10 safe (40%)'];
    const places = order.map((part) => text.indexOf(part));
    expect(places).not.toContain(-1);
    expect(places).toEqual(places.toSorted((a, b) => a - b));
  });

  test('stays short on a big tree, and counts what it leaves out', () => {
    const many = report(
      files,
      Array.from({ length: 500 }, (_, index) => finding({ line: index + 1 })),
    );
    const text = renderText(many);
    expect(text.split('\n').length).toBeLessThan(80);
    expect(text).toContain('494 cast/int-to-pointer');
    expect(text.match(/Pass the pointer itself/g)).toHaveLength(1);
    expect(renderText(many, { all: true }).match(/\[cast\/int-to-pointer\]/g)).toHaveLength(500);
  });

  test('lets no escape sequence from the source reach the terminal', () => {
    const hostile = report(files, [finding({ file: 'a\x1b[2J.c', source: '/* \x1b]0;x\x07 */', message: 'a\nb' })]);
    expect(renderText(hostile)).not.toMatch(/(?!\n)\p{Cc}/u);
    expect(renderText(hostile, { colour: true })).toContain('\x1b[1m');
  });

  test('shows only the part of a huge line that matters', () => {
    const source = `${'0,'.repeat(50_000)}(int *)n,${'0,'.repeat(50_000)}`;
    const [, line, marker] = renderText(report(files, [finding({ source, column: 100_001 })]))
      .split('\n')
      .slice(2);
    expect(line.length).toBeLessThan(200);
    expect(line.slice(marker.indexOf('^'))).toMatch(/^\(int \*\)n/);
  });

  test('never rounds a share up to 100%', () => {
    expect([formatShare(9999, 10_000), formatShare(3, 3), formatShare(29, 100)]).toEqual(['99.9%', '100%', '29%']);
  });
});

test('Markdown has each finding in full, and a row for each file', () => {
  const markdown = renderMarkdown(report(files, [finding(), finding({ line: 8, accepted: 'the ABI is fixed' })]));
  expect(markdown).toContain('```c\nint *p = (int *)cookie;\n```');
  expect(markdown).toContain('**Fix.** Pass the pointer itself.');
  expect(markdown).toContain('**Accepted.** the ABI is fixed');
  expect(markdown).toContain('| `src/a.c` | ported | not measured | 4 of 10 (40%) |');
});

describe('SARIF', () => {
  const sarif = renderSarif(report(files, [useAfterFree, finding({ accepted: 'known' }), finding({ file: '/x/y.h' })]));
  const { results } = JSON.parse(sarif).runs[0];

  test('follows the schema', () => {
    expect(sarifFaults(sarif)).toEqual([]);
    expect(sarifFaults(renderSarif(report([])))).toEqual([]);
    expect(sarifFaults(sarif.replace('"error"', '"fatal"'))).not.toEqual([]);
  });

  test('gives a bug its path as a code flow that ends at the bug', () => {
    const flow = results[0].codeFlows[0].threadFlows[0].locations;
    expect(flow).toMatchObject(
      [2, 5, 9].map((startLine) => ({ location: { physicalLocation: { region: { startLine } } } })),
    );
    expect(results[0].locations[0].physicalLocation.artifactLocation.uri).toBe('src/my%20file%20%C3%A9.c');
  });

  test('lists an accepted finding apart from the results, which GitHub would keep open', () => {
    expect(results).toHaveLength(2);
    expect(JSON.parse(sarif).runs[0].properties.accepted).toMatchObject([{ line: 3, reason: 'known' }]);
  });

  test('doubles braces in messages and rules, and names files from the top of the repository', () => {
    const related = [{ file: '../b.h', line: 1, column: 1, message: 'set to {1}' }];
    const braces = report(files, [finding({ message: 'it is `{0}`', advice: '', related })]);
    const [result] = JSON.parse(renderSarif(braces, { directory: 'lib/x' })).runs[0].results;
    expect([result.message.text, result.relatedLocations[0].message.text]).toEqual(['it is `{{0}}`', 'set to {{1}}']);
    expect(JSON.stringify(result).match(/(?<="uri":")[^"]*/g)).toEqual(['lib/x/src/a.c', 'lib/b.h']);
    const everyCode = report(
      files,
      codes.map(({ code }) => finding({ code })),
    );
    const rules: Record<string, { text?: string }>[] = JSON.parse(renderSarif(everyCode)).runs[0].tool.driver.rules;
    const texts = rules.flatMap((rule) => Object.values(rule).flatMap(({ text }) => text ?? []));
    expect(texts.filter((text) => /[{}]/.test(text.replace(/{{|}}/g, '')))).toEqual([]);
  });

  test('keeps a fingerprint when the line moves', () => {
    const moved = JSON.parse(renderSarif(report(files, [finding({ line: 70 })]))).runs[0].results[0];
    const first = JSON.parse(renderSarif(report(files, [finding()]))).runs[0].results[0];
    expect(moved.partialFingerprints).toEqual(first.partialFingerprints);
    expect(moved.partialFingerprints.primaryLocationLineHash).toMatch(/^[\da-f]{16}:1$/);
  });
});

test('SARIF from a subdirectory names files from the top of the repository', async () => {
  const repository = createRepository({ 'lib/a.c': 'int f(long n) { return *(int *)n; }\n' });
  await cycPort(join(repository, 'lib'), ['.', '--report', 'r.sarif']);
  expect(readText(repository, 'lib/r.sarif')).toContain('"uri": "lib/a.c"');
});
