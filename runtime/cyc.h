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

/* The address of an element that is in bounds. */
static __inline__ __attribute__((__always_inline__, __artificial__)) void *
cyc_at(cyc_fat fat, cyc_offset index, cyc_size width, const char *at) {
  cyc_offset step;
  /* One comparison, against a limit that a loop computes only once. */
  cyc_size offset, limit = width <= 1 ? fat.size : fat.size >= width ? fat.size - (width - 1) : 0;
  if (__builtin_mul_overflow(index, (cyc_offset)width, &step)) cyc_fail_index(at, index, fat.size / width);
  offset = (cyc_size)fat.cur - (cyc_size)fat.base + (cyc_size)step;
  if (offset >= limit) cyc_fail_bounds(at, fat.base, offset, fat.size, width);
  return fat.cur + step;
}

static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_offset
cyc_checked_index(cyc_offset index, cyc_size length, const char *at) {
  if ((cyc_size)index >= length) cyc_fail_index(at, index, length);
  return index;
}

/* The length of a variable-length array. */
static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_offset
cyc_array_length(cyc_offset length, const char *at) {
  if ((cyc_size)length >> 40) cyc_fail(at, "array length %ld is negative or too large", length);
  return length;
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

/* The heap. Memory is zeroed, and the collector scans it. */

enum { cyc_granule = 16, cyc_size_classes = 25 };

/* This thread's free objects, by their size in granules, linked through their first word. */
extern __thread void *cyc_free_lists[cyc_size_classes] __attribute__((__tls_model__("initial-exec")));
void *cyc_refill(cyc_size size) __attribute__((__malloc__));

/* Exactly `size` bytes. Null when there is no memory. */
static __inline__ __attribute__((__always_inline__, __artificial__)) void *cyc_object(cyc_size size) {
  if (size - 1 < (cyc_size_classes - 1) * cyc_granule) {
    cyc_size granules = (size + cyc_granule - 1) / cyc_granule;
    void **object = (void **)cyc_free_lists[granules];
    if (__builtin_expect(object != 0, 1)) {
      cyc_free_lists[granules] = *object;
      *object = 0;
      return object;
    }
  }
  return cyc_refill(size);
}

/* `size` bytes and then a zero byte that lies outside the bounds. Null when there is no memory. */
void *cyc_alloc(cyc_size size) __attribute__((__malloc__));

/* A product that overflows becomes a size that no allocator has. */
static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_size
cyc_product(cyc_size count, cyc_size width) {
  cyc_size size;
  return __builtin_mul_overflow(count, width, &size) ? ~(cyc_size)0 : size;
}

/* A size from `low` to `high` becomes `whole`. */
static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_size
cyc_round_up(cyc_size size, cyc_size low, cyc_size high, cyc_size whole) {
  return size >= low && size <= high ? whole : size;
}

static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_fat cyc_malloc(cyc_size size) {
  return cyc_bounded(cyc_alloc(size), size);
}

/* What may be copied of an element that is cut short: any bytes, none, or any once the first element is whole. */
enum cyc_cutting { cyc_cut_anywhere, cyc_cut_between, cyc_cut_after_first };

/* The old block stays valid. `width` is the size of an element. Where that is not known it is 0, and nothing is cut. */
cyc_fat cyc_realloc(cyc_fat old, cyc_size size, cyc_size width, enum cyc_cutting cutting);
/* For a block that came through a raw pointer, and so is released. */
cyc_fat cyc_realloc_raw(const volatile void *old, cyc_size size);

/* Releases nothing: it only lets the collector have a block from the functions below. */
void cyc_free(void *pointer);
/* For a raw pointer in safe code. It frees the C library's memory, but none that a safe pointer could have come from. */
void cyc_free_raw(void *pointer);

/* C's allocator, for memory that may end up behind a safe pointer. A block lives until it is freed, however
 * its address is hidden, and after that for as long as something points to it. */
void *cyc_c_malloc(cyc_size size) __attribute__((__malloc__));
void *cyc_c_calloc(cyc_size count, cyc_size width) __attribute__((__malloc__));
void *cyc_c_realloc(void *old, cyc_size size);
char *cyc_c_strdup(const char *string) __attribute__((__malloc__));

/* Regions. The handle of the heap is null. */

typedef struct cyc_region {
  char *next;
  cyc_size room;
  struct cyc_chunk *chunks;
} cyc_region;

void *cyc_region_grow(cyc_region *region, cyc_size size) __attribute__((__malloc__));
void cyc_region_end(cyc_region *region);

static __inline__ __attribute__((__always_inline__, __artificial__)) void *
cyc_region_object(cyc_region *region, cyc_size size) {
  char *object;
  if (!region) return cyc_object(size);
  if (size - 1 >= region->room) return cyc_region_grow(region, size);
  size = (size + cyc_granule - 1) / cyc_granule * cyc_granule;
  object = region->next;
  region->next += size;
  region->room -= size;
  return object;
}

/* For elements that need no hidden terminator. */
static __inline__ __attribute__((__always_inline__, __artificial__)) cyc_fat
cyc_exactly(cyc_region *region, cyc_size size) {
  return cyc_bounded(cyc_region_object(region, size), size);
}

/* With a hidden zero byte, as from cyc_alloc. */
cyc_fat cyc_rmalloc(cyc_region *region, cyc_size size);

/* `new` never gives null. */

void *cyc_fail_memory(const char *at, cyc_size size) __attribute__((__noreturn__, __cold__));

static __inline__ __attribute__((__always_inline__, __artificial__)) void *
cyc_new(cyc_region *region, cyc_size size, const char *at) {
  void *object = cyc_region_object(region, size);
  return object ? object : cyc_fail_memory(at, size);
}

cyc_fat cyc_new_array(cyc_region *region, cyc_offset count, cyc_size width, cyc_size alignment, const char *at);

/* Threads. A lock is a pthread mutex, and `nonlock` is null. */

void *cyc_newlock(const char *at);
void *cyc_lock(const volatile void *lock, const char *at);
void cyc_unlock(void **lock);
void cyc_spawn(void (*run)(void *), cyc_fat argument, cyc_size size, const char *at);

/* `argv` or `envp` with its bounds, and back again for a call of `main`. */
cyc_fat cyc_arguments(char **strings, int fat_strings, const char *at);
char **cyc_plain_arguments(cyc_fat strings, const char *at);

#endif
