/* Reading streams and files; paths; time. */
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "libc-private.h"

cyc_fat cyc_fgets(const char *at, cyc_fat buffer, int size, void *stream) {
  if (size <= 0) return null_fat();
  if ((size_t)size <= cyc_room(buffer)) return cyc_within(buffer, fgets(buffer.cur, size, stream));
  int length = 0;
  for (int c = 0; c != '\n' && length < size - 1 && (c = getc(stream)) != EOF; length++)
    ((char *)cyc_bytes(at, "fgets", buffer, (size_t)length + 2))[length] = (char)c;
  if (length == 0 && size > 1) return null_fat();
  ((char *)cyc_bytes(at, "fgets", buffer, (size_t)length + 1))[length] = '\0';
  return buffer;
}

cyc_size cyc_fread(const char *at, cyc_fat buffer, cyc_size size, cyc_size count, void *stream) {
  size_t room = cyc_room(buffer);
  if (product(size, count) <= room) return fread(buffer.cur, size, count, stream);
  size_t got = fread(buffer.cur, 1, room, stream);
  if (got == room && getc(stream) != EOF) cyc_fail_size(at, "fread", buffer, room + 1);
  return got / size;
}

cyc_size cyc_fwrite(const char *at, cyc_fat buffer, cyc_size size, cyc_size count, void *stream) {
  return fwrite(cyc_bytes(at, "fwrite", buffer, product(size, count)), size, count, stream);
}

/* A buffer that is too small is replaced, not resized: other pointers may still reach it. */
long cyc_getdelim(const char *at, cyc_fat *line, cyc_size *capacity, int delimiter, void *stream) {
  enum { first_capacity = 120 };
  char *text = NULL;
  size_t text_capacity = 0;
  long length = getdelim(&text, &text_capacity, delimiter, stream);
  size_t needed = length < 0 ? 0 : (size_t)length + 1;
  if (!line->cur || *capacity == 0 || needed > *capacity) {
    size_t grown = line->cur && *capacity ? 2 * *capacity : first_capacity;
    if (grown < needed) grown = needed;
    char *fresh = cyc_c_malloc(grown);
    if (!fresh) cyc_fail(at, "out of memory");
    if (line->cur && *capacity) cyc_free(line->cur);
    *line = cyc_span(fresh, grown);
    *capacity = grown;
  }
  if (needed) memcpy(cyc_bytes(at, "getline", *line, needed), text, needed);
  free(text);
  return length;
}

long cyc_getline(const char *at, cyc_fat *line, cyc_size *capacity, void *stream) {
  return cyc_getdelim(at, line, capacity, '\n', stream);
}

/* Files. A call whose size overstates its buffer fills a stand-in one byte longer, which shows whether it overflows. */

typedef struct {
  char *bytes;
  size_t size;
} destination;

static destination destination_for(const char *at, cyc_fat buffer, size_t size) {
  size_t room = cyc_room(buffer);
  return size <= room ? (destination){buffer.cur, size} : (destination){scratch(at, room + 1), room + 1};
}

static long deliver(const char *at, const char *function, cyc_fat buffer, destination from, long got) {
  if (from.bytes == buffer.cur) return got;
  if (got > 0) memcpy(cyc_bytes(at, function, buffer, got), from.bytes, got);
  free(from.bytes);
  return got;
}

long cyc_read(const char *at, int fd, cyc_fat buffer, cyc_size size) {
  destination to = destination_for(at, buffer, size);
  return deliver(at, "read", buffer, to, read(fd, to.bytes, to.size));
}

long cyc_pread(const char *at, int fd, cyc_fat buffer, cyc_size size, long long offset) {
  destination to = destination_for(at, buffer, size);
  return deliver(at, "pread", buffer, to, pread(fd, to.bytes, to.size, offset));
}

long cyc_readlink(const char *at, cyc_fat path, cyc_fat buffer, cyc_size size) {
  destination to = destination_for(at, buffer, size);
  return deliver(at, "readlink", buffer, to, readlink(cyc_terminated(at, "readlink", path), to.bytes, to.size));
}

