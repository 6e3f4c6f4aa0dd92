/* Taking, finding and freeing blocks. Without a collector each comes from `calloc`, and safe code never frees it. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "collector.h"

enum {
  /* A block up to this size comes from a run. */
  SMALL_BLOCK = 2 << 10,
  RUN_SIZE = 16 << 10,
  /* How much a thread frees before it adds to the count that all share. */
  REPORT_SIZE = 16 << 10,
};

void __lsan_ignore_object(const void *) __attribute__((weak, visibility("default")));

/* Threads. Each has a record in the C library's heap, which is a root. Only a pointer to it is thread-local, since
 * there is little room for the thread-local storage of libraries that are loaded late. */

static struct cyc_run no_runs[RUNS];
__thread struct cyc_run *cyc_runs = no_runs;
char cyc_lends_new;

static pthread_key_t leaving;
static bool has_key;

struct thread *cyc_this_thread(void) { return cyc_runs == no_runs ? 0 : (struct thread *)cyc_runs; }

static void drop_run(struct heap *heap, struct cyc_run *run) {
  if (run->room) cyc_arena_give_back(heap, (char *)(~run->hidden_end - run->room), run->room);
  run->room = 0;
}

static void report_freed(struct heap *heap, size_t size) {
  __atomic_add_fetch(&heap->garbage, size, __ATOMIC_RELAXED);
  STORE(heap->freed_lately, true);
}

static void leave(void *record) {
  struct thread *thread = record;
  struct heap *heap = cyc_heap;
  cyc_runs = no_runs;
  pthread_mutex_lock(&heap->lock);
  for (int i = 0; i < RUNS; i++) drop_run(heap, &thread->runs[i]);
  pthread_mutex_unlock(&heap->lock);
  report_freed(heap, thread->freed);
  explicit_bzero(thread, sizeof *thread);
  free(thread);
}

static void make_key(void) { has_key = pthread_key_create(&leaving, leave) == 0; }

/* After `dlclose` there is no `leave` to call. */
__attribute__((destructor(101))) static void delete_key(void) {
  if (__atomic_exchange_n(&has_key, false, __ATOMIC_RELAXED)) pthread_key_delete(leaving);
}

static struct thread *join(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  struct thread *thread = cyc_this_thread();
  if (thread) return thread;
  int saved = errno;
  if ((thread = calloc(1, sizeof *thread))) {
    cyc_runs = thread->runs;
    pthread_attr_t attributes;
    /* The main thread's stack has no fixed bounds. The kernel names it instead. */
    if (syscall(SYS_gettid) != getpid() && pthread_getattr_np(pthread_self(), &attributes) == 0) {
      void *start;
      size_t size;
      pthread_attr_getstack(&attributes, &start, &size);
      pthread_attr_destroy(&attributes);
      thread->stack = (struct range){(uintptr_t)start, (uintptr_t)start + size};
    }
    pthread_once(&once, make_key);
    if (LOAD(has_key)) pthread_setspecific(leaving, thread);
  }
  errno = saved;
  return thread;
}

/* Taking. */

/* Without a collector: the bytes that were taken, and whether any is garbage by now. */
static size_t uncollected;
static bool has_garbage;

static void *take_uncollected(size_t size, state kind) {
  void *block = calloc(1, size);
  if (!block) return 0;
  if (!(kind & cyc_held)) STORE(has_garbage, true);
  if (!(kind & cyc_held) && __lsan_ignore_object) __lsan_ignore_object(block);
  if (LOAD(has_garbage)) cyc_complain(__atomic_add_fetch(&uncollected, size, __ATOMIC_RELAXED), "the collector is off");
  return block;
}

/* With a run, the block is cut from a fresh one. */
static void *take_from_arena(struct heap *heap, size_t size, state kind, struct thread *thread) {
  struct block block = {.state = kind & ~cyc_from_new};
  size_t dirty;
  pthread_mutex_lock(&heap->lock);
  if (thread) drop_run(heap, cyc_run_for(kind));
  bool taken = cyc_arena_take(heap, size, thread ? RUN_SIZE : size, &block, &dirty);
  pthread_mutex_unlock(&heap->lock);
  if (!taken) return 0;
  memset(block.start, 0, dirty);
  if (!thread) return block.start;
  if (!(kind & cyc_held)) STORE(thread->run_root, block.start + block.size - 1);
  *cyc_run_for(kind) = (struct cyc_run){~(uintptr_t)(block.start + block.size), block.size - size, heap->states};
  __atomic_store_n(state_of(heap, (uintptr_t)block.start + size) - 1, block.state | cyc_last, __ATOMIC_RELEASE);
  return block.start;
}

