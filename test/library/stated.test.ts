// Signatures that a project states for a library of its own choosing.
import { expect, test } from 'vitest';
import { createSourceFile } from '../../src/source/file.js';
import { readStatedLibrary } from '../../src/types/library/stated.js';
import { createTree, cycPort, readText, runProgram } from '../support/cli.js';

function errorsOf(text: string): string[] {
  const { errors } = readStatedLibrary([createSourceFile('/virtual/library.sig', text, false)]);
  return errors.map(({ at, message }) => `${text.slice(0, at.start).split('\n').length}: ${message}`);
}

test.each([
  ['int f(char ?b);', '1: nothing says how far `b` reaches'],
  ['// a comment; with a semicolon\nint f(char ?b [[reaches(n)]]);', '2: there is no parameter named `n`'],
  ['int f(char ?b [[reaches(b)]]);', '`b` must be a number'],
  ['int f(char ?b [[reaches(n - 1)]], int n);', 'is not a size'],
  ['int f(char ?b [[reaches]]);', 'needs something in parentheses'],
  ['int f(char ?b [[sized(n)]], int n);', '`sized` is not a mark on a parameter'],
  ['int f(char *b [[valid(thread)]]);', '`valid` is not a mark'],
  ['int f(char *b [[reaches(4)]]);', 'must be a `?` pointer'],
  ['int f(char ?b [[reaches(4));', 'has no `]]`'],
  ['int f(char ?b [[reaches(4), kept]]);', 'must point into the heap'],
  ['int f(char ?@out);', 'cannot read or write the `?` pointer inside `out`'],
  ['void ?f(void);', 'nothing says how far the result reaches'],
  ['char ?f(const char ?s) [[into(s)]];', 'in one region'],
  ['int f(int n) [[printf]];', 'needs a `const char ?` format'],
  ['int f(int n)\nint g(int n);', '1: expected `;` after `f`'],
  ['int f(int n)', 'expected `;`'],
  ['int f(int n;', 'has no `)`'],
  ['int x;', 'expected a prototype'],
  ['#include <zlib.h>\nint f(void);', 'holds only prototypes'],
  ['int f(void);\r\nint f(void);', '2: `f` is stated twice'],
  ['int poll(int n);', 'has a signature already'],
])('%s is refused', (text, message) => expect(errorsOf(text)).toEqual([expect.stringContaining(message)]));

const signatures = `\ufeff/* The box library. */
struct box *box_open(const char ?name);
int box_read(struct box @box, void ?buffer [[writes(*size)]], unsigned @size);
unsigned box_sum(const unsigned char ?bytes [[reaches(2 * pairs)]], int pairs);
char ?box_name(struct box @box) [[allocates]];
void box_close(struct box *box [[closes]]);
`;

const project = {
  'cyc-port.json': '{ "signatures": ["box.sig"], "exclude": ["box/**"], "flags": ["-isystem", "box"] }',
  'box/box.h': `struct box *box_open(const char *name);
int box_read(struct box *box, void *buffer, unsigned *size);
unsigned box_sum(const unsigned char *bytes, int pairs);
char *box_name(struct box *box);
void box_close(struct box *box);\n`,
  'box/box.c': `#include <stdlib.h>
#include <string.h>
struct box { char name[16]; };
struct box *box_open(const char *name) { return (struct box *)strcpy(malloc(16), name); }
int box_read(struct box *box, void *buffer, unsigned *size) { strcpy(buffer, box->name); return *size = strlen(box->name); }
unsigned box_sum(const unsigned char *bytes, int pairs) { return bytes[0] + bytes[2 * pairs - 1]; }
char *box_name(struct box *box) { return strdup(box->name); }
void box_close(struct box *box) { free(box); }\n`,
  'main.c': `#include <box.h>
#include <stdio.h>
#include <stdlib.h>
static unsigned sum(const unsigned char *bytes, int pairs) { return box_sum(bytes, pairs); }
int main(int argc, char **argv) {
  unsigned char buffer[4];
  unsigned size = 64;
  struct box *box = box_open(argv[1]);
  box_read(box, buffer, &size);
  char *name = box_name(box);
  printf("%s %u %u\\n", name, size, sum(buffer, atoi(argv[2])));
  free(name);
  box_close(box);
  if (argc > 3) box_close(box);
  box_close(box_open("again"));
  return 0;
}\n`,
};

test('port, check and cc all honour them', async () => {
  const tree = createTree({ ...project, 'box.sig': signatures });
  expect(await runProgram(tree, 'cc', ['-c', 'box/box.c'])).toMatchObject({ status: 0 });
  expect(await cycPort(tree, ['--write', 'main.c'])).toMatchObject({ status: 0 });
  expect(readText(tree, 'main.c')).not.toMatch(/@raw|@unsafe/);
  expect(await cycPort(tree, ['check', '--strict', 'main.c'])).toMatchObject({ status: 0 });
  const built = await cycPort(tree, ['cc', '-isystem', 'box', 'main.c', 'box.o', '-o', 'main']);
  expect(built).toMatchObject({ status: 0, stderr: '' });
  const run = (...args: string[]): ReturnType<typeof runProgram> => runProgram(tree, './main', args);
  expect(await run('abc', '2')).toMatchObject({ status: 0, stdout: 'abc 3 97\n' });
  expect((await run('abcd', '2')).stderr).toMatch(/^main.c:10: box_read: index 4 is out of bounds for length 4/);
  expect((await run('abc', '3')).stderr).toMatch(/^main.c:5: box_sum: index 5 is out of bounds/);
  expect((await run('abc', '2', 'twice')).stderr).toMatch(/^main.c:15: box_close: the handle has been closed/);
});

test.each([
  ['int pairs', 'long pairs', /box.sig:4:\d+: .*`box_sum` does not agree/],
  ['const unsigned char', 'const byte', /box.sig:4:\d+: .*`box_sum` cannot be read/],
  ['2 * pairs', 'count', /box.sig:4.*no parameter named `count`/],
])('a signature with %s changed to %s is an error at its line', async (right, wrong, message) => {
  const main = '#include <box.h>\nunsigned f(void) { return box_sum(0, 0); }\n';
  const tree = createTree({
    ...project,
    'main.c': `#pragma cyclone\n${main}`,
    'box.sig': signatures.replace(right, wrong),
  });
  const { status, stderr } = await cycPort(tree, ['check', 'main.c']);
  expect(stderr).toMatch(message);
  expect(status).not.toBe(0);
});
