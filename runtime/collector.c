/* The Boehm collector. It is loaded when first needed, so an object file needs no flag to link. It stays disabled
 * except while this file asks for a collection, which is the only time that the roots can be listed. */
#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "collector.h"
#include "cyc.h"

enum {
  SMALLEST_BUDGET = 1 << 20,
  /* A block this large is zeroed by giving its pages back, so that those never used cost nothing. */
  LAZY_BLOCK = 8 << 20,
  HUGE_PAGES_FROM = 4 << 20,
  /* A program that is building up its data may allocate this much between collections, however little is live. */
  BUILDING_BUDGET = 128 << 20,
  /* How much the collector hands over at a time for a free list. */
  LIST_BYTES = 4096,
};

struct stack_base {
  void *bottom;
  void *registers;
};

#define COLLECTOR_FUNCTIONS(X) \
  X(void, init, (void)) \
  X(void, set_all_interior_pointers, (int)) \
  X(void, set_handle_fork, (int)) \
  X(void, set_markers_count, (unsigned)) \
  X(void, set_no_dls, (int)) \
  X(void, set_warn_proc, (void (*)(char *, uintptr_t))) \
  X(void, clear_roots, (void)) \
  X(void *, get_push_other_roots, (void)) \
  X(void, set_push_other_roots, (void (*)(void))) \
  X(void, push_all_eager, (void *, void *)) \
  X(void **, new_free_list, (void)) \
  X(unsigned, new_kind, (void **, uintptr_t, int, int)) \
  X(void *, generic_malloc, (size_t, int)) \
  X(void, generic_malloc_many, (size_t, int, void **)) \
  X(void, free, (void *)) \
  X(void *, base, (const void *)) \
  X(int, get_kind_and_size, (const void *, size_t *)) \
  X(size_t, get_heap_size, (void)) \
  X(size_t, get_free_bytes, (void)) \
  X(void, enable, (void)) \
  X(void, disable, (void)) \
  X(void, gcollect, (void)) \
  X(void, allow_register_threads, (void)) \
  X(int, get_stack_base, (struct stack_base *)) \
  X(int, register_my_thread, (const struct stack_base *)) \
  X(int, unregister_my_thread, (void)) \
  X(void *, get_my_stackbottom, (struct stack_base *)) \
  X(void, set_stackbottom, (void *, const struct stack_base *)) \
  X(void *, call_with_alloc_lock, (void *(*)(void *), void *)) \
  X(int, get_suspend_signal, (void))

#define AS_FIELD(result, name, parameters) result(*name) parameters;
static struct {
  COLLECTOR_FUNCTIONS(AS_FIELD)
} gc;

bool cyc_freed_lately;
THREAD_LOCAL bool cyc_in_collector;

static bool running;
static THREAD_LOCAL bool joined, wants_lazy_block;
static pthread_key_t leaving;
static pthread_mutex_t collecting = PTHREAD_MUTEX_INITIALIZER;
static void (*push_thread_stacks)(void);
/* Two for each kind of block: one that the collector zeroes, and one that it does not. */
static int kinds[BLOCK_KINDS][2];
static size_t allocated, budget = SMALLEST_BUDGET, root_bytes, last_live;
static bool on_own_stack;

#if defined CYC_NO_COLLECTOR

static bool load(void) { return false; }

#elif defined CYC_STATIC

#define AS_DECLARATION(result, name, parameters) result GC_##name parameters;
COLLECTOR_FUNCTIONS(AS_DECLARATION)

static bool load(void) {
#define BIND(result, name, parameters) gc.name = GC_##name;
  COLLECTOR_FUNCTIONS(BIND)
  return true;
}

#else

/* The collector's own variables point at free memory. */
static int exclude_library(struct dl_phdr_info *library, size_t size, void *map) {
  (void)size;
  if (library->dlpi_addr != ((struct link_map *)map)->l_addr) return 0;
  for (int i = 0; i < library->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &library->dlpi_phdr[i];
    if (segment->p_type == PT_LOAD && segment->p_flags & PF_W)
      cyc_roots_exclude((void *)(library->dlpi_addr + segment->p_vaddr), segment->p_memsz);
  }
  return 1;
}

