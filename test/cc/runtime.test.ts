// The heap and the collector, as a program sees them. `ulimit -d` fails a program whose garbage is not reclaimed.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createTree, packageRoot } from '../support/cli.js';
import { printed, shell } from './support.js';

const directory = join(packageRoot, 'test/cc/runtime');
const files = Object.fromEntries(
  readdirSync(directory).map((name) => [name, readFileSync(join(directory, name), 'utf8')]),
);

test('memory is reused only once it is freed and unreachable, in a program and in a library', async () => {
  const script = `cyc -O2 -fPIC -c heap.cyc churn.cyc; cc -c heap-main.c
cyc heap-main.o heap.o churn.o -o program; cyc -static heap-main.o heap.o churn.o -o static
cyc -shared heap.o churn.o -o libheap.so; cc heap-main.o ./libheap.so -o client
ulimit -d 80000; ./program; ./static; ./client`;
  expect(await printed(files, script)).toBe('111111\n'.repeat(3));
});

test('what only registers and stacks point to survives, with either source of memory', async () => {
  const script = `cyc -O2 -c owners.cyc; cc -c owners-main.c
cyc owners-main.o owners.o -o program; cc -no-pie owners-main.o owners.o -o hosted; ./program; ./hosted`;
  expect(await printed(files, script)).toBe('0 1 1\n'.repeat(2));
});

test('collections disturb no thread, whatever it waits in', async () => {
  expect(await printed(files, 'cyc -O2 waits.c churn.cyc; ./a.out')).toBe('undisturbed\n');
});

test('a walk along freed blocks ends in a check, or goes on where they may not be zero', async () => {
  const script = `cyc -O2 -c chain.cyc; cyc chain.o -o program; cc chain.o -o hosted; cyc -O2 -DNAMED chain.cyc -o named
for each in program hosted; do (./$each 2>&1; exit $?) 2>/dev/null || echo $?; done; ./named 2>&1`;
  expect(await printed(files, script)).toBe(
    'chain.cyc:34: null pointer\n134\n'.repeat(2) +
      'named: cyc-port cannot reclaim memory: a dangling pointer leads to a chain of freed blocks\nwalked\n',
  );
});

test('a collection neither restarts a time-out nor kills the program that `exec` starts', async () => {
  expect(await printed(files, 'cyc -O2 races.c churn.cyc; ./a.out')).toBe('0 killed, 0 early, some on time\n');
});

test('libraries free no stream or mapping, and know what another has closed', async () => {
  const script = `cyc -O2 -shared -fPIC streams.cyc churn.cyc -o libone.so; cp libone.so libtwo.so; cc streams-main.c
(./a.out 2>&1; exit $?) 2>/dev/null || echo $?`;
  expect(await printed(files, script)).toBe('1 1 1\nstreams.cyc:8: the stream has been closed\n134\n');
});

test('a library exports only its own names, and shares a host that frees what it returns', async () => {
  const script = `cyc -O2 -shared -fPIC name.cyc -o libone.so; cp libone.so libtwo.so; cc host.c
nm -D --defined-only libone.so | cut -d' ' -f3; ulimit -d 80000; ./a.out`;
  expect(await printed(files, script)).toBe('name_of\nunloaded\n1\n');
});

test('a pointer that unsafe code keeps in a block of bytes is seen', async () => {
  const source = `#include <stdio.h>
#include <stdlib.h>
void churn(long rounds);
@unsafe int main(void) {
  char ?pool = malloc(800);
  long *@raw *@raw cells = (long *@raw *@raw)pool, sum = 0;
  for (int i = 0; i < 100; i++) cells[i] = new 1L;
  churn(100000);
  for (int i = 0; i < 100; i++) sum += *cells[i];
  printf("%ld\\n", sum);
}`;
  expect(await printed({ ...files, 'pool.cyc': source }, 'cyc -O2 pool.cyc churn.cyc; ./a.out')).toBe('100\n');
});

test('a program that cannot reclaim memory says so once, and goes on', async () => {
  const source = `#include <stdio.h>
#include <sys/resource.h>
void churn(long rounds);
int main(int argc, char **argv) {
  if (argc > 1) setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, 0});
  churn(400000);
  return puts("done") < 0;
}`;
  const script = 'cyc -O2 main.c churn.cyc -o server; ./server; ./server no-files; CYC_PORT_GC=off ./server';
  expect(await shell(createTree({ ...files, 'main.c': source }), script)).toMatchObject({
    stdout: 'done\n'.repeat(3),
    stderr:
      'server: cyc-port cannot reclaim memory: /proc/self/maps cannot be read\n' +
      'server: cyc-port cannot reclaim memory: the collector is off\n',
  });
});

test('writes to argv reach the process', async () => {
  const source = `#include <stdio.h>
#include <string.h>
int main(int argc, char ??argv) {
  memset(argv[1], 'x', strlen(argv[1]));
  FILE *file = fopen("/proc/self/cmdline", "r");
  for (int c; (c = getc(file)) != EOF; ) putchar(c ? c : ' ');
}`;
  expect(await printed({ 'wipe.cyc': source }, 'cyc wipe.cyc; ./a.out secret')).toBe('./a.out xxxxxx ');
});
