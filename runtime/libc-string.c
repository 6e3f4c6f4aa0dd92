/* string.h and strings.h. No search looks much further than C's would, so a walk along a long string stays linear. */
#include <string.h>
#include <strings.h>

#include "libc-private.h"

static ptrdiff_t offset_of(cyc_fat fat) { return (ptrdiff_t)((uintptr_t)fat.cur - (uintptr_t)fat.base); }

void cyc_fail_size(const char *at, const char *function, cyc_fat fat, cyc_size size) {
  if (!fat.base) cyc_fail(at, "null pointer passed to %s", function);
  if (cyc_room(fat) == 0)
    cyc_fail(at, "%s: index %td is out of bounds for length %zu", function, offset_of(fat), fat.size);
  size_t last = size - 1 > SIZE_MAX - (size_t)offset_of(fat) ? SIZE_MAX : (size_t)offset_of(fat) + size - 1;
  cyc_fail(at, "%s: index %zu is out of bounds for length %zu", function, last, fat.size);
}

void cyc_fail_unterminated(const char *at, const char *function, cyc_fat fat) {
  if (cyc_room(fat) == 0) cyc_fail_size(at, function, fat, 1);
  cyc_fail(at, "%s: the string has no terminator: index %zu is out of bounds for length %zu", function, fat.size,
           fat.size);
}

/* Not by `strnlen`, which ISO C leaves programs free to define. */
cyc_size cyc_bounded_length(const char *string, cyc_size room) {
  const char *end = room ? memchr(string, '\0', room) : NULL;
  return end ? (size_t)(end - string) : room;
}

/* The length of a string of which at most `limit` characters are read. */
static size_t length_up_to(const char *at, const char *function, cyc_fat s, size_t limit) {
  size_t room = cyc_room(s), length = cyc_bounded_length(s.cur, least(room, limit));
  if (length == room && room < limit) cyc_fail_unterminated(at, function, s);
  return length;
}

cyc_fat cyc_new_string(const char *characters, size_t length) {
  char *copy = cyc_c_malloc(length + 1);
  if (copy && length) memcpy(copy, characters, length);
  return cyc_bounded(copy, length + 1);
}

cyc_fat cyc_copy_result(void *result, cyc_size size, int is_owned) {
  char *copy = is_owned ? cyc_c_malloc(size) : cyc_alloc(size);
  if (copy) memcpy(copy, result, size);
  if (is_owned) free(result);
  return cyc_bounded(copy, size);
}

cyc_fat cyc_copy_string(const char *string) {
  return string ? cyc_copy_result((char *)string, strlen(string) + 1, 0) : null_fat();
}

/* Stores `length` characters and a terminator. They may overlap `to`. */
static void put(const char *at, const char *function, cyc_fat to, const char *characters, size_t length) {
  cyc_bytes(at, function, to, length + 1);
  if (length) memmove(to.cur, characters, length);
  to.cur[length] = '\0';
}

cyc_fat cyc_put_string(const char *at, const char *function, cyc_fat to, const char *string) {
  if (!string) return null_fat();
  put(at, function, to, string, strlen(string));
  return to;
}

/* Memory. */

int cyc_memcmp_short(const char *at, cyc_fat a, cyc_fat b, cyc_size size) {
  size_t room = least(cyc_room(a), cyc_room(b));
  int order = room ? memcmp(a.cur, b.cur, room) : 0;
  if (order == 0) cyc_fail_size(at, "memcmp", cyc_room(a) == room ? a : b, size);
  return order;
}

int cyc_bcmp(const char *at, cyc_fat a, cyc_fat b, cyc_size size) { return cyc_memcmp(at, a, b, size); }

void cyc_bcopy(const char *at, cyc_fat from, cyc_fat to, cyc_size size) {
  if (size) memmove(cyc_bytes(at, "bcopy", to, size), cyc_bytes(at, "bcopy", from, size), size);
}

void cyc_explicit_bzero(const char *at, cyc_fat to, cyc_size size) {
  if (size) explicit_bzero(cyc_bytes(at, "explicit_bzero", to, size), size);
}

cyc_fat cyc_mempcpy(const char *at, cyc_fat to, cyc_fat from, cyc_size size) {
  return advanced(cyc_memcpy(at, to, from, size), size);
}

cyc_fat cyc_memchr(const char *at, cyc_fat s, int byte, cyc_size size) {
  size_t reach = least(cyc_room(s), size);
  void *found = reach ? memchr(s.cur, byte, reach) : NULL;
  if (!found && reach < size) cyc_fail_size(at, "memchr", s, reach + 1);
  return cyc_within(s, found);
}

