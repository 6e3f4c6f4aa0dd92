/* Checked wrappers for the C library. Like cyc.h, this text is pasted ahead of preprocessed code.
 *
 * A wrapper takes the place of the call, then the function's own arguments. It aborts only where the function would
 * really have left the bounds, so a size that overstates a buffer is harmless while the data fits. */
#ifndef CYC_LIBC_H
#define CYC_LIBC_H

#include "cyc.h"

/* `function` wanted `size` bytes from `fat`. */
void cyc_fail_size(const char *at, const char *function, cyc_fat fat, cyc_size size)
    __attribute__((__noreturn__, __cold__));
void cyc_fail_unterminated(const char *at, const char *function, cyc_fat fat) __attribute__((__noreturn__, __cold__));

/* Arguments. */

/* Does nothing. Its arguments are evaluated in the order that this compiler uses for any call. */
static __inline__ void cyc_sequence(int first, ...) { (void)first; }

static __inline__ int cyc_is_unbounded(cyc_fat fat) { return (cyc_offset)fat.size < 0; }

/* A thin string, or null. It needs no bounds, unless `s++` has taken it past its terminator. */
static __inline__ cyc_fat cyc_thin_string(const char *at, const volatile void *string) {
  return cyc_unbounded(string ? cyc_string_at(string, at) : 0);
}

/* The address of `size` bytes. */
static __inline__ void *cyc_bytes(const char *at, const char *function, cyc_fat fat, cyc_size size) {
  if (__builtin_expect(size > cyc_room(fat), 0)) cyc_fail_size(at, function, fat, size);
  return fat.cur;
}

cyc_size cyc_bounded_length(const char *string, cyc_size room) __attribute__((__pure__));

static __inline__ cyc_size cyc_length(const char *at, const char *function, cyc_fat string) {
  cyc_size room = cyc_room(string), length;
  if (cyc_is_unbounded(string)) return __builtin_strlen(string.cur);
  length = cyc_bounded_length(string.cur, room);
  if (__builtin_expect(length == room, 0)) cyc_fail_unterminated(at, function, string);
  return length;
}

static __inline__ char *cyc_terminated(const char *at, const char *function, cyc_fat string) {
  if (!cyc_is_unbounded(string)) cyc_length(at, function, string);
  return string.cur;
}

static __inline__ char *cyc_terminated_or_null(const char *at, const char *function, cyc_fat string) {
  return string.cur ? cyc_terminated(at, function, string) : 0;
}

/* What the marks of a signature call for. Sizes saturate, so that an overflow is out of any bounds. */

static __inline__ cyc_size cyc_count(cyc_offset count) { return count < 0 ? 0 : (cyc_size)count; }

static __inline__ cyc_size cyc_sum(cyc_size a, cyc_size b) { return a + b < a ? ~(cyc_size)0 : a + b; }

static __inline__ cyc_size cyc_bit_set_size(cyc_size bits) { return (bits + 63) / 64 * 8; }

/* Of a string of `width`-byte characters that is read up to its terminator or to `limit`: its length; its address. */
cyc_size cyc_text_length(const char *at, const char *function, cyc_fat text, cyc_size width, cyc_size limit);
void *cyc_text(const char *at, const char *function, cyc_fat text, cyc_size width, cyc_size limit);
/* The string, or a copy of it if it lies in `buffer`. */
cyc_fat cyc_apart(const char *at, const char *function, cyc_fat text, cyc_size width, cyc_size limit, cyc_fat buffer);

/* The memory that a call may fill. Where the size overstates the buffer it is a stand-in, in which the bytes beyond
 * the buffer's own hold `mark`, and so show afterwards whether the call would have left the bounds. */
typedef struct cyc_loan {
  char *bytes;
  cyc_size size;
  int mark;
} cyc_loan;

enum { cyc_unwritten = 0xA5 };

char *cyc_stand_in(const char *at, const char *function, cyc_fat buffer, cyc_size size, int mark);
void cyc_copy_back(const char *at, const char *function, cyc_fat buffer, cyc_loan loan);

static __inline__ cyc_loan cyc_lend(const char *at, const char *function, cyc_fat buffer, cyc_size size, int mark) {
  cyc_loan loan;
  loan.bytes = size <= cyc_room(buffer) ? buffer.cur : cyc_stand_in(at, function, buffer, size, mark);
  loan.size = size;
  loan.mark = mark;
  return loan;
}

