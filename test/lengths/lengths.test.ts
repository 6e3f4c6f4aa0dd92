import { describe, expect, test } from 'vitest';
import { port } from '../../src/port/port.js';
import { createTree } from '../support/cli.js';

/** The text after a port in which the checker rejected nothing. */
async function refined(text: string): Promise<string> {
  const { changes, report } = await port({ paths: ['a.c'], cwd: createTree({ 'a.c': text }) });
  expect(report.findings.filter(({ code }) => code === 'internal/rejected')).toEqual([]);
  return changes[0].after.toString();
}

function withSum(signature: string, body: string, calls = 'sum(a, 3) + sum(b, sizeof b / sizeof *b)'): string {
  return `${signature} { int s = 0; ${body} return s; }
int main(int argc, char **argv) { int a[3] = {1, 2, 3}, b[5] = {0}; return ${calls}; }`;
}

const plain = 'static int sum(const int *p, int n)';
const loop = 'for (unsigned i = 0; i < n; i++) s += p[i];';
const tagged = 'sum(const int @{valueof(`n)} p, tag_t<`n> n)';

describe('a length parameter becomes a tag', () => {
  test('when every caller passes a whole array', async () => {
    expect(await refined(withSum(plain, `${loop} s += p[0];`))).toContain(tagged);
  });

  test('when a caller passes less and the body stays below it', async () => {
    expect(await refined(withSum(plain, loop, 'sum(b, 2)'))).toContain(tagged);
  });

  test('in prototypes, brackets and functions that pass the pair on', async () => {
    const text = `static int twice(const int [], unsigned);
      ${withSum(plain, loop, 'twice(a, 3)')}
      static int twice(const int v[], unsigned k) { return 2 * sum(v, k); }`;
    const result = await refined(text);
    expect(result).toContain(tagged);
    expect(result).toContain('twice(const int [@{valueof(`n)}], tag_t<`n>);');
    expect(result).toContain('twice(const int v[@{valueof(`n)}], tag_t<`n> k)');
  });

  test('in an old-style definition', async () => {
    expect(await refined(withSum('static int sum(p, n) const int *p; int n;', loop, 'sum(a, 3)'))).toContain(tagged);
  });

  test('for two arrays, and for characters with no terminator', async () => {
    const text = `static void copy(char *to, const char *from, unsigned long n) { for (int i = 0; i < n; i++) to[i] = from[i]; }
      int main(void) { char word[4]; copy(word, "abc", 4); return word[3]; }`;
    expect(await refined(text)).toContain(
      'char @{valueof(`n)} @nozeroterm to, const char @{valueof(`n)} @nozeroterm from',
    );
  });
});

test('a fixed number of elements becomes a bound', async () => {
  const text = `#define AXES 3
    static int dot(const int *u, const int v[3]) { int s = v[2]; for (int i = 0; i < AXES; i++) s += u[i]; return s; }
    int main(void) { int a[3] = {0}, b[4] = {0}; return dot(a, b); }`;
  expect(await refined(text)).toContain('dot(const int @{AXES} u, const int v[@{3}])');
});

test.each([
  ['a length that is not constant', withSum(plain, loop, 'sum(a, argc)')],
  ['a length beyond the array', withSum(plain, loop, 'sum(a, 4)')],
  ['a body that reads past a partial length', withSum(plain, `${loop} s += p[n];`, 'sum(b, 2)')],
  [
    'an index that the loop body moves',
    withSum(plain, 'for (unsigned i = 0; i < n; i++) { i++; s += p[i]; }', 'sum(b, 3)'),
  ],
  ['a signed division by the length', withSum(plain, `${loop} s = s / n;`)],
  ['a comparison with a value that may be negative', withSum(plain, `${loop} if (s < n) s = 0;`)],
  ['a signed length and a signed counter', withSum(plain, 'for (int i = 0; i < n; i++) s += p[i];')],
  ['a test of the sign of the length', withSum(plain, `if (n < 0) return 0; ${loop}`)],
  ['a length that changes', withSum(plain, `${loop} n--;`)],
  ['a pointer that moves', withSum(plain, `${loop} p++;`)],
  ['a pointer that is tested', withSum(plain, `if (!p) return 0; ${loop}`)],
  ['a function that is used as a value', withSum(plain, loop, 'sum(a, 3) + (sum != 0)')],
  [
    'a call in inactive code',
    `${withSum(plain, loop)}\n#ifdef EXTRA\nint more(int *q) { return sum(q, 9); }\n#endif\n`,
  ],
  ['an exported function', withSum('int sum(const int *p, int n)', loop).replace('main', 'entry')],
])('the pointer stays fat for %s', async (_, text) =>
  expect(await refined(text)).toContain('sum(const int ?p, int n)'),
);
