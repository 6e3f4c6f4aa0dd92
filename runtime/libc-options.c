/* getopt. These names are in a file of their own, since many programs bring their own. */
#include <getopt.h>
#include <unistd.h>

#include "libc-private.h"

/* The argument that `optarg` was last seen to point into. */
static cyc_fat option_argument;

/* In a group such as `-abc`, the library keeps its place in the word, and goes on from there at the next call. This is
 * the end of the word that it was left at. */
static cyc_fat word_end;

static int lies_in(const char *pointer, cyc_fat fat) { return cyc_room(cyc_within(fat, pointer)) > 0; }

cyc_fat cyc_optarg(const char *at) {
  (void)at;
  return lies_in(optarg, option_argument) ? cyc_within(option_argument, optarg) : cyc_copy_string(optarg);
}

typedef int (*short_parser)(int, char *const *, const char *);
typedef int (*long_parser)(int, char *const *, const char *, const struct option *, int *);

/* The library gets an array of bare addresses. It may step twice past the last, after a group of options was cut short. */
static char **bare_words(const char *at, const char *function, int argc, cyc_fat argv) {
  enum { spare = 3 };
  cyc_fat *words = cyc_bytes(at, function, argv, product(argc, sizeof *words));
  if (word_end.cur && optind > 0) cyc_terminated(at, function, word_end);
  char **bare = scratch(at, ((size_t)argc + spare) * sizeof *bare);
  for (int i = 0; i < argc + spare; i++) bare[i] = i < argc ? cyc_terminated(at, function, words[i]) : NULL;
  return bare;
}

/* Puts `argv` in the order that the library left `bare` in. Its type is `const`, and some arrays really are. */
static void reorder(const char *at, const char *function, int argc, cyc_fat argv, char **bare) {
  cyc_fat *words = (cyc_fat *)argv.cur;
  for (int i = 0, is_writable = 0; i < argc; i++) {
    int from = i;
    while (from < argc && words[from].cur != bare[i]) from++;
    if (from != i && from < argc) {
      if (!is_writable && !(is_writable = cyc_is_writable(&words[i])))
        cyc_fail(at, "%s would reorder an array that is read-only", function);
      cyc_fat word = words[from];
      words[from] = words[i];
      words[i] = word;
    }
    if (lies_in(optarg, words[i])) option_argument = words[i];
  }
  int may_be_in_group = optind > 0 && optind < argc && words[optind].cur[0] == '-';
  word_end = may_be_in_group ? advanced(words[optind], cyc_length(at, function, words[optind])) : null_fat();
  cyc_discard(bare);
}

static int has_words_left(int argc) { return argc >= 1 && optind >= 0 && optind <= argc; }

int cyc_getopt(const char *at, void (*parse)(void), int argc, cyc_fat argv, cyc_fat options) {
  if (!has_words_left(argc)) return -1;
  char **bare = bare_words(at, "getopt", argc, argv);
  int option = ((short_parser)parse)(argc, bare, cyc_terminated(at, "getopt", options));
  reorder(at, "getopt", argc, argv, bare);
  return option;
}

static int next_long_option(const char *at, const char *function, long_parser parse, int argc, cyc_fat argv,
                            cyc_fat options, cyc_fat names, int *found) {
  const struct option *table = (struct option *)names.cur;
  for (size_t count = 1; table; count++) {
    cyc_bytes(at, function, names, count * sizeof *table);
    if (!table[count - 1].name) break;
  }
  if (!has_words_left(argc)) return -1;
  char **bare = bare_words(at, function, argc, argv);
  int option = parse(argc, bare, cyc_terminated(at, function, options), table, found);
  reorder(at, function, argc, argv, bare);
  return option;
}

int cyc_getopt_long(const char *at, void (*parse)(void), int argc, cyc_fat argv, cyc_fat options, cyc_fat names,
                    int *found) {
  return next_long_option(at, "getopt_long", (long_parser)parse, argc, argv, options, names, found);
}

int cyc_getopt_long_only(const char *at, void (*parse)(void), int argc, cyc_fat argv, cyc_fat options, cyc_fat names,
                         int *found) {
  return next_long_option(at, "getopt_long_only", (long_parser)parse, argc, argv, options, names, found);
}
