// What a port costs and achieves, beside gcc in the same run.
//   npm run bench -- [--no-generated] [DIR [FLAG]...]...
// Each directory takes the -I, -D, -U and --std flags after it, with paths relative to itself. Generated code follows.
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { initialiser, layouts } from './generated.js';
import { createMeter, cycPort } from './meter.js';
import { inScratch } from './trial.js';

const share = (part, whole) => `${part} of ${whole} (${whole ? ((100 * part) / whole).toFixed(1) : 100}%)`;
const row = (label, text) => console.log(`  ${label.padEnd(22)}${text}`);
const cost = ({ wall, cpu, megabytes }) => `${wall.toFixed(2)} s, ${cpu.toFixed(2)} s of CPU, ${megabytes} MB`;
const ratio = (ours, theirs) =>
  `${(ours.wall / theirs.wall).toFixed(1)}× (${(ours.cpu / theirs.cpu).toFixed(1)}× in CPU)`;

function readArguments(words) {
  const projects = [];
  for (const [index, word] of words.entries()) {
    const isFlag = word.startsWith('-') || /^(?:-[IDU]|--std)$/.test(words[index - 1] ?? '');
    if (!isFlag) projects.push({ directory: resolve(process.env.INIT_CWD ?? '', word), flags: [] });
    else if (projects.length > 0) projects.at(-1).flags.push(word);
    else throw new Error('usage: npm run bench -- [--no-generated] [DIR [FLAG]...]...');
  }
  return projects;
}

function succeed(result, what) {
  if (result.status !== 0) throw new Error(`${what} failed:\n${result.stderr}`);
  return result;
}

function benchProject(measure, scratch, { directory, flags }) {
  const [tree, objects, reportFile] = ['tree', 'objects', 'report.json'].map((name) => join(scratch, name));
  for (const copy of [tree, objects]) {
    rmSync(copy, { recursive: true, force: true });
    cpSync(directory, copy, { recursive: true });
  }
  const port = succeed(
    measure(tree, [...cycPort, '.', '--write', '--timings', '--report', reportFile, ...flags]),
    'the port',
  );
  const check = succeed(measure(tree, [...cycPort, 'check', '.', ...flags]), 'the check');
  const { totals, files, findings, allocations } = JSON.parse(readFileSync(reportFile, 'utf8'));
  const sources = files
    .filter(({ file, status }) => file.endsWith('.c') && status !== 'failed')
    .map(({ file }) => file);
  const gcc = (...mode) => measure(objects, ['gcc', ...mode, '-w', '-I.', ...flags, ...sources]);
  const [syntax, build] = [gcc('-fsyntax-only'), gcc('-O2', '-c')];

  console.log(`${basename(directory)}: ${totals.lines} lines`);
  row('gcc -fsyntax-only', cost(syntax) + (syntax.status === 0 ? '' : ', with errors: pass its -I flags'));
  row('gcc -O2 -c', cost(build));
  row('port', cost(port));
  for (const [, label, figure] of port.stderr.matchAll(/^timing: (\D+) (.*)/gm)) row(`  ${label}`, figure);
  row('port against gcc', `${ratio(port, syntax)} -fsyntax-only, ${ratio(port, build)} -O2`);
  row('check', `${cost(check)}: ${ratio(check, syntax)} -fsyntax-only`);
  row('safe accesses', share(totals.safeAccesses, totals.accesses));
  row('safe pointers', share(totals.safePointers, totals.pointers));
  row('fat pointers', share(totals.fatPointers, totals.pointers));
  row('safe functions', share(totals.safeFunctions, totals.functions));
  row('changed lines', share(totals.changedLines, totals.lines));
  row('allocations', `${allocations.region} in regions, ${allocations.heap} new, ${allocations.unchanged} calls`);
  row('internal findings', findings.filter(({ code }) => code.startsWith('internal/')).length);
}

function benchGenerated(measure, scratch) {
  const tree = join(scratch, 'generated');
  const bench = (label, files) => {
    rmSync(tree, { recursive: true, force: true });
    mkdirSync(tree);
    for (const [name, text] of files) writeFileSync(join(tree, name), text);
    const gcc = measure(tree, [
      'gcc',
      '-fsyntax-only',
      ...files.map(([name]) => name).filter((name) => name.endsWith('.c')),
    ]);
    const port = measure(tree, [...cycPort, '.']);
    const failure = `failed: ${port.stderr.trim().split('\n').at(-1)}`;
    row(label, port.status === 0 ? `${cost(port)}: ${ratio(port, gcc)} gcc -fsyntax-only` : failure);
    return port;
  };
  console.log('generated code');
  const [small, , large] = [100_000, 300_000, 1_000_000].map((lines) =>
    bench(`${lines.toLocaleString('en')} lines`, layouts['many files'](lines)),
  );
  if (small.status === 0 && large.status === 0) row('ten times the lines', `${ratio(large, small)} the time`);
  bench('12 MB initialiser', initialiser(12));
}

const words = process.argv.slice(2);
const projects = readArguments(words.filter((word) => word !== '--no-generated'));
await inScratch((scratch) => {
  const measure = createMeter(scratch);
  for (const project of projects) benchProject(measure, scratch, project);
  if (!words.includes('--no-generated')) benchGenerated(measure, scratch);
});
