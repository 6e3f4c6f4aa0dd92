/* A signal handler makes many system calls fail with EINTR or stop short, whatever its flags. So that the program does
 * not see a collection, the handler finishes such a call itself and puts the result where the kernel would have.
 *
 * It has to do so before it returns, since only until then does the kernel remember when a sleep should end. A later
 * collection interrupts the handler's call in turn, and jumps back to it, so handlers do not pile up. */
#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <time.h>
#include <ucontext.h>

#include "collector.h"

#ifdef __x86_64__

#ifndef SYS_epoll_pwait2
#define SYS_epoll_pwait2 441
#endif

enum { MEMORY_DEVICES = 1 };

struct call {
  long number;
  uintptr_t arguments[6];
};

/* A handler that is finishing a call. */
struct resumption {
  /* The signals that the program has blocked. */
  uint64_t mask;
  struct call current;
  const void *after_call;
  void *jump[5];
  /* What a later handler found. */
  volatile long result;
  volatile bool was_made, was_running;
  /* Whether the last result is one that a collection may have caused. */
  bool is_cut;
  /* When the call began to wait, or 0 for now. */
  long began;
};

/* Makes the current call with the program's signals let in. Meanwhile r12 to r14 tell a later handler what it is. */
__attribute__((noinline)) static long make_call(struct resumption *resumption) {
  register struct resumption *self __asm__("r13") = resumption;
  long result;
  __asm__ volatile(
      "lea 1f(%%rip), %%rax\n mov %%rax, %c[after](%%r13)\n mov %%rsp, %%r14\n movabs %[mark], %%r12\n"
      "mov %[how], %%edi\n lea %c[mask](%%r13), %%rsi\n xor %%edx, %%edx\n mov $8, %%r10d\n"
      "mov %[set_mask], %%eax\n syscall\n"
      "lea %c[call](%%r13), %%rax\n mov 8(%%rax), %%rdi\n mov 16(%%rax), %%rsi\n mov 24(%%rax), %%rdx\n"
      "mov 32(%%rax), %%r10\n mov 40(%%rax), %%r8\n mov 48(%%rax), %%r9\n mov (%%rax), %%rax\n syscall\n"
      "1: xor %%r12d, %%r12d"
      : "=&a"(result)
      : "r"(self), [mark] "i"(HEAP_VERSION), [how] "i"(SIG_SETMASK), [set_mask] "i"(SYS_rt_sigprocmask),
        [after] "i"(offsetof(struct resumption, after_call)), [mask] "i"(offsetof(struct resumption, mask)),
        [call] "i"(offsetof(struct resumption, current))
      : "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11", "r12", "r14", "cc", "memory");
  return result;
}

/* Runs the handlers of the signals that came while the thread was stopped, and tells if there were any. */
static bool took_signal(uint64_t mask) {
  mask |= (uint64_t)1 << (STOP_SIGNAL - 1);
  return syscall(SYS_ppoll, 0L, 0L, &(struct timespec){0}, &mask, sizeof mask) != 0;
}

__attribute__((noinline)) static long attempt(struct resumption *resumption, struct call call) {
  resumption->is_cut = false;
  resumption->current = call;
  if (__builtin_setjmp(resumption->jump) && resumption->was_made) {
    resumption->is_cut = true;
    return resumption->result;
  }
  return took_signal(resumption->mask) ? -EINTR : make_call(resumption);
}

static long repeat(struct resumption *resumption, struct call call) {
  long result;
  do result = attempt(resumption, call);
  while (result == -EINTR && resumption->is_cut);
  return result;
}

/* For a call that sets a mask while it waits. If the thread was running, it may have just left a handler of the
 * program's, and to wait again would lose that signal for good. Such a caller expects EINTR. */
static bool may_wait_again(const struct resumption *resumption, uintptr_t mask) {
  return !mask || !resumption->was_running;
}

static long repeat_masked(struct resumption *resumption, struct call call, uintptr_t mask) {
  long result = -EINTR;
  while (result == -EINTR && resumption->is_cut && may_wait_again(resumption, mask)) result = attempt(resumption, call);
  return result;
}

/* Time-outs that the kernel does not keep. Where it is not known when one began, it is late rather than early. */

