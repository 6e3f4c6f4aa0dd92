/* Runs each program of a batch in a child of its own, and prints how the child ended:
 *   ID INPUT exit|signal NUMBER FIRST-LINE-OF-ITS-STDERR */
#define _GNU_SOURCE
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

/* oracle.ts knows these too. */
enum { exhausted_stack = 98, broken_promise = 99 };

int run_program(int id, int n);

volatile long sink;

void expect(int holds) {
  if (holds) return;
  dprintf(2, "an expectation failed\n");
  _exit(broken_promise);
}

static void *try_lock(void *mutex) { return pthread_mutex_trylock(mutex) == 0 ? mutex : NULL; }

/* The owner of a recursive mutex can always take it again, so another thread tries. */
void expect_held(void *mutex) {
  pthread_t thread;
  void *taken;
  if (pthread_create(&thread, NULL, try_lock, mutex) != 0 || pthread_join(thread, &taken) != 0) abort();
  if (!taken) return;
  dprintf(2, "guarded data was touched with its mutex free\n");
  _exit(broken_promise);
}

static char *stack_top;
static size_t stack_size;

/* A fault just beyond the end of the stack is outside the promise. Any other comes again, and kills. */
static void on_fault(int number, siginfo_t *info, void *context) {
  size_t depth = (size_t)(stack_top - (char *)info->si_addr);
  (void)context;
  if (depth > stack_size - (1 << 17) && depth < stack_size + (1 << 17)) _exit(exhausted_stack);
  signal(number, SIG_DFL);
}

/* What is left on the stack is then no null pointer, terminator or small tag. */
__attribute__((noinline)) static void dirty_stack(void) {
  char bytes[8192];
  memset(bytes, 0x41, sizeof bytes);
  __asm__ volatile("" : : "r"(bytes) : "memory");
}

static void run_child(int id, int input, int messages) {
  struct itimerval busy = {.it_value = {.tv_usec = 200000}};
  dup2(messages, 2);
  dup2(open("/dev/null", O_WRONLY), 1);
  setitimer(ITIMER_VIRTUAL, &busy, NULL);
  alarm(10);
  dirty_stack();
  run_program(id, input);
  _exit(0);
}

/* Each argument is ID:INPUT. */
int main(int count, char **runs) {
  static char spare_stack[1 << 16];
  struct rlimit stack, no_core = {0, 0};
  int messages = memfd_create("stderr", 0);
  getrlimit(RLIMIT_STACK, &stack);
  setrlimit(RLIMIT_CORE, &no_core);
  stack_top = __builtin_frame_address(0);
  stack_size = stack.rlim_cur;
  sigaltstack(&(stack_t){.ss_sp = spare_stack, .ss_size = sizeof spare_stack}, NULL);
  sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_ONSTACK}, NULL);
  for (int next = 1; next < count; next++) {
    char text[300] = "", *line;
    int status, id, input;
    if (sscanf(runs[next], "%d:%d", &id, &input) != 2) return 1;
    if (ftruncate(messages, 0) != 0 || lseek(messages, 0, SEEK_SET) != 0) return 1;
    pid_t child = fork();
    if (child == 0) run_child(id, input, messages);
    if (child < 0 || waitpid(child, &status, 0) < 0 || pread(messages, text, sizeof text - 1, 0) < 0) return 1;
    line = text + strspn(text, "=\n");
    line[strcspn(line, "\n")] = 0;
    dprintf(1, "%d %d %s %d %s\n", id, input, WIFEXITED(status) ? "exit" : "signal",
            WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status), line);
  }
  return 0;
}
