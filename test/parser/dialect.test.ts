import { describe, expect, test } from 'vitest';
import { textOf } from '../../src/rewrite/edits.js';
import { printTerm, printType } from '../../src/types/print.js';
import type { TypeVariable } from '../../src/types/type.js';
import { parseUnits } from '../support/parse.js';
import { expressionOf, lastFunction, nodesOf, parsed, typeOf } from './support.js';

const list = `struct List<\`a> { \`a hd; struct List *tl; };
  struct List<\`a> @cons(\`a hd, struct List<\`a> *\`H tl); struct List<\`a> *empty(void);`;

function lastVariable(text: string): string {
  const { variable } = parsed(text).written.declarators.findLast(({ context }) => context === 'declaration')!;
  return printType(variable!.type, variable!.name);
}

function kinds(variables: readonly TypeVariable[]): string {
  return variables.map(({ name, kind }) => `${name}:${kind}`).join(' ');
}

describe('types are spelled back as they are written', () => {
  test.each([
    'int *@raw const p',
    'const char ?@zeroterm s',
    'char *@nozeroterm c',
    'int @{4} ?rows',
    'char word[6] @zeroterm',
    'int (@f)(int ?, ...)',
    'int (*@raw g)(void)',
    '`a @`r pick(`a @`r, region_t<`r>; {`r} : regions(`a) <= `r)',
    'int sum(tag_t<`n>, int @{valueof(`n)})',
    'void bump(lock_t<`l>, int @@lock(`l); {})',
    'void copy(sizeof_t<`a>)',
  ])('%s', (text) => expect(lastVariable(`${text};`)).toBe(text));

  test.each([
    ['int *@notnull @numelts(2) p;', 'int @{2} p'],
    ['int *@fat @region(`H) p;', 'int ?`H p'],
    [
      'void f(int a[?], char ?argv[?], int b[@raw], int c[?`r 10], int d[3]);',
      'void f(int ?, char ??, int *@raw, int ?`r, int *)',
    ],
    ['int @ raw;', 'int @raw'],
    ['typedef `a @link<`a>; const link<int> @raw *next;', 'const link<int> @raw *next'],
    ['int @lock;', 'int @lock'],
    [`${list} struct List<struct List<int> *> *l;`, 'struct List<struct List<int> *> *l'],
    ['struct B<`a::A> { `a *p; }; struct B<struct B<int>> b;', 'struct B<struct B<int>> b'],
  ])('%s', (text, printed) => expect(lastVariable(text)).toBe(printed));
});

describe('defaults', () => {
  test('a region is a new variable in a parameter, the heap in a result, and unknown in a body', () => {
    const fn = lastFunction(parsed('int *f(int *p, void (*g)(int *)) { int *q; static int *s; }'));
    const locals = fn.body.statements.flatMap((statement) =>
      statement.kind === 'declaration' ? statement.variables : [],
    );
    const types = [...fn.type.parameterTypes, fn.type.result, ...locals.map(({ variable }) => variable.type)];
    expect(types.map((type) => type.kind === 'pointer' && type.region.kind)).toEqual([
      'variable',
      'heap',
      'heap',
      'unknown',
      'heap',
    ]);
    expect(fn.type.quantified).toHaveLength(1);
  });

  test('a mention before the body gets the arguments that the body asks for', () => {
    const unit = parsed(
      'struct N; typedef struct M<`r> M<`r>; M *make(void); struct N<`r> { int *`r p; }; struct M<`r> { int *`r p; };',
    );
    expect(printType(unit.written.declarators.find(({ name }) => name?.text === 'make')!.type)).toBe('M<`H> *(void)');
    const early = lastFunction(parsed('struct N; void f(struct N *n) {} struct N<`a, `r> { `a *`r p; };'));
    expect(kinds(early.type.quantified)).toBe(':R :B :R');
  });

  test('inside its own body, a struct takes its own parameters', () => {
    expect(typeOf(list, 'struct List<long> l; l.tl->tl->hd')).toBe('long');
  });

  test('a nested record, or one defined in a typedef, takes the variables around it', () => {
    expect(typeOf('struct T<`a> { union { struct { `a leaf; } in; long n; }; };', 'struct T<int *> t; t.in.leaf')).toBe(
      'int *',
    );
    expect(typeOf('typedef struct { `a item; } Box<`a>;', 'Box<long> b; b.item')).toBe('long');
    expect(typeOf('typedef struct P<`k> { `k key; } P<`k>, *Link<`k>;', 'Link<long> p; p->key')).toBe('long');
  });

  test('unported code sees `void *` for omitted arguments', () => {
    const [unit] = parseUnits({
      'l.h': `#pragma cyclone\n${list}`,
      'a.c': '#include "l.h"\nvoid f(struct List *l) { l->hd; }',
    });
    expect(printType(nodesOf(unit, 'member')[0].type)).toBe('void *@raw');
  });
});

