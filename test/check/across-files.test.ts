import { describe, expect, test } from 'vitest';
import { codesOf } from './verdict.js';

describe('two dialect files', () => {
  const node = (next: string): string => `struct Node { int n; struct Node ${next}; };`;
  test.each([
    ['nullability', 'int f(int *p);', 'int f(int @p) { return *p; }'],
    ['bounds', 'int f(int *p);', 'int f(int ?p) { return *p; }'],
    ['a region', 'void f(int *p);', 'void f(int *`H p) {}'],
    ['a shared region', 'void f(int *`a *c, int *`b p);', 'void f(int *`r *c, int *`r p) {}'],
    ['a constraint', 'void f(int *`a p, int *`b q);', 'void f(int *`a p, int *`b q : `a <= `b) {}'],
    ['an effect', 'void f(int *`r p; {});', 'void f(int *`r p) {}'],
    ['a kind', 'void f(`a::A *p);', 'void f(`a::B *p) {}'],
    ['an attribute', 'void f(int *`H @c) __attribute__((initializes(1)));', 'void f(int *`H @c) {}'],
    ["an array's length", 'extern int a[8];', 'int a[4];'],
    ["a global's type", 'extern int *g;', 'long g;'],
    ['a struct', `${node('*next')} int f(struct Node @n);`, `${node('@next')} int f(struct Node @n) { return 0; }`],
    ['a tag', 'union U { long n; int *p; }; extern union U u;', '@tagged union U { long n; int *p; }; union U u;'],
    ['`const`, where it is written', 'extern int k[2]; void f(void) { k[1]++; }', 'const int k[2] = {1, 2};'],
    ['a number before a pointer', 'int f(double k, int @p);', 'int f(long k, int @p) { return *p; }'],
    ['a `_Bool`', '_Bool f(void);', 'int f(void) { return 2; }'],
    ['a result in memory', 'long f(void);', 'struct B { long a[3]; }; struct B f(void) { return B{{1}}; }'],
    [
      'packing',
      'struct P { char c; long n; }; extern struct P v;',
      'struct __attribute__((packed)) P { char c; long n; } v;',
    ],
    ['a system struct', '#include <time.h>\nextern struct timespec t;', 'struct S { int *p; long n; } t;'],
    ['the size of system structs', '#include <time.h>\nextern struct tm t;', '#include <time.h>\nstruct timespec t;'],
  ])('may not differ in %s', (_, user, definition) => {
    expect(codesOf({ 'a.cyc': user, 'b.cyc': definition })).toEqual(['type/redeclaration']);
  });

  test.each([
    ['renamed variables', '`x f(`x a, int *`p b);', '`a f(`a x, int *y) { return x; }'],
    ['an opaque struct', 'struct Node; int f(struct Node @n);', `${node('*next')} int f(struct Node @n) { return 0; }`],
    ['private structs with one tag', node('*next'), node('?next')],
    ['an old-style declaration', 'int f();', 'int f(int *p) { return 0; }'],
    ['a constant that is only read', 'extern int k[2]; int f(void) { return k[1]; }', 'const int k[2] = {1, 2};'],
    [
      'careless numbers',
      'int f(int k, int @p); int g(double x);',
      'long f(long k, int @p) { return *p; } int g(int x) { return x; }',
    ],
    ['one system struct', '#include <time.h>\nextern struct tm t;', '#include <time.h>\nstruct tm t;'],
  ])('may have %s', (_, user, definition) => {
    expect(codesOf({ 'a.cyc': user, 'b.cyc': definition })).toEqual([]);
  });

  test('may not hide parameters behind an old-style declaration', () => {
    const files = { 'a.cyc': 'int f(); int g(void) { return f(); }', 'b.cyc': 'int f(int @p) { return *p; }' };
    expect(codesOf(files)).toEqual(['unsafe/no-prototype']);
  });

  test('may not hide two definitions behind one opaque struct, unless they are in different programs', () => {
    const make = 'struct S { long n; }; struct S @make(void) { return new S{16}; }';
    const use = 'struct S { int @p; }; int use(struct S @s) { return *s->p; }';
    const pass = 'struct S; struct S *`r pass(struct S *`r s) { return s; }';
    const declared = 'struct S; struct S @make(void); int use(struct S @s); struct S *`r pass(struct S *`r s);';
    const main = `${declared} int main(void) { return use(make()); }`;
    expect(codesOf({ 'main.cyc': main, 'make.cyc': make, 'use.cyc': use })).toEqual(['type/redeclaration']);
    const program = (body: string): string =>
      `${body} struct S *\`r pass(struct S *\`r s); int main(void) { return !pass(NULL); }`;
    expect(codesOf({ 'pass.cyc': pass, 'one.cyc': program(make), 'two.cyc': program(use) })).toEqual([]);
  });

  test('may belong to programs that each define a name their own way', () => {
    const [thin, fat] = ['int f(int *p) { return 0; }', 'int f(int ?p) { return 0; }'];
    expect(codesOf({ 'a.cyc': thin, 'b.cyc': fat, 'c.cyc': 'int f(int ?p);' })).toEqual([]);
  });
});

describe('unported C', () => {
  const header = '#pragma cyclone\nint sum(int ?p);\nvoid next(char ?@cursor);\n';
  const withHeader = (text: string): string[] => codesOf({ 'api.h': header, 'old.c': `#include "api.h"\n${text}` });

  test('may call and define what a ported header declares', () => {
    expect(withHeader('int sum(int *p) { return p[9]; } int use(long n) { return sum((int *)n); }')).toEqual([]);
  });

  test('may not pass a one-word pointer where a fat one is nested', () => {
    expect(withHeader('void use(char *s) { next(&s); }')).toEqual(['type/layout']);
    expect(withHeader('void next(char **cursor) {}')).toEqual(['type/layout']);
  });

  test('may not reach a fat parameter through a declaration of its own, or none', () => {
    const ported = 'int sum(int ?p) { return *p; }';
    expect(codesOf({ 'new.cyc': ported, 'old.c': 'int sum(int *p);' })).toEqual(['type/layout']);
    expect(codesOf({ 'new.cyc': ported, 'old.c': 'int f(int *p) { return sum(p); }' })).toEqual(['type/layout']);
  });

  test('fixes the layout of what its headers declare', () => {
    const define = (star: string): string[] =>
      codesOf({ 'old.h': 'int sum(int *p);', 'new.cyc': `#include "old.h"\nint sum(int ${star}p) { return *p; }` });
    expect(define('@')).toEqual([]);
    expect(define('?')).toEqual(['type/layout']);
  });

  test('cannot lend its freedom to safe code through a macro', () => {
    const files = {
      'old.h': '#define PEEK(n) (*(int *)(n))',
      'new.cyc': '#include "old.h"\nint f(long n) { return PEEK(n); }',
    };
    expect(codesOf(files)).toEqual(['unsafe/raw-dereference']);
  });
});
