import { describe, expect, test } from 'vitest';
import { generalise } from './support.js';

function rewritten(source: string): string {
  return generalise(source).text;
}

describe('generic functions', () => {
  test.each([
    ['void *id(void *p) { return p; }', '`a id(`a p) { return p; }'],
    ['void* first(void* p, void*q) { return p; }', '`a first(`a p, `b q) { return p; }'],
    ['void *maybe(int k, void *p) { return k ? p : 0; }', '`a::N maybe(int k, `a p) { return k ? p : 0; }'],
    [
      'void swap(void **a, void **b) { void *t = *a; *a = *b; *b = t; }',
      'void swap(`a *a, `a *b) { `a t = *a; *a = *b; *b = t; }',
    ],
    ['int same(void *p, void *q) { return p == q; }', 'int same(`a p, `a q) { return p == q; }'],
    ['void each(void (*f)(void *), void *p) { f(p); }', 'void each(void (*f)(`a), `a p) { f(p); }'],
    ['const void *id(const void *p) { return p; }', '`a id(`a p) { return p; }'],
    ['void *cast(const void *p) { return (void *)p; }', '`a::A *cast(const `a *p) { return (`a *)p; }'],
    ['void *a(void *p) { return p; }', '`b a(`b p) { return p; }'],
  ])('%s', (source, expected) => expect(rewritten(source)).toBe(expected));

  test('each call has its own instance, and needless casts go', () => {
    const text = rewritten(`void *id(void *p) { return p; }
      int use(int *i, double *d) { return *(int *)id((void *)i) + *((double *)id(d)); }`);
    expect(text).toContain('return *id(i) + *id(d);');
  });

  test('a nullable variable makes its callers nullable', () => {
    const text = rewritten(`void *maybe(int k, void *p) { return k ? p : 0; }
      void *outer(void *p) { return maybe(1, p); }`);
    expect(text).toContain('`a::N outer(`a p)');
  });

  test('mutually recursive functions share a solution', () => {
    const text = rewritten(`void *odd(int, void *);
      void *even(int n, void *p) { return n ? odd(n - 1, p) : p; }
      void *odd(int n, void *p) { return even(n - 1, p); }`);
    expect(text).not.toContain('void');
  });

  test('a cast of an address to `void **` goes', () => {
    const text = rewritten(`void clear(void **p) { *p = 0; }
      void use(int *q) { clear((void **)&q); }`);
    expect(text).toContain('clear(&q);');
  });

  test('a function that starts a thread needs its argument in the heap', () => {
    const text = rewritten(`#include <pthread.h>
      void start(pthread_t *t, void *(*f)(void *), void *p) { pthread_create(t, 0, f, p); }`);
    expect(text).toContain('`a (*f)(`b), `b p : regions(`b) <= `H)');
  });
});

describe('one type behind a pointer', () => {
  test('a parameter takes the type that it is converted to, in every prototype', () => {
    const { files } = generalise({
      'a.h': 'int get(void *);',
      'a.c': '#include "a.h"\nint get(void *p) { return *(int *)p; }',
    });
    expect(files).toEqual({ 'a.h': 'int get(int *);', 'a.c': '#include "a.h"\nint get(int *p) { return *p; }' });
  });

  test("a comparator is spelled with its array's element", () => {
    const text = rewritten(`#include <stdlib.h>
      #include <string.h>
      int order(const void *a, const void *b) { return strcmp(*(const char **)a, *(const char **)b); }
      void sort(char **v) { qsort(v, 2, sizeof *v, order); }`);
    expect(text).toContain('int order(char *const *a, char *const *b) { return strcmp(*a, *b); }');
  });

  test.each([
    ['return a->id - b->id;', 'int order(const struct row *a, const struct row *b)', 'sizeof *v, order);'],
    ['return a->id++ - b->id;', 'int order(struct row *a, struct row *b)', ')order);'],
  ])('a typed comparator becomes const only if it reads: %s', (body, prototype, argument) => {
    const text = rewritten(`#include <stdlib.h>
      struct row { int id; };
      int order(struct row *a, struct row *b) { ${body} }
      void sort(struct row *v) { qsort(v, 2, sizeof *v, (int (*)(const void *, const void *))order); }`);
    expect(text).toContain(prototype);
    expect(text).toContain(argument);
  });

  test("the library's string function gets an adapter that takes thin strings", () => {
    const text = rewritten(`#include <string.h>
      typedef int (*Order)(const void *, const void *);
      int before(Order order, void *a, void *b) { return order(a, b) < 0; }
      int one(char *s) { return before((Order)strcmp, s, s); }
      int two(char *s) { return before((Order)strcmp, s, s); }`);
    expect(
      text.match(/static int strcmp_callback\(const char \*a, const char \*b\) \{ return strcmp\(a, b\); \}/g),
    ).toHaveLength(1);
    expect(text.match(/before\(strcmp_callback, s, s\)/g)).toHaveLength(2);
  });

  test('the key of a search has a type of its own', () => {
    const text = rewritten(`#include <stdlib.h>
      struct row { int id; };
      int order(const void *k, const void *r) { return *(const int *)k - ((const struct row *)r)->id; }
      struct row *find(struct row *v, int k) { return bsearch(&k, v, 2, sizeof *v, order); }`);
    expect(text).toContain('int order(const int *k, const struct row *r) { return *k - r->id; }');
  });

  test('a string read as unsigned characters is a `char *`', () => {
    expect(rewritten('int hash(void *s) { return *(unsigned char *)s; }')).toBe(
      'int hash(char *s) { return *(unsigned char *)s; }',
    );
  });

  test('a global takes the one type that it is given', () => {
    const text = rewritten('static void *g; void set(void *p) { g = p; } void use(long *n) { set(n); }');
    expect(text).toContain('static long *g; void set(long *p)');
  });

  test('a header announces a struct that it has not seen', () => {
    const { files } = generalise({
      'a.h': '/* The size. */\nint size(void *handle);\n',
      'a.c':
        '#include "a.h"\nstruct state { int n; };\nint size(void *handle) { struct state *s = handle; return s->n; }',
    });
    expect(files['a.h']).toBe('struct state;\n/* The size. */\nint size(struct state *handle);\n');
  });

  test('a typedef that has one type everywhere changes alone', () => {
    const text = rewritten(`struct state { int n; };
      typedef void *Handle;
      int size(Handle h) { struct state *s = h; return s->n; }`);
    expect(text).toContain('typedef struct state *Handle;');
    expect(text).toContain('int size(Handle h)');
  });

  test('declarators that disagree are split', () => {
    expect(rewritten('void f(int *i, long *n) {\n  void *a = i, *b = n, *c = n;\n}')).toBe(
      'void f(int *i, long *n) {\n  int *a = i;\n  long *b = n, *c = n;\n}',
    );
  });

  test('programs that share a name do not share its type', () => {
    const { text } = generalise({
      'a.c': 'int get(void *p) { return *(int *)p; }',
      'b.c': 'int get(void *p) { return *(short *)p; }',
    });
    expect(text).not.toContain('void');
  });
});

