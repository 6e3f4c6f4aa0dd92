#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int counter;
static int next(void) { return ++counter; }
static int fill(char *to) { return (int)strlen(strcpy(to, "ok")); }
static void say(const char *text) { printf(text); }

static void printing(int width) {
  char bare[3] = {'a', 'b', 'c'}, small[8], late[4] = {1, 1, 1, 1}, *made;
  const char *absent = width > 99 ? "present" : NULL;
  int count;
  printf("%.3s %.*s %*s|%-4s|%c %5.2f %Lg %lu %#x%n\n", bare, 2, bare, width, "r", "l", 'c', 2.5, 1.5L, 7ul, 255, &count);
  printf("%2$s %1$d %3$.*4$s\n", count, "second", bare, 1);
  printf("[%s] %d%%\n", absent, 100);
  printf(width ? "%d items\n" : "none\n", width);
  printf("%s %d %d\n", small + sprintf(small, "%s", ""), next(), next());
  printf("%d %s\n", fill(late), late);
  say("50%% done\n");
  sprintf(small, "%d", 1234567);
  puts(small);
  printf("%d %s\n", snprintf(small, sizeof small, "%s", "much too long"), small);
  snprintf(small, 100 + width, "%d", 42);
  sprintf(small, "%s!", small);
  printf("%s %d\n", small, snprintf(NULL, 0, "%d", 12345));
  if (asprintf(&made, "%2000s", small) > 0) {
    char *big = malloc(2002);
    sprintf(big, "%s.", made);
    printf("%zu %s\n", strlen(big), big + 1990);
  }
}

static void scanning(void) {
  char word[6], set[4], pair[2], letter, unused[2] = "u";
  int number, consumed, values[3];
  double real;
  short little;
  int matched = sscanf("hello 12 abc] 2.5 xyz 7", "%s %d %[]a-b]%*s %lf %2c%c %hd%n %s", word, &number, set, &real, pair,
                       &letter, &little, &consumed, unused);
  printf("%d %s %d %s %g %.2s %c %d %d %s\n", matched, word, number, set, real, pair, letter, little, consumed, unused);
  sscanf("truncated", "%5s", word);
  sscanf("short", "%200s", word);
  for (int i = 0; i < 3; i++) sscanf("4 5 6" + 2 * i, "%d", &values[i]);
  printf("%s %d %d\n", word, values[2], sscanf("", "%s", word));
}

int main(void) {
  printing(3);
  scanning();
  return 0;
}
