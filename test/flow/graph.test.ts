import { describe, expect, test } from 'vitest';
import { checkProgram } from '../../src/check/check.js';
import type { Solution } from '../../src/check/flow/context.js';
import { checkFlow } from '../../src/check/flow/index.js';
import { aliasesOf } from '../../src/flow/alias.js';
import { mayFallOffEnd, missingFallthru, needsInitialiser } from '../../src/flow/demands.js';
import { IntMap } from '../../src/flow/int-map.js';
import type { Expression, FunctionDefinition } from '../../src/types/tree.js';
import { walk } from '../../src/types/walk.js';
import { parseFiles } from '../support/parse.js';

const PRELUDE = `#include <stdlib.h>
#include <string.h>
struct Two { int *a; int *b; int n; }; int flip(void); void look(void *); void ask(void *, void *);
`;

function plainC(text: string): FunctionDefinition {
  const program = parseFiles({ 'test.c': PRELUDE + text });
  expect(program.units[0].errors).toEqual([]);
  return program.functions[0];
}

describe('the demands on plain C', () => {
  test.each([
    ['int *p, *q; if (flip()) p = 0; q = 0; return *p + *q;', ['p']],
    ['int *p, *q; look(&p); int **pp = &q; *pp = 0; return 0;', ['p', 'q']],
    ['struct Two s, t, u; s.a = s.b = 0; look(&s); t.a = 0; look(&t); look(&u.n); return u.n;', ['t']],
    ['char *names[2], text[8]; names[0] = text; return *names[0];', ['names']],
    ['struct Two s; memset(&s, 0, sizeof s); look(&s); return 0;', []],
    ['union { long n; int *p; } u, v; u.n = 1; look(&u); look(&v); return 0;', ['v']],
    ['int *p; if (flip()) p = 0; else exit(1); return *p;', []],
    ['int *p; if (0) return *p; return 0;', []],
  ])('%s', (body, names) => {
    expect([...needsInitialiser(plainC(`int f(void) { ${body} }`))].map(({ name }) => name)).toEqual(names);
  });

  test('labels that are fallen into', () => {
    const fn = plainC(
      'void f(int k) { switch (k) { case 0: case 1: flip(); case 2: case 3: break; case 4: abort(); default: ; } }',
    );
    expect(missingFallthru(fn).map(({ value }) => value?.first.text)).toEqual(['2']);
  });

  test.each([
    ['if (flip()) return 1;', true],
    ['for (;;) if (flip()) return 1;', false],
    ['while (1) if (flip()) break;', true],
    ['do { return 1; } while (0);', false],
    ['switch (flip()) { case 0: return 1; default: abort(); }', false],
  ])('falling off the end of %s', (body, expected) => {
    expect(mayFallOffEnd(plainC(`int f(void) { ${body} }`))).toBe(expected);
  });
});

test.each([
  ['struct Two *r = p; ask(p, r);', 'must'],
  ['struct Two *r = p; while (flip()) if (flip()) look(r); ask(&p->a, &r->a);', 'must'],
  ['struct Two *r = flip() ? p : q; ask(p, r);', 'may'],
  ['ask(p, q);', 'may'],
  ['ask(p, p + 1);', 'may'],
  ['struct Two *r = p; look(&r); ask(p, r);', 'may'],
  ['struct Two *r = malloc(8), *old = r; if (flip()) r = malloc(8); ask(r, old);', 'may'],
  ['struct Two s, *r = malloc(8); if (flip()) r = &s; ask(p, r);', 'never'],
  ['struct Two s, t; ask(&s, &t);', 'never'],
])('aliasing in %s', (body, expected) => {
  const fn = plainC(`void f(struct Two *p, struct Two *q) { ${body} }`);
  let args: readonly Expression[] = [];
  walk(fn, (node) => void (node.kind === 'call' && node.args.length === 2 && (args = node.args)));
  const aliases = aliasesOf(fn);
  expect(aliases.mustAlias(args[0], args[1]) ? 'must' : aliases.mayAlias(args[0], args[1]) ? 'may' : 'never').toBe(
    expected,
  );
});

test('merging two maps visits only the keys that differ', () => {
  let base = IntMap.empty<number>();
  for (let key = 0; key < 5000; key++) base = base.set(key, key);
  const visited: number[] = [];
  const merged = base.set(7, -1).merge(base.set(4321, undefined).set(70_000, 1), (mine, theirs, key) => {
    visited.push(key);
    return theirs ?? mine;
  });
  expect(visited).toEqual([7, 4321, 70_000]);
  expect([7, 4321, 70_000, 70_001].map((key) => merged.get(key))).toEqual([7, 4321, 1, undefined]);
});

test('a function with thousands of locals, branches and loops is checked', () => {
  const part = (n: number): string =>
    `int *p${n}; if (flip()) p${n} = new 0; else p${n} = q; for (int i = 0; i < 4; i++) if (p${n}) a[i] += *p${n};`;
  const text = `int flip(void); int a[4]; void f(int *q) { ${Array.from({ length: 2000 }, (_, n) => part(n)).join('\n')} }`;
  const { errors, facts } = checkProgram(parseFiles({ 'test.cyc': text }));
  expect(errors).toEqual([]);
  expect([...facts.inBounds].filter(({ kind }) => kind === 'index')).toHaveLength(2000);
}, 60_000);

test.each([
  'int f(int k) { int *p; if (k) p = new 1; return *p; }',
  'int f(int k) { if (k) goto on; int *p = new 1; on: return *p; }',
  'int f(int k) { switch (k) { case 0:; int *p = new 1; break; case 1: return *p; } return 0; }',
  'int f(void) { int *p = p; return 0; }',
  '#include <stdlib.h>\nint *@f(void) { return malloc(sizeof(int *)); }',
  '__attribute__((initializes(1))) void f(int *@out) {}',
  'int f(int @{2} p, int i) { return i > 1 ? p[i] : 0; }',
])('the verdict does not depend on whether facts are wanted: %s', (text) => {
  const program = parseFiles({ 'test.cyc': text });
  const { functions } = program;
  const home = { program, unit: program.units[0], warnings: [] };
  const solution: Solution = { lock: (name) => name, count: (count) => count };
  const errors = checkFlow(functions[0], undefined, solution, home);
  expect(errors).toHaveLength(1);
  expect(checkFlow(functions[0], { notNull: new Set(), inBounds: new Set() }, solution, home)).toEqual(errors);
});
