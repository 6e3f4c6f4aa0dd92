#include <stdlib.h>

struct item {
  long value;
  struct item *next;
};
int check_heap(void);

struct item *plain_item(long value) {
  struct item *item = calloc(1, 72);
  item->value = value;
  return item;
}

int main(void) { return check_heap(); }
