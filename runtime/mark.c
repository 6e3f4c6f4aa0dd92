/* Marking. A held block is a root like any other memory, so it is scanned in order of address and never traced. Any
 * word that points into another block marks all of that block's granules, which makes the test of a word one load.
 *
 * Correct C keeps dangling pointers that it never follows. One that points to a freed item of a queue leads to every
 * item that is freed after it, without end. So freed blocks are scanned last and breadth first, which tells how many
 * of them the shortest way to each leads through. Far along, and once enough is kept, a block is wiped instead of
 * scanned. It stays, and its pointers are null, which the checks catch. No thread is in the middle of using it, since
 * it would then be near. */
#include <string.h>

#include "collector.h"

enum { FREED_ALLOWANCE = 8 << 20, SHORT_CHAIN = 100 };

/* A word at any address. */
typedef uintptr_t loose_word __attribute__((aligned(1), may_alias));

/* The state of one marking. It holds no address inside a block, since variables are scanned. */
static struct {
  struct heap *heap;
  /* The large blocks that can die lie above the one, and below the other. Both are complemented. */
  uintptr_t large_start, large_end;
  /* No block that can die lies below this. */
  uintptr_t lowest;
  state plain;
  bool overflowed, has_large_to_scan;
  /* Bytes in the marked blocks, and bytes that were read. */
  size_t marked, scanned;
} marking;

static inline bool is_unmarked(state found) { return (found & (cyc_used | cyc_held | cyc_marked)) == cyc_used; }

static inline void put_off(struct heap *heap, enum area_name name, struct range block) {
  struct area *list = &heap->areas[name];
  if ((list->count + 1) * sizeof block > list->mapped && !cyc_grow(heap, name, 2 * list->mapped + 1))
    marking.overflowed = true;
  else ((struct range *)list->start)[list->count++] = block;
}

static inline void mark_small(struct heap *heap, state *first) {
  while (!starts_block(first)) first--;
  state *at = first;
  while (!((*at++ |= cyc_marked) & cyc_last)) continue;
  struct range block = {address_of(heap, first), address_of(heap, at)};
  marking.marked += block.end - block.start;
  if (*first & marking.plain) return;
  __builtin_prefetch((void *)block.start);
  put_off(heap, *first & cyc_freed ? FREED_QUEUE : MARK_STACK, block);
}

static struct range range_of(const struct block *block) {
  return (struct range){(uintptr_t)block->start, (uintptr_t)block->start + block->size};
}

static void mark_large(struct heap *heap, uintptr_t address) {
  struct block *block = cyc_large_block(heap, address);
  if (!block || !is_unmarked(block->state)) return;
  block->state |= cyc_marked;
  marking.marked += block->size;
  if (block->state & marking.plain) return;
  if (block->state & cyc_freed) put_off(heap, FREED_QUEUE, range_of(block));
  else marking.has_large_to_scan = true;
}

/* Scans a range, and then the small blocks that it leads to, short of freed ones. */
static inline __attribute__((always_inline)) void trace_by(uintptr_t start, uintptr_t end, size_t step) {
  struct heap *heap = marking.heap;
  struct area *stack = &heap->areas[MARK_STACK];
  const uintptr_t states = heap->states, arena = (uintptr_t)heap->areas[ARENA].start;
  const uintptr_t arena_size = heap->areas[ARENA].count;
  const uintptr_t host = heap->host.start, host_size = heap->host.end - host;
  const uintptr_t large = ~marking.large_start, large_size = ~marking.large_end - large, lowest = marking.lowest;
  for (start = (start + step - 1) & -step;;) {
    marking.scanned += (end - start) * (sizeof start / step);
    for (; start + sizeof start <= end; start += step) {
      uintptr_t word = *(const loose_word *)start;
      if (word < lowest) continue;
      state *found = (state *)(states + word / cyc_granule);
      bool may_be_small = word - arena < arena_size || (word - host < host_size && has_states(heap, word));
      if (may_be_small && is_unmarked(*found)) mark_small(heap, found);
      else if (word - large < large_size) mark_large(heap, word);
    }
    if (stack->count == 0) return;
    struct range next = ((struct range *)stack->start)[--stack->count];
    start = next.start, end = next.end;
  }
}

static void trace(uintptr_t start, uintptr_t end) {
  if (start >= end) return;
  if (marking.heap->scan_flags & UNALIGNED_POINTERS) trace_by(start, end, 1);
  else trace_by(start, end, sizeof start);
}

/* Traces the granules of a range whose state is `value` under `mask`, or with `equal` false is not. */
static inline void trace_where(uintptr_t start, uintptr_t end, state mask, state value, bool equal) {
  struct heap *heap = marking.heap;
  state *at = state_of(heap, start), *limit = state_of(heap, whole_granules(end));
  while (at < limit && (at = find_state(at, limit, mask, value, equal)) < limit) {
    uintptr_t from = address_of(heap, at), to = address_of(heap, at = find_state(at, limit, mask, value, !equal));
    trace(from > start ? from : start, to < end ? to : end);
  }
}

