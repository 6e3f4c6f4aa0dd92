// Builds programs three ways (plain, with AddressSanitizer, ported) and compares their CPU time and peak memory.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';

const usage = `usage: node bench/run-time.js [--runs N] [--flags='-DX -lm'] 'DIR [ARGUMENT]... [< FILE]'...
Each DIR holds the .c files of one program. Its arguments and FILE are relative to it.`;
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { runs: { type: 'string', default: '3' }, flags: { type: 'string', default: '' } },
});
if (positionals.length === 0 || !(Number(values.runs) >= 1)) {
  console.error(usage);
  process.exit(2);
}

const flags = values.flags.split(/\s+/).filter(Boolean);
const compiler = process.env.CYC_PORT_CC || 'cc';
const cycPort = [process.execPath, resolve(import.meta.dirname, '../dist/cyc-port.js')];
const scratch = mkdtempSync(join(tmpdir(), 'cyc-port-bench-'));
const [measure, report] = [join(scratch, 'measure'), join(scratch, 'report')];

function run(cwd, [program, ...args], input) {
  const env = { ...process.env, ASAN_OPTIONS: 'detect_leaks=0' };
  return spawnSync(program, args, { cwd, env, input, maxBuffer: Infinity });
}

function build(cwd, command) {
  const { status, stderr } = run(cwd, command);
  if (status !== 0) throw new Error(`${command.join(' ')} failed:\n${stderr}`);
}

/** The least time and memory of each build. Runs take turns, so that a busy spell slows all alike. */
function compare(description) {
  const [words, inputFile] = description.split('<').map((part) => part.trim());
  const [directory, ...args] = words.split(/\s+/);
  const tree = mkdtempSync(join(scratch, 'tree-'));
  cpSync(directory, tree, { recursive: true });
  const sources = ['-O2', '-w', ...readdirSync(tree).filter((name) => name.endsWith('.c')), ...flags];
  build(tree, [compiler, ...sources, '-o', 'plain']);
  build(tree, [compiler, ...sources, '-fsanitize=address', '-o', 'sanitized']);
  build(tree, [...cycPort, '--write', '.', ...flags.filter((flag) => /^-[IDU]/.test(flag))]);
  build(tree, [...cycPort, 'cc', ...sources, '-o', 'ported']);

  const input = inputFile ? readFileSync(join(tree, inputFile)) : '';
  const builds = ['plain', 'sanitized', 'ported'].map((name) => ({ name, seconds: Infinity, kilobytes: Infinity }));
  let expected;
  for (let round = 0; round < Number(values.runs); round++) {
    for (const best of builds) {
      const result = run(tree, [measure, report, `./${best.name}`, ...args], input);
      expected ??= result;
      best.differs ||= result.status !== expected.status || !result.stdout.equals(expected.stdout);
      const [seconds, kilobytes] = readFileSync(report, 'utf8').split(' ').map(Number);
      best.seconds = Math.min(best.seconds, seconds);
      best.kilobytes = Math.min(best.kilobytes, kilobytes);
    }
  }
  const [plain, sanitized, ported] = builds;
  if (ported.differs) process.exitCode = 1;
  const ratio = (other, key) => (other.differs ? undefined : other[key] / plain[key]);
  const ratios = [sanitized, ported].flatMap((other) => [ratio(other, 'seconds'), ratio(other, 'kilobytes')]);
  return { name: basename(resolve(directory)), plain, ratios };
}

function printRow(name, cells) {
  console.log(name.padEnd(16) + cells.map((cell) => cell.padStart(14)).join(''));
}

const times = (ratio) => (ratio === undefined ? 'differs' : `${ratio.toFixed(2)}×`);

function geometricMean(numbers) {
  const known = numbers.filter((number) => number !== undefined);
  return known.length > 0
    ? Math.exp(known.reduce((sum, number) => sum + Math.log(number), 0) / known.length)
    : undefined;
}

try {
  build(scratch, [compiler, '-O2', resolve(import.meta.dirname, 'measure.c'), '-o', measure]);
  printRow('program', ['-O2 time', '-O2 memory', 'ASan time', 'ASan memory', 'ported time', 'ported memory']);
  const rows = positionals.map((description) => {
    const { name, plain, ratios } = compare(description);
    printRow(name, [
      `${plain.seconds.toFixed(2)} s`,
      `${(plain.kilobytes / 1024).toFixed(1)} MB`,
      ...ratios.map(times),
    ]);
    return ratios;
  });
  printRow('geometric mean', [
    '',
    '',
    ...rows[0].map((_, column) => times(geometricMean(rows.map((row) => row[column])))),
  ]);
} catch (error) {
  console.error(error.message);
  process.exitCode = 2;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
