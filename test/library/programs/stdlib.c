#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct entry { const char *name; int score; };

static int by_score(const void *a, const void *b) {
  return ((const struct entry *)a)->score - ((const struct entry *)b)->score;
}

static void numbers(void) {
  char text[] = " 12,0x1f -7 2.5e1x", bare[3] = {'4', '2', 'g'}, *end;
  long a = strtol(text, &end, 10);
  unsigned long b = strtoul(end + 1, &end, 0);
  long long c = strtoll(end, &end, 10);
  double d = strtod(end, &end);
  printf("%ld %lu %lld %g %s\n", a, b, c, d, end);
  printf("%d %ld %lld %g\n", atoi(bare), atol("-3"), atoll("4"), atof(".5"));
  printf("%llu %jd %ju\n", strtoull("9", NULL, 10), strtoimax("-9", NULL, 10), strtoumax("11", NULL, 2));
  printf("%g %Lg\n", strtof("1.5", NULL), strtold("2.5", NULL));
  errno = 0;
  strtol("99999999999999999999", NULL, 10);
  int exponent, overflowed = errno == ERANGE;
  double fraction = frexp(24, &exponent);
  unsigned short state[3] = {1, 2, 3};
  printf("%d %g %d %ld\n", overflowed, fraction, exponent, nrand48(state));
}

static void sorting(void) {
  struct entry table[] = {{"pear", 2}, {"apple", 9}, {"fig", 4}}, key = {"", 4};
  qsort(table, 3, sizeof table[0], by_score);
  struct entry *found = bsearch(&key, table, 3, sizeof table[0], by_score);
  printf("%s %s %s\n", table[0].name, found->name, found[1].name);
}

static void environment(void) {
  static char assignment[] = "SECOND=2";
  setenv("FIRST", "1", 1);
  putenv(assignment);
  printf("%s %s %d\n", getenv("FIRST"), getenv("SECOND"), getenv("NO SUCH NAME") == NULL);
  printf("%s %s\n", setlocale(LC_ALL, NULL), strerror(ENOENT));
}

int main(int argc, char **argv) {
  static const struct option names[] = {{"name", required_argument, NULL, 'n'}, {NULL, 0, NULL, 0}};
  for (int option; (option = getopt_long(argc, argv, "vn:", names, NULL)) != -1;)
    printf("%c %s\n", option, option == 'n' ? optarg : "");
  for (int i = optind; i < argc; i++) printf("operand %s\n", argv[i]);
  optind = 0;
  printf("%c\n", getopt(argc, argv, "vn:"));
  optind = 0;
  printf("%c\n", getopt_long_only(argc, argv, "vn:", names, NULL));
  numbers();
  sorting();
  environment();
  return 0;
}
