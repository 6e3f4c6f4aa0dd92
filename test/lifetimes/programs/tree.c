#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct tree { int key; char *label; struct tree *left, *right; } *Tree;

static Tree insert(Tree t, int key) {
  if (!t) {
    t = calloc(1, sizeof *t);
    t->key = key;
    t->label = malloc(12);
    sprintf(t->label, "k%d", key);
  } else if (key < t->key) t->left = insert(t->left, key);
  else t->right = insert(t->right, key);
  return t;
}

static void show(Tree t) { if (t) { show(t->left); puts(t->label); show(t->right); } }

static void destroy(Tree t) {
  if (t == NULL) return;
  destroy(t->left);
  destroy(t->right);
  free(t->label);
  free(t);
}

int main(void) {
  for (int round = 0; round < 3; round++) {
    Tree root = NULL;
    for (int i = 0; i < 5; i++) root = insert(root, (i * 7 + round) % 5);
    show(root);
    destroy(root);
  }
  return 0;
}
