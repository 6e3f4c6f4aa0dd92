/* Streams, files and time. */
#include <dirent.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "libc-private.h"

/* Streams. A closed one is freed memory, so each use asks whether the library still has it. */

void *cyc_open_streams[1024];

#ifdef __GLIBC__

extern FILE *_IO_list_all;
void _IO_list_lock(void);
void _IO_list_unlock(void);

static int is_open(FILE *stream) {
  _IO_list_lock();
  FILE *listed = _IO_list_all;
  while (listed && listed != stream) listed = listed->_chain;
  _IO_list_unlock();
  /* Those of open_memstream are not listed: they have the magic number, but not the flag of a file. */
  return listed || ((unsigned)stream->_flags & 0xFFFF2000) == 0xFBAD0000;
}

#else

static int is_open(FILE *stream) { return stream != NULL; }

#endif

void cyc_find_stream(const char *at, void *stream) {
  if (!stream) return;
  if (stream != stdin && stream != stdout && stream != stderr && !is_open(stream))
    cyc_fail(at, "the stream has been closed");
  __atomic_store_n(cyc_stream_slot(stream), stream, __ATOMIC_RELAXED);
}

static FILE *forgotten(void *stream) {
  __atomic_store_n(cyc_stream_slot(stream), NULL, __ATOMIC_RELAXED);
  return stream;
}

int cyc_fclose(const char *at, void *stream) {
  (void)at;
  return fclose(forgotten(stream));
}

int cyc_pclose(const char *at, void *stream) {
  (void)at;
  return pclose(forgotten(stream));
}

/* The stream gets a heap buffer of the same size, which cannot end before it does. */
int cyc_setvbuf(const char *at, void *stream, cyc_fat buffer, int mode, cyc_size size) {
  (void)at;
  return setvbuf(stream, buffer.cur ? cyc_alloc(size) : NULL, mode, size);
}

void cyc_setbuf(const char *at, void *stream, cyc_fat buffer) {
  cyc_setvbuf(at, stream, buffer, buffer.cur ? _IOFBF : _IONBF, BUFSIZ);
}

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
    char *fresh = cyc_alloc(grown);
    if (!fresh) cyc_fail(at, "out of memory");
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

long cyc_recv(const char *at, int fd, cyc_fat buffer, cyc_size size, int flags) {
  destination to = destination_for(at, buffer, size);
  return deliver(at, "recv", buffer, to, recv(fd, to.bytes, to.size, flags));
}

long cyc_readlink(const char *at, cyc_fat path, cyc_fat buffer, cyc_size size) {
  destination to = destination_for(at, buffer, size);
  return deliver(at, "readlink", buffer, to, readlink(cyc_terminated(at, "readlink", path), to.bytes, to.size));
}

long cyc_write(const char *at, int fd, cyc_fat buffer, cyc_size size) {
  return write(fd, cyc_bytes(at, "write", buffer, size), size);
}

long cyc_pwrite(const char *at, int fd, cyc_fat buffer, cyc_size size, long long offset) {
  return pwrite(fd, cyc_bytes(at, "pwrite", buffer, size), size, offset);
}

long cyc_send(const char *at, int fd, cyc_fat buffer, cyc_size size, int flags) {
  return send(fd, cyc_bytes(at, "send", buffer, size), size, flags);
}

/* For functions that fill the caller's buffer, or make one if it is null. */
static cyc_fat into_or_new(const char *at, const char *function, cyc_fat buffer, const char *string) {
  return buffer.cur ? cyc_put_string(at, function, buffer, string) : cyc_copy_string(string);
}

cyc_fat cyc_getcwd(const char *at, cyc_fat buffer, cyc_size size) {
  if (buffer.cur && size <= cyc_room(buffer)) return cyc_within(buffer, getcwd(buffer.cur, size));
  char *path = getcwd(NULL, size);
  if (path && !buffer.cur && size) buffer = cyc_bounded(cyc_alloc(size), size);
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
  return into_or_new(at, "tmpnam", buffer, name);
}

int cyc_mkstemp(const char *at, cyc_fat pattern) { return mkstemp(cyc_terminated(at, "mkstemp", pattern)); }

cyc_fat cyc_mkdtemp(const char *at, cyc_fat pattern) {
  return cyc_within(pattern, mkdtemp(cyc_terminated(at, "mkdtemp", pattern)));
}

/* As with tmpnam, the linker warns about mktemp. */
cyc_fat cyc_mktemp(const char *at, cyc_fat pattern) {
  int fd = mkstemp(cyc_terminated(at, "mktemp", pattern));
  if (fd < 0 || close(fd) != 0 || unlink(pattern.cur) != 0) *pattern.cur = '\0';
  return pattern;
}

/* A copy, because the library's entry is shorter than its type, and ends with the next call. */
void *cyc_readdir(const char *at, void *directory) {
  struct dirent *entry = readdir(directory), *copy = entry ? cyc_alloc(sizeof *copy) : NULL;
  if (entry && !copy) cyc_fail(at, "out of memory");
  if (entry) memcpy(copy, entry, offsetof(struct dirent, d_name) + strnlen(entry->d_name, sizeof entry->d_name - 1));
  return copy;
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

int cyc_gethostname(const char *at, cyc_fat buffer, cyc_size size) {
  char name[256] = "";
  if (size > cyc_room(buffer) && gethostname(name, sizeof name - 1) == 0)
    cyc_bytes(at, "gethostname", buffer, least(size, strlen(name) + 1));
  return gethostname(buffer.cur, least(size, cyc_room(buffer)));
}

/* Time. */

cyc_size cyc_strftime(const char *at, cyc_fat buffer, cyc_size size, cyc_fat format, const void *parts) {
  enum { spare = 4096 };
  size_t capacity = size <= cyc_room(buffer) ? size : least(size, cyc_room(buffer) + spare);
  char *text = scratch(at, capacity);
  size_t length = strftime(text, capacity, cyc_terminated(at, "strftime", format), parts);
  if (size) cyc_put_string(at, "strftime", buffer, length ? text : "");
  free(text);
  return length;
}

cyc_fat cyc_asctime_r(const char *at, const void *parts, cyc_fat buffer) {
  char text[128];
  return cyc_put_string(at, "asctime_r", buffer, asctime_r(parts, text));
}

cyc_fat cyc_ctime_r(const char *at, const void *when, cyc_fat buffer) {
  char text[128];
  return cyc_put_string(at, "ctime_r", buffer, ctime_r(when, text));
}
