import { describe, expect, test } from 'vitest';
import { fileCounts, grownStructs, measure, noSafety } from '../../src/port/measure.js';
import { withPartners } from '../../src/report/joint.js';
import { renderMarkdown } from '../../src/report/markdown.js';
import { renderText } from '../../src/report/text.js';
import { parseFiles, virtualRoot } from '../support/parse.js';
import { fileReport, finding, report } from '../support/reports.js';

describe('memory accesses', () => {
  const prelude =
    '#include <stdlib.h>\n#include <string.h>\n#include "other.h"\nstruct s { int n, rows[2][3]; struct s *next; };\n';
  const other = 'int foreign(const char *text);\nint count(int n);\n';
  const measured = (code: string, name = 'a.cyc'): ReturnType<typeof noSafety> =>
    measure(parseFiles({ [name]: prelude + code, 'other.h': other })).get(`${virtualRoot}/${name}`)!;

  test.each([
    ['int f(struct s *p) { return p->next->n + p->rows[1][2]; }', 3, 3],
    ['int f(struct s *p) { int *q = &p->n; return sizeof *q + sizeof p->next->n; }', 0, 0],
    ['int f(int (@g)(int)) { return (*g)(1) + g(2); }', 2, 2],
    ['int f(const char ?s) { return strcmp(s, "literal") + count(1); }', 1, 1],
    ['int f(const char ?s) { return foreign(s) + strlen(s); }', 1, 2],
    ['int f(void) { return foreign("literal"); }', 0, 1],
    ['void f(int *`H p, int *@raw q) { free(p); free(q); }', 1, 2],
    ['static int g(int *p) { return 0; } int f(int *p) { return g(p); }', 0, 0],
    ['int f(int *p, int *@raw q) { @unsafe { *q = *p; } return *p; }', 1, 3],
    ['@unsafe int f(int *p) { return *p; }', 0, 1],
    ['int f(int ?p, int *@raw q) { int ?r; @unsafe { r = (int ?)q; } return p[1] + *(r + 1); }', 1, 2],
  ])('%s has %i safe of %i', (code, safeAccesses, accesses) => {
    expect(measured(code)).toMatchObject({ safeAccesses, accesses });
  });

  test('none is safe in plain C, even in an array', () => {
    expect(measured('int f(int *p) { int a[2] = {0}; return *p + a[1]; }', 'a.c')).toMatchObject({
      accesses: 2,
      safeAccesses: 0,
    });
  });

  test('a function that hands a pointer to code with no signature is not safe', () => {
    const code = 'int f(const char ?s) { return foreign(s); } int g(void) { return count(1); }';
    expect(measured(code)).toMatchObject({ functions: 2, safeFunctions: 1 });
  });
});

test('no share of a file passes 100%', () => {
  const extent = { lines: 1, changedLines: 2, unanalysedLines: 0, unreadFunctions: 0 };
  const [before, after] = [5, 4].map((accesses) => ({ ...noSafety(), accesses, safeAccesses: accesses }));
  expect(fileCounts(extent, before, after)).toMatchObject({ changedLines: 1, accesses: 4, safeAccessesBefore: 4 });
});

test('the structs that grow are listed once each, with both sizes', () => {
  const header = `#pragma cyclone
struct same { char *name; int @count; };
typedef struct { char ?name; int n; } entry;
struct outer { entry pair[2]; };
@tagged union value { long number; int *pointer; };
`;
  const program = parseFiles({ 'a.h': header, 'a.c': '#include "a.h"\n', 'b.c': '#include "a.h"\n' });
  const grown = grownStructs(program, virtualRoot, (at) => at);
  expect(grown).toMatchObject([
    { name: 'entry', file: 'a.h', line: 3, sizeBefore: 16, sizeAfter: 32 },
    { name: 'struct outer', sizeBefore: 32, sizeAfter: 64 },
    { name: 'union value', sizeBefore: 8, sizeAfter: 16 },
  ]);
  const shown = { ...report([]), grownStructs: grown };
  expect(renderText(shown)).toContain('struct outer, from 32 to 64 bytes');
  expect(renderMarkdown(shown)).toContain('| `struct outer` | `a.h:4:1` | 32 | 64 |');
});

test('the summary leads with accesses, and gives no share where there is no count', () => {
  const counts = { accesses: 8, safeAccesses: 2, safeAccessesBefore: 0 };
  expect(renderText(report([fileReport('a.c', counts)]))).toMatch(/^Accesses +2 of 8 safe \(25%\)\nPointers/);
  expect(renderText(report([fileReport('a.c', counts), fileReport('b.c')]))).toMatch(/^Accesses +not measured/);
  expect(renderText(report([]))).toMatch(/^Accesses +none found/);
});

test('causes that free nothing alone are grouped with those that they depend on', () => {
  // Lines 1 and 2 share six pointers, 3 has one of its own, and 4 shares one with 1 and 2.
  const kept = ['abcdefg', 'abcdefg', 'h', 'g'];
  const causes = withPartners(
    kept.map(({ length }, index) => finding({ line: index + 1, blocks: length, frees: index === 2 ? 1 : 0 })),
    ({ line }) => kept[line - 1],
  );
  expect(causes.map(({ together }) => together && [together.frees, together.causes.map(({ line }) => line)])).toEqual([
    [6, [2]],
    [6, [1]],
    undefined,
    [7, [1, 2]],
  ]);
  const text = renderText(report([], causes));
  expect(text).toMatch(/a\.c:1:[^]*2 causes that together free 6 pointers.*\n +src\/a\.c:2:[^]*^src\/a\.c:3:/m);
  expect(text).not.toMatch(/^src\/a\.c:2:/m);
});
