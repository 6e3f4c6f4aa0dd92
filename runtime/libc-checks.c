/* The checks that the marks of a signature call for, around a call of the library's own function. */
#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>
#include <wchar.h>

#include "collector.h"
#include "libc-private.h"

/* Probes. */

int cyc_is_readable(const void *address) { return cyc_can_read((uintptr_t)address & ~(uintptr_t)7); }

/* The kernel writes the signal mask there, or fails. */
int cyc_is_writable(void *address) {
  uint64_t word;
  int saved = errno;
  memcpy(&word, address, sizeof word);
  int is_written = syscall(SYS_rt_sigprocmask, SIG_BLOCK, NULL, address, sizeof word) == 0;
  if (is_written) memcpy(address, &word, sizeof word);
  errno = saved;
  return is_written;
}

/* Strings. */

cyc_size cyc_text_length(const char *at, const char *function, cyc_fat text, cyc_size width, cyc_size limit) {
  static const char zeros[16];
  size_t room = cyc_room(text) / width, reach = least(room, limit), length = 0;
  if (width == 1) length = cyc_bounded_length(text.cur, reach);
  else
    while (length < reach && memcmp(text.cur + length * width, zeros, least(width, sizeof zeros))) length++;
  if (length == room && room < limit) cyc_fail_unterminated(at, function, text);
  return length;
}

void *cyc_text(const char *at, const char *function, cyc_fat text, cyc_size width, cyc_size limit) {
  size_t room = cyc_room(text) / width;
  if (cyc_is_unbounded(text) || limit <= room) return text.cur;
  /* A walk along a string that fills its buffer would otherwise measure it at each step. */
  if (room && width == 1 && !text.cur[room - 1]) return text.cur;
  if (room && width == sizeof(wchar_t) && !((wchar_t *)text.cur)[room - 1]) return text.cur;
  cyc_text_length(at, function, text, width, limit);
  return text.cur;
}

cyc_fat cyc_apart(const char *at, const char *function, cyc_fat text, cyc_size width, cyc_size limit, cyc_fat buffer) {
  if (cyc_is_unbounded(buffer) || !text.cur) return text;
  int starts_inside = cyc_room(cyc_within(buffer, text.cur)) > 0;
  int may_run_into = !cyc_is_unbounded(text) && cyc_room(cyc_within(text, buffer.base)) > 0;
  if (!starts_inside && !may_run_into) return text;
  size_t size = cyc_text_length(at, function, text, width, limit) * width;
  char *copy = cyc_alloc(size + width);
  if (!copy) cyc_fail_memory(at, size);
  return cyc_span(memcpy(copy, text.cur, size), size + width);
}

cyc_fat cyc_part(cyc_fat whole, const char *start, const void *part, int is_string) {
  size_t offset = (uintptr_t)part - (uintptr_t)start;
  if (!part) return null_fat();
  if (cyc_is_unbounded(whole)) return cyc_within(whole, part);
  return offset > cyc_room(whole) && is_string ? cyc_copy_string(part) : advanced(whole, offset);
}

/* Stand-ins. A call that writes past a buffer starts with the bytes next to it, so only those need the mark. */

enum { marked_bytes = 4096 };

char *cyc_stand_in(const char *at, const char *function, cyc_fat buffer, cyc_size size, int mark) {
  size_t room = cyc_room(buffer);
  char *bytes = buffer.cur ? calloc(size, 1) : NULL;
  if (!bytes) cyc_fail_size(at, function, buffer, size);
  memcpy(bytes, buffer.cur, room);
  memset(bytes + room, mark, least(size - room, marked_bytes));
  return bytes;
}

void cyc_copy_back(const char *at, const char *function, cyc_fat buffer, cyc_loan loan) {
  size_t room = cyc_room(buffer);
  for (size_t end = room + least(loan.size - room, marked_bytes); end > room; end--)
    if ((unsigned char)loan.bytes[end - 1] != loan.mark) cyc_fail_size(at, function, buffer, end);
  memcpy(buffer.cur, loan.bytes, room);
  cyc_discard(loan.bytes);
}

void cyc_discard(void *memory) {
  int saved = errno;
  free(memory);
  errno = saved;
}

/* Vectors. */

static cyc_fat string_at(const char *at, const char *function, cyc_fat strings, int are_fat, size_t index) {
  size_t width = are_fat ? sizeof(cyc_fat) : sizeof(char *);
  if (!strings.cur) cyc_fail_size(at, function, strings, width);
  if (cyc_room(strings) / width <= index)
    cyc_fail(at, "%s: the vector has no null pointer at its end: index %zu is out of bounds", function, index);
  return are_fat ? ((cyc_fat *)strings.cur)[index] : cyc_thin_string(at, ((char **)strings.cur)[index]);
}

void *cyc_vector(const char *at, const char *function, cyc_fat strings, int are_fat) {
  size_t count = 0;
  while (string_at(at, function, strings, are_fat, count).cur) count++;
  char **vector = scratch(at, (count + 1) * sizeof *vector);
  for (size_t i = 0; i <= count; i++)
    vector[i] = cyc_terminated_or_null(at, function, string_at(at, function, strings, are_fat, i));
  return vector;
}

/* Buffers behind raw pointers. */

static void find_buffer(const char *at, const char *function, void *start, size_t size, const cyc_fat *known, int n) {
  cyc_fat best = null_fat();
  for (int i = 0; i < n; i++) {
    cyc_fat candidate = cyc_within(known[i], start);
    if (cyc_room(candidate) > cyc_room(best)) best = candidate;
  }
  if (size && start && !best.cur) cyc_fail(at, "%s: a buffer lies outside the memory that it was taken from", function);
  cyc_bytes(at, function, best, size);
}

void cyc_find_buffers(const char *at, const char *function, cyc_fat parts, cyc_size count, const cyc_fat *known, int n) {
  const struct iovec *part = cyc_bytes(at, function, parts, product(count, sizeof *part));
  for (size_t i = 0; i < count; i++) find_buffer(at, function, part[i].iov_base, part[i].iov_len, known, n);
}

void cyc_find_message(const char *at, const char *function, const void *message, const cyc_fat *known, int n) {
  const struct msghdr *header = message;
  if (header->msg_name) find_buffer(at, function, header->msg_name, header->msg_namelen, known, n);
  if (header->msg_control) find_buffer(at, function, header->msg_control, header->msg_controllen, known, n);
  find_buffer(at, function, header->msg_iov, product(header->msg_iovlen, sizeof *header->msg_iov), known, n);
  cyc_find_buffers(at, function, cyc_unbounded(header->msg_iov), header->msg_iovlen, known, n);
}
