#include <stdio.h>
#include <stdlib.h>

typedef struct node Node;
struct node { int value; Node *next; };

static void free_list(Node *list);

static Node *cons(int value, Node *next) {
  Node *n = malloc(sizeof *n);
  if (n == NULL) exit(1);
  n->value = value;
  n->next = next;
  return n;
}

static void push(Node **head, int value) { *head = cons(value, *head); }

Node *reverse(Node *list) {
  Node *done = NULL;
  while (list) { Node *next = list->next; list->next = done; done = list; list = next; }
  return done;
}

static int sum(const Node *list) {
  int total = 0;
  for (; list; list = list->next) total += list->value;
  return total;
}

/* Frees every node. */
static void free_list(Node *list) {
  Node *next;
  for (; list; list = next) { next = list->next; free(list); }
}

static Node *kept;
static void remember(Node *list) { kept = list; }

static int work(int n) {
  Node *list = NULL;
  for (int i = 0; i < n; i++) push(&list, i);
  list = reverse(list);
  int total = sum(list);
  free_list(list);
  return total;
}

int main(void) {
  remember(cons(4, NULL));
  printf("%d %d\n", work(10), sum(kept));
  return 0;
}
