/* Stopping the other threads, so that their registers are on their stacks and nothing moves. The threads are read from
 * /proc, so it does not matter who started them. The signal is the one with which glibc makes every thread follow a
 * `setuid`: glibc leaves it out of every mask and set, refuses handlers for it, and gdb passes it without a stop.
 * glibc's own uses go on to its handler. Ours is sent as a timer's, since `exec` drops those that are pending. Any
 * other would kill the new program.
 *
 * The kernel gives a signal for the process to the main thread unless that blocks it, and programs count on this to
 * end its sleep. So the main thread is stopped last and restarted first. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/futex.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <time.h>

#include "collector.h"

enum {
  FIRST_WAIT_MS = 1,
  /* How long the others are kept stopped for a thread that sleeps through the signal, and for one that has no CPU. */
  PATIENCE_MS = 500,
  LONGEST_PATIENCE_MS = 10000,
  MAIN_THREAD_POLLS = 200,
  /* In the flags of /proc/PID/stat: a worker of io_uring, or of another part of the kernel. */
  KERNEL_WORKER = 0x10 | 0x4000,
};

extern char __libc_single_threaded __attribute__((weak, visibility("default")));

/* `answer` is odd while one is awaited, and then the address of the thread's stand, or 0 if it needs no stopping. */
struct stopped {
  pid_t id;
  uintptr_t answer;
  struct sighting sighting;
};

struct kernel_action {
  void *handler;
  unsigned long flags;
  void *restorer;
  uint64_t mask;
};

static bool is_alone(void) { return &__libc_single_threaded && __libc_single_threaded; }

static struct stopped *thread_at(const struct heap *heap, size_t index) {
  return (struct stopped *)heap->areas[THREADS].start + index;
}

static uintptr_t awaited(unsigned epoch, pid_t id) { return (uintptr_t)epoch << 32 | (uintptr_t)id << 1 | 1; }

const struct stand *cyc_stand_of(const struct heap *heap, size_t index) {
  return (const struct stand *)thread_at(heap, index)->answer;
}

struct stand cyc_stand_at(const void *top) {
  const struct thread *thread = cyc_this_thread();
  stack_t other;
  /* A stack for signals may be an array in the thread's own, above its live frames. */
  if (syscall(SYS_sigaltstack, 0L, &other) != 0 || other.ss_flags & SS_ONSTACK) return (struct stand){0};
  if (!(thread && thread->stack.start) && syscall(SYS_gettid) != getpid()) return (struct stand){0};
  return (struct stand){thread ? thread->stack : (struct range){0}, (uintptr_t)top & -(uintptr_t)cyc_granule};
}

static int open_tasks(void) {
  return (int)syscall(SYS_openat, (long)AT_FDCWD, "/proc/self/task", (long)(O_RDONLY | O_DIRECTORY | O_CLOEXEC));
}

/* Reads one of a thread's files. The text is empty if that fails. */
static void read_about(int tasks, pid_t id, const char *name, char *text, size_t size) {
  char path[32], *start = path + 12;
  *start = '/';
  strcpy(start + 1, name);
  do *--start = (char)('0' + id % 10);
  while (id /= 10);
  long file = syscall(SYS_openat, (long)tasks, start, (long)(O_RDONLY | O_CLOEXEC));
  long got = file < 0 ? 0 : syscall(SYS_read, file, text, size - 1);
  if (file >= 0) syscall(SYS_close, file);
  text[got > 0 ? got : 0] = 0;
}

/* The line reads "name : 12", or "name : 12.345678" for milliseconds. 0 if there is none. */
static long figure(const char *text, const char *name) {
  const char *line = strstr(text, name), *colon = line ? strchr(line, ':') : 0;
  char *rest;
  long whole = colon ? strtol(colon + 1, &rest, 10) : 0;
  return colon && *rest == '.' ? whole * 1000000 + strtol(rest + 1, 0, 10) : whole;
}

__attribute__((noinline)) static struct schedule schedule_of(int tasks, pid_t id) {
  char text[3072];
  read_about(tasks, id, "sched", text, sizeof text);
  return (struct schedule){figure(text, "\nse.exec_start"), figure(text, "\nse.sum_exec_runtime"),
      figure(text, "\nse.nr_migrations"), figure(text, "\nnr_switches")};
}

/* The stopped thread's side. */

/* When the thread fell asleep, or a little later. That is known only if it is still on the same processor, and has run
 * only since the signal. Otherwise it could be in another call by now. */
