/* Marking. A held block is a root like any other memory, so it is scanned in order of address and never traced. Any
 * word that points into another block marks all of that block's granules, which makes the test of a word one load.
 *
 * Correct C keeps dangling pointers that it never follows. One that points to a freed item of a queue leads to every
 * item that is freed after it, without end. So only so many freed bytes are kept for the sake of other freed blocks.
 * Beyond that, a link far along such a chain is made into an address that faults, and so never sees the memory
 * reused. */
#include "collector.h"

/* No process has an address with these bits, even where the top byte is ignored. */
#define CUT_LINK ((uintptr_t)0x8080 << 48)

enum { FREED_ALLOWANCE = 8 << 20, SHORT_CHAIN = 100 };

/* A word that is being scanned. `depth` counts the freed blocks that led to it, up to just past a short chain. */
struct link {
  uintptr_t address;
  unsigned depth;
};

struct pending {
  uintptr_t start;
  unsigned size, depth;
};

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
  unsigned large_depth;
  ptrdiff_t allowance;
  size_t scanned;
} marking;

static inline bool is_unmarked(state found) { return (found & (cyc_used | cyc_held | cyc_marked)) == cyc_used; }

/* Whether a block stays for the sake of a link to it. */
static inline bool follows(struct link link, state target) {
  if (link.depth <= SHORT_CHAIN || !(target & cyc_freed) || marking.allowance > 0) return true;
  *(loose_word *)link.address |= CUT_LINK;
  return false;
}

/* Counts a block that is now marked, and gives the depth of its own words. */
static inline unsigned depth_within(struct link link, state target, size_t size) {
  if (!(target & cyc_freed)) return 0;
  if (link.depth <= SHORT_CHAIN) return link.depth + 1;
  marking.allowance -= (ptrdiff_t)size;
  return link.depth;
}

static inline void mark_small(struct heap *heap, state *first, struct link link) {
  if (!follows(link, *first)) return;
  while (!starts_block(first)) first--;
  state *at = first;
  while (!((*at++ |= cyc_marked) & cyc_last)) continue;
  struct pending block = {address_of(heap, first), (unsigned)(at - first) * cyc_granule, 0};
  block.depth = depth_within(link, *first, block.size);
  if (*first & marking.plain) return;
  struct area *stack = &heap->areas[MARK_STACK];
  if ((stack->count + 1) * sizeof block > stack->mapped && !cyc_grow(heap, MARK_STACK, 2 * stack->mapped + 1)) {
    marking.overflowed = true;
    return;
  }
  __builtin_prefetch((void *)block.start);
  ((struct pending *)stack->start)[stack->count++] = block;
}

static void mark_large(struct heap *heap, uintptr_t address, struct link link) {
  struct block *block = cyc_large_block(heap, address);
  if (!block || !is_unmarked(block->state) || !follows(link, block->state)) return;
  block->depth = (unsigned char)depth_within(link, block->state, block->size);
  block->state |= cyc_marked;
  marking.has_large_to_scan = true;
}

/* Scans a range, and then the small blocks that it leads to. */
static inline __attribute__((always_inline)) void trace_by(uintptr_t start, uintptr_t end, size_t step) {
  struct heap *heap = marking.heap;
  struct area *stack = &heap->areas[MARK_STACK];
  const uintptr_t states = heap->states, arena = (uintptr_t)heap->areas[ARENA].start;
  const uintptr_t arena_size = heap->areas[ARENA].count;
  const uintptr_t host = heap->host.start, host_size = heap->host.end - host;
  const uintptr_t large = ~marking.large_start, large_size = ~marking.large_end - large, lowest = marking.lowest;
  unsigned depth = marking.large_depth;
  for (start = (start + step - 1) & -step;;) {
    marking.scanned += (end - start) * (sizeof start / step);
    for (; start + sizeof start <= end; start += step) {
      uintptr_t word = *(const loose_word *)start;
      if (word < lowest) continue;
      state *found = (state *)(states + word / cyc_granule);
      bool may_be_small = word - arena < arena_size || (word - host < host_size && has_states(heap, word));
      if (may_be_small && is_unmarked(*found)) mark_small(heap, found, (struct link){start, depth});
      else if (word - large < large_size) mark_large(heap, word, (struct link){start, depth});
    }
    if (stack->count == 0) return;
    struct pending next = ((struct pending *)stack->start)[--stack->count];
    start = next.start, end = start + next.size, depth = next.depth;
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

bool cyc_mark(struct heap *heap, size_t *scanned) {
  struct block *large = (struct block *)heap->areas[LARGE_BLOCKS].start, *end = large + heap->areas[LARGE_BLOCKS].count;
  bool scans_plain = heap->scan_flags & PLAIN_MEETS_VOID && heap->scan_flags & VOID_MEETS_POINTERS;
  marking = (__typeof__(marking)){heap, .plain = scans_plain ? 0 : cyc_plain};
  marking.allowance = FREED_ALLOWANCE + (ptrdiff_t)heap->last_held / 4;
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

  /* Much of a large block may never have been touched. Here `cyc_last` says that one has been scanned. */
  while (marking.has_large_to_scan) {
    marking.has_large_to_scan = false;
    for (struct block *block = large; block < end; block++) {
      if ((block->state & (cyc_marked | cyc_last | marking.plain)) != cyc_marked) continue;
      block->state |= cyc_last;
      marking.large_depth = block->depth;
      work += cyc_roots_visit(heap, (struct range){(uintptr_t)block->start, (uintptr_t)block->start + block->size},
          trace);
    }
  }
  *scanned += work + marking.scanned;
  return !marking.overflowed;
}
