import { describe, expect, test } from 'vitest';
import { constantValue } from '../../src/types/constant.js';
import { printType } from '../../src/types/print.js';
import { calledName } from '../../src/types/query.js';
import { expressionOf, lastFunction, nodesOf, parsed, typeOf } from './support.js';

describe.each(['test.c', 'test.cyc'])('C is read in %s', (name) => {
  test.each([
    ['implicit int', 'count; static limit = 3; *next(); main() { register i; const j = 1; return undeclared(i, j); }'],
    ['old-style definitions', 'char *(*find(s, n, f))() char *s; char *(*f)(); { return n ? f : 0; }'],
    [
      'typedef names that are hidden',
      'typedef int T; int f(int T) { return (T) * 2; } int g(void) { T T = 1; { T: return T; } } struct s { T T; T : 3; };',
    ],
    [
      'casts against parentheses',
      'typedef int T; int a, b; int f(void) { return (T) - b * (a) - b + sizeof(T) + sizeof (a) * 2 + sizeof (T){1}; }',
    ],
    [
      'abstract declarators',
      'void f(int (), int (*)[2], int (*(*)(void))(int), int ([]), int [static const 3], int (x), int [*]);',
    ],
    [
      'variable-length arrays',
      'int f(int n, int m[n][n]) { typedef int row[n]; row r; int (*p)[n] = m; return sizeof r + p[0][0]; }',
    ],
    ['designators', 'struct s { int a; struct { int b[4]; }; } x[] = {[1].b[0 ... 2] = 1, 2, [0] {a: 1}, };'],
    [
      'labels',
      'int f(int k) { __label__ out; void *to = &&out; switch (k) { case 1 ... 3: default: int j; } goto *to; out: }',
    ],
    ['a local label in a macro', '#define M ({ __label__ l; goto l; l: 1; })\nint f(void) { return M + M; }'],
    [
      'asm',
      'asm(".text"); int x asm("y"); void f(int a) { asm volatile goto("" : [o] "=r"(a) : "r"(x) : "memory" : l); asm("" ::: "cc"); l:; }',
    ],
    [
      'attributes',
      '__attribute__((unused)) static int *__attribute__((aligned(8))) p, __attribute__(()) q; [[gnu::cold]] _Noreturn void f(int a __attribute__((unused))) { l: __attribute__((unused)); }',
    ],
    [
      'C11',
      '_Static_assert(1, "a" "b"); _Thread_local _Atomic(int) a; _Alignas(long) _Atomic int b; struct s { _Static_assert(1); int i; };',
    ],
    [
      'vectors and complex numbers',
      'typedef float v4 __attribute__((vector_size(16))); float f(v4 a) { v4 b = {1, 2}; _Complex _Float32 z = 2.0if; return (a * b + 1)[0] + __imag__ z; }',
    ],
    ['deduced types', 'int f(int *p) { __auto_type q = p; typeof(*q) n = __extension__ ({ *q; }); return n; }'],
    ['pragmas', '#pragma once_more\nstruct s {\n#pragma x\nint i; }; void f(void) { if (1)\n#pragma y\nfor (;;); }'],
    ['empty things', '; struct e {}; struct e a = {}, b[0]; enum later; enum later { A, };; void f(void) { ; {} }'],
    [
      'the standard headers',
      `${'assert complex ctype errno fenv inttypes pthread setjmp signal stdarg stdatomic stdio stdlib string tgmath threads wchar unistd sys/socket'.replace(/\S+ ?/g, (header) => `#include <${header.trim()}.h>\n`)}
      double f(int n, ...) { va_list l; atomic_int a; va_start(l, n); assert(isalpha(n)); return sqrt(va_arg(l, double)) + atomic_load(&a) + errno; }`,
    ],
  ])('%s', (_, text) => expect(parsed(text, name, ['-D_GNU_SOURCE', '-O2']).declarations).not.toEqual([]));
});

test("the dialect's keywords are names in C, and wherever a declaration makes them so", () => {
  const text =
    'struct s { int new; }; int region, let; int sync(int spawn) { int new = spawn; return new + region * let; }';
  expect(nodesOf(parsed(text, 'test.c'), 'name')).toHaveLength(4);
  expect(nodesOf(parsed(text), 'name')).toHaveLength(4);
});

test('keywords follow the standard that is asked for', () => {
  expect(parsed('int restrict, inline, asm, typeof;', 'test.c', ['-std=c89']).written.declarators).toHaveLength(4);
});

test('a body sees only the names that are declared before it', () => {
  const unit = parsed(
    'int f(void) { enum { T = 2 }; struct s { int a; } v; return T * v.a; } typedef int T; struct s { int b; };',
    'test.c',
  );
  expect(unit.records.map(({ fields }) => fields?.[0].name)).toEqual(['b', 'a']);
});

test('an initialiser names the part that each value fills', () => {
  const unit = parsed(
    'struct p { int x; int : 2; char s[4]; union { int u; long v; }; } a[] = {1, "ab", 2, [2].v = 3, 4};',
    'test.c',
  );
  const [list] = nodesOf(unit, 'list');
  const paths = list.items.map(({ path }) => path.map((step) => ('owner' in step ? step.name : step.index)).join('.'));
  expect(paths).toEqual(['0.x', '0.s', '0..u', '2..v', '3.x']);
  expect(printType(list.type)).toBe('struct p[4]');
});

test('pointers in unported code are raw', () => {
  expect(['a', '&a[1]', '&n', '"s"', 'test'].map((text) => typeOf('int a[2], n;', text, 'test.c'))).toEqual([
    'int *@raw',
    'int *@raw',
    'int *@raw',
    'char *@raw',
    'void (*@raw)(void)',
  ]);
});

test('a call finds a prototype that comes after it, unless its arguments do not fit', () => {
  const [fits, misfits] = nodesOf(
    parsed('int g(); int f(void) { return g(0) + g(); } int g(char *s) { return *s; }'),
    'call',
  );
  expect(fits.args.map(({ kind }) => kind)).toEqual(['convert']);
  expect([fits.miscounted, misfits.miscounted, misfits.instance.prototyped]).toEqual([false, true, false]);
});

describe("the library's signature", () => {
  function libraryCall(text: string): string | undefined {
    const [call] = nodesOf(parsed(text), 'call');
    return calledName(call)?.library && printType(call.instance);
  }

  test.each([
    ['a header', '#include <string.h>'],
    ['an old declaration', 'extern unsigned strlen();'],
    ['a copy of the prototype', 'unsigned strlen(char *);'],
    ['no declaration', ''],
  ])('applies with %s', (_, declaration) => {
    expect(libraryCall(`${declaration}\nint f(void) { return strlen("a"); }`)).toBe('size_t (const char ?)');
  });

  test.each([
    'hook = malloc',
    'hook = &malloc',
    '(Hook)malloc',
    'hook == malloc',
    'n ? hook : malloc',
    'hook = n ? malloc : 0',
  ])('gives way to a hook of plain C in %s', (body) => {
    const unit = parsed(
      `#include <stdlib.h>\ntypedef void *@raw (*Hook)(size_t); void f(Hook hook, int n) { ${body}; }`,
    );
    const name = nodesOf(unit, 'name').find(({ variable }) => variable.name === 'malloc')!;
    expect([name.library, printType(name.type)]).toEqual([undefined, 'void *@raw (size_t)']);
  });

  test.each([
    ['a later definition', 'int strlen(char *); int f(void) { return strlen(0); } int strlen(char *s) { return 0; }'],
    ['another number of parameters', 'int getline(char *, int); int f(void) { return getline(0, 1); }'],
    ['a dialect prototype', 'int strlen(char ?); int f(void) { return strlen(0); }'],
  ])('gives way to %s', (_, text) => expect(libraryCall(text)).toBeUndefined());
});

describe('long input', () => {
  const count = 12_000;

  test('a sum', () => {
    expect(constantValue(expressionOf('', Array(count).fill('1').join(' + ')))).toBe(BigInt(count));
  });

  test.each([
    ['else if', 'if', 'if (n) n++; else '.repeat(count) + ';'],
    [
      'case labels',
      'case',
      `switch (n) { ${Array.from({ length: count }, (_, index) => `case ${index}:`).join(' ')} ; }`,
    ],
    ['conditionals', 'conditional', `${'n ? 1 : '.repeat(count)}0;`],
    ['assignments', 'assign', `${'n = '.repeat(count)}0;`],
    ['members', 'member', `struct l { struct l *next; } *p; p${'->next'.repeat(count)};`],
  ] as const)('a chain of %s', (_, kind, body) => {
    expect(nodesOf(parsed(`void f(int n) { ${body} }`), kind)).toHaveLength(count);
  });

  test('an initialiser', () => {
    const unit = parsed(`int a[] = {${'1,'.repeat(100_000)}}; unsigned long f(void) { return sizeof a; }`);
    expect(constantValue(nodesOf(unit, 'sizeof')[0])).toBe(400_000n);
    expect(lastFunction(unit).variable.name).toBe('f');
  });
});
