/* A region is a chain of chunks that only its own frame knows. They are released when it ends. After a `longjmp` past
 * that end, the collector finds them unreachable. */
#include <errno.h>
#include <stdint.h>

#include "collector.h"

enum { FIRST_CHUNK = 256, LARGEST_CHUNK = 64 * 1024 };

struct cyc_chunk {
  struct cyc_chunk *older;
  size_t size;
  char objects[];
};

void *cyc_region_grow(cyc_region *region, cyc_size size) {
  if (size > PTRDIFF_MAX) {
    errno = ENOMEM;
    return 0;
  }
  size = size ? (size + cyc_granule - 1) / cyc_granule * cyc_granule : cyc_granule;
  size_t usual = region->chunks ? 2 * region->chunks->size : FIRST_CHUNK;
  if (usual > LARGEST_CHUNK) usual = LARGEST_CHUNK;
  usual -= sizeof(struct cyc_chunk);
  size_t capacity = size > usual ? size : usual;
  struct cyc_chunk *chunk = cyc_block(sizeof *chunk + capacity, 0);
  if (!chunk) return 0;
  chunk->older = region->chunks;
  chunk->size = sizeof *chunk + capacity;
  region->chunks = chunk;
  if (capacity - size > region->room) {
    region->next = chunk->objects + size;
    region->room = capacity - size;
  }
  return chunk->objects;
}

void cyc_region_end(cyc_region *region) {
  for (struct cyc_chunk *chunk = region->chunks, *older; chunk; chunk = older) {
    older = chunk->older;
    cyc_release(chunk, chunk->size);
  }
}

cyc_fat cyc_rmalloc(cyc_region *region, cyc_size size) {
  return cyc_bounded(cyc_region_object(region, size == SIZE_MAX ? size : size + 1), size);
}

cyc_fat cyc_new_array(cyc_region *region, cyc_offset count, cyc_size width, cyc_size alignment, const char *at) {
  if (count < 0) cyc_fail(at, "array length %td is negative", count);
  size_t size = cyc_product((size_t)count, width);
  if (size > PTRDIFF_MAX) cyc_fail(at, "the size of %td elements of %zu bytes overflows", count, width);
  char *start = cyc_new(region, size + (alignment > cyc_granule ? alignment : 1), at);
  return cyc_span(start + (-(uintptr_t)start & (alignment - 1)), size);
}
