// A seeded share of `node bench/soundness.js`, and proof that its oracle can fail.
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { campaign } from '../../bench/soundness/campaign.js';
import { core, features } from '../../bench/soundness/features/index.js';
import { generate } from '../../bench/soundness/grammar.js';
import { readSeeds } from '../../bench/soundness/mutator.js';
import { builds, Oracle } from '../../bench/soundness/oracle.js';
import { ownProduct } from '../../bench/soundness/product.js';
import { checkProgram } from '../../src/check/check.js';
import { lowerUnit } from '../../src/lower/lower.js';
import { packageRoot } from '../support/cli.js';
import { parseFiles } from '../support/parse.js';

const runner = join(packageRoot, 'bench/soundness/runner.c');
const thorough = new Oracle(ownProduct(), runner);
const quick = new Oracle(ownProduct(), runner, builds.slice(0, 1));
afterAll(() => [thorough, quick].forEach((oracle) => oracle.close()));

test('no generated program or mutant escapes, and most are accepted', () => {
  const seeds = readSeeds(join(packageRoot, 'fixtures/checker/theory'));
  const verdicts = [...campaign(thorough, seeds, 1, 120)];
  expect(
    verdicts.flatMap(([{ id, text }, verdict]) => ('how' in verdict ? `${id}: ${verdict.how}\n${text}` : [])),
  ).toEqual([]);
  const count = (wanted: string): number => verdicts.filter(([, { kind }]) => kind === wanted).length;
  expect(count('ended') + count('aborted')).toBeGreaterThan(60);
  expect(Math.min(count('ended'), count('aborted'), count('refused'))).toBeGreaterThan(10);
});

test('a number always gives the same program, and every feature can be drawn', () => {
  const programs = Array.from({ length: 2000 }, (_, id) => generate(id, core, features));
  expect(generate(7, core, features)).toEqual(programs[7]);
  expect(new Set(programs.flatMap(({ origin }) => origin.split(' + '))).size).toBe(features.length);
});

test('the oracle tells a broken promise from a check that did its job', () => {
  const cases = [
    ['ended', 'return n;'],
    ['aborted', 'int *p = NULL; return *p;'],
    ['refused', 'return *(int *)16;'],
    ['outside', 'while (sink == 0) {}'],
    ['escaped', '@unsafe { return *(int *@raw)16; }'],
    ['escaped', 'abort();'],
    ['escaped', 'expect(0);'],
    ['escaped', 'static pthread_mutex_t mu = PTHREAD_MUTEX_INITIALIZER; expect_held(&mu);'],
    ['escaped', 'fputs("proved:batch.cyc:1: null pointer\\n", stderr); abort();'],
  ];
  const programs = cases.map(([, body], id) => ({ id, origin: body, text: `int run_${id}(int n) { ${body} }` }));
  const verdicts = quick.judge(programs);
  expect(programs.map((program) => [verdicts.get(program)?.kind, program.origin])).toEqual(cases);
});

test('an audited build keeps each proved check, and marks it', () => {
  const program = parseFiles({
    'a.cyc': 'int a[4];\nint f(int *p, unsigned i) {\n return p && i < 4 ? *p + a[i] : a[i]; }',
  });
  const { facts } = checkProgram(program);
  const places = (audited: boolean): string[] => {
    const options = { common: false, renamesLater: false, prelude: '', presumed: () => ({ name: 'a', line: 1 }) };
    return (
      lowerUnit(program.units[0], { ...options, facts: { ...facts, audited } }).text.match(/"(?:proved:)?a:1"/g) ?? []
    );
  };
  expect(places(false)).toEqual(['"a:1"']);
  expect(places(true)).toEqual(['"proved:a:1"', '"proved:a:1"', '"a:1"']);
});