static long now(void) { return time_on(CLOCK_MONOTONIC); }

static long deadline_after(const struct resumption *resumption, struct timespec wait) {
  return (resumption->began ?: now()) + (wait.tv_sec < INT32_MAX ? wait.tv_sec : INT32_MAX) * SECOND + wait.tv_nsec;
}

static struct timespec time_until(long deadline) {
  long left = deadline - now();
  return left > 0 ? (struct timespec){left / SECOND, left % SECOND} : (struct timespec){0};
}

/* Where a call has its time-out. */
struct timing {
  enum { KEPT, MILLISECONDS, TIMESPEC, RECEIVING, SENDING } kind;
  /* Which arguments are the time and the mask. 0 for none. */
  int time, mask;
};

static struct timing timing_of(long number) {
  switch (number) {
    case SYS_epoll_wait:
      return (struct timing){MILLISECONDS, 3};
    case SYS_epoll_pwait:
      return (struct timing){MILLISECONDS, 3, 4};
    case SYS_epoll_pwait2:
      return (struct timing){TIMESPEC, 3, 4};
    case SYS_rt_sigtimedwait:
      return (struct timing){TIMESPEC, 2};
    case SYS_semtimedop:
      return (struct timing){TIMESPEC, 3};
    case SYS_io_getevents:
      return (struct timing){TIMESPEC, 4};
    case SYS_read:
    case SYS_readv:
    case SYS_recvfrom:
    case SYS_recvmsg:
    case SYS_recvmmsg:
    case SYS_accept:
    case SYS_accept4:
      return (struct timing){RECEIVING};
    case SYS_write:
    case SYS_writev:
    case SYS_sendto:
    case SYS_sendmsg:
    case SYS_sendmmsg:
    case SYS_sendfile:
    case SYS_connect:
      return (struct timing){SENDING};
    default:
      return (struct timing){KEPT};
  }
}

static bool has_time(struct timing timing, const uintptr_t *arguments) {
  return timing.kind == MILLISECONDS ? (int)arguments[timing.time] >= 0 : arguments[timing.time] != 0;
}

static long repeat_until(struct resumption *resumption, struct call call, struct timing timing) {
  uintptr_t *timeout = &call.arguments[timing.time], mask = timing.mask ? call.arguments[timing.mask] : 0;
  if (!has_time(timing, call.arguments)) return repeat_masked(resumption, call, mask);
  struct timespec left = {(int)*timeout / 1000, (int)*timeout % 1000 * 1000000};
  if (timing.kind == TIMESPEC) left = *(struct timespec *)*timeout;
  long result = -EINTR, deadline = deadline_after(resumption, left);
  while (result == -EINTR && resumption->is_cut && may_wait_again(resumption, mask)) {
    left = time_until(deadline);
    *timeout = timing.kind == TIMESPEC
        ? (uintptr_t)&left : (uintptr_t)(left.tv_sec * 1000 + (left.tv_nsec + 999999) / 1000000);
    result = attempt(resumption, call);
  }
  return result;
}

static bool get_option(uintptr_t socket, long name, void *value, socklen_t size) {
  return syscall(SYS_getsockopt, socket, (long)SOL_SOCKET, name, value, &size) == 0;
}

static bool has_limit(uintptr_t socket, bool receives, struct timeval *limit) {
  return get_option(socket, receives ? SO_RCVTIMEO : SO_SNDTIMEO, limit, sizeof *limit) && timerisset(limit);
}

bool cyc_forgets_time(const struct sighting *sighting) {
  struct timing timing = timing_of(sighting->number);
  if (timing.kind == KEPT) return false;
  if (timing.time) return has_time(timing, sighting->arguments);
  return has_limit(sighting->arguments[0], timing.kind == RECEIVING, &(struct timeval){0});
}

