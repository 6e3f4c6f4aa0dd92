#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct { int *items; int size; } Stack;
struct cell { int value; struct cell *next; };

static Stack *stack_new(int capacity) {
  Stack *s = malloc(sizeof *s);
  if (!s) return NULL;
  s->items = malloc(capacity * sizeof(int));
  if (!s->items) { free(s); return NULL; }
  s->size = 0;
  return s;
}
static void stack_push(Stack *s, int v) { s->items[s->size++] = v; }
static void stack_free(Stack *s) { free(s->items); free(s); }

static int stacked(void) {
  Stack *s = stack_new(4);
  stack_push(s, 3);
  int top = s->items[0];
  stack_free(s);
  return top;
}

static int matrix(int n) {
  int i, j, total = 0;
  int **m = malloc(n * sizeof *m);
  for (i = 0; i < n; i++) m[i] = calloc(n, sizeof **m);
  for (i = 0; i < n; i++) for (j = 0; j < n; j++) total += m[i][j] = i * j;
  for (i = 0; i < n; i++)
    free(m[i]);
  free(m);
  return total;
}

static char *shout(const char *s) {
  char *out = (char *)malloc(strlen(s) + 2);
  sprintf(out, "%s!", s);
  return out;
}

static int cleanup(int n) {
  int status = -1;
  char *a = NULL, *b = NULL;
  if (n < 0) goto out;
  a = shout("a");
  if (!a) goto out;
  b = malloc(n + 1);
  if (!b) goto out;
  status = strlen(a);
out:
  free(b);
  if (a != NULL) free(a);
  return status;
}

static int chain(int n) {
  struct cell *head = NULL, *c, *following;
  int total = 0;
  while (n--) { c = malloc(sizeof *c); c->value = n; c->next = head; head = c; }
  for (c = head; c; c = c->next) total += c->value;
  for (c = head; c; c = following) {
    following = c->next;
    free(c);
  }
  return total;
}

int main(void) {
  printf("%d %d %d %d\n", stacked(), matrix(3), cleanup(2), chain(4));
  return 0;
}
