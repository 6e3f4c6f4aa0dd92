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

/* A zero-terminated thin pointer, or null, with the bounds of its string and terminator. */
cyc_fat cyc_string(const volatile void *string, const char *at);

/* The heap. Memory is zeroed, and the collector scans it. */

/* `size` bytes and then a zero byte that lies outside the bounds. Null when there is no memory. */
void *cyc_alloc(cyc_size size) __attribute__((__malloc__));

#endif
