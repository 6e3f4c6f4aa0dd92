/* What the runtime's own files share about the heap. Lowered code never sees this. docs/runtime.md has the design. */
#ifndef CYC_COLLECTOR_H
#define CYC_COLLECTOR_H

#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "cyc.h"

/* Copies of the runtime share a heap only if they agree on this. Change it with any layout here or in heap.h. */
#define HEAP_VERSION 0x6379632d68656102

#define LOAD(variable) __atomic_load_n(&(variable), __ATOMIC_RELAXED)
#define STORE(variable, value) __atomic_store_n(&(variable), value, __ATOMIC_RELAXED)

enum {
  /* A block of this size has an entry in a table, and no state for each granule. */
  LARGE_BLOCK = 64 << 10,
  /* States are mapped for this much of the address space at a time. */
  PIECE = 4 << 20,
  /* One for each power of two below a large block. */
  BANDS = 13,
  LARGE_FILTER = 4096,
  RUNS = 3,
  STREAM_SLOTS = 1024,
};

/* What a unit tells of its pointers, by defining `cyc_unit_NAME`. See src/lower/heap.ts. */
enum { UNALIGNED_POINTERS = 1, PLAIN_MEETS_VOID = 2, VOID_MEETS_POINTERS = 4, UNZEROABLE = 8 };

typedef unsigned char state;

struct range {
  uintptr_t start, end;
};

/* An array that grows in place. */
struct area {
  char *start;
  size_t mapped;
  size_t count;
};

enum area_name { PIECES, LARGE_BLOCKS, MARK_STACK, FREED_QUEUE, MAPPINGS, SAFE_MAPPINGS, THREADS, ARENA, AREAS };

struct block {
  char *start;
  size_t size;
  state state;
};

/* There is one for the process, however many copies of the runtime its libraries carry. Zero is its first state. */
struct heap {
  uint64_t version;
  /* Guards all below, and every change of state but those of a run and of `free`. */
  pthread_mutex_t lock;
  /* Held for a whole collection, and taken first. */
  pthread_mutex_t collecting;
  pthread_t forker;
  unsigned fork_handlers;

  /* The size of the address space. */
  uintptr_t space;
  /* The state of the granule at `a` is at `states + a / 16`. */
  uintptr_t states;
  struct area areas[AREAS];
  /* Whether every `free` in the process comes to the runtime. Only then is the arena used. */
  bool owns_free;
  unsigned scan_flags;

  /* For each band of sizes: where the search for a hole goes on, and where a block was just given back. */
  uintptr_t cursors[BANDS], recent[BANDS];
  /* The small host blocks lie within this. */
  struct range host;
  /* How many large blocks start at an address with this hash. */
  unsigned large_filter[LARGE_FILTER];

  /* Bytes that were freed or made collectable since the last collection, and how many call for the next. */
  size_t garbage, budget;
  /* What the last collection left: held bytes, and collected ones. */
  size_t last_held, last_kept;
  bool freed_lately, complained;

  /* Odd while the other threads are stopped. The main thread waits on its own copy. */
  unsigned epoch, main_epoch, answers;
  void *stop_handler, *library_handler;

  /* `cyc_open_streams`, since one library may close what another uses. */
  void *open_streams[STREAM_SLOTS];

  /* One bit for each piece whose states are mapped. */
  unsigned char pieces[];
};

/* Null when the process runs without a collector. */
extern struct heap *cyc_heap;

struct thread {
  struct cyc_run runs[RUNS];
  /* The last byte of the run of collected blocks, so that what is left of it survives. */
  char *run_root;
  struct range stack;
  /* Freed bytes that `garbage` does not have yet. */
  size_t freed;
};

/* States. */

static inline state *state_of(const struct heap *heap, uintptr_t address) {
  return (state *)(heap->states + address / cyc_granule);
}

static inline uintptr_t address_of(const struct heap *heap, const state *at) {
  return ((uintptr_t)at - heap->states) * cyc_granule;
}

