import { describe, expect, test } from 'vitest';
import { generalise, stack } from './support.js';

describe('parameters', () => {
  test('a library without callers gets its most general type, through an opaque handle', () => {
    const { files } = generalise({
      'map.h': `typedef struct map Map;
        typedef void *Key;
        typedef void *Value;
        typedef int (*Equal)(Key, Key);
        Value get(Map *m, Key key);`,
      'map.c': `#include "map.h"
        struct entry { Key key; Value value; struct entry *next; };
        struct map { struct entry *first; Equal equal; };
        Value get(Map *m, Key key) {
          for (struct entry *e = m->first; e; e = e->next) if (m->equal(e->key, key)) return e->value;
          return 0;
        }`,
    });
    expect(files['map.h']).toBe(`typedef struct map<\`k, \`v> Map<\`k, \`v::N>;
        typedef \`k Key<\`k>;
        typedef \`a Value<\`a::N>;
        typedef int (*Equal<\`k>)(Key<\`k>, Key<\`k>);
        Value<\`v> get(Map<\`k, \`v> *m, Key<\`k> key);`);
    expect(files['map.c']).toContain('struct map<`k, `v::N> { struct entry<`k, `v> *first; Equal<`k> equal; };');
  });

  test('each user has its own instance, and sizes follow', () => {
    const { text } = generalise(`${stack}
      void use(int *i, char **v) { struct stack *a = make(), *b = make(), *c = make(); push(a, i); push(b, v); }`);
    expect(text).toContain('struct stack<`a::N> { `a items[8]; int size; };');
    expect(text).toContain('calloc(1, sizeof(struct stack<`a>))');
    expect(text).toContain(
      'struct stack<int *> *a = make(); struct stack<char **> *b = make(); struct stack<void *> *c',
    );
  });

  test('containers nest', () => {
    const { text } = generalise(`${stack}
      void use(int *i) { struct stack *all = make(); struct stack *one = make(); push(one, i); push(all, one); }`);
    expect(text).toContain('struct stack<struct stack<int *> *> *all');
  });

  test('an instance carries `const`', () => {
    const { text } = generalise(`${stack} void use(const int *i) { struct stack *s = make(); push(s, (void *)i); }`);
    expect(text).toContain('struct stack<const int *> *s = make(); push(s, i);');
  });

  test('a struct that holds a container of one type takes no parameter', () => {
    const { text } = generalise(`${stack}
      struct shop { struct stack *prices; int open; };
      int is_open(struct shop *s) { return s->open; }
      void add(struct shop *s, double *price) { push(s->prices, price); }`);
    expect(text).toContain('struct shop { struct stack<double *> *prices; int open; };');
  });

  test('fields that are declared together may hold different types', () => {
    const { text } = generalise(`${stack}
      struct shop { struct stack *prices, *counts; };
      void add(struct shop *s, double *price, int *count) { push(s->prices, price); push(s->counts, count); }`);
    expect(text).toContain('struct shop { struct stack<double *> *prices; struct stack<int *> *counts; };');
  });

  test('structs that each hold two of the last do not multiply parameters', () => {
    const levels = Array.from({ length: 40 }, (_, n) => `struct s${n + 1} { struct s${n} a; struct s${n} b; };`);
    const { text } = generalise(
      `struct s0 { void *p; }; ${levels.join('\n')} void *get(struct s0 *s) { return s->p; }`,
    );
    expect(text).toContain('`a get(struct s0<`a> *s)');
    expect(text).toContain('struct s40 { struct s39 a; struct s39 b; };');
  });

  test('a field that nothing uses stays as it is', () => {
    const source = 'struct widget { void *spare; int n; }; int size(struct widget *w) { return w->n; }';
    expect(generalise(source).text).toBe(source);
  });

  test('an array behind a private field gives the field its type, so that it can have bounds', () => {
    const { text } = generalise(`struct buffer { void *data; };
      void set(struct buffer *b, void *data) { b->data = data; }
      int at(struct buffer *b, int i) { return ((int *)b->data)[i]; }`);
    expect(text).toContain('struct buffer { int *data; };');
  });

  test('a node passed beside its tree shares its variable', () => {
    const { text } = generalise(`struct node { void *data; }; struct tree { struct node *root; };
      void *top(struct tree *t) { return t->root->data; }
      void forget(struct tree *t, struct node *n) {}`);
    expect(text).toContain('void forget(struct tree<`a> *t, struct node<`a> *n)');
  });

  test('a typedef that is mostly bytes stays, and its generic uses do without it', () => {
    const { text } = generalise(`#include <string.h>
      typedef void *any;
      void copy(any a, any b, any c) { memcpy(a, b, 4); memset(c, 0, 4); }
      any id(any p) { return p; }`);
    expect(text).toContain('typedef void *any;');
    expect(text).toContain('`a id(`a p)');
  });

  test('a constant that names the null pointer suits every instance', () => {
    const { text } = generalise(`#define NONE ((void *)0)
      static void *const none = NONE;
      void *pick(int k, void *p) { if (k) return none; return p; }`);
    expect(text).toContain('`a::N pick(int k, `a p) { if (k) return NONE; return p; }');
  });

  test('existing parameters are kept and given arguments', () => {
    const { text } = generalise(`struct box<\`t> { \`t item; };
      void put(struct box<\`t> *b, \`t item) { b->item = item; }
      void fill(struct box *b, void *item) { put(b, item); }
      struct box shared;
      void use(int *p) { put(&shared, p); }`);
    expect(text).toContain('void fill(struct box<`a> *b, `a item)');
    expect(text).toContain('struct box<int *> shared;');
  });
});

