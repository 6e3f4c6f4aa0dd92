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

/* A heap string of these `length` characters, which the program is to free. Null when there is no memory. */
cyc_fat cyc_new_string(const char *characters, size_t length);

/* Copies a string and its terminator into `to`, which it returns. Null stays null. */
cyc_fat cyc_put_string(const char *at, const char *function, cyc_fat to, const char *string);

/* Whether a word at this address can be read, or written, without a fault. */
int cyc_is_readable(const void *address);
int cyc_is_writable(void *address);

/* A library is about to release its object. If the program has freed that too, the collector must not. */
void cyc_disown(void *object);

/* Tells `free` that safe code can write this memory, or no longer can. False if there is no room to. */
_Bool cyc_note_mapping(const void *start, size_t size, _Bool is_mapped);

/* Makes a fault in these pages a failed check. */
void cyc_watch_mapping(const char *at, cyc_fat pages);

/* A map from addresses to words that are not null, for any thread. The collector sees the words. */
typedef struct cyc_map {
  struct cyc_map_slot *slots;
  size_t capacity, count;
} cyc_map;

void *cyc_map_get(cyc_map *map, const void *key);
/* A null value removes the key. Gives the value that it had. */
void *cyc_map_set(cyc_map *map, const void *key, void *value);

/* `parts`, a `struct tm`, or a copy in `spare` without a `tm_zone` that is no pointer. */
struct tm;
const struct tm *cyc_zoned(const char *at, const char *function, const struct tm *parts, int needs_zone, struct tm *spare);

#endif