/* A socket with a time-out fails with EINTR where another would start again by itself. */
static long repeat_on_socket(struct resumption *resumption, struct call call, short event) {
  struct timeval limit = {0};
  if (!has_limit(call.arguments[0], event == POLLIN, &limit)) return repeat(resumption, call);
  long deadline = deadline_after(resumption, (struct timespec){limit.tv_sec, limit.tv_usec * 1000});
  for (;;) {
    struct pollfd wanted = {(int)call.arguments[0], event, 0};
    struct timespec left = time_until(deadline);
    long result = repeat(resumption, (struct call){SYS_ppoll, {(uintptr_t)&wanted, 1, (uintptr_t)&left}});
    if (result <= 0) return result ?: call.number == SYS_connect ? -EINPROGRESS : -EAGAIN;
    if ((result = attempt(resumption, call)) != -EINTR || !resumption->is_cut) return result;
  }
}

/* Transfers. */

struct transfer {
  const struct iovec *parts;
  size_t count;
  struct iovec only;
  uintptr_t flags;
  /* The call that moves the rest. */
  long number;
};

static bool is_stream(uintptr_t socket) {
  int type;
  return get_option(socket, SO_TYPE, &type, sizeof type) && type == SOCK_STREAM;
}

/* /dev/zero and /dev/urandom fill the whole buffer unless a signal comes. */
static bool is_memory_device(uintptr_t file) {
  struct stat status;
  return syscall(SYS_fstat, file, &status) == 0 && S_ISCHR(status.st_mode) && major(status.st_rdev) == MEMORY_DEVICES;
}

/* False if the call would have been content with a part. */
static bool describe(const struct call *call, struct transfer *transfer) {
  const uintptr_t *arguments = call->arguments;
  const struct msghdr *message = (const struct msghdr *)arguments[1];
  *transfer = (struct transfer){&transfer->only, 1, {(void *)arguments[1], arguments[2]}, 0, SYS_writev};
  switch (call->number) {
    case SYS_writev:
      transfer->parts = (const struct iovec *)arguments[1], transfer->count = arguments[2];
      return true;
    case SYS_write:
      return true;
    case SYS_read:
      transfer->number = SYS_readv;
      return is_memory_device(arguments[0]);
    case SYS_sendmsg:
    case SYS_recvmsg:
      *transfer = (struct transfer){message->msg_iov, message->msg_iovlen, {0}, arguments[2], call->number};
      break;
    case SYS_sendto:
    case SYS_recvfrom:
      transfer->flags = arguments[3], transfer->number = call->number == SYS_sendto ? SYS_sendmsg : SYS_recvmsg;
      break;
    default:
      return false;
  }
  if (transfer->number == SYS_recvmsg && (transfer->flags & (MSG_WAITALL | MSG_PEEK)) != MSG_WAITALL) return false;
  return is_stream(arguments[0]);
}

static long finish_transfer(struct resumption *resumption, const struct call *call, long done) {
  struct transfer transfer;
  if (!describe(call, &transfer)) return done;
  bool is_vector = transfer.number == SYS_writev || transfer.number == SYS_readv;
  short event = transfer.number == SYS_readv || transfer.number == SYS_recvmsg ? POLLIN : POLLOUT;
  for (size_t skip = (size_t)done, i = 0; i < transfer.count;) {
    struct iovec part = transfer.parts[i];
    if (skip >= part.iov_len) {
      skip -= part.iov_len, i++;
      continue;
    }
    part = (struct iovec){(char *)part.iov_base + skip, part.iov_len - skip};
    struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1};
    struct call rest = {transfer.number, {call->arguments[0], is_vector ? (uintptr_t)&part : (uintptr_t)&message}};
    rest.arguments[2] = is_vector ? 1 : transfer.flags;
    long moved = attempt(resumption, rest);
    if (moved == -EINTR && resumption->is_cut) moved = repeat_on_socket(resumption, rest, event);
    if (moved <= 0) break;
    done += moved, skip += (size_t)moved;
    if ((size_t)moved < part.iov_len && !resumption->is_cut) break;
  }
  return done;
}

