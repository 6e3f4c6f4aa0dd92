import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { port } from '../../src/port/port.js';
import type { PortResult } from '../../src/port/result.js';
import { createTree, cycPort, runProgram, writeFiles } from '../support/cli.js';

const prelude = '#include <setjmp.h>\n#include <stdlib.h>\n#include <string.h>\n';

async function ported(source: string): Promise<{ tree: string; text: string; result: PortResult }> {
  const tree = createTree({ 'main.c': source });
  const result = await port({ paths: ['main.c'], cwd: tree });
  expect(result.report.findings.filter(({ code }) => code === 'internal/rejected')).toEqual([]);
  return { tree, result, text: result.changes[0].after.toString() };
}

const programs: Record<string, { has: string[]; lacks: RegExp }> = {
  'list.c': {
    has: [
      'typedef struct node<`r> Node<`r>;',
      'cons(region_t<`r> r, int value, Node<`r> *`r next)',
      'Node<`r> *`r reverse(Node<`r> *`r list)',
      'sum(const Node *list)',
      'remember(cons(heap_region, 4, NULL))',
    ],
    lacks: /free|Frees/,
  },
  'tree.c': {
    has: ['} *`r Tree<`r>;', 'rmalloc(r, 12)', 'round++) {\n    region r;', 'show(Tree t)'],
    lacks: /free|destroy/,
  },
  'scratch.c': {
    has: ['typedef struct Stack<`r> {', 'rcalloc(r, n, sizeof **m)', 'shout(r, "a")', '*head = NULL, *c;'],
    lacks: /free|following|\bmalloc/,
  },
  'containers.c': {
    has: ['free(w->text); w = next;', 'append(r, &l, i);', 'append(heap_region, &l, i); t += pop(&l);', 'make(r, &p)'],
    lacks: /\bnew\b|\b[mc]alloc/,
  },
};

test.each(Object.entries(programs))('%s gets regions, and prints what it printed', async (name, { has, lacks }) => {
  const source = readFileSync(join(import.meta.dirname, 'programs', name), 'utf8');
  const { tree, text } = await ported(source);
  for (const part of has) expect(text).toContain(part);
  expect(text).not.toMatch(lacks);
  await runProgram(tree, 'cc', ['main.c', '-o', 'original']);
  writeFiles(tree, { 'main.c': text });
  expect((await port({ paths: ['main.c'], cwd: tree })).patch.toString()).toBe('');
  expect(await cycPort(tree, ['cc', '-Wall', '-Werror', 'main.c', '-o', 'ported'])).toMatchObject({
    status: 0,
    stderr: '',
  });
  expect(await runProgram(tree, './ported', [])).toEqual(await runProgram(tree, './original', []));
});

describe('an allocation stays on the heap, and `why` says so', () => {
  // The allocation is on the first line, and the line that is to blame ends with `//`.
  test.each([
    ['stored in `kept`', 'int *kept; void f(void) { int *p = calloc(1, 4);\n kept = p; //\n free(p); }'],
    [
      'stored in `kept`',
      'int *kept; static void keep(int *p); void f(void) { int *p = calloc(1, 4); keep(p); free(p); }\nstatic void keep(int *p) { kept = p; } //',
    ],
    ['it is returned here', 'int *f(void) { int *p = calloc(1, 4);\n return p; //\n} void g(void) { free(f()); }'],
    ['not `static`', 'int *f(void) { return calloc(1, 4); } //\nvoid g(void) { free(f()); }'],
    [
      'its address is taken',
      'static int *f(void) { return calloc(1, 4); } //\nint *(*hook)(void) = f; void g(void) { free(f()); }',
    ],
    [
      '`#if` skips',
      'static int *f(void) { return calloc(1, 4); } //\nvoid g(void) { free(f()); }\n#if 0\nint *p = f();\n#endif',
    ],
    ['never freed', 'int f(void) { int *p = calloc(1, 4); return *p; } //'],
    ['a raw pointer', 'void use(int *); void f(void) { int *p = calloc(1, 4);\n use(p); //\n free(p); }'],
    ['an integer', 'long f(void) { int *p = calloc(1, 4);\n long n = (long)p; //\n free(p); return n; }'],
    ['`realloc`', 'void f(void) { char *p = malloc(4);\n p = realloc(p, 8); //\n free(p); }'],
    ['allocates more after some was freed', 'void f(int n) { char *p; while (n--) { p = malloc(99); free(p); } } //'],
    [
      'allocates more after some was freed',
      'void f(int n) { char *p; again: p = malloc(99); free(p); if (n--) goto again; } //',
    ],
    ['may recurse', 'void f(int n) { char *p = malloc(99); free(p);\n if (n) f(n - 1); } //'],
    [
      'never come back',
      'void fail(void); jmp_buf b; void f(void) { char *p = malloc(99); free(p);\n fail(); } //\nvoid fail(void) { longjmp(b, 1); }',
    ],
    ['no counterpart', 'void f(void) { char *p = strdup("x"); free(p); } //'],
  ])('%s: %s', async (reason, body) => {
    const { text, result } = await ported(`${prelude}${body}\n`);
    const lineOf = (index: number): number => prelude.split('\n').length + index;
    const blamed = lineOf(body.split('\n').findIndex((line) => line.endsWith('//')));
    const { chain } = result.why('main.c', lineOf(0)).find(({ message }) => message.includes('stays on the heap'))!;
    expect(text).not.toMatch(/region/);
    expect(chain).toContainEqual(expect.objectContaining({ line: blamed, message: expect.stringContaining(reason) }));
  });
});

