/* Mappings, addresses, regular expressions and the log. */
#include <arpa/inet.h>
#include <regex.h>
#include <string.h>
#include <sys/mman.h>
#include <syslog.h>
#include <unistd.h>

#include "libc-private.h"

/* Mappings. Safe pointers may outlive `munmap`, so it releases the memory but keeps the addresses from being used again. */

static cyc_map mappings;

static size_t whole_pages(size_t size) {
  size_t page = (size_t)sysconf(_SC_PAGESIZE);
  return cyc_sum(size, (page - size % page) % page);
}

/* The rest of the last page is there too, and programs count on its zeros. `MAP_FAILED` reaches nothing. */
cyc_fat cyc_mmap(const char *at, void *place, cyc_size size, int protection, int flags, int fd, long offset) {
  void *start = mmap(place, size, protection, flags, fd, offset);
  if (start == MAP_FAILED) return cyc_span(start, 0);
  if (!cyc_note_mapping(start, whole_pages(size), 1)) cyc_fail(at, "out of memory");
  cyc_map_set(&mappings, start, &mappings);
  cyc_watch_mapping(at, cyc_span(start, whole_pages(size)));
  return cyc_span(start, whole_pages(size));
}

cyc_fat cyc_mmap64(const char *at, void *place, cyc_size size, int protection, int flags, int fd, long offset) {
  return cyc_mmap(at, place, size, protection, flags, fd, offset);
}

int cyc_munmap(const char *at, cyc_fat start, cyc_size size) {
  int must_fail = size == 0 || whole_pages((uintptr_t)start.cur) != (uintptr_t)start.cur;
  if (cyc_is_unbounded(start)) cyc_map_set(&mappings, start.cur, NULL);
  if (cyc_is_unbounded(start) && !must_fail) cyc_note_mapping(start.cur, whole_pages(size), 0);
  if (cyc_is_unbounded(start) || must_fail) return munmap(start.cur, size);
  if (!start.cur) return 0;
  if (!cyc_map_get(&mappings, start.base)) cyc_fail(at, "munmap: this memory is not a mapping");
  int flags = MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
  if (mmap(cyc_bytes(at, "munmap", start, size), size, PROT_NONE, flags, -1, 0) == MAP_FAILED) return -1;
  if (whole_pages(size) == start.size) cyc_map_set(&mappings, start.base, NULL);
  return 0;
}

/* Advice that can discard memory does so by whole pages. */
int cyc_madvise(const char *at, cyc_fat start, cyc_size size, int advice) {
  int is_hint = advice <= MADV_WILLNEED || advice == MADV_HUGEPAGE || advice == MADV_NOHUGEPAGE;
  int is_aligned = whole_pages((uintptr_t)start.cur) == (uintptr_t)start.cur;
  return madvise(is_hint || !is_aligned ? start.cur : cyc_bytes(at, "madvise", start, whole_pages(size)), size, advice);
}

/* Addresses. */

cyc_fat cyc_inet_ntop(const char *at, int family, cyc_fat address, cyc_fat text, unsigned size) {
  char written[INET6_ADDRSTRLEN];
  size_t length = family == AF_INET ? sizeof(struct in_addr) : family == AF_INET6 ? sizeof(struct in6_addr) : 0;
  void *bytes = cyc_bytes(at, "inet_ntop", address, length);
  return cyc_put_string(at, "inet_ntop", text, inet_ntop(family, bytes, written, least(size, sizeof written)));
}

/* Regular expressions. glibc's has a block whose size it records twice, and `regfree` leaves that pointer null. */

static void require_compiled(const char *at, const char *function, const regex_t *regex, int may_be_freed) {
#ifdef __GLIBC__
  int is_compiled = regex->allocated && regex->allocated == regex->used && cyc_is_readable(regex->buffer);
  int is_freed = !regex->buffer && !regex->fastmap && !regex->translate;
  if (!is_compiled && !(may_be_freed && is_freed)) cyc_fail(at, "%s: the expression is not compiled", function);
#endif
}

void *cyc_valid_regex(const char *at, const char *function, void *regex) {
  require_compiled(at, function, regex, 0);
  return regex;
}

void cyc_regfree(const char *at, void *regex) {
  require_compiled(at, "regfree", regex, 1);
  regfree(regex);
}

int cyc_regexec(const char *at, const void *regex, cyc_fat s, cyc_size count, cyc_fat matches, int flags) {
  size_t size = product(count, sizeof(regmatch_t));
#ifdef __GLIBC__
  if (((const regex_t *)regex)->no_sub) size = 0;
  if (flags & REG_STARTEND) {
    regmatch_t *range = cyc_bytes(at, "regexec", matches, sizeof *range);
    if (range->rm_so < 0 || range->rm_eo < range->rm_so) return REG_NOMATCH;
    cyc_bytes(at, "regexec", s, (size_t)range->rm_eo);
  } else
#endif
    cyc_text(at, "regexec", s, 1, SIZE_MAX);
  cyc_loan loan = cyc_lend(at, "regexec", matches, size, cyc_unwritten);
  int result = regexec(regex, s.cur, count, (regmatch_t *)loan.bytes, flags);
  cyc_take_back(at, "regexec", matches, loan);
  return result;
}

/* The log keeps its name. */
void cyc_openlog(const char *at, cyc_fat name, int options, int facility) {
  static char *volatile kept;
  if (name.cur) kept = cyc_copy_string(cyc_terminated(at, "openlog", name)).cur;
  openlog(name.cur ? kept : NULL, options, facility);
}
