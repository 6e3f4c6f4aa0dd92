import { expect, test } from 'vitest';
import type { Program } from '../../src/types/program.js';
import { parseFiles, virtualRoot } from '../support/parse.js';

/** For each entity of that name, the files that declare it. */
function groups(program: Program, name: string): string[] {
  return program.entities
    .filter((entity) => entity.name === name)
    .map(({ declarations }) =>
      [...new Set(declarations.map(({ token }) => token.file.path.slice(virtualRoot.length + 1)))].sort().join(' '),
    )
    .sort();
}

test('an external name is one entity, whether declared by a header, by hand or by a call', () => {
  const program = parseFiles({
    'f.h': 'int f(void);',
    'a.c': '#include "f.h"\nint f(void) { return 1; }',
    'b.c': 'int g(void) { extern int f(); return f(); }',
    'c.c': 'int h(void) { return f(); }',
  });
  expect(groups(program, 'f')).toEqual(['a.c b.c c.c f.h']);
  expect(program.entities.find(({ name }) => name === 'f')?.definitions).toHaveLength(1);
});

test('statics and `main` stay apart, but one text in a header is one entity', () => {
  const unit = '#include "s.h"\nstatic int own; int main(void) { return 0; }';
  const program = parseFiles({ 's.h': 'static int shared(void) { return 1; }', 'a.c': unit, 'b.c': unit });
  expect(['own', 'main', 'shared'].map((name) => groups(program, name))).toEqual([
    ['a.c', 'b.c'],
    ['a.c', 'b.c'],
    ['s.h'],
  ]);
});

test('among several programs, a use goes to a shared header, and else to the nearest directory', () => {
  const program = parseFiles({
    'one/f.h': 'int f(void);',
    'one/f.c': '#include "f.h"\nint f(void) { return 1; }',
    'two/f.c': 'int f(void) { return 2; }',
    'two/near.c': 'int f(void);',
    'two/far.c': '#include "../one/f.h"',
  });
  expect(groups(program, 'f')).toEqual(['one/f.c one/f.h', 'two/f.c two/near.c']);
});

test('an opaque struct stands for the body that its header leads to', () => {
  const program = parseFiles({
    'lib/s.h': 'typedef struct s s;',
    'lib/s.c': '#include "s.h"\nstruct s { int real; };',
    'app/other.c': 'struct s { int unrelated; };',
    'app/main.c': '#include "../lib/s.h"',
  });
  const bodies = program.units.map(({ records }) => program.canonical(records[0]).fields?.[0].name);
  expect(bodies).toEqual(['real', 'unrelated', 'real']);
});

test('bodies that are written twice are one type within a program, and two across programs', () => {
  const types = 'struct s { int *p; }; typedef struct { int *q; } t;';
  const program = parseFiles({
    'a.c': `${types} void f(t *x) {}`,
    'b.c': `${types} void f();`,
    'other.c': `${types} int main(void) {}`,
  });
  const [a, b, other] = program.units.map(({ records }) => records.map((record) => program.canonical(record)));
  expect(a.map((record, index) => [record === b[index], record === other[index]])).toEqual([
    [true, false],
    [true, false],
  ]);
});

test('structs with no tag are one type where two declarations of a function put them in the same place', () => {
  const program = parseFiles({
    'a.c': 'typedef struct { int *q; } t; void f(t *x) {}',
    'b.c': 'typedef struct { int *q; } u; void f(u *);',
  });
  const [a, b] = program.units.map(({ records }) => program.canonical(records[0]));
  expect(a).toBe(b);
});

test('a unit with a syntax error is left out', () => {
  expect(parseFiles({ 'a.c': 'int x', 'b.c': 'int y;' }).entities.map(({ name }) => name)).toEqual(['y']);
});
