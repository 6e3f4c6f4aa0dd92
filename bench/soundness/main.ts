// Looks for holes in the promise. docs/soundness.md says how to run and extend it.
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { campaign, programFor } from './campaign.js';
import { readSeeds } from './mutator.js';
import { builds, Oracle } from './oracle.js';
import { commandProduct, ownProduct } from './product.js';

const { values } = parseArgs({
  options: {
    first: { type: 'string', default: '1' },
    count: { type: 'string', default: '1000' },
    show: { type: 'boolean', default: false },
    'no-mutants': { type: 'boolean', default: false },
    quick: { type: 'boolean', default: false },
    product: { type: 'string' },
  },
});
const [first, count] = [Number(values.first), Number(values.count)];
if (!Number.isSafeInteger(first + count) || first < 0 || count < 1) {
  console.error('--first and --count take whole numbers');
  process.exit(2);
}
const seeds = values['no-mutants'] ? [] : readSeeds('fixtures/checker');

function tally(counts: Map<string, number>, key: string): void {
  counts.set(key, (counts.get(key) ?? 0) + 1);
}

function print(title: string, counts: ReadonlyMap<string, number>): void {
  const sorted = [...counts].sort(([, a], [, b]) => b - a);
  console.log(`${title}: ${sorted.map(([key, number]) => `${number} ${key}`).join(', ')}`);
}

if (values.show) console.log(programFor(first, seeds).text);
else {
  const product = values.product ? commandProduct([process.execPath, resolve(values.product)]) : ownProduct();
  const oracle = new Oracle(product, resolve('bench/soundness/runner.c'), values.quick ? builds.slice(0, 1) : builds);
  const [kinds, codes] = [new Map<string, number>(), new Map<string, number>()];
  let judged = 0;
  try {
    for (const [{ id, origin, text }, verdict] of campaign(oracle, seeds, first, count)) {
      tally(kinds, verdict.kind);
      if (++judged % 1000 === 0 && judged < count) print(`${judged} so far`, kinds);
      if (verdict.kind === 'refused') tally(codes, verdict.code);
      if (verdict.kind === 'refused' && values.quick) {
        console.log(`${id} ${verdict.code}: ${text.split('\n')[verdict.line - 1].trim()}`);
      }
      if ('how' in verdict) console.log(`${id} (${origin}) ${verdict.kind}: ${verdict.how}`);
    }
  } finally {
    oracle.close();
  }
  print('refused by', codes);
  print(`${count} programs`, kinds);
  process.exitCode = kinds.has('escaped') ? 1 : 0;
}
