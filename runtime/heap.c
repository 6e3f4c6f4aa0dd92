/* Allocation. Without a collector every block comes from `calloc`, and ported code never frees it. */
#include <errno.h>
#include <link.h>
#include <malloc.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "collector.h"
#include "cyc.h"

THREAD_LOCAL void *cyc_free_lists[cyc_size_classes];

void __lsan_ignore_object(const void *) __attribute__((weak));

static void *no_memory(void) {
  errno = ENOMEM;
  return 0;
}

static void *allocate(size_t size, enum block_kind kind) {
  return size > PTRDIFF_MAX ? no_memory() : cyc_collector_block(size, kind) ?: no_memory();
}

void *cyc_refill(cyc_size size) {
  if (size > PTRDIFF_MAX) return no_memory();
  if (size == 0) size = 1;
  if (!cyc_collector_join()) {
    void *object = calloc(1, size);
    if (__lsan_ignore_object && object) __lsan_ignore_object(object);
    return object;
  }
  size_t granules = (size + cyc_granule - 1) / cyc_granule;
  if (granules >= cyc_size_classes) return allocate(size, PLAIN_BLOCK);
  void **object = cyc_free_lists[granules] ?: cyc_collector_many(granules * cyc_granule);
  if (!object) return no_memory();
  cyc_free_lists[granules] = *object;
  *object = 0;
  return object;
}

void cyc_release(void *object, size_t size) {
  size_t granules = size / cyc_granule;
  struct block block;
  if (!cyc_collector_find(object, &block)) free(object);
  else if (granules >= cyc_size_classes) cyc_collector_release(object, size);
  else {
    *(void **)memset(object, 0, size) = cyc_free_lists[granules];
    cyc_free_lists[granules] = object;
  }
}

void *cyc_alloc(cyc_size size) { return size > PTRDIFF_MAX ? no_memory() : cyc_object(size + 1); }

size_t cyc_block_room(const struct block *block, const void *address) {
  return (size_t)(block->start + block->size - (const char *)address);
}

/* Room to grow into, so that growing a little at a time does not copy every time. */
static size_t with_slack(size_t size) { return size > PTRDIFF_MAX ? size : size + size / 2; }

/* The most that a growable block has held. Bounds that match it are the whole array, and not a part of an element. */
struct extent {
  size_t size;
  size_t width;
};

static bool resize_in_place(cyc_fat old, size_t size, size_t width) {
  struct block block;
  if (old.cur != old.base || !cyc_collector_find(old.cur, &block) || block.kind != GROWABLE_BLOCK) return false;
  struct extent *extent = (struct extent *)block.start;
  if (old.cur != (char *)(extent + 1) || extent->width != width) return false;
  size_t room = cyc_block_room(&block, old.cur);
  if (size >= room || size < room / 4) return false;
  /* Shrinking leaves the extent alone: old elements lie beyond the new end, where growth must find zeros. */
  if (size <= old.size) return (width != 0 || size == old.size) && old.size <= extent->size;
  if (old.size != extent->size) return false;
  extent->size = size;
  return true;
}

static void *growable(size_t size, size_t width, bool grows) {
  if (size > PTRDIFF_MAX || !cyc_collector_join()) return cyc_alloc(size);
  size_t needed = sizeof(struct extent) + size + 1;
  struct extent *extent = grows ? cyc_collector_block(with_slack(needed), GROWABLE_BLOCK) : 0;
  if (!extent && !(extent = allocate(needed, GROWABLE_BLOCK))) return 0;
  *extent = (struct extent){size, width};
  return extent + 1;
}

static size_t usable_size(void *pointer) {
  struct block block;
  return cyc_collector_find(pointer, &block) ? cyc_block_room(&block, pointer) : malloc_usable_size(pointer);
}

cyc_fat cyc_realloc(cyc_fat old, cyc_size size, cyc_size width, enum cyc_cutting cutting) {
  if (old.cur && size == 0) {
    cyc_free(old.cur);
    return cyc_span(0, 0);
  }
  if (width == 0 && old.size <= PTRDIFF_MAX && size < cyc_room(old)) size = cyc_room(old);
  if (resize_in_place(old, size, width)) return cyc_span(old.cur, size);
  size_t kept = old.size > PTRDIFF_MAX ? usable_size(old.cur) : cyc_room(old);
  void *fresh = growable(size, width, kept > 0 && size > kept && size / 2 < kept);
  if (!fresh) return cyc_span(0, 0);
  if (kept > size) kept = size;
  if (width && (cutting == cyc_cut_between || (cutting == cyc_cut_after_first && kept < width))) kept -= kept % width;
  if (kept) memcpy(fresh, old.cur, kept);
  cyc_free(old.cur);
  return cyc_span(fresh, size);
}

