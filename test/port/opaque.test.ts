import { expect, test } from 'vitest';
import { createTree, cycPort, readText } from '../support/cli.js';

test('a handle keeps one form in a file that cannot see its struct', async () => {
  const tree = createTree({
    'box.h': 'struct box;\nstruct box *box_new(unsigned size);\nint box_get(struct box *box);\n',
    'box.c': `#include <stdlib.h>
#include "box.h"
struct box { int first, second; };
struct box *box_new(unsigned size) { return calloc(1, size); }
int box_get(struct box *box) { return box->first; }
`,
    'main.c': `#include "box.h"
static int twice(struct box *box) { return 2 * box_get(box); }
int main(void) {
  struct box *box = box_new(8);
  return twice(box);
}
`,
    'other.c': '#include "box.h"\nstruct box *saved;\nint peek(void) { return box_get(saved); }\n',
  });
  const { status, stderr } = await cycPort(tree, ['--write', '--all', '.']);
  expect(status).toBe(0);
  expect(stderr).not.toContain('internal/');
  expect(readText(tree, 'other.c')).toContain('struct box ?saved;');
});
