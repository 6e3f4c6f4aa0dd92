// Ports generated C at one size and at ten times that, in each layout, and prints how time and memory grow.
//   node bench/scale.js [LINES [LAYOUT]]
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { layouts } from './generated.js';
import { createMeter, cycPort } from './meter.js';
import { inScratch } from './trial.js';

function measure(layout, lines) {
  return inScratch((scratch) => {
    const tree = join(scratch, 'tree');
    mkdirSync(tree);
    for (const [name, text] of layout(lines)) writeFileSync(join(tree, name), text);
    const result = createMeter(scratch)(tree, [...cycPort, '.']);
    if (result.status !== 0) throw new Error(result.stderr);
    return { ...result, lines };
  });
}

const [size = 3000, only] = process.argv.slice(2);
const show = ({ lines, cpu, megabytes }) => `${lines} lines in ${cpu.toFixed(1)} s of CPU and ${megabytes} MB`;
for (const [name, layout] of Object.entries(layouts).filter(([name]) => !only || name === only)) {
  const [small, large] = [await measure(layout, Number(size)), await measure(layout, 10 * size)];
  const growth = (key) => `${(large[key] / small[key]).toFixed(1)}×`;
  console.log(`${name}: ${show(small)}; ${show(large)}: ${growth('cpu')} the time, ${growth('megabytes')} the memory`);
}
