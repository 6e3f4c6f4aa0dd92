/* Blocks of the process's own `malloc`. Every large block is one, and so is every block where `free` is not the
 * runtime's, so that any C code can free or resize it. A block that unported code made becomes one when ported code
 * frees it. As in MarkUs (Ainsworth and Jones), the real `free` is put off until nothing points into the block.
 *
 * A held block that C code frees leaves its record behind. That is harmless: its memory is scanned as it would be
 * without one, and the next block there overwrites it. */
#include <link.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "collector.h"

#pragma GCC visibility push(default)
void *__libc_malloc(size_t) __attribute__((weak));
void *__sbrk(intptr_t) __attribute__((weak));
#pragma GCC visibility pop

/* Large blocks, in order of address. */

static size_t filter_slot(const void *start) { return ((uintptr_t)start * 0x9e3779b97f4a7c15 >> 32) % LARGE_FILTER; }

bool cyc_may_start_large(const struct heap *heap, const void *pointer) {
  return LOAD(heap->large_filter[filter_slot(pointer)]) > 0;
}

static struct block *large_end(const struct heap *heap) {
  return (struct block *)heap->areas[LARGE_BLOCKS].start + heap->areas[LARGE_BLOCKS].count;
}

static struct block *first_ending_after(const struct heap *heap, uintptr_t address) {
  struct block *low = (struct block *)heap->areas[LARGE_BLOCKS].start, *high = large_end(heap);
  while (low < high) {
    struct block *middle = low + (high - low) / 2;
    if ((uintptr_t)middle->start + middle->size > address) high = middle;
    else low = middle + 1;
  }
  return low;
}

struct block *cyc_large_block(struct heap *heap, uintptr_t address) {
  struct block *found = first_ending_after(heap, address);
  return found < large_end(heap) && (uintptr_t)found->start <= address ? found : 0;
}

/* Forgets the large blocks that overlap a block, and gives the place where they were. */
static struct block *forget_large(struct heap *heap, struct block block) {
  struct block *first = first_ending_after(heap, (uintptr_t)block.start), *rest = first, *end = large_end(heap);
  for (; rest < end && rest->start < block.start + block.size; rest++) heap->large_filter[filter_slot(rest->start)]--;
  if (rest > first) memmove(first, rest, (size_t)(end - rest) * sizeof *rest);
  heap->areas[LARGE_BLOCKS].count -= (size_t)(rest - first);
  return first;
}

/* Records. */

static void forget_small(struct heap *heap, struct block block) {
  uintptr_t start = (uintptr_t)block.start, end = start + block.size;
  if (end <= heap->host.start || start >= heap->host.end) return;
  if (has_states(heap, start - 1) && state_of(heap, start)[-1]) state_of(heap, start)[-1] |= cyc_last;
  for (uintptr_t next; start < end; start = next) {
    next = (start | (PIECE - 1)) + 1 < end ? (start | (PIECE - 1)) + 1 : end;
    if (!has_states(heap, start)) continue;
    state *limit = state_of(heap, next), *used = find_state(state_of(heap, start), limit, cyc_used, cyc_used, true);
    memset(used, 0, (size_t)(limit - used));
  }
}

void cyc_host_forget(struct heap *heap, struct block block) {
  if (block.size < LARGE_BLOCK) forget_small(heap, block);
  else forget_large(heap, block);
}

bool cyc_host_record(struct heap *heap, struct block block) {
  uintptr_t start = (uintptr_t)block.start, end = start + block.size;
  struct block *place = forget_large(heap, block);
  forget_small(heap, block);
  if (block.size >= LARGE_BLOCK) {
    struct block *last = cyc_append(heap, LARGE_BLOCKS, sizeof block);
    if (!last) return false;
    memmove(place + 1, place, (size_t)(last - place) * sizeof block);
    *place = block;
    heap->large_filter[filter_slot(block.start)]++;
    return true;
  }
  if (!cyc_map_states(heap, start, end)) return false;
  state_of(heap, end)[-1] = block.state | cyc_last;
  memset(state_of(heap, start), block.state, block.size / cyc_granule - 1);
  if (!heap->host.end || start < heap->host.start) heap->host.start = start;
  if (end > heap->host.end) heap->host.end = end;
  return true;
}

/* What safe code has mapped, as the addresses in order where that starts and stops being so. */

static size_t edges_up_to(const struct area *edges, uintptr_t address) {
  size_t low = 0, high = edges->count;
  while (low < high) {
    size_t middle = low + (high - low) / 2;
    if (((const uintptr_t *)edges->start)[middle] > address) high = middle;
    else low = middle + 1;
  }
  return low;
}

