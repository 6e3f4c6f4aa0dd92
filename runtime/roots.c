/* The roots are all the memory that the process has written: variables, stacks, thread-local storage, the C library's
 * heap and whatever the program maps. So unported code can keep a pointer anywhere.
 *
 * This runs while other threads are stopped, perhaps holding locks, so it makes only system calls. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysinfo.h>
#include <ucontext.h>

#include "collector.h"

enum {
  PAGES_AT_A_TIME = 512,
  /* It is quicker to scan this much than to ask which pages of it were written. */
  FEW_BYTES = 16 << 10,
  /* Scanning this much takes as long as a system call. */
  CALL_COST = 8 << 10,
};

/* Bits of an entry in /proc/self/pagemap. */
#define PAGE_PRESENT ((uint64_t)1 << 63)
#define PAGE_SWAPPED ((uint64_t)1 << 62)
#define PAGE_OF_FILE ((uint64_t)1 << 61)
#define PAGE_GUARD ((uint64_t)1 << 58)

struct mapping {
  struct range range;
  enum { ANONYMOUS, FIRST_STACK, OF_FILE, SHARED } kind;
};

static int pages = -1;
static bool is_swapping;

static int open_proc(const char *path) {
  return (int)syscall(SYS_openat, (long)AT_FDCWD, path, (long)(O_RDONLY | O_CLOEXEC));
}

/* A line of the maps reads "start-end rwxp offset device inode name". */
static bool add_mapping(struct heap *heap, const char *line) {
  char *rest;
  uintptr_t start = strtoul(line, &rest, 16), end = strtoul(rest + 1, &rest, 16);
  const char *modes = rest + 1, *name = rest + strcspn(rest, "/[");
  bool is_shared = modes[3] == 's';
  bool is_anonymous = !*name || strncmp(name, "[anon:", 6) == 0 || strcmp(name, "[heap]") == 0;
  if (is_shared && strncmp(name, "/dev/zero", 9) != 0) return true;
  /* Memory that the program has made read-only may still hold pointers. */
  if (modes[0] != 'r' || (modes[1] != 'w' && !is_anonymous)) return true;
  if (cyc_is_table(heap, start) && cyc_is_table(heap, end - 1)) return true;
  struct mapping *mapping = cyc_append(heap, MAPPINGS, sizeof *mapping);
  if (!mapping) return false;
  mapping->range = (struct range){start, end};
  mapping->kind = is_shared ? SHARED : is_anonymous ? ANONYMOUS : strcmp(name, "[stack]") == 0 ? FIRST_STACK : OF_FILE;
  return true;
}

static bool read_mappings(struct heap *heap, int maps) {
  char text[2048], line[160];
  size_t length = 0;
  long got;
  heap->areas[MAPPINGS].count = 0;
  if (!cyc_grow(heap, MAPPINGS, 1)) return false;
  while ((got = syscall(SYS_read, (long)maps, text, sizeof text)) > 0) {
    for (long i = 0; i < got; i++) {
      if (text[i] != '\n') {
        if (length < sizeof line - 1) line[length++] = text[i];
        continue;
      }
      line[length] = 0;
      length = 0;
      if (!add_mapping(heap, line)) return false;
    }
  }
  return got == 0 && heap->areas[MAPPINGS].count > 0;
}

static struct mapping *mappings_end(const struct heap *heap) {
  return (struct mapping *)heap->areas[MAPPINGS].start + heap->areas[MAPPINGS].count;
}

static struct mapping *first_ending_after(const struct heap *heap, uintptr_t address) {
  struct mapping *low = (struct mapping *)heap->areas[MAPPINGS].start, *high = mappings_end(heap);
  while (low < high) {
    struct mapping *middle = low + (high - low) / 2;
    if (middle->range.end > address) high = middle;
    else low = middle + 1;
  }
  return low;
}

/* Whether the stack has a coroutine's first frame in it. Then the thread's own frames may lie below. */
static bool has_coroutine(struct range stack) {
#ifdef __x86_64__
  static uintptr_t hidden_return;
  if (!hidden_return) {
    uintptr_t frame[16];
    ucontext_t context = {.uc_stack = {.ss_sp = frame, .ss_size = sizeof frame}};
    makecontext(&context, abort, 0);
    hidden_return = ~*(uintptr_t *)context.uc_mcontext.gregs[REG_RSP];
    explicit_bzero(frame, sizeof frame);
  }
  for (const uintptr_t *word = (const uintptr_t *)stack.start; word < (const uintptr_t *)stack.end; word++)
    if (~*word == hidden_return) return true;
  return false;
#else
  (void)stack;
  return true;
#endif
}

