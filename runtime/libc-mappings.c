/* Bounds cannot say that a mapping is released, protected or longer than its file. The processor can, so its fault
 * becomes a failed check, unless the program handles that signal itself. */
#include <signal.h>

#include "libc-private.h"

static struct mapping {
  cyc_fat pages;
  const char *at;
  struct mapping *next;
} *newest;

static void explain_fault(int number, siginfo_t *fault, void *context) {
  (void)context;
  for (struct mapping *each = fault->si_code > 0 ? newest : NULL; each; each = each->next)
    if (cyc_room(cyc_within(each->pages, fault->si_addr)))
      cyc_fail(each->at, "the mapping made here was used %s",
               number == SIGBUS ? "beyond the end of its file" : "after munmap, or against its protection");
  /* The default action is back in place. */
  raise(number);
}

static void handle_unless_handled(int number) {
  struct sigaction old, action = {.sa_sigaction = explain_fault, .sa_flags = SA_SIGINFO | SA_RESETHAND};
  if (sigaction(number, NULL, &old) == 0 && old.sa_handler == SIG_DFL) sigaction(number, &action, NULL);
}

void cyc_watch_mapping(const char *at, cyc_fat pages) {
  struct mapping *mapping = cyc_new(NULL, sizeof *mapping, at);
  *mapping = (struct mapping){pages, at, __atomic_load_n(&newest, __ATOMIC_RELAXED)};
  while (!__atomic_compare_exchange_n(&newest, &mapping->next, mapping, 1, __ATOMIC_RELEASE, __ATOMIC_RELAXED)) continue;
  if (mapping->next) return;
  handle_unless_handled(SIGSEGV);
  handle_unless_handled(SIGBUS);
}