bool cyc_note_mapping(const void *start, size_t size, bool is_mapped) {
  struct heap *heap = cyc_attach();
  uintptr_t from = (uintptr_t)start, to = from + size;
  if (!heap || !from || to <= from) return true;
  struct area *area = &heap->areas[SAFE_MAPPINGS];
  uintptr_t *edges = (uintptr_t *)area->start;
  pthread_mutex_lock(&heap->lock);
  bool has_room = cyc_grow(heap, SAFE_MAPPINGS, (area->count + 2) * sizeof *edges);
  if (has_room) {
    size_t first = edges_up_to(area, from - 1), rest = edges_up_to(area, to);
    bool opens = first % 2 != is_mapped, closes = rest % 2 != is_mapped;
    memmove(edges + first + opens + closes, edges + rest, (area->count - rest) * sizeof *edges);
    if (opens) edges[first] = from;
    if (closes) edges[first + opens] = to;
    STORE(area->count, area->count + first + opens + closes - rest);
  }
  pthread_mutex_unlock(&heap->lock);
  return has_room;
}

bool cyc_is_safe_mapping(struct heap *heap, const void *address) {
  const struct area *area = &heap->areas[SAFE_MAPPINGS];
  if (!LOAD(area->count)) return false;
  pthread_mutex_lock(&heap->lock);
  /* The head lies before the address. */
  bool is_inside = edges_up_to(area, (uintptr_t)address - 1) % 2;
  pthread_mutex_unlock(&heap->lock);
  return is_inside;
}

/* The C library's blocks. glibc keeps the size of each in the word before it, with three flags. */

enum { PREVIOUS_IN_USE = 1, OWN_MAPPING = 2, THREAD_HEAP = 4, CHUNK_FLAGS = 7, CHUNK_HEAD = 16, SMALLEST_CHUNK = 32 };
enum { THREAD_HEAP_SIZE = 64 << 20, SMALLEST_PAGE = 4096, LARGEST_FAST_CHUNK = 128 };

bool cyc_host_is_glibc(void) {
  void *(*volatile in_use)(size_t) = malloc;
  return in_use == __libc_malloc;
}

/* It asks for whole granules. Otherwise the last could hold the head of glibc's next block, which glibc points to. */
void *cyc_host_take(struct heap *heap, size_t whole, state kind) {
  char *start = whole < LARGE_BLOCK ? malloc(whole) : calloc(1, whole);
  if (!start) return 0;
  if (whole < LARGE_BLOCK) memset(start, 0, whole);
  /* A stale record must not hide the pointers of whatever lies there next. */
  if (whole < LARGE_BLOCK || !heap->owns_free) kind &= ~cyc_plain;
  pthread_mutex_lock(&heap->lock);
  bool recorded = (uintptr_t)start % cyc_granule == 0 && cyc_host_record(heap, (struct block){start, whole, kind});
  pthread_mutex_unlock(&heap->lock);
  static size_t lost;
  if (!recorded)
    cyc_complain(__atomic_add_fetch(&lost, whole, __ATOMIC_RELAXED), "the blocks of `malloc` cannot be recorded");
  else if (!(kind & cyc_held)) __atomic_add_fetch(&heap->garbage, whole, __ATOMIC_RELAXED);
  return start;
}

void cyc_host_release(struct block block) {
  /* Free memory is scanned too, so its old pointers would keep other blocks. */
  size_t head = cyc_host_is_glibc() ? ((size_t *)block.start)[-1] : 0;
  if (!(head & OWN_MAPPING) && !(block.state & cyc_plain)) {
    memset(block.start, 0, head ? (head & ~(size_t)CHUNK_FLAGS) - sizeof head : block.size);
    __asm__ volatile("" : : "r"(block.start) : "memory");
  }
  free(block.start);
}

uintptr_t cyc_host_end(struct range block) {
  if (!cyc_host_is_glibc()) return block.end;
  size_t head = ((const size_t *)block.start)[-1];
  uintptr_t end = block.start + (head & ~(size_t)CHUNK_FLAGS) - (head & OWN_MAPPING ? CHUNK_HEAD : sizeof head);
  return end < block.end ? end : block.end;
}

size_t cyc_host_idle_bytes(void) {
#if __GLIBC__ > 2 || __GLIBC_MINOR__ >= 33
  if (cyc_host_is_glibc()) return mallinfo2().fordblks;
#endif
  return 0;
}

static int find_program_end(struct dl_phdr_info *program, size_t size, void *found) {
  (void)size;
  for (int i = 0; i < program->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &program->dlpi_phdr[i];
    if (segment->p_type == PT_LOAD) *(uintptr_t *)found = program->dlpi_addr + segment->p_vaddr + segment->p_memsz;
  }
  return 1;
}

/* glibc's first heap ends at the break, and starts somewhere after the program. Empty if the address is not in it. */
static struct range first_heap(uintptr_t address) {
  static uintptr_t program_end, lowest = UINTPTR_MAX;
  uintptr_t start = LOAD(program_end), end = (uintptr_t)__sbrk(0);
  if (!start) {
    dl_iterate_phdr(find_program_end, &start);
    STORE(program_end, start = (start + (uintptr_t)getpagesize() - 1) & -(uintptr_t)getpagesize());
  }
  /* The kernel puts the break of a static, position-independent program far below it, with nothing near. */
  if (start > end) start = end - end / 1024;
  if (address < start || address >= end) return (struct range){0};
  if (address < LOAD(lowest)) {
    if (!cyc_can_read(address)) return (struct range){0};
    STORE(lowest, address & -(uintptr_t)SMALLEST_PAGE);
  }
  return (struct range){start, end};
}