static __inline__ void cyc_take_back(const char *at, const char *function, cyc_fat buffer, cyc_loan loan) {
  if (loan.bytes != buffer.cur) cyc_copy_back(at, function, buffer, loan);
}

/* The part of `whole` that `part` is of `start`. A string that lies elsewhere is the library's own, and is copied. */
cyc_fat cyc_part(cyc_fat whole, const char *start, const void *part, int is_string);
/* A heap copy. Where the caller was to free the original, it is to free the copy. */
cyc_fat cyc_copy_result(void *result, cyc_size size, int is_owned);

/* The bare addresses of strings that end with a null pointer, to be given to cyc_discard. */
void *cyc_vector(const char *at, const char *function, cyc_fat strings, int are_fat);
void cyc_discard(void *vector);

/* Each buffer that these `struct iovec` or this `struct msghdr` point to must lie in one of `known`. */
void cyc_find_buffers(const char *at, const char *function, cyc_fat parts, cyc_size count, const cyc_fat *known, int n);
void cyc_find_message(const char *at, const char *function, const void *message, const cyc_fat *known, int n);

/* Handles, which are remembered once they are closed. Each function gives its argument back. */

void *cyc_open_handle(void *handle);
void *cyc_handle(const char *at, const char *function, void *handle);
void *cyc_close_handle(const char *at, const char *function, void *handle);
void *cyc_valid_directory(const char *at, const char *function, void *directory);
unsigned long cyc_valid_thread(const char *at, const char *function, unsigned long thread);
void *cyc_valid_regex(const char *at, const char *function, void *regex);
void *cyc_valid_action(const char *at, const char *function, void *action);
void *cyc_valid_attributes(const char *at, const char *function, void *attributes);
void *cyc_valid_paths(const char *at, const char *function, void *paths);

/* An argument of the `is...` functions, which index a table with it. */
static __inline__ int cyc_valid_character(const char *at, int c) {
  if (__builtin_expect(c < -128 || c > 255, 0)) cyc_fail(at, "%d is not a character", c);
  return c;
}

/* Streams known to be open, by a hash of their address. All the copies of the runtime share the table. */
extern void **cyc_open_streams;
void cyc_find_stream(const char *at, void *stream);

static __inline__ void **cyc_stream_slot(void *stream) { return &cyc_open_streams[((cyc_size)stream >> 5) % 1024]; }

static __inline__ void *cyc_stream(const char *at, void *stream) {
  if (__builtin_expect(__atomic_load_n(cyc_stream_slot(stream), 0) != stream, 0)) cyc_find_stream(at, stream);
  return stream;
}

/* `stdin`, `stdout` or `stderr`, which the program may have replaced. */
void cyc_standard_stream(const char *at, int number);

/* A heap copy of a string that the library may later change or free. Null stays null. */
cyc_fat cyc_copy_string(const char *string);

/* Memory. The compiler may not learn from a call with a size of 0 that a pointer is not null. */

static __inline__ cyc_fat cyc_memcpy(const char *at, cyc_fat to, cyc_fat from, cyc_size size) {
  if (size) __builtin_memcpy(cyc_bytes(at, "memcpy", to, size), cyc_bytes(at, "memcpy", from, size), size);
  return to;
}

static __inline__ cyc_fat cyc_memmove(const char *at, cyc_fat to, cyc_fat from, cyc_size size) {
  if (size) __builtin_memmove(cyc_bytes(at, "memmove", to, size), cyc_bytes(at, "memmove", from, size), size);
  return to;
}

static __inline__ cyc_fat cyc_memset(const char *at, cyc_fat to, int byte, cyc_size size) {
  if (size) __builtin_memset(cyc_bytes(at, "memset", to, size), byte, size);
  return to;
}

static __inline__ void cyc_bzero(const char *at, cyc_fat to, cyc_size size) { cyc_memset(at, to, 0, size); }

/* Part of an element could be part of a pointer. */
static __inline__ cyc_size cyc_whole_elements(const char *at, cyc_size size, cyc_size element) {
  if (__builtin_expect(size % element != 0, 0))
    cyc_fail(at, "%lu bytes is not a whole number of %lu-byte elements", (unsigned long)size, (unsigned long)element);
  return size;
}

int cyc_memcmp_short(const char *at, cyc_fat a, cyc_fat b, cyc_size size);

