// The system's compiler is the oracle.
import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { compareTokens } from '../../bench/tokens.js';
import { createHost } from '../../src/project/host.js';
import { createTree } from '../support/cli.js';

function compare(text: string, flags: readonly string[] = []): ReturnType<typeof compareTokens> {
  return compareTokens(join(createTree({ 'a.c': text }), 'a.c'), flags, createHost());
}

beforeAll(() => void vi.stubEnv('SOURCE_DATE_EPOCH', '1000000000'));

const STRINGS = '#define S(...) #__VA_ARGS__\n#define X(...) S(__VA_ARGS__)\n';
const CASES = {
  recursion:
    '#define a a b\n#define b a\n#define f(x) x g\n#define g(x) f(x)\n#define h(x) x(x)\na b f(1)(2)(3) h(h) h(f)',
  'a call that ends outside its macro':
    '#define f(x) [x]\n#define open f(open\n#define g f\nopen 1) g (2) g\n+ f\n#undef g\n(3)',
  strings: `${STRINGS}#define E\n#define I(x) x\nS( a  +/**/b "\\n" '"' \\n ) X(a E+I( b )I(c) E) S() S(a\nb)`,
  pastes:
    '#define P(a, b, c) a ## b ## c\n#define xy 1\nP(x,y,) P(,,) P(1,e,+) P(<,,<=) P(a b,c d,e f) P(L,,"s") P(,xy,)',
  'variable arguments':
    '#define A(f, ...) f(0, ## __VA_ARGS__)\n#define B(r...) (0, ## r)\n#define E\nA(a) A(a,) A(a,E) A(a,1,(2,3)) B() B(1,2)',
  'optional text': `#define E\n#define O(a, ...) a ## __VA_OPT__(b a) #__VA_OPT__(a  c) __VA_OPT__((,))\nO(x) O(x,E) O(x,1) O(,1)`,
  'directives in arguments': '#define F(a, b) b a\nF(1,\n#ifdef F\n2\n#else\n3\n#endif\n)',
  places:
    '#define L __LINE__\n#define F(x) x L\nL F(\n__LINE__\n) __FILE__ __COUNTER__ F(__COUNTER__)\n#line 90 "a\\\\b"\n\nL __FILE__\n# 7\nL __DATE__ __TIME__',
  pragmas:
    '#define A 1\n#pragma push_macro("A")\n#undef A\nA _Pragma("pop_macro(\\"A\\")") A\n#define T(x) x x\nT(_Pragma("pack(1)") b)\n#pragma weak w',
  'feature tests':
    '#define H <stdio.h>\n#if __has_include(H) && !__has_include("no/such.h") && defined __has_attribute\n' +
    '__has_attribute(packed) __has_attribute(no_such) __has_builtin(__builtin_expect) __has_builtin(no_such)\n#endif',
  'computed includes': `${STRINGS}#define H(n) <n.h>\n#include H(stddef)\n#include X(limits.h)\nINT_MAX NULL`,
  characters: "#if '\\377' < 0 && 'ab' == 0x6162 && L'\\xff' == 255 && '\\n' == 10 && '\\'' == 39\nyes\n#endif",
};

describe('the tokens are those of cc -E', () => {
  it.each(Object.entries(CASES))('for %s', (_, text) => {
    expect(compare(text)).toMatchObject({ outcome: 'same' });
  });

  it.each([[[]], [['-std=c89']], [['-D_GNU_SOURCE', '-pthread']]])('for the system headers under %j', (flags) => {
    const names =
      'assert ctype errno limits math setjmp signal stdarg stdio stdlib string time pthread unistd sys/socket';
    const text = names.split(' ').map((name) => `#include <${name}.h>\n`);
    expect(compare(`${text.join('')}assert(errno == EOF);`, flags)).toMatchObject({ outcome: 'same' });
  });

  it("for tree-sitter's runtime", () => {
    const library = resolve('node_modules/tree-sitter/vendor/tree-sitter/lib');
    const sources = readdirSync(`${library}/src`).filter((name) => name.endsWith('.c'));
    const host = createHost();
    expect(sources.length).toBeGreaterThan(5);
    for (const name of sources) {
      const flags = [`-I${library}/include`, `-I${library}/src`];
      expect(compareTokens(`${library}/src/${name}`, flags, host), name).toMatchObject({ outcome: 'same' });
    }
  });

  it('for random conditions', () => {
    const operators = '+ - * & | ^ < > <= >= == != && ||'.split(' ');
    const { expression } = fc.letrec<{ expression: string }>((tie) => ({
      expression: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(
          '0',
          '1',
          '2u',
          '017',
          '0x7fffffffffffffff',
          '0xffffffffffffffff',
          '5L',
          "'a'",
          'x',
          'defined x',
        ),
        fc.tuple(tie('expression'), fc.constantFrom(...operators), tie('expression')).map((parts) => parts.join(' ')),
        fc
          .tuple(fc.constantFrom('-', '~', '!', '+'), tie('expression'))
          .map(([sign, operand]) => `${sign}(${operand})`),
        fc
          .tuple(tie('expression'), fc.constantFrom('/ 3', '% -2', '>> 3', '<< 2'))
          .map((parts) => `(${parts.join(' ')})`),
        fc.tuple(tie('expression'), tie('expression'), tie('expression')).map(([a, b, c]) => `(${a} ? ${b} : ${c})`),
      ),
    }));
    const lines = fc
      .sample(expression, { seed: 1, numRuns: 1500 })
      .map((text, index) => `#if ${text}\ntrue${index}\n#endif\n#if (${text}) < 0\nnegative${index}\n#endif\n`);
    expect(compare(lines.join(''))).toMatchObject({ outcome: 'same' });
  });

  it('for random macros', () => {
    const text = (atoms: readonly string[]): fc.Arbitrary<string> =>
      fc.letrec<{ list: string; item: string }>((tie) => ({
        list: fc.array(tie('item'), { maxLength: 3 }).map((items) => items.join(' ')),
        item: fc.oneof(
          { maxDepth: 2 },
          fc.constantFrom(...atoms),
          fc.tuple(fc.constantFrom('F', 'G', 'X', ''), tie('list')).map(([name, list]) => `${name}(${list})`),
        ),
      })).list;
    const plain = ['A', 'B', 'F', 'G', 'k', '+'];
    const body = text([...plain, 'p', 'p', '[p]', '#p', '__VA_ARGS__', '(k,p)']);
    const program = fc
      .tuple(text(plain), text(plain), body, body, text(plain), text(plain))
      .map(
        ([a, b, f, g, first, second]) =>
          `#define A ${a}\n#define B ${b}\n#define F(p, ...) ${f}\n#define G(p, ...) ${g}\n` +
          `F(${first}) ${second} G(A, B) ;\n#undef A\n#undef B\n#undef F\n#undef G\n`,
      );
    const programs = fc.sample(program, { seed: 2, numRuns: 1500 });
    expect(compare(STRINGS + programs.join(''))).toMatchObject({ outcome: 'same' });
  });
});
