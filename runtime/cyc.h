/* What lowered code sees of the runtime.
 *
 * This text is pasted, without its directives, ahead of code that is already preprocessed. So it uses no macro,
 * includes nothing, and is valid under every -std. `at` is always the "file:line" of the operation. */
#ifndef CYC_H
#define CYC_H

typedef __typeof__(sizeof 0) cyc_size;
typedef __typeof__((char *)0 - (char *)0) cyc_offset;

/* A value whose type is a type variable. */
typedef void *cyc_word;

/* `T ?`. It may point anywhere, and may reach the `size` bytes from `base`. Null is all zero. */
typedef struct cyc_fat {
  char *cur;
  char *base;
  cyc_size size;
} cyc_fat;

/* Failed checks print "file:line: what went wrong" and abort. */

void cyc_fail(const char *at, const char *format, ...)
    __attribute__((__noreturn__, __cold__, __format__(__printf__, 2, 3)));
void *cyc_fail_null(const char *at) __attribute__((__noreturn__, __cold__));
void cyc_fail_index(const char *at, cyc_offset index, cyc_size length) __attribute__((__noreturn__, __cold__));
/* An element of `width` bytes was wanted `offset` bytes into a block of `size`. */
void cyc_fail_bounds(const char *at, const void *base, cyc_size offset, cyc_size size, cyc_size width)
    __attribute__((__noreturn__, __cold__));

/* Fat pointers. */

static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_fat
cyc_span(const volatile void *base, cyc_size size) {
  cyc_fat fat;
  fat.cur = fat.base = (char *)base;
  fat.size = size;
  return fat;
}

/* As cyc_span, for a pointer that may be null. */
static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_fat
cyc_bounded(const volatile void *base, cyc_size size) {
  return cyc_span(base, base ? size : 0);
}

/* For a raw pointer: all of memory but its first page. */
static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_fat
cyc_unbounded(const volatile void *pointer) {
  cyc_fat fat;
  fat.cur = (char *)pointer;
  fat.base = (char *)(cyc_size)(pointer ? 4096 : 0);
  fat.size = pointer ? (cyc_size)-8192 : 0;
  return fat;
}

/* `pointer` with the bounds of `fat`, or null. */
static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_fat
cyc_within(cyc_fat fat, const volatile void *pointer) {
  if (!pointer) return cyc_span(0, 0);
  fat.cur = (char *)pointer;
  return fat;
}

/* How many bytes lie from the pointer to the end of its bounds: 0 when it is outside them. */
static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_size cyc_room(cyc_fat fat) {
  cyc_size offset = (cyc_size)fat.cur - (cyc_size)fat.base;
  return offset < fat.size ? fat.size - offset : 0;
}

static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_fat
cyc_add(cyc_fat fat, cyc_offset count, cyc_offset width) {
  cyc_size step = width < 0 ? -(cyc_size)width : (cyc_size)width;
  /* Wrapping round would land between two elements, so a pointer that goes so far loses its bounds. */
  if (step & (step - 1)) {
    cyc_offset offset;
    if (__builtin_mul_overflow(count, width, &offset) ||
        __builtin_add_overflow(offset, (cyc_offset)((cyc_size)fat.cur - (cyc_size)fat.base), &offset))
      fat.size = 0;
  }
  fat.cur = (char *)((cyc_size)fat.cur + (cyc_size)count * (cyc_size)width);
  return fat;
}

/* The address of an element whose first `needed` bytes are in bounds. */
static __inline__ __attribute__((__always_inline__, __artificial__)) void *
cyc_part_at(cyc_fat fat, cyc_offset index, cyc_size width, cyc_size needed, const char *at) {
  cyc_offset step, start = (cyc_offset)((cyc_size)fat.cur - (cyc_size)fat.base), sum;
  /* One comparison, against a limit that a loop computes only once. */
  cyc_size offset, limit = needed <= 1 ? fat.size : fat.size >= needed ? fat.size - (needed - 1) : 0;
  if (__builtin_mul_overflow(index, (cyc_offset)width, &step)) cyc_fail_index(at, index, fat.size / width);
  /* A sum that wraps stays on an element only if the width is a power of two.  */
  if ((width & (width - 1)) && __builtin_add_overflow(start, step, &sum)) cyc_fail_index(at, index, fat.size / width);
  offset = (cyc_size)start + (cyc_size)step;
  if (offset >= limit) cyc_fail_bounds(at, fat.base, offset, fat.size, width);
  /* `cur` may lie outside the object, so it is not moved as a pointer. */
  return (void *)((cyc_size)fat.cur + (cyc_size)step);
}

/* The address of an element that is in bounds. */
static __inline__ __attribute__((__always_inline__, __artificial__)) void *
cyc_at(cyc_fat fat, cyc_offset index, cyc_size width, const char *at) {
  return cyc_part_at(fat, index, width, width, at);
}