static __inline__ int cyc_memcmp(const char *at, cyc_fat a, cyc_fat b, cyc_size size) {
  if (__builtin_expect(size > cyc_room(a) || size > cyc_room(b), 0)) return cyc_memcmp_short(at, a, b, size);
  return size ? __builtin_memcmp(a.cur, b.cur, size) : 0;
}

int cyc_bcmp(const char *at, cyc_fat a, cyc_fat b, cyc_size size);
void cyc_bcopy(const char *at, cyc_fat from, cyc_fat to, cyc_size size);
void cyc_explicit_bzero(const char *at, cyc_fat to, cyc_size size);
cyc_fat cyc_mempcpy(const char *at, cyc_fat to, cyc_fat from, cyc_size size);
cyc_fat cyc_memchr(const char *at, cyc_fat s, int byte, cyc_size size);
cyc_fat cyc_memccpy(const char *at, cyc_fat to, cyc_fat from, int byte, cyc_size size);
cyc_fat cyc_memrchr(const char *at, cyc_fat s, int byte, cyc_size size);
cyc_fat cyc_memmem(const char *at, cyc_fat s, cyc_size size, cyc_fat part, cyc_size part_size);

/* Strings. The commonest calls are inline, since a fat pointer goes to any other function through memory. */

static __inline__ cyc_size cyc_strlen(const char *at, cyc_fat s) { return cyc_length(at, "strlen", s); }

static __inline__ int cyc_strcmp(const char *at, cyc_fat a, cyc_fat b) {
  cyc_size room = cyc_room(a) < cyc_room(b) ? cyc_room(a) : cyc_room(b);
  int order;
  if (cyc_is_unbounded(a) && cyc_is_unbounded(b)) return __builtin_strcmp(a.cur, b.cur);
  if (room && *a.cur != *b.cur) return (unsigned char)*a.cur - (unsigned char)*b.cur;
  order = room ? __builtin_strncmp(a.cur, b.cur, room) : 0;
  if (order == 0 && cyc_bounded_length(a.cur, room) == room)
    cyc_fail_unterminated(at, "strcmp", cyc_room(a) == room ? a : b);
  return order;
}

int cyc_strncmp_short(const char *at, cyc_fat a, cyc_fat b, cyc_size limit);

static __inline__ int cyc_strncmp(const char *at, cyc_fat a, cyc_fat b, cyc_size limit) {
  if (limit > cyc_room(a) || limit > cyc_room(b)) return cyc_strncmp_short(at, a, b, limit);
  return limit ? __builtin_strncmp(a.cur, b.cur, limit) : 0;
}

static __inline__ cyc_fat cyc_copy_characters(const char *at, const char *function, cyc_fat to, cyc_fat from) {
  cyc_size size = cyc_length(at, function, from) + 1;
  __builtin_memmove(cyc_bytes(at, function, to, size), from.cur, size);
  return to;
}

static __inline__ cyc_fat cyc_strcpy(const char *at, cyc_fat to, cyc_fat from) {
  return cyc_copy_characters(at, "strcpy", to, from);
}

static __inline__ cyc_fat cyc_strcat(const char *at, cyc_fat to, cyc_fat from) {
  cyc_copy_characters(at, "strcat", cyc_within(to, to.cur + cyc_length(at, "strcat", to)), from);
  return to;
}

/* The first `c`, or else the terminator. Null if `room` ends before either. */
char *cyc_find_character(const char *s, cyc_size room, int c) __attribute__((__pure__));

static __inline__ cyc_fat cyc_strchr(const char *at, cyc_fat s, int c) {
  char *found;
  if (cyc_is_unbounded(s)) return cyc_within(s, __builtin_strchr(s.cur, c));
  found = cyc_find_character(s.cur, cyc_room(s), c);
  if (!found) cyc_fail_unterminated(at, "strchr", s);
  return cyc_within(s, *found == (char)c ? found : 0);
}

