import { expect, test } from 'vitest';
import { checkProgram } from '../../src/check/check.js';
import { parseFormat } from '../../src/types/library/format.js';
import { link } from '../../src/types/link.js';
import { parseText } from '../support/parse.js';

const include = (headers: string): string =>
  `#define _GNU_SOURCE\n${headers
    .split(/\s+/)
    .map((header) => `#include <${header}.h>\n`)
    .join('')}`;

function codesOf(body: string): string[] {
  const unit = parseText(`${include('stdio stdlib string pthread signal wchar')}
    struct link { int *value; struct link *next; };
    struct sure { int @value; };
    ${body}`);
  return [...unit.errors, ...checkProgram(link([unit])).errors].map(({ code }) => code);
}

test.each([
  'void f(long n, char ?s, double x, int *p) { printf("%d %-8s %.2f %p %x %%", n, s, x, p, p, "spare"); }',
  'void f(const char ?s) { printf(s); }',
  'void f(void) { char word[8]; int n; double x; scanf("%7s %*d %d %lf", word, &n, &x); }',
  'struct link *f(void) { struct link *l = malloc(sizeof *l); l->value = NULL; l->next = NULL; return l; }',
  'struct link ?f(struct link ?old, int n) { return realloc(old, n * sizeof *old); }',
  '`a::Z ?f(size_t n) { return malloc(n); }',
  'void f(struct link ?`H a, struct link ?b, int n) { memcpy(a, b, n * sizeof *a); memset(b, 0, sizeof *b); }',
  'void f(char ?bytes, struct link @l) { memcpy(bytes, l, sizeof *l); }',
  'void f(`a::A @to, `a @from, sizeof_t<`a> size) { memcpy(to, from, size); }',
  'long f(const char ?s) { const char ?end; long n = strtol(s, &end, 10); return n + *end; }',
  'void f(const int ?p, void *q) { free(p); free(q); }',
  '@unsafe void f(const char ?format, struct link @l) { printf(format, 1); memset(l, 1, 3); }',
  '@unsafe long f(char *@raw s) { char *@raw end; return strtol(s, &end, 10); }',
])('accepts %s', (body) => expect(codesOf(body)).toEqual([]));