test('kinds are inferred from positions', () => {
  const structs = 'struct S<`k::N, `r> { `k *`r p; };';
  const fn = lastFunction(
    parsed(`${structs} void f(\`a x, \`b::A *\`q y, tag_t<\`n> n, lock_t<\`l> l, struct S<\`c, \`s> s) {}`),
  );
  expect(kinds(fn.type.quantified)).toBe('a:B b:A q:R n:I l:L c:N s:R');
});

describe('instantiation', () => {
  test.each([
    ['from a value, as its thin nullable view', 'int ?p; cons(p, NULL)', 'struct List<int *> @'],
    ['from an exact position before a value', 'struct List<int @> *l; int *p; cons(p, l)', 'struct List<int @> @'],
    ['from a string', 'cons("a", NULL)->hd', 'const char *'],
    ['from a later statement', 'struct List *l = NULL; l = cons(1l, l); l->hd', 'long'],
    ['from nothing', 'empty()->hd', 'void *'],
  ])('%s', (_, body, type) => expect(typeOf(list, body)).toBe(type));

  test('from the expected result', () => {
    const [call] = nodesOf(parsed(`${list} struct List<double *> *f(void) { return empty(); }`), 'call');
    expect([...call.substitution.values()].map(printTerm)).toEqual(['double *']);
  });

  test.each([
    ['the expected result', 'struct List<int *> *l; l = make(drop)', 'int *'],
    ['nothing else', 'make(drop)', 'const char *'],
    ['a use that cannot wait', '*make(drop)->hd', 'const char *'],
  ])("from a callback's wide parameter, after %s", (_, body, type) => {
    const unit = parsed(
      `${list} struct List<\`a> *make(void (*f)(\`a)); void drop(const char *); void f(void) { ${body}; }`,
    );
    expect([...nodesOf(unit, 'call')[0].substitution.values()].map(printTerm)).toEqual([type]);
  });

  test('raw wins among values', () => {
    expect(typeOf('`a either(`a x, `a y); int *p; int *@raw q;', 'either(p, q)')).toBe('int *@raw');
  });

  test('of a tag, from its argument before the bound', () => {
    const call = expressionOf('int sum(int @{valueof(`n)} p, tag_t<`n> n); int a[4];', 'sum(a, 3)');
    expect(call.kind === 'call' && printType(call.instance)).toBe('int (int @{3}, tag_t<3>)');
  });

  test("of an existential's hidden variable", () => {
    const made = expressionOf(
      'struct H { <`a> `a env; int (@run)(`a); }; int twice(int @p);',
      'H{.env = new 1, .run = twice}',
    );
    expect(made.kind === 'compound' && [...made.witnesses!.values()].map(printTerm)).toEqual(['int @']);
  });
});