cyc_size cyc_strnlen(const char *at, cyc_fat s, cyc_size limit);
int cyc_strcasecmp(const char *at, cyc_fat a, cyc_fat b);
int cyc_strncasecmp(const char *at, cyc_fat a, cyc_fat b, cyc_size limit);
cyc_size cyc_strxfrm(const char *at, cyc_fat to, cyc_fat from, cyc_size size);
cyc_fat cyc_stpcpy(const char *at, cyc_fat to, cyc_fat from);
cyc_fat cyc_strncpy(const char *at, cyc_fat to, cyc_fat from, cyc_size size);
cyc_fat cyc_strncat(const char *at, cyc_fat to, cyc_fat from, cyc_size limit);
cyc_fat cyc_strdup(const char *at, cyc_fat s);
cyc_fat cyc_strndup(const char *at, cyc_fat s, cyc_size limit);
cyc_fat cyc_strchrnul(const char *at, cyc_fat s, int c);
cyc_fat cyc_strrchr(const char *at, cyc_fat s, int c);
cyc_fat cyc_index(const char *at, cyc_fat s, int c);
cyc_fat cyc_rindex(const char *at, cyc_fat s, int c);
cyc_fat cyc_strstr(const char *at, cyc_fat s, cyc_fat part);
cyc_fat cyc_strcasestr(const char *at, cyc_fat s, cyc_fat part);
cyc_fat cyc_strpbrk(const char *at, cyc_fat s, cyc_fat accept);
cyc_size cyc_strspn(const char *at, cyc_fat s, cyc_fat accept);
cyc_size cyc_strcspn(const char *at, cyc_fat s, cyc_fat reject);
cyc_fat cyc_strtok(const char *at, cyc_fat s, cyc_fat delimiters);
cyc_fat cyc_strtok_r(const char *at, cyc_fat s, cyc_fat delimiters, cyc_fat *rest);
/* The porter writes calls of `strtok_r`, which strict modes of the headers do not declare. */
char *cyc_plain_strtok_r(char *s, const char *delimiters, char **rest);
cyc_fat cyc_strsep(const char *at, cyc_fat *rest, cyc_fat delimiters);

/* Wide strings. */

cyc_fat cyc_wcstok(const char *at, cyc_fat s, cyc_fat delimiters, cyc_fat *rest);
cyc_size cyc_wcsftime(const char *at, cyc_fat buffer, cyc_size count, cyc_fat format, const void *parts);
cyc_size cyc_mbstowcs(const char *at, cyc_fat to, cyc_fat from, cyc_size count);
cyc_size cyc_wcstombs(const char *at, cyc_fat to, cyc_fat from, cyc_size size);

/* Numbers, sorting and the environment. */

long cyc_strtol(const char *at, cyc_fat s, cyc_fat *end, int base);
unsigned long cyc_strtoul(const char *at, cyc_fat s, cyc_fat *end, int base);
__extension__ long long cyc_strtoll(const char *at, cyc_fat s, cyc_fat *end, int base);
__extension__ unsigned long long cyc_strtoull(const char *at, cyc_fat s, cyc_fat *end, int base);
__extension__ long long cyc_strtoimax(const char *at, cyc_fat s, cyc_fat *end, int base);
__extension__ unsigned long long cyc_strtoumax(const char *at, cyc_fat s, cyc_fat *end, int base);
float cyc_strtof(const char *at, cyc_fat s, cyc_fat *end);
double cyc_strtod(const char *at, cyc_fat s, cyc_fat *end);
long double cyc_strtold(const char *at, cyc_fat s, cyc_fat *end);
int cyc_atoi(const char *at, cyc_fat s);
long cyc_atol(const char *at, cyc_fat s);
__extension__ long long cyc_atoll(const char *at, cyc_fat s);
double cyc_atof(const char *at, cyc_fat s);

/* The comparator reads `element` bytes of each item, which must be all of it if `exact`. */
cyc_size cyc_item_size(const char *at, cyc_size size, cyc_size element, int exact);
void cyc_qsort(const char *at, cyc_fat base, cyc_size count, cyc_size size, void *compare);
cyc_fat cyc_bsearch(const char *at, const void *key, cyc_fat base, cyc_size count, cyc_size size, void *compare);

int cyc_putenv(const char *at, cyc_fat assignment);
cyc_fat cyc_environ(const char *at);
/* Fails if a string that was given to `putenv` has since lost its terminator. */
void cyc_check_environment(const char *at, const char *function);
cyc_fat cyc_getenv(const char *at, cyc_fat name);
cyc_fat cyc_secure_getenv(const char *at, cyc_fat name);
/* `parse` is the function that the name means in the caller's unit. */
int cyc_getopt(const char *at, void (*parse)(void), int argc, cyc_fat argv, cyc_fat options);
int cyc_getopt_long(const char *at, void (*parse)(void), int argc, cyc_fat argv, cyc_fat options, cyc_fat names,
                    int *found);