cyc_fat cyc_realloc_raw(const volatile void *old, cyc_size size) {
  cyc_fat fresh = cyc_realloc(cyc_unbounded(old), size, 0, cyc_cut_anywhere);
  if (fresh.cur || size == 0) free((void *)old);
  return fresh;
}

/* Pinned blocks are on a list that the collector can reach. */
struct pin {
  struct pin *previous;
  struct pin *next;
};

static struct pin pins = {&pins, &pins};
static pthread_mutex_t pins_lock = PTHREAD_MUTEX_INITIALIZER;
static bool ever_pinned;

static void lock_pins(void) { pthread_mutex_lock(&pins_lock); }
static void unlock_pins(void) { pthread_mutex_unlock(&pins_lock); }

void *cyc_c_malloc(cyc_size size) {
  if (!cyc_collector_join() || size > PTRDIFF_MAX) return cyc_refill(size);
  struct pin *pin = allocate(sizeof *pin + size + 1, PINNED_BLOCK);
  if (!pin) return 0;
  if (!ever_pinned && !__atomic_exchange_n(&ever_pinned, true, __ATOMIC_RELAXED))
    pthread_atfork(lock_pins, unlock_pins, unlock_pins);
  lock_pins();
  *pin = (struct pin){&pins, pins.next};
  pins.next = pins.next->previous = pin;
  unlock_pins();
  return pin + 1;
}

void cyc_free(void *pointer) {
  struct block block;
  if (!pointer) return;
  if (!__atomic_load_n(&cyc_freed_lately, __ATOMIC_RELAXED)) __atomic_store_n(&cyc_freed_lately, true, __ATOMIC_RELAXED);
  if (!ever_pinned || !cyc_collector_find(pointer, &block) || block.kind != PINNED_BLOCK) return;
  struct pin *pin = (struct pin *)block.start;
  if (pointer != pin + 1) return;
  lock_pins();
  if (pin->next) {
    pin->next->previous = pin->previous;
    pin->previous->next = pin->next;
    *pin = (struct pin){0, 0};
  }
  unlock_pins();
}

static int holds_address(struct dl_phdr_info *object, size_t size, void *address) {
  (void)size;
  for (int i = 0; i < object->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
    uintptr_t start = segment->p_type == PT_TLS ? (uintptr_t)object->dlpi_tls_data : object->dlpi_addr + segment->p_vaddr;
    if ((uintptr_t)address - start < segment->p_memsz) return 1;
  }
  return 0;
}

/* Whether the address is in a variable. Most blocks lie between the program's data and the break, which is quick. */
static bool is_variable(void *address) {
  extern char _end[] __attribute__((weak, visibility("default")));
  bool is_break = _end && (char *)address > _end && address < sbrk(0) && (char *)sbrk(0) - _end < (ptrdiff_t)1 << 40;
  return cyc_is_thread_stack(address) || (!is_break && dl_iterate_phdr(holds_address, address));
}

void cyc_free_raw(void *pointer) {
  if ((uintptr_t)pointer < 1 << 16 || (uintptr_t)pointer % cyc_granule != 0 || is_variable(pointer)) return;
  /* Without a collector, ported memory cannot be told from the C library's. */
  if (cyc_collector_join()) free(pointer);
  else if (__lsan_ignore_object) __lsan_ignore_object(pointer);
}

void *cyc_c_calloc(cyc_size count, cyc_size width) { return cyc_c_malloc(cyc_product(count, width)); }

void *cyc_c_realloc(void *old, cyc_size size) {
  struct block block;
  if (!old) return cyc_c_malloc(size);
  if (!cyc_collector_find(old, &block)) return realloc(old, size);
  size_t room = cyc_block_room(&block, old);
  if (block.kind == PINNED_BLOCK && size < room && size > room / 4) return old;
  void *fresh = size >= room && size / 2 < room ? cyc_c_malloc(with_slack(size)) : 0;
  if (size > 0 && !fresh && !(fresh = cyc_c_malloc(size))) return 0;
  if (fresh) memcpy(fresh, old, room < size ? room : size);
  cyc_free(old);
  return fresh;
}

char *cyc_c_strdup(const char *string) {
  size_t size = strlen(string) + 1;
  char *copy = cyc_c_malloc(size);
  return copy ? memcpy(copy, string, size) : 0;
}