describe('what stays `void *`', () => {
  test.each([
    ['bytes that are copied', '#include <string.h>\nvoid copy(void *a, const void *b, size_t n) { memcpy(a, b, n); }'],
    ['bytes that are read', 'int sum(const void *p, int n) { const unsigned char *b = p; return b[n]; }'],
    [
      'bytes that are passed on',
      '#include <stdio.h>\nvoid a(void *p) { fwrite(p, 1, 4, stdout); }\nvoid b(void *p) { a(p); }',
    ],
    ['arithmetic', 'int get(void *p) { p += 4; return *(int *)p; }'],
    ['an offset in bytes', 'void *at(void *p) { return (char *)p + 4; }'],
    ['an integer', 'void *box(long n) { return (void *)n; }'],
    ['a function', 'void f(void); void *get(void) { return (void *)f; }'],
    ['a union member', 'union u { void *p; long n; }; void set(union u *u, int *p) { u->p = p; }'],
    ['what unseen code is given', 'void elsewhere(void *); void f(void *p) { elsewhere(p); }'],
    ['a cast for printing', '#include <stdio.h>\nvoid f(int *p) { printf("%p", (void *)p); }'],
    ['a null result', 'void *nothing(void) { return 0; }'],
    ['a choice between nulls', 'int *f(int k) { void *p = k ? (void *)0 : 0; return p; }'],
    [
      'characters handed out as memory',
      'char heap[64]; void *get(void) { return heap; } long *use(void) { return get(); }',
    ],
    ['a pointer to itself', 'void f(void) { void *p; p = &p; }'],
    [
      'a type with no name in reach',
      'int get(void *);\ntypedef struct { int n; } T;\nint get(void *p) { return ((T *)p)->n; }',
    ],
    [
      'a macro with two types',
      '#define ANY void *\nint f(ANY p) { return *(int *)p; }\nint g(ANY p) { return *(long *)p; }',
    ],
  ])('%s', (_, source) => {
    const { text, findings } = generalise(source);
    expect(text).toBe(source);
    expect(findings).toEqual([]);
  });

  test('a prototype in a kept header', () => {
    const files = { 'a.h': 'int get(void *);', 'a.c': '#include "a.h"\nint get(void *p) { return *(int *)p; }' };
    expect(generalise(files, { kept: ['a.h'] }).files).toEqual(files);
  });

  test('a parameter that a caller gives another type, with both places reported', () => {
    const source = 'int get(void *p) { return *(int *)p; }\nint use(float *f) { return get(f); }';
    const { text, findings } = generalise(source);
    expect(text).toBe(source);
    expect(findings).toMatchObject([
      { code: 'cast/mixed-void', message: 'one `void *` holds both `int *` and `float *`' },
    ]);
    expect(findings[0].related!.map(({ at }) => at.file.text.slice(at.start, at.end + 1))).toEqual(['p;', 'f)']);
  });

  test('an opaque pointer does not spoil what flows into it', () => {
    const text = rewritten(`void elsewhere(void *);
      void each(void (*f)(void *), void *p) { elsewhere(p); f(p); }`);
    expect(text).toContain('void each(void (*f)(`a), `a p)');
  });
});
