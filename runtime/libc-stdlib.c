/* Numbers, sorting and the environment. */
#include <ctype.h>
#include <dlfcn.h>
#include <inttypes.h>
#include <langinfo.h>
#include <string.h>
#include <unistd.h>

#include "collector.h"
#include "libc-private.h"

/* Numbers. */

/* Whether no numeral goes on past this character. */
static int ends_numeral(unsigned char c) {
  if (c == ',') return *nl_langinfo(RADIXCHAR) != ',';
  if ((c >= '0' && c <= '9') || ((c | 32) >= 'a' && (c | 32) <= 'z')) return 0;
  return c < 128 && c != '+' && c != '-' && c != '.' && c != '_' && c != '(';
}

/* Text that the library can parse in bounds: `s` itself if something in it must stop the parse, or else a copy. */
static inline char *numeral(const char *at, const char *function, cyc_fat s) {
  if (cyc_is_unbounded(s)) return s.cur;
  size_t room = cyc_room(s), length = 0;
  if (room == 0) cyc_fail_size(at, function, s, 1);
  while (length < room && isspace((unsigned char)s.cur[length])) length++;
  for (size_t start = length; length < room; length++) {
    if (ends_numeral(s.cur[length])) return s.cur;
    /* A long sum such as 1+2+3... would otherwise be read to its end for each term. */
    if (length - start == 64 && (!s.cur[room - 1] || memchr(s.cur, '\0', room))) return s.cur;
  }
  char *copy = memcpy(scratch(at, room + 1), s.cur, room);
  copy[room] = '\0';
  return copy;
}

static inline void finish_numeral(const char *at, const char *function, cyc_fat s, char *text, char *stop,
                                  cyc_fat *end) {
  /* An invalid base leaves `stop` unset. */
  size_t length = stop ? (size_t)(stop - text) : 0;
  if (text != s.cur) free(text);
  if (length >= cyc_room(s)) cyc_fail_unterminated(at, function, s);
  if (end) *end = advanced(s, length);
}

#define PARSE(function, end, ...)                      \
  char *text = numeral(at, function, s), *stop = NULL; \
  __auto_type value = __VA_ARGS__;                     \
  finish_numeral(at, function, s, text, stop, end);    \
  return value

#define INTEGER_PARSER(type, name) \
  type cyc_##name(const char *at, cyc_fat s, cyc_fat *end, int base) { PARSE(#name, end, name(text, &stop, base)); }

#define FLOAT_PARSER(type, name) \
  type cyc_##name(const char *at, cyc_fat s, cyc_fat *end) { PARSE(#name, end, name(text, &stop)); }

INTEGER_PARSER(long, strtol)
INTEGER_PARSER(unsigned long, strtoul)
INTEGER_PARSER(long long, strtoll)
INTEGER_PARSER(unsigned long long, strtoull)
INTEGER_PARSER(long long, strtoimax)
INTEGER_PARSER(unsigned long long, strtoumax)
FLOAT_PARSER(float, strtof)
FLOAT_PARSER(double, strtod)
FLOAT_PARSER(long double, strtold)

int cyc_atoi(const char *at, cyc_fat s) { PARSE("atoi", NULL, (int)strtol(text, &stop, 10)); }
long cyc_atol(const char *at, cyc_fat s) { PARSE("atol", NULL, strtol(text, &stop, 10)); }
long long cyc_atoll(const char *at, cyc_fat s) { PARSE("atoll", NULL, strtoll(text, &stop, 10)); }
double cyc_atof(const char *at, cyc_fat s) { PARSE("atof", NULL, strtod(text, &stop)); }

/* Sorting. */

typedef int (*comparator)(const void *, const void *);

cyc_size cyc_item_size(const char *at, cyc_size size, cyc_size element, int exact) {
  if (size < element || (exact && size % element != 0))
    cyc_fail(at, "an item size of %zu bytes does not suit elements of %zu bytes", size, element);
  return size;
}

void cyc_qsort(const char *at, cyc_fat base, cyc_size count, cyc_size size, void *compare) {
  if (count > 1) qsort(cyc_bytes(at, "qsort", base, product(count, size)), count, size, (comparator)compare);
}

cyc_fat cyc_bsearch(const char *at, const void *key, cyc_fat base, cyc_size count, cyc_size size, void *compare) {
  if (count == 0) return null_fat();
  void *items = cyc_bytes(at, "bsearch", base, product(count, size));
  return cyc_within(base, bsearch(key, items, count, size, (comparator)compare));
}

/* The environment. */

/* The strings that are part of the environment, and whose terminators the program can still overwrite. */
static struct assignment {
  cyc_fat text;
  struct assignment *next;
} *assignments;

/* A region's objects lie in heap blocks too, but in none that is held, and never at the start of one. */
static int lasts(cyc_fat text) {
  struct block block;
  Dl_info object;
  if (cyc_find_block(text.cur, &block)) return block.state & cyc_held || block.start == text.base;
  return dladdr(text.cur, &object);
}

/* The checker lets through a string that ends with its frame or region, and the environment then gets a copy. */
int cyc_putenv(const char *at, cyc_fat text) {
  size_t length = cyc_length(at, "putenv", text);
  if (cyc_is_unbounded(text)) return putenv(text.cur);
  if (!lasts(text)) {
    char *copy = cyc_new_string(text.cur, length).cur;
    return copy ? putenv(copy) : -1;
  }
  struct assignment *known = assignments;
  while (known && known->text.cur != text.cur) known = known->next;
  if (!known) {
    if (!(known = cyc_alloc(sizeof *known))) return -1;
    *known = (struct assignment){text, assignments};
    assignments = known;
  }
  return putenv(text.cur);
}

static cyc_fat value_of(const char *at, const char *function, char *(*find)(const char *), cyc_fat name) {
  char *value = find(cyc_terminated(at, function, name));
  for (struct assignment *known = assignments; known && value; known = known->next)
    if (cyc_room(cyc_within(known->text, value))) cyc_terminated(at, function, cyc_within(known->text, value));
  return cyc_copy_string(value);
}

cyc_fat cyc_getenv(const char *at, cyc_fat name) { return value_of(at, "getenv", getenv, name); }

cyc_fat cyc_secure_getenv(const char *at, cyc_fat name) { return value_of(at, "secure_getenv", secure_getenv, name); }

void cyc_check_environment(const char *at, const char *function) {
  for (struct assignment *known = environ ? assignments : NULL; known; known = known->next)
    for (char **entry = environ; *entry; entry++)
      if (*entry == known->text.cur) cyc_terminated(at, function, known->text);
}

/* `setenv` frees an array of the library's own when it outgrows it, so the environment is first moved to the heap. */
cyc_fat cyc_environ(const char *at) {
  static cyc_fat moved;
  if (!environ) return null_fat();
  cyc_check_environment(at, "environ");
  if ((char *)environ == moved.cur) return moved;
  size_t size = sizeof *environ;
  for (char **entry = environ; *entry; entry++) size += sizeof *entry;
  environ = memcpy(cyc_new(NULL, size, at), environ, size);
  return moved = cyc_span(environ, size);
}
