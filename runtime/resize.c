/* `realloc`. The old block must stay valid for the safe pointers that remain, so a block never shrinks or moves. One
 * that grows a little at a time gets room to grow into, which keeps the copying linear. */
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "collector.h"

/* The last granule of a growable block: the most that it has held. Bounds that match it are the whole array, and not
 * a part of an element. */
struct extent {
  size_t size;
  size_t width;
};

static struct extent *extent_of(const char *start, size_t size) { return (struct extent *)(start + size) - 1; }

static bool grows_a_little(size_t from, size_t to) { return to > from && to / 2 < from && to <= PTRDIFF_MAX / 2; }

static bool resize_in_place(cyc_fat old, size_t size, size_t width, int kind) {
  struct block block;
  if (old.cur != old.base || old.size > PTRDIFF_MAX || !cyc_block_at(old.cur, &block)) return false;
  if (!(block.state & cyc_growable) || !(block.state & cyc_held) || block.state & cyc_plain & ~kind) return false;
  if (cyc_host_size_now(block) < block.size) return false;
  struct extent *extent = extent_of(block.start, block.size);
  size_t room = block.size - sizeof *extent;
  if (extent->width != width || size >= room || size < room / 4) return false;
  /* Shrinking leaves the extent alone: other pointers still reach the old elements, which growth must not reuse. */
  if (size <= old.size) return (width != 0 || size == old.size) && old.size <= extent->size;
  if (old.size != extent->size) return false;
  memset(block.start + old.size, 0, size + 1 - old.size);
  extent->size = size;
  return true;
}

static void *growable(size_t size, size_t width, int kind) {
  size_t whole = whole_granules(size + size / 2 + 1) + sizeof(struct extent);
  char *start = cyc_block(whole, (state)(kind | cyc_growable));
  if (start) *extent_of(start, whole) = (struct extent){size, width};
  return start;
}

/* How many bytes may be read from a pointer that came with no bounds. */
static size_t usable_size(void *pointer) {
  struct block block;
  if (!cyc_block_at(pointer, &block) && !cyc_find_block(pointer, &block))
    return cyc_host_size(pointer) ?: malloc_usable_size(pointer);
  size_t size = block.start == pointer ? cyc_host_size_now(block) : block.size;
  if (size != block.size) return size;
  size_t hidden = block.state & cyc_growable ? sizeof(struct extent) : 0;
  return (size_t)(block.start + block.size - (char *)pointer) - hidden;
}

cyc_fat cyc_realloc(cyc_fat old, cyc_size size, cyc_size width, enum cyc_cutting cutting, int kind) {
  if (old.cur && size == 0) {
    cyc_free(old.cur);
    return cyc_span(0, 0);
  }
  if (width == 0 && old.size <= PTRDIFF_MAX && size < cyc_room(old)) size = cyc_room(old);
  if (cutting == cyc_cut_between && width && size % width && size < cyc_room(old)) {
    size += width - size % width;
    if (size > cyc_room(old)) size = cyc_room(old);
  }
  if (resize_in_place(old, size, width, kind)) return cyc_span(old.cur, size);
  size_t kept = old.size > PTRDIFF_MAX ? usable_size(old.cur) : cyc_room(old);
  int saved = errno;
  void *fresh = grows_a_little(kept, size) ? growable(size, width, kind) : 0;
  errno = saved;
  if (!fresh && !(fresh = cyc_take_terminated(size, kind))) return cyc_span(0, 0);
  if (kept > size) kept = size;
  if (kept) memcpy(fresh, old.cur, kept);
  cyc_free(old.cur);
  return cyc_span(fresh, size);
}

void *cyc_c_realloc(void *old, cyc_size size) {
  struct block block;
  if (!old) return cyc_c_malloc(size);
  bool known = cyc_block_at(old, &block);
  if (!known && !(cyc_attach() && cyc_host_size(old))) return realloc(old, size);
  size_t room = usable_size(old);
  bool may_stay = known && (block.state & (cyc_held | cyc_growable | cyc_plain)) == cyc_held;
  if (may_stay && size < room && size > room / 4) return old;
  int saved = errno;
  void *fresh = grows_a_little(room, size + 1) ? cyc_c_malloc(size + size / 2) : 0;
  errno = saved;
  if (size > 0 && !fresh && !(fresh = cyc_c_malloc(size))) return 0;
  if (fresh) memcpy(fresh, old, room < size ? room : size);
  cyc_c_free(old);
  return fresh;
}

cyc_fat cyc_realloc_raw(const volatile void *old, cyc_size size) {
  struct block block;
  if (cyc_block_at((void *)old, &block)) return cyc_bounded(cyc_c_realloc((void *)old, size), size);
  /* The C library's `realloc` would neither zero the rest nor leave room for a terminator. */
  cyc_fat fresh = old && size == 0 ? cyc_span(0, 0) : cyc_malloc(size, cyc_held);
  if (!old || (!fresh.cur && size > 0)) return fresh;
  size_t kept = usable_size((void *)old);
  if (fresh.cur) memcpy(fresh.cur, (void *)old, kept < size ? kept : size);
  cyc_c_free((void *)old);
  return fresh;
}
