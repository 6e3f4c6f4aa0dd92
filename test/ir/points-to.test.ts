import { expect, test } from 'vitest';
import { type Location, pointsToOf } from '../../src/ir/points-to.js';
import { lowerProgram } from '../../src/ir/program.js';
import { instructionsOf } from '../../src/ir/query.js';
import { parseFiles } from '../support/parse.js';

const prelude = `#include <pthread.h>
#include <stdlib.h>
struct two { int *a, *b; }; void ask(void *);
`;

/** Where the argument of each call of `ask` may point. A `!` marks a location that escapes its thread. */
function answers(source: string, other = ''): string[] {
  const ir = lowerProgram(parseFiles({ 'a.c': prelude + source, 'b.c': other }));
  const pointsTo = pointsToOf(ir);
  const show = (location: Location): string => {
    const { source: from, fields } = location;
    const names = [from.kind === 'variable' ? from.variable.name : from.kind, ...fields.map(({ name }) => name)];
    return names.join('.') + (pointsTo.escapes(location) ? '!' : '');
  };
  const asked = ir.bodies
    .flatMap((body) => instructionsOf(body, 'call'))
    .filter(({ callee }) => callee?.name === 'ask');
  return asked.map(({ args }) => pointsTo.locations(args[0]).map(show).sort().join(' '));
}

test.each([
  [
    'fields',
    'void f(void) { int x, y; struct two s = {&x, &y}, t; t = s; ask(t.a); ask(t.b); ask(&t.b); }',
    ['x', 'y', 't.b'],
  ],
  ['any order', 'void f(void) { int x, y, *p, *q, **r = &q; ask(p); p = q; *r = &x; p = &y; }', ['x y']],
  [
    'calls through pointers',
    `static int *first(int *p, int *q) { return p; } static int *(*table[])(int *, int *) = {first};
     void f(void) { int x, y; ask(table[0](&x, &y)); }`,
    ['x'],
  ],
  [
    'threads and statics',
    `static int *kept; static void *run(void *p) { ask(((struct two *)p)->a); return 0; }
     void f(void) { int x, y, z; struct two s = {&x}; pthread_t t; pthread_create(&t, 0, run, &s); kept = &y; ask(&y); ask(&z); }`,
    ['x!', 'y!', 'z'],
  ],
  [
    "a library's handles",
    'struct two *make(void) { return malloc(sizeof(struct two)); } void use(struct two *s) { ask(s); }',
    ['allocation'],
  ],
])('follows %s', (_, source, expected) => expect(answers(source)).toEqual(expected));

test('takes a global as one object in every unit', () => {
  expect(answers('extern int *p; void f(void) { ask(p); }', 'int x, *p = &x;')).toEqual(['x!']);
});
