/* The collector: conservative mark and sweep, with the other threads stopped. Only blocks that were freed and those
 * from `new` can die, so only their bytes count towards a collection, and a C program that frees nothing has none. */
#include <errno.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/uio.h>

#include "collector.h"

enum {
  SMALLEST_BUDGET = 512 << 10,
  /* A program that is building up its data may allocate this much between collections, however little is live. */
  BUILDING_BUDGET = 128 << 20,
  /* Stopping a thread costs about as much as scanning this many bytes. */
  THREAD_COST = 256 << 10,
  WORTH_TELLING = 64 << 20,
};

struct census {
  size_t scanned;
  /* Bytes in held blocks, and in the collected ones that survive. Freed ones that survive are mostly an accident. */
  size_t held, kept;
};

/* A host block on its way to `free`, which cannot be called while other threads are stopped. */
struct dead {
  struct dead *next;
  size_t size : 56, state : 8;
};

void cyc_complain(size_t lost, const char *reason) {
  static bool complained;
  if ((ptrdiff_t)lost < WORTH_TELLING) return;
  if (__atomic_exchange_n(cyc_heap ? &cyc_heap->complained : &complained, true, __ATOMIC_RELAXED)) return;
  const char *parts[] = {program_invocation_short_name, ": cyc-port cannot reclaim memory: ", reason, "\n"};
  struct iovec line[4];
  for (int i = 0; i < 4; i++) line[i] = (struct iovec){(void *)parts[i], strlen(parts[i])};
  syscall(SYS_writev, 2L, line, 4L);
}

/* Sweeping. It works on eight states at a time, and `BIT` gives a one in each byte that has the flag. */

#define BIT(states, flag) ((states) / (flag)&EACH_BYTE(1))

static size_t bytes_of(uint64_t bits) { return (EACH_BYTE(bits) >> 56) * cyc_granule; }

static void sweep_states(const struct heap *heap, struct range range, bool finished, struct census *census) {
  size_t held = 0, kept = 0;
  state_group *group = (state_group *)state_of(heap, range.start);
  for (const state *end = state_of(heap, range.end); (state *)group < end; group++) {
    if (matching(group, cyc_held | cyc_marked, cyc_held) == 0xffff) {
      held += sizeof *group * cyc_granule;
      continue;
    }
    if (matching(group, cyc_used, 0) == 0xffff) continue;
    for (uint64_t *word = (uint64_t *)group; word < (uint64_t *)(group + 1); word++) {
      uint64_t holds = BIT(*word, cyc_held), stays = finished ? holds | BIT(*word, cyc_marked) : BIT(*word, cyc_used);
      held += bytes_of(holds);
      kept += bytes_of(stays & ~holds & ~BIT(*word, cyc_freed));
      *word &= stays * (0xff & ~cyc_marked);
    }
  }
  census->held += held, census->kept += kept;
}

/* Adds a block at the end of a list, and gives the new end. Blocks that are freed in order of address each join the one
 * before, so glibc leaves no links of its own in them to be taken for pointers. */
static struct dead **bury(struct block block, struct dead **end) {
  struct dead *dead = *end = (struct dead *)block.start;
  *dead = (struct dead){0, block.size, block.state};
  return &dead->next;
}

static struct range host_part(const struct heap *heap, uintptr_t piece) {
  uintptr_t group = sizeof(state_group) * cyc_granule;
  uintptr_t low = heap->host.start & -group, high = (heap->host.end + group - 1) & -group;
  struct range part = {piece > low ? piece : low, piece + PIECE < high ? piece + PIECE : high};
  bool is_arena = piece - (uintptr_t)heap->areas[ARENA].start < heap->areas[ARENA].mapped;
  return is_arena || part.start >= part.end ? (struct range){0} : part;
}

static struct dead **bury_small(struct heap *heap, struct range part, struct dead **dead) {
  state *at = state_of(heap, part.start), *end = state_of(heap, part.end);
  while (at < end && (at = find_state(at, end, cyc_used | cyc_held | cyc_marked, cyc_used, true)) < end) {
    state *next = find_state(at, at + LARGE_BLOCK / cyc_granule, cyc_last, cyc_last, true) + 1;
    if (starts_block(at))
      dead = bury((struct block){(char *)address_of(heap, at), (size_t)(next - at) * cyc_granule, *at}, dead);
    at = next;
  }
  return dead;
}

/* After a marking that was not `finished`, everything survives. */
static void sweep(struct heap *heap, bool finished, struct census *census, struct dead **dead) {
  const struct area *arena = &heap->areas[ARENA];
  sweep_states(heap, (struct range){(uintptr_t)arena->start, (uintptr_t)arena->start + arena->count}, finished, census);

  const uintptr_t *pieces = (const uintptr_t *)heap->areas[PIECES].start;
  for (size_t i = 0; finished && i < heap->areas[PIECES].count; i++)
    dead = bury_small(heap, host_part(heap, pieces[i]), dead);
  for (size_t i = 0; i < heap->areas[PIECES].count; i++) {
    struct range part = host_part(heap, pieces[i]);
    sweep_states(heap, part, finished, census);
    census->scanned += (part.end - part.start) / cyc_granule;
  }

  struct block *large = (struct block *)heap->areas[LARGE_BLOCKS].start;
  for (size_t i = heap->areas[LARGE_BLOCKS].count; i-- > 0;) {
    struct block block = large[i];
    large[i].state &= ~(cyc_marked | cyc_last);
    if (block.state & cyc_held) census->held += block.size;
    else if (finished && !(block.state & cyc_marked)) cyc_host_forget(heap, block), dead = bury(block, dead);
    else if (!(block.state & cyc_freed)) census->kept += block.size;
  }
}

