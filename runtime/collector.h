/* What the runtime's own files share about the collector. Lowered code never sees this. */
#ifndef CYC_COLLECTOR_H
#define CYC_COLLECTOR_H

#include <stdbool.h>
#include <stddef.h>

#define THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))

/* A pinned or growable block starts with one granule of bookkeeping. */
enum block_kind { PLAIN_BLOCK, PINNED_BLOCK, GROWABLE_BLOCK, BLOCK_KINDS };

struct block {
  char *start;
  size_t size;
  enum block_kind kind;
};

/* collector.c */

/* Starts the collector if need be, and makes this thread known to it. False when the process runs without one. */
bool cyc_collector_join(void);
/* A list of zeroed objects, linked through their first word. */
void *cyc_collector_many(size_t size);
void *cyc_collector_block(size_t size, enum block_kind kind);
void cyc_collector_release(void *block, size_t size);
/* Tells of memory that the collector has just mapped for itself. */
void cyc_collector_mapped(void *start, size_t size);
/* Finds the block of the collector's that holds an address. */
bool cyc_collector_find(const void *address, struct block *block);
/* False for the stack of a coroutine, or that of a signal handler. */
bool cyc_is_thread_stack(const void *address);
/* The signal that stops a thread for a collection, or 0. */
int cyc_collector_signal(void);
/* Whether the program has called `free` since the last collection. */
extern bool cyc_freed_lately;
/* Set while this thread runs the collector's code, whose mappings are not roots. */
extern THREAD_LOCAL bool cyc_in_collector;

/* roots.c */

void cyc_roots_exclude(const void *start, size_t size);
/* False when the process's memory cannot be listed, and so no collection is safe. */
bool cyc_roots_open(void);
void cyc_roots_close(void);
/* Hands `push` all memory that may hold a pointer, and returns how many bytes that was. */
size_t cyc_roots_scan(void (*push)(void *start, void *end), bool main_stack);

/* interpose.c */

/* Whether every call of `free` and `mmap` in the process comes through this copy of the runtime. */
bool cyc_interposed(void);

/* heap.c */

/* Gives back an object from cyc_object at once. Its size must be whole granules. */
void cyc_release(void *object, size_t size);
/* How many bytes of a block are the program's, from `address` on. */
size_t cyc_block_room(const struct block *block, const void *address);

#endif