static long fell_asleep(pid_t id, const struct sighting *sighting) {
  struct schedule before = sighting->schedule;
  if (!before.last_ran || !before.switches) return 0;
  long ran = time_on(CLOCK_THREAD_CPUTIME_ID) - before.run_time;
  if (ran > time_on(CLOCK_MONOTONIC) - sighting->signalled) return 0;
  int tasks = open_tasks();
  if (tasks < 0) return 0;
  struct schedule after = schedule_of(tasks, id);
  syscall(SYS_close, (long)tasks);
  long slept = after.last_ran - before.last_ran;
  if (after.migrations != before.migrations || after.switches != before.switches || slept < 0) return 0;
  /* The two clocks may run at slightly different rates. */
  return time_on(CLOCK_MONOTONIC) - (slept - slept / 512);
}

static void on_signal(int number, siginfo_t *info, void *context) {
  struct heap *heap = cyc_heap;
  if (info->si_code != SI_TIMER) {
    if ((uintptr_t)heap->library_handler > (uintptr_t)SIG_IGN)
      ((void (*)(int, siginfo_t *, void *))heap->library_handler)(number, info, context);
    return;
  }
  int saved = errno;
  unsigned epoch = __atomic_load_n(&heap->epoch, __ATOMIC_ACQUIRE);
  size_t index = (size_t)info->si_value.sival_ptr;
  struct sighting sighting = {UNSEEN};
  /* The signal may be late, for a collection that has given up. */
  if (index < heap->areas[THREADS].mapped / sizeof(struct stopped)) {
    struct stopped *self = thread_at(heap, index);
    struct stand stand = cyc_stand_at(__builtin_frame_address(0));
    pid_t id = (pid_t)syscall(SYS_gettid);
    uintptr_t expected = awaited(epoch, id);
    bool is_awaited = __atomic_load_n(&self->answer, __ATOMIC_ACQUIRE) == expected;
    sighting = self->sighting;
    if (is_awaited) sighting.began = fell_asleep(id, &sighting);
    if (__atomic_compare_exchange_n(&self->answer, &expected, (uintptr_t)&stand, false, __ATOMIC_SEQ_CST,
        __ATOMIC_RELAXED)) {
      if (__atomic_sub_fetch(&heap->answers, 1, __ATOMIC_SEQ_CST) == 0)
        syscall(SYS_futex, &heap->answers, (long)FUTEX_WAKE_PRIVATE, 1L);
      unsigned *gate = id == getpid() ? &heap->main_epoch : &heap->epoch;
      while (__atomic_load_n(gate, __ATOMIC_ACQUIRE) == epoch)
        syscall(SYS_futex, gate, (long)FUTEX_WAIT_PRIVATE, (long)epoch, 0L);
    }
  }
  errno = saved;
  cyc_resume_call(context, &sighting);
  errno = saved;
}

/* The collecting thread's side. */

