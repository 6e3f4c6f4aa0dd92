// Runs owners.cyc on threads, on a coroutine whose stack lies in the main one, and after dropping root's rights.
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <ucontext.h>
#include <unistd.h>

long count_damage(long first, long rounds);
long across(void (*call)(void));

enum { THREADS = 4, ROUNDS = 1500 };
static ucontext_t outer, inner;
static _Atomic long damaged;

static void *work(void *first) {
  damaged += count_damage((long)first, ROUNDS);
  return 0;
}

static void coroutine(void) { work(0); }
static void enter(void) { swapcontext(&outer, &inner); }
static void on_alarm(int number) { (void)number; }

int main(void) {
  char stack[1 << 17];
  pthread_t threads[THREADS];
  getcontext(&inner);
  inner.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
  inner.uc_link = &outer;
  makecontext(&inner, coroutine, 0);
  damaged += across(enter);

  /* As after `setuid`, the process may no longer read some of its own files in /proc. */
  if (getuid() == 0 ? setuid(65534) : prctl(PR_SET_DUMPABLE, 0)) return 1;
  signal(SIGALRM, on_alarm);
  for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], 0, work, (void *)(i * 7919));
  int slept = usleep(50000) == 0;
  ualarm(50000, 50000);
  int woke = sleep(5) > 0;
  for (int i = 0; i < THREADS; i++) pthread_join(threads[i], 0);
  printf("%ld %d %d\n", damaged, slept, woke);
  return 0;
}
