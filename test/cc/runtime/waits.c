// Unported threads wait in every way while another collects all the time. Each says if it was disturbed.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <threads.h>
#include <time.h>
#include <unistd.h>

void churn(long rounds);

enum { WAIT_MS = 300, BULK = 4 << 20 };
static const struct timespec wait_time = {0, WAIT_MS * 1000000L};
static atomic_bool done;
static char bulk[BULK];
static int quiet[2];
static sigset_t all;

static long milliseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* These must time out, and no sooner than they asked. */

static int in_usleep(void) { return usleep(WAIT_MS * 1000) == 0; }
static int in_sleep(void) { return sleep(1) == 0; }
static int in_poll(void) { return poll(&(struct pollfd){quiet[0], POLLIN, 0}, 1, WAIT_MS) == 0; }
static int in_ppoll(void) { return ppoll(0, 0, &wait_time, 0) == 0; }
static int in_select(void) { return select(0, 0, 0, 0, &(struct timeval){0, WAIT_MS * 1000}) == 0; }
static int in_epoll(void) { return epoll_wait(epoll_create1(0), &(struct epoll_event){0}, 1, WAIT_MS) == 0; }

static int in_sigtimedwait(void) {
  sigset_t set = all;
  sigdelset(&set, SIGPWR), sigdelset(&set, SIGCHLD);
  return sigtimedwait(&set, 0, &wait_time) == -1 && errno == EAGAIN;
}

static int in_signalfd(void) {
  sigset_t set = all;
  sigdelset(&set, SIGPWR), sigdelset(&set, SIGCHLD);
  return poll(&(struct pollfd){signalfd(-1, &set, 0), POLLIN, 0}, 1, WAIT_MS) == 0;
}

static int in_semaphore(void) {
  sem_t never;
  struct timespec until;
  sem_init(&never, 0, 0);
  clock_gettime(CLOCK_REALTIME, &until);
  until.tv_sec++;
  return sem_timedwait(&never, &until) == -1 && errno == ETIMEDOUT;
}

static int in_recv(void) {
  int pair[2];
  char byte;
  socketpair(AF_UNIX, SOCK_STREAM, 0, pair);
  setsockopt(pair[0], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0, (WAIT_MS + 20) * 1000}, sizeof(struct timeval));
  return recv(pair[0], &byte, 1, 0) == -1 && errno == EAGAIN;
}

static int in_short_sleeps(void) {
  for (int i = 0; i < WAIT_MS; i++)
    if (usleep(1000) != 0 || poll(0, 0, i % 2) != 0) return 0;
  return 1;
}

/* These must move all of their bytes. */

static void *drain(void *file) {
  char part[1 << 16];
  size_t total = 0;
  usleep(WAIT_MS * 1000);
  for (ssize_t got; (got = read((int)(long)file, part, sizeof part)) > 0; total += (size_t)got)
    if (memcmp(part, bulk + total, (size_t)got) != 0) return 0;
  return (void *)total;
}

static int in_write(void) {
  int ends[2];
  pthread_t reader;
  void *total;
  if (pipe(ends) != 0 || pthread_create(&reader, 0, drain, (void *)(long)ends[0]) != 0) return 0;
  struct iovec parts[] = {{bulk + BULK / 2, 1000}, {bulk + BULK / 2 + 1000, BULK / 2 - 1000}};
  int whole = write(ends[1], bulk, BULK / 2) == BULK / 2 && writev(ends[1], parts, 2) == BULK / 2;
  close(ends[1]);
  pthread_join(reader, &total);
  return whole && (size_t)total == BULK;
}

static void *trickle(void *file) {
  for (int i = 0; i < 10; i++)
    if (usleep(WAIT_MS * 100) != 0 || write((int)(long)file, "0123456789" + i, 1) != 1) break;
  return 0;
}

