import { describe, expect, it } from 'vitest';
import { indexQuotations } from '../../src/source/quotation.js';
import { inMacroBody, spelledSpan, spellings, useSite } from '../../src/source/spelling.js';
import type { Span, Token } from '../../src/source/token.js';
import { preprocessText, show } from './support.js';

const MACROS = `#define ID(x) x
#define ADD(x, y) x + y
#define TWICE(x) x , x
#define NIL ( 0 )
#define NEW(T) alloc ( T * )
#define WRAP(x) ID(x) ;
#define ALIAS ID
#define GLUE(x) x ## _t
#define NOTHING
`;
const textOf = ({ file, start, end }: Span): string => file.text.slice(start, end);
const tokensOf = (text: string): readonly Token[] => preprocessText(MACROS + text).tokens.slice(0, -1);

describe('spellings', () => {
  it.each([
    ['a + b', 0, 2, ['a + b']],
    ['a + NIL', 0, 4, ['a + NIL']],
    ['a + NIL', 0, 3, []],
    ['NIL', 0, 2, ['( 0 )', 'NIL']],
    ['NIL NIL', 2, 3, []],
    ['ID(a b)', 0, 1, ['a b', 'x', 'ID(a b)']],
    ['ID(a b) c', 1, 2, []],
    ['ADD(a, b)', 0, 2, ['x + y', 'ADD(a, b)']],
    ['ADD(a b, c)', 1, 3, []],
    ['TWICE(a b)', 0, 4, ['x , x', 'TWICE(a b)']],
    ['NEW(int)', 2, 3, ['T *']],
    ['WRAP(a + NIL)', 0, 4, ['a + NIL', 'x', 'x', 'ID(x)']],
    ['- ALIAS(a)', 0, 1, ['- ALIAS(a)']],
    ['- ID(NOTHING a)', 0, 1, ['- ID(NOTHING a)']],
    ['GLUE(size)', 0, 0, ['x ## _t', 'GLUE(size)']],
  ])('of %s, tokens %i to %i', (text, first, last, expected) => {
    const tokens = tokensOf(text);
    expect(spellings(tokens[first], tokens[last]).map(textOf)).toEqual(expected);
    const innermost = spelledSpan(tokens[first], tokens[last]);
    expect(innermost && textOf(innermost)).toBe(expected[0]);
  });
});

describe('origins', () => {
  it('show a token where a person sees it', () => {
    const tokens = tokensOf('a WRAP(b NIL)');
    expect(tokens.map((token) => textOf(useSite(token)))).toEqual(['a', 'b', 'NIL', 'NIL', 'NIL', 'WRAP(b NIL)']);
    expect(tokens.map(inMacroBody)).toEqual([false, false, true, true, true, true]);
  });

  it('lead outward from the innermost macro use', () => {
    const chain = (token: Token): string[] =>
      token.expansion ? [token.expansion.name.text, ...chain(token.expansion.name)] : [];
    expect(tokensOf('a WRAP(b NIL)').map((token) => chain(token).join('<'))).toEqual([
      '',
      'ID<WRAP',
      ...Array<string>(3).fill('NIL<WRAP'),
      'WRAP',
    ]);
  });

  it('give each use of an argument its own tokens', () => {
    const [first, , second] = tokensOf('TWICE(a)');
    expect(first).not.toBe(second);
    expect(first.start).toBe(second.start);
  });
});

describe('quotations', () => {
  const QUOTING = `${MACROS}#define STR(x) #x\n#define XSTR(x) STR(x)\n`;

  it.each([
    ['ID(char *p) STR(char *q)', ['# char *q']],
    ['STR(NIL)', ['# NIL']],
    ['XSTR(a NIL b)', ['# a', '# ( 0 )', '# b']],
    ['GLUE(unsigned size)', ['## size', '## _t']],
  ])('of %s', (text, expected) => {
    const { quoted } = preprocessText(QUOTING + text);
    expect(quoted.map((quotation) => `${quotation.operator} ${textOf(quotation)}`)).toEqual(expected);
  });

  it.each([
    ['char *@raw p', 'char *p'],
    ['char * @raw p', 'char * p'],
    ['(link@raw) int *@raw', '(link) int *'],
    ['f(a, (char ?)"b", (char ?)NAME)', 'f(a, \\"b\\", NAME)'],
    ['sizeof(char ?) + @ raw', 'sizeof(char ?) + @ raw'],
  ])('leave out what the porter adds to %s', (text, expected) => {
    expect(show(preprocessText(`#pragma cyclone\n${QUOTING}STR(${text})`))).toBe(`"${expected}"`);
    expect(show(preprocessText(`${QUOTING}STR(${text})`))).toBe(JSON.stringify(text));
  });

  it('are found from an edit inside them or at their edge', () => {
    const unit = preprocessText(`${QUOTING}STR( char * ) ID(int *)`);
    const find = indexQuotations([unit]);
    const insertAfter = (text: string): number => {
      const start = unit.file.text.lastIndexOf(text) + text.length;
      return find({ file: unit.file, start, end: start }).length;
    };
    expect(['STR(', 'char', 'char *', 'int *'].map(insertAfter)).toEqual([0, 1, 1, 0]);
  });
});
