#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct word { char *text; int count; struct word *next; };
struct table { struct word **buckets; int size; };
struct item { void *data; struct item *next; };
struct dnode { int v; struct dnode *prev, *next; };
struct dlist { struct dnode *head, *tail; };

static struct table *table_new(int size) {
  struct table *t = malloc(sizeof *t);
  t->buckets = calloc(size, sizeof *t->buckets);
  t->size = size;
  return t;
}
static struct word *lookup(struct table *t, const char *text) {
  for (struct word *w = t->buckets[text[0] % t->size]; w; w = w->next) if (strcmp(w->text, text) == 0) return w;
  return NULL;
}
static void add(struct table *t, const char *text) {
  struct word *w = lookup(t, text);
  if (!w) {
    w = malloc(sizeof *w);
    w->text = strdup(text);
    w->count = 0;
    w->next = t->buckets[text[0] % t->size];
    t->buckets[text[0] % t->size] = w;
  }
  w->count++;
}
static void table_free(struct table *t) {
  for (int i = 0; i < t->size; i++) {
    struct word *w = t->buckets[i];
    while (w) { struct word *next = w->next; free(w->text); free(w); w = next; }
  }
  free(t->buckets);
  free(t);
}
static int words(void) {
  struct table *t = table_new(7);
  add(t, "a"); add(t, "b"); add(t, "a");
  int n = lookup(t, "a")->count;
  table_free(t);
  return n;
}

static void append(struct dlist *l, int v) {
  struct dnode *n = malloc(sizeof *n);
  n->v = v; n->next = NULL; n->prev = l->tail;
  if (l->tail) l->tail->next = n; else l->head = n;
  l->tail = n;
}
static int pop(struct dlist *l) {
  struct dnode *n = l->head;
  int v = n->v;
  l->head = n->next;
  if (!l->head) l->tail = NULL;
  free(n);
  return v;
}
static int batch(void) {
  struct dlist l = {NULL, NULL};
  int t = 0;
  for (int i = 0; i < 4; i++) append(&l, i);
  while (l.head) t += pop(&l);
  return t;
}
static int queue(void) {
  struct dlist l = {NULL, NULL};
  int t = 0;
  for (int i = 0; i < 4; i++) { append(&l, i); t += pop(&l); }
  return t;
}
static int generic(void) {
  static int k = 3;
  struct item *a = malloc(sizeof *a);
  a->data = &k; a->next = NULL;
  int v = *(int *)a->data;
  free(a);
  return v;
}
static int make(int **out) { *out = malloc(sizeof(int)); **out = 5; return 0; }
static int outparam(void) { int *p; make(&p); int v = *p; free(p); return v; }
static int tokens(const char *s) {
  char *copy = malloc(strlen(s) + 1), *end;
  strcpy(copy, s);
  int n = strtol(copy, &end, 10);
  n += *end;
  free(copy);
  return n;
}
int main(void) { printf("%d %d %d %d %d %d\n", words(), batch(), queue(), generic(), outparam(), tokens("3x")); return 0; }
