// Ported and unported files in one program.
import { expect, test } from 'vitest';
import { createTree } from '../support/cli.js';
import { printed, shell } from './support.js';

const header = `#pragma cyclone
struct bag { int ?items; const char ?label; };
struct box<\`a> { \`a value; };
extern const char ?greeting;
extern const char ?names[2];
int total(const int ?values, int count);
const char ?\`r skip(const char ?\`r text, int count);
int old_style(const char ?text, double scale);
\`a unbox(struct box<\`a> @box);
int check(void);
`;

test('either side may define what a ported header declares', async () => {
  const files = {
    'api.h': header,
    'plain.c': `#include <stdio.h>
#include "api.h"
extern int total();
const char *greeting = "hello";
const char *skip(const char *text, int count) { return text + count; }
int old_style(text, scale) const char *text; double scale; { return (int)(text[1] * scale); }
void *unbox(struct box *box) { return box->value; }
int main(void) {
  int values[] = {1, 2, 3}, *cursor;
  struct bag bag = {values, "bag"};
  cursor = bag.items + 1;
  bag.items++;
  greeting = skip(greeting, 1);
  printf("%d %d %s %s %d\\n", total(values, 3), *cursor + *bag.items, bag.label, greeting, check());
  return 0;
}`,
    'ported.c': `#pragma cyclone
#include "api.h"
const char ?names[] = {"ann", "bob"};
int total(const int ?values, int count) { return count ? *values + total(values + 1, count - 1) : 0; }
int check(void) { return *skip(names[1], 2) + greeting[0] + old_style("ab", 0.5) + *unbox(new box{new 1000}); }`,
  };
  const expected = `6 4 bag ello ${98 + 101 + 49 + 1000}\n`;
  expect(await printed(files, 'cyc -O2 -Wall -Werror plain.c ported.c; ./a.out')).toBe(expected);
  expect(await printed(files, 'cyc -flto -c ported.c; cyc -flto plain.c ported.o; ./a.out')).toBe(expected);
  expect(await printed(files, 'cyc plain.c ported.c; ./a.out', { CYC_PORT_CC: 'clang' })).toBe(expected);
});

test.each([
  ['a function', 'int measure(const char *);\nint main(void) { return measure("x"); }', '', 'measure'],
  ['a global', 'extern char *title;\nint main(void) { return title != 0; }', '', 'title'],
  ['a common global', 'char *title;\nint main(void) { return title != 0; }', '-fcommon', 'title'],
])('%s that is declared by hand with another layout fails to link', async (_, plain, flags, name) => {
  const ported = '#pragma cyclone\nchar ?title;\nint measure(const char ?text) { return numelts(text); }';
  const { status, stderr } = await shell(
    createTree({ 'plain.c': plain, 'ported.c': ported }),
    `cyc ${flags} plain.c ported.c`,
  );
  expect(status).not.toBe(0);
  expect(stderr).toContain(name);
});

test('old declarations of the C library still build', async () => {
  const source = `#pragma cyclone
extern void *@raw malloc(unsigned);
extern char *@raw strchr();
int main(void) { int ?p = malloc(2 * sizeof(int)); printf("%s %d\\n", strchr("a=b", '='), (int)numelts(p)); return 0; }`;
  expect(await printed({ 'old.c': source }, 'cyc -w -std=gnu89 old.c; ./a.out')).toBe('=b 2\n');
});

const library = {
  'cells.h': `struct cell { long value; };
struct cell *make(long value);
void drop(struct cell *cell);
void churn(void);`,
  'cells.c': `#pragma cyclone
#include <stdlib.h>
#include "cells.h"
static struct cell *volatile last;
struct cell *@raw make(long value) { return new cell{value}; }
void drop(struct cell *@raw cell) { free(cell); }
void churn(void) { for (long i = 0; i < 8000000; i++) last = new cell{-1}; }`,
  'client.c': `#define _GNU_SOURCE
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>
#include "cells.h"
enum { COUNT = 500, PLACES = 5 };
static __thread struct cell *local[COUNT];
static void *work(void *places) {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, 0);
  churn();
  return places;
}
int main(void) {
  static ucontext_t outer, inner;
  struct cell **places[PLACES] = {malloc(COUNT * 8), calloc(1 << 20, 8), local, realloc(make(0), COUNT * 8),
                                  mmap(0, COUNT * 8, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)};
  pthread_t thread;
  long sum = 0;
  for (int place = 0; place < PLACES; place++)
    for (int i = 0; i < COUNT; i++) places[place][i] = make(1);
  pthread_create(&thread, 0, work, 0);
  churn();
  pthread_join(thread, 0);
#ifndef __SANITIZE_ADDRESS__
  getcontext(&inner);
  inner.uc_stack = (stack_t){.ss_sp = malloc(1 << 18), .ss_size = 1 << 18};
  inner.uc_link = &outer;
  makecontext(&inner, churn, 0);
  swapcontext(&outer, &inner);
#endif
  for (int place = 0; place < PLACES; place++)
    for (int i = 0; i < COUNT; i++) sum += places[place][i]->value, free(places[place][i]);
  drop(malloc(sizeof(struct cell)));
  char *line = (char *)make(0);
  size_t size = sizeof(struct cell);
  getline(&line, &size, fmemopen("a line that is longer than the block\\n", 37, "r"));
  printf("%ld %s", sum, line);
  return 0;
}`,
};

