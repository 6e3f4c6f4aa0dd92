// What each release wrote must still check, build, run and open. The files under fixtures/released are never edited.
import { chmodSync, cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { renderBadge } from '../../src/dashboard/badge.js';
import { readHistory } from '../../src/dashboard/history.js';
import { loadReport } from '../../src/report/load.js';
import { renderMarkdown } from '../../src/report/markdown.js';
import { renderSarif } from '../../src/report/sarif.js';
import { renderText } from '../../src/report/text.js';
import { commandPath, createTree, packageRoot, readText, runProgram } from '../support/cli.js';
import { sarifFaults } from '../support/schemas.js';

const releases = join(packageRoot, 'fixtures/released');

test.each(readdirSync(releases))(
  'the programs and the API client of %s still work',
  async (release) => {
    const tree = createTree();
    cpSync(join(releases, release), tree, { recursive: true });
    const bin = createTree({ 'cyc-port': `#!/bin/sh\nexec "${process.execPath}" "${commandPath}" "$@"\n` });
    chmodSync(join(bin, 'cyc-port'), 0o755);
    const env = { PATH: `${bin}:${process.env.PATH}`, CYC_PORT_ROOT: packageRoot };
    const { status, stdout, stderr } = await runProgram(tree, 'bash', ['run.sh'], env);
    expect(status, stdout + stderr).toBe(0);
  },
  600_000,
);

describe('what 0.1.0 stored has no count of accesses', () => {
  const [reportFile, historyFile] = ['report.json', 'history.jsonl'].map((name) => join(releases, '0.1.0', name));

  test('and opens unchanged', () => {
    expect(loadReport(reportFile)).toEqual(JSON.parse(readText(reportFile)));
    const lines = readText(historyFile).trimEnd().split('\n');
    expect(readHistory(historyFile)).toEqual({ entries: lines.map((line) => JSON.parse(line)), damaged: [] });
  });

  test('and no view makes one up', () => {
    const stored = loadReport(reportFile);
    expect(renderText(stored)).toMatch(/^Accesses +not measured/m);
    expect(renderMarkdown(stored)).toContain('**Accesses:** not measured');
    expect(renderBadge(stored)).toContain('safe pointers: ');
    expect(sarifFaults(renderSarif(stored))).toEqual([]);
  });
});
