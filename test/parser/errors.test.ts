import { readFileSync, readdirSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { nestingLimit } from '../../src/cparse/parser/parser.js';
import { parseText } from '../support/parse.js';
import { errorsOf } from './support.js';

test.each([
  ['int f(void) {\n  return 1\n}', '2:10 syntax/expected'],
  ['struct s { int a; }\nint x;', '2:1 syntax/expected'],
  ['void f(void) { if (1) {', '1:23 syntax/expected'],
  ['void f(void) { if (1) { }\nint g(void) { return 0; }', '2:5 syntax/nested-function'],
  ['void f(void) { Thing t; }', '1:16 syntax/unknown-type'],
  ['void f(void) { Thing *t = 0; }', '1:16 syntax/unknown-type'],
  ['void f(Thing *t);', '1:8 syntax/unknown-type'],
  ['long short x;', '1:1 syntax/expected'],
  ['int @raw p;', '1:5 syntax/annotation'],
  ['typedef int ?row; row @raw p;', '1:23 syntax/annotation'],
  ['int a[?];', '1:6 syntax/annotation'],
  ['void f(void) { case 1: ; }', '1:16 syntax/misplaced'],
  ['void f(void) { goto out; }', '1:21 type/undeclared'],
  ['void f(int a) { switch (a) { case 1: case 2 - 1:; } }', '1:38 type/redeclared'],
  ['void f(int a, int a);', '1:19 type/redeclared'],
  ['void f(void) { { region r; } int *`r p; }', '1:35 type/unbound-variable'],
  ['int (*compare)(`a, `a);', '1:16 type/unbound-variable'],
  ['struct s { int a; }; struct s<int> x;', '1:29 type/argument-count'],
  ['struct s<`r::R> { int a; }; void f(`a x, struct s<`a> y);', '1:51 type/variable-kind'],
  ['#define FIELD(p) ((p)->nope)\nstruct s { int a; } *x;\nint f(void) { return FIELD(x); }', '3:22 type/no-member'],
])('%j', (text, error) => expect(errorsOf(text)).toEqual([error]));

test.each([
  ['datatype T { A, B(int) };', 'datatypes'],
  ['void f(datatype T @t);', 'datatypes'],
  ['void f(void) { try { } catch { default: break; } }', 'exceptions'],
  ['void f(void) { throw new Failure("x"); }', 'exceptions'],
  ['$(int, int) pair;', 'tuples'],
  ['void f(void) { let $(a, b) = $(1, 2); }', 'tuples'],
  ['namespace N { int x; }', 'namespaces'],
  ['int f(void) { return List::length(0); }', 'namespaces'],
  ['struct P { int x; }; void f(struct P @p) { let &P{.x = x} = p; }', 'general patterns'],
  ['struct P { int x; }; void f(struct P p) { let P{.x = 1} = p; }', 'general patterns'],
  ['struct P { int x; }; void f(struct P p) { switch (p) { case P{.x = 1}: break; } }', 'general patterns'],
])('%s is not part of the dialect', (text, feature) => {
  expect(parseText(text).errors.map(({ message }) => message)).toEqual([`${feature} are not part of this dialect yet`]);
});

test('each function reports its own errors, in order, and none that follow from another', () => {
  const text = 'int f(void) { return *missing->x + 1; }\nint g(void) { return (; }\nint h(int n) { return n.x; }';
  expect(errorsOf(text)).toEqual(['1:23 type/undeclared', '2:23 syntax/expected', '3:23 type/operand']);
});

test('dialect in a C file is met with advice', () => {
  expect(parseText('int ?p;', 'test.c').errors[0].hint).toContain('#pragma cyclone');
});

test('nesting has a stated limit', () => {
  expect(errorsOf(`int ${'*'.repeat(nestingLimit + 1)}p;`)).toEqual([`1:${nestingLimit + 4} syntax/too-deep`]);
});

test('damaged programs give diagnostics, never exceptions', () => {
  const folder = 'fixtures/checker';
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.cyc'));
  const programs = files.sort().map((name) =>
    readFileSync(`${folder}/${name}`, 'latin1')
      .replace(/^#.*|\/\/.*/gm, '')
      .match(/`?\w+|->|<=|\S/g)!,
  );
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.option(fc.constantFrom(...new Set(programs.flat())))), {
    minLength: 1,
    maxLength: 3,
  });
  let rejected = 0;
  for (const [program, edits] of fc.sample(fc.tuple(fc.constantFrom(...programs), damage), { seed: 3, numRuns: 600 })) {
    const words = [...program];
    for (const [place, removed, added] of edits) words.splice(place % words.length, removed, added ?? '');
    const text = words
      .join(' ')
      .replace(/@ (?=\w)/g, '@')
      .replaceAll(': :', '::');
    if (parseText(text).errors.length > 0) rejected++;
  }
  expect(rejected).toBeGreaterThan(300);
});
