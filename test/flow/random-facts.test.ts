// Runs random functions, and fails if an access that the checker proved safe turns out not to be.
import { expect, test } from 'vitest';
import { checkProgram } from '../../src/check/check.js';
import type { Edit } from '../../src/source/token.js';
import { applyEdits, insertAfter, insertBefore, orderEdits } from '../../src/rewrite/edits.js';
import { walk } from '../../src/types/walk.js';
import { createTree, runProgram } from '../support/cli.js';
import { parseFiles } from '../support/parse.js';

const TYPES = ['int', 'int', 'unsigned', 'unsigned', 'long', 'unsigned long', 'signed char', 'unsigned char', 'short'];
const NUMBERS = ['0', '0', '1', '1', '2', '7', '9', '10', '10', '10u', '11', '-1', '255', '2147483647', '4294967295u'];
const POINTERS = ['p', 'q', 's.x', 's.y', '(*pp)'];

function generator(seed: number): (name: string) => string {
  let state = seed;
  const below = (limit: number): number => (state = (state * 48271) % 2147483647) % limit;
  const pick = (choices: readonly string[]): string => choices[below(choices.length)];
  const oneOf = (...makers: (() => string)[]): string => makers[below(makers.length)]();
  const variable = (): string => pick(['i', 'i', 'j', 'k']);
  const number = (): string => pick(NUMBERS);
  const value = (): string =>
    oneOf(
      variable,
      variable,
      variable,
      number,
      () => `(${variable()} ${pick(['+', '-', '&', '*'])} ${oneOf(number, number, variable)})`,
      () => `(${variable()} ${pick(['% 10', '% 10u', '/ 30', '>> 5'])})`,
      () => `((${pick(TYPES)})${variable()})`,
      () => `(${comparison()} ? ${variable()} : ${number()})`,
    );
  const comparison = (): string =>
    `${oneOf(variable, value)} ${pick(['<', '<', '<=', '>', '>=', '!=', '=='])} ${oneOf(number, number, variable)}`;
  const pointer = (): string => pick(POINTERS);
  const condition = (): string =>
    oneOf(
      comparison,
      () => `${comparison()} ${pick(['&&', '&&', '||'])} ${comparison()}`,
      () => `${value()} >= 0 && ${value()} < 10`,
      () => `${variable()}--`,
      () => pick(['', '!']) + pointer(),
      () => `(${pointer()} = ${pick(['p', 'q', 'some()'])})`,
    );
  const body = (depth: number): string =>
    `{ ${Array.from({ length: 1 + below(4) }, () => statement(depth)).join(' ')} }`;
  const statement = (depth: number): string => {
    const simple = [
      () => `a[${value()}] = 1;`,
      () => `a[${value()}] = 1;`,
      () => `${variable()} ${pick(['=', '=', '+=', '-='])} ${oneOf(number, value)};`,
      () => `${variable()}${pick(['++', '--'])};`,
      () => `*${pointer()} = 1;`,
      () => `${pointer()} = ${oneOf(pointer, () => pick(['0', '&cell', 'some()']))};`,
      () => pick(['pp = &p;', 'pp = &s.x;', 'keep(pp);', 'disturb();', 't = s;', 's = t;']),
      () => `if (${condition()}) ${pick(['return', 'goto last', 'goto first'])};`,
    ];
    if (depth === 0 || below(2) === 0) return oneOf(...simple);
    const [counter, tested, term] = [variable(), pointer(), value()];
    return oneOf(
      // A test, something that may or may not spoil it, and the access that it was meant for.
      () => `if (${tested}) { ${statement(0)} *${tested} = 1; }`,
      () =>
        `if (${term} < 10 && ${term} ${pick(['>= 0', '> 0', '!= 0', '> -1'])}) { ${statement(0)} a[${pick([term, term, counter])}] = 1; }`,
      () => `if (${condition()}) ${body(depth - 1)} else ${body(depth - 1)}`,
      () => `while (${condition()}) { turn(); ${body(depth - 1)} }`,
      () =>
        `for (${counter} = ${number()}; ${counter} ${pick(['<', '!=', '>=', '>'])} ${value()}; ${counter}${pick(['++', '++', '--'])}) { turn(); ${body(depth - 1)} }`,
      () => `for (${counter} = 0; ${counter} < 10; ${counter}++) { turn(); ${body(depth - 1)} }`,
    );
  };
  return (name) => `void ${name}(${pick(TYPES)} i, ${pick(TYPES)} j, ${pick(TYPES)} k) {
    int *p = some(), *q = some(), *other = 0, **pp = &other; struct Pair s = {some(), 0}, t = {0, &cell};
    first: turn(); ${body(3)} last: a[${value()}] = 1; }\n`;
}