/* A thread may go on sleeping inside the handler, so the library that has it can no longer be unloaded. */
void cyc_prepare_to_stop(struct heap *heap) {
  static bool is_pinned;
  if (is_alone() || LOAD(heap->stop_handler) || LOAD(is_pinned)) return;
  Dl_info own, program;
  /* The linker warns of any use of `dlopen` in a static program. */
  if (dladdr(&is_pinned, &own) && dladdr((void *)getauxval(AT_PHDR), &program) && own.dli_fbase != program.dli_fbase) {
    void *(*open_library)(const char *, int) = (__typeof__(open_library))dlsym(RTLD_DEFAULT, "dlopen");
    if (open_library) open_library(own.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
  }
  STORE(is_pinned, true);
}

static bool install_handler(struct heap *heap) {
  struct kernel_action action = {0}, urgent = {0};
  if (syscall(SYS_rt_sigaction, (long)STOP_SIGNAL, 0L, &action, sizeof action.mask) != 0) return false;
  if (heap->stop_handler && action.handler == heap->stop_handler) return true;
  /* glibc sets its handler when it starts the first thread. Ours needs the way back from the kernel that it gave. */
  if ((uintptr_t)action.handler <= (uintptr_t)SIG_IGN) return false;
  if (!heap->stop_handler) heap->library_handler = action.handler, heap->stop_handler = (void *)on_signal;
  /* The program's handlers may run inside ours, so it keeps off the small stack for signals. But a host that takes even
   * SIGURG there, as Go does, has stacks that are smaller still. */
  syscall(SYS_rt_sigaction, (long)SIGURG, 0L, &urgent, sizeof urgent.mask);
  action.handler = heap->stop_handler;
  action.flags = (action.flags & ~(unsigned long)SA_ONSTACK) | (urgent.flags & SA_ONSTACK) | SA_SIGINFO | SA_RESTART;
  action.mask = ~(uint64_t)0;
  return syscall(SYS_rt_sigaction, (long)STOP_SIGNAL, &action, 0L, sizeof action.mask) == 0;
}

/* The file reads "running", or has the call's number, its six arguments, the stack pointer and the place. */
static struct sighting sight(int tasks, pid_t id) {
  char text[256], *rest;
  read_about(tasks, id, "syscall", text, sizeof text);
  if (!*text) return (struct sighting){UNSEEN};
  struct sighting sighting = {IN_CALL, strtol(text, &rest, 10)};
  if (rest == text || sighting.number < 0) return (struct sighting){RUNNING};
  for (int i = 0; i < 6; i++) sighting.arguments[i] = strtoul(rest, &rest, 16);
  sighting.stack = strtoul(rest, &rest, 16);
  sighting.place = strtoul(rest, &rest, 16);
  if (!cyc_forgets_time(&sighting)) return sighting;
  sighting.schedule = schedule_of(tasks, id);
  sighting.signalled = time_on(CLOCK_MONOTONIC);
  return sighting;
}

static void excuse(struct heap *heap, struct stopped *thread) {
  uintptr_t expected = awaited(heap->epoch, thread->id);
  if (__atomic_compare_exchange_n(&thread->answer, &expected, 0, false, __ATOMIC_SEQ_CST, __ATOMIC_RELAXED))
    __atomic_sub_fetch(&heap->answers, 1, __ATOMIC_SEQ_CST);
}

static bool signal_thread(struct heap *heap, int tasks, pid_t id) {
  struct stopped *thread = cyc_append(heap, THREADS, sizeof *thread);
  if (!thread) return false;
  siginfo_t info = {.si_signo = STOP_SIGNAL, .si_code = SI_TIMER};
  info.si_value.sival_ptr = (void *)(heap->areas[THREADS].count - 1);
  thread->id = id;
  __atomic_add_fetch(&heap->answers, 1, __ATOMIC_SEQ_CST);
  thread->sighting = sight(tasks, id);
  __atomic_store_n(&thread->answer, awaited(heap->epoch, id), __ATOMIC_RELEASE);
  if (syscall(SYS_rt_tgsigqueueinfo, (long)getpid(), (long)id, (long)STOP_SIGNAL, &info) == 0) return true;
  if (errno != ESRCH) return false;
  excuse(heap, thread);
  return true;
}

/* The thread's state as /proc has it, or 0 for one that has ended or never runs the program's code. */
static char condition_of(int tasks, pid_t id) {
  char text[256];
  read_about(tasks, id, "stat", text, sizeof text);
  char *rest = strrchr(text, ')');
  if (!rest) return syscall(SYS_tgkill, (long)getpid(), (long)id, 0L) == 0 ? '?' : 0;
  char condition = rest[2];
  unsigned long flags = 0;
  rest += 3;
  for (int field = 0; field < 6; field++) flags = strtoul(rest, &rest, 10);
  return condition == 'Z' || condition == 'X' || flags & KERNEL_WORKER ? 0 : condition;
}

static bool await_answers(struct heap *heap, int tasks) {
  for (long waited = 0, wait = FIRST_WAIT_MS;;) {
    unsigned missing = __atomic_load_n(&heap->answers, __ATOMIC_ACQUIRE);
    if (missing == 0) return true;
    struct timespec timeout = {0, wait * 1000000};
    if (syscall(SYS_futex, &heap->answers, (long)FUTEX_WAIT_PRIVATE, (long)missing, &timeout) == 0 ||
        errno != ETIMEDOUT) continue;
    waited += wait;
    if (wait < 64) wait *= 2;
    for (size_t i = 0; i < heap->areas[THREADS].count; i++) {
      struct stopped *thread = thread_at(heap, i);
      if (!(LOAD(thread->answer) & 1)) continue;
      char condition = condition_of(tasks, thread->id);
      if (!condition) excuse(heap, thread);
      else if (waited > (condition == 'R' ? LONGEST_PATIENCE_MS : PATIENCE_MS) && LOAD(thread->answer) & 1)
        return false;
    }
  }
}

static bool is_signalled(const struct heap *heap, pid_t id, size_t likely) {
  size_t count = heap->areas[THREADS].count;
  for (size_t i = 0; i < count; i++)
    if (thread_at(heap, (likely + i) % count)->id == id) return true;
  return false;
}

/* Signals the threads that have not been. The result is how many there are in all, or 0 for a failure. */
static size_t signal_new_threads(struct heap *heap, int tasks, pid_t spared) {
  struct entry {
    uint64_t inode, offset;
    unsigned short size;
    char type, name[];
  };
  uint64_t buffer[128];
  pid_t self = (pid_t)syscall(SYS_gettid);
  size_t others = 0, earlier = heap->areas[THREADS].count;
  bool saw_self = false;
  syscall(SYS_lseek, (long)tasks, 0L, (long)SEEK_SET);
  for (long got; (got = syscall(SYS_getdents64, (long)tasks, buffer, sizeof buffer)) > 0;) {
    for (char *at = (char *)buffer; at < (char *)buffer + got; at += ((struct entry *)at)->size) {
      pid_t id = (pid_t)strtoul(((struct entry *)at)->name, 0, 10);
      saw_self |= id == self;
      if (id == 0 || id == self || id == spared) continue;
      if (!(earlier && is_signalled(heap, id, others)) && !(install_handler(heap) && signal_thread(heap, tasks, id)))
        return 0;
      others++;
    }
  }
  /* A /proc of another namespace has other numbers. */
  return saw_self ? others + 1 : 0;
}

/* A thread can start another until it stops, and a listing can miss one while others end. So this goes on until a
 * listing finds nothing new, and as many as the kernel counts. */
static const char *stop_all(struct heap *heap, int tasks) {
  for (int round = 0; round < 1000; round++) {
    size_t before = heap->areas[THREADS].count, listed = signal_new_threads(heap, tasks, round == 0 ? getpid() : 0);
    if (!listed) return "the threads cannot be signalled";
    if (!await_answers(heap, tasks)) return "a thread does not stop";
    struct stat status;
    if (round > 0 && heap->areas[THREADS].count == before && fstat(tasks, &status) == 0 &&
        status.st_nlink <= listed + 2) return 0;
  }
  return "the threads cannot be listed";
}

const char *cyc_stop_threads(struct heap *heap) {
  heap->areas[THREADS].count = 0;
  if (is_alone()) return 0;
  int tasks = open_tasks();
  if (tasks < 0) return "/proc/self/task cannot be read";
  STORE(heap->main_epoch, heap->epoch + 1);
  __atomic_add_fetch(&heap->epoch, 1, __ATOMIC_SEQ_CST);
  const char *failure = stop_all(heap, tasks);
  for (size_t i = 0; failure && i < heap->areas[THREADS].count; i++) excuse(heap, thread_at(heap, i));
  syscall(SYS_close, (long)tasks);
  return failure;
}

/* The main thread cannot say when it takes signals again, since by then it may be back in its system call. */
static void await_main_thread(void) {
  int tasks = open_tasks();
  for (int round = 0; tasks >= 0 && round < MAIN_THREAD_POLLS; round++) {
    char text[2048];
    syscall(SYS_ppoll, 0L, 0L, &(struct timespec){0, 20000L << (round < 5 ? round : 5)}, 0L, 0L);
    read_about(tasks, getpid(), "status", text, sizeof text);
    const char *mask = strstr(text, "SigBlk:");
    if (!mask || !(strtoull(mask + strlen("SigBlk:"), 0, 16) >> (STOP_SIGNAL - 1) & 1)) break;
  }
  if (tasks >= 0) syscall(SYS_close, (long)tasks);
}

void cyc_restart_threads(struct heap *heap) {
  if (heap->epoch % 2 == 0) return;
  pid_t main_id = getpid();
  bool has_main = false;
  for (size_t i = 0; i < heap->areas[THREADS].count; i++)
    has_main |= thread_at(heap, i)->id == main_id && cyc_stand_of(heap, i);
  __atomic_add_fetch(&heap->main_epoch, 1, __ATOMIC_SEQ_CST);
  syscall(SYS_futex, &heap->main_epoch, (long)FUTEX_WAKE_PRIVATE, 1L);
  if (has_main) await_main_thread();
  __atomic_add_fetch(&heap->epoch, 1, __ATOMIC_SEQ_CST);
  syscall(SYS_futex, &heap->epoch, (long)FUTEX_WAKE_PRIVATE, (long)INT_MAX);
}
