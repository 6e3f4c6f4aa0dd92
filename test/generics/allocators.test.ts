import { describe, expect, test } from 'vitest';
import { findAllocators } from '../../src/infer/allocators/index.js';
import { lowerProgram } from '../../src/ir/program.js';
import { generalise, parseMarked, stack } from './support.js';

const headers = '#include <stdlib.h>\n#include <string.h>\n';

function found(source: string, configured: readonly string[] = []): string[] {
  return findAllocators(lowerProgram(parseMarked(headers + source)), configured)
    .all.map(
      ({ name, role, sizes, block, plain }) =>
        `${name} ${role} [${sizes.join()}] ${block ?? '-'}${plain ? ' plain' : ''}`,
    )
    .sort();
}

describe('recognition', () => {
  test.each<[string, string, string[]]>([
    [
      'a checked wrapper',
      'void *get(size_t n) { void *p = malloc(n ? n : 1); if (!p) abort(); return p; }',
      ['get allocate [0] - plain'],
    ],
    [
      'a clearing wrapper',
      'void *get(int a, int b) { void *p = malloc(a * b); memset(p, 0, a * b); return p; }',
      ['get allocate [0,1] - plain'],
    ],
    [
      'a resizing wrapper',
      'void *grow(void *p, size_t n) { p = realloc(p, n); return p; }',
      ['grow resize [1] 0 plain'],
    ],
    ['a wrapper of free', 'void drop(void *p) { if (p) free(p); }', ['drop release [] 0 plain']],
    ['more than was asked for', 'void *get(size_t n) { return malloc(n + 8); }', ['get allocate [] - plain']],
    [
      'a header before the block',
      'void *my_alloc(size_t n) { size_t *h = malloc(sizeof *h + n); *h = n; return h + 1; }\nvoid my_free(void *p) { free((size_t *)p - 1); }',
      ['my_alloc allocate [0] -', 'my_free release [] 0'],
    ],
    [
      'a pool that rounds sizes up',
      'struct pool { char *next; }; void *pool_alloc(struct pool *p, size_t n) { char *b = p->next; n = (n + 7) & ~7; p->next += n; return b; }',
      ['pool_alloc allocate [1] -'],
    ],
    [
      'a pool that counts in words',
      'long *next; void *pool_alloc(int n) { long *b = next; next += n; return b; }',
      ['pool_alloc allocate [] -'],
    ],
    [
      'hooks in a struct',
      'struct hooks { void *(*get)(size_t); void (*release)(void *); }; void init(struct hooks *h) { h->get = malloc; h->release = free; }',
      ['get allocate [0] -', 'release release [] 0'],
    ],
    [
      'a wrapper stored in a hook',
      'void *(*hook)(void *, int, int); void *mine(void *state, int a, int b) { return calloc(a, b); } void init(void) { hook = mine; }',
      ['hook allocate [1,2] -', 'mine allocate [1,2] -'],
    ],
    ['a conventional name with no body, which gives no size', 'void *xmalloc(size_t);', ['xmalloc allocate [] -']],
    [
      'a pool with several lists of chunks',
      `struct chunk { size_t used; }; static struct chunk *lists[2];
       void *pool_alloc(int which, size_t n) {
         struct chunk *c = lists[which];
         if (!c) c = lists[which] = calloc(1, 4096 + n * 2);
         char *p = (char *)(c + 1);
         p += c->used;
         c->used += n;
         return p;
       }`,
      ['pool_alloc allocate [1] -'],
    ],
    ['no copier', 'void *copy(const void *p, size_t n) { void *q = malloc(n); memcpy(q, p, n); return q; }', []],
    ['no constructor', 'void *make(int n) { int *p = malloc(n); *p = 1; return p; }', []],
    [
      'no reader of input',
      'struct in { char *at; }; void *take(struct in *i, int n) { char *p = i->at; i->at += n; return p; }',
      [],
    ],
    ['no maker of strings', 'char *blank(int n) { return calloc(n, 1); } char *use(void) { return blank(3); }', []],
    [
      'no destructor of elements',
      'struct list { void (*free_fn)(void *); }; void init(struct list *l) { l->free_fn = free; }',
      [],
    ],
  ])('%s', (_, source, expected) => expect(found(source)).toEqual(expected));

  test('the configuration names what nothing else shows', () => {
    const source = 'void *obtain(void *zone, size_t size); void give_back(void *zone, void *p);';
    expect(found(source)).toEqual([]);
    expect(found(source, ['obtain', 'give_back'])).toEqual(['give_back release [] 1', 'obtain allocate [1] -']);
  });
});

describe('typing', () => {
  test('plain wrappers get a variable for their block', () => {
    const { text } = generalise(`${headers}
      void *xmalloc(size_t n) { void *p = (void *)malloc(n); if (!p) abort(); return p; }
      void *xrealloc(void *old, size_t n) { return old ? realloc(old, n) : xmalloc(n); }
      void xfree(void *p) { free(p); }`);
    expect(text).toContain('`a::Z *xmalloc(size_t n) { `a *p = malloc(n);');
    expect(text).toContain('`a::Z *xrealloc(`a *old, size_t n)');
    expect(text).toContain('void xfree(`a::A *p)');
  });

  test('a wrapper of free that generic code calls keeps its `void *`', () => {
    const { text } = generalise(
      `${stack} void xfree(void *p) { free(p); } void drop(struct stack *s) { xfree(pop(s)); }`,
    );
    expect(text).toContain('void xfree(void *p) { free(p); } void drop(struct stack<`a> *s)');
  });

  test('types that pass through a hook stay apart', () => {
    const { text, findings } = generalise(`${stack}
      void *(*get)(size_t) = malloc;
      void use(void) { struct stack *s = get(sizeof *s); int *i = get(4); float *f = get(4); push(s, i); }`);
    expect(text).toContain('void *(*get)(size_t) = malloc;');
    expect(text).toContain('struct stack<int *> *s');
    expect(findings).toEqual([]);
  });
});
