import { expect, test } from 'vitest';
import { locate } from '../../src/source/file.js';
import { codesOf, errorsOf } from './verdict.js';

test('an escape names the variable, the function and both places', () => {
  const [error, ...others] = errorsOf({
    'a.cyc': 'int *fresh(void) {\n  int x = 0;\n  int *p = &x;\n  return p;\n}\n',
  });
  expect(others).toEqual([]);
  expect(error.message).toBe('`x` lives until the end of `fresh`, but the result must outlive the call');
  expect([error, ...(error.related ?? [])].map(({ at }) => locate(at).line)).toEqual([4, 2, 3]);
});

test.each([
  'int *id(int *p) { return p; }',
  'int *kept; void keep(int *p) { kept = p; }',
  'int *`r pick(int *`r a, int *b) { return b; }',
  'int second(int *p) { return *(p + 1); }',
  'void f(void) { int @p = NULL; }',
  'int @always;',
  'void f(void) { char ?s = "text"; }',
  'void f(char *s) { char ?all = s; }',
  'union U { long n; int *p; }; int *f(union U u) { return u.p; }',
])('the suggested edit mends %s', (text) => {
  const [{ fix = [] }] = errorsOf({ 'a.cyc': text });
  const edits = fix.toSorted((a, b) => b.start - a.start);
  const mended = edits.reduce((source, edit) => source.slice(0, edit.start) + edit.text + source.slice(edit.end), text);
  expect(codesOf({ 'a.cyc': mended })).toEqual([]);
});

test('independent errors are all reported, and each once', () => {
  const text = `
    struct S { struct S *@raw next; int n; };
    int f(struct S *@raw s, int *p, void *v) {
      return s->next->next->n + *(p + 1) + (*(int **)v)[0];
    }`;
  expect(codesOf({ 'a.cyc': text })).toEqual(['unsafe/raw-dereference', 'bounds/thin-arithmetic', 'cast/from-void']);
});

test('a long function is checked without going quadratic', () => {
  const body = Array.from({ length: 5000 }, (_, n) => `{ int x = ${n}; int *p = &x; if (*p) p = q; add(p, q); }`);
  const text = `void add(int *a, int *b); void f(int *q) {\n${body.join('\n')}\n}`;
  expect(codesOf({ 'a.cyc': text })).toEqual([]);
});
