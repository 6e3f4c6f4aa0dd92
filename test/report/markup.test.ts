import fc from 'fast-check';
import { marked, type Token } from 'marked';
import { expect, test } from 'vitest';
import { codeBlock, codeSpan, prose, table } from '../../src/report/markup.js';

const pieces = ['`', '``', '```', '~~~', '\n', ' ', '@team', '#12', '<b>', '</', '[a](b)', '![', '*', '_', '\\', '|'];
const hostileText = fc
  .array(fc.constantFrom(...pieces, 'word', 'http://x.y', '(', ')', '.', '&amp;', '-->'), { minLength: 1 })
  .map((parts) => parts.join(''));
const seeded = { seed: 9, numRuns: 2000 };

function inlineTokens(markdown: string): Token[] {
  const [paragraph, ...rest] = marked.lexer(markdown);
  expect([paragraph.type, rest]).toEqual(['paragraph', []]);
  return 'tokens' in paragraph ? (paragraph.tokens ?? []) : [];
}

test('prose is only ever text and code, and mentions nobody', () => {
  fc.assert(
    fc.property(hostileText, (text) => {
      for (const token of inlineTokens(`Note: ${prose(text)}`)) {
        expect(['text', 'escape', 'codespan']).toContain(token.type);
        if (token.type === 'text') expect(token.text).not.toMatch(/@|#\d/);
      }
    }),
    seeded,
  );
});

test('nothing closes a code span or a code block early', () => {
  fc.assert(
    fc.property(hostileText, (text) => {
      expect(inlineTokens(`Note: ${codeSpan(text)}`).map(({ type }) => type)).toEqual(['text', 'codespan']);
      expect(marked.lexer(codeBlock('c', text)).map(({ type }) => type)).toEqual(['code']);
    }),
    seeded,
  );
});

test("quotations in a message become code, the dialect's own backquotes included", () => {
  const quoted = (text: string): string[] =>
    inlineTokens(prose(text)).flatMap((token) => (token.type === 'codespan' ? token.text : []));
  expect(quoted('`p` is `int *`r`, not `` `a ``.')).toEqual(['p', 'int *`r', '`a']);
  expect(quoted('`a must outlive `b here')).toEqual([]);
  expect(quoted('`a is not `int`')).toEqual(['int']);
});

test('a bar in a cell does not start a column', () => {
  const [parsed] = marked.lexer(table(['A', 'B'], 'lr', [[codeSpan('a|b.c'), codeSpan('a\\|b.c')]]));
  expect(parsed).toMatchObject({ rows: [[{ tokens: [{ text: 'a|b.c' }] }, { tokens: [{ type: 'codespan' }] }]] });
});