static void *take_once(struct heap *heap, size_t size, state kind, bool from_run) {
  struct thread *thread = join();
  size_t whole = whole_granules(size);
  bool owns_free = LOAD(heap->owns_free);
  void *block = owns_free && whole < LARGE_BLOCK ? take_from_arena(heap, whole, kind, from_run ? thread : 0) : 0;
  if (block) return block;
  if (kind & cyc_from_new && !owns_free && !LOAD(cyc_lends_new)) STORE(cyc_lends_new, true);
  return cyc_host_take(heap, whole, kind);
}

static void *take(size_t size, state kind, bool from_run) {
  struct heap *heap = cyc_attach();
  int saved = errno;
  void *block = 0;
  if (size == 0) size = 1;
  if (size <= PTRDIFF_MAX && !heap) block = take_uncollected(size, kind);
  for (int attempt = 0; size <= PTRDIFF_MAX && heap && attempt < 2 && !block; attempt++) {
    if (attempt > 0 || LOAD(heap->garbage) > LOAD(heap->budget)) cyc_collect(heap, attempt > 0);
    block = take_once(heap, size, kind | cyc_used, from_run);
  }
  errno = block ? saved : ENOMEM;
  return block;
}

void *cyc_refill(cyc_size size, int kind) {
  return size == 0 && cyc_run_for(kind)->room ? cyc_take(1, kind) : take(size, (state)kind, size <= SMALL_BLOCK);
}

void *cyc_block(size_t size, state kind) { return take(size, kind, false); }

void cyc_release(void *start, size_t size) {
  struct heap *heap = cyc_heap;
  if (!heap) {
    __atomic_sub_fetch(&uncollected, size, __ATOMIC_RELAXED);
    free(start);
    return;
  }
  struct block block = {start, whole_granules(size), 0};
  bool is_ours = in_arena(heap, (uintptr_t)start);
  pthread_mutex_lock(&heap->lock);
  if (is_ours) cyc_arena_give_back(heap, block.start, block.size);
  else cyc_host_forget(heap, block);
  pthread_mutex_unlock(&heap->lock);
  if (is_ours) return;
  /* A race here only brings the next collection a little sooner or later. */
  size_t garbage = LOAD(heap->garbage);
  STORE(heap->garbage, garbage > block.size ? garbage - block.size : 0);
  cyc_host_release(block);
}

void *cyc_c_malloc(cyc_size size) { return cyc_take_terminated(size, cyc_held); }

void *cyc_c_malloc_plain(cyc_size size) { return cyc_take_terminated(size, cyc_held | cyc_plain); }

void *cyc_c_calloc(cyc_size count, cyc_size width) { return cyc_c_malloc(cyc_product(count, width)); }

char *cyc_c_strdup(const char *string) {
  size_t size = strlen(string) + 1;
  char *copy = cyc_c_malloc(size);
  return copy ? memcpy(copy, string, size) : 0;
}

/* Finding. */

static bool find_small(const struct heap *heap, uintptr_t address, struct block *block) {
  if (!has_states(heap, address) || !(*state_of(heap, address) & cyc_used)) return false;
  state *first = state_of(heap, address);
  state *last = find_state(first, first + LARGE_BLOCK / cyc_granule, cyc_last, cyc_last, true);
  while (!starts_block(first)) first--;
  *block = (struct block){(char *)address_of(heap, first), (size_t)(last + 1 - first) * cyc_granule,
      *first & ~cyc_last};
  return true;
}

bool cyc_find_block(const void *address, struct block *block) {
  struct heap *heap = cyc_heap;
  if (!heap) return false;
  if (find_small(heap, (uintptr_t)address, block)) return true;
  pthread_mutex_lock(&heap->lock);
  struct block *large = cyc_large_block(heap, (uintptr_t)address);
  if (large) *block = *large;
  pthread_mutex_unlock(&heap->lock);
  return large != 0;
}

bool cyc_block_at(const void *start, struct block *block) {
  struct heap *heap = cyc_heap;
  if (!heap) return false;
  bool found = find_small(heap, (uintptr_t)start, block) ||
      (cyc_may_start_large(heap, start) && cyc_find_block(start, block));
  return found && block->start == start;
}

/* Freeing. */

void cyc_hold(const volatile void *pointer) {
  struct heap *heap = cyc_heap;
  struct block block;
  if (LOAD(heap->owns_free) || !cyc_block_at((const void *)pointer, &block) || !(block.state & cyc_from_new)) return;
  block.state = cyc_used | cyc_held;
  pthread_mutex_lock(&heap->lock);
  cyc_host_record(heap, block);
  pthread_mutex_unlock(&heap->lock);
  __asm__ volatile("" : : "r"(pointer) : "memory");
}

