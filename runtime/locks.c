/* `newlock`, `sync` and `spawn`. */
#include <errno.h>
#include <pthread.h>
#include <string.h>

#include "cyc.h"

void *cyc_newlock(const char *at) {
  pthread_mutex_t *lock = cyc_new(0, sizeof *lock, at);
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE);
  pthread_mutex_init(lock, &attributes);
  pthread_mutexattr_destroy(&attributes);
  return lock;
}

void *cyc_lock(const volatile void *lock, const char *at) {
  int error = lock ? pthread_mutex_lock((pthread_mutex_t *)lock) : 0;
  if (error && error != EOWNERDEAD) cyc_fail(at, "cannot take the lock: %s", strerror(error));
  return (void *)lock;
}

void cyc_unlock(void **lock) {
  if (*lock) pthread_mutex_unlock(*lock);
}

struct task {
  void (*run)(void *);
  void *argument;
};

static void *run_task(void *pointer) {
  struct task *task = pointer;
  task->run(task->argument);
  return 0;
}

void cyc_spawn(void (*run)(void *), cyc_fat argument, cyc_size size, const char *at) {
  if (!run) cyc_fail_null(at);
  struct task *task = cyc_new(0, sizeof *task, at);
  task->run = run;
  if (argument.cur) task->argument = memcpy(cyc_new(0, size, at), cyc_thin(argument, size, at), size);
  pthread_t thread;
  int error = pthread_create(&thread, 0, run_task, task);
  if (error) cyc_fail(at, "cannot start a thread: %s", strerror(error));
  pthread_detach(thread);
}