static bool load(void) {
  static const char name[] = "libgc.so.1";
  /* A program that has loaded the collector for itself keeps it to itself. */
  if (dlopen(name, RTLD_LAZY | RTLD_NOLOAD)) return false;
  void *library = dlopen(name, RTLD_NOW), *map;
  if (!library || dlinfo(library, RTLD_DI_LINKMAP, &map) != 0) return false;
#define BIND(result, name, parameters) \
  if (!(gc.name = (result(*) parameters)dlsym(library, "GC_" #name))) return false;
  COLLECTOR_FUNCTIONS(BIND)
  dl_iterate_phdr(exclude_library, map);
  return true;
}

#endif

void __lsan_ignore_object(const void *) __attribute__((weak));
void __tsan_init(void) __attribute__((weak));
void __msan_init(void) __attribute__((weak));

/* A sanitizer keeps pointers where no collector can look. */
static bool wanted(void) {
  const char *setting = getenv("CYC_PORT_GC");
  return !(setting && strcmp(setting, "off") == 0) && !__lsan_ignore_object && !__tsan_init && !__msan_init;
}

static void push_roots(void) {
  root_bytes = cyc_roots_scan(gc.push_all_eager, !on_own_stack);
  if (push_thread_stacks) push_thread_stacks();
}

static void ignore_warning(char *message, uintptr_t argument) { (void)message, (void)argument; }

static void leave(void *unused) {
  (void)unused;
  memset(cyc_free_lists, 0, sizeof cyc_free_lists);
  joined = false;
  gc.unregister_my_thread();
}

static void unlock_after_fork(void) { collecting = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER; }

static void start(void) {
  /* The collector takes the thread that starts it for the main one. */
  if (!wanted() || syscall(SYS_gettid) != getpid() || !cyc_interposed() || !load()) return;
  if (pthread_key_create(&leaving, leave) != 0) return;
  cyc_in_collector = true;
  gc.set_all_interior_pointers(1);
  gc.set_handle_fork(1);
  gc.set_markers_count(1);
  gc.set_no_dls(1);
  gc.init();
  gc.disable();
  gc.set_warn_proc(ignore_warning);
  gc.clear_roots();
  gc.allow_register_threads();
  push_thread_stacks = (void (*)(void))gc.get_push_other_roots();
  gc.set_push_other_roots(push_roots);
  /* The standard kind leaves an object's last word unscanned, which would cost each object a granule. */
  for (int kind = 0; kind < BLOCK_KINDS; kind++)
    for (int lazy = 0; lazy < 2; lazy++) kinds[kind][lazy] = (int)gc.new_kind(gc.new_free_list(), 0, 1, !lazy);
  cyc_in_collector = false;
  pthread_atfork(0, 0, unlock_after_fork);
  joined = true;
  __atomic_store_n(&running, true, __ATOMIC_RELEASE);
}

bool cyc_collector_join(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  if (joined) return true;
  int saved = errno;
  pthread_once(&once, start);
  struct stack_base base;
  if (running && !joined && gc.get_stack_base(&base) == 0) {
    cyc_in_collector = true;
    gc.register_my_thread(&base);
    cyc_in_collector = false;
    pthread_setspecific(leaving, &leaving);
    joined = true;
  }
  errno = saved;
  return joined;
}

int cyc_collector_signal(void) { return __atomic_load_n(&running, __ATOMIC_ACQUIRE) ? gc.get_suspend_signal() : 0; }

bool cyc_collector_find(const void *address, struct block *block) {
  if (!__atomic_load_n(&running, __ATOMIC_ACQUIRE) || !(block->start = gc.base(address))) return false;
  int found = gc.get_kind_and_size(block->start, &block->size);
  block->kind = PLAIN_BLOCK;
  for (int kind = 0; kind < BLOCK_KINDS; kind++)
    if (found == kinds[kind][0] || found == kinds[kind][1]) block->kind = (enum block_kind)kind;
  return true;
}

bool cyc_is_thread_stack(const void *address) {
  static THREAD_LOCAL void *start;
  static THREAD_LOCAL size_t size;
  pthread_attr_t attributes;
  if (!start && pthread_getattr_np(pthread_self(), &attributes) == 0) {
    pthread_attr_getstack(&attributes, &start, &size);
    pthread_attr_destroy(&attributes);
  }
  return (uintptr_t)address - (uintptr_t)start < size;
}

static void *set_stack_bottom(void *base) {
  gc.set_stackbottom(0, base);
  return 0;
}

/* How much to allocate before the next collection. Marking costs in proportion to what is live, so the budget does
 * too. While the program frees nothing and nearly everything survives, it is building up its data: wait longer. */
static size_t next_budget(size_t live) {
  bool building = !cyc_freed_lately && live >= last_live + budget / 4 * 3;
  size_t patient = 16 * live < BUILDING_BUDGET ? 16 * live : BUILDING_BUDGET;
  size_t next = !building ? live / 4 * 3 : patient > 2 * live ? patient : 2 * live;
  next += root_bytes / 2;
  /* Under a limit, garbage must leave room for the C library, which cannot ask for a collection. */
  static const int limits[] = {RLIMIT_DATA, RLIMIT_AS};
  for (size_t i = 0; i < sizeof limits / sizeof *limits; i++) {
    struct rlimit limit;
    if (getrlimit(limits[i], &limit) == 0 && next > limit.rlim_cur / 8) next = limit.rlim_cur / 8;
  }
  return next > SMALLEST_BUDGET ? next : SMALLEST_BUDGET;
}

static void collect(void) {
  struct stack_base own, here = {__builtin_frame_address(0), 0};
  __atomic_store_n(&allocated, 0, __ATOMIC_RELAXED);
  on_own_stack = cyc_is_thread_stack(here.bottom);
  if (!cyc_roots_open()) return;
  /* The collector scans from here to the stack's bottom. Any other stack is found among the roots. */
  gc.get_my_stackbottom(&own);
  if (!on_own_stack) gc.call_with_alloc_lock(set_stack_bottom, &here);
  gc.enable();
  gc.gcollect();
  gc.disable();
  if (!on_own_stack) gc.call_with_alloc_lock(set_stack_bottom, &own);
  cyc_roots_close();
  /* Other threads have gone on allocating, and what they took did not survive this collection. */
  size_t free_bytes = gc.get_free_bytes(), used = gc.get_heap_size() - free_bytes;
  size_t fresh = __atomic_load_n(&allocated, __ATOMIC_RELAXED), live = used > fresh ? used - fresh : 0;
  __atomic_store_n(&budget, next_budget(live), __ATOMIC_RELAXED);
  __atomic_store_n(&cyc_freed_lately, false, __ATOMIC_RELAXED);
  last_live = live;
}

static bool over_budget(void) {
  return __atomic_load_n(&allocated, __ATOMIC_RELAXED) > __atomic_load_n(&budget, __ATOMIC_RELAXED);
}

static void collect_if(bool forced) {
  int cancel;
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel);
  pthread_mutex_lock(&collecting);
  if (forced || over_budget()) collect();
  pthread_mutex_unlock(&collecting);
  pthread_setcancelstate(cancel, 0);
}

static void *take(size_t size, int kind, bool many) {
  void *result = 0;
  int saved = errno;
  cyc_in_collector = true;
  if (over_budget()) collect_if(false);
  for (int attempt = 0; attempt < 2 && !result; attempt++) {
    if (attempt > 0) collect_if(true);
    if (many) gc.generic_malloc_many(size, kind, &result);
    else result = gc.generic_malloc(size, kind);
  }
  cyc_in_collector = false;
  if (result) __atomic_add_fetch(&allocated, many ? LIST_BYTES : size, __ATOMIC_RELAXED);
  errno = saved;
  return result;
}

/* The collector's lists run down through memory. Objects laid out in the order of their making are quicker to visit. */
void *cyc_collector_many(size_t size) {
  void **list = take(size, kinds[PLAIN_BLOCK][0], true), **reversed = 0;
  while (list) {
    void **next = *list;
    *list = reversed;
    reversed = list;
    list = next;
  }
  return reversed;
}

void cyc_collector_mapped(void *start, size_t size) {
  cyc_roots_exclude(start, size);
  /* A large heap takes far fewer faults in huge pages. A mapping for one huge block may stay mostly untouched. */
  if (size >= HUGE_PAGES_FROM && !wants_lazy_block) madvise(start, size, MADV_HUGEPAGE);
}

void cyc_collector_release(void *block, size_t size) {
  gc.free(block);
  /* A race here only brings the next collection a little sooner or later. */
  size_t counted = __atomic_load_n(&allocated, __ATOMIC_RELAXED);
  __atomic_store_n(&allocated, counted > size ? counted - size : 0, __ATOMIC_RELAXED);
}

void *cyc_collector_block(size_t size, enum block_kind kind) {
  bool lazy = size >= LAZY_BLOCK;
  wants_lazy_block = lazy;
  char *block = take(size, kinds[kind][lazy], false);
  wants_lazy_block = false;
  if (!block || !lazy) return block;
  uintptr_t page = (uintptr_t)getpagesize();
  gc.get_kind_and_size(block, &size);
  char *first = block + (-(uintptr_t)block & (page - 1)), *last = (char *)((uintptr_t)(block + size) & -page);
  if (madvise(first, (size_t)(last - first), MADV_DONTNEED) != 0) last = first;
  memset(block, 0, (size_t)(first - block));
  memset(last, 0, (size_t)(block + size - last));
  return block;
}
