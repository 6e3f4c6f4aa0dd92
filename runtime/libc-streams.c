/* The lives of streams. A closed one is freed memory, so each use asks whether the library still has it. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "libc-private.h"

#ifdef __GLIBC__

extern FILE *_IO_list_all;
extern char _IO_2_1_stdin_[], _IO_2_1_stdout_[], _IO_2_1_stderr_[];
void _IO_list_lock(void);
void _IO_list_unlock(void);

/* These are never freed, so they only fail once they are closed. */
static int is_static(void *stream) {
  return stream == _IO_2_1_stdin_ || stream == _IO_2_1_stdout_ || stream == _IO_2_1_stderr_;
}

static int is_open(void *stream) {
  if (is_static(stream)) return 1;
  _IO_list_lock();
  FILE *listed = _IO_list_all;
  while (listed && listed != stream) listed = listed->_chain;
  _IO_list_unlock();
  /* Those of open_memstream are not listed: they have the magic number, but not the flag of a file. */
  return listed || (cyc_is_readable(stream) && ((unsigned)((FILE *)stream)->_flags & 0xFFFF2000) == 0xFBAD0000);
}

#else

static int is_open(void *stream) { return stream != NULL; }

#endif

void cyc_find_stream(const char *at, void *stream) {
  if (!stream) return;
  if (!is_open(stream)) {
#ifdef __GLIBC__
    /* The failure flushes `stdout`. */
    if (stream == stdout) stdout = (FILE *)_IO_2_1_stdout_;
#endif
    cyc_fail(at, "the stream has been closed");
  }
  __atomic_store_n(cyc_stream_slot(stream), stream, __ATOMIC_RELAXED);
}

void cyc_standard_stream(const char *at, int number) {
  FILE *stream = number == 1 ? stdout : number == 0 ? stdin : stderr;
  if (cyc_stream(at, stream)) return;
#ifdef __GLIBC__
  if (!stdout) stdout = (FILE *)_IO_2_1_stdout_;
#endif
  cyc_fail(at, "%s is a null pointer", number == 1 ? "stdout" : number == 0 ? "stdin" : "stderr");
}

/* What a stream holds on to. The collector cannot see into the stream itself. */
struct attachment {
  void *buffer, *memory;
  /* For open_memstream: what the library sets, and the program's variables that are set from them. */
  char *text;
  size_t size;
  cyc_fat *text_out;
  cyc_size *size_out;
};

static cyc_map attachments;

static struct attachment *attachment_of(const char *at, void *stream) {
  struct attachment *attachment = cyc_map_get(&attachments, stream);
  if (!attachment) cyc_map_set(&attachments, stream, attachment = cyc_new(NULL, sizeof *attachment, at));
  return attachment;
}

/* Unported code may have closed the stream that the attachment was for, and opened a file at its address. */
static int writes_to_memory(struct attachment *attachment, void *stream) {
  int saved = errno, result = attachment && attachment->text_out && fileno(stream) < 0;
  errno = saved;
  return result;
}

/* The program gets a copy of the text. It frees only the last, so the others are left to the collector. */
static void publish(const char *at, struct attachment *attachment, int is_last) {
  if (!attachment->text) return;
  size_t size = attachment->size + strlen(attachment->text + attachment->size) + 1;
  *attachment->text_out = cyc_copy_result(attachment->text, size, is_last);
  if (!attachment->text_out->cur) cyc_fail_memory(at, size);
  *attachment->size_out = attachment->size;
}

static int close_with(const char *at, int (*close)(FILE *), void *stream) {
  __atomic_store_n(cyc_stream_slot(stream), NULL, __ATOMIC_RELAXED);
  cyc_disown(stream);
  struct attachment *attachment = cyc_map_set(&attachments, stream, NULL);
  int is_memory = writes_to_memory(attachment, stream), result = close(stream), saved = errno;
  if (is_memory) publish(at, attachment, 1);
  errno = saved;
  return result;
}

int cyc_fclose(const char *at, void *stream) { return close_with(at, fclose, stream); }

int cyc_pclose(const char *at, void *stream) { return close_with(at, pclose, stream); }

int cyc_fflush(const char *at, void *stream) {
  int result = fflush(stream);
  struct attachment *attachment = cyc_map_get(&attachments, stream);
  if (writes_to_memory(attachment, stream)) publish(at, attachment, 0);
  return result;
}

void *cyc_open_memstream(const char *at, cyc_fat *text, cyc_size *size) {
  struct attachment *attachment = cyc_new(NULL, sizeof *attachment, at);
  attachment->text_out = text;
  attachment->size_out = size;
  *text = null_fat();
  FILE *stream = open_memstream(&attachment->text, &attachment->size);
  if (stream) cyc_map_set(&attachments, stream, attachment);
  return stream;
}

/* Nothing may wait in the stream to be written, as at `exit`, when the memory could be gone. */
void *cyc_fmemopen(const char *at, cyc_fat memory, cyc_size size, cyc_fat mode) {
  const char *letters = cyc_terminated(at, "fmemopen", mode);
  FILE *stream = fmemopen(memory.cur ? cyc_bytes(at, "fmemopen", memory, size) : NULL, size, letters);
  if (!stream || !memory.cur || cyc_is_unbounded(memory)) return stream;
  attachment_of(at, stream)->memory = memory.cur;
  if (strpbrk(letters, "wa+")) setvbuf(stream, NULL, _IONBF, 0);
  return stream;
}

/* The stream gets a heap buffer of the same size, which cannot end before it does. */
int cyc_setvbuf(const char *at, void *stream, cyc_fat buffer, int mode, cyc_size size) {
  struct attachment *attachment = attachment_of(at, stream);
  if (attachment->memory && fileno(stream) < 0) return 0;
  char *own = buffer.cur ? cyc_alloc(size) : NULL;
  int result = setvbuf(stream, own, mode, size);
  if (own && result == 0 && mode != _IONBF) attachment->buffer = own;
  return result;
}

void cyc_setbuf(const char *at, void *stream, cyc_fat buffer) {
  cyc_setvbuf(at, stream, buffer, buffer.cur ? _IOFBF : _IONBF, BUFSIZ);
}
