// Declarations that disagree across objects.
import { expect, test } from 'vitest';
import { createTree } from '../support/cli.js';
import { printed, shell } from './support.js';

test('a link refuses every kind of disagreement, from objects and from archives', async () => {
  const tree = createTree({
    'main.cyc': `#include <time.h>
extern int limit;
extern struct timespec when;
struct S;
struct S @make(void);
int use(struct S @s);
int get(double k, int @p);
int old();
int *unused(void);
int main(void) { limit = when.tv_sec = 2; return use(make()) + get(0, &limit) + old(); }`,
    'make.cyc': 'struct S { long n; }; struct S @make(void) { return new S{16}; }\nlong unused(void) { return 1; }',
    'rest.cyc': `const int limit = 1;
struct When { int *p; long n; } when;
struct S { int @p; };
int use(struct S @\`r s) { return *s->p; }
int get(long k, int @p) { return *p; }
int old(int @p) { return *p; }`,
  });
  const script = `cyc -O2 -c main.cyc make.cyc rest.cyc; ar rcs librest.a make.o rest.o
cyc -s -Wl,--gc-sections main.o -L. -lrest -o program || { ls program; exit 3; }`;
  const { status, stderr } = await shell(tree, script);
  const errors = [
    ...stderr.matchAll(/^(\S+): error: the declarations of `(\w+)` disagree.*\[type\/redeclaration\]$/gm),
  ];
  expect(errors.map(([, , name]) => name).sort()).toEqual(['get', 'limit', 'make', 'old', 'when']);
  expect(stderr).toContain('main.cyc:7: error: the declarations of `get` disagree: in parameter 1');
  expect(stderr).toContain('rest.cyc:5: note:');
  expect(stderr).toContain('No such file');
  expect(status).not.toBe(0);
});

test('what agrees links, also beside an archive member that is left out, and keeps no record', async () => {
  const header = `#pragma cyclone
#include <pthread.h>
#include <stdio.h>
struct list<\`a> { \`a head; struct list<\`a> *tail; };
struct counter { pthread_mutex_t mutex; long count @lock(mutex); };
@tagged union number { long whole; char ?text; };
struct hidden;
extern pthread_mutex_t guard;
extern int hits @lock(guard);
\`a first(struct list<\`a> @list);
int report(FILE @file, struct counter *counter, union number number, struct hidden *hidden, int (@each)(int *));
void fill(int *\`H @cell) __attribute__((initializes(1)));
`;
  const files = {
    'api.h': header,
    'api.cyc': `#include "api.h"
struct hidden { int @inner; };
pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
int hits @lock(guard);
const char version[] = "1.0";
\`b first(struct list<\`b> @list) { return list->head; }
int report(FILE @file, struct counter *counter, union number number, struct hidden *hidden, int (@each)(int *)) { return each(NULL); }
void fill(int *\`H @cell) { *cell = new 7; }`,
    'spare.cyc': 'long first(void);\nlong spare(void) { return first(); }',
    'main.cyc': `#include "api.h"
extern char version[4];
static int one(int *p) { return 1; }
int main(void) {
  int *cell;
  union number number = {.whole = 1};
  fill(&cell);
  sync (&guard) hits++;
  printf("%s %d %d\\n", version, *first(new list{cell, NULL}), report(stdout, NULL, number, NULL, one));
}`,
  };
  const script = `cyc -c api.cyc spare.cyc; ar rcs libapi.a api.o spare.o; cyc -flto main.cyc libapi.a
./a.out; readelf -S a.out | grep -c cyc.decl || true`;
  expect(await printed(files, script)).toBe('1.0 7 1\n0\n');
});

test('a struct that an unported file defines again by hand is refused, however it was compiled', async () => {
  const tree = createTree({
    'name.cyc': 'struct name { const char ?text; int size; };\nint size_of(struct name @name) { return name->size; }',
    'main.c': `struct name { const char *text; int size; };
int size_of(struct name *name);
int main(void) { struct name name = {"a", 1}; return size_of(&name); }`,
  });
  const script = `cyc -c name.cyc main.c; ar rcs libmain.a main.o
for main in main.c main.o libmain.a; do cyc $main name.o || echo refused; done`;
  const { stdout, stderr } = await shell(tree, script);
  expect(stdout).toBe('refused\n'.repeat(3));
  expect(stderr).toMatch(/^main\.c:2: error: .*`text` of `struct name`.*\[type\/layout\]$/m);
});
