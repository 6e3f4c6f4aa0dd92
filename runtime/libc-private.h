/* What the wrappers share. Lowered code does not see this file. */
#ifndef CYC_LIBC_PRIVATE_H
#define CYC_LIBC_PRIVATE_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include "libc.h"

static inline size_t least(size_t a, size_t b) { return a < b ? a : b; }

/* Saturates, so that an overflow is out of any bounds. */
static inline size_t product(size_t a, size_t b) {
  size_t result;
  return __builtin_mul_overflow(a, b, &result) ? SIZE_MAX : result;
}

static inline cyc_fat null_fat(void) { return cyc_span(NULL, 0); }

static inline cyc_fat advanced(cyc_fat fat, size_t by) {
  fat.cur += by;
  return fat;
}

/* Memory for the length of one call, to be passed to `free`. */
static inline void *scratch(const char *at, size_t size) {
  void *memory = malloc(size ? size : 1);
  if (!memory) cyc_fail(at, "out of memory");
  return memory;
}

/* A heap string of these `length` characters. Null when there is no memory. */
cyc_fat cyc_new_string(const char *characters, size_t length);

/* Copies a string and its terminator into `to`, which it returns. Null stays null. */
cyc_fat cyc_put_string(const char *at, const char *function, cyc_fat to, const char *string);

#endif
