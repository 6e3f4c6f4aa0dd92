// The one header that an exported tree may need. It holds only the sections that the tree uses.
import { lexFile, lineEnd, startsDirective } from '../cparse/lex.js';
import { lineEndNear, lineStart } from '../rewrite/edits.js';
import { textStart } from '../source/file.js';
import type { Edit, SourceFile, Span } from '../source/token.js';

export const supportName = 'cyc_export.h';

export type Section = 'types' | 'regions' | 'new' | 'locks' | 'threads';

const texts: Readonly<Record<Section, string>> = {
  types: `#include <stddef.h>

/* Old code declares malloc in its own way, which <stdlib.h> would contradict. */
#if defined __GNUC__ && !defined calloc
#define cyc_calloc __builtin_calloc
#define cyc_free __builtin_free
#define cyc_abort __builtin_abort
#else
#include <stdlib.h>
#define cyc_calloc calloc
#define cyc_free free
#define cyc_abort abort
#endif

/* An integer that generic code keeps in a void *. */
#ifdef __GNUC__
typedef __INTPTR_TYPE__ __attribute__((may_alias)) cyc_word;
#define CYC_INLINE static __inline__
#else
#include <stdint.h>
typedef intptr_t cyc_word;
#define CYC_INLINE static inline
#endif
`,
  regions: `/* A region is a list of blocks that are freed together. A null region is the heap, whose blocks go to free(). */
typedef union cyc_block { union cyc_block *next; long double aligned; } cyc_block;
typedef struct { cyc_block *blocks; } cyc_region;

/* Zeroed, and followed by one more zero byte. Aborts when memory runs out. */
CYC_INLINE void *cyc_rcalloc(cyc_region *region, size_t count, size_t size) {
  size_t extra = (region ? sizeof(cyc_block) : 0) + 1;
  cyc_block *block;
  if (size && count > ((size_t)-1 - extra) / size) cyc_abort();
  block = (cyc_block *)cyc_calloc(1, count * size + extra);
  if (!block) cyc_abort();
  if (!region) return block;
  block->next = region->blocks;
  region->blocks = block;
  return block + 1;
}

CYC_INLINE void *cyc_rmalloc(cyc_region *region, size_t size) { return cyc_rcalloc(region, 1, size); }

CYC_INLINE void cyc_release(cyc_region *region) {
  while (region->blocks) {
    cyc_block *block = region->blocks;
    region->blocks = block->next;
    cyc_free(block);
  }
}

CYC_INLINE void cyc_leave_region(cyc_region (*region)[1]) { cyc_release(*region); }
`,
  new: `CYC_INLINE void *cyc_copy(cyc_region *region, const void *from, size_t size) {
  char *copy = (char *)cyc_rmalloc(region, size);
  while (size--) copy[size] = ((const char *)from)[size];
  return copy;
}

/* Allocates one T for each value. */
#define CYC_RNEW(region, T, ...) ((T *)cyc_copy(region, (T[]){__VA_ARGS__}, sizeof (T[]){__VA_ARGS__}))
#define CYC_NEW(T, ...) CYC_RNEW(NULL, T, __VA_ARGS__)
`,
  locks: `#include <pthread.h>

/* A lock that its holder may take again. A null one guards data that has only one thread. */
typedef struct { pthread_mutex_t mutex; pthread_cond_t idle; pthread_t holder; unsigned depth; } cyc_lock;

CYC_INLINE cyc_lock *cyc_newlock(void) {
  cyc_lock *lock = (cyc_lock *)cyc_calloc(1, sizeof *lock);
  if (!lock || pthread_mutex_init(&lock->mutex, NULL) || pthread_cond_init(&lock->idle, NULL)) cyc_abort();
  return lock;
}

CYC_INLINE void cyc_acquire(cyc_lock *lock) {
  if (!lock) return;
  pthread_mutex_lock(&lock->mutex);
  while (lock->depth && !pthread_equal(lock->holder, pthread_self())) pthread_cond_wait(&lock->idle, &lock->mutex);
  lock->holder = pthread_self();
  lock->depth++;
  pthread_mutex_unlock(&lock->mutex);
}

CYC_INLINE void cyc_let_go(cyc_lock *lock) {
  if (!lock) return;
  pthread_mutex_lock(&lock->mutex);
  if (--lock->depth == 0) pthread_cond_signal(&lock->idle);
  pthread_mutex_unlock(&lock->mutex);
}

CYC_INLINE void cyc_leave_lock(cyc_lock **lock) { cyc_let_go(*lock); }
CYC_INLINE void cyc_leave_mutex(pthread_mutex_t **mutex) { pthread_mutex_unlock(*mutex); }
`,
  threads: `#include <pthread.h>

typedef struct { void (*run)(void *); void *argument; } cyc_task;

CYC_INLINE void *cyc_run_task(void *pointer) {
  cyc_task task = *(cyc_task *)pointer;
  cyc_free(pointer);
  task.run(task.argument);
  return NULL;
}

/* Runs a function in a new thread, on a copy of its argument. */
CYC_INLINE void cyc_spawn(void (*run)(void *), const void *argument, size_t size) {
  pthread_t thread;
  cyc_task *task = CYC_NEW(cyc_task, {run, argument ? cyc_copy(NULL, argument, size) : NULL});
  if (pthread_create(&thread, NULL, cyc_run_task, task)) cyc_abort();
  pthread_detach(thread);
}
`,
};

