import { describe, expect, test } from 'vitest';
import { checkProgram } from '../../src/check/check.js';
import type { Facts } from '../../src/check/facts.js';
import { walk } from '../../src/types/walk.js';
import { surprises } from '../check/verdict.js';
import { parseFiles } from '../support/parse.js';

const PRELUDE = `#include <setjmp.h>
struct Node { int value; struct Node *next; unsigned small : 3; };
int flip(void); void two(int, int); void look(int *\`H @); _Noreturn void die(void); int a[10]; int grid[4][8];
`;

/** For each access that a comment `YES` or `NO` follows, what the comment says and what the checker proved. */
function claims(body: string, fact: keyof Facts): { expected: string[]; actual: string[] } {
  const text = PRELUDE + body;
  const program = parseFiles({ 'test.cyc': text });
  const { errors, facts } = checkProgram(program);
  expect([...program.units[0].errors, ...errors].map(({ message }) => message)).toEqual([]);
  const proved = new Map<number, boolean>();
  for (const fn of program.functions) {
    walk(fn, (node) => {
      const access = node.kind === 'member' && node.arrow ? node.object : node;
      const isAccess = access.kind === 'dereference' || access.kind === 'index';
      if (isAccess && !proved.has(node.last.end)) proved.set(node.last.end, facts[fact].has(access));
    });
  }
  const marks = [...text.matchAll(/\/\*(YES|NO)\*\//g)];
  expect(marks).not.toEqual([]);
  const verdict = (at: number): string => (proved.has(at) ? (proved.get(at) ? 'YES' : 'NO') : 'no access here');
  return { expected: marks.map((mark) => mark[1]), actual: marks.map((mark) => verdict(mark.index)) };
}

describe('null checks', () => {
  test.each(
    Object.entries({
      tests: `int f(int *p, int *q) { if (p && NULL != q) return *p/*YES*/ + *q/*YES*/; return *p/*NO*/; }`,
      'an early exit': `int f(int *p) { if (__builtin_expect(!p, 0)) die(); return *p/*YES*/; }`,
      'a list walk': `int f(struct Node *n) { int s = 0; for (; n; n = n->next/*YES*/) s += n->value/*YES*/; return s; }`,
      'an assignment in the test': `int f(struct Node @n) { struct Node *m; return (m = n->next) != NULL ? m->value/*YES*/ : 0; }`,
      'an earlier access': `void f(struct Node *n) { two(n->value/*NO*/, 0); n->value/*YES*/ = 1; n = n->next/*YES*/; n->value/*NO*/++; }`,
      'an address is no access': `int f(struct Node *n) { int *v = &n->value; return n->value/*NO*/; }`,
      'a copy of a not-null pointer': `int f(int @p, int *q) { if (flip()) { q = p; *q/*YES*/ = 1; } return *q/*NO*/; }`,
      'a field of a local': `int f(struct Node n) { return n.next ? n.next->value/*YES*/ : 0; }`,
      'a field in the heap': `int f(struct Node @n) { return n->next ? n->next->value/*NO*/ : 0; }`,
      'a local that has escaped': `int f(int *\`H p) { if (!p) return 0; *p/*YES*/ = 1; look(&p); if (p) return *p/*NO*/; return 0; }`,
      'a store through an alias': `int f(int *p) { int **pp = &p; if (!p) return 0; *pp = NULL; return *p/*NO*/; }`,
      'an escape at a join': `int f(int *\`H p, int *\`H @pp) { if (flip()) pp = &p; if (!p) return 0; *pp = NULL; return *p/*NO*/; }`,
      'an escape on a later turn': `void f(int *\`H p) { for (;;) { if (p) { flip(); *p/*NO*/ = 1; } look(&p); } }`,
      'correlated tests': `int f(int b, int *p) { if (b && !p) return 0; return b ? *p/*NO*/ : 0; }`,
      'an operand beside an access': `int f(struct Node *n) { return n->value/*NO*/ + n->small/*NO*/; }`,
      'an operand beside a test that may not return': `void f(int *p) { two(p ? 0 : (die(), 0), *p/*NO*/); }`,
      'an operand beside an assignment': `void f(int *p) { if (p) two(*p/*NO*/, (p = NULL, 0)); }`,
      'an operand beside a call that is given its address': `void f(int *\`H p) { if (p) two(*p/*NO*/, (look(&p), 0)); }`,
      'the tail of a list that is being copied': `struct Node *f(struct Node *from) { if (!from) return NULL;
        struct Node *head = new Node{from->value/*YES*/}, *tail = head, *last = head;
        for (from = from->next; from; from = from->next/*YES*/) {
          tail->next/*NO*/ = new Node{}; tail = tail->next; struct Node *made = new Node{}; last->next/*YES*/ = made; last = made; }
        return head; }`,
      'a volatile local': `int f(int *volatile p) { return p ? *p/*NO*/ : 0; }`,
      setjmp: `jmp_buf env; @unsafe int f(int *p) { if (!p) return 0; if (setjmp(env)) return *p/*NO*/; p = NULL; longjmp(env, 1); }`,
      'unsafe code keeps its facts': `@unsafe int f(int *p) { return p ? *p/*YES*/ : 0; }`,
    }),
  )('%s', (_, text) => {
    const { expected, actual } = claims(text, 'notNull');
    expect(actual).toEqual(expected);
  });
});

describe('bounds checks', () => {
  test.each(
    Object.entries({
      'counting up': `void f(void) { for (int i = 0; i < 10; i++) a[i]/*YES*/ = 0; for (int i = 0; i <= 10; i++) a[i]/*NO*/ = 0; }`,
      'counting down': `void f(void) { for (int i = 9; i >= 0; i--) a[i]/*YES*/ = 0; for (unsigned i = 10; i-- > 0;) a[i]/*YES*/ = 0;
        for (unsigned i = 9; i >= 0; i--) a[i]/*NO*/ = 0; }`,
      'a limit that is tested with !=': `void f(void) { for (int i = 0; i != 10; i++) a[i]/*YES*/ = 0; for (int i = 0; i != 9; i += 2) a[i]/*NO*/ = 0; }`,
      'nested loops': `void f(void) { int i, j; for (i = 0; i < 4; i++) for (j = i; j < 8; j++) if (flip()) grid[i]/*YES*/[j]/*YES*/ = 0; }`,
      neighbours: `void f(void) { for (int i = 1; i < 9; i++) a[i - 1]/*YES*/ = a[i + 1]/*YES*/ + a[i + 2]/*NO*/; }`,
      'a limit with a limit': `void f(int n) { for (int i = 0; i < n; i++) a[i]/*NO*/ = 0; if (n <= 10) for (int i = 0; i < n; i++) a[i]/*YES*/ = 0; }`,
      numelts: `void f(int ?p) { for (unsigned long i = 0; i < numelts(p); i++) p[i]/*YES*/ = 0; if (numelts(p)) *p/*YES*/ = 1; }`,
      'numelts of a pointer that then moves': `void f(int ?p) { unsigned long n = numelts(p); p++; if (n > 0) p[0]/*NO*/ = 0; }`,
      'a fat pointer to a local array': `void f(void) { int b[4]; int ?p = b; for (int i = 0; i < 4; i++) p[i]/*YES*/ = 0; }`,
      tags: `void f(tag_t<\`n> n, int @{valueof(\`n)} p) { for (unsigned i = 0; i < n; i++) p[i]/*YES*/ = 0; if (n) p[n - 1]/*YES*/ = 0; p[n - 1]/*NO*/ = 0; }`,
      'the smaller of two tags': `void f(tag_t<\`n> n, int @{valueof(\`n)} p, tag_t<\`m> m, int @{valueof(\`m)} q) {
        unsigned least = n < m ? n : m; for (unsigned i = 0; i < least; i++) p[i]/*YES*/ = q[i]/*YES*/; }`,
      'a tag from an earlier turn': `struct V { <\`n> tag_t<\`n> n; int @{valueof(\`n)} p; }; struct V next(void);
        void f(void) { unsigned last = 0; for (;;) { let V{<\`n> .n = n, .p = p} = next(); if (n == 0) return; p[last]/*NO*/ = 0; last = n - 1; } }`,
      comprehensions: `int ?f(void) { return new {for i < 10u : a[i]/*YES*/}; }`,
      'masks and remainders': `void f(int i, unsigned u, unsigned char c) { a[i & 7]/*YES*/ = a[u % 10]/*YES*/ + a[i % 10]/*NO*/ + a[c >> 5]/*YES*/ + a[c]/*NO*/; }`,
      'a negative index': `void f(int i) { if (i < 10) a[i]/*NO*/ = 0; if ((unsigned)i < 10) a[i]/*YES*/ = 0; }`,
      'a sum that wraps': `void f(unsigned i) { if (i + 1 < 10) a[i]/*NO*/ = 0; if (i - 1 < 10) a[i - 1]/*YES*/ = 0; }`,
      'a test that truncates': `void f(long i) { if ((unsigned)i < 10) a[i]/*NO*/ = 0; if ((unsigned char)i < 10 && i >= 0) a[i]/*NO*/ = 0; }`,
      'a counter that wraps': `int big[200]; void f(void) { for (signed char c = 0; c < 200; c++) big[c]/*NO*/ = 0; }`,
      'a bit-field compares as a signed number': `void f(int i, struct Node n) { if (i < n.small && i < 10) a[i]/*NO*/ = 0; }`,
      'a loop that may not run bounds nothing': `void f(int n) { int i = 0; while (i < n) i++; if (n < 10) a[n]/*NO*/ = 0; }`,
      'a counter that the body changes': `void f(void) { for (int i = 0; i < 10; i++) { if (flip()) i++; a[i]/*NO*/ = 0; } }`,
      'a counter whose address is taken': `void bump(int @); void f(void) { for (int i = 0; i < 10; i++) { bump(&i); a[i]/*NO*/ = 0; } }`,
      'a counter that another operand changes': `void f(void) { for (int i = 0; i < 10; i++) two(a[i]/*NO*/, i += 5); }`,
      'a test in another operand': `void f(unsigned i) { two(i < 10 ? 0 : (die(), 0), a[i]/*NO*/); two(flip(), i < 10 ? a[i]/*YES*/ : 0); }`,
      'a jump into the loop': `void f(int i) { if (flip()) goto in; for (i = 0; i < 10; i++) { in: a[i]/*NO*/ = 0; } }`,
      'a switch': `void f(int i) { switch (i) { case 3: a[i]/*YES*/ = 0; break; case 10: a[i]/*NO*/ = 0; break; default: a[i]/*NO*/ = 0; } }`,
    }),
  )('%s', (_, text) => {
    const { expected, actual } = claims(text, 'inBounds');
    expect(actual).toEqual(expected);
  });

  test('only an access that is always outside is an error', () => {
    const text = `int a[10];
      void f(int @{2} p, tag_t<\`n> n, int @{valueof(\`n)} q, int i, int ?fat) {
        a[10] = 0; // error: bounds/out-of-range
        a[-1] = 0; // error: bounds/out-of-range
        q[n] = 0; // error: bounds/out-of-range
        if (i > 1) p[i] = 0; // error: bounds/out-of-range
        int ?end = &a[10]; fat[-1] = p[i] + q[0] + sizeof a[11];
        if (i > 10) a[i] = 0;
        if (sizeof a > 100) a[50] = 0;
        @unsafe { p[2] = 0; }
      }`;
    expect(surprises(text)).toEqual([]);
  });
});

test('a member with @requires is used only where its condition is proved', () => {
  const text = `union U<\`i::I> { long n @requires(valueof(\`i) == 0); int *p @requires(valueof(\`i) == 1 || valueof(\`i) == 2);
      double d @requires(valueof(\`i) > 2); };
    struct V { <\`i> tag_t<\`i> tag; union U<\`i> u; };
    union U<1> early = {.n = 5}; // error: union/requires
    void f(tag_t<\`i> t, union U<\`i> @u, tag_t<\`j> other, union U<0> @zero) {
      zero->n = 1;
      switch (t) { case 0: u->n = 1; break; case 1: case 2: u->p = NULL; break; default: u->d = 0; }
      if (t < 2 && t != 0) u->p = NULL;
      unsigned copy = t; if (!copy) u->n++;
      if (t < 2) u->p = NULL; // error: union/requires
      if (other == 0) u->n = 1; // error: union/requires
      if (t + 1 < 2) u->n = 1; // error: union/requires
      long @in = &u->n; // error: union/requires
      union U<1> made = {.n = 5}; // error: union/requires
      struct V good = V{.tag = 1, .u = {.p = NULL}};
      struct V bad = V{.tag = 1, .u = {.n = 5}}; // error: union/requires
    }`;
  expect(surprises(text)).toEqual([]);
});
