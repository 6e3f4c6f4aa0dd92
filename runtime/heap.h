/* What lowered code sees of the heap. Like cyc.h, which it follows, this text is pasted ahead of preprocessed code.
 *
 * Every block is zeroed, and none is reused while something points into it. A held block also stays until it is
 * freed, wherever its address is kept. Any other block is collected. */
#ifndef CYC_HEAP_H
#define CYC_HEAP_H

enum { cyc_granule = 16 };

/* Each granule of a block has one byte of state. */
enum {
  cyc_used = 1,
  cyc_last = 2,
  cyc_held = 4,
  /* It has no pointer in it. */
  cyc_plain = 8,
  cyc_marked = 16,
  cyc_growable = 32,
  cyc_freed = 64,
  /* It is from `new`, which the last release wrote also for blocks that C goes on to free. */
  cyc_from_new = 128
};

/* Zeroed memory that a thread cuts blocks from. Until then it counts as one block. Its end is complemented, since a
 * pointer there would keep the next block. */
struct cyc_run {
  cyc_size hidden_end;
  cyc_size room;
  cyc_size states;
};

/* This thread's runs: for collected blocks, for held ones, and for held ones with no pointer. */
extern __thread struct cyc_run *cyc_runs __attribute__((__tls_model__("initial-exec")));
void *cyc_refill(cyc_size size, int kind) __attribute__((__malloc__));

static __inline__ __attribute__((__always_inline__, __artificial__)) struct cyc_run *cyc_run_for(int kind) {
  return cyc_runs + (kind & cyc_plain ? 2 : kind & cyc_held ? 1 : 0);
}

/* Exactly `size` bytes. Null when there is no memory. */
static __inline__ __attribute__((__always_inline__, __artificial__)) void *cyc_take(cyc_size size, int kind) {
  struct cyc_run *run = cyc_run_for(kind);
  char *block;
  if (__builtin_expect(size - 1 >= run->room, 0)) return cyc_refill(size, kind);
  block = (char *)(~run->hidden_end - run->room);
  /* A collection must find the address in a register from the moment that the block is cut off. */
  __asm__("" : "+r"(block));
  if (!block) __builtin_unreachable();
  size = (size + (cyc_granule - 1)) & ~(cyc_size)(cyc_granule - 1);
  run->room -= size;
  *(unsigned char *)(run->states + (cyc_size)block / cyc_granule + size / cyc_granule - 1) =
      (unsigned char)(cyc_used | cyc_last | (kind & (cyc_held | cyc_plain)));
  return block;
}

/* `size` bytes and then a zero byte that lies outside the bounds. */
static __inline__ __attribute__((__always_inline__, __artificial__)) void *
cyc_take_terminated(cyc_size size, int kind) {
  return cyc_take(size + (size + 1 != 0), kind);
}

/* Collected blocks, for what the program does not know that it should free. */

static __inline__ __attribute__((__always_inline__, __artificial__)) void *cyc_object(cyc_size size) {
  return cyc_take(size, 0);
}

static __inline__ __attribute__((__always_inline__, __artificial__)) void *cyc_alloc(cyc_size size) {
  return cyc_take_terminated(size, 0);
}

/* `malloc` and its kin, for a safe pointer. `kind` is `cyc_held`, perhaps with `cyc_plain`. */

/* A size from `low` to `high` becomes `whole`. */
static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_size
cyc_round_up(cyc_size size, cyc_size low, cyc_size high, cyc_size whole) {
  return size >= low && size <= high ? whole : size;
}

static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_fat cyc_malloc(cyc_size size, int kind) {
  return cyc_bounded(cyc_take_terminated(size, kind), size);
}

/* For elements that need no hidden terminator. */
static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_fat
cyc_malloc_exactly(cyc_size size, int kind) {
  return cyc_bounded(cyc_take(size, kind), size);
}

/* Where a block that shrinks may end, since half a pointer is none: anywhere, or only between elements. */
enum cyc_cutting { cyc_cut_anywhere, cyc_cut_between };

/* The old block stays valid. `width` is the size of an element. Where that is not known it is 0, and nothing is cut. */
cyc_fat cyc_realloc(cyc_fat old, cyc_size size, cyc_size width, enum cyc_cutting cutting, int kind);

/* Releases nothing yet. It ignores whatever is not the start of a block from `malloc`, ours or the C library's. */
void cyc_free(void *pointer);

/* `free` as a value, in safe code that gives it raw pointers. */
void cyc_free_raw(void *pointer);

/* The same for a raw pointer. Such a block may still end up behind a safe one, so it has a hidden terminator. */

void *cyc_c_malloc(cyc_size size) __attribute__((__malloc__, __alloc_size__(1)));
void *cyc_c_malloc_plain(cyc_size size) __attribute__((__malloc__, __alloc_size__(1)));
void *cyc_c_calloc(cyc_size count, cyc_size width) __attribute__((__malloc__, __alloc_size__(1, 2)));
void *cyc_c_realloc(void *old, cyc_size size) __attribute__((__alloc_size__(2)));
char *cyc_c_strdup(const char *string) __attribute__((__malloc__));
/* Only for unsafe code: where the collector cannot take the block, it is released at once. */
void cyc_c_free(void *pointer);
/* `cyc_c_realloc` for a result that becomes a safe pointer. */
cyc_fat cyc_realloc_raw(const volatile void *old, cyc_size size);

/* Set where `free` is not the runtime's, once `new` has made a block that C could hand to it. */
extern char cyc_lends_new;
void cyc_hold(const volatile void *pointer);

/* A safe pointer is becoming a raw one. */
static __inline__ __attribute__((__always_inline__, __artificial__)) void *cyc_hand_over(const volatile void *pointer) {
  if (__builtin_expect(cyc_lends_new, 0)) cyc_hold(pointer);
  return (void *)pointer;
}

/* A raw buffer, with the size that `_FORTIFY_SOURCE` would check if the compiler knows one. */
static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_fat
cyc_fortified(const volatile void *buffer, cyc_size size) {
  return size + 1 ? cyc_bounded(buffer, size) : cyc_unbounded(buffer);
}

/* Regions. The handle of the heap is null. */

typedef struct cyc_region {
  char *next;
  cyc_size room;
  struct cyc_chunk *chunks;
} cyc_region;

void *cyc_region_grow(cyc_region *region, cyc_size size) __attribute__((__malloc__));
void cyc_region_end(cyc_region *region);

static __inline__ __attribute__((__always_inline__, __artificial__)) void *
cyc_region_object(cyc_region *region, cyc_size size) {
  char *object;
  if (!region) return cyc_take(size, cyc_from_new);
  if (size - 1 >= region->room) return cyc_region_grow(region, size);
  size = (size + cyc_granule - 1) / cyc_granule * cyc_granule;
  object = region->next;
  region->next += size;
  region->room -= size;
  return object;
}

static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_fat
cyc_rmalloc_exactly(cyc_region *region, cyc_size size) {
  return cyc_bounded(cyc_region_object(region, size), size);
}

/* With a hidden terminator. */
cyc_fat cyc_rmalloc(cyc_region *region, cyc_size size);

/* `new` never gives null. */

void *cyc_fail_memory(const char *at, cyc_size size) __attribute__((__noreturn__, __cold__));

static __inline__ __attribute__((__always_inline__, __artificial__)) void *
cyc_new(cyc_region *region, cyc_size size, const char *at) {
  void *object = cyc_region_object(region, size);
  return object ? object : cyc_fail_memory(at, size);
}

cyc_fat cyc_new_array(cyc_region *region, cyc_offset count, cyc_size width, cyc_size alignment, const char *at);

#endif
