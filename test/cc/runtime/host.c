// Loads two ported libraries, uses them from threads of its own, and unloads them while one of those sleeps.
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void *use(void *library) {
  char *(*name_of)(int) = (char *(*)(int))dlsym(library, "name_of");
  for (int i = 0; i < 100000; i++) {
    char *name = realloc(name_of(i), 50);
    if (name[0] != 'x') abort();
    free(name);
  }
  return 0;
}

static void *wait_for_byte(void *file) {
  char byte;
  return (void *)read((int)(long)file, &byte, 1);
}

int main(void) {
  for (int i = 0; i < 3; i++) {
    void *library = dlopen("./libone.so", RTLD_NOW);
    use(library);
    dlclose(library);
  }
  printf("%s\n", dlopen("./libone.so", RTLD_NOW | RTLD_NOLOAD) ? "loaded" : "unloaded");

  int ends[2];
  void *libraries[] = {dlopen("./libone.so", RTLD_NOW), dlopen("./libtwo.so", RTLD_NOW)}, *got;
  pthread_t sleeper, users[2];
  if (pipe(ends) != 0) return 1;
  pthread_create(&sleeper, 0, wait_for_byte, (void *)(long)ends[0]);
  for (int i = 0; i < 2; i++) pthread_create(&users[i], 0, use, libraries[i]);
  for (int i = 0; i < 2; i++) pthread_join(users[i], 0), dlclose(libraries[i]);
  if (write(ends[1], "x", 1) != 1) return 1;
  pthread_join(sleeper, &got);
  printf("%ld\n", (long)got);
  return 0;
}
