/* The collector's roots are all the writable memory of the process but its own: variables, thread-local storage, the
 * C library's heap and whatever the program maps. So unported code can keep a pointer anywhere.
 *
 * The scan runs while other threads are stopped, perhaps holding locks, so it makes only system calls. */
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "collector.h"

enum { MOST_EXCLUDED = 4096, PAGES_AT_A_TIME = 512, COPY_BYTES = 64 * 1024 };

/* Bits of an entry in /proc/self/pagemap. */
#define PAGE_PRESENT ((uint64_t)1 << 63)
#define PAGE_SWAPPED ((uint64_t)1 << 62)
#define PAGE_OF_FILE ((uint64_t)1 << 61)

extern char __libc_single_threaded __attribute__((weak));

struct range {
  uintptr_t start, end;
};

/* Not a root itself. The collector's lock guards it. */
static struct {
  struct range excluded[MOST_EXCLUDED];
  size_t count;
  uintptr_t copy[COPY_BYTES / sizeof(uintptr_t)];
} scratch;

static int maps = -1, pages = -1, memory = -1;
static void (*push_range)(void *, void *);
static size_t pushed;

/* Keeps the ranges in order, and joins those that touch. One that does not fit is scanned, which is only wasteful. */
void cyc_roots_exclude(const void *start, size_t size) {
  struct range added = {(uintptr_t)start, (uintptr_t)start + size}, *all = scratch.excluded;
  size_t first = 0, last;
  while (first < scratch.count && all[first].end < added.start) first++;
  for (last = first; last < scratch.count && all[last].start <= added.end; last++) {
    if (all[last].start < added.start) added.start = all[last].start;
    if (all[last].end > added.end) added.end = all[last].end;
  }
  if (first == last && scratch.count == MOST_EXCLUDED) return;
  memmove(all + first + 1, all + last, (scratch.count - last) * sizeof *all);
  all[first] = added;
  scratch.count += 1 - (last - first);
}

bool cyc_roots_open(void) {
  bool alone = &__libc_single_threaded && __libc_single_threaded;
  /* Once the main thread has exited, /proc/self shows no memory. */
  maps = open("/proc/thread-self/maps", O_RDONLY | O_CLOEXEC);
  if (maps < 0) return false;
  pages = open("/proc/thread-self/pagemap", O_RDONLY | O_CLOEXEC);
  memory = alone ? -1 : open("/proc/thread-self/mem", O_RDONLY | O_CLOEXEC);
  return true;
}

void cyc_roots_close(void) {
  close(maps);
  if (pages >= 0) close(pages);
  if (memory >= 0) close(memory);
}

/* A thread that the collector does not know may unmap memory at any time, so with threads it is read as a file. */
static void push_memory(uintptr_t start, uintptr_t end) {
  pushed += end - start;
  if (memory < 0) {
    push_range((void *)start, (void *)end);
    return;
  }
  for (start &= -sizeof start; start < end;) {
    ssize_t got = pread(memory, scratch.copy, end - start < COPY_BYTES ? end - start : COPY_BYTES, (off_t)start);
    if (got > 0) push_range(scratch.copy, (char *)scratch.copy + got);
    start = got > 0 ? start + (size_t)got : (start | ((uintptr_t)getpagesize() - 1)) + 1;
  }
}

/* A private page that was never written holds no pointer. */
static void push_written_pages(uintptr_t start, uintptr_t end) {
  uintptr_t size = (uintptr_t)getpagesize();
  uint64_t entries[PAGES_AT_A_TIME];
  while (start < end) {
    size_t wanted = (end - 1) / size - start / size + 1;
    if (wanted > PAGES_AT_A_TIME) wanted = PAGES_AT_A_TIME;
    ssize_t got = pread(pages, entries, wanted * sizeof *entries, (off_t)(start / size * sizeof *entries));
    if (got < (ssize_t)sizeof *entries) {
      push_memory(start, end);
      return;
    }
    uintptr_t run = start;
    for (size_t i = 0; i < (size_t)got / sizeof *entries; i++) {
      uintptr_t next = (start | (size - 1)) + 1;
      if (next > end) next = end;
      if (!(entries[i] & (PAGE_PRESENT | PAGE_SWAPPED)) || entries[i] & PAGE_OF_FILE) {
        if (run < start) push_memory(run, start);
        run = next;
      }
      start = next;
    }
    if (run < start) push_memory(run, start);
  }
}

static void push_unless_excluded(uintptr_t start, uintptr_t end, void (*push)(uintptr_t, uintptr_t)) {
  for (size_t i = 0; i < scratch.count && start < end && scratch.excluded[i].start < end; i++) {
    struct range excluded = scratch.excluded[i];
    if (excluded.start > start) push(start, excluded.start);
    if (excluded.end > start) start = excluded.end;
  }
  if (start < end) push(start, end);
}

/* A line of the maps reads "start-end rwxp offset device inode name". */
static void push_mapping(const char *line, bool main_stack) {
  char *rest;
  uintptr_t start = strtoul(line, &rest, 16), end = strtoul(rest + 1, &rest, 16);
  const char *modes = rest + 1, *name = rest + strcspn(rest, "/[");
  bool anonymous_shared = modes[3] == 's' && strncmp(name, "/dev/zero", 9) == 0;
  /* Memory that the program has made read-only may still hold pointers. */
  if (modes[0] != 'r' || (modes[1] != 'w' && *name) || (modes[3] == 's' && !anonymous_shared)) return;
  if (!main_stack && strcmp(name, "[stack]") == 0) return;
  push_unless_excluded(start, end, anonymous_shared ? push_memory : push_written_pages);
}

size_t cyc_roots_scan(void (*push)(void *start, void *end), bool main_stack) {
  char text[4096], line[160];
  size_t length = 0;
  push_range = push;
  pushed = 0;
  cyc_roots_exclude(&scratch, sizeof scratch);
  lseek(maps, 0, SEEK_SET);
  for (ssize_t got; (got = read(maps, text, sizeof text)) > 0;) {
    for (ssize_t i = 0; i < got; i++) {
      if (text[i] != '\n') {
        if (length < sizeof line - 1) line[length++] = text[i];
        continue;
      }
      line[length] = 0;
      length = 0;
      push_mapping(line, main_stack);
    }
  }
  /* The first environment lies above the part of the stack that the collector scans. */
  size_t variables = 0;
  while (environ && environ[variables]) variables++;
  if (variables) push(environ, environ + variables);
  return pushed;
}
