/* Wide and multibyte strings. */
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <wchar.h>

int main(void) {
  wchar_t text[16], other[16], one, *rest, *end;
  char bytes[4], back[16];
  const char *cursor = "h\303\251";
  time_t when = 0;
  setlocale(LC_ALL, "C.UTF-8");
  wcscat(wcscpy(text, L"12 "), L"apples");
  wcsncat(text, L" and", 2);
  printf("%ls %zu %d %ls\n", text, wcslen(text), wcsncmp(text, L"12", 2), wcschr(text, L'p'));
  long number = wcstol(text, &end, 10);
  printf("%ld%.3ls\n", number, end);
  wchar_t *copy = wcsdup(text);
  for (wchar_t *word = wcstok(copy, L" ", &rest); word; word = wcstok(NULL, L" ", &rest)) printf("[%ls]", word);
  free(copy);
  swprintf(other, 64, L"%d-%s-%ls", 7, "x", L"y");
  printf("%ls ", wmemmove(other, other + 2, 4));
  printf("%d ", swscanf(L"41", L"%ld", &number));
  printf("%ld %zu ", number, wcsftime(other, 16, L"%Y", gmtime(&when)));
  printf("%zu ", mbrtowc(&one, cursor + 1, 2, NULL));
  printf("%d %zu ", wctomb(bytes, one), mbsrtowcs(other, &cursor, 16, NULL));
  printf("%d %zu\n", cursor == NULL, wcstombs(back, other, sizeof back));
  return 0;
}
