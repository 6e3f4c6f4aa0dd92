/* Functions of the C library that must know about the collector, replaced for the whole process. Each passes on what
 * is not the collector's. The definitions are weak, so a program's own win. A static link uses `--wrap` instead. */
#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "collector.h"
#include "cyc.h"

#ifdef CYC_STATIC

#define REPLACE(name) \
  extern __typeof__(name) __real_##name; \
  extern __typeof__(name) __wrap_##name __attribute__((alias("our_" #name)))
#define NEXT(name) (&__real_##name)

bool cyc_interposed(void) { return true; }

#else

#define REPLACE(name) \
  static void *next_##name; \
  extern __typeof__(name) name __attribute__((weak, alias("our_" #name)))
#define NEXT(name) ((__typeof__(&name))(__atomic_load_n(&next_##name, __ATOMIC_RELAXED) ?: find(&next_##name, #name)))

/* Null for a call that `dlsym` itself makes. */
static void *find(void **slot, const char *name) {
  static THREAD_LOCAL volatile bool finding;
  if (finding) return 0;
  finding = true;
  void *found = dlsym(RTLD_NEXT, name);
  finding = false;
  __atomic_store_n(slot, found, __ATOMIC_RELAXED);
  return found;
}

#endif

REPLACE(free);
REPLACE(realloc);
REPLACE(malloc_usable_size);
REPLACE(mmap);
REPLACE(pthread_create);
REPLACE(pthread_sigmask);
REPLACE(sigprocmask);
REPLACE(sigwait);

/* Calls that ask for nothing. They show whether these definitions are the ones in use. */
static THREAD_LOCAL volatile unsigned idle_calls;

static void our_free(void *pointer) {
  struct block block;
  if (!pointer) idle_calls++;
  else if (cyc_collector_find(pointer, &block)) cyc_free(pointer);
  else {
    void (*next)(void *) = NEXT(free);
    if (next) next(pointer);
  }
}

static void *our_realloc(void *pointer, size_t size) {
  struct block block;
  return cyc_collector_find(pointer, &block) ? cyc_c_realloc(pointer, size) : NEXT(realloc)(pointer, size);
}

static size_t our_malloc_usable_size(void *pointer) {
  struct block block;
  /* The last byte may be a hidden terminator. */
  return cyc_collector_find(pointer, &block) ? cyc_block_room(&block, pointer) - 1 : NEXT(malloc_usable_size)(pointer);
}

static void *our_mmap(void *address, size_t size, int protection, int flags, int file, off_t offset) {
  __typeof__(&mmap) next = NEXT(mmap);
  if (size == 0) idle_calls++;
  void *result = next ? next(address, size, protection, flags, file, offset)
                      : (void *)syscall(SYS_mmap, address, size, protection, flags, file, offset);
  if (cyc_in_collector && result != MAP_FAILED) cyc_collector_mapped(result, size);
  return result;
}

/* A thread that blocked or swallowed the collector's signal would stall every collection. */
static const sigset_t *sparing_collector(const sigset_t *signals, sigset_t *copy) {
  int needed = cyc_collector_signal();
  if (!signals || !needed || cyc_in_collector) return signals;
  *copy = *signals;
  sigdelset(copy, needed);
  return copy;
}

static int our_pthread_sigmask(int how, const sigset_t *signals, sigset_t *old) {
  sigset_t copy;
  return NEXT(pthread_sigmask)(how, how == SIG_UNBLOCK ? signals : sparing_collector(signals, &copy), old);
}

static int our_sigprocmask(int how, const sigset_t *signals, sigset_t *old) {
  sigset_t copy;
  return NEXT(sigprocmask)(how, how == SIG_UNBLOCK ? signals : sparing_collector(signals, &copy), old);
}

static int our_sigwait(const sigset_t *signals, int *received) {
  sigset_t copy;
  return NEXT(sigwait)(sparing_collector(signals, &copy), received);
}

static void unblock_collector(void) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, cyc_collector_signal());
  NEXT(pthread_sigmask)(SIG_UNBLOCK, &signals, 0);
}

struct launch {
  void *(*run)(void *);
  void *argument;
};

static void *run_joined(void *pointer) {
  unblock_collector();
  cyc_collector_join();
  struct launch launch = *(struct launch *)pointer;
  free(pointer);
  return launch.run(launch.argument);
}

static int our_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument) {
  if (cyc_in_collector || !cyc_collector_join()) return NEXT(pthread_create)(thread, attributes, run, argument);
  unblock_collector();
  struct launch *launch = malloc(sizeof *launch);
  if (!launch) return EAGAIN;
  *launch = (struct launch){run, argument};
  int error = NEXT(pthread_create)(thread, attributes, run_joined, launch);
  if (error) free(launch);
  return error;
}

#ifndef CYC_STATIC

/* `dlsym` is not safe in a signal handler, and it would clear an error that the program has yet to read. */
__attribute__((constructor)) static void find_early(void) {
  (void)NEXT(free), (void)NEXT(realloc), (void)NEXT(mmap), (void)NEXT(pthread_sigmask), (void)NEXT(sigprocmask);
}

bool cyc_interposed(void) {
  /* An executable that takes the address of a function may stand in for it, so the test is to make a call. */
  void *(*map)(void *, size_t, int, int, int, off_t) = (__typeof__(map))dlsym(RTLD_DEFAULT, "mmap");
  void (*release)(void *) = (void (*)(void *))dlsym(RTLD_DEFAULT, "free");
  if (!map || !release) return false;
  idle_calls = 0;
  release(0);
  map(0, 0, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return idle_calls == 2;
}

#endif