int cyc_getopt_long_only(const char *at, void (*parse)(void), int argc, cyc_fat argv, cyc_fat options, cyc_fat names,
                         int *found);
cyc_fat cyc_optarg(const char *at);

/* Formats. */

/* The argument of `%s`. A negative precision is none. */
const char *cyc_printed_string(const char *at, const char *function, cyc_fat string, long precision);
/* A format that is given no arguments, and so must ask for none. */
void *cyc_bare_format(const char *at, const char *function, const void *format, cyc_size width, int scans);
/* Moves what `%ms` read, if anything, into the caller's buffer. */
void cyc_scanned_string(const char *at, const char *function, cyc_fat to, char *scanned);
int cyc_sprintf(const char *at, cyc_fat buffer, const char *format, ...);
int cyc_snprintf(const char *at, cyc_fat buffer, cyc_size size, const char *format, ...);
int cyc_asprintf(const char *at, cyc_fat *result, const char *format, ...);
int cyc_vsprintf(const char *at, cyc_fat buffer, cyc_fat format, __builtin_va_list arguments);
int cyc_vsnprintf(const char *at, cyc_fat buffer, cyc_size size, cyc_fat format, __builtin_va_list arguments);

/* Streams, files and time. */

int cyc_fclose(const char *at, void *stream);
int cyc_pclose(const char *at, void *stream);
int cyc_fflush(const char *at, void *stream);
void *cyc_open_memstream(const char *at, cyc_fat *text, cyc_size *size);
void *cyc_fmemopen(const char *at, cyc_fat buffer, cyc_size size, cyc_fat mode);
void cyc_setbuf(const char *at, void *stream, cyc_fat buffer);
int cyc_setvbuf(const char *at, void *stream, cyc_fat buffer, int mode, cyc_size size);
cyc_fat cyc_fgets(const char *at, cyc_fat buffer, int size, void *stream);
cyc_size cyc_fread(const char *at, cyc_fat buffer, cyc_size size, cyc_size count, void *stream);
cyc_size cyc_fwrite(const char *at, cyc_fat buffer, cyc_size size, cyc_size count, void *stream);
long cyc_getline(const char *at, cyc_fat *line, cyc_size *capacity, void *stream);
long cyc_getdelim(const char *at, cyc_fat *line, cyc_size *capacity, int delimiter, void *stream);
long cyc_read(const char *at, int fd, cyc_fat buffer, cyc_size size);
__extension__ long cyc_pread(const char *at, int fd, cyc_fat buffer, cyc_size size, long long offset);
long cyc_readlink(const char *at, cyc_fat path, cyc_fat buffer, cyc_size size);
cyc_fat cyc_getcwd(const char *at, cyc_fat buffer, cyc_size size);
cyc_fat cyc_realpath(const char *at, cyc_fat path, cyc_fat resolved);
cyc_fat cyc_tmpnam(const char *at, cyc_fat buffer);
cyc_fat cyc_mktemp(const char *at, cyc_fat pattern);
void *cyc_readdir(const char *at, void *directory);
int cyc_closedir(const char *at, void *directory);
cyc_fat cyc_basename(const char *at, cyc_fat path);
cyc_fat cyc___xpg_basename(const char *at, cyc_fat path);
cyc_fat cyc_dirname(const char *at, cyc_fat path);
cyc_size cyc_strftime(const char *at, cyc_fat buffer, cyc_size size, cyc_fat format, const void *parts);

/* Mappings, addresses, regular expressions and the log. */

cyc_fat cyc_mmap(const char *at, void *place, cyc_size size, int protection, int flags, int fd, long offset);
cyc_fat cyc_mmap64(const char *at, void *place, cyc_size size, int protection, int flags, int fd, long offset);
int cyc_munmap(const char *at, cyc_fat start, cyc_size size);
int cyc_madvise(const char *at, cyc_fat start, cyc_size size, int advice);
cyc_fat cyc_inet_ntop(const char *at, int family, cyc_fat address, cyc_fat text, unsigned size);
int cyc_regexec(const char *at, const void *regex, cyc_fat s, cyc_size count, cyc_fat matches, int flags);
void cyc_regfree(const char *at, void *regex);
void cyc_openlog(const char *at, cyc_fat name, int options, int facility);

#endif
