import { chmodSync, existsSync, readdirSync, readlinkSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { exportTree, type ExportResult } from '../../src/export/export.js';
import { check } from '../../src/port/check-tree.js';
import { port } from '../../src/port/port.js';
import { writeChanges } from '../../src/project/write.js';
import {
  createRepository,
  createTree,
  cycPort,
  packageRoot,
  readText,
  runProgram,
  type Files,
} from '../support/cli.js';

async function exported(files: Files): Promise<ExportResult & { readonly out: string }> {
  const out = join(createTree(), 'plain');
  return { ...(await exportTree({ cwd: createTree(files), paths: ['.'], out })), out };
}

async function plain(dialect: string): Promise<string> {
  const { out, errors } = await exported({ 'a.c': `#pragma cyclone\n${dialect}` });
  expect(errors).toEqual([]);
  return readText(out, 'a.c');
}

/** Gives what the program prints. */
async function buildAndRun(directory: string, file: string, flags: readonly string[]): Promise<string> {
  const strict = ['-Werror=incompatible-pointer-types', '-Werror=int-conversion', '-pthread'];
  const built = await runProgram(directory, 'cc', [...strict, ...flags, file, '-o', 'program']);
  expect(built.status, built.stderr).toBe(0);
  const ran = await runProgram(directory, './program', []);
  expect(ran.status, `${file}: ${ran.stderr}`).toBe(0);
  return ran.stdout;
}

function filesIn(directory: string): Files {
  return Object.fromEntries(readdirSync(directory).map((name) => [name, readText(directory, name)]));
}

test('programs in the dialect run as C, and leak nothing', async () => {
  const files = filesIn(join(import.meta.dirname, 'programs'));
  expect((await check({ cwd: createTree(files), paths: ['.'] })).errors).toEqual([]);
  const { out, errors, warnings } = await exported(files);
  expect([errors, warnings.filter(({ code }) => code !== 'export/not-portable')]).toEqual([[], []]);
  for (const file of ['scopes.c', 'values.c']) {
    await buildAndRun(out, file, ['-std=c11', '-pedantic-errors', '-fsanitize=address']);
  }
});

test('what the first release ported prints the same as C', async () => {
  const files = filesIn(join(packageRoot, 'fixtures/released/0.1.0/programs'));
  const threads = readText(packageRoot, 'test/cc/programs/threads.cyc');
  const { out, errors } = await exported({ ...files, 'threads.cyc': threads });
  expect(errors).toEqual([]);
  for (const file of Object.keys(files).filter((name) => /^(generics|locks|regions|tags|casts).*\.c$/.test(name))) {
    expect(await buildAndRun(out, file, [])).toBe(files[file.replace(/c$/, 'out')]);
  }
  await buildAndRun(out, 'threads.c', []);
});

test('a port and then an export give back the text', async () => {
  const original = `/* Words. */

#include <stdlib.h>
#define AT(s, i) ((s)[i])

struct word { char *text; struct word *next; };

char *skip(char *s, int new) {
  switch (new) {
  case 1: s++;
  case 2: s++;
  }
  return &AT(s, 1);
}

struct word *add(char *text, struct word *next) {
  struct word *w = (struct word *)malloc(sizeof(struct word));
  w->text = text;
  w->next = next;
  return w;
}

int main(void) { return !add(0, 0); }

int peek(long address) {
  int n = 1;
  n += *(int *)address;
  return n;
}
`.replaceAll('\n', '\r\n');
  const cwd = createTree({ 'a.c': original });
  writeChanges((await port({ cwd, paths: ['.'] })).changes, cwd);
  expect(readText(cwd, 'a.c')).toMatch(/\?[^]*@unsafe/);
  await exportTree({ cwd, paths: ['.'], out: 'plain' });
  expect(readText(cwd, 'plain/a.c')).toBe(original);
});

test('a hook loses the attributes that gcc refuses, and a file that casts `void *` goes on doing so', async () => {
  const text = (hook: string, any: string, cast: string): string => `#include <stdlib.h>
struct hooks { void *(*get)(size_t)${hook}; };
${any}same(${any}x) { return x; }
int *f(void) { return ${cast}same((int *)calloc(1, 4)); }
`;
  expect(await plain(text(' __attribute__((malloc, alloc_size(1)))', '`a ', ''))).toBe(text('', 'void *', '(int *)'));
});

test('an `@unsafe` block loses its braces and indentation, unless they do something', async () => {
  const body = (...lines: string[]): string => ['void f(int *p, int n) {', ...lines, '}', ''].join('\n');
  const marked = body(
    '  @unsafe {',
    '    n++;',
    '    n--;',
    '  }',
    '  if (n) @unsafe { n++; n--; }',
    '  @unsafe { int n; }',
  );
  expect(await plain(marked)).toBe(body('  n++;', '  n--;', '  if (n) { n++; n--; }', '  { int n; }'));
});

test('the header agrees with code that declares malloc in its own way', async () => {
  const code = 'char *malloc();\nint main(void) { region r; int *p = new 0; return *p + *rnew(r) 0; }\n';
  await buildAndRun((await exported({ 'a.cyc': code })).out, 'a.c', []);
});

test('an included .cyc file is included by its new name', async () => {
  const { out } = await exported({ 'a.cyc': '#include "b.cyc"\n', 'b.cyc': 'int ?p;\n' });
  expect([readText(out, 'a.c'), readText(out, 'b.c')]).toEqual(['#include "b.c"\n', 'int *p;\n']);
});

describe('annotations', () => {
  const declared = 'struct list<`a> { `a head; };\ntypedef struct list<`a> *list_t<`a>;\nint mu;\n';
  const asC = 'struct list { void *head; };\ntypedef struct list *list_t;\nint mu;\n';
  const cases = [
    ['int @`r f1(int ?`r p, char *@raw q, int a[?] : `r <= `H);', 'int *f1(int *p, char *q, int a[]);'],
    ['`a f2(list_t<`a> l, `b::A @p, struct list<int @> *m);', 'void *f2(list_t l, void *p, struct list *m);'],
    ['void f3(tag_t<`n> n, int @{valueof(`n)} p; {});', 'void f3(unsigned n, int *p);'],
    ['void f4(int @p) __attribute__((initializes(1)));', 'void f4(int *p);'],
    [
      '@unsafe int f5(int c, int ??p) { return c ? **p : c ? 1 : 2; }',
      'int f5(int c, int **p) { return c ? **p : c ? 1 : 2; }',
    ],
    ['@tagged union u { int (@f)(void); char s[4] @zeroterm; };', 'union u { int (*f)(void); char s[4]; };'],
  ];
  const [dialect, expected] = [0, 1].map((side) => cases.map((pair) => pair[side]));

  test.each([
    ['active code', (lines: string[]) => `${lines.join('\n')}\n`],
    ['an inactive branch', (lines: string[]) => `#ifdef OTHER\n${lines.join('\n')}\n#endif\n`],
    ['a macro that is used', (lines: string[]) => `#define ALL \\\n${lines.join(' \\\n')}\nALL\n`],
    ['a macro that is not', (lines: string[]) => `#define ALL \\\n${lines.join(' \\\n')}\n`],
  ])('go from %s', async (_, place) => {
    expect(await plain(declared + place(dialect))).toBe(asC + place(expected));
  });

  test('stay in comments, strings, prose and C++', async () => {
    const text = `/* int ?p */ const char *s = "a @raw \`b";
#define TEXT(x) #x
const char *address = TEXT(me@home);
#if 0
Is \`this' right? Ask me@home.
#error why?
#endif
#ifdef __cplusplus
int *p = new int(1), *q = p ? p : new Thing{};
#endif
`;
    expect(await plain(text)).toBe(text);
  });
});

test('memory that no free can reach is reported, at its allocation', async () => {
  const { warnings } = await exported({
    'a.cyc': `#include <stdlib.h>
struct box { int *item; };
void drop(struct box *b);
int @\`r make(region_t<\`r> r) { return rnew(r) 1; }
int f(void) {
  region r;
  drop(new box{new 2});
  int *lost = new 3;
  return *lost + *rnew(r) 4 + *make(heap_region);
}
`,
    'b.cyc': '#include <stdlib.h>\nstruct box { int *item; };\nvoid drop(struct box *b) { free(b); }\n',
  });
  expect(warnings.map(({ code, line, column }) => `${code} ${line}:${column}`)).toEqual([
    'export/never-freed 4:39',
    'export/never-freed 7:16',
    'export/never-freed 8:15',
  ]);
});

test('what has no C form is an error at its place, and what was not analysed a warning', async () => {
  const { errors, warnings } = await exported({
    'a.cyc':
      'struct s { int ?p; };\nint f(struct s @s) { return numelts(s->p); }\n#if 0\nvoid g(void) { region r; }\n#endif\n',
  });
  expect([errors, warnings]).toMatchObject([
    [{ code: 'export/untranslated', line: 2 }],
    [{ code: 'export/not-analysed', line: 4 }],
  ]);
});

test('the command says what it wrote, and exits with 1 if something has no C form', async () => {
  const cwd = createTree({
    'good/a.cyc': 'int @p = &(int){1};\n',
    'bad/b.cyc': 'int ?p;\nint f(void) { return numelts(p); }\n',
  });
  expect(await cycPort(cwd, ['export', 'good', '--out', 'one'])).toMatchObject({
    status: 0,
    stderr: 'Wrote 1 file to one, 1 of them from the dialect.\n',
  });
  expect(await cycPort(cwd, ['export', 'bad', '--out', 'two'])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^bad\/b\.cyc:2:\d+: error: [^]*mend 1 place/),
  });
});