test.each([
  [
    'a loop whose counter is read afterwards',
    'int f(int n) { char **v = calloc(n, sizeof *v); int i; for (i = 0; i < n; i++) free(v[i]); free(v); return i; }',
    'for (i = 0; i < n; i++) {} return i;',
  ],
  [
    'an argument with a side effect',
    'int g(void); void f(void) { char **v = calloc(2, sizeof *v); free(v[g()]); free(v); }',
    'free(v[g()]); }',
  ],
  [
    'the other arm of an `if`',
    'void g(void); void f(int c) { char *p = malloc(1); if (c) free(p); else g(); }',
    'if (c) {} else g();',
  ],
  ['a region that the signature gains', 'char *f(char *s) { int *p = malloc(8); free(p); return s; }', 'region rgn;'],
  [
    'an old-style definition',
    'static int *make(n) int n; { return calloc(n, 4); } void f(void) { int *p = make(2); free(p); }',
    'make(region_t<`r> r, int n)',
  ],
  [
    'a block that must be zeroed',
    'void f(int n) { char **v = malloc(n * sizeof(char *)); v[1] = 0; free(v); }',
    'rcalloc(r, n, sizeof(char ',
  ],
  [
    'the place that `strtok` keeps',
    'int f(int c) { char b[] = "b", *s = calloc(9, 1), *t = strtok(c ? b : s, " "); int n = t != 0; free(s); return n; }',
    'rcalloc(r, 9, 1)',
  ],
  ['a name that is in use', 'int f(int r, int rgn) { char *p = malloc(1); free(p); return r + rgn; }', 'region r2;'],
  [
    'a jump over the declaration',
    'void f(int c) { if (c) goto out; char *p = malloc(1); free(p); out: ; }',
    '{ region r; if (c)',
  ],
])('the edit respects %s', async (_, body, expected) => {
  expect((await ported(`${prelude}${body}\n`)).text).toContain(expected);
});

test('a pointer typedef of a struct with no links takes the region alone', async () => {
  const { text } = await ported(`${prelude}typedef struct point { int x, y; } *Point;
    static int norm(Point p) { return p->x + p->y; }
    int f(void) { Point p = calloc(1, sizeof *p); int n = norm(p); free(p); return n; }\n`);
  expect(text).toContain('typedef struct point { int x, y; } *`r Point<`r>;');
  expect(text).toContain('norm(Point p)');
});

describe('strtok', () => {
  const scan = (string: string, body: string): string =>
    `for (char *t = strtok(${string}, " "); t; t = strtok(NULL, " ")) ${body}`;

  test('becomes strtok_r for a string on the stack', async () => {
    const { text } = await ported(
      `${prelude}int f(void) { char s[] = "a b"; int n = 0; ${scan('s', 'n++;')} return n; }\n`,
    );
    expect(text).toContain('strtok_r(NULL, " ", &rest)');
    expect(text).not.toMatch(/@raw|@unsafe/);
  });

  test.each([
    ['the string is static', `void f(void) { static char s[] = "a b"; ${scan('s', ';')} }`],
    [
      'another function goes on',
      'char *next(void) { return strtok(NULL, " "); } void f(char *s) { strtok(s, " "); next(); }',
    ],
    [
      'a wrapper is given null',
      'char *word(char *s) { return strtok(s, " "); } void f(void) { char s[] = "a b"; word(s); word(NULL); }',
    ],
    ['a callee starts afresh', `void g(char *s) { strtok(s, ","); } void f(char *s) { ${scan('s', 'g(t);')} }`],
    ['one call both starts and goes on', 'void f(char *s) { while (strtok(s, " ")) s = NULL; }'],
  ])('stays when %s', async (_, body) => {
    expect((await ported(`${prelude}${body}\n`)).text).not.toContain('strtok_r');
  });
});
