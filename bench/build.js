// What a build costs with `cyc-port cc`, beside gcc in the same run.
//   node bench/build.js DIR [MAKE-ARGUMENT]...
// DIR is a clean, unported tree whose makefile uses $(CC).
import { cpSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createMeter, cycPort } from './meter.js';
import { inScratch } from './trial.js';

const driver = resolve(import.meta.dirname, '../dist/cyc-port-cc.cjs');
const [directory, ...targets] = process.argv.slice(2);
if (!directory) throw new Error('usage: node bench/build.js DIR [MAKE-ARGUMENT]...');

await inScratch((scratch) => {
  process.env.XDG_CACHE_HOME = join(scratch, 'cache');
  const meter = createMeter(scratch);
  const measure = (cwd, command) => {
    const result = meter(cwd, command);
    if (result.status !== 0) throw new Error(`${command.join(' ')} failed:\n${result.stderr}`);
    return result;
  };
  const tree = join(scratch, 'tree');
  cpSync(directory, tree, { recursive: true });
  const make = (compiler) => measure(tree, ['make', '-B', `CC=${compiler}`, ...targets]);

  const gcc = make('gcc');
  const show = (label, { wall, cpu }) =>
    console.log(
      `${label.padEnd(22)}${wall.toFixed(2)} s, ${(wall / gcc.wall).toFixed(2)}× (${(cpu / gcc.cpu).toFixed(2)}× in CPU)`,
    );
  show('gcc', gcc);
  measure(tree, [...cycPort, '--write', '--', 'make', '-B', 'CC=gcc', ...targets]);
  // The runtime is compiled once for a user, and is no part of a build's cost.
  writeFileSync(join(scratch, 'first.cyc'), 'int main(void) { return *new 0; }\n');
  measure(scratch, [driver, 'first.cyc']);
  show('ported, first build', make(driver));
  show('ported, built again', make(driver));

  writeFileSync(join(scratch, 'empty.cjs'), '');
  writeFileSync(join(scratch, 'plain.c'), '#include <stdio.h>\nint greet(void) { return puts("hello"); }\n');
  const least = (...command) => Math.min(...Array.from({ length: 15 }, () => measure(scratch, command).wall)) * 1000;
  const [node, alone] = [least(process.execPath, 'empty.cjs'), least('gcc', '-c', 'plain.c')];
  const ours = least(driver, '-c', 'plain.c') - node - alone;
  console.log(
    `a plain file          ${alone.toFixed(0)} ms of gcc, ${node.toFixed(0)} ms of Node, ${ours.toFixed(0)} ms of ours`,
  );
});
