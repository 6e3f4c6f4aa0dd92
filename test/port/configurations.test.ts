// Code that reads differently under different macros.
import { expect, test } from 'vitest';
import { check } from '../../src/port/check-tree.js';
import { createTree, readText } from '../support/cli.js';
import { portTree, runPorted } from './support.js';

const log = {
  'log.h': `#ifdef NO_CLOCK
struct never { int unused; };
#define STAMP struct never
#else
#define STAMP long
#endif
struct entry { int id; STAMP at; };
int add(const char *text, struct entry *e);
int version(void);
`,
  'log.c': `#include "log.h"
int add(const char *text, struct entry *e) { return text[1] + e->id; }
int version(void) { return 3; }
`,
};

test('a struct that differs between files costs nothing where it never crosses', async () => {
  const tree = createTree({
    ...log,
    'main.c': '#define NO_CLOCK\n#include "log.h"\nint main(void) { return version(); }\n',
  });
  await portTree(tree);
  expect(readText(tree, 'log.h')).not.toContain('@raw');
  expect(await runPorted(tree, ['main.c', 'log.c'])).toMatchObject({ status: 3 });
});

test('where it crosses, the pointer is raw and the report says why', async () => {
  const main = '#define NO_CLOCK\n#include "log.h"\nint main(void) { struct entry e = {1}; return add("ab", &e); }\n';
  const tree = createTree({ ...log, 'main.c': main });
  const { findings } = (await portTree(tree)).report;
  expect(findings).toContainEqual(expect.objectContaining({ code: 'cast/type-punning', file: 'log.h', line: 7 }));
  expect(await runPorted(tree, ['main.c', 'log.c'])).toMatchObject({ status: 99 });
});

test('the inactive twin of a function still builds when it is chosen', async () => {
  const tree = createTree({
    'main.c': `static int pick(const int *v, int n);
#ifdef LAST
static int pick(const int *v, int n) { return v[n - 1]; }
#else
static int pick(const int *v, int n) { return v[n - n]; }
#endif
int main(void) { int v[] = {3, 4, 5}; return pick(v, 3); }
`,
  });
  await portTree(tree);
  expect((await check({ cwd: tree, paths: ['.'], flags: ['-DLAST'] })).errors).toEqual([]);
  expect(await runPorted(tree, ['-DLAST', 'main.c'])).toMatchObject({ status: 5 });
});

test('a function whose name is pasted agrees with its prototype', async () => {
  const tree = createTree({
    'sum.h': '#define JOIN(a, b) a##b\n#define total JOIN(my_, total)\nint total(const int *v, int n);\n',
    'sum.c': '#include "sum.h"\nint total(const int *v, int n) { int s = 0; while (n--) s += *v++; return s; }\n',
    'main.c': '#include "sum.h"\nint main(void) { int v[] = {3, 4}; return total(v, 2); }\n',
  });
  await portTree(tree);
  expect(await runPorted(tree, ['main.c', 'sum.c'])).toMatchObject({ status: 7 });
});