test.each([
  ['by cyc-port', 'cyc -O2 client.c cells.c'],
  ['statically', 'cyc -O2 -static client.c cells.c'],
  ['with -flto', 'cyc -O2 -flto -c cells.c; cyc -O2 -flto client.c cells.o'],
  ['by cc with an archive', 'cyc -O2 -c cells.c; ar rcs libcells.a cells.o; cc client.c -L. -lcells'],
  ['by cc with a shared library', 'cyc -O2 -shared -fPIC cells.c -o libcells.so; cc client.c ./libcells.so'],
])('linked %s, plain C can hold, resize and free collected memory', async (_, build) => {
  expect(await printed(library, `${build}; ulimit -d 100000; ./a.out`)).toBe(
    '2500 a line that is longer than the block\n',
  );
});

test('the same works under AddressSanitizer, and with the collector off', async () => {
  const files = { ...library, 'cells.c': library['cells.c'].replace('8000000', '1000') };
  const script = `cyc -fsanitize=address client.c cells.c; ASAN_OPTIONS=detect_leaks=0 ./a.out
cyc client.c cells.c; CYC_PORT_GC=off ./a.out`;
  expect(await printed(files, script)).toBe('2500 a line that is longer than the block\n'.repeat(2));
});

test('a block from unported code lives until it is freed, and is reclaimed after', async () => {
  const files = {
    'pool.h':
      '#pragma cyclone\nlong ?fresh(int count);\nvoid hide(long value);\nlong reveal(int @unused);\nvoid keep(int @unused);',
    'pool.c': `#include <stdlib.h>
#include "pool.h"
static unsigned long hidden;
long *fresh(int count) { return calloc(count, sizeof(long)); }
void keep(int *unused) { long *p = malloc(sizeof *p); *p = 42; hidden = ~(unsigned long)p; }
long reveal(int *unused) { return *(long *)~hidden; }`,
    'main.c': `#pragma cyclone
#include <stdio.h>
#include <stdlib.h>
#include "pool.h"
int main(void) {
  int unused = 0;
  keep(&unused);
  for (int i = 0; i < 200000; i++) { long ?p = fresh(i % 2 ? 1 : 400); *p = i; free(p); }
  printf("%ld\\n", reveal(&unused));
}`,
  };
  expect(await printed(files, 'cyc -O2 main.c pool.c; ulimit -d 100000; ./a.out')).toBe('42\n');
});

test('a jump out of a region neither corrupts nor leaks', async () => {
  const source = `#pragma cyclone
#include <setjmp.h>
#include <stdio.h>
static jmp_buf back;
static long sum;
static void work(int n) { region r; int ?page = rcalloc(r, 4096, sizeof(int)); page[7] = n; sum += page[7]; @unsafe { longjmp(back, 1); } }
@unsafe int main(void) { for (volatile int i = 0; i < 20000; i++) if (!setjmp(back)) work(i); printf("%ld\\n", sum); }`;
  expect(await printed({ 'jump.c': source }, 'cyc -O2 jump.c; ulimit -d 100000; ./a.out')).toBe('199990000\n');
});

test('an allocator with alloc_size gives bounds', async () => {
  const source = `#pragma cyclone
#include <stdio.h>
static char pool[256] __attribute__((aligned(16))) = {1, 2, 3, 4, 5, 6, 7, 8};
__attribute__((malloc, alloc_size(1, 2))) static void *@raw take(int count, int width) { return pool; }
@unsafe int main(void) { int n = 3; int *?cells = take(n++, sizeof(int *)); printf("%d %d %d\\n", n, (int)numelts(cells), !cells[0]); }`;
  expect(await printed({ 'pool.c': source }, 'cyc pool.c; ./a.out')).toBe('4 3 1\n');
});