void cyc_disown(void *object) {
  struct heap *heap = cyc_heap;
  struct block block;
  if (!heap || LOAD(heap->owns_free) || !cyc_block_at(object, &block) || !(block.state & cyc_freed)) return;
  pthread_mutex_lock(&heap->lock);
  cyc_host_forget(heap, block);
  pthread_mutex_unlock(&heap->lock);
}

/* False if the pointer is in no block that the collector knows or can take. */
static bool free_host_block(struct heap *heap, void *pointer) {
  int saved = errno;
  struct block block;
  join();
  bool known = cyc_find_block(pointer, &block);
  if (known && (block.start != pointer || block.state & cyc_freed)) return true;
  bool is_counted = known && !(block.state & cyc_held);
  size_t size = whole_granules(known ? cyc_host_size_now(block) : cyc_host_size(pointer));
  errno = saved;
  if (!size) return false;
  if (!known && cyc_is_safe_mapping(heap, pointer)) {
    /* It could be a real block, if unported code has unmapped the memory. */
    static size_t lost;
    cyc_complain(__atomic_add_fetch(&lost, size, __ATOMIC_RELAXED), "freed blocks lie where ported code had a mapping");
    return false;
  }
  block = (struct block){pointer, size, cyc_used | cyc_freed | (known ? block.state & cyc_plain : 0)};
  pthread_mutex_lock(&heap->lock);
  cyc_host_record(heap, block);
  pthread_mutex_unlock(&heap->lock);
  report_freed(heap, is_counted ? 0 : block.size);
  /* Nothing else would, if unported code makes all the blocks. */
  if (!known && LOAD(heap->garbage) > LOAD(heap->budget)) cyc_collect(heap, false);
  __asm__ volatile("" : : "r"(pointer) : "memory");
  errno = saved;
  return true;
}

__attribute__((noinline)) static void flush_freed(struct heap *heap, size_t size) {
  struct thread *thread = join();
  report_freed(heap, size + (thread ? thread->freed : 0));
  if (thread) thread->freed = 0;
}

/* This takes no lock. If a collection comes halfway, it finds the first granule freed and `pointer` in a register. */
static inline void free_in_arena(struct heap *heap, void *pointer) {
  state *first = state_of(heap, (uintptr_t)pointer), *at = first, was = LOAD(*first);
  if ((uintptr_t)pointer % cyc_granule != 0 || (was & (cyc_used | cyc_freed)) != cyc_used || !starts_block(first))
    return;
  for (;; was = LOAD(*++at)) {
    STORE(*at, (was & ~cyc_held) | cyc_freed);
    if (was & cyc_last) break;
    /* Eight at a time, where all are this block's. */
    for (uint64_t *word; (uintptr_t)(word = (uint64_t *)(at + 1)) % 8 == 0 &&
        !(LOAD(*word) & EACH_BYTE(cyc_last)); at += 8)
      STORE(*word, EACH_BYTE((was & ~cyc_held) | cyc_freed));
  }
  __asm__ volatile("" : : "r"(pointer) : "memory");
  /* A collected block was counted when it was made. */
  size_t size = was & cyc_held ? (size_t)(at + 1 - first) * cyc_granule : 0;
  struct thread *thread = (struct thread *)cyc_runs;
  if (cyc_runs != no_runs && thread->freed + size < REPORT_SIZE) thread->freed += size;
  else flush_freed(heap, size);
}

__attribute__((noinline)) static void free_elsewhere(void *pointer, bool unsafe) {
  struct heap *heap = cyc_attach();
  if (heap && free_host_block(heap, pointer)) return;
  if (unsafe) free(pointer);
  else if (!heap) STORE(has_garbage, true);
  if (!unsafe && __lsan_ignore_object) __lsan_ignore_object(pointer);
}

void cyc_free(void *pointer) {
  struct heap *heap = cyc_heap;
  if (heap && in_arena(heap, (uintptr_t)pointer)) free_in_arena(heap, pointer);
  else if (pointer) free_elsewhere(pointer, false);
}

void cyc_free_raw(void *pointer) __attribute__((alias("cyc_free")));

void cyc_c_free(void *pointer) {
  struct heap *heap = cyc_heap;
  if (heap && in_arena(heap, (uintptr_t)pointer)) free_in_arena(heap, pointer);
  else if (pointer) free_elsewhere(pointer, true);
}
