import { describe, expect, it } from 'vitest';
import { lexFile } from '../../src/cparse/lex.js';
import { createSourceFile, lineText, locate } from '../../src/source/file.js';

const lex = (text: string): string[] => lexFile(createSourceFile('a.c', text)).map((token) => token.text);

describe('source files', () => {
  it.each([
    ['#pragma cyclone\n', true],
    ['\xef\xbb\xbf/* a\n * b */\r\n// c\r\n  #  pragma\tcyclone\r\n', true],
    ['// c\r#pragma cyclone', true],
    ['// continued \\\n#pragma cyclone\n', false],
    ['// continued \\\r\n#pragma cyclone\n', false],
    ['/* #pragma cyclone */', false],
    ['#pragma cyclones\n', false],
    ['int x;\n#pragma cyclone\n', false],
  ])('%j is dialect: %s', (text, dialect) => {
    expect(createSourceFile('a.c', text).dialect).toBe(dialect);
  });

  it('takes a .cyc file as dialect', () => {
    expect(createSourceFile('a.cyc', '').dialect).toBe(true);
  });

  it('counts lines under any line end, and columns after a byte order mark', () => {
    const file = createSourceFile('a.c', '\xef\xbb\xbfa\r\n b\r  c\n\fd');
    expect(lexFile(file).map((token) => Object.values(locate(token)).join(':'))).toEqual(['1:1', '2:2', '3:3', '4:2']);
    expect([1, 2, 3, 4, 5].map((line) => lineText(file, line))).toEqual(['a', ' b', '  c', '\fd', '']);
  });
});

describe('the lexer', () => {
  it('takes the longest token', () => {
    expect(lex('a+++b<<=1e+5-.5f...x 0x1p-3 u8"s" L\'c\' $d').join(' ')).toBe(
      'a ++ + b <<= 1e+5 - .5f...x 0x1p-3 u8"s" L\'c\' $d',
    );
    expect(lex('<: :> <% %> %:').join('')).toBe('[]{}#');
    expect(lex('S<`a::B> @?p')).toEqual(['S', '<', '`a', ':', ':', 'B', '>', '@', '?', 'p']);
  });

  it('joins continuations inside tokens, and keeps the offsets of the bytes', () => {
    const file = createSourceFile('a.c', 'in\\\nt\\\n -\\ \r\n> "a\\\nb" /\\\n* c *\\\n/x');
    expect(lexFile(file).map(({ text, start, end }) => [text, file.text.slice(start, end)])).toEqual([
      ['int', 'in\\\nt'],
      ['->', '-\\ \r\n>'],
      ['"ab"', '"a\\\nb"'],
      ['x', 'x'],
    ]);
  });

  it('reads a header name whole', () => {
    expect(lex('#include <it\'s//a.h>\n#include "a\\"')).toEqual([
      '#',
      'include',
      "<it's//a.h>",
      '#',
      'include',
      '"a\\"',
    ]);
  });

  it('ends a literal that has no closing quote at the end of its line', () => {
    expect(lex("don't /* x\ny /*/ \x95\x5c */ z")).toEqual(['don', "'t /* x", 'y', 'z']);
  });
});
