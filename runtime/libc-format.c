/* The printf and scanf families. The lowering has already matched each argument to its conversion. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "libc-private.h"

const char *cyc_printed_string(const char *at, const char *function, cyc_fat string, long precision) {
  /* What glibc prints for a null string. Compilers turn some calls into `puts`, which would crash on one. */
  if (!string.cur) return precision < 0 || precision >= 6 ? "(null)" : "";
  if (precision >= 0 && (size_t)precision <= cyc_room(string)) return string.cur;
  return cyc_terminated(at, function, string);
}

typedef struct {
  const char *next;
  size_t width;
} reader;

static unsigned peek(reader format) {
  return format.width == 1 ? (unsigned char)*format.next : *(const unsigned *)format.next;
}

/* Steps over the next character if it is one of `set`. */
static int accept(reader *format, const char *set) {
  unsigned c = peek(*format);
  if (c == 0 || c > 127 || !strchr(set, (int)c)) return 0;
  format->next += format->width;
  return 1;
}

static void skip_all(reader *format, const char *set) {
  while (accept(format, set)) continue;
}

/* These two read one conversion as glibc does, from just after its `%`. A second `%` may end it, or start the next. */

static int prints_argument(reader *format) {
  skip_all(format, "-+ #'I0");
  skip_all(format, "0123456789");
  if (accept(format, ".")) skip_all(format, "0123456789");
  if (accept(format, "h")) accept(format, "h");
  else if (accept(format, "l")) accept(format, "l");
  else accept(format, "qLjzZt");
  return !accept(format, "%") && accept(format, "*$waAbBcCdeEfFgGinopsSuxX");
}

static int scans_argument(reader *format) {
  if (accept(format, "%")) return 0;
  if (!accept(format, "*")) return peek(*format) != 0;
  skip_all(format, "*'I0123456789mhlqLjzt");
  /* Old glibc reads `%a[` as a set, and C99 as a float. */
  if (accept(format, "a")) return peek(*format) == '[';
  if (accept(format, "%") || !accept(format, "[")) return 0;
  accept(format, "^");
  accept(format, "]");
  while (peek(*format) && !accept(format, "]")) format->next += format->width;
  return 0;
}

void *cyc_bare_format(const char *at, const char *function, const void *text, cyc_size width, int scans) {
  for (reader format = {text, width}; text && peek(format);) {
    if (!accept(&format, "%")) format.next += width;
    else if ((scans ? scans_argument : prints_argument)(&format))
      cyc_fail(at, "the format of %s asks for an argument, but the call has none", function);
  }
  return (void *)text;
}

void cyc_scanned_string(const char *at, const char *function, cyc_fat to, char *scanned) {
  cyc_put_string(at, function, to, scanned);
  free(scanned);
}

/* Formats elsewhere and then copies, because an argument may lie in the buffer, as in sprintf(s, "%s!", s). */
static int print_into(const char *at, const char *function, cyc_fat buffer, size_t size, const char *format,
                      va_list arguments) {
  char small[1024], *text = small;
  va_list again;
  va_copy(again, arguments);
  int length = vsnprintf(small, sizeof small, format, arguments);
  size_t stored = least(length < 0 ? 1 : (size_t)length + 1, size);
  cyc_bytes(at, function, buffer, stored);
  if (stored > sizeof small) vsnprintf(text = scratch(at, stored), stored, format, again);
  va_end(again);
  if (stored) {
    memcpy(buffer.cur, text, stored - 1);
    buffer.cur[stored - 1] = '\0';
  }
  if (text != small) free(text);
  return length;
}

int cyc_vsprintf(const char *at, cyc_fat buffer, cyc_fat format, va_list arguments) {
  return print_into(at, "vsprintf", buffer, SIZE_MAX, cyc_terminated(at, "vsprintf", format), arguments);
}

int cyc_vsnprintf(const char *at, cyc_fat buffer, cyc_size size, cyc_fat format, va_list arguments) {
  return print_into(at, "vsnprintf", buffer, size, cyc_terminated(at, "vsnprintf", format), arguments);
}

int cyc_sprintf(const char *at, cyc_fat buffer, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int length = print_into(at, "sprintf", buffer, SIZE_MAX, format, arguments);
  va_end(arguments);
  return length;
}

int cyc_snprintf(const char *at, cyc_fat buffer, cyc_size size, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int length = print_into(at, "snprintf", buffer, size, format, arguments);
  va_end(arguments);
  return length;
}

int cyc_asprintf(const char *at, cyc_fat *result, const char *format, ...) {
  char *text;
  va_list arguments;
  (void)at;
  va_start(arguments, format);
  int length = vasprintf(&text, format, arguments);
  va_end(arguments);
  *result = length < 0 ? null_fat() : cyc_new_string(text, length);
  if (length >= 0) free(text);
  return result->cur ? length : -1;
}