static int holds_address(struct dl_phdr_info *object, size_t size, void *address) {
  (void)size;
  for (int i = 0; i < object->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
    uintptr_t start = segment->p_type == PT_TLS
        ? (uintptr_t)object->dlpi_tls_data : object->dlpi_addr + segment->p_vaddr;
    if ((uintptr_t)address - start < segment->p_memsz) return 1;
  }
  return 0;
}

static bool is_variable(uintptr_t address) {
  const struct thread *thread = cyc_this_thread();
  extern void *__libc_stack_end __attribute__((visibility("default")));
  uintptr_t top = thread && thread->stack.start ? thread->stack.end : (uintptr_t)__libc_stack_end;
  return (address >= (uintptr_t)__builtin_frame_address(0) && address < top) ||
      dl_iterate_phdr(holds_address, (void *)address);
}

/* glibc's heaps for threads are aligned to their size. Each starts with the address of its arena, which lies just
 * inside such a heap, and has its size two words on. */
static struct range thread_heap(uintptr_t address) {
  static uintptr_t known[16];
  uintptr_t start = address & -(uintptr_t)THREAD_HEAP_SIZE, *slot = &known[start / THREAD_HEAP_SIZE % 16];
  const uintptr_t *head = (const uintptr_t *)start;
  /* glibc never unmaps the heap that holds the arena. */
  if (!start || (LOAD(*slot) != start && (!cyc_can_read(start) || is_variable(address)))) return (struct range){0};
  if (head[0] % THREAD_HEAP_SIZE - 1 >= 256 || head[2] > THREAD_HEAP_SIZE) return (struct range){0};
  if (head[0] - start < 256) STORE(*slot, start);
  return (struct range){start, start + head[2]};
}

static bool is_own_mapping(uintptr_t chunk) {
  uintptr_t mapping = chunk & -(uintptr_t)SMALLEST_PAGE, offset = chunk - mapping;
  const size_t *head = (const size_t *)chunk;
  if (!cyc_can_read(chunk) || (head[1] & CHUNK_FLAGS) != OWN_MAPPING || head[0] % SMALLEST_PAGE != offset) return false;
  size_t size = head[1] & ~(size_t)CHUNK_FLAGS;
  return size > 0 && (offset + size) % SMALLEST_PAGE == 0 && cyc_can_read(chunk + size - 8) && !is_variable(chunk);
}

/* glibc's cache of free blocks leaves them in use, and writes a key in the second word of each. */
static bool is_cached(const void *pointer) {
  static uintptr_t known_key;
  uintptr_t key = LOAD(known_key);
  if (!key) {
    void (*volatile release)(void *) = free;
    volatile uintptr_t *probe = malloc(2 * sizeof key);
    if (!probe) return false;
    probe[1] = 1;
    release((void *)probe);
    STORE(known_key, key = probe[1] ?: 1);
  }
  return key != 1 && ((const uintptr_t *)pointer)[1] == key;
}

/* Safe code may free anything, so these are glibc's own tests, made so that they cannot fault. */
size_t cyc_host_size(void *pointer) {
  uintptr_t chunk = (uintptr_t)pointer - CHUNK_HEAD;
  if (chunk % cyc_granule != 0 || !cyc_host_is_glibc()) return 0;
  const size_t *head = (const size_t *)chunk;
  struct range heap = first_heap(chunk);
  size_t flags = 0;
  if (!heap.end) heap = thread_heap(chunk), flags = THREAD_HEAP;
  if (chunk < heap.start || chunk >= heap.end)
    return is_own_mapping(chunk) ? (head[1] & ~(size_t)CHUNK_FLAGS) - CHUNK_HEAD : 0;
  size_t size = head[1] & ~(size_t)CHUNK_FLAGS;
  if ((head[1] & (OWN_MAPPING | THREAD_HEAP)) != flags || size < SMALLEST_CHUNK || size % cyc_granule != 0) return 0;
  if (size >= heap.end - chunk - CHUNK_HEAD || !(head[size / sizeof size + 1] & PREVIOUS_IN_USE)) return 0;
  /* A small block that has left the cache may still have the key when it is next in use. */
  return size > LARGEST_FAST_CHUNK && is_cached(pointer) ? 0 : size - sizeof size;
}

size_t cyc_host_size_now(struct block block) {
  if (LOAD(cyc_heap->owns_free) || !(block.state & cyc_held)) return block.size;
  size_t size = cyc_host_size(block.start);
  return !size || size - block.size < cyc_granule ? block.size : size;
}