/* For functions that fill the caller's buffer, or make one if it is null. */
static cyc_fat into_or_new(const char *at, const char *function, cyc_fat buffer, const char *string) {
  if (buffer.cur || !string) return cyc_put_string(at, function, buffer, string);
  return cyc_new_string(string, strlen(string));
}

cyc_fat cyc_getcwd(const char *at, cyc_fat buffer, cyc_size size) {
  if (buffer.cur && size <= cyc_room(buffer)) return cyc_within(buffer, getcwd(buffer.cur, size));
  char *path = getcwd(NULL, size);
  if (path && !buffer.cur && size) buffer = cyc_bounded(cyc_c_malloc(size), size);
  cyc_fat result = into_or_new(at, "getcwd", buffer, path);
  free(path);
  return result;
}

cyc_fat cyc_realpath(const char *at, cyc_fat path, cyc_fat resolved) {
  char found[PATH_MAX];
  return into_or_new(at, "realpath", resolved, realpath(cyc_terminated_or_null(at, "realpath", path), found));
}

/* The linker warns about any program that mentions tmpnam, so this finds an unused name in the same way. */
cyc_fat cyc_tmpnam(const char *at, cyc_fat buffer) {
  char name[] = P_tmpdir "/fileXXXXXX";
  int fd = mkstemp(name);
  if (fd < 0) return null_fat();
  close(fd);
  unlink(name);
  return buffer.cur ? cyc_put_string(at, "tmpnam", buffer, name) : cyc_copy_string(name);
}

/* As with tmpnam, the linker warns about mktemp. */
cyc_fat cyc_mktemp(const char *at, cyc_fat pattern) {
  int fd = mkstemp(cyc_terminated(at, "mktemp", pattern));
  if (fd < 0 || close(fd) != 0 || unlink(pattern.cur) != 0) *pattern.cur = '\0';
  return pattern;
}

/* GNU's, which string.h declares. */
cyc_fat cyc_basename(const char *at, cyc_fat path) {
  char *slash = strrchr(cyc_terminated(at, "basename", path), '/');
  return slash ? cyc_within(path, slash + 1) : path;
}

/* These return a part of the path, or a constant such as ".". */
static cyc_fat path_part(const char *at, const char *function, char *(*split)(char *), cyc_fat path) {
  size_t length = path.cur ? cyc_length(at, function, path) : 0;
  char *part = split(path.cur);
  return (uintptr_t)part - (uintptr_t)path.cur <= length ? cyc_within(path, part) : cyc_copy_string(part);
}

cyc_fat cyc___xpg_basename(const char *at, cyc_fat path) { return path_part(at, "basename", basename, path); }

cyc_fat cyc_dirname(const char *at, cyc_fat path) { return path_part(at, "dirname", dirname, path); }

/* Time. */

const struct tm *cyc_zoned(const char *at, const char *function, const struct tm *parts, int needs_zone,
                           struct tm *spare) {
  if (!parts->tm_zone || cyc_is_readable(parts->tm_zone)) return parts;
  if (needs_zone) cyc_fail(at, "%s: tm_zone is not the address of a string", function);
  *spare = *parts;
  spare->tm_zone = NULL;
  return spare;
}

cyc_size cyc_strftime(const char *at, cyc_fat buffer, cyc_size size, cyc_fat format, const void *parts) {
  enum { spare = 4096 };
  size_t capacity = size <= cyc_room(buffer) ? size : least(size, cyc_room(buffer) + spare);
  char *text = scratch(at, capacity);
  const char *pattern = cyc_terminated(at, "strftime", format);
  parts = cyc_zoned(at, "strftime", parts, strstr(pattern, "%Z") != NULL, &(struct tm){0});
  size_t length = strftime(text, capacity, pattern, parts);
  if (size) cyc_put_string(at, "strftime", buffer, length ? text : "");
  free(text);
  return length;
}
