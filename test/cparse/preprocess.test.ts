import { describe, expect, it } from 'vitest';
import { LIMITS } from '../../src/cparse/limits.js';
import { skippedEverywhere } from '../../src/cparse/skipped.js';
import { preprocess } from '../../src/cparse/preprocess.js';
import { locate } from '../../src/source/file.js';
import type { Span } from '../../src/source/token.js';
import { createHost } from '../../src/project/host.js';
import { preprocessFiles, preprocessText, show } from './support.js';

const textOf = ({ file, start, end }: Span): string => file.text.slice(start, end);
const times = (count: number, line: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => line(index)).join('');

describe('includes', () => {
  it('searches beside the file, then -iquote, -I, -isystem and -idirafter', () => {
    const files = { 'src/m.c': '#include "h.h"\n#include <h.h>' };
    const headers = ['src', 'q', 'i', 's', 'a'].map((name) => [
      `${name}/h.h`,
      `${name}\n#if __has_include_next(<h.h>)\n#include_next <h.h>\n#endif`,
    ]);
    const flags = ['-idirafter', 'a', '-isystem', 's', '-Ii', '-iquote', 'q'];
    expect(show(preprocessFiles({ ...files, ...Object.fromEntries(headers) }, flags))).toBe('src q i s a i s a');
  });

  it('names files as they were reached', () => {
    const result = preprocessFiles(
      {
        './src/m.c': '__FILE__\n#include "a.h"\n#include <b.h>',
        'src/a.h': '__FILE__',
        'inc/b.h': '__FILE__ __BASE_FILE__',
      },
      ['-I', 'src/../inc/'],
    );
    expect(show(result)).toBe('"./src/m.c" "./src/a.h" "src/../inc/b.h" "./src/m.c"');
  });

  it('tells where #line puts a token', () => {
    const { tokens, presumed } = preprocessText('a\n#line 40 "g.y"\nb\n\nc');
    expect(tokens.slice(0, 3).map(presumed)).toEqual([
      { name: 'main.c', line: 1 },
      { name: 'g.y', line: 40 },
      { name: 'g.y', line: 42 },
    ]);
  });

  it('reads a guarded header once, and any other each time with tokens of its own', () => {
    const result = preprocessFiles({
      'm.c': times(2, () => '#include "g.h"\n#include "o.h"\n#include "x.h"\n') + '#undef G\n#include "g.h"',
      'g.h': '#pragma cyclone\n#ifndef G\n#define G\ng\n#endif',
      'o.h': '#pragma once\no',
      'x.h': '#ifndef X\n#define X\n#endif\nx',
    });
    expect(show(result)).toBe('g o x x g');
    expect(new Set(result.tokens).size).toBe(result.tokens.length);
  });

  it('obeys -D, -U, -include and -imacros in order', () => {
    const flags = ['-DA', '-D', 'B=2', '-DF(x)=[x]', '-DC', '-UC', '-DW=\\', '-DE=', '-include', 'i.h', '-imacrosj.h'];
    const files = { 'm.c': 'A B F(C) E J', 'i.h': 'i', 'j.h': 'j\n#define J 7' };
    expect(show(preprocessFiles(files, flags))).toBe('i 1 2 [ C ] 7');
  });

  it('leaves calls of the C library as calls', () => {
    const text = '#include <ctype.h>\n#include <string.h>\nisalpha(c) __CYCLONE__ _FORTIFY_SOURCE __OPTIMIZE__';
    expect(show(preprocessText(text, ['-O2', '-D_FORTIFY_SOURCE=2']))).toMatch(
      /isalpha \( c \) 1 _FORTIFY_SOURCE __OPTIMIZE__$/,
    );
  });

  it('does not take an annotation for a macro or a parameter', () => {
    expect(show(preprocessText('#define lock(x) 0\n#define F(raw) *@raw raw @ raw\n@lock(m) F(p)'))).toBe(
      '@ lock ( m ) * @ raw p @ p',
    );
  });
});

describe('shared system headers', () => {
  const header = (text: string, files: Record<string, string> = {}, flags: string[] = []): object | undefined =>
    preprocessFiles({ 'm.c': text, ...files }, flags).runs.find(({ stretch }) =>
      stretch.tokens.some((token) => token.text === 'fopen'),
    )?.stretch;

  it('are the same object unless a macro that they consult differs', () => {
    const plain = header('#include <stdio.h>');
    expect(plain).toBeDefined();
    expect(header('#define UNRELATED 1\nint x;\n#include <stdio.h>')).toBe(plain);
    expect(header('#define _GNU_SOURCE\n#include <stdio.h>')).not.toBe(plain);
    expect(header('#define _GNU_SOURCE\n#include <stdio.h>')).toBe(header('\n#define _GNU_SOURCE\n#include <stdio.h>'));
  });

  it("take up a user's macro that renames a declaration, from the right file", () => {
    header('#include <stdio.h>');
    for (let run = 0; run < 2; run++) {
      const { tokens, file } = preprocessText('#define puts my_puts\n#include <stdio.h>');
      expect(tokens.find((token) => token.text === 'my_puts')?.file).toBe(file);
    }
  });

  it('are not reused where a directory hides a header that they include', () => {
    expect(show(preprocessText('#include <stdio.h>'))).not.toContain('hidden');
    const files = { 'm.c': '#include <stdio.h>', 'inc/stdarg.h': 'hidden\n#include_next <stdarg.h>' };
    expect(show(preprocessFiles(files, ['-Iinc']))).toContain('hidden');
    expect(show(preprocessText('#include <stdio.h>'))).not.toContain('hidden');
  });
});