const builtOn: Readonly<Record<Section, Section | undefined>> = {
  types: undefined,
  regions: 'types',
  new: 'regions',
  locks: 'types',
  threads: 'new',
};

export function supportHeader(used: ReadonlySet<Section>): string {
  const needed = new Set<Section | undefined>(used);
  for (const section of needed) if (section) needed.add(builtOn[section]);
  const sections = Object.entries(texts).flatMap(([name, text]) => (needed.has(name as Section) ? text : []));
  const opening = '/* Written by cyc-port export. Use and change it as part of your own project. */';
  return [`${opening}\n#ifndef CYC_EXPORT_H\n#define CYC_EXPORT_H\n`, ...sections, '#endif\n'].join('\n');
}

/**
 * Includes the header at file scope, under no `#if` that some use is outside of. It goes below the file's own
 * includes, so that feature macros and a configuration header still come first.
 */
export function includeSupport(file: SourceFile, uses: readonly Span[], path: string): Edit {
  const [first, last] = [
    uses.reduce((a, b) => (b.start < a.start ? b : a)),
    uses.reduce((a, b) => (b.start > a.start ? b : a)),
  ];
  const tokens = lexFile(file);
  /** For each open branch, the last place in it that would do. */
  const places: (number | undefined)[] = [textStart(file.text)];
  let braces = 0;
  for (let at = 0; at < tokens.length && tokens[at].start < last.start; at++) {
    if (!startsDirective(tokens[at])) {
      braces += Number(tokens[at].text === '{') - Number(tokens[at].text === '}');
      continue;
    }
    const name = tokens[at + 1]?.text ?? '';
    const end = lineEnd(tokens, at);
    if (/^(?:endif|else|elif)/.test(name) && places.length > 1) places.pop();
    if (/^(?:if|else|elif)/.test(name)) places.push(undefined);
    const next = tokens[end];
    const isInclude = name === 'include' && /\.h\b|>/.test(file.text.slice(tokens[at].start, tokens[end - 1].end));
    if ((isInclude || name === 'pragma') && braces === 0 && next && next.start <= first.start) {
      const lineBreak = /(?:[ \t]|\/\*[^]*?\*\/|\/\/.*)*(?:\r\n?|\n)/y;
      lineBreak.lastIndex = tokens[end - 1].end;
      places[places.length - 1] = lineBreak.test(file.text) ? lineBreak.lastIndex : lineStart(file.text, next.start);
    }
    at = end - 1;
  }
  const start = places.findLast((place) => place !== undefined)!;
  return { file, start, end: start, text: `#include "${path}"${lineEndNear(file.text, start)}` };
}
