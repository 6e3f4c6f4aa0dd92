// Ports generated C at one size and at ten times that, and prints how time and memory grow.
//   node bench/scale.js [FUNCTIONS [LAYOUT]]
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { inScratch } from './trial.js';

const command = resolve(import.meta.dirname, '../dist/cyc-port.js');
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('');
const header = '#include <stdlib.h>\nstruct node { int key; int *items; struct node *next; };\n';

const steps = (id) => `  for (int i = 0; i < n; i++) {
    struct node *made = malloc(sizeof *made);
    made->key = i + ${id};
    made->items = calloc(n, sizeof(int));
    made->next = list;
    if (list && list->key > i) made->items[i] = list->items[0];
    list = made;
  }
`;
const definition = (id, body) => `struct node *grow${id}(struct node *list, int n) {\n${body}  return list;\n}\n`;
const functions = (from, count) => times(count, (index) => definition(from + index, steps(index)));

const layouts = {
  'many files': (count) => {
    const sources = Array.from({ length: count / 50 }, (_, file) => [
      `f${file}.c`,
      `#include "node.h"\n${functions(file * 50, 50)}`,
    ]);
    return [['node.h', header], ...sources];
  },
  'one file': (count) => [['all.c', header + functions(0, count)]],
  'one function': (count) => [['all.c', header + definition(0, times(count, steps))]],
};

function measure(files) {
  return inScratch((directory) => {
    for (const [name, text] of files) writeFileSync(join(directory, name), text);
    const start = performance.now();
    const options = { cwd: directory, encoding: 'utf8', stdio: ['ignore', 'ignore', 'pipe'], maxBuffer: Infinity };
    const { status, stderr } = spawnSync(process.execPath, [command, '.', '--timings'], options);
    if (status !== 0) throw new Error(stderr);
    const lines = files.reduce((total, [, text]) => total + text.split('\n').length - 1, 0);
    return {
      lines,
      seconds: (performance.now() - start) / 1000,
      megabytes: Number(/peak memory (\d+)/.exec(stderr)[1]),
    };
  });
}

const [count = 300, only] = process.argv.slice(2);
const show = ({ lines, seconds, megabytes }) => `${lines} lines in ${seconds.toFixed(1)} s and ${megabytes} MB`;
for (const [name, layout] of Object.entries(layouts).filter(([name]) => !only || name === only)) {
  const [small, large] = [await measure(layout(Number(count))), await measure(layout(10 * count))];
  const growth = (key) => `${(large[key] / small[key]).toFixed(1)}×`;
  console.log(
    `${name}: ${show(small)}; ${show(large)}: ${growth('seconds')} the time, ${growth('megabytes')} the memory`,
  );
}