/* Old frames below a thread's stand would keep freed blocks, and all that those lead to, for good. */
static void trim_stack(struct heap *heap, const struct stand *stand) {
  struct mapping *mapping = first_ending_after(heap, stand->top);
  if (mapping == mappings_end(heap) || mapping->range.start > stand->top) return;
  struct range stack = mapping->kind == FIRST_STACK && !stand->stack.start ? mapping->range : stand->stack;
  if (stack.start > mapping->range.start || stack.end <= stand->top) return;
  if (!has_coroutine((struct range){stand->top, stack.end < mapping->range.end ? stack.end : mapping->range.end}))
    mapping->range.start = stand->top;
}

bool cyc_roots_open(struct heap *heap, const struct stand *own) {
  /* Once the main thread has exited, /proc/self shows no memory. */
  int maps = open_proc("/proc/thread-self/maps");
  if (maps < 0) return false;
  bool is_read = read_mappings(heap, maps);
  syscall(SYS_close, (long)maps);
  if (!is_read) return false;
  trim_stack(heap, own);
  for (size_t i = 0; i < heap->areas[THREADS].count; i++)
    if (cyc_stand_of(heap, i)) trim_stack(heap, cyc_stand_of(heap, i));
  /* A process that has changed its user may not open this. */
  pages = open_proc("/proc/thread-self/pagemap");
  struct sysinfo system;
  is_swapping = syscall(SYS_sysinfo, &system) != 0 || system.freeswap != system.totalswap;
  return true;
}

void cyc_roots_close(void) {
  if (pages >= 0) syscall(SYS_close, (long)pages);
}

/* Sets one byte for each page, to whether it may have been written. */
static void find_written(const struct mapping *mapping, uintptr_t first, size_t count, size_t page,
    unsigned char *written) {
  uint64_t entries[PAGES_AT_A_TIME];
  long size = (long)(count * sizeof *entries);
  if (mapping->kind != SHARED &&
      syscall(SYS_pread64, (long)pages, entries, size, first / page * sizeof *entries) == size) {
    for (size_t i = 0; i < count; i++)
      written[i] = entries[i] & (PAGE_PRESENT | PAGE_SWAPPED) && !(entries[i] & (PAGE_OF_FILE | PAGE_GUARD));
  } else if (is_swapping || syscall(SYS_mincore, first, count * page, written) != 0) {
    /* A page beyond the end of its file cannot be read. */
    for (size_t i = 0; i < count; i++) written[i] = mapping->kind != OF_FILE || cyc_can_read(first + i * page);
  } else if (mapping->kind == OF_FILE) {
    for (size_t i = 0; i < count; i++) written[i] = written[i] & 1 && cyc_can_read(first + i * page);
  }
}

static size_t visit_written(const struct mapping *mapping, struct range range, void (*visit)(uintptr_t, uintptr_t)) {
  size_t page = (size_t)getpagesize(), work = 0;
  uintptr_t run = range.start;
  for (uintptr_t at = range.start & -page; at < range.end; work += CALL_COST) {
    unsigned char written[PAGES_AT_A_TIME];
    size_t count = (range.end - at + page - 1) / page;
    if (count > PAGES_AT_A_TIME) count = PAGES_AT_A_TIME;
    find_written(mapping, at, count, page, written);
    for (size_t i = 0; i < count; i++, at += page) {
      if (written[i] & 1) continue;
      if (run < at) visit(run, at);
      run = at + page;
    }
  }
  if (run < range.end) visit(run, range.end);
  return work;
}

size_t cyc_roots_visit(struct heap *heap, struct range range, void (*visit)(uintptr_t start, uintptr_t end)) {
  size_t work = 0;
  for (struct mapping *mapping = first_ending_after(heap, range.start);
       mapping < mappings_end(heap) && mapping->range.start < range.end; mapping++) {
    struct range part = mapping->range;
    if (part.start < range.start) part.start = range.start;
    if (part.end > range.end) part.end = range.end;
    if (part.start >= part.end) continue;
    bool is_private = mapping->kind == ANONYMOUS || mapping->kind == FIRST_STACK;
    if (in_arena(heap, part.start) || (is_private && part.end - part.start <= FEW_BYTES)) visit(part.start, part.end);
    else work += visit_written(mapping, part, visit);
  }
  return work;
}