describe('the copy', () => {
  const files = {
    '.gitignore': '*.o\n',
    'src/run.sh': '#!/bin/sh\n',
    'src/old.o': 'stale',
    'src/a.cyc': '#include "../include/a.h"\nint f(void) { region r; return *rnew(r) 1; }\n',
    'include/a.h': '#pragma cyclone\nint g(int ?p);\n',
    'other/b.c': 'int b;\n',
  };

  test('has the named files and their headers, with modes and links, and nothing that git ignores', async () => {
    const cwd = createRepository(files);
    chmodSync(join(cwd, 'src/run.sh'), 0o755);
    symlinkSync('run.sh', join(cwd, 'src/link'));
    const options = { cwd, paths: ['src'], out: 'src/plain' };
    const result = await exportTree(options);
    const out = join(cwd, 'src/plain');
    expect(readdirSync(out, { recursive: true }).sort().join(' ')).toBe(
      'include include/a.h src src/a.c src/cyc_export.h src/link src/run.sh',
    );
    expect([statSync(join(out, 'src/run.sh')).mode & 0o100, readlinkSync(join(out, 'src/link'))]).toEqual([
      0o100,
      'run.sh',
    ]);
    expect(await exportTree(options)).toEqual(result);
  });

  test('never overwrites, and is not made from a file that cannot be read', async () => {
    const cwd = createTree({ ...files, 'plain/include/a.h': 'mine', 'bad/c.cyc': 'int f( {' });
    await expect(exportTree({ cwd, paths: ['src'], out: '.' })).rejects.toThrow('holds the files to export');
    await expect(exportTree({ cwd, paths: ['src'], out: 'plain' })).rejects.toThrow('plain/include/a.h exists');
    await expect(exportTree({ cwd, paths: ['src'], out: 'other/b.c' })).rejects.toThrow('cannot write');
    expect((await exportTree({ cwd, paths: ['bad'], out: 'none' })).errors).not.toEqual([]);
    expect([existsSync(join(cwd, 'plain/src')), existsSync(join(cwd, 'none'))]).toEqual([false, false]);
  });
});