cyc_fat cyc_memccpy(const char *at, cyc_fat to, cyc_fat from, int byte, cyc_size size) {
  size_t reach = least(cyc_room(from), size);
  char *found = reach ? memchr(from.cur, byte, reach) : NULL;
  size_t length = found ? (size_t)(found - from.cur) + 1 : size;
  if (length) memmove(cyc_bytes(at, "memccpy", to, length), cyc_bytes(at, "memccpy", from, length), length);
  return found ? advanced(to, length) : null_fat();
}

cyc_fat cyc_memrchr(const char *at, cyc_fat s, int byte, cyc_size size) {
  return cyc_within(s, size ? memrchr(cyc_bytes(at, "memrchr", s, size), byte, size) : NULL);
}

cyc_fat cyc_memmem(const char *at, cyc_fat s, cyc_size size, cyc_fat part, cyc_size part_size) {
  if (part_size == 0) return s;
  if (size < part_size) return null_fat();
  void *sought = cyc_bytes(at, "memmem", part, part_size);
  return cyc_within(s, memmem(cyc_bytes(at, "memmem", s, size), size, sought, part_size));
}

/* Comparing. */

typedef int (*comparison)(const char *, const char *, size_t);

static inline int compare(const char *at, const char *function, comparison order_of, cyc_fat a, cyc_fat b,
                          size_t limit) {
  size_t room = least(cyc_room(a), cyc_room(b)), reach = least(room, limit);
  int order = reach ? order_of(a.cur, b.cur, reach) : 0;
  if (order == 0 && room < limit && cyc_bounded_length(a.cur, room) == room)
    cyc_fail_unterminated(at, function, cyc_room(a) == room ? a : b);
  return order;
}

int cyc_strncmp_short(const char *at, cyc_fat a, cyc_fat b, cyc_size limit) {
  return compare(at, "strncmp", strncmp, a, b, limit);
}

int cyc_strcasecmp(const char *at, cyc_fat a, cyc_fat b) {
  return compare(at, "strcasecmp", strncasecmp, a, b, SIZE_MAX);
}

int cyc_strncasecmp(const char *at, cyc_fat a, cyc_fat b, cyc_size limit) {
  return compare(at, "strncasecmp", strncasecmp, a, b, limit);
}

cyc_size cyc_strxfrm(const char *at, cyc_fat to, cyc_fat from, cyc_size size) {
  char *source = cyc_terminated(at, "strxfrm", from);
  size_t length = strxfrm(NULL, source, 0), stored = least(size, length + 1);
  char *key = scratch(at, length + 1);
  strxfrm(key, source, length + 1);
  if (stored) memcpy(cyc_bytes(at, "strxfrm", to, stored), key, stored);
  free(key);
  return length;
}

/* Copying. */

cyc_size cyc_strnlen(const char *at, cyc_fat s, cyc_size limit) { return length_up_to(at, "strnlen", s, limit); }

cyc_fat cyc_stpcpy(const char *at, cyc_fat to, cyc_fat from) {
  size_t length = cyc_length(at, "stpcpy", from);
  put(at, "stpcpy", to, from.cur, length);
  return advanced(to, length);
}

cyc_fat cyc_strncpy(const char *at, cyc_fat to, cyc_fat from, cyc_size size) {
  if (size == 0) return to;
  size_t length = length_up_to(at, "strncpy", from, size);
  memmove(cyc_bytes(at, "strncpy", to, size), from.cur, length);
  memset(to.cur + length, 0, size - length);
  return to;
}

cyc_fat cyc_strncat(const char *at, cyc_fat to, cyc_fat from, cyc_size limit) {
  size_t length = length_up_to(at, "strncat", from, limit);
  put(at, "strncat", advanced(to, cyc_length(at, "strncat", to)), from.cur, length);
  return to;
}

cyc_fat cyc_strdup(const char *at, cyc_fat s) { return cyc_new_string(s.cur, cyc_length(at, "strdup", s)); }

cyc_fat cyc_strndup(const char *at, cyc_fat s, cyc_size limit) {
  return cyc_new_string(s.cur, length_up_to(at, "strndup", s, limit));
}

/* Searching. */

/* The first occurrence of `part`, or else the terminator, or else null. Looks through a window that doubles. */
static inline char *find(const char *s, size_t room, const char *part, size_t part_length) {
  for (size_t window = 64; room > 0; window *= 2) {
    size_t reach = least(window, room), length = cyc_bounded_length(s, reach);
    char *found = part_length == 1 ? memchr(s, *part, length) : memmem(s, length, part, part_length);
    if (found) return found;
    if (length < reach) return (char *)s + length;
    if (reach == room) break;
  }
  return NULL;
}

