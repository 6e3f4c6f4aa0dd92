import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { findErrors } from '../../src/check/check.js';
import { locate } from '../../src/source/file.js';
import { intactPart, isComplete, link } from '../../src/types/link.js';
import { parseText } from '../support/parse.js';

/** Its last line has an error that only the checker finds. */
const DANGLING = 'int *dangling(void) { int local = 0; return &local; }';

function linesOf(text: string): { syntax: number[]; checked: string[] } {
  const unit = parseText(`${text}\n${DANGLING}`);
  expect(isComplete(unit)).toBe(false);
  expect(link([unit]).units).toEqual([]);
  const checked = findErrors(link([intactPart(unit)])).map(({ code }) => code.split('/')[0]);
  return { syntax: unit.errors.map(({ at }) => locate(at).line), checked };
}

describe('after a syntax error, the other functions are judged', () => {
  it.each([
    ['two in one body', 'int f(int a) {\n  a = ;\n  a++;\n  a + * ;\n  return a;\n}', [2, 4]],
    ['a missing semicolon', 'int f(int a) {\n  a++\n  a--\n  return a;\n}', [2, 3]],
    ['in a condition', 'int f(int a) {\n  if (a +) {\n    a++;\n  } else\n    a--;\n  return a;\n}', [2]],
    ['in a loop', 'void f(void) {\n  for (int i = ; i < 3; i++)\n    f();\n  do { f(; } while (1);\n}', [2, 4]],
    ['an open parenthesis', 'void f(void) {\n  f(;\n  f();\n}', [2]],
    ['a lost local', 'int f(void) {\n  unknown_t x;\n  unknown_t *y;\n  return x + *y;\n}', [2]],
    ['a lost label', 'void f(void) {\n  goto out;\n  if (;) { out: ; }\n}', [3]],
    ['a missing brace', 'void f(int a) {\n  if (a) {\n    a++;\n}', [1]],
    ['a brace too many', 'int f(int a) {\n  a++; }\n  if (a) a--;\n  return a;\n}', [3]],
    ['in a parameter list', 'int f(int a,, int b) {\n  return a;\n}\nint g(int *p) { return f(p, 1); }', [1]],
    ['in a struct', 'typedef struct {\n  int a b;\n} T;\nT *t;\nint f(void) { return t->a; }\nT g(T *);', [2]],
    ['in an enum', 'enum { A B, C };\nint f(void) { return C; }', [1]],
    ['after a declaration', 'int a\nint b;\nint c = ;', [1, 3]],
    ['in an old-style definition', 'int f(a, b)\n  int a b;\n  int c;\n{\n  return a;\n}', [2]],
  ])('%s', (_, text, syntax) => {
    expect(linesOf(text)).toEqual({ syntax, checked: ['region'] });
  });

  it('whatever is cut out of a program', () => {
    const words = `typedef struct n { int v ; struct n * next ; } N ; enum e { A , B } ; int g [ 2 ] = { 1 , 2 } ;
      int f ( N @ p , int ? q ) { for ( int i = 0 ; i < 2 ; i ++ ) { switch ( q [ i ] ) { case A : break ; } }
      do { N * m = new N { 1 , 0 } ; } while ( ( { 0 ; } ) ) ; if ( p -> next ) return 1 ; else return g [ 0 ] ; }
      int h ( void ) { N n = { 0 } ; return f ( & n , g ) ; }`.split(' ');
    const cuts = fc.array(fc.nat(words.length - 1), { minLength: 1, maxLength: 4 });
    const survives = fc.property(cuts, (cut) => {
      const unit = parseText(words.filter((_, index) => !cut.includes(index)).join(' '));
      expect(unit.declarations.at(-1)?.last).toBe(
        unit.tokens.at(unit.declarations.at(-1)?.last.kind === 'end' ? -1 : -2),
      );
      findErrors(link([intactPart(unit)]));
    });
    fc.assert(survives, { seed: 15, numRuns: 400 });
  });

  it('unless the text is not C at all', () => {
    expect(parseText('int ) ;\n'.repeat(5000)).errors).toHaveLength(100);
  });
});
