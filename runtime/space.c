/* Where the heap lies. Its tables and its arena sit at fixed distances from one another, in a part of the address
 * space that the kernel does not hand out, and are mapped as they grow. Nothing is reserved, so a limit on memory
 * counts only what is used. Every copy of the runtime in a process works out the same address. That is how ported
 * libraries share one heap with no exported name, and how it outlives `dlclose`. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>

#include "collector.h"

enum { SMALLEST_SPACE_BITS = 36, GROWTH = 64 << 10 };

struct heap *cyc_heap;

static void *own_open_streams[STREAM_SLOTS];
void **cyc_open_streams = own_open_streams;

extern char cyc_unit_unaligned_pointers __attribute__((weak, visibility("hidden")));
extern char cyc_unit_plain_meets_void __attribute__((weak, visibility("hidden")));
extern char cyc_unit_void_meets_pointers __attribute__((weak, visibility("hidden")));
extern char cyc_unit_unzeroable __attribute__((weak, visibility("hidden")));
bool cyc_replaces_free(void) __attribute__((weak, visibility("hidden")));

#pragma GCC visibility push(default)
void __lsan_ignore_object(const void *) __attribute__((weak));
void __tsan_init(void) __attribute__((weak));
void __msan_init(void) __attribute__((weak));
#pragma GCC visibility pop

static bool map_at(uintptr_t start, size_t size) {
  long found = syscall(SYS_mmap, start, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1L, 0L);
  if (found != -1 && (uintptr_t)found != start) syscall(SYS_munmap, found, size);
  return (uintptr_t)found == start;
}

/* The kernel reads the set before it finds that the request makes no sense. */
bool cyc_can_read(uintptr_t address) {
  int saved = errno;
  bool readable = address && (syscall(SYS_rt_sigprocmask, -1L, address, 0L, 8L) == 0 || errno != EFAULT);
  errno = saved;
  return readable;
}

static size_t head_size(uintptr_t space) { return (sizeof(struct heap) + space / PIECE / 8 + GROWTH - 1) & -GROWTH; }

static size_t area_limit(uintptr_t space, enum area_name name) { return name == ARENA ? space / 32 : space / 512; }

bool cyc_grow(struct heap *heap, enum area_name name, size_t size) {
  struct area *area = &heap->areas[name];
  if (size <= area->mapped) return true;
  size = (size + GROWTH - 1) & -(size_t)GROWTH;
  if (size > area_limit(heap->space, name) || !map_at((uintptr_t)area->start + area->mapped, size - area->mapped))
    return false;
  area->mapped = size;
  return true;
}

void *cyc_append(struct heap *heap, enum area_name name, size_t width) {
  struct area *area = &heap->areas[name];
  return cyc_grow(heap, name, (area->count + 1) * width) ? area->start + area->count++ * width : 0;
}

bool cyc_map_states(struct heap *heap, uintptr_t start, uintptr_t end) {
  if (end >= heap->space) return false;
  for (uintptr_t piece = (start - 1) & -(uintptr_t)PIECE; piece <= end; piece += PIECE) {
    if (has_states(heap, piece)) continue;
    if (!cyc_grow(heap, PIECES, (heap->areas[PIECES].count + 1) * sizeof piece)) return false;
    if (!map_at((uintptr_t)state_of(heap, piece), PIECE / cyc_granule)) return false;
    *(uintptr_t *)cyc_append(heap, PIECES, sizeof piece) = piece;
    __atomic_or_fetch(&heap->pieces[piece / PIECE / 8], 1 << piece / PIECE % 8, __ATOMIC_RELEASE);
  }
  return true;
}

bool cyc_is_table(const struct heap *heap, uintptr_t address) {
  if (address - (uintptr_t)heap < head_size(heap->space)) return true;
  for (int name = 0; name < ARENA; name++)
    if (address - (uintptr_t)heap->areas[name].start < heap->areas[name].mapped) return true;
  return address - heap->states < heap->space / cyc_granule && has_states(heap, address_of(heap, (state *)address));
}

static struct heap *find_heap(void) {
  /* This lies on the first stack, which is at the top of the address space and as random as the system allows. */
  uintptr_t anchor = getauxval(AT_RANDOM);
  int bits = 64 - __builtin_clzl(anchor | 1);
  if (bits < SMALLEST_SPACE_BITS) return 0;
  uintptr_t space = (uintptr_t)1 << bits, hash = (anchor ^ HEAP_VERSION) * 0x9e3779b97f4a7c15;
  uintptr_t start = space / 8 * 3 + (hash >> (64 - bits + 4) & -(uintptr_t)PIECE);
  struct heap *heap = (struct heap *)start;
  if (!map_at(start, head_size(space))) return cyc_can_read(start) && heap->version == HEAP_VERSION ? heap : 0;
  heap->space = space;
  for (int name = 0; name < AREAS; name++) heap->areas[name].start = (char *)(start += space / 512);
  heap->states = start + area_limit(space, ARENA);
  heap->version = HEAP_VERSION;
  return heap;
}

/* A sanitizer keeps pointers where no collector can look. */
static bool is_wanted(void) {
  const char *setting = getenv("CYC_PORT_GC");
  return !(setting && strcmp(setting, "off") == 0) && !__lsan_ignore_object && !__tsan_init && !__msan_init;
}

/* Each copy of the runtime has these handlers. The first to run takes the locks, and the last releases them. */
static void before_fork(void) {
  struct heap *heap = cyc_heap;
  if (LOAD(heap->forker) != pthread_self()) {
    pthread_mutex_lock(&heap->collecting);
    pthread_mutex_lock(&heap->lock);
    STORE(heap->forker, pthread_self());
  }
  heap->fork_handlers++;
}

static void after_fork(void) {
  struct heap *heap = cyc_heap;
  if (--heap->fork_handlers > 0) return;
  STORE(heap->forker, 0);
  pthread_mutex_unlock(&heap->lock);
  pthread_mutex_unlock(&heap->collecting);
}

static void attach(void) {
  struct heap *heap = is_wanted() ? find_heap() : 0;
  if (!heap) return;
  pthread_mutex_lock(&heap->lock);
  if (&cyc_unit_unaligned_pointers) heap->scan_flags |= UNALIGNED_POINTERS;
  if (&cyc_unit_plain_meets_void) heap->scan_flags |= PLAIN_MEETS_VOID;
  if (&cyc_unit_void_meets_pointers) heap->scan_flags |= VOID_MEETS_POINTERS;
  if (&cyc_unit_unzeroable) heap->scan_flags |= UNZEROABLE;
  pthread_mutex_unlock(&heap->lock);
  cyc_heap = heap;
  cyc_open_streams = heap->open_streams;
  pthread_atfork(before_fork, after_fork, after_fork);
  /* A program that has chosen its allocator gets all its blocks from that. */
  if (cyc_replaces_free && cyc_replaces_free() && cyc_host_is_glibc()) STORE(heap->owns_free, true);
}

/* It comes early so that the program's own fork handlers, which may allocate, run outside ours. */
__attribute__((constructor(101))) static void attach_once(void) {
  static bool tried;
  if (__atomic_exchange_n(&tried, true, __ATOMIC_RELAXED)) return;
  int saved = errno;
  attach();
  errno = saved;
}

struct heap *cyc_attach(void) {
  if (!cyc_heap) attach_once();
  return cyc_heap;
}