describe('macros', () => {
  test('a cast in a macro goes when every use can do without it', () => {
    const { text } = generalise(`${stack}#define PUSH(s, x) push(s, (void *)(x))
      void use(struct stack *a, struct stack *b, int *i, long *n) { PUSH(a, i); PUSH(b, n); }`);
    expect(text).toContain('#define PUSH(s, x) push(s, (x))');
  });

  test('a macro that declares several instances leaves their arguments out', () => {
    const { text } = generalise(`${stack}#define ONE(x) { struct stack *s = make(); push(s, x); }
      void use(int *i, long *n) { ONE(i) ONE(n) }`);
    expect(text).toContain('#define ONE(x) { struct stack *s = make();');
    expect(text).toContain('struct stack<`a::N> {');
  });

  test("two arguments never split a macro's argument", () => {
    const { text } = generalise(`#include <stdlib.h>
      #define NEW(T) (T *)calloc(1, sizeof(T))
      struct pair { void *key; void *value; };
      struct pair *make(void *key, void *value) { struct pair *p = NEW(struct pair); p->key = key; p->value = value; return p; }`);
    expect(text).toContain('struct pair<`k, `v> *p = NEW(struct pair);');
  });
});

describe('two types in one container', () => {
  const users = `${stack}
    void clean(int *i) { struct stack *s = make(); push(s, i); }
    void mixed(int *i, float *f) { struct stack *m = make(); push(m, i); push(m, f); }`;

  test('spoil only that user', () => {
    const { text, findings } = generalise(users);
    expect(text).toContain('struct stack<int *> *s');
    expect(text).toContain('struct stack<void *> *m');
    expect(findings.map(({ message }) => message)).toEqual(['one `void *` holds both `int *` and `float *`']);
  });

  test("leave the library's callback types generic, even with no other user", () => {
    const { text } = generalise(`${stack}
      typedef int (*Test)(void *);
      int check(struct stack *s, Test test, void *item) { push(s, item); return test(item); }
      void mixed(Test test, int *i, float *f) { struct stack *m = make(); check(m, test, i); check(m, test, f); }`);
    expect(text).toContain('int check(struct stack<`a> *s, Test<`a> test, `a item)');
  });

  test('are no clash when they differ only in sign', () => {
    const { findings } = generalise(
      `${stack} void use(struct stack *s, int *i, unsigned *u) { push(s, i); push(s, u); }`,
    );
    expect(findings).toEqual([]);
  });

  test('are no clash when a local is only reused', () => {
    const { text, findings } = generalise(`${stack}
      void use(int *i, float *f) { struct stack *s; s = make(); push(s, i); s = make(); push(s, f); }`);
    expect(text).toContain(
      'struct stack<float *> *s2; struct stack<int *> *s; s = make(); push(s, i); s2 = make(); push(s2, f);',
    );
    expect(findings).toEqual([]);
  });

  test('are a clash when either value may reach a use', () => {
    const { findings } = generalise(`${stack}
      void use(int *i, float *f) { struct stack *s = make(); push(s, i); if (i) s = make(); push(s, f); }`);
    expect(findings).toHaveLength(1);
  });
});

describe('a rejected change', () => {
  const source = `${stack}
    void first(int *i) { struct stack *a = make(); push(a, i); }
    void second(long *n) { struct stack *b = make(); push(b, n); }
    void *id(void *p) { return p; }`;

  test('costs a user only its own instances', () => {
    const { text } = generalise(source, { rejected: { first: ['own-types'] } });
    expect(text).toContain('struct stack<void *> *a');
    expect(text).toContain('struct stack<long *> *b');
  });

  test('costs what it uses the second time, and nothing else', () => {
    const { text } = generalise(source, { rejected: { first: ['own-types', 'used-types'] } });
    expect(text).toBe(source.replace('void *id(void *p)', '`a id(`a p)'));
  });

  test('in a generic function costs the instances that pass through it', () => {
    expect(generalise(source, { rejected: { push: ['own-types'] } }).text).not.toMatch(/stack<(int|long)/);
  });
});