static int in_waitall(void) {
  int pair[2];
  char text[11] = "";
  pthread_t writer;
  socketpair(AF_UNIX, SOCK_STREAM, 0, pair);
  pthread_create(&writer, 0, trickle, (void *)(long)pair[1]);
  return recv(pair[0], text, 10, MSG_WAITALL) == 10 && strcmp(text, "0123456789") == 0;
}

/* The program's own signals, cancellation and processes still work. */

static void on_signal(int number) { (void)number; }

static void *signal_later(void *thread) {
  usleep(WAIT_MS * 1000);
  pthread_kill((pthread_t)thread, SIGPWR);
  return 0;
}

static int in_pause(void) {
  pthread_t sender;
  sigset_t power;
  sigemptyset(&power), sigaddset(&power, SIGPWR);
  pthread_sigmask(SIG_UNBLOCK, &power, 0);
  pthread_create(&sender, 0, signal_later, (void *)pthread_self());
  return sleep(100) > 0;
}

static void *sleep_long(void *unused) { return sleep(100), unused; }

static int in_cancel(void) {
  pthread_t sleeper;
  void *result;
  pthread_create(&sleeper, 0, sleep_long, 0);
  usleep(WAIT_MS * 1000);
  pthread_cancel(sleeper);
  return pthread_join(sleeper, &result) == 0 && result == PTHREAD_CANCELED;
}

static int work(void *unused) { return churn(500), unused != 0; }

static int in_forks_and_threads(void) {
  for (long start = milliseconds(); milliseconds() - start <= WAIT_MS;) {
    int status;
    thrd_t thread;
    pid_t child = fork();
    if (child == 0) churn(10000), _exit(7);
    if (thrd_create(&thread, work, 0) != thrd_success || thrd_join(thread, 0) != thrd_success) return 0;
    if (waitpid(child, &status, 0) != child || status != 7 << 8) return 0;
  }
  return 1;
}

#define CASE(name) {#name, name}
static const struct waiter {
  const char *name;
  int (*run)(void);
} waiters[] = {CASE(in_usleep),    CASE(in_sleep),   CASE(in_poll),         CASE(in_ppoll),
               CASE(in_select),    CASE(in_epoll),   CASE(in_sigtimedwait), CASE(in_signalfd),
               CASE(in_semaphore), CASE(in_recv),    CASE(in_short_sleeps), CASE(in_write),
               CASE(in_waitall),   CASE(in_pause),   CASE(in_cancel),       CASE(in_forks_and_threads)};
enum { WAITERS = sizeof waiters / sizeof *waiters };

static void *run(void *pointer) {
  const struct waiter *waiter = pointer;
  long start = milliseconds();
  if (!waiter->run()) printf("%s failed: %s\n", waiter->name, strerror(errno));
  else if (milliseconds() - start < WAIT_MS - 1) printf("%s ended early\n", waiter->name);
  return 0;
}

static int collect(void *unused) {
  while (!done) churn(1000), sched_yield();
  return unused != 0;
}

int main(void) {
  pthread_t threads[WAITERS];
  thrd_t collector;
  struct rusage usage;
  for (int i = 0; i < BULK; i++) bulk[i] = (char)(i % 251);
  for (int number = 1; number < NSIG; number++) signal(number, SIG_DFL);
  signal(SIGPWR, on_signal);
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, 0);
  if (pipe(quiet) != 0) return 1;
  thrd_create(&collector, collect, 0);
  for (int i = 0; i < WAITERS; i++) pthread_create(&threads[i], 0, run, (void *)&waiters[i]);
  for (int i = 0; i < WAITERS; i++) pthread_join(threads[i], 0);
  /* The C library still gets its own use of the signal. */
  if (setgid(getgid()) != 0) puts("setgid failed");
  done = 1;
  thrd_join(collector, 0);
  getrusage(RUSAGE_SELF, &usage);
  puts(usage.ru_maxrss < 100000 ? "undisturbed" : "too much memory");
  return 0;
}
