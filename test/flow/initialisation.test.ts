import { describe, expect, test } from 'vitest';
import { surprises } from '../check/verdict.js';

const PRELUDE = `#include <stdlib.h>
#include <string.h>
#include <setjmp.h>
struct Two { int *a; int *b; int n; };
struct Ring { struct Ring @next; struct Ring @back; };
int flip(void); void two(int, int); void look(int *@); void show(struct Two @); void count(int @);
void fill(int *\`H @out) __attribute__((initializes(1)));
`;

const cases: Record<string, Record<string, string>> = {
  paths: {
    'numbers and raw pointers need no value': `int f(void) { int n; char text[9]; int *@raw r; two(n, text[0]); return r == 0; }`,
    'a loop may not run': `int f(int n) { int *p; while (n--) p = new 1;
      return *p; // error: init/uninitialised
    }`,
    'a do loop does': `int f(int n) { int *p; do p = new 1; while (n--); return *p; }`,
    'an endless loop ends by its break': `int *f(void) { int *p; while (1) { p = new 1; if (flip()) break; } return p; }`,
    'each turn declares afresh': `void f(void) { for (int i = 0; i < 2; i++) { int *p;
      if (i) *p = 2; // error: init/uninitialised
      p = new 1; } }`,
    'short circuits': `int f(int *q) { int *p; if (flip() && (p = q)) return *p;
      return *p; // error: init/uninitialised
    }`,
    'a switch with no default': `int f(int k) { int *p; switch (k) { case 0: p = new 0; break; case 1: p = new 1; }
      return *p; // error: init/uninitialised
    }`,
    'a default that does not return': `int f(int k) { int *p; switch (k) { case 0: p = new 0; break; default: abort(); } return *p; }`,
    'a case that skips an initialiser': `int f(int k) { switch (k) { int *p = new 1; case 0:
      return *p; // error: init/uninitialised
    } return 0; }`,
    'a jump back into a block that has ended': `int f(void) { { int *p = new 1; again:
      *p = 2; // error: init/uninitialised
    } if (flip()) goto again; return 0; }`,
    'a jump out of a statement expression': `int f(void) { int *p; two(1, ({ if (flip()) goto out; p = new 1; 2; })); *p = 0; out:
      return *p; // error: init/uninitialised
    }`,
    'its own initialiser': `int f(void) {
      int *p = p; // error: init/uninitialised
      return *p; }`,
    'type variables and tags': `\`a f(tag_t<\`n> n) { \`a x; tag_t<\`n> m;
      two(m, 0); // error: init/uninitialised
      return x; // error: init/uninitialised
    }`,
    'sizeof and a cast to void read nothing': `int f(void) { int *p; (void)p; return sizeof *p; }`,
    'an unsafe block is trusted, and what follows it is not': `int f(void) { int *p, *q; @unsafe { look(&p); } *p = 1;
      return *q; // error: init/uninitialised
    }`,
  },
  'fields and aliases': {
    'fields count one by one': `int f(int *\`H x) { struct Two t; t.a = x; count(&t.n); *t.a = 1;
      return *t.b; // error: init/uninitialised
    }`,
    'a copy reads every field': `void f(void) { struct Two t, u; t.a = NULL;
      u = t; // error: init/uninitialised
    }`,
    'a store through a known alias initialises': `struct Two @f(void) { struct Two @t = malloc(sizeof *t); int *@in = &t->a;
      struct Two @same = t; *in = NULL; same->b = NULL; return t; }`,
    'a store through an uncertain one does not': `void f(void) { int *p, *q; int *@either;
      if (flip()) either = &p; else either = &q;
      *either = NULL; // error: init/escapes
    }`,
    'nor through either arm of ?:': `void f(void) { int *p, *q;
      *(flip() ? &p : &q) = NULL; // error: init/escapes
    }`,
    'an uncertain alias that is never used is harmless': `void f(void) { int *p; int **pp; if (flip()) pp = &p; }`,
    'the value of ?: with no middle keeps its target': `void f(int *@other) { int *p; int **pp = &p;
      look(pp ?: other); // error: init/escapes
    }`,
    'a cycle': `struct Ring @f(void) { struct Ring @r = malloc(sizeof *r); r->next = r; r->back = r; return r; }`,
    'a cycle with a gap': `struct Ring @f(void) { struct Ring @r = malloc(sizeof *r), @s = malloc(sizeof *s);
      r->next = r->back = s; s->next = r;
      return r; // error: init/escapes
    }`,
    'linking before filling': `void f(struct Ring @\`H ring) { struct Ring @r = malloc(sizeof *r); r->back = ring;
      ring->next = r; // error: init/escapes
    }`,
    'a gap behind new, a list or a literal': `void keep(struct Two @@); struct Box { struct Two @t; }; void box(struct Box);
    void f(void) { struct Two @t = malloc(sizeof *t);
      keep(new t); // error: init/escapes
      struct Two @u = malloc(sizeof *u); struct Box b = {u};
      box(b); // error: init/escapes
      struct Two @v = malloc(sizeof *v);
      struct Two @all[1] = {v}; // error: init/escapes
    }`,
    'a failed allocation leaves nothing to fill': `struct Two *f(void) { struct Two *t = malloc(sizeof *t);
      if (!t) flip(); else { t->a = t->b = NULL; } return t; }`,
    'an unfinished object may be freed': `int f(void) { struct Two *t = malloc(sizeof *t); if (flip()) free(t); return t != NULL; }`,
    'a site in a loop stands for its latest object only': `struct Two *f(void) { struct Two *old = NULL;
      while (flip()) { struct Two *t = malloc(sizeof *t);
        if (old) old->a = old->b = NULL; // error: init/escapes
        old = t; } return NULL; }`,
    'a list built in a loop': `struct L { struct L *next; }; struct L *f(int n) { struct L *head = NULL;
      while (n--) { struct L *l = malloc(sizeof *l); l->next = head; head = l; } return head; }`,
    'arithmetic loses track': `void f(void) { struct Two ?t = malloc(sizeof(struct Two));
      t++; // error: init/escapes
    }`,
    'an upcast does not fill the whole': `struct One { int *a; }; void f(void) { struct Two t;
      struct One @o = (struct One @)&t; // error: init/escapes
    }`,
    'a size in a sizeof_t is one object too': `struct Two @f(sizeof_t<struct Two> size) { struct Two @t = malloc(size);
      return t; // error: init/escapes
    }`,
    'arrays are set whole': `int f(int *x) { int *a[2]; a[0] = x;
      return *a[1]; // error: init/uninitialised
    }`,
    'memset of the whole object initialises it': `void f(void) { struct Two t, *u = malloc(sizeof *u); int *a[4];
      memset(&t, 0, sizeof t); memset(u, 0, sizeof *u); memset(a, 0, sizeof a); show(&t); show(u); look(a); }`,
    'memset of less does not': `void f(void) { int *a[4];
      memset(a, 0, sizeof a[0]); // error: init/escapes
    }`,
    'a tagged union is set by a whole member': `@tagged union U { struct Two two; long n; }; void use(union U);
    void f(void) { union U u, v; u.n = 1; use(u); v.two.n = 1;
      use(v); // error: init/uninitialised
    }`,
  },
  'order of evaluation': {
    'an operand cannot count on the one before it': `void f(void) { int *p;
      two((p = new 1, 0), *p); // error: init/uninitialised
    }`,
    'nor on a callee that it calls': `void f(void) { int *p;
      two((fill(&p), 0), *p); // error: init/uninitialised
    }`,
    'nor on a field that it sets': `int seen(struct Two @); void f(void) { struct Two @t = malloc(sizeof *t); t->a = NULL;
      two((t->b = NULL, 0), seen(t)); // error: init/escapes
    }`,
    'an operand cannot redirect a pointer under another': `void f(void) { int *p, *q = NULL; int *@pp = &p;
      two((*pp = NULL, 0), (pp = &q, 0)); // error: init/escapes
    }`,
    'it can count on its own sequence points': `void f(void) { int *p; two(flip(), (p = new 1, *p)); }`,
    'what follows counts on all of them': `int f(void) { int *p, *q; two((p = new 1, 0), (q = new 2, 0)); return *p + *q; }`,
    'a macro may have locals': `void f(void) { two(flip(), ({ int *t; fill(&t); *t; })); }`,
  },
  constructors: {
    'every return must have filled the output': `__attribute__((initializes(1))) void f(struct Two @t) { t->a = NULL;
      if (flip()) return; // error: init/output-unset
      t->b = NULL; }`,
    'redirecting the parameter fills something else': `__attribute__((initializes(1))) void f(int *\`H @\`H out) {
      out = new NULL; *out = new 1;
    } // error: init/output-unset`,
    'the output may not be read first': `__attribute__((initializes(1))) void f(int *\`H @out) {
      **out = 1; // error: init/uninitialised
    }`,
    'the duty can be passed on, and a null output has none': `__attribute__((initializes(1))) void f(int *\`H *out) { if (out) fill(out); }`,
    'another argument may not lead to the output': `void both(int *@out, int *@in) __attribute__((initializes(1)));
    void f(void) { int *p;
      both(&p, &p); // error: init/escapes
    }`,
    'the library fills an end pointer': `long f(char ?text) { char ?end; long n = strtol(text, &end, 10); return n + *end; }`,
  },
  control: {
    'a number may be left out, and a pointer may not': `int n(void) { if (flip()) return 1; }
    struct Two f(struct Two t) { if (flip()) return t;
    } // error: init/missing-return`,
    'a call that does not return ends a path': `_Noreturn void die(void); int *f(void) { if (flip()) return NULL; die(); }`,
    'noreturn is checked': `_Noreturn void f(void) { if (flip()) exit(1);
    } // error: init/noreturn-returns`,
    'empty cases need no fallthru': `int f(int k) { switch (k) { case 0: case 1: ; case 2: {} case 3: return 1; case 4: abort(); default: return 0; } }`,
    'a conditional break does': `void f(int k) { switch (k) { case 0: if (flip()) break;
      case 1: // error: init/fallthrough
      case 2: flip(); __attribute__((fallthrough)); case 3: { int *p = NULL; flip(); fallthru; } default: break; } }`,
    'so does the break of an inner switch': `void f(int k) { switch (k) { case 0: switch (flip()) { default: break; }
      case 1: break; // error: init/fallthrough
    } }`,
    'fallthru does not jump': `void f(int k) { switch (k) { case 0:
      if (flip()) fallthru; // error: init/stray-fallthru
      flip(); break; case 1: break; } }`,
  },
};

describe.each(Object.entries(cases))('%s', (_, group) => {
  test.each(Object.entries(group))('%s', (_, text) => {
    expect(surprises(PRELUDE + text)).toEqual([]);
  });
});