static inline bool has_states(const struct heap *heap, uintptr_t address) {
  return address < heap->space && LOAD(heap->pieces[address / PIECE / 8]) >> (address / PIECE % 8) & 1;
}

static inline bool in_arena(const struct heap *heap, uintptr_t address) {
  return address - (uintptr_t)heap->areas[ARENA].start < LOAD(heap->areas[ARENA].count);
}

static inline bool starts_block(const state *at) { return (at[-1] & (cyc_used | cyc_last)) != cyc_used; }

static inline size_t whole_granules(size_t size) { return (size + cyc_granule - 1) & -(size_t)cyc_granule; }

#define EACH_BYTE(value) ((uint64_t)(value)*0x0101010101010101)

/* Aligned, so reading a group never reaches a page that its wanted states are not on. */
typedef state state_group __attribute__((vector_size(16), may_alias));

/* A bit for each state of the group whose bits under `mask` are `value`. */
static inline unsigned matching(const state_group *group, state mask, state value) {
  state_group same = (state_group)((*group & mask) == value);
#ifdef __SSE2__
  return (unsigned)_mm_movemask_epi8((__m128i)same);
#else
  uint64_t halves[2];
  __builtin_memcpy(halves, &same, sizeof halves);
  for (int i = 0; i < 2; i++) halves[i] = EACH_BYTE(halves[i] & 0x8040201008040201) >> 56;
  return (unsigned)(halves[0] | halves[1] << 8);
#endif
}

/* The first state from `at` whose bits under `mask` are `value`, or with `equal` false are not. Else `limit`. */
static inline state *find_state(const state *at, const state *limit, state mask, state value, bool equal) {
  const state_group *group = (const state_group *)((uintptr_t)at & -sizeof *group);
  unsigned wanted = 0xffff << (uintptr_t)at % sizeof *group & 0xffff;
  for (; (const state *)group < limit; group++, wanted = 0xffff) {
    unsigned found = (equal ? matching(group, mask, value) : ~matching(group, mask, value)) & wanted;
    if (!found) continue;
    at = (const state *)group + __builtin_ctz(found);
    return (state *)(at < limit ? at : limit);
  }
  return (state *)limit;
}

/* space.c */

/* Finds or makes the process's heap. It runs as a constructor, and before that on demand. */
struct heap *cyc_attach(void);
/* Maps at least `size` bytes of an area. */
bool cyc_grow(struct heap *heap, enum area_name name, size_t size);
/* A place for one more item at the end of an area, or null. */
void *cyc_append(struct heap *heap, enum area_name name, size_t width);
/* Maps the states of a range and of its two neighbours. */
bool cyc_map_states(struct heap *heap, uintptr_t start, uintptr_t end);
/* Whether the address is in the runtime's tables. */
bool cyc_is_table(const struct heap *heap, uintptr_t address);
bool cyc_can_read(uintptr_t address);

/* arena.c. The caller holds the lock. */

/* Makes a block of `least` to `most` bytes, of which the first `*dirty` are not yet zero. False for no memory. */
bool cyc_arena_take(struct heap *heap, size_t least, size_t most, struct block *block, size_t *dirty);
void cyc_arena_give_back(struct heap *heap, char *start, size_t size);
/* Follows a sweep. It returns free memory to the system, beyond `spare` bytes. */
void cyc_arena_restart(struct heap *heap, size_t spare);

/* host.c */

