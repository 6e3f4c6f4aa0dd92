/* The runtime's own memory for small blocks. As in Immix (Blackburn and McKinley), there are no size classes and no
 * free lists: a hole is a stretch of zero states, and threads cut blocks from one in the order of their making. Each
 * band of sizes searches on from where it left off, so a hole that is too small for one is left for the others. */
#include <string.h>
#include <sys/mman.h>

#include "collector.h"

enum { SMALL_GROWTH = 256 << 10, HUGE_PAGE = 2 << 20, HUGE_PAGES_FROM = 2 * HUGE_PAGE };

/* The runtime leaves the arena's address lying about, which would keep a block there. */
enum { UNUSED = cyc_granule };

static int band_of(size_t size) { return 63 - __builtin_clzl(size / cyc_granule); }

/* Makes sure of the memory up to `end`, and of its states. */
static bool extend(struct heap *heap, uintptr_t end) {
  struct area *arena = &heap->areas[ARENA];
  uintptr_t start = (uintptr_t)arena->start;
  size_t mapped = arena->mapped, size = end - start;
  if (size <= mapped) return true;
  size_t step = size > HUGE_PAGES_FROM ? HUGE_PAGE : SMALL_GROWTH;
  size = (size + step - 1) & -step;
  if (!cyc_map_states(heap, start + mapped, start + size) || !cyc_grow(heap, ARENA, size)) return false;
  if (step == HUGE_PAGE) syscall(SYS_madvise, start + mapped, size - mapped, MADV_HUGEPAGE);
  return true;
}

/* How much of `most` bytes is free at an address. All is, above what has been used. */
static size_t free_at(const struct heap *heap, uintptr_t address, uintptr_t top, size_t most) {
  uintptr_t limit = address + most < top ? address + most : top;
  state *used = find_state(state_of(heap, address), state_of(heap, limit), cyc_used, cyc_used, true);
  uintptr_t end = address_of(heap, used);
  return end == top ? most : end - address;
}

static uintptr_t find_hole(struct heap *heap, size_t least, size_t most, uintptr_t top, size_t *size) {
  uintptr_t address = heap->cursors[band_of(least)] ?: (uintptr_t)heap->areas[ARENA].start + UNUSED;
  for (;; address += *size) {
    address = address_of(heap, find_state(state_of(heap, address), state_of(heap, top), cyc_used, 0, true));
    if ((*size = free_at(heap, address, top, most)) >= least) return address;
  }
}

bool cyc_arena_take(struct heap *heap, size_t least, size_t most, struct block *block, size_t *dirty) {
  struct area *arena = &heap->areas[ARENA];
  int band = band_of(least);
  uintptr_t top = (uintptr_t)arena->start + (arena->count ?: UNUSED), start = least == most ? heap->recent[band] : 0;
  size_t size = least;
  if (!extend(heap, top)) return false;
  bool is_recent = start && start + size <= top && free_at(heap, start, top, size) == size;
  if (is_recent) heap->recent[band] = start + size;
  else {
    start = find_hole(heap, least, most, top, &size);
    if (!extend(heap, start + size)) return false;
    heap->cursors[band] = start + size;
    if (start + size > top) STORE(arena->count, start + size - (uintptr_t)arena->start);
  }
  /* Memory that was given back has been counted once already. */
  if (!(block->state & cyc_held) && !is_recent) __atomic_add_fetch(&heap->garbage, size, __ATOMIC_RELAXED);
  /* The last state comes first, so that the next block's start is never in doubt for a `free` that runs meanwhile. */
  __atomic_store_n(state_of(heap, start + size) - 1, block->state | cyc_last, __ATOMIC_RELAXED);
  memset(state_of(heap, start), block->state, size / cyc_granule - 1);
  block->start = (char *)start;
  block->size = size;
  *dirty = start + size <= top ? size : top - start;
  return true;
}

void cyc_arena_give_back(struct heap *heap, char *start, size_t size) {
  state *first = state_of(heap, (uintptr_t)start);
  memset(first, 0, size / cyc_granule - 1);
  __atomic_store_n(first + size / cyc_granule - 1, 0, __ATOMIC_RELEASE);
  heap->recent[band_of(size)] = (uintptr_t)start;
}

void cyc_arena_restart(struct heap *heap, size_t spare) {
  struct area *arena = &heap->areas[ARENA];
  uintptr_t top = (uintptr_t)arena->start + arena->count;
  memset(heap->cursors, 0, sizeof heap->cursors);
  memset(heap->recent, 0, sizeof heap->recent);
  for (uintptr_t start = (uintptr_t)arena->start; start + HUGE_PAGE <= top; start += HUGE_PAGE) {
    if (free_at(heap, start, top, HUGE_PAGE) < HUGE_PAGE) continue;
    if (spare > 0) spare -= spare < HUGE_PAGE ? spare : HUGE_PAGE;
    else syscall(SYS_madvise, start, HUGE_PAGE, MADV_DONTNEED);
  }
}
