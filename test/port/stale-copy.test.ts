import { expect, test } from 'vitest';
import { createTree, readText } from '../support/cli.js';
import { portTree } from './support.js';

test('a stale copy of a struct makes the pointers that lead to it raw', async () => {
  const tree = createTree({
    'old.h': 'struct ops { int (*find)(const char *name); };\nint run(const int *v, struct ops *ops);\n',
    'main.c': '#include "old.h"\nint main(void) { return 0; }\n',
    'run.c': `struct ops { int (*find)(const char *name); int version; };
int run(const int *v, struct ops *ops) { char name[4] = "ab"; return v[1] + ops->find(name); }
`,
  });
  await portTree(tree);
  expect(readText(tree, 'old.h')).toContain('struct ops *@raw ops);');
});
