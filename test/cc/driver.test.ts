import { describe, expect, test } from 'vitest';
import { readCommandLine, splitResponse } from '../../src/project/command-line.js';
import { createTree, readText } from '../support/cli.js';
import { printed, shell } from './support.js';

const project = {
  'include/size.h': '#pragma cyclone\nint size(const char ?text);\n',
  'size.cyc': '#include <size.h>\nint size(const char ?text) { return (int)numelts(text) + EXTRA; }\n',
  'main.c':
    '#pragma cyclone\n#include <stdio.h>\n#include "size.h"\nint main(void) { printf("%d\\n", size("abc")); }\n',
  'plain.c': 'int new = 3;\nint plain(void) { return new; }\n',
};

describe('the command line', () => {
  test('a response file is split as gcc splits it', () => {
    expect(splitResponse(`-DA="b c" 'd \\' e'\n f\\ g ""`)).toEqual(['-DA=b c', "d ' e", 'f g', '']);
  });

  test('the value of an option is not an input', () => {
    const { items, output, goal } = readCommandLine('-c -include a.c -MF b.c -xc c -x none d.o -oe'.split(' '));
    expect(items.filter((item) => item.kind === 'input').map(({ path, language }) => [path, language])).toEqual([
      ['c', 'c'],
      ['d.o', undefined],
    ]);
    expect([output, goal]).toEqual(['e', 'object']);
  });

  test.each([
    ['cyc main.c -o', "missing argument to '-o'"],
    ['echo @loop > loop; cyc @loop', 'includes itself'],
    ['cyc -Iinclude main.c -o main.c', 'same as output'],
    ['cyc --emit-c main.c plain.c -Iinclude', 'one C file'],
    ['cyc -c -Iinclude main.c plain.c -o both.o', 'multiple files'],
    ['cyc -m32 -c size.cyc -Iinclude', '64-bit'],
    ['CYC_PORT_CC=./absent cyc plain.c', 'cannot run the C compiler'],
    ['CYC_PORT_CC="$NODE $CYC" cyc -c plain.c', 'cyc-port itself'],
    ['cyc absent.c', 'absent.c'],
  ])('%s is refused', async (script, message) => {
    const { status, stderr } = await shell(createTree(project), script);
    expect(status).not.toBe(0);
    expect(stderr).toContain(message);
    expect(stderr).not.toContain('internal error');
  });
});

test('a parallel make builds the runtime once for all, and writes the dependencies', async () => {
  const makefile = `CPPFLAGS = -Iinclude @flags -MMD -MP
program: main.o size.o plain.o
\t$(CC) $^ -o $@
%.o: %.cyc
\t$(CC) $(CPPFLAGS) -c $<
`;
  const script =
    'XDG_CACHE_HOME=$PWD/cache make -s -j3 CC="$NODE $CYC"; ./program; cat main.d; ls -d cache/*/runtime-* | wc -l';
  expect(await printed({ ...project, Makefile: makefile, flags: '-DEXTRA="1 + 2"' }, script)).toBe(
    '7\nmain.o: main.c include/size.h\ninclude/size.h:\n1\n',
  );
});

test('a unit that reads no dialect compiles exactly as with cc', async () => {
  expect(await printed(project, 'cyc -O2 -c plain.c -o a.o; cc -O2 -c plain.c -o b.o; cmp a.o b.o; echo same')).toBe(
    'same\n',
  );
});

test('questions and precompiled headers go to the compiler', async () => {
  const script = 'test "$(cyc -dumpversion)" = "$(cc -dumpversion)"; cyc plain.h; ls';
  expect(await printed({ 'plain.h': 'int f(void);\n' }, script)).toBe('plain.h\nplain.h.gch\n');
});

test('it preprocesses, reads standard input, and stops at assembly or C', async () => {
  const script = `F='-Iinclude -DEXTRA=10'
cyc $F -E -P size.cyc | tail -1
cyc $F -x c -c - -o main.o < main.c
cyc $F -S size.cyc; cyc main.o size.s; ./a.out
cyc $F --emit-c size.cyc -o lowered.i; cyc main.o lowered.i; ./a.out`;
  expect(await printed(project, script)).toBe(
    'int size(const char ?text) { return (int)numelts(text) + 10; }\n14\n14\n',
  );
});

test("the checker's errors stop the build", async () => {
  const tree = createTree({ 'bad.c': '#pragma cyclone\nint *leak(void) { int x = 0; return &x; }\n' });
  const { stdout, stderr } = await shell(tree, 'cyc -c bad.c || echo $?; ls');
  expect(stdout).toBe('1\nbad.c\n');
  expect(stderr).toMatch(/^bad\.c:2:\d+: error: .*\[region\/escape\]/);
});

test("warnings, checks and debug information are on the user's lines", async () => {
  const name = 'we"ird é.c';
  const source =
    '#pragma cyclone\nint at(int ?p) {\n  int unused;\n#line 40 "made.y"\n  return p[2];\n}\nint main(void) { return at(new {1}); }\n';
  const tree = createTree({ [name]: source });
  const { stderr } = await shell(
    tree,
    'cyc -Wall -g "$NAME"; objdump --dwarf=decodedline,info a.out > lines; ./a.out',
    {
      NAME: name,
    },
  );
  expect(stderr).toContain(`${name}:3:7: warning: unused variable`);
  expect(stderr).toContain('made.y:40: index 2 is out of bounds for length 1');
  expect(readText(tree, 'lines')).not.toContain('at__fat');
  expect(readText(tree, 'lines')).toMatch(/^made\.y +40 /m);
});

test('a length that no variable holds is an error', async () => {
  const source = '#pragma cyclone\nint at(int @{valueof(`n)} p, int i) { return p[i]; }\n';
  const { status, stderr } = await shell(createTree({ 'count.c': source }), 'cyc -c count.c');
  expect(status).toBe(1);
  expect(stderr).toMatch(/^count\.c:2:\d+: error: /);
});