describe('skipped text', () => {
  it('covers each group that is not taken', () => {
    const { skipped } = preprocessText('#if 0\na\n#if 1\nb\n#endif\n#elif 1\nc\n#else\nd\n#endif\n#if 0\n#endif');
    expect(skipped.map(textOf)).toEqual(['a\n#if 1\nb\n#endif', 'd']);
  });

  it('leaves out what another inclusion, or another unit, reads', () => {
    const host = createHost({ root: '/virtual' });
    host.overlay('h.h', '#if N == 1\none\n#elif N == 2\ntwo\n#elif N == 3\nthree\n#else\nmany\n#endif');
    host.overlay('a.c', '#define N 1\n#include "h.h"\n#undef N\n#define N 2\n#include "h.h"');
    host.overlay('b.c', '#define N 3\n#include "h.h"');
    const units = ['a.c', 'b.c'].map((path) => preprocess(path, [], host));
    expect(units[0].skipped.map(textOf)).toEqual(['three', 'many']);
    expect([...skippedEverywhere(units).values()].flat().map(textOf)).toEqual(['many']);
  });
});

describe('bad input', () => {
  it.each([
    ['\n#include "absent.h"', 'input/missing-header', 2],
    ['\n\n#error no "way', 'input/error-directive', 3],
    ['a\n/* b\nc', 'syntax/comment', 2],
    ['#if 1\n#if 0\n#endif', 'syntax/directive', 1],
    ['#if 1\n#else\n#else\n#endif', 'syntax/directive', 3],
    ['#endif', 'syntax/directive', 1],
    ['#if\n#endif', 'syntax/directive', 1],
    ['#if 1 / 0\n#endif', 'syntax/directive', 1],
    ['#if 1.5\n#endif', 'syntax/directive', 1],
    ['#if defined(\n#endif', 'syntax/directive', 1],
    ['#define', 'syntax/directive', 1],
    ['#define F(a,', 'syntax/directive', 1],
    ['#include', 'syntax/directive', 1],
    ['#frobnicate', 'syntax/directive', 1],
    ['int x;\n#pragma cyclone', 'syntax/directive', 2],
    ['#define F(a) a\nF(1, 2)', 'syntax/macro', 2],
    ['#define F(a) a\n\nF((1)', 'syntax/macro', 3],
    ['#define F(a) a ## +\nF(x)', 'syntax/macro', 2],
    ['#define F(a) # b\nF(x)', 'syntax/macro', 1],
    ['\xff\xfei\0n\0t\0 \0', 'input/encoding', 1],
    ['i\0n\0t\0 \0x\0', 'input/encoding', 1],
    ['\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0', 'input/encoding', 1],
  ])('%j is %s on line %i', (text, code, line) => {
    const { diagnostics, tokens } = preprocessText(text);
    expect(diagnostics.map((found) => [found.code, locate(found.at).line])).toEqual([[code, line]]);
    expect(tokens.at(-1)?.kind).toBe('end');
  });

  it('blames a bad flag on the unit', () => {
    const { diagnostics, file } = preprocessText('', ['-D1=2']);
    expect(diagnostics).toMatchObject([{ at: { file }, message: expect.stringContaining('in the flags') }]);
  });

  it('leaves a macro usable by other units after a failure inside it', () => {
    const host = createHost({ root: '/virtual' });
    host.overlay('h.h', '#define OUTER INNER(1) end');
    host.overlay('a.c', '#include "h.h"\n#define INNER(a, b)\nOUTER');
    host.overlay('b.c', '#include "h.h"\nOUTER');
    expect(['a.c', 'b.c'].map((path) => show(preprocess(path, [], host)))).toEqual(['syntax/macro', 'INNER ( 1 ) end']);
  });
});

describe('limits', () => {
  it.each([
    ['a file that includes itself', '#include "main.c"'],
    ['includes that double', '#if __INCLUDE_LEVEL__ < 60\n#include "main.c"\n#include "main.c"\n#endif'],
    ['macros that double', `#define M0\n${times(60, (i) => `#define M${i + 1} M${i} M${i}\n`)}M60`],
    ['a paste that doubles', `#define C(a) a##a\n#define D(a) C(a)\n${'D('.repeat(60)}x${')'.repeat(60)}`],
    ['a string that doubles', `#define C(a) #a\n#define D(a) C(a)\n${'D('.repeat(60)}"x"${')'.repeat(60)}`],
    ['nested macro uses', `#define F(a) a\n${'F('.repeat(20_000)}x${')'.repeat(20_000)}`],
    ['nested built-in macros', `${'_Pragma('.repeat(20_000)}`],
    ['a nested condition', `#if ${'(!'.repeat(20_000)}1\n#endif`],
    ['a huge file', ' '.repeat(LIMITS.fileBytes + 1)],
  ])('refuse %s', (_, text) => {
    expect(preprocessText(text).diagnostics.map((found) => found.code)).toEqual(['input/limit']);
  });

  it('allow long and deep input below them', () => {
    expect(preprocessText(`#define L(...) __VA_ARGS__\nL(${'1,'.repeat(300_000)})`).tokens).toHaveLength(600_001);
    expect(show(preprocessText(`${'#if 1\n'.repeat(20_000)}x\n${'#endif\n'.repeat(20_000)}`))).toBe('x');
    expect(show(preprocessText(`#if 0\n${'#elif 0\n'.repeat(20_000)}#else\nx\n#endif`))).toBe('x');
    expect(show(preprocessText(`#if ${'1 + '.repeat(20_000)}0 == 20000\nx\n#endif`))).toBe('x');
    expect(show(preprocessText(`${times(20_000, (i) => `#define M${i} M${i + 1}\n`)}M0`))).toBe('M20000');
    expect(show(preprocessText(`${times(20_000, (i) => `#define M${i}(a) M${i + 1}(a)\n`)}M0(x)`))).toBe(
      'M20000 ( x )',
    );
  });
});
