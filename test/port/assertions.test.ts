import { expect, test } from 'vitest';
import { createTree, readText } from '../support/cli.js';
import { portTree, runPorted } from './support.js';

test('an assertion that was ported under NDEBUG still builds without it', async () => {
  const tree = createTree({
    'main.c': `#include <assert.h>
struct node { int value; };
static int twice(long address, const int *pair, int n) {
  struct node *p = (struct node *)address;
  assert(p->value == 4);
  assert(pair[1] == 2);
  return n + *pair;
}
int main(void) { static struct node node = {4}; int pair[] = {1, 2}; return twice((long)&node, pair, 5); }
`,
  });
  await portTree(tree, ['.'], { flags: ['-DNDEBUG'] });
  expect(readText(tree, 'main.c')).toContain('@unsafe { assert(p->value == 4); }');
  expect(await runPorted(tree, ['main.c'])).toMatchObject({ status: 6 });
});
