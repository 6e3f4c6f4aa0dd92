// Learning a build, verifying a port with it, and keeping its record.
import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { shell } from '../cc/support.js';
import { createRepository, createTree, cycPort, git, readText, writeFiles } from '../support/cli.js';

const RECORD = '.cyc-port/compile_commands.json';
const project = {
  Makefile: `test: one two
\t./one && ./two
one: main.c table.c
\t/usr/bin/gcc -DSTEP=1 main.c table.c -o one
two: main.c table.c
\t$(CC) @two.flags main.c table.c -o two
table.c:
\techo 'int table[3] = {1, 2, 3};' > $@
`,
  'two.flags': '-DSTEP=2 -DTWO',
  'main.c': `#include <stdio.h>
#ifdef TWO
static int pick(int *v) { return v[STEP] * 10; }
#else
static int pick(int *v) { return v[STEP]; }
#endif
int main(void) { int v[3] = {1, 2, 3}; printf("%d\\n", pick(v)); return 0; }
`,
  'win32.c': 'int other(int *p) { return *p; }\n',
};

function recorded(tree: string): string[] {
  const entries = JSON.parse(readText(tree, RECORD)) as { arguments: string[] }[];
  return entries.map((entry) => entry.arguments.slice(1).join(' '));
}

test('a port takes the files and flags of the build, and so do later runs', async () => {
  const tree = createRepository(project);
  const { status, stdout } = await cycPort(tree, ['--', 'make', '-j2']);
  expect(status).toBe(0);
  expect(stdout.match(/^\+\+\+ .*/gm)).toEqual(['+++ b/main.c']);
  expect(stdout.match(/^\+static int pick\(int [?@]/gm)).toHaveLength(2);
  expect(git(tree, ['status', '--short'])).not.toContain('cyc-port');

  const moved = createTree();
  cpSync(tree, moved, { recursive: true });
  expect((await cycPort(moved, ['.'])).stdout).toBe(stdout);

  const failed = await cycPort(tree, ['--verify', 'make && false', '.']);
  expect([failed.status, readText(tree, 'main.c')]).toEqual([1, project['main.c']]);
  const passed = await cycPort(tree, ['--verify', 'make && grep -q cyclone main.c && touch made', '.']);
  expect([passed.status, existsSync(join(tree, 'made'))]).toEqual([0, false]);
  expect(await cycPort(tree, ['exec', 'make', '-s'])).toMatchObject({ status: 0, stdout: '2\n30\n' });

  await shell(
    tree,
    'cyc -DSTEP=0 main.c table.c -o one; for n in 1 2 3; do cyc -DN=$n -c win32.c -o $n.o & done; wait',
  );
  expect(recorded(tree).filter((line) => !line.includes('table'))).toEqual([
    '-D STEP=2 -D TWO -c main.c',
    '-D STEP=0 -c main.c',
    ...[1, 2, 3].map((n) => `-D N=${n} -c win32.c`),
  ]);
});

test('a build directory that names the tree builds the copy, and not the tree', async () => {
  const tree = createTree({ 'a.c': 'int at(int *p, int i) { return p[i]; }\n' });
  writeFiles(tree, { 'out/run.sh': `cc -c ${tree}/a.c -o ${tree}/out/a.o && nm ${tree}/out/a.o | grep -q fat` });
  expect(await cycPort(tree, ['--verify', 'sh out/run.sh', '.'])).toMatchObject({ status: 0 });
  expect(readdirSync(join(tree, 'out'))).toEqual(['run.sh']);
});

test('what the build compiles as C++ stays C', async () => {
  const files = {
    'a.h': 'int a(int *p);\n',
    'a.c': '#include "a.h"\nint a(int *p) { return *p; }\n',
    'b.c': 'int *b;\n',
  };
  const { stdout } = await cycPort(createTree(files), ['--', 'sh', '-c', 'cc -c a.c b.c && g++ -c a.c -o cpp.o']);
  expect(stdout.match(/^\+\+\+ .*/gm)).toEqual(['+++ b/b.c']);
});

test.each([
  [['--', 'true'], 'compiled no C file'],
  [['--', 'sh', '-c', 'exit 3'], 'failed with status 3'],
  [['--', 'make all'], 'Give its words unquoted'],
  [['-p', 'x.json', '--', 'make'], 'not both'],
  [['--verify', '', '.'], 'must not be empty'],
])('%j is refused', async (args, message) => {
  expect(await cycPort(createTree(project), args)).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});

test('-- before a path only ends the options', async () => {
  const tree = createTree({ 'test/a.c': 'int *a;\n', Makefile: 'all:\n\ttouch ran\n' });
  expect((await cycPort(tree, ['--', 'test'])).stdout).toContain('+++ b/test/a.c');
  expect(readdirSync(tree)).toEqual(['Makefile', 'test']);
});

test('names that are not UTF-8 are learnt, patched and built', async () => {
  const script = `port() { "$NODE" "$(dirname "$CYC")/cyc-port.js" "$@"; }
e=$(printf '\\351'); mkdir "r$e"; echo 'int at(int *p, int i);' > "r$e/h$e.h"
printf '#include "h%s.h"\\nint at(int *p, int i) { return p[i]; }\\n' "$e" > "caf$e.c"
echo "cc -Ir$e -c caf$e.c" > build.sh; git init -q
port -- sh build.sh 2>/dev/null | git apply; port check . 2>&1; port exec sh build.sh; nm "caf$e.o" | grep -c at__fat`;
  expect(await shell(createTree(), script)).toMatchObject({ stdout: 'No errors in 2 ported files.\n1\n', stderr: '' });
});