describe('allocation', () => {
  function allocated(body: string): string[] {
    const unit = parsed(
      `#include <stdlib.h>\nstruct B { int k; }; struct D { struct B b; }; void f(int n) { ${body}; }`,
    );
    return [...nodesOf(unit, 'call'), ...nodesOf(unit, 'new')].map(({ type }) => printType(type));
  }

  test.each([
    ['double *p = malloc(8)', 'double ?'],
    ['double *p = (void *)calloc(1, 8)', 'double ?'],
    ['double ?p = n ? malloc(n) : NULL', 'double ?'],
    ['malloc(n)', 'void ?@zeroterm'],
    ['region r; char ?s = rmalloc(r, n)', 'char ?@zeroterm `r'],
    ['double *p = new 0', 'double @'],
    ['int **p = new NULL', 'int *@'],
    ['struct B *b = new D{}', 'struct D @'],
    ['long ?p = new {for i < n : i}', 'long ?'],
    ['struct B ?p = new {{1}, {2}}', 'struct B ?'],
    ['new {1.5, 2}', 'double ?'],
  ])('%s', (body, type) => expect(allocated(body)).toEqual([type]));
});

test.each([
  ['a', 'int @{4}'],
  ['a + 1', 'int ?'],
  ['&a[1]', 'int ?'],
  ['&n', 'int @'],
  ['tail->last', 'int *@raw'],
  ['open', 'int *@raw'],
  ['n ? thin : fat', 'int ?'],
  ['n ? raw : fat', 'int *@raw'],
  ['n ? &n : NULL', 'int *'],
  ['n ? "a" : "bc"', 'const char ?@zeroterm'],
  ['n ? "a" : text', 'const char *'],
  ['strchr("a", n)', 'const char ?@zeroterm'],
  ['({ int *@raw r; @unsafe { r = thin + 1; } r; })', 'int *@raw'],
])('the type of %s is %s', (body, type) => {
  const globals =
    'int a[4], n, *thin, ?fat, *@raw raw; char *text; extern int open[]; struct { int n, last[1]; } *tail;';
  expect(typeOf(globals, body)).toBe(type);
});

test('`sync` is a statement even where unistd.h declares a function', () => {
  const unit = parsed('#include <unistd.h>\nvoid f(lock_t<`l> l) { sync(); sync (l) {} }');
  expect(lastFunction(unit).body.statements.map(({ kind }) => kind)).toEqual(['expression', 'sync']);
});

test('a lock name is a sibling field, or else a global, declared before or after', () => {
  const { records } = parsed('struct A { int a @lock(mu); int b @lock(big.mu); int mu; }; struct { int mu; } big;');
  const locks = records[0].fields!.flatMap(({ lock }) =>
    lock?.kind === 'mutex' ? [[lock.base?.name, ...lock.path]] : [],
  );
  expect(locks).toEqual([
    [undefined, 'mu'],
    ['big', 'mu'],
  ]);
});

test('a lock name in a prototype may be a later parameter', () => {
  const { parameterTypes, parameters } = lastFunction(parsed('int m; void add(long *@lock(m) n, int *m) {}')).type;
  expect(parameterTypes[0]).toMatchObject({ lock: { kind: 'mutex', base: { token: parameters[1].token } } });
});

test('lengths that run outside the tree are listed, unless they are plain arithmetic or unsafe', () => {
  const text = `void f(int *p, int n, int a[*p], int b[n + 1]) {
    struct { int c[p[1]]; } s; int v[n][n]; typeof(v[*p]) w; typeof(*p) x; @unsafe { struct { int d[*p]; } t; } }`;
  expect(lastFunction(parsed(text)).hidden?.map(({ kind }) => kind)).toEqual(['dereference', 'index', 'index']);
});

test('the annotations that C does without are listed', () => {
  const { written } = parsed(
    '@tagged union U<`r> { int *`r p; }; @unsafe void f(char a[? @zeroterm], int @{2} b; {}) {}',
  );
  const texts = written.annotations.map(({ first, last }) =>
    textOf({ file: first.file, start: first.start, end: last.end }),
  );
  expect(texts).toEqual(['@tagged', '<`r>', '`r', '@unsafe', '?', '@zeroterm', '{2}', '; {}']);
});
