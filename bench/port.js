// Ports any directory and prints what it cost and what it achieved:  npm run bench -- DIR [-I DIR] [-D NAME]...
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, cpSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

const [directory, ...flags] = process.argv.slice(2);
if (!directory) {
  console.error('usage: npm run bench -- DIR [-I DIR] [-D NAME]...   (paths in flags are relative to DIR)');
  process.exit(2);
}
const command = resolve(import.meta.dirname, '../dist/cyc-port.js');
const scratch = mkdtempSync(join(tmpdir(), 'cyc-port-bench-'));
const [tree, reportFile] = ['tree', 'report.json'].map((name) => join(scratch, name));
cpSync(directory, tree, { recursive: true });

function run(program, args, cwd = tree) {
  const start = performance.now();
  const { status, stderr } = spawnSync(program, args, { cwd, maxBuffer: Infinity, encoding: 'utf8' });
  return { status, stderr, seconds: (performance.now() - start) / 1000 };
}

function cycPort(...args) {
  const result = run(process.execPath, [command, ...args, ...flags]);
  if (result.status !== 0) throw new Error(`cyc-port ${args.join(' ')} failed:\n${result.stderr}`);
  return result;
}

const share = (part, whole) => `${part} of ${whole} (${whole ? ((100 * part) / whole).toFixed(1) : 100}%)`;
const row = (label, text) => console.log(`${label.padEnd(22)}${text}`);

try {
  const port = cycPort('.', '--write', '--timings', '--report', reportFile);
  const { totals, files, findings, allocations } = JSON.parse(readFileSync(reportFile, 'utf8'));
  const sources = files
    .filter(({ file, status }) => file.endsWith('.c') && status === 'ported')
    .map(({ file }) => file);
  const gcc = run('gcc', ['-fsyntax-only', '-w', '-I.', ...flags, ...sources], directory);
  const check = cycPort('check', '.');

  const ratio = ({ seconds }) => `${seconds.toFixed(2)} s, ${(seconds / gcc.seconds).toFixed(1)}× gcc`;
  for (const [, label, figure] of port.stderr.matchAll(/^timing: (\D+) (.*)/gm)) row(`  ${label}`, figure);
  row('gcc -fsyntax-only', `${gcc.seconds.toFixed(2)} s${gcc.status === 0 ? '' : ' (with errors: pass its -I flags)'}`);
  row('port', ratio(port));
  row('check', ratio(check));
  row('safe pointers', share(totals.safePointers, totals.pointers));
  row('fat pointers', share(totals.fatPointers, totals.pointers));
  row('safe functions', share(totals.safeFunctions, totals.functions));
  row('changed lines', share(totals.changedLines, totals.lines));
  row('allocations', `${allocations.region} in regions, ${allocations.heap} new, ${allocations.unchanged} calls`);
  row('internal findings', findings.filter(({ code }) => code.startsWith('internal/')).length);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