char *cyc_find_character(const char *s, cyc_size room, int c) { return find(s, room, &(char){(char)c}, 1); }

cyc_fat cyc_strchrnul(const char *at, cyc_fat s, int c) {
  char *found = cyc_find_character(s.cur, cyc_room(s), c);
  if (!found) cyc_fail_unterminated(at, "strchrnul", s);
  return cyc_within(s, found);
}

cyc_fat cyc_strrchr(const char *at, cyc_fat s, int c) {
  return cyc_within(s, strrchr(cyc_terminated(at, "strrchr", s), c));
}

cyc_fat cyc_index(const char *at, cyc_fat s, int c) { return cyc_strchr(at, s, c); }

cyc_fat cyc_rindex(const char *at, cyc_fat s, int c) { return cyc_strrchr(at, s, c); }

cyc_fat cyc_strstr(const char *at, cyc_fat s, cyc_fat part) {
  size_t length = cyc_length(at, "strstr", part);
  if (length == 0) return s;
  if (cyc_is_unbounded(s)) return cyc_within(s, strstr(s.cur, part.cur));
  char *found = find(s.cur, cyc_room(s), part.cur, length);
  if (!found) cyc_fail_unterminated(at, "strstr", s);
  return cyc_within(s, *found ? found : NULL);
}

cyc_fat cyc_strcasestr(const char *at, cyc_fat s, cyc_fat part) {
  size_t length = cyc_length(at, "strcasestr", part);
  for (;; s.cur++) {
    if (compare(at, "strcasestr", strncasecmp, s, part, length) == 0) return s;
    if (!*s.cur) return null_fat();
  }
}

/* How many characters at the start of `s` are in `set`, or with `inside` false, are not. */
static inline size_t run_length(const char *at, const char *function, cyc_fat s, cyc_fat set, _Bool inside) {
  const unsigned char *member = (unsigned char *)cyc_terminated(at, function, set);
  if (cyc_is_unbounded(s)) return (inside ? strspn : strcspn)(s.cur, set.cur);
  uint64_t listed[4] = {!inside};
  for (; *member; member++) listed[*member / 64] |= (uint64_t)1 << *member % 64;
  for (size_t length = 0, room = cyc_room(s); length < room; length++) {
    unsigned char c = s.cur[length];
    if ((listed[c / 64] >> c % 64 & 1) != inside) return length;
  }
  cyc_fail_unterminated(at, function, s);
}

cyc_size cyc_strspn(const char *at, cyc_fat s, cyc_fat accept) { return run_length(at, "strspn", s, accept, 1); }

cyc_size cyc_strcspn(const char *at, cyc_fat s, cyc_fat reject) { return run_length(at, "strcspn", s, reject, 0); }

cyc_fat cyc_strpbrk(const char *at, cyc_fat s, cyc_fat accept) {
  cyc_fat found = advanced(s, run_length(at, "strpbrk", s, accept, 0));
  return *found.cur ? found : null_fat();
}

/* Splitting. */

static cyc_fat next_token(const char *at, const char *function, cyc_fat s, cyc_fat delimiters, cyc_fat *rest) {
  if (!s.cur) s = *rest;
  *rest = s = advanced(s, run_length(at, function, s, delimiters, 1));
  if (!*s.cur) return null_fat();
  rest->cur += run_length(at, function, s, delimiters, 0);
  if (*rest->cur) *rest->cur++ = '\0';
  return s;
}

cyc_fat cyc_strtok(const char *at, cyc_fat s, cyc_fat delimiters) {
  static cyc_fat rest;
  return next_token(at, "strtok", s, delimiters, &rest);
}

cyc_fat cyc_strtok_r(const char *at, cyc_fat s, cyc_fat delimiters, cyc_fat *rest) {
  return next_token(at, "strtok_r", s, delimiters, rest);
}

char *cyc_plain_strtok_r(char *s, const char *delimiters, char **rest) { return strtok_r(s, delimiters, rest); }

cyc_fat cyc_strsep(const char *at, cyc_fat *rest, cyc_fat delimiters) {
  cyc_fat token = *rest;
  if (!token.cur) return token;
  rest->cur += run_length(at, "strsep", token, delimiters, 0);
  if (*rest->cur) *rest->cur++ = '\0';
  else *rest = null_fat();
  return token;
}
