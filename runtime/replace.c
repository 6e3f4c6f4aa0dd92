/* `free` and its kin for a program that `cyc-port cc` links, so that any code in the process may be given a block from
 * the arena. Each passes on what is not the runtime's. A library never has this file, and a program's own definitions
 * win over these. A static link uses `--wrap` instead. */
#include <dlfcn.h>
#include <malloc.h>
#include <stdlib.h>

#include "collector.h"

#ifdef CYC_STATIC

#define REPLACE(name) \
  extern __typeof__(name) __real_##name; \
  extern __typeof__(name) __wrap_##name __attribute__((alias("our_" #name)))
#define NEXT(name) (&__real_##name)

#else

#define REPLACE(name) \
  static void *next_##name; \
  extern __typeof__(name) name __attribute__((weak, visibility("default"), alias("our_" #name)))
#define NEXT(name) ((__typeof__(&name))(LOAD(next_##name) ?: find(&next_##name, #name)))

/* Null for a call that `dlsym` itself makes. */
static void *find(void **slot, const char *name) {
  static __thread volatile bool finding __attribute__((tls_model("initial-exec")));
  if (finding) return 0;
  finding = true;
  void *found = dlsym(RTLD_NEXT, name);
  finding = false;
  STORE(*slot, found);
  return found;
}

#endif

REPLACE(free);
REPLACE(realloc);
REPLACE(malloc_usable_size);

static bool is_ours(void *pointer, struct block *block) {
  return cyc_heap && (in_arena(cyc_heap, (uintptr_t)pointer) || cyc_block_at(pointer, block));
}

static void our_free(void *pointer) {
  struct block block;
  if (is_ours(pointer, &block)) cyc_free(pointer);
  else {
    void (*next)(void *) = NEXT(free);
    if (next) next(pointer);
  }
}

static void *our_realloc(void *pointer, size_t size) {
  struct block block;
  return cyc_block_at(pointer, &block) ? cyc_c_realloc(pointer, size) : NEXT(realloc)(pointer, size);
}

/* A block of an exact size has no hidden terminator, so only a growable one is known to have bytes to hide. */
static size_t our_malloc_usable_size(void *pointer) {
  struct block block;
  if (!cyc_block_at(pointer, &block)) return NEXT(malloc_usable_size)(pointer);
  if (block.state & cyc_growable) return block.size - cyc_granule - 1;
  return LOAD(cyc_heap->owns_free) ? block.size : NEXT(malloc_usable_size)(pointer);
}

#ifdef CYC_STATIC

bool cyc_replaces_free(void) { return true; }

#else

/* It also finds the next definitions, since a later `dlsym` would clear an error that the program has yet to read. */
bool cyc_replaces_free(void) {
  return NEXT(free) && NEXT(realloc) && NEXT(malloc_usable_size) && dlsym(RTLD_DEFAULT, "free") == (void *)our_free &&
         dlsym(RTLD_DEFAULT, "realloc") == (void *)our_realloc;
}

#endif
