// A client that plain gcc builds may free what a library lets it reach, so none of that may come from `new`.
import { expect, test } from 'vitest';
import { createTree, readText } from '../support/cli.js';
import { portTree } from './support.js';

const library = {
  'list.h': `struct node { int value; struct node *next; };
struct list { struct node *head; };
struct pair { int left, right; };
struct counter;
struct pair *make_pair(void);
void push(struct list *list);
int count(struct counter *counter);
`,
  'list.c': `#include <stdlib.h>
#include "list.h"
struct tally { int total; };
struct counter { struct tally *tally; };
struct pair *make_pair(void) {
  struct pair *pair = malloc(sizeof *pair);
  return pair;
}
void push(struct list *list) {
  struct node *node = malloc(sizeof *node);
  node->next = list->head;
  list->head = node;
}
int count(struct counter *counter) {
  struct tally *tally = malloc(sizeof *tally);
  counter->tally = tally;
  return 0;
}
`,
};

test.each([
  ['alone', {}],
  ['beside a test', { 'test.c': '#include "list.h"\nint main(void) { return !make_pair(); }\n' }],
])('a library %s gets `new` only where its header shows no way', async (_, others) => {
  const tree = createTree({ ...library, ...others });
  await portTree(tree);
  expect(readText(tree, 'list.c').match(/new \w+/g)).toEqual(['new tally']);
});