/* In the arena the roots are the held blocks. Elsewhere they are everything but the blocks that can die. */
static void trace_roots(uintptr_t start, uintptr_t end) {
  struct heap *heap = marking.heap;
  if (start - (uintptr_t)heap->areas[ARENA].start < heap->areas[ARENA].mapped) {
    trace_where(start, end, cyc_held | marking.plain, cyc_held, true);
    return;
  }
  while (start < end) {
    uintptr_t next = (start | (PIECE - 1)) + 1;
    bool has_blocks = has_states(heap, start);
    while (next < end && has_states(heap, next) == has_blocks) next += PIECE;
    if (next > end) next = end;
    if (has_blocks) trace_where(start, next, cyc_used | cyc_held, cyc_used, false);
    else trace(start, next);
    start = next;
  }
}

/* Much of a large block may never have been touched. Here `cyc_last` says that one has been scanned. */
static void trace_large(struct heap *heap) {
  struct block *large = (struct block *)heap->areas[LARGE_BLOCKS].start, *end = large + heap->areas[LARGE_BLOCKS].count;
  while (marking.has_large_to_scan) {
    marking.has_large_to_scan = false;
    for (struct block *block = large; block < end; block++) {
      if ((block->state & (cyc_marked | cyc_last | cyc_freed | marking.plain)) != cyc_marked) continue;
      block->state |= cyc_last;
      size_t work = cyc_roots_visit(heap, range_of(block), trace);
      marking.scanned += work;
    }
  }
}

static void wipe(uintptr_t start, uintptr_t end) { memset((void *)start, 0, end - start); }

/* Each round takes the freed blocks that the round before led to. */
static void trace_freed(struct heap *heap) {
  struct area *queue = &heap->areas[FREED_QUEUE];
  struct range *blocks = (struct range *)queue->start;
  size_t limit = SIZE_MAX;
  for (size_t depth = 0, count; (count = queue->count) > 0; depth++) {
    if (depth == SHORT_CHAIN) limit = marking.marked + FREED_ALLOWANCE + heap->last_held / 4;
    for (size_t i = 0; i < count; i++) {
      struct range block = blocks[i];
      /* After an overflow, a shorter way may have been missed. */
      bool wipes = marking.marked > limit && !marking.overflowed && !(heap->scan_flags & UNZEROABLE);
      if (wipes && !in_arena(heap, block.start)) block.end = cyc_host_end(block);
      size_t work = 0;
      if (block.end - block.start < LARGE_BLOCK) (wipes ? wipe : trace)(block.start, block.end);
      else work = cyc_roots_visit(heap, block, wipes ? wipe : trace);
      marking.scanned += work;
    }
    trace_large(heap);
    memmove(blocks, blocks + count, (queue->count -= count) * sizeof *blocks);
  }
  if (marking.marked > limit && heap->scan_flags & UNZEROABLE)
    cyc_complain(marking.marked - limit, "a dangling pointer leads to a chain of freed blocks");
}

bool cyc_mark(struct heap *heap, size_t *scanned) {
  struct block *large = (struct block *)heap->areas[LARGE_BLOCKS].start, *end = large + heap->areas[LARGE_BLOCKS].count;
  bool scans_plain = heap->scan_flags & PLAIN_MEETS_VOID && heap->scan_flags & VOID_MEETS_POINTERS;
  marking = (__typeof__(marking)){heap, .plain = scans_plain ? 0 : cyc_plain};
  for (struct block *block = large; block < end; block++) {
    if (block->state & cyc_held) continue;
    if (!marking.large_start) marking.large_start = ~(uintptr_t)block->start;
    marking.large_end = ~((uintptr_t)block->start + block->size);
  }
  uintptr_t lowest = (uintptr_t)heap->areas[ARENA].start;
  if (heap->host.start && heap->host.start < lowest) lowest = heap->host.start;
  marking.lowest = (~marking.large_start < lowest ? ~marking.large_start : lowest) - 1;

  size_t work = 0;
  uintptr_t from = 0;
  for (struct block *block = large; block < end; block++) {
    if ((block->state & (cyc_held | marking.plain)) == cyc_held) continue;
    work += cyc_roots_visit(heap, (struct range){from, (uintptr_t)block->start}, trace_roots);
    from = (uintptr_t)block->start + block->size;
  }
  work += cyc_roots_visit(heap, (struct range){from, UINTPTR_MAX}, trace_roots);
  trace_large(heap);
  trace_freed(heap);
  *scanned += work + marking.scanned;
  return !marking.overflowed;
}