static long finish_interrupted(struct resumption *resumption, struct call call) {
  const struct call restart = {SYS_restart_syscall};
  const uintptr_t *arguments = call.arguments;
  switch (call.number) {
    case SYS_clock_nanosleep:
      return repeat(resumption, arguments[1] & TIMER_ABSTIME ? call : restart);
    case SYS_nanosleep:
    case SYS_poll:
    case SYS_futex:
    case SYS_restart_syscall:
      return repeat(resumption, restart);
    /* These have no time-out, or the kernel has written back what is left of it. */
    case SYS_pause:
    case SYS_select:
    case SYS_semop:
    case SYS_msgrcv:
    case SYS_msgsnd:
      return repeat(resumption, call);
    case SYS_rt_sigsuspend:
      return repeat_masked(resumption, call, arguments[0]);
    case SYS_ppoll:
      return repeat_masked(resumption, call, arguments[3]);
    case SYS_pselect6:
      return repeat_masked(resumption, call, arguments[5] ? *(const uintptr_t *)arguments[5] : 0);
  }
  struct timing timing = timing_of(call.number);
  if (timing.kind == KEPT) return -EINTR;
  if (timing.time) return repeat_until(resumption, call, timing);
  return repeat_on_socket(resumption, call, timing.kind == RECEIVING ? POLLIN : POLLOUT);
}

/* The number of a call is lost when it returns. This reads it from the code before the `syscall` instruction, where the
 * C library sets it and then loads no more than a few arguments from the stack. -1 if the code is anything else. */
static long number_from_code(const unsigned char *code) {
  if ((uintptr_t)code % 4096 < 32 && !cyc_can_read((uintptr_t)code - 32)) return -1;
  for (int loads = 0; loads < 4; loads++) {
    if (code[-5] == 0xb8 && code[-6] != 0x41 && code[-3] < 2 && !code[-2] && !code[-1]) return code[-4] | code[-3] << 8;
    if (loads == 0 && code[-2] == 0x31 && code[-1] == 0xc0 && code[-3] != 0x45) return SYS_read;
    /* mov n(%rsp), to a register other than the first. */
    if (code[-4] != 0x8b || (code[-3] & 0xc7) != 0x44 || code[-3] == 0x44 || code[-2] != 0x24) return -1;
    code -= code[-5] == 0x48 || code[-5] == 0x4c ? 5 : 4;
  }
  return -1;
}

void cyc_resume_call(ucontext_t *context, const struct sighting *sighting) {
  greg_t *registers = context->uc_mcontext.gregs;
  const unsigned char *place = (const unsigned char *)registers[REG_RIP];
  long result = registers[REG_RAX];
  if (registers[REG_R12] == HEAP_VERSION && registers[REG_R14] == registers[REG_RSP]) {
    struct resumption *outer = (struct resumption *)registers[REG_R13];
    outer->result = result;
    outer->was_made = place == outer->after_call;
    outer->was_running = sighting->kind == RUNNING;
    __builtin_longjmp(outer->jump, 1);
  }
  /* The instruction leaves its return address in rcx. */
  if (registers[REG_RCX] != registers[REG_RIP] || (result != -EINTR && result <= 0)) return;
  if (((uintptr_t)place % 4096 < 2 && !cyc_can_read((uintptr_t)place - 8)) || place[-2] != 0x0f || place[-1] != 0x05)
    return;
  static const int argument_registers[] = {REG_RDI, REG_RSI, REG_RDX, REG_R10, REG_R8, REG_R9};
  struct call call;
  for (int i = 0; i < 6; i++) call.arguments[i] = (uintptr_t)registers[argument_registers[i]];
  bool was_seen = sighting->kind == IN_CALL && sighting->place == (uintptr_t)place &&
                  sighting->stack == (uintptr_t)registers[REG_RSP] &&
                  memcmp(sighting->arguments, call.arguments, sizeof call.arguments) == 0;
  call.number = was_seen ? sighting->number : number_from_code(place - 2);

  struct resumption resumption =
      {*(uint64_t *)&context->uc_sigmask, .was_running = sighting->kind == RUNNING, .is_cut = true};
  resumption.began = was_seen ? sighting->began : 0;
  if (result == -EINTR) result = finish_interrupted(&resumption, call);
  resumption.began = 0;
  if (result > 0 && resumption.is_cut) result = finish_transfer(&resumption, &call, result);
  registers[REG_RAX] = result;
}

#else

bool cyc_forgets_time(const struct sighting *sighting) { return (void)sighting, false; }

void cyc_resume_call(ucontext_t *context, const struct sighting *sighting) { (void)context, (void)sighting; }

#endif
