import { describe, expect, it } from 'vitest';
import { outline, type Outline } from '../../src/cparse/outline.js';
import { createSourceFile, locate } from '../../src/source/file.js';
import { preprocessText } from './support.js';

function inactive(text: string): Outline {
  const { file, skipped } = preprocessText(text);
  return outline(file, skipped);
}

describe('the outline of inactive code', () => {
  it('has its functions, words and lines, and nothing of the active code', () => {
    const found = inactive(`int active(void) { return 0; }
#ifdef OTHER
#include <other.h>
/* \xe9 comment */
static char *plain(int n) {
  return shared(n);
}

int (*pick(int n))(void) { EACH(n) { go(); } return 0; }
int old(a) int a; { return a; }
#define CALL(x) shared(x)
#endif`);
    expect(found.functions.map(({ name, at }) => [name, at.file.text.slice(at.start, at.end)])).toEqual(
      ['plain', 'pick', 'old'].map((name) => [name, name]),
    );
    expect(found.identifiers.get('shared')?.map((at) => locate(at).line)).toEqual([6, 11]);
    expect(found.identifiers.has('active')).toBe(false);
    expect(found.lines).toBe(6);
  });

  it('takes statements inside a function for no definitions', () => {
    const found = inactive('void f(int n) {\nif (n) {}\n#if 0\nelse if (n > 1) { gets(0); }\n#endif\n}');
    expect([found.functions, found.lines]).toEqual([[], 1]);
    expect(found.idioms.map((idiom) => idiom.code)).toEqual(['unsafe/library-call']);
  });

  it('counts neither directives nor the wrapper for C++', () => {
    const wrapped =
      '#ifdef __cplusplus\nextern "C" {\n#endif\n#if 0\n#define N 1\n#endif\n#ifdef __cplusplus\n}\n#endif';
    expect(inactive(wrapped)).toMatchObject({ lines: 0, groups: [] });
  });

  it.each([
    ['setjmp(env);', 'unsafe/setjmp'],
    ['va_start(list, n);', 'unsafe/varargs'],
    ['__asm__("nop");', 'unsafe/asm'],
    ['p = (char *)0xb8000;', 'cast/int-to-pointer'],
    ['long n = 1; p = (char *)n;', 'cast/int-to-pointer'],
    ['p = (struct s *)((char *)q - offsetof(struct s, link));', 'cast/container-of'],
    ['p = (char *)((long)q & ~3);', 'cast/pointer-tagging'],
    ['n = *(int *)&real;', 'cast/type-punning'],
  ])('finds %s', (statement, code) => {
    const { idioms } = inactive(`#if 0\nvoid f(void) {\n${statement}\nq = (void *)0; r = (char *)q;\n}\n#endif`);
    expect(idioms.map((idiom) => [idiom.code, locate(idiom.at).line])).toEqual([[code, 3]]);
  });
});

describe('the outline of a whole file', () => {
  it('reads a long one that cannot be preprocessed', () => {
    const functions = Array.from({ length: 2000 }, (_, index) => `int f${index}(void) { return ${index}; }\r\n`);
    const found = outline(createSourceFile('a.c', `#include "absent.h"\r\n${functions.join('')}`));
    expect([found.functions.length, found.lines]).toEqual([2000, 2000]);
  });

  it('counts the lines of one that is not C text', () => {
    expect(outline(createSourceFile('a.c', '\xff\xfea\0\n\0b\0\n\0')).lines).toBe(2);
  });
});
