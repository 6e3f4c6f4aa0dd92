import { describe, expect, test } from 'vitest';
import { taggableUnions } from '../../src/infer/unions/index.js';
import { lowerProgram } from '../../src/ir/program.js';
import { parseFiles } from '../support/parse.js';

const prelude = `#pragma cyclone
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
enum kind { NUMBER, TEXT, PAIR };
struct value { enum kind kind; int uses; union { long number; char *text; struct { struct value *a, *b; } pair; } as; };
void set_number(struct value *v, long n) { v->kind = NUMBER; v->uses = 0; v->as.number = n; }
void set_text(struct value *v, char *s) { v->as.text = s; v->uses = 1; v->kind = TEXT; }
void set_pair(struct value *v, struct value *a) { v->kind = PAIR; v->as.pair.a = a; v->as.pair.b = a; }
`;

function verdictOf(files: Record<string, string>): string {
  const program = parseFiles(files);
  expect(program.units.flatMap(({ errors }) => errors)).toEqual([]);
  expect(program.units).not.toEqual([]);
  const { records, findings } = taggableUnions(lowerProgram(program));
  return [records.size > 0 ? 'tagged' : 'plain', ...new Set(findings.map(({ code }) => code))].join(' ');
}

function verdict(code: string): string {
  return verdictOf({ 'a.c': prelude + code });
}

describe('a read is guarded by', () => {
  test.each([
    [
      'a switch',
      'long f(struct value *v) { switch (v->kind) { case NUMBER: return v->as.number; case TEXT: return *v->as.text; default: return 0; } }',
    ],
    ['an early return', 'long f(struct value *v) { if (v->kind != NUMBER) return 0; return v->as.number; }'],
    ['an assertion', 'long f(struct value *v) { assert(v->kind == NUMBER); return v->as.number; }'],
    ['a conditional', 'long f(struct value v) { return NUMBER == v.kind ? v.as.number : 0; }'],
    ['a copy of the field', 'long f(struct value *v) { int k = v->kind; return k == NUMBER ? v->as.number : 0; }'],
    ['some of its bits', 'long f(struct value *v) { return (v->kind & 3) == NUMBER ? v->as.number : 0; }'],
    [
      'a predicate',
      'int is_text(struct value *v) { return v->kind == TEXT; }\nint f(struct value *w) { return is_text(w) && *w->as.text; }',
    ],
    [
      'a test of an element',
      'long f(struct value *s, int i) { return s[i - 1].kind == NUMBER ? s[i - 1].as.number : 0; }',
    ],
    [
      'a test of an equal field',
      'int f(struct value *a, struct value *b) { return a->kind == b->kind && a->kind == NUMBER && a->as.number == b->as.number; }',
    ],
    [
      'the same, the other way round',
      'int f(struct value a, struct value b) { return a.kind == NUMBER && b.kind == a.kind && a.as.number == b.as.number; }',
    ],
    [
      'a test of a copy in another object',
      'void f(struct value *a, struct value *b) { b->kind = a->kind; if (b->kind == NUMBER) b->as.number = a->as.number; }',
    ],
    [
      'every caller',
      'long get(struct value *v) { return v->as.number; }\nlong f(struct value v) { return v.kind == NUMBER ? get(&v) : 0; }',
    ],
    [
      'the test before a change of variant',
      'void f(struct value *v) { if (v->kind == TEXT) { v->kind = NUMBER; v->as.number = atol(v->as.text); } }',
    ],
  ])('%s', (_, code) => expect(verdict(code)).toBe('tagged'));
});

