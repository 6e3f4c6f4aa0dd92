/** A small project, partly ported. It needs `-I include`. */
export const project = {
  'include/list.h': `#pragma cyclone
#define FIRST(list) ((list)->head)
struct node { int value; struct node *next; };
typedef struct { struct node *head; union { int count; char tag; }; } List;
enum order { UP, DOWN };
int total(List @list);
`,
  'list.c': `#pragma cyclone
#include "list.h"
#include <stdlib.h>
int total(List @list) {
  int sum = 0;
  for (struct node *at = FIRST(list); at; at = at->next) sum += at->value;
  return sum;
}
int second(int ?numbers) {
  return numbers[1] ? UP : DOWN;
}
int *@raw forged(long bits) {
  int *@raw made = (int *@raw)bits;
  return made;
}
`,
  'main.c': `#include "list.h"
static int length(char *text) {
  int sum = 0;
  while (text[sum]) sum++;
  return sum;
}
int main(void) {
  struct node one = { .value = 1 };
  List list = { &one };
#if 0
  one.value++;
#endif
  return total(&list) + length("a");
}
`,
};
