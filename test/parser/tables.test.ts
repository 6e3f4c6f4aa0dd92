import { describe, expect, it } from 'vitest';
import { sizeOf } from '../../src/types/layout.js';
import { errorsOf, nodesOf, parsed } from './support.js';

const numbers = (count: number): string => Array.from({ length: count }, (_, index) => `0x${index % 99}`).join(',\n');

/** The size of the last variable, and how many tokens are runs of numbers. */
function measure(text: string): [number | undefined, number] {
  const unit = parsed(text, 'table.c');
  const { variable } = nodesOf(unit, 'declaration').at(-1)!.variables[0];
  return [sizeOf(variable.type), unit.tokens.filter(({ kind }) => kind === 'numbers').length];
}

describe('a long run of numbers', () => {
  it.each([
    ['fills an array', `char t[] = { ${numbers(3000)} };`, 3000, 1],
    ['ends at what is no plain number', `char t[] = { [5] = 1, ${numbers(1500)}, 1 + 1, ${numbers(1500)}, };`, 3007, 2],
    ['fills a row', `short t[][1200] = { { ${numbers(1200)} }, { ${numbers(1100)} } };`, 4800, 2],
    ['is split across rows', `char t[][7] = { ${numbers(1400)} };`, 1400, 0],
    ['is split across fields', `struct { char a, b; } t[] = { ${numbers(1400)} };`, 1400, 0],
    ['is split past the end', `char t[10] = { ${numbers(1400)} };`, 10, 0],
    ['is split in a call', `int f(); void g(void) { int r = f(${numbers(1400)}); }`, 4, 0],
    [
      'is split among the arguments of a macro',
      `#define R(a, b, ...) __VA_ARGS__\nchar t[] = { R(${numbers(1400)}) };`,
      1398,
      0,
    ],
    ['is not made in a directive', `#define T ${numbers(1400).replaceAll('\n', '')}\nchar t[] = { T };`, 1400, 0],
  ])('%s', (_, text, size, runs) => {
    expect(measure(text)).toEqual([size, runs]);
  });

  it('hides no malformed number', () => {
    expect(errorsOf(`char t[] = { ${numbers(1400)},\n09, 1 };`, 'table.c')).toEqual(['1401:1 syntax/literal']);
  });
});