describe('an unguarded read', () => {
  test('is reported, and an accessor does not stop the tag', () => {
    expect(verdict('long get(struct value *v) { return v->as.number; }')).toBe('tagged union/unguarded-read');
  });

  test.each([
    ['copies whatever is there', 'void f(struct value *a, struct value *b) { a->as.number = b->as.number; }'],
    ['compares whatever is there', 'int f(struct value *a, struct value *b) { return a->as.number == b->as.number; }'],
    ['hashes whatever is there', 'long f(struct value *v) { return v->as.number >> 3; }'],
    [
      'may follow a store of another member in a caller',
      'long get(struct value *v, int n) { return n ? v->as.number : 0; }\nlong f(struct value v) { v.as.text = 0; return get(&v, 0); }',
    ],
    ['comes before the test', 'long f(struct value *v) { long n = v->as.number; return v->kind == NUMBER ? n : 0; }'],
    [
      'follows a move of the pointer',
      'long f(struct value *v) { if (v->kind != NUMBER) return 0; v++; return v->as.number; }',
    ],
  ])('stops the tag when it %s', (_, code) => expect(verdict(code)).toBe('plain union/unguarded-read'));
});

describe('punning stops the tag', () => {
  test.each([
    [
      'a read after a store of another member',
      'long f(char *s) { struct value v; v.as.text = s; return v.as.number; }',
    ],
    [
      'the same through a call',
      'long get(struct value *v) { return v->as.number; }\nlong f(void) { struct value v = {TEXT, 0, {.text = "a"}}; return get(&v); }',
    ],
    [
      'a read under the value of another member',
      'long f(struct value *v) { return v->kind == TEXT ? v->as.number : 0; }',
    ],
    ['a view as bytes', 'int f(struct value *v) { return *(unsigned char *)v; }'],
    ['a comparison of bytes', 'int f(struct value *a, struct value *b) { return memcmp(a, b, sizeof *a); }'],
  ])('%s', (_, code) => expect(verdict(code)).toBe('plain union/punning'));

  test('a header that the members share', () => {
    const code = `#pragma cyclone
      union node { struct { int op; } any; struct { int op; union node *kid; } unary; };
      void make(union node *n) { n->unary.op = 1; n->unary.kid = n; }
      int op(union node *n) { return n->any.op; }`;
    expect(verdictOf({ 'a.c': code })).toBe('plain union/punning');
  });
});

test.each([
  ['the address of a member', 'void f(struct value *v) { scanf("%ld", &v->as.number); }'],
  [
    'a constructor that clears one member for all',
    'void f(struct value *v, int k) { v->kind = k; v->as.text = NULL; }',
  ],
])('%s stops the tag', (_, code) => expect(verdict(code)).toBe('plain'));

test('whole copies and zero fills keep the tag', () => {
  expect(
    verdict(
      'void f(struct value *a, struct value *b) { memcpy(a, b, sizeof *a); memset(b, 0, sizeof *b); *b = *a; free(a); }',
    ),
  ).toBe('tagged');
});

test('a generic function does not view its argument at another type', () => {
  expect(verdict('void keep(`a::A *p) {} void f(struct value *v) { keep(v); }')).toBe('tagged');
});

test('a number in a static initialiser counts as a store', () => {
  const code = '#pragma cyclone\nunion cell { long n; long *p; };\nunion cell c = {1};\nlong f(void) { return *c.p; }';
  expect(verdictOf({ 'a.c': code })).toBe('plain union/punning');
});

test('a union that nothing touches gets no tag', () => {
  expect(verdictOf({ 'a.c': '#pragma cyclone\nstruct box { char c; union { double d; long *p; } align; };' })).toBe(
    'plain',
  );
});

test('without a discriminant, every read must follow its store', () => {
  const union = '#pragma cyclone\nunion cell { long n; long *p; };\n';
  const local = 'long f(long *p) { union cell c; c.n = 1; *p = c.n; c.p = p; return *c.p; }\n';
  expect(verdictOf({ 'a.c': union + local })).toBe('tagged');
  expect(verdictOf({ 'a.c': `${union + local}long g(union cell c) { return c.n; }` })).toBe('plain');
});

test('unported code that touches a member stops the tag', () => {
  const files = { 'v.h': prelude.replace(/^void /gm, 'static void '), 'a.c': '#pragma cyclone\n#include "v.h"\n' };
  expect(verdictOf(files)).toBe('tagged');
  expect(verdictOf({ ...files, 'b.c': '#include "v.h"\nvoid f(struct value *v) { v->as.number = 1; }' })).toBe('plain');
});
