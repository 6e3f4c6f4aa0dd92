#define _GNU_SOURCE
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <wchar.h>

struct pair { const char *name; int value; };

static int sign(int n) { return (n > 0) - (n < 0); }

static void memory(void) {
  char a[8], b[8];
  struct pair from[2] = {{"one", 1}, {"two", 2}}, to[2];
  memset(a, 'x', sizeof a);
  memcpy(b, a, sizeof a);
  memmove(b + 1, b, 7);
  bcopy("yz", b + 6, 2);
  printf("%d %d %d\n", sign(memcmp(a, b, 8)), bcmp(a, b, 6), (int)((char *)memchr(b, 'y', 100) - b));
  printf("%d %d\n", (int)((char *)memrchr(b, 'x', 8) - b), (int)((char *)memmem(b, 8, "xy", 2) - b));
  printf("%d\n", (int)((char *)mempcpy(a, "abc", 3) - a));
  bzero(a + 3, 1);
  explicit_bzero(b + 2, 6);
  memcpy(to, from, sizeof from);
  memset(from, 0, sizeof from[0]);
  printf("%s %s %s %d\n", a, b, to[0].name, from[0].name == NULL);
}

static void copying(void) {
  char exact[6], padded[8], joined[12] = "ab", key[64];
  char bare[3] = {'a', 'b', 'c'};
  strcpy(exact, "hello");
  strncpy(padded, bare, 3);
  strncpy(padded + 3, "d", 5);
  strncat(strcat(joined, "cd"), bare, 2);
  char *end = stpcpy(joined + 6, "!");
  char *copy = strdup(exact), *part = strndup(bare, 2);
  printf("%s %s %s %d %s %s\n", exact, padded, joined, (int)(end - joined), copy, part);
  printf("%zu %zu %zu\n", strlen(exact), strnlen(bare, 3), strxfrm(key, exact, sizeof key));
  printf("%d %d %d\n", sign(strcmp(bare, "abd")), strncmp(bare, "abcd", 3), sign(strcoll(exact, "help")));
  printf("%d %d\n", strcasecmp(exact, "HELLO"), strncasecmp(bare, "ABX", 2));
  free(copy);
  free(part);
}

static void searching(void) {
  char line[600];
  memset(line, '.', sizeof line);
  strcpy(line + 500, "Key=value;key");
  printf("%s %s %s\n", strchr(line, '='), strrchr(line, 'e'), strstr(line, "key"));
  printf("%s %s %s\n", index(line, 'K'), rindex(line, ';'), strcasestr(line, "KEY"));
  printf("%s %zu %zu\n", strpbrk(line, ";="), strspn(line, "."), strcspn(line, "#"));
  printf("%d %d %d\n", strchr(line, '#') == NULL, strstr(line, "keys") == NULL, strpbrk(line, "#") == NULL);
  printf("%d %d\n", (int)(strchr(line, 0) - line), (int)(strchrnul(line, '#') - line));
}

static void splitting(void) {
  static char words[] = "  one two,,three ";
  char fields[] = "a::b", list[] = "x;;y", *rest = fields, *state;
  for (char *word = strtok(words, " ,"); word; word = strtok(NULL, " ,")) printf("[%s]", word);
  for (char *field; (field = strsep(&rest, ":"));) printf("<%s>", field);
  for (char *item = strtok_r(list, ";", &state); item; item = strtok_r(NULL, ";", &state)) printf("(%s)", item);
  putchar('\n');
}

static void characters(void) {
  wchar_t wide[4];
  char narrow[4];
  printf("%d %d %c %d\n", !!isalpha('a'), !!isdigit(EOF), toupper('q'), !!isspace((char)200));
  size_t count = mbstowcs(wide, "abc", 4);
  size_t bytes = wcstombs(narrow, wide, sizeof narrow);
  printf("%zu %zu %zu %s\n", count, wcslen(wide), bytes, narrow);
}

int main(void) {
  memory();
  copying();
  searching();
  splitting();
  characters();
  return 0;
}
