// What other threads are in the middle of when a collection comes.
#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

void churn(long rounds);

enum { WAITERS = 9, WAIT_SECONDS = 2 };
static atomic_int early, on_time[3];

static void *collect(void *unused) {
  for (;;) churn(1000);
  return unused;
}

/* Long arguments keep the thread inside `exec` for a while. */
static int is_killed_in_exec(void) {
  static char word[100000];
  char *arguments[16] = {"true"};
  memset(word, 'x', sizeof word - 1);
  for (int i = 1; i < 15; i++) arguments[i] = word;
  int status;
  if (fork() == 0) {
    pthread_t collector;
    pthread_create(&collector, 0, collect, 0);
    usleep(2000);
    _exit(execvp("true", arguments));
  }
  return wait(&status) < 0 || status != 0;
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static void *time_out(void *number) {
  int kind = (int)(long)number % 3, pair[2];
  sigset_t none;
  sigemptyset(&none);
  socketpair(AF_UNIX, SOCK_STREAM, 0, pair);
  setsockopt(pair[0], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){WAIT_SECONDS}, sizeof(struct timeval));
  double start = now();
  if (kind == 0) epoll_wait(epoll_create1(0), &(struct epoll_event){0}, 1, WAIT_SECONDS * 1000);
  if (kind == 1) sigtimedwait(&none, 0, &(struct timespec){WAIT_SECONDS});
  if (kind == 2) recv(pair[0], &(char){0}, 1, 0);
  double share = (now() - start) / WAIT_SECONDS;
  early += share < 1;
  on_time[kind] += share < 1.7;
  return 0;
}

int main(void) {
  int killed = 0;
  for (int i = 0; i < 30; i++) killed += is_killed_in_exec();

  /* A wait is measured only if its thread wakes on the same processor, and is not preempted at once. */
  cpu_set_t here;
  CPU_ZERO(&here);
  CPU_SET(sched_getcpu(), &here);
  sched_setaffinity(0, sizeof here, &here);
  pthread_t waiters[WAITERS];
  for (long i = 0; i < WAITERS; i++) pthread_create(&waiters[i], 0, time_out, (void *)i);
  usleep(WAIT_SECONDS * 750000);
  churn(5000);
  for (int i = 0; i < WAITERS; i++) pthread_join(waiters[i], 0);
  int is_measured = (on_time[0] && on_time[1] && on_time[2]) || access("/proc/self/sched", R_OK) != 0;
  printf("%d killed, %d early, %s\n", killed, early, is_measured ? "some on time" : "all late");
}
