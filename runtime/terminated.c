/* Zero-terminated thin pointers. */
#include <string.h>

#include "cyc.h"

/* How many elements come before the terminator, looking at no more than `limit`. */
static size_t length_of(const char *string, size_t width, size_t limit) {
  /* Programs bring their own strnlen, and a bound must not rest on it. */
  const char *end = width == 1 ? memchr(string, 0, limit) : NULL;
  if (width == 1) return end ? (size_t)(end - string) : limit;
  for (size_t length = 0; length < limit; length++, string += width) {
    size_t zeros = 0;
    while (zeros < width && string[zeros] == 0) zeros++;
    if (zeros == width) return length;
  }
  return limit;
}

void *cyc_string_add(const volatile void *string, cyc_offset count, cyc_size width, int beyond, const char *at) {
  if (count == 0 && beyond) return (void *)string;
  char *start = cyc_string_at(string, at);
  size_t length = length_of(start, width, count < 0 ? ~(size_t)0 >> 1 : (size_t)count);
  if ((size_t)count == length) return start + length * width;
  if (!beyond || (size_t)count != length + 1) cyc_fail_index(at, count, length + 1);
  return (void *)((size_t)(start + (size_t)count * width) | ~(~(size_t)0 >> 1));
}

cyc_fat cyc_string(const volatile void *string, const char *at) {
  return string ? cyc_span(string, strlen(cyc_string_at(string, at)) + 1) : cyc_span(0, 0);
}

cyc_fat cyc_string_of(const volatile void *string, cyc_size width, cyc_size known, const char *at) {
  if (!string) return cyc_span(0, 0);
  size_t count = length_of(cyc_string_at(string, at), width, ~(size_t)0 >> 1) + 1;
  return cyc_span(string, (count > known ? count : known) * width);
}
