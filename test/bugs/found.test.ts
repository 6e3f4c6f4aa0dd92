import { expect, test } from 'vitest';
import { textOf } from '../../src/rewrite/edits.js';
import { bugsIn, expectBugs } from './support.js';

const node = 'struct node { int value; char *name; struct node *next; };\n';

const cases: Record<string, string> = {
  'a use through an alias': `int f(void) {
    int *p = malloc(sizeof *p), *q = p;
    *p = 1; free(p);
    return *q; // use-after-free
  }`,
  'a list that is freed as it is walked': `${node} void f(struct node *list) {
    for (struct node *n = list; n;
         n = n->next) // use-after-free
      free(n);
  }`,
  'a field that is freed after its owner': `${node} void f(struct node *n) {
    free(n);
    free(n->name); // use-after-free
  }`,
  'a freed string given to the library': `void f(const char *s) {
    char *copy = strdup(s);
    free(copy);
    printf("%s", copy); // use-after-free
  }`,
  'a pointer into a freed block': `char f(char *s) {
    char *colon = strchr(s, ':');
    free(s);
    return colon[1]; // use-after-free
  }`,
  'a free on one branch': `int f(int *p, int done) {
    if (done) free(p);
    return *p; // use-after-free
  }`,
  'a callee that frees a field': `${node}
  static void drop_name(struct node *n) { free(n->name); }
  static void reset(struct node *n) { n->value = 0; drop_name(n); }
  char f(struct node *n) {
    reset(n);
    return n->name[0]; // use-after-free
  }`,
  'a callee that uses what the caller freed': `${node}
  static int value_of(struct node *n) { return n ? n->value : 0; }
  int f(struct node *n) {
    free(n);
    return value_of(n); // use-after-free
  }`,
  'a recursive destructor': `${node}
  static void destroy(struct node *n) { if (!n) return; destroy(n->next); free(n); }
  int f(struct node *n) {
    destroy(n);
    return n->value; // use-after-free
  }`,
  'a global that a callee frees': `static char *cache;
  static void flush(void) { free(cache); }
  void f(void) {
    flush();
    puts(cache); // use-after-free
  }`,
  'a freed result': `char *f(char *s) {
    free(s);
    return s; // use-after-free
  }`,
  'a second free on an error path': `int f(FILE *in) {
    char *line = malloc(80);
    if (!line) return -1;
    if (!fgets(line, 80, in)) { free(line); goto out; }
    puts(line);
  out:
    free(line); // double-free
    return 0;
  }`,
  'a free after a copy of the struct': `${node} void f(void) {
    struct node a = {1, malloc(4), NULL}, b;
    b = a;
    free(a.name);
    free(b.name); // double-free
  }`,
  'a free in each turn of a loop': `void f(char *s, int n) {
    while (n--)
      free(s); // double-free
  }`,
  'a callee that frees when it fails': `static int submit(char *job) {
    if (!*job) { free(job); return -1; }
    return 0;
  }
  void f(char *job) {
    if (submit(job) < 0)
      free(job); // double-free
  }`,
  'an element freed twice': `void f(char **rows, int i) {
    free(rows[i]);
    free(rows[i]); // double-free
  }`,
  'a cursor kept across realloc': `int f(int n) {
    int *v = malloc(4 * sizeof *v), *first = &v[0];
    *first = 1;
    v = realloc(v, n * sizeof *v);
    int x = *first; // stale-after-realloc
    free(v);
    return x;
  }`,
  'a callee that reallocates': `struct vector { int *items; int size; };
  static void grow(struct vector *v) { v->items = realloc(v->items, 2 * v->size * sizeof(int)); }
  int f(struct vector *v) {
    int *last = v->items + v->size - 1;
    grow(v);
    return *last; // stale-after-realloc
  }`,
  'frees of what is not a block': `static void release(void *p) { free(p); }
  void local(void) { char text[8]; char *p = text;
    free(p); // invalid-free
  }
  void literal(int empty) { char *s = empty ? "" : malloc(4);
    free(s); // invalid-free
  }
  void middle(void) { char *p = malloc(8); p++;
    free(p); // invalid-free
  }
  void wrapped(void) { static int n;
    release(&n); // invalid-free
  }`,
  'addresses that outlive their frame': `${node} static int *last;
  char *text(int i) { char buffer[8]; char *p = buffer + i; buffer[0] = 0;
    return p; // dangling-stack-address
  }
  void global(int n) {
    last = &n; // dangling-stack-address
  }
  void output(int **out) { int n = 0;
    *out = &n; // dangling-stack-address
  }
  struct node held(void) { char name[4] = "abc"; struct node n = {0, name, NULL};
    return n; // dangling-stack-address
  }
  int block(void) { int *p; { int n = 1; p = &n; }
    return *p; // dangling-stack-address
  }`,
  'null pointers': `${node} static int value_of(struct node *n) { return n->value; }
  int constant(void) { struct node *n = NULL;
    return n->value; // null-dereference
  }
  void tested(struct node *n) { if (n == NULL)
    printf("%d", n->value); // null-dereference
  }
  int wrong_operator(struct node *n) {
    return n != NULL || n->value; // null-dereference
  }
  int passed(void) {
    return value_of(NULL); // null-dereference
  }
  int zeroed(void) { struct node n = {0};
    return n.next->value; // null-dereference
  }
  size_t library(void) { char *s = 0;
    return strlen(s); // null-dereference
  }`,
  'a null that is more than a cautious test': `${node}
  void reported(struct node *n) { if (!n) puts("none");
    n->value++; // null-dereference
  }
  void either(struct node *n) { if (n) n->value = 0; else puts("none");
    n->name = NULL; // null-dereference
  }
  void skipped(struct node *n) { if (!n) goto out; n->value = 0; out:
    n->name = NULL; // null-dereference
  }
  struct node *allocated(void) { struct node *n = malloc(sizeof *n); if (n) n->value = 0;
    n->name = NULL; // null-dereference
    return n;
  }
  void opened(void) { FILE *f = fopen("a", "w"); if (f) fputs("a", f);
    fclose(f); // null-dereference
  }`,
  'the parts of an initialiser': `${node} void array(void) { char *s = malloc(1), *both[2] = {s, s};
    free(both[0]);
    free(both[1]); // double-free
  }
  void literal(void) { struct node n = (struct node){.name = malloc(1)};
    free(n.name);
    n.next->value = 1; // null-dereference
  }`,
  'a free among many branches that do not matter': `void f(char *s, int *v, int done) { int n = 0;
    ${Array.from({ length: 8 }, (_, i) => `int on${i} = rand(); if (on${i}) n++;`).join(' ')}
    if (done) free(s);
    ${Array.from({ length: 8 }, (_, i) => `int off${i} = getchar(); if (off${i}) n--;`).join(' ')}
    *s = n; // use-after-free
  }`,
  'reads of unset memory': `${node}
  int sum(int *v, int n) { int total;
    for (int i = 0; i < n; i++)
      total += v[i]; // uninitialised-read
    return 0;
  }
  int branch(int c) { int x; if (c) x = 1;
    return x; // uninitialised-read
  }
  int field(void) { struct node *n = malloc(sizeof *n); n->name = NULL;
    int v = n->value; // uninitialised-read
    free(n); return v;
  }
  void pointer(void) { int *p;
    *p = 1; // uninitialised-read
  }
  void string(void) { char line[9];
    strcat(line, "x"); // uninitialised-read
  }`,
  'what callees do with their arguments': `${node} static int *kept;
  static void keep(int *p) { kept = p; }
  static int value_of(const struct node *n) { return n->value; }
  static struct node *none(void) { return NULL; }
  void stashed(void) { int n = 1;
    keep(&n); // dangling-stack-address
  }
  int unset(void) { struct node n;
    return value_of(&n); // uninitialised-read
  }
  int absent(void) {
    return none()->value; // null-dereference
  }`,
  'a field that no path sets': `${node} int f(int a, int b) { struct node n;
    if (a) n.name = NULL;
    if (b) puts("b");
    return n.value; // uninitialised-read
  }`,
  leaks: `${node} static struct node *make(void) { return calloc(1, sizeof(struct node)); }
  static void show(const struct node *n) { printf("%d", n->value); }
  int early(FILE *in) { char *line = malloc(80);
    if (!line) return -1;
    if (!fgets(line, 80, in))
      return -1; // leak
    free(line); return 0;
  }
  void overwritten(void) { char *s = strdup("a");
    s = strdup("b"); // leak
    free(s);
  }
  void wrapped(void) { struct node *n = make(); show(n);
  } // leak
  void member(void) { struct node *n = make(); n->name = strdup("x");
    free(n); // leak
  }
  int filled(void) { int *v = malloc(400), t = 0; for (int i = 0; i < 100; i++) t += v[i] = i;
    return t; // leak
  }`,
};

test.each(Object.entries(cases))('finds %s', (_, source) => expectBugs(source));

test('follows a summary into another file', () => {
  const found = bugsIn(
    'void finish(char *s) { free(s); }',
    'void finish(char *); char f(char *s) { finish(s); return *s; }',
  );
  expect(found.map(({ code }) => code)).toEqual(['bug/use-after-free']);
});

test('shows the path from the allocation to the use', () => {
  const [finding] = bugsIn(`static void finish(int *p) { free(p); }
    int f(int early) { int *p = calloc(1, 4); finish(p); if (early) return 0; return *p; }`);
  expect(finding.related?.map(({ at, message }) => `${textOf(at)}: ${message}`)).toEqual([
    'calloc(1, 4): allocated here',
    'finish(p): `finish` is called here',
    'free(p): freed here',
    'early: this is false',
    '*p: used here',
  ]);
});

test('takes time in proportion to the number of branches', () => {
  const branches = Array.from({ length: 2000 }, (_, i) => `if (v[${i}]) n++;`).join('\n');
  const found = bugsIn(`int f(int *v) { int n = 0; char *s = malloc(1); ${branches} free(s); free(s); return n; }`);
  expect(found.map(({ code }) => code)).toEqual(['bug/double-free']);
});
