import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createTree, packageRoot } from '../support/cli.js';
import { shell } from './support.js';

const source = `#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>
@tagged union value { long number; const char ?text; };
struct point { int x, y; };
static char ?volatile last;
int total(const int ?values, int count, const char ?label) {
  int sum = 0;
  for (int i = 0; i <= count; i++)
    sum += values[i];
  return sum + label[0];
}
static void idle(int *unused) { sleep(100); }
int main(int argc, char ??argv) {
  int ?numbers = calloc(3, sizeof(int));
  union value v = {.text = "a\\"b"};
  struct point ?points = calloc(2, sizeof(struct point));
  spawn(idle, (int *)NULL, sizeof(int));
  for (int i = 0; i < 5000; i++) last = new {for j < 1000 : 'x'};
  numbers[1] = points[1].y = 7;
  return total(numbers + 1, 2, "label") + v.text[0];
}`;

const commands = `source ${join(packageRoot, 'runtime/gdb.py')}
break 21
run
print v
print $ptr(points)[1]
step
step
continue
print values
print *$ptr(values)
print $elts(values)
backtrace`;

test('gdb shows fat pointers and unions, steps in our files, and stops only at a failed check', async () => {
  const tree = createTree({ 'sum.cyc': source, commands });
  const { stdout, stderr } = await shell(tree, 'cyc -g sum.cyc; gdb -nx -q -batch -x commands ./a.out');
  const lines = stdout.replace(/0x[\da-f]+/g, 'ADDRESS').split('\n');
  expect(stderr).toContain('sum.cyc:10: index 3 is out of bounds');
  expect(stdout.match(/received signal \w+/g)).toEqual(['received signal SIGABRT']);
  expect(lines.filter((line) => line.startsWith('$'))).toEqual([
    '$1 = {text = (char ?) ADDRESS "a\\"b" [0..4)}',
    '$2 = {x = 0, y = 7}',
    '$3 = (int ?) ADDRESS [-1..2)',
    '$4 = 7',
    '$5 = {7, 0}',
  ]);
  expect(
    lines.flatMap((line) => /^(\d+)\t(?!.*No such file)/.exec(line)?.[1] ?? []).filter((line) => Number(line) < 22),
  ).toEqual(['21', '8', '9', '10']);
  const frames = lines.filter((line) => line.startsWith('#'));
  expect(frames.at(-2)).toContain(
    'total (values=(int ?) ADDRESS [-1..2), count=2, label=(char ?) ADDRESS "label" [0..6)) at sum.cyc:10',
  );
  expect(frames.at(-1)).toContain('main (argc=1, argv=');
  expect(frames.join()).not.toContain('cyc_');
});
