import { expect, test } from 'vitest';
import { checkProgram } from '../../src/check/check.js';
import { uncheckedCallFindings } from '../../src/types/library/unchecked.js';
import { createTree, cycPort, runProgram } from '../support/cli.js';
import { parseFiles } from '../support/parse.js';

const headers = 'dirent getopt poll signal stdio stdlib string sys/ioctl sys/mman sys/socket sys/uio unistd wchar';
const prelude = `#define _GNU_SOURCE\n${headers.replace(/(\S+)\s*/g, '#include <$1.h>\n')}`;

/** The callees that are reported, in code that the checker accepts. */
function uncheckedIn(body: string, others: Readonly<Record<string, string>> = {}): string[] {
  const program = parseFiles({ 'test.cyc': prelude + body, ...others });
  const errors = [...program.units.flatMap((unit) => unit.errors), ...checkProgram(program).errors];
  expect(errors.map(({ message }) => message)).toEqual([]);
  return uncheckedCallFindings(program).map(({ message }) => /`(\w+)`/.exec(message)![1]);
}

test.each([
  'int outside(int); int f(void) { return outside(1); }',
  'void outside(char *@raw); void f(void) { outside(NULL); @unsafe { outside("x"); } }',
  'int f(struct pollfd *one, struct pollfd ?many, int n) { return poll(one, 1, 0) + poll(many, n, 0); }',
  'int f(struct sockaddr_storage *@raw p) { struct sockaddr_storage s = {0}; return bind(0, (struct sockaddr *)&s, p != 0); }',
  'void h(int n) {} void f(int on) { signal(2, on ? h : SIG_IGN); }',
  'void h(int n) {} void f(void) { struct sigaction a = {.sa_handler = h}, old; sigaction(2, &a, &old); sigaction(2, &old, NULL); }',
  'void f(char ?b, int n) { long head; struct iovec v[2] = {{&head, 8}}; v[1].iov_base = b + 1; v[1].iov_len = n; readv(0, v, 2); }',
  'int on; static struct option o[] = {{"on", 0, &on, 1}, {0}}; int f(int c, char ?`H ?v) { return getopt_long(c, v, "", o, NULL); }',
  'void f(char *const ?argv) { struct winsize w; ioctl(0, TIOCGWINSZ, &w); execv("x", argv); execl("x", "y", (char *)NULL); }',
  'void f(char *@raw p) { free(p); }',
  'void f(int how) { ioctl(0, TCFLSH, how); ioctl(0, 12345, 1); }',
  'int any(const struct dirent *@raw e) { return 1; } void f(void) { struct dirent *@raw *@raw all; scandir(".", &all, any, NULL); }',
  'int f(void) { return environ[0] != NULL; }',
])('every call is checked in %s', (body) => expect(uncheckedIn(body)).toEqual([]));

// The first release wrote such calls, so the checker must go on accepting them.
test.each([
  ['outside', 'void outside(char *@raw); void f(void) { outside("x"); outside("y"); }'],
  ['outside', 'void outside(char *@raw); void (*hook)(char *@raw) = outside;'],
  ['mprotect', 'void f(char ?p) { mprotect(p, 1, 0); }'],
  ['syscall', 'void f(void) { syscall(11, 4096, 4096); }'],
  ['poll', 'int f(struct pollfd *p, int n) { return poll(p, n, 0); }'],
  ['poll', 'int f(struct pollfd *@raw p) { return poll(p, 1, 0); }'],
  ['recvfrom', 'void f(const char ?b) { recvfrom(0, b, 1, 0, 0, 0); }'],
  ['recvfrom', 'struct m { int *p; }; void f(struct m @m) { recvfrom(0, m, sizeof *m, 0, 0, 0); }'],
  ['execv', 'void f(char *@raw *@raw argv) { execv("x", argv); }'],
  ['execl', 'void f(void) { execl("x", "y", "z"); }'],
  ['wcstol', 'void f(void) { wchar_t *@raw end; wcstol(L"1", &end, 10); }'],
  ['wprintf', 'void f(const wchar_t ?format) { wprintf(format, 1); }'],
  ['readdir', 'void f(DIR *@raw d) { readdir(d); }'],
  ['mmap', 'void f(char ?at) { mmap(at, 1, 0, 0, 0, 0); }'],
  ['ioctl', 'void f(int n) { ioctl(0, n, &n); }'],
  ['ioctl', 'void f(int n, long address) { ioctl(0, n, address); }'],
  ['outside', 'int outside(int, ...); void f(long address) { outside(1, address); }'],
  ['outside', 'int outside(long); void f(int @p) { outside((long)p); }'],
  ['outside', 'int @outside(void); int f(void) { return *outside(); }'],
  ['outside', 'extern int @outside; int f(void) { return *outside; }'],
  ['signal', 'void f(void (*@raw old)(int)) { signal(2, old); }'],
  ['sigaction', 'void f(struct sigaction @a) { sigaction(2, a, NULL); }'],
  ['sigaction', 'void f(void) { struct sigaction a; read(0, &a, sizeof a); sigaction(2, &a, NULL); }'],
  ['readv', 'void f(void) { struct iovec v; { char b[4]; v.iov_base = b; } readv(0, &v, 1); }'],
  ['readv', 'void f(char ?b) { struct iovec v = {b, 1}; b++; readv(0, &v, 1); }'],
  ['readv', 'void f(const char ?b) { struct iovec v = {b, 1}; writev(0, &v, 1); readv(0, &v, 1); }'],
  ['readv', 'void f(int *?b) { struct iovec v = {b, 8}; readv(0, &v, 1); }'],
  [
    'getopt_long',
    'int f(int c, char ?`H ?v, char ?s) { struct option o[] = {{s}, {0}}; return getopt_long(c, v, "", o, NULL); }',
  ],
  ['getopt_long', 'int f(int c, char ?`H ?v) { struct option o[2]; return getopt_long(c, v, "", o, NULL); }'],
  ['environ', 'void f(char *@raw *@raw e) { environ = e; @unsafe { environ[0] = NULL; } }'],
])('%s is reported once in %s', (callee, body) => expect(uncheckedIn(body)).toEqual([callee]));

test('a function that another file of the project defines is not reported', () => {
  const body = 'void inside(char *@raw); void f(void) { inside("x"); }';
  expect(uncheckedIn(body, { 'other.c': 'void inside(char *s) {}' })).toEqual([]);
});

test("a name that no header declares is the project's own", () => {
  const body = 'int glob(int *p); int f(int n) { return glob(&n); }';
  expect(uncheckedIn(body, { 'other.cyc': 'int glob(int *p) { return *p; }' })).toEqual([]);
});

test('check and cc warn, --strict refuses, and the call behaves as in C', async () => {
  const tree = createTree({
    'old.c': `#pragma cyclone
#include <poll.h>
static int ready(struct pollfd *all, int n) { return poll(all, n, 0); }
int main(void) { struct pollfd all[2] = {{1, POLLOUT}, {1, POLLOUT}}; return ready(all, 2); }\n`,
  });
  const warning = expect.stringMatching(/old\.c:3:\d+: warning: `poll`.*unsafe\/unchecked-call/) as string;
  expect(await cycPort(tree, ['check', 'old.c'])).toMatchObject({ status: 0, stderr: warning });
  expect(await cycPort(tree, ['check', '--strict', 'old.c'])).toMatchObject({ status: 1 });
  expect(await cycPort(tree, ['cc', '-Werror', 'old.c', '-o', 'old'])).toMatchObject({ status: 0, stderr: warning });
  expect(await runProgram(tree, './old', [])).toMatchObject({ status: 2 });
});
