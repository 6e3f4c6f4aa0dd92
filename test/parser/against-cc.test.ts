// The system's compiler is the oracle: what the front end computes is given back to it as static assertions.
import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { constantValue } from '../../src/types/constant.js';
import { alignOf, offsetOf, sizeOf } from '../../src/types/layout.js';
import { printType } from '../../src/types/print.js';
import { lastFunction, parsed } from './support.js';

function expectCompilerAgrees(text: string, claims: readonly string[]): void {
  const input = [text, ...claims.map((claim, index) => `_Static_assert(${claim}, "claim ${index}");`)].join('\n');
  const { stderr, status } = spawnSync('cc', ['-w', '-fsyntax-only', '-xc', '-'], { input, encoding: 'utf8' });

  const failed = [...stderr.matchAll(/error: .*"claim (\d+)"/g)].map(([, index]) => claims[Number(index)]);
  expect(failed).toEqual([]);
  expect(status, stderr).toBe(0);
}

const integers = [
  '_Bool',
  'char',
  'unsigned char',
  'short',
  'unsigned short',
  'int',
  'unsigned',
  'long',
  'unsigned long',
  'long long',
];

/** The types and values of expressions, as claims. */
function claimsAbout(declarations: string, expressions: readonly string[]): string[] {
  const unit = parsed(
    `${declarations}\nvoid test(void) { ${expressions.map((text) => `${text};`).join('\n')} }`,
    'test.c',
  );
  return lastFunction(unit).body.statements.flatMap((statement, index) => {
    if (statement.kind !== 'expression') throw new Error(`not an expression: ${expressions[index]}`);
    const type = printType(statement.expression.type).replaceAll('@raw', '');
    const value = constantValue(statement.expression);
    const claims = [`_Generic((${expressions[index]}), ${type}: 1, default: 0)`];
    if (value !== undefined) claims.push(`(unsigned long)(${expressions[index]}) == ${BigInt.asUintN(64, value)}ul`);
    return claims;
  });
}

test('integer expressions have the types and values that the compiler gives them', () => {
  const leaves = [
    '0',
    '1',
    '7',
    '3u',
    '5l',
    '255',
    '0x80000000',
    '2147483648',
    '077ul',
    '9ll',
    "'a'",
    "'\\xff'",
    "L'x'",
    'sizeof(int)',
  ];
  const { expression } = fc.letrec<{ expression: string }>((tie) => ({
    expression: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(...leaves),
      fc
        .tuple(fc.constantFrom('~', '!', '+', ...integers.map((type) => `(${type})`)), tie('expression'))
        .map((parts) => `(${parts.join(' ')})`),
      fc
        .tuple(tie('expression'), fc.constantFrom('&', '|', '^', '<', '>=', '==', '&&', '||'), tie('expression'))
        .map((parts) => `(${parts.join(' ')})`),
      fc
        .tuple(tie('expression'), fc.constantFrom('/ 3', '% 5u', '>> 2', '* 3ul', '- 9ul'))
        .map((parts) => `(${parts.join(' ')})`),
      fc.tuple(tie('expression'), tie('expression'), tie('expression')).map(([a, b, c]) => `(${a} ? ${b} : ${c})`),
    ),
  }));
  const claims = claimsAbout('', fc.sample(expression, { seed: 1, numRuns: 400 }));
  expect(claims).toHaveLength(800);
  expectCompilerAgrees('', claims);
});

test('pointers, members, calls and extensions have the types that the compiler gives them', () => {
  const declarations = `
    #include <stddef.h>
    struct inner { short a[3]; unsigned bits : 3; };
    struct outer { char c; const struct inner in; union { long l; struct { float x, y; }; }; } o, *po;
    int grid[2][3], (*row)[3], (*pick(int, char *(*)(void)))[3];
    const char *cs; void *vp; float f; double _Complex z; unsigned __int128 wide; enum colour { RED, BLUE = -1 } hue;
    int sparse[] = {1, [9] = 2, 3}; struct inner elided[] = {1, 2, 3, 4, 5}; char word[] = {"hi\\0" "\\u00e9"};
    typedef int word_t __attribute__((mode(HI)));`;
  const expressions = `
    po->in.a; &po->in; po->in.bits + 1; po->y; &o.l; grid[1]; &grid[1]; *grid + 1; 1[grid][2]; row - grid; pick(1, 0); *pick
    f ? cs : vp; f ? cs : NULL; f ? 0 : po; f ? 1 : f; hue ?: 2l; f * 2; f + z; __real__ z; wide >> 1; -(unsigned char)1; (f, grid)
    1.0f; 0x1.8p1; 1e3L; (int)2.9; (int)0x1.8p1; 'ab'; u'x'; U"x"[0]; 0b101; sizeof "a\\n" L"b"; sizeof sparse; sizeof elided; sizeof word
    sizeof(word_t); offsetof(struct outer, in.a[2]); (size_t)&((struct outer *)0)->y; _Alignof(long double); BLUE; (int[]){1, 2}
    _Generic(cs, char *: 1, const char *: 2.0); __builtin_choose_expr(0, 1, 2l); __builtin_types_compatible_p(const int, int)
    __builtin_clz(12); __builtin_ctzl(12); __builtin_popcount(-1); __builtin_ffs(8); __builtin_bswap16(0x1234)
    __builtin_choose_expr(__builtin_constant_p(f), 1, 2.0); (__typeof__(po))vp; __builtin_expect(f, 0); __sync_fetch_and_add(&o.l, 1); f += 1; ++*row[0]`
    .split(/;|\n/)
    .filter((text) => text.trim() !== '');
  expectCompilerAgrees(declarations, claimsAbout(declarations, expressions));
});

test('structs and unions are laid out as the compiler lays them out', () => {
  const plain = fc.tuple(
    fc.constantFrom(...integers, 'double', 'long double', 'void *', 'struct { char c; int i; }'),
    fc.constantFrom('', '', '[3]', ' __attribute__((aligned(8)))', ' __attribute__((packed))'),
  );
  const bits = fc.tuple(
    fc.constantFrom('char', 'short', 'int', 'long'),
    fc.constantFrom(' : 1', ' : 5', ' : 7', 'unnamed : 0', 'unnamed : 3'),
  );
  const shape = fc.record({
    keyword: fc.constantFrom('struct', 'struct', 'union'),
    fields: fc.array(fc.oneof(plain, bits), { minLength: 1, maxLength: 7 }),
    attribute: fc.constantFrom('', '', '__attribute__((packed))', '__attribute__((aligned(32)))'),
    pack: fc.constantFrom('', '', '', '1', '2', '4'),
  });
  const text = fc
    .sample(shape, { seed: 2, numRuns: 300 })
    .map(({ keyword, fields, attribute, pack }, index) => {
      const members = fields.map(([type, suffix], at) => `${type} f${at}${suffix};`.replace(/f\d+unnamed/, ''));
      return `#pragma pack(push)\n#pragma pack(${pack})\ntypedef ${keyword} { ${members.join(' ')} } ${attribute} t${index};\n#pragma pack(pop)`;
    })
    .join('\n');
  const claims = parsed(text, 'test.c').typedefs.flatMap(({ name, type }) => [
    `sizeof(${name}) == ${sizeOf(type)} && _Alignof(${name}) == ${alignOf(type)}`,
    ...(type.kind === 'record' ? type.record.fields! : [])
      .filter(({ bitWidth }) => bitWidth === undefined)
      .map((field) => `__builtin_offsetof(${name}, ${field.name}) == ${offsetOf(field)}`),
  ]);
  expect(claims.length).toBeGreaterThan(300);
  expectCompilerAgrees(text, claims);
});
