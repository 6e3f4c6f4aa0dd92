/* The parameters of `main`. */
#include <string.h>

#include "cyc.h"

cyc_fat cyc_arguments(char **strings, int fat_strings, const char *at) {
  size_t count = 0;
  if (!strings) return cyc_span(0, 0);
  while (strings[count]) count++;
  if (!fat_strings) return cyc_span(strings, (count + 1) * sizeof *strings);
  cyc_fat result = cyc_new_array(0, (cyc_offset)count + 1, sizeof(cyc_fat), 1, at);
  for (size_t i = 0; i < count; i++) {
    size_t size = strlen(strings[i]) + 1;
    /* 2 asks for a hidden terminator, where the kernel has put the next string. */
    char *text = fat_strings == 2 ? memcpy(cyc_new_array(0, (cyc_offset)size, 1, 1, at).cur, strings[i], size) : strings[i];
    ((cyc_fat *)result.cur)[i] = cyc_span(text, size);
  }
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
