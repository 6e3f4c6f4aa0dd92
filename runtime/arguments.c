/* The parameters of `main`. */
#include <string.h>

#include "cyc.h"

cyc_fat cyc_arguments(char **strings, int fat_strings, const char *at) {
  size_t count = 0;
  if (!strings) return cyc_span(0, 0);
  while (strings[count]) count++;
  if (!fat_strings) return cyc_span(strings, (count + 1) * sizeof *strings);
  cyc_fat result = cyc_new_array(0, (cyc_offset)count + 1, sizeof(cyc_fat), 1, at);
  /* These need no hidden terminator: the kernel puts only more strings after them, and then zeros. */
  for (size_t i = 0; i < count; i++) ((cyc_fat *)result.cur)[i] = cyc_span(strings[i], strlen(strings[i]) + 1);
  return result;
}

char **cyc_plain_arguments(cyc_fat strings, const char *at) {
  size_t count = cyc_room(strings) / sizeof(cyc_fat);
  if (!strings.cur) return 0;
  char **result = (char **)cyc_new_array(0, (cyc_offset)count + 1, sizeof *result, 1, at).cur;
  for (size_t i = 0; i < count; i++) {
    cyc_fat string = ((cyc_fat *)strings.cur)[i];
    if (!string.cur) break;
    size_t length = strnlen(string.cur, cyc_room(string));
    result[i] = memcpy(cyc_new_array(0, (cyc_offset)length, 1, 1, at).cur, string.cur, length);
  }
  return result;
}
