/* The wide-character functions that the marks of a signature cannot describe. */
#include <string.h>
#include <time.h>
#include <wchar.h>

#include "libc-private.h"

enum { wide = sizeof(wchar_t) };

/* A terminated copy, for `free`, of a string that the call might otherwise overwrite as it reads. */
static void *private_text(const char *at, const char *function, cyc_fat text, size_t width, size_t limit) {
  size_t size = cyc_text_length(at, function, text, width, limit) * width;
  char *copy = memcpy(scratch(at, size + width), text.cur, size);
  memset(copy + size, 0, width);
  return copy;
}

cyc_size cyc_mbstowcs(const char *at, cyc_fat to, cyc_fat from, cyc_size count) {
  char *source = private_text(at, "mbstowcs", from, 1, to.cur ? product(count, MB_CUR_MAX) : SIZE_MAX);
  size_t room = cyc_room(to) / wide, made = mbstowcs((wchar_t *)to.cur, source, least(count, room));
  cyc_discard(source);
  if (to.cur && room < count && made == room) cyc_fail_size(at, "mbstowcs", to, (room + 1) * wide);
  return made;
}

cyc_size cyc_wcstombs(const char *at, cyc_fat to, cyc_fat from, cyc_size size) {
  wchar_t *source = private_text(at, "wcstombs", from, wide, to.cur ? size : SIZE_MAX);
  size_t room = cyc_room(to), needed = wcstombs(NULL, source, 0);
  if (to.cur && room < size && needed != (size_t)-1 && needed >= room) cyc_fail_size(at, "wcstombs", to, room + 1);
  size_t made = to.cur ? wcstombs(to.cur, source, least(size, room)) : needed;
  cyc_discard(source);
  return made;
}

cyc_fat cyc_wcstok(const char *at, cyc_fat s, cyc_fat delimiters, cyc_fat *rest) {
  wchar_t *next = NULL;
  if (!s.cur) s = *rest;
  if (!s.cur) return s;
  wchar_t *token = wcstok(cyc_text(at, "wcstok", s, wide, SIZE_MAX), cyc_text(at, "wcstok", delimiters, wide, SIZE_MAX), &next);
  *rest = cyc_within(s, next);
  return cyc_within(s, token);
}

cyc_size cyc_wcsftime(const char *at, cyc_fat buffer, cyc_size count, cyc_fat format, const void *parts) {
  wchar_t *pattern = private_text(at, "wcsftime", format, wide, SIZE_MAX);
  parts = cyc_zoned(at, "wcsftime", parts, wcsstr(pattern, L"%Z") != NULL, &(struct tm){0});
  cyc_loan loan = cyc_lend(at, "wcsftime", buffer, product(count, wide), cyc_unwritten);
  size_t length = wcsftime((wchar_t *)loan.bytes, count, pattern, parts);
  cyc_take_back(at, "wcsftime", buffer, loan);
  cyc_discard(pattern);
  return length;
}