/* How much garbage calls for the next collection. It grows with the cost of one, which is what must be scanned. While
 * the program frees nothing and nearly everything survives, it is building up its data: wait longer. */
static size_t next_budget(const struct heap *heap, const struct census *census, size_t garbage) {
  size_t kept = census->kept, next = census->scanned / 4 + census->held / 8 + kept / 2;
  if (!heap->freed_lately && kept >= heap->last_kept + garbage / 4 * 3) {
    size_t patient = 16 * kept < BUILDING_BUDGET ? 16 * kept : BUILDING_BUDGET;
    next += patient > kept ? patient : kept;
  }
  /* Under a limit, garbage must leave room for the C library, which cannot ask for a collection. */
  static const int limits[] = {RLIMIT_DATA, RLIMIT_AS};
  for (size_t i = 0; next > SMALLEST_BUDGET && i < sizeof limits / sizeof *limits; i++) {
    struct rlimit limit;
    if (getrlimit(limits[i], &limit) == 0 && next > limit.rlim_cur / 8) next = limit.rlim_cur / 8;
  }
  return next > SMALLEST_BUDGET ? next : SMALLEST_BUDGET;
}

/* glibc has a heap for each thread, and each grows to hold a whole budget of garbage. Their free memory is scanned, so
 * if it counted in full the budget would feed itself. */
static void discount_idle_heaps(struct census *census, size_t others) {
  size_t idle = cyc_host_idle_bytes();
  if (idle > census->scanned) idle = census->scanned;
  census->scanned -= idle / (others + 1) * others;
}

/* The caller's registers are on the stack, above this frame. The result is null, or else why nothing was reclaimed. */
__attribute__((noinline)) static const char *
mark_and_sweep(struct heap *heap, struct census *census, struct dead **dead) {
  struct stand own = cyc_stand_at(__builtin_frame_address(0));
  const char *failure = cyc_stop_threads(heap);
  if (!failure && !cyc_roots_open(heap, &own)) failure = "/proc/self/maps cannot be read";
  if (!failure) {
    bool finished = cyc_mark(heap, &census->scanned);
    cyc_roots_close();
    sweep(heap, finished, census, dead);
    if (!finished) failure = "there is no room to trace pointers";
  }
  census->scanned += heap->areas[THREADS].count * THREAD_COST + heap->areas[ARENA].count / cyc_granule;
  cyc_restart_threads(heap);
  return failure;
}

__attribute__((noinline)) static void collect(struct heap *heap) {
  uint64_t all = ~(uint64_t)0, blocked;
  struct census census = {0};
  struct dead *dead = 0;
  __builtin_unwind_init();
  pthread_mutex_lock(&heap->lock);
  /* A handler could move a pointer from where the scan has yet to go to where it has been. */
  syscall(SYS_rt_sigprocmask, (long)SIG_BLOCK, &all, &blocked, sizeof all);
  size_t garbage = LOAD(heap->garbage);
  const char *failure = mark_and_sweep(heap, &census, &dead);
  if (failure) STORE(heap->budget, garbage + garbage / 2);
  else {
    STORE(heap->garbage, 0);
    cyc_arena_restart(heap, 2 * heap->budget);
  }
  size_t others = heap->areas[THREADS].count;
  pthread_mutex_unlock(&heap->lock);
  if (others > 0 && dead) discount_idle_heaps(&census, others);
  for (struct dead *next; dead; dead = next) {
    next = dead->next;
    cyc_host_release((struct block){(char *)dead, dead->size, dead->state});
  }
  if (!failure) {
    STORE(heap->budget, next_budget(heap, &census, garbage));
    STORE(heap->freed_lately, false);
    heap->last_held = census.held, heap->last_kept = census.kept;
  }
  pthread_mutex_unlock(&heap->collecting);
  syscall(SYS_rt_sigprocmask, (long)SIG_SETMASK, &blocked, 0L, sizeof all);
  if (failure) cyc_complain(garbage, failure);
}

void cyc_collect(struct heap *heap, bool forced) {
  if (!LOAD(heap->budget)) STORE(heap->budget, SMALLEST_BUDGET);
  if (LOAD(heap->garbage) <= (forced ? 0 : LOAD(heap->budget))) return;
  cyc_prepare_to_stop(heap);
  pthread_mutex_lock(&heap->collecting);
  if (forced || LOAD(heap->garbage) > LOAD(heap->budget)) collect(heap);
  else pthread_mutex_unlock(&heap->collecting);
}
