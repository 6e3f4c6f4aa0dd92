/* Failed checks. */
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cyc.h"

/* The first `stdout`. Another may have been closed, and so freed. */
extern FILE _IO_2_1_stdout_ __attribute__((weak));

void cyc_fail(const char *at, const char *format, ...) {
  char message[512];
  va_list args;
  va_start(args, format);
  vsnprintf(message, sizeof message, format, args);
  va_end(args);
  /* What the program printed before the fault helps to find it, but is not worth waiting for a lock. */
  FILE *output = stdout;
  if (output && output == &_IO_2_1_stdout_ && ftrylockfile(output) == 0) {
    fflush(output);
    funlockfile(output);
  }
  dprintf(2, "%s: %s\n", at, message);
  /* The program may have an `abort` of its own, which returns. */
  void (*volatile stop)(void) = abort;
  stop();
  signal(SIGABRT, SIG_DFL);
  raise(SIGABRT);
  __builtin_trap();
}

void *cyc_fail_null(const char *at) { cyc_fail(at, "null pointer"); }

void cyc_fail_index(const char *at, cyc_offset index, cyc_size length) {
  cyc_fail(at, "index %td is out of bounds for length %zu", index, length);
}

void cyc_fail_bounds(const char *at, const void *base, cyc_size offset, cyc_size size, cyc_size width) {
  if (!base) cyc_fail_null(at);
  if (width == 0) width = 1;
  cyc_offset start = (cyc_offset)offset;
  if (start % (cyc_offset)width == 0 && size % width == 0) cyc_fail_index(at, start / (cyc_offset)width, size / width);
  cyc_fail(at, "%zu bytes at offset %td are out of bounds for length %zu", width, start, size);
}

void cyc_fail_string(const char *at, const volatile void *string) {
  if (!string) cyc_fail_null(at);
  cyc_fail(at, "pointer is past the end of its string");
}

static const char *nth_word(const char *words, unsigned position) {
  while (--position > 0 && strchr(words, ' ')) words = strchr(words, ' ') + 1;
  return words;
}

void cyc_fail_member(const char *at, unsigned wanted, unsigned found, const char *names) {
  const char *read = nth_word(names, wanted);
  int length = (int)strcspn(read, " ");
  if (found == 0) cyc_fail(at, "read of union member `%.*s`, but no member is set", length, read);
  const char *held = nth_word(names, found);
  cyc_fail(at, "read of union member `%.*s`, but `%.*s` is set", length, read, (int)strcspn(held, " "), held);
}

void *cyc_fail_memory(const char *at, cyc_size size) { cyc_fail(at, "out of memory for %zu bytes", size); }