const DECLARATIONS = `struct Pair { int *x, *y; }; int a[10], cell; int *some(void); void keep(int **); void disturb(void); void turn(void);\n`;

const HARNESS = `#include <setjmp.h>
#include <stdio.h>
static jmp_buf out; static int fuel, *none, **kept, faults; static unsigned seed = 1;
static unsigned next(void) { return (seed = seed * 1103515245 + 12345) >> 16; }
static void fault(int proved, int at) { if (proved && faults++ < 5) printf("wrong proof at %d\\n", at); longjmp(out, 1); }
static int in(int proved, int at, __int128 i) { if (i < 0 || i >= 10) { if (proved) fault(1, at); return 0; } return i; }
static int *set(int proved, int at, int *p) { if (!p) fault(proved, at); return p; }
int *some(void) { static int n; return next() % 3 ? &n : 0; }
void keep(int **pp) { kept = pp; }
void disturb(void) { *kept = 0; }
void turn(void) { if (--fuel < 0) longjmp(out, 1); }
static long any(void) { static const long edge[] = {-1, 127, 128, 255, 256, -128, 2147483647, -2147483648L, 4294967295L, 4294967297L};
  return next() % 2 ? (long)(next() % 14) - 2 : edge[next() % 10]; }
#define RUN(f) for (int n = 0; n < 300; n++) { fuel = 300; kept = &none; if (!setjmp(out)) f(any(), any(), any()); }
`;

test.each([1, 2])(
  'proofs hold at run time (seed %i)',
  async (seed) => {
    const names = Array.from({ length: 120 }, (_, index) => `f${index}`);
    const text = DECLARATIONS + names.map(generator(seed * 7919)).join('');
    const program = parseFiles({ 'random.cyc': text });
    expect(program.units[0].errors).toEqual([]);
    const { facts } = checkProgram(program);
    const edits: Edit[] = [];
    const proofs = { index: 0, dereference: 0 };
    for (const fn of program.functions) {
      walk(fn, (node) => {
        if (node.kind !== 'index' && (node.kind !== 'dereference' || node.type.kind !== 'integer')) return;
        const proved = (node.kind === 'index' ? facts.inBounds : facts.notNull).has(node);
        const [check, operand] = node.kind === 'index' ? ['in', node.index] : ['set', node.operand];
        proofs[node.kind] += Number(proved);
        edits.push(
          insertBefore(operand.first, `${check}(${Number(proved)}, ${node.first.start}, `),
          insertAfter(operand.last, ')'),
        );
      });
    }
    expect(Math.min(proofs.index, proofs.dereference)).toBeGreaterThan(15);

    const main = `int main(void) { ${names.map((name) => `RUN(${name})`).join(' ')} puts("finished"); }\n`;
    const cwd = createTree({ 'random.c': HARNESS + applyEdits(text, orderEdits(edits)) + main });
    expect(await runProgram(cwd, 'cc', ['-w', '-fwrapv', 'random.c', '-o', 'random'])).toMatchObject({ status: 0 });
    expect((await runProgram(cwd, './random', [])).stdout).toBe('finished\n');
  },
  60_000,
);