/* The `size` bytes that lie `start` bytes into an element. Of the element past the end, an address with no bytes. */
static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_fat
cyc_member_span(cyc_fat fat, cyc_offset index, cyc_size width, cyc_size start, cyc_size size, const char *at) {
  cyc_fat element = cyc_add(fat, index, (cyc_offset)width);
  if (fat.base && (cyc_size)element.cur - (cyc_size)fat.base == fat.size)
    return cyc_span((void *)((cyc_size)element.cur + start), 0);
  return cyc_span((char *)cyc_part_at(fat, index, width, start + size, at) + start, size);
}

static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_offset
cyc_checked_index(cyc_offset index, cyc_size length, const char *at) {
  if ((cyc_size)index >= length) cyc_fail_index(at, index, length);
  return index;
}

/* The size of a variable-length array. */
static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_size
cyc_array_size(cyc_offset length, cyc_size width, const char *at) {
  cyc_size size;
  if (__builtin_mul_overflow((cyc_size)length, width, &size) || ((cyc_size)length | size) >> 40)
    cyc_fail(at, "array length %ld is negative or too large", length);
  return size;
}

/* Makes a `_Bool` 0 or 1, whatever byte it held. */
static __inline__ __attribute__((__always_inline__, __artificial__)) void *cyc_mend_bool(volatile void *flag) {
  if (*(unsigned char *)flag > 1) *(unsigned char *)flag = 1;
  return (void *)flag;
}

/* A thin pointer to `size` bytes, or null. */
static __inline__ __attribute__((__always_inline__, __artificial__)) void *
cyc_thin(cyc_fat fat, cyc_size size, const char *at) {
  return fat.cur && size ? cyc_at(fat, 0, size, at) : fat.cur;
}

/* Zero-terminated thin pointers. `*s++` steps over the terminator, so that step cannot abort. It sets the top bit
 * instead, and such a pointer can only be compared and subtracted. */

void cyc_fail_string(const char *at, const volatile void *string) __attribute__((__noreturn__, __cold__));

static __inline__ __attribute__((__always_inline__, __artificial__)) void *
cyc_string_at(const volatile void *string, const char *at) {
  if ((cyc_offset)string <= 0) cyc_fail_string(at, string);
  return (void *)string;
}

static __inline__ __attribute__((__always_inline__, __artificial__)) void *
cyc_string_or_null(const volatile void *string, const char *at) {
  return string ? cyc_string_at(string, at) : 0;
}

static __inline__ __attribute__((__always_inline__, __artificial__)) void *
cyc_string_address(const volatile void *string) {
  return (void *)((cyc_size)string << 1 >> 1);
}

/* `string + count`, which may reach the terminator or, where `beyond` allows, the element after it. */
void *cyc_string_add(const volatile void *string, cyc_offset count, cyc_size width, int beyond, const char *at);

static __inline__ __attribute__((__always_inline__, __artificial__)) void *
cyc_string_next(const volatile void *string, const char *at) {
  char *current = (char *)cyc_string_at(string, at);
  return *current ? current + 1 : (char *)((cyc_size)(current + 1) | ~(~(cyc_size)0 >> 1));
}

/* A zero-terminated thin pointer, or null, with the bounds of its string and terminator. */
cyc_fat cyc_string(const volatile void *string, const char *at);
/* The same for elements of any width, of which at least `known` are there. */
cyc_fat cyc_string_of(const volatile void *string, cyc_size width, cyc_size known, const char *at);

/* Tagged unions. The tag counts the members from 1, and lies `tag` bytes into `object`. `names` lists them. */

void cyc_fail_member(const char *at, unsigned wanted, unsigned found, const char *names)
    __attribute__((__noreturn__, __cold__));

static __inline__ __attribute__((__always_inline__, __artificial__)) void *
cyc_member_read(const volatile void *object, cyc_size tag, unsigned member, int zeroable, const char *names,
                const char *at) {
  unsigned found = *(unsigned *)((char *)object + tag);
  if (found != member && (found || !zeroable)) cyc_fail_member(at, member, found, names);
  return (void *)object;
}

/* Makes `member` the current one. If it was not, its `size` bytes, `start` bytes into `object`, become zero. */
static __inline__ __attribute__((__always_inline__, __artificial__)) void *
cyc_member_write(const volatile void *object, cyc_size tag, unsigned member, cyc_size start, cyc_size size) {
  unsigned *found = (unsigned *)((char *)object + tag);
  if (size && *found != member) __builtin_memset((char *)object + start, 0, size);
  *found = member;
  return (void *)object;
}

/* A product that overflows becomes a size that no allocator has. */
static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_size
cyc_product(cyc_size count, cyc_size width) {
  cyc_size size;
  return __builtin_mul_overflow(count, width, &size) ? ~(cyc_size)0 : size;
}

/* Threads. A lock is a pthread mutex, and `nonlock` is null. */

void *cyc_newlock(const char *at);
void *cyc_lock(const volatile void *lock, const char *at);
void cyc_unlock(void **lock);
void cyc_spawn(void (*run)(void *), cyc_fat argument, cyc_size size, const char *at);

/* `argv` or `envp` with its bounds, and back again for a call of `main`. */
cyc_fat cyc_arguments(char **strings, int fat_strings, const char *at);
char **cyc_plain_arguments(cyc_fat strings, const char *at);

#include "heap.h"

#endif
