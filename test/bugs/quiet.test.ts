// Correct programs that a less careful analysis would report.
import { test } from 'vitest';
import { expectBugs } from './support.js';

const node = 'struct node { int value, references; char *name; struct node *next; };\n';

const cases: Record<string, string> = {
  'the same test twice': `int f(int *p, int flags) {
    if (flags & 2) free(p);
    puts("between");
    return !(flags & 2) ? *p : 0;
  }`,
  'a flag that records the free': `void f(char *p, int n) {
    int freed = 0;
    if (n > 3) { free(p); freed = 1; }
    if (!freed) free(p);
  }`,
  'ranges that exclude each other': `void f(char *p, int n) { if (n > 10) free(p); if (n < 5) *p = 0; }`,
  'tests that are tied by arithmetic': `void f(char *p, int n) { if (n % 2 == 0) free(p); if (n & 1) *p = 0; }`,
  'a test made through a call': `int finished(void); void f(char *p) { if (finished()) free(p); if (!finished()) *p = 0; }`,
  'a pointer that is cleared': `${node} static void clear(char **s) { free(*s); *s = NULL; }
    void f(struct node *n) { free(n->name); n->name = NULL; free(n->name); }
    void g(struct node *n) { clear(&n->name); free(n->name); }
    void h(void) { char *s = malloc(1); clear(&s); free(s); }`,
  'a field that a callee replaces': `${node} static void rename_node(struct node *n) { free(n->name); n->name = strdup("x"); }
    char f(struct node *n) { rename_node(n); rename_node(n); return *n->name; }`,
  'a store through a possible alias': `${node} void f(struct node *a, struct node *b) { free(a->name); b->name = NULL; free(a->name); }`,
  'reference counts': `${node} static void release(struct node *n) { if (--n->references == 0) free(n); }
    int f(struct node *n) { n->references++; release(n); return n->value; }`,
  'a failed realloc': `char *f(char *p) { char *q = realloc(p, 99); if (!q) { free(p); return NULL; } return q; }
    char *g(char *p, char *at) { long offset = at - p; p = realloc(p, 99); return p ? p + offset : p; }`,
  'a buffer on the stack or the heap': `void f(int n) {
    char small[64], *a = small, *b = n > 64 ? malloc(n) : small;
    if (n > 64) a = malloc(n);
    if (a != small) free(a);
    if (n > 64) free(b);
  }`,
  'error handlers that do not return': `void fatal(const char *); static void die(void) { exit(1); }
    int f(int *p, int bad) { if (bad) { free(p); fatal("bad"); } return *p; }
    int g(int *p) { if (!p) die(); return *p; }
    int h(int *p) { if (!p) fatal("null"); return *p; }`,
  'an assertion written as a function': `static void require(int ok) { if (!ok) abort(); }
    int f(int *p) { require(p && *p); return *p; }`,
  'a list that is freed with care': `${node} void f(struct node *n) { while (n) { struct node *next = n->next; free(n->name); free(n); n = next; } }`,
  'a loop that is sure to run': `int f(int *v, int n) { int last; for (int i = 0; i < n; i++) last = v[i]; return last; }
    int g(void) { int v[8]; for (int i = 0; i < 8; i++) v[i] = i; return v[7]; }`,
  'a value set under the same condition': `int f(int c, int *v) { int x, *p = NULL; if (c) { x = 1; p = v; } puts(""); return c ? x + *p : 0; }`,
  'a switch that covers every value': `int f(int k) { int x; switch (k) { case 0: x = 1; break; case 1: x = 2; break; } return x; }`,
  'values set through pointers': `static void get(int *out) { *out = 1; }
    int f(void) { int a, b, c[2]; char s[4]; get(&a); if (scanf("%d", &b) != 1) return 0; memset(c, 0, sizeof c); strcpy(s, "a"); return a + b + c[1] + s[0]; }`,
  'memory that is handed on': `${node} static struct node *all; void keep(void *);
    static void push(struct node *n) { n->next = all; all = n; }
    static char *same(char *s) { return s; }
    void a(void) { push(malloc(sizeof(struct node))); }
    void b(void) { keep(malloc(1)); }
    void c(struct node *n) { n->name = same(strdup("x")); }
    long d(void) { return (long)malloc(1); }
    char *e(void) { char *p = malloc(9); return p + 8; }
    void g(char **out, int i) { out[i] = malloc(1); }
    void h(void) { putenv(strdup("A=1")); }
    struct node k(void) { struct node n = {0, 0, strdup("x"), NULL}; return n; }`,
  'rows that are freed in a second loop': `void f(void) {
    char *rows[5];
    for (int i = 0; i < 5; i++) rows[i] = malloc(1);
    for (int i = 0; i < 5; i++) free(rows[i]);
  }`,
  'a free on a late turn': `void f(void) { char *p = malloc(1); for (int i = 0; i < 9; i++) if (i == 8) free(p); }`,
  'a cleanup attribute': `static void drop(char **p) { free(*p); } void f(void) { __attribute__((cleanup(drop))) char *p = malloc(1); }`,
  'a header before the block': `static void *get(int n) { long *h = malloc(n + 8); *h = n; return h + 1; }
    static void put(void *p) { free((long *)p - 1); }
    void f(void) { put(get(4)); }`,
  'a stack address that is taken back': `static int *current; void run(void);
    void f(void) { int n = 0, *saved = current; current = &n; run(); current = saved; }
    int *g(void) { static int n; return &n; }`,
  'a null that a macro gives to other users': `${node}
    #define NAME(n) ((n)->value ? NULL : (n)->name)
    char f(struct node *n) { return NAME(n)[0]; }`,
  'a redundant test for null': `${node} const char *name_of(struct node *n) { return n->value ? n->name : NULL; }
    int getter(struct node *n) { if (!n->value) return 0; const char *s = name_of(n); if (s && *s == '-') return -1; return strlen(s); }
    int parameter(const char *s) { int n = 0; if (s) n++; return n + *s; }
    int choice(const char *s) { int n = s ? 1 : 0; return n + *s; }
    int either(const char *s) { int n = 0; if (!s || !*s) n++; return n + strlen(s); }
    int field(struct node *n) { if (n->next != NULL) puts("more"); return n->next->value; }`,
  'a value that is its own test': `int f(int *p) { int *q = p ?: malloc(4); *q = 1; if (q != p) free(q); return ({ int n = 1; n; }); }`,
  'a pointer that is carried over a realloc': `void f(int *base, int n) { int *top = base + 1, *old = base;
    base = realloc(base, n); top += base - old; *top = 2; free(base); }`,
  'a search that is known to succeed': `${node} int f(struct node *n, int key) { while (n && n->value != key) n = n->next; return n->references; }`,
  'a list that is known not to be empty': `int f(int **all) { int *p, n = 0; for (int **at = all; (p = *at++);) n++; return n + *all[0]; }`,
  'a reference count in a macro': `${node}
    #define DROP(n) if (--(n)->references == 0) free(n)
    int f(struct node *n) { struct node *kept = n; kept->references++; DROP(n); return kept->value; }`,
  'a program that never frees': `void f(void) { ${'puts(strdup("x"));\n'.repeat(9)} }`,
  'an offset computed from null': `${node} long f(void) { return (long)&((struct node *)0)->next + sizeof *(struct node *)0; }`,
  'memory that lasts until the process ends': `int main(void) { char *p = malloc(1); return p == NULL; }`,
};

test.each(Object.entries(cases))('is quiet about %s', (_, source) => expectBugs(source));