/* False if the program has its own `malloc`, wraps it, or runs with another allocator. */
bool cyc_host_is_glibc(void);
void *cyc_host_take(struct heap *heap, size_t whole, state kind);
/* These three need the lock. */
bool cyc_host_record(struct heap *heap, struct block block);
void cyc_host_forget(struct heap *heap, struct block block);
struct block *cyc_large_block(struct heap *heap, uintptr_t address);
/* False if no large block starts there. It needs no lock. */
bool cyc_may_start_large(const struct heap *heap, const void *pointer);
void cyc_host_release(struct block block);
/* A record is of whole granules, so it may take in the head of the C library's next block. This is the end without. */
uintptr_t cyc_host_end(struct range block);
/* Whether safe code has mapped this memory, and so could have written what looks like the head of a block. */
bool cyc_is_safe_mapping(struct heap *heap, const void *address);
/* The free memory that the C library keeps, or 0 if it does not tell. */
size_t cyc_host_idle_bytes(void);
/* The size of the C library's block that starts at `pointer`. 0 if there is none, or if that cannot be told. */
size_t cyc_host_size(void *pointer);
/* C code may have freed the block of a record, and made one of another size there. */
size_t cyc_host_size_now(struct block block);

/* heap.c */

/* This thread's record, or null if it has none yet. A signal handler may ask. */
struct thread *cyc_this_thread(void);
/* A zeroed block of its own, not cut from a run. */
void *cyc_block(size_t size, state kind);
/* Gives back such a block at once. */
void cyc_release(void *start, size_t size);
/* Finds the block that holds an address. */
bool cyc_find_block(const void *address, struct block *block);
/* The same for the address that `malloc` gave. It is quicker. */
bool cyc_block_at(const void *start, struct block *block);

/* collector.c */

/* Collects if there is enough garbage, or if `forced`. */
void cyc_collect(struct heap *heap, bool forced);
/* Says once that memory cannot be reclaimed, if `lost` bytes are enough to matter. */
void cyc_complain(size_t lost, const char *reason);

/* mark.c */

/* Marks every block that is reachable and not held. False if it could not finish. */
bool cyc_mark(struct heap *heap, size_t *scanned);

/* stop.c */

/* Where a thread stands. The stack below `top` holds nothing. */
struct stand {
  struct range stack;
  uintptr_t top;
};

/* Readies the process for stopping its threads. The caller holds no lock. */
void cyc_prepare_to_stop(struct heap *heap);
/* Stops the other threads. The result is null, or else why it failed. Either way they must be restarted. */
const char *cyc_stop_threads(struct heap *heap);
void cyc_restart_threads(struct heap *heap);
/* The stand of each stopped thread in turn: null for one that runs no code of the program's. */
const struct stand *cyc_stand_of(const struct heap *heap, size_t index);
/* Where this thread stands, given an address below all that it has on its stack. */
struct stand cyc_stand_at(const void *top);

/* resume.c */

/* glibc keeps this signal for its own use, so a program can neither block, catch nor wait for it. */
enum { STOP_SIGNAL = 33 };

/* What the scheduler knows of a thread. Times are in nanoseconds, and each processor has its own clock for the first. */
struct schedule {
  long last_ran, run_time, migrations, switches;
};

/* What /proc said of a thread just before it was signalled. */
struct sighting {
  enum { UNSEEN, RUNNING, IN_CALL } kind;
  long number;
  uintptr_t arguments[6], stack, place;
  /* For a call whose time-out the kernel forgets. Otherwise zero. */
  struct schedule schedule;
  /* When the thread was signalled, and when at the latest its call began, or 0. */
  long signalled, began;
};

#define SECOND 1000000000L

static inline long time_on(clockid_t clock) {
  struct timespec time;
  syscall(SYS_clock_gettime, (long)clock, &time);
  return time.tv_sec * SECOND + time.tv_nsec;
}

/* Whether the call has a time-out, of which the kernel will not tell what is left. */
bool cyc_forgets_time(const struct sighting *sighting);

/* Finishes the system call that the signal cut short, if it did. */
void cyc_resume_call(ucontext_t *context, const struct sighting *sighting);

/* roots.c */

/* Lists the process's memory, less the unused part of each stack. False if that is not possible. */
bool cyc_roots_open(struct heap *heap, const struct stand *own);
void cyc_roots_close(void);
/* Visits what the program has written within a range. The result is how much work that was beside the visits. */
size_t cyc_roots_visit(struct heap *heap, struct range range, void (*visit)(uintptr_t start, uintptr_t end));

#endif