test.each([
  ['type/format', 'void f(void) { printf("%d %d", 1); }'],
  ['type/format', 'void f(void) { printf("%d", 1.5); }'],
  ['type/format', 'void f(void) { printf("%d", "text"); }'],
  ['type/format', 'void f(void) { printf("%Lf", 1.5); }'],
  ['type/format', 'void f(void) { printf("%2$d", 1, 2); }'],
  ['unsafe/format', 'void f(int n) { printf(n ? "%d" : "%s", n); }'],
  ['type/format', 'void f(void) { int n; scanf("%ld", &n); }'],
  ['type/format', 'void f(int *@p) { scanf("%ld", p); }'],
  ['type/format', 'void f(void *@p) { scanf("%p", p); }'],
  ['unsafe/format', 'void f(const char ?s) { printf(s, 1); }'],
  ['unsafe/format', 'void f(char *@raw s) { printf("%s", s); }'],
  ['cast/drops-const', 'void f(const int @p) { printf("%n", p); }'],
  ['bounds/zero-terminated', 'void f(char *s) { scanf("%c", s); }'],
  ['init/allocation', 'struct link *f(void) { return malloc(1); }'],
  ['init/allocation', 'struct sure ?f(void) { return calloc(2, sizeof(struct sure)); }'],
  ['init/allocation', 'struct sure ?f(struct sure ?s) { return realloc(s, 64); }'],
  ['type/mismatch', 'int *?f(long ?numbers) { return realloc(numbers, 64); }'],
  ['unsafe/raw-to-safe', 'int ?f(int *@raw p) { return realloc(p, 64); }'],
  ['cast/bytes', 'void f(int *@p, long n) { memcpy(p, &n, sizeof n); }'],
  ['cast/bytes', 'void f(struct link @a, struct link @b) { memcpy(a, b, 12); }'],
  ['cast/bytes', 'void f(struct sure @s) { memset(s, 0, sizeof *s); }'],
  ['cast/bytes', 'void f(struct link @l, int byte) { memset(l, byte, sizeof *l); }'],
  ['cast/bytes', 'void f(`a::A ?to, `a ?from, size_t n) { memcpy(to, from, n); }'],
  ['cast/incompatible', 'void f(struct link @l) { fread(l, sizeof *l, 1, stdin); }'],
  ['cast/drops-const', 'void f(const char ?s) { char ?p = strchr(s, 0); *p = 1; }'],
  ['cast/drops-const', 'void f(struct link @l) { char ?p = memchr(l, 0, 8); *p = 1; }'],
  ['cast/drops-const', 'void f(struct link @l) { char ?p = memset(l, 0, sizeof *l); *p = 1; }'],
  ['type/mismatch', 'void f(void) { char ?end; strtol("12", &end, 10); *end = 1; }'],
  ['cast/drops-const', 'void f(void) { int *cells[2] = {0}; char ?p = strchr(cells, 0); *p = 1; }'],
  ['cast/drops-const', 'struct s { char t[4] @zeroterm; }; void f(struct s @s) { char ?p = memchr(s, 0, 5); *p = 1; }'],
  ['cast/drops-const', 'struct s { const int n; }; void f(struct s @s) { char ?p = memchr(s, 0, 4); *p = 1; }'],
  ['cast/drops-const', 'void f(const wchar_t ?s) { wchar_t ?p = wcschr(s, 0); *p = 1; }'],
  ['unsafe/stream', 'void f(FILE @a) { memset(a, 0, sizeof *a); }'],
  ['unsafe/stream', 'void f(FILE @a, FILE @b) { memcpy(a, b, sizeof *a); }'],
  ['bounds/zero-terminated', 'void f(int *`H *@zeroterm p, int *`H @q) { memcpy(p, q, sizeof *p); }'],
  ['bounds/too-short', 'void f(`a::A @{0} to, `a @from, sizeof_t<`a> size) { memcpy(to, from, size); }'],
  ['unsafe/format', 'void f(void) { printf((const char ?)u"\\x7325", 16); }'],
  ['unsafe/format', 'void f(wchar_t *@nozeroterm s) { printf("%ls", s); }'],
  ['cast/incompatible', 'void h(int *p) {} void f(void) { signal(2, (void (*@raw)(int))h); }'],
  ['cast/incompatible', 'void f(void) { signal(2, (void (*@raw)(int))4096); }'],
  ['type/layout', 'void f(void) { char ?block = NULL; posix_memalign(&block, 8, 8); }'],
  ['unsafe/library-call', 'char *@raw gets(char *@raw); void f(char ?s) { gets(s); }'],
])('%s: %s', (code, body) => expect(codesOf(body)).toEqual([code]));

test.each([
  'char ?f(void) { char line[9] = "a=b"; return strchr(line, \'=\'); }',
  'int *kept; void f(int n) { int *p = &n; memcpy(&kept, &p, sizeof p); }',
  'FILE *f(void) { char ?text; size_t size; return open_memstream(&text, &size); }',
  'FILE *f(void) { char text[4]; return fmemopen(text, 4, "w"); }',
  'void f(void) { char line[9] = "a b"; strtok(line, " "); }',
  'int *run(int *p) { return NULL; } void f(int n) { pthread_t t; pthread_create(&t, NULL, run, &n); }',
])('a stack address may not escape through %s', (body) =>
  expect(codesOf(body)).toEqual([expect.stringMatching(/^region\//)]),
);

test('a scan set may hold `]` and `%`', () => {
  expect(parseFormat('scanf', '%[^]%d] %d').needs.map(({ conversion }) => conversion)).toEqual(['%[^]%d]', '%d']);
});

test.each(['%', '%y', '%hs', '%5$%', '%1$d %d', '%1$d %1$s'])('the format %s cannot be typed', (format) => {
  expect(parseFormat('printf', format).problem).toBeDefined();
});
