/* Numbers, sorting, the environment and options. */
#include <ctype.h>
#include <getopt.h>
#include <inttypes.h>
#include <langinfo.h>
#include <string.h>
#include <unistd.h>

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

/* The environment and options. */

/* The environment gets a copy, whose terminator nobody can overwrite. */
int cyc_putenv(const char *at, cyc_fat assignment) {
  char *copy = cyc_new_string(assignment.cur, cyc_length(at, "putenv", assignment)).cur;
  return copy ? putenv(copy) : -1;
}

/* The argument that `optarg` was last seen to point into. */
static cyc_fat option_argument;

static int lies_in(const char *pointer, cyc_fat fat) { return cyc_room(cyc_within(fat, pointer)) > 0; }

cyc_fat cyc_optarg(void) {
  return lies_in(optarg, option_argument) ? cyc_within(option_argument, optarg) : cyc_copy_string(optarg);
}

typedef int (*option_parser)(int, char *const *, const char *, const struct option *, int *);

/* Gives the parser an array of bare addresses, then puts `argv` in the order that the parser left them in. */
static int next_option(const char *at, const char *function, option_parser parse, int argc, cyc_fat argv,
                       cyc_fat options, const struct option *names, int *found) {
  if (argc < 1) return -1;
  cyc_fat *words = cyc_bytes(at, function, argv, product(argc, sizeof *words));
  if (optind < 0 || optind > argc) return -1;
  char **bare = scratch(at, ((size_t)argc + 1) * sizeof *bare);
  for (int i = 0; i < argc; i++) bare[i] = cyc_terminated(at, function, words[i]);
  bare[argc] = NULL;
  int option = parse(argc, bare, cyc_terminated(at, function, options), names, found);
  for (int i = 0; i < argc; i++) {
    int from = i;
    while (words[from].cur != bare[i]) from++;
    if (from != i) {
      cyc_fat word = words[from];
      words[from] = words[i];
      words[i] = word;
    }
    if (lies_in(optarg, words[i])) option_argument = words[i];
  }
  free(bare);
  return option;
}

static int parse_short(int argc, char *const *argv, const char *options, const struct option *names, int *found) {
  (void)names, (void)found;
  return getopt(argc, argv, options);
}

static const struct option *option_table(const char *at, const char *function, cyc_fat names) {
  const struct option *table = (struct option *)names.cur;
  for (size_t count = 1; table; count++) {
    cyc_bytes(at, function, names, count * sizeof *table);
    if (!table[count - 1].name) break;
  }
  return table;
}

int cyc_getopt(const char *at, int argc, cyc_fat argv, cyc_fat options) {
  return next_option(at, "getopt", parse_short, argc, argv, options, NULL, NULL);
}

int cyc_getopt_long(const char *at, int argc, cyc_fat argv, cyc_fat options, cyc_fat names, int *found) {
  const char *function = "getopt_long";
  return next_option(at, function, getopt_long, argc, argv, options, option_table(at, function, names), found);
}

int cyc_getopt_long_only(const char *at, int argc, cyc_fat argv, cyc_fat options, cyc_fat names, int *found) {
  const char *function = "getopt_long_only";
  return next_option(at, function, getopt_long_only, argc, argv, options, option_table(at, function, names), found);
}
