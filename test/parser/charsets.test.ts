import { describe, expect, it } from 'vitest';
import { preprocessText, show } from '../cparse/support.js';
import { errorsOf, nodesOf, parsed } from './support.js';
import { parseText } from '../support/parse.js';
import { sizeOf } from '../../src/types/layout.js';

const valueOf = (literal: string, ...flags: string[]): string =>
  nodesOf(parsed(`#define S(x) #x\nconst void *p = ${literal};`, 'a.c', flags), 'string')[0].value;

/** One character in CP932, whose second byte is a backslash in ASCII. */
const TABLE = '\x95\x5c';
const CP932 = '-finput-charset=cp932';

describe('character sets', () => {
  it.each([
    ['"\xe9"', [], '\xe9'],
    ['"\xe9\\xe9"', ['-finput-charset=latin1'], '\xc3\xa9\xe9'],
    ['"\xa4"', ['-finput-charset=ISO-8859-15'], '\xe2\x82\xac'],
    ['L"\xc3\xa9"', ['-finput-charset=latin1'], '\xc3\xa9'],
    ['"\xc3\xa9\\u00e9"', ['-fexec-charset=latin1'], '\xe9\xe9'],
    ['u8"\xc3\xa9"', ['-fexec-charset=latin1'], '\xc3\xa9'],
    [`"${TABLE}n"`, [CP932], '\xe8\xa1\xa8n'],
    [`"${TABLE}"`, [CP932, '-fexec-charset=CP932'], TABLE],
    [`"${TABLE}"`, [CP932, '-fexec-charset=EUC-JP'], '\xc9\xbd'],
    [`S("${TABLE}")`, [CP932], '"\xe8\xa1\xa8"'],
  ])('%j under %j', (literal, flags, value) => {
    expect(valueOf(literal, ...flags)).toBe(value);
  });

  it('decide whether a comment goes on', () => {
    const text = `// ${TABLE}\ncode \\\nmore`;
    expect([[], [CP932]].map((flags) => show(preprocessText(text, flags)))).toEqual(['', 'code more']);
    expect(errorsOf(`char s[] = "${TABLE}";`, 'a.c')).toEqual(['1:12 syntax/expected']);
  });

  it.each(['-finput-charset=UTF-16', '-finput-charset=SJIS', '-fexec-charset=IBM1047', '-fwide-exec-charset=UTF-16BE'])(
    'that are not modelled are refused by name: %s',
    (flag) => {
      const { errors } = parseText('int x;', 'a.c', [flag]);
      expect(errors).toMatchObject([{ code: 'input/encoding', message: expect.stringContaining(flag) }]);
    },
  );
});

describe('other flags', () => {
  it('narrow enums and wide characters', () => {
    const text = 'enum { A } e; __typeof__(L"ab") s;';
    const sizes = (...flags: string[]): unknown[] =>
      nodesOf(parsed(text, 'a.c', flags), 'declaration').map(({ variables }) => sizeOf(variables[0].variable.type));
    expect([sizes(), sizes('-fshort-enums', '-fshort-wchar')]).toEqual([
      [4, 12],
      [1, 6],
    ]);
  });

  it('turn trigraphs on', () => {
    expect([[], ['-std=c99'], ['-trigraphs']].map((flags) => valueOf('"a??!"', ...flags))).toEqual([
      'a??!',
      'a|',
      'a|',
    ]);
    expect(parseText('void f(char ??);', 'a.cyc', ['-std=c99']).errors).toEqual([]);
    for (const text of ['// ??/\nint x;', 'char *s = "??/n";']) {
      expect(parseText(text, 'a.c', ['-std=c99']).errors).toMatchObject([{ code: 'input/encoding' }]);
    }
  });

  it('map the names of files', () => {
    const flags = ['-ffile-prefix-map=ma=x', '-fmacro-prefix-map=main=dir/m', '-ffile-prefix-map=other=y'];
    expect(show(preprocessText('__FILE__ __BASE_FILE__', flags))).toBe('"dir/m.c" "dir/m.c"');
  });
});
