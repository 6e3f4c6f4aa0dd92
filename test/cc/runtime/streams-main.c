// Hides each address from the collector, so that a block that it took for freed would be released.
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define CALL(library, name, argument) ((void (*)(void *))dlsym(library, name))(argument)

enum { COUNT = 6, STREAM_SIZE = 472 };
static volatile uintptr_t hidden[COUNT];
static int forged;

/* The next blocks of their size take the streams' places. */
static int keeps_reused(void *library, const char *first, const char *second) {
  FILE *volatile files[COUNT];
  int kept = 0;
  for (int i = 0; i < COUNT; i++) files[i] = fopen("/dev/null", "w");
  for (int i = 0; i < COUNT; i++) CALL(library, first, files[i]), CALL(library, second, files[i]), files[i] = 0;
  for (int i = 0; i < COUNT; i++) hidden[i] = ~(uintptr_t)memset(malloc(STREAM_SIZE), 7, STREAM_SIZE);
  CALL(library, "collect", 0);
  for (int i = 0; i < COUNT; i++) kept += ((char *)~hidden[i])[100] == 7;
  return kept == COUNT;
}

static void note(long *words) { hidden[forged++] = ~(uintptr_t)words; }

static int keeps_mappings(void *library) {
  int kept = 0;
  for (int i = 0; i < COUNT; i++) CALL(library, "drop_forged", note);
  CALL(library, "collect", 0);
  for (int i = 0; i < COUNT; i++) kept += msync((void *)~hidden[i], 4096, MS_ASYNC) == 0;
  return kept == COUNT;
}

int main(void) {
  void *one = dlopen("./libone.so", RTLD_NOW), *two = dlopen("./libtwo.so", RTLD_NOW);
  printf("%d ", keeps_reused(one, "drop", "end"));
  printf("%d ", keeps_reused(one, "end", "drop"));
  printf("%d\n", keeps_mappings(one));
  FILE *file = fopen("/dev/null", "w");
  CALL(one, "put", file);
  CALL(two, "end", file);
  CALL(one, "put", file);
}
