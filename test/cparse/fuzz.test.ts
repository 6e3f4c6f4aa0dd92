// Mutated input must give a tree or a diagnostic, never an exception. FUZZ_SEED and FUZZ_RUNS widen the search.
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { lexFile } from '../../src/cparse/lex.js';
import { outline } from '../../src/cparse/outline.js';
import { createSourceFile } from '../../src/source/file.js';
import { createWorkspace } from '../../src/project/workspace.js';
import { codes } from '../../src/report/codes/index.js';

const seed = Number(process.env.FUZZ_SEED ?? 1);
const numRuns = Number(process.env.FUZZ_RUNS ?? 1000);

const DIRECTIVES = `#include <stddef.h>
#define CAT(a, b) a ## b
#define STR(...) #__VA_ARGS__
#define CALL(f, ...) f(0 __VA_OPT__(,) __VA_ARGS__)
#define LOG(format, rest...) print(format, ## rest)
#if defined(CAT) && __has_include(<stddef.h>) && 'a' << 2 > (1 ? 0x10u : -1)
int CAT(print, )(const char *, ...), g();
#elif !defined STR
#error "no strings"
#else
#line 5 "other.c"
#endif
_Pragma("pack(push, 1)")
typedef struct node { unsigned bits : 3, : 0; union { int i; char *s[2]; }; struct node *next; } node;
enum colour { RED = sizeof(node), GREEN = RED << 1, } shades[] = { [1 ... 2] = GREEN };
static old(a, b) char *a; { return a[b] ?: offsetof(node, s[1]); }
int (*pick(int n, int m[static n]))() {
  void *where = &&done; typeof(n) copy = ({ int t = n; t; }); node x = { .i = 1 }, *p = &(node){ 0 };
  switch (_Generic(n, int: 1, default: 2)) { case 1 ... 3: LOG(STR(a "b")); default: goto *where; }
  __asm__ volatile("" : "=r"(n) : "0"(copy) : "memory");
  for (_Atomic int i = 0; i < __LINE__; i++) do CALL(g, p->next, x.bits); while (0);
  done: return g;
}
`;
const fixtures = readdirSync('fixtures', { recursive: true, encoding: 'utf8' })
  .filter((name) => /\.(?:c|cyc)$/.test(name))
  .sort()
  .map((name) => ({ name, text: readFileSync(join('fixtures', name), 'latin1') }))
  .filter(({ text }) => !text.includes('#include "'));
const examples = codes.flatMap(({ right }) => (right ? [{ name: 'a.cyc', text: right }] : []));
const samples = [...fixtures, ...examples];

/** Each token with the text after it, so that lines survive. */
function pieces(text: string): string[] {
  const tokens = lexFile(createSourceFile('', text));
  return tokens.map((token, index) => text.slice(token.start, tokens[index + 1]?.start));
}

const NOISE = [
  ...'(){}[]<>@?*,;:.=&#"\'`\\\n\0\xff',
  '##',
  '/*',
  '...',
  '`a ',
  '::',
  '\\\n',
  '\n#',
  '0x',
  '99999999999999999999 ',
];
const vocabulary = [
  ...new Set([DIRECTIVES, ...samples.map(({ text }) => text)].flatMap(pieces).map((piece) => `${piece.trim()} `)),
];
const anywhere = fc.noBias(fc.nat());
const mutation = fc.record({
  kind: fc.constantFrom('delete', 'insert', 'replace', 'copy', 'swap', 'cut', 'rename', 'rename', 'rename'),
  at: anywhere,
  from: anywhere,
  length: fc.integer({ min: 1, max: 4 }),
  word: fc.oneof(
    fc.constantFrom(...NOISE),
    anywhere.map((index) => vocabulary[index % vocabulary.length]),
  ),
});
const original = fc.oneof(
  { weight: 1, arbitrary: fc.constant({ name: 'a.c', text: DIRECTIVES }) },
  { weight: 3, arbitrary: anywhere.map((index) => samples[index % samples.length]) },
);

/** Puts one word in the place of another, which mostly keeps the syntax and so reaches the typing rules. */
function rename(parts: string[], at: number, from: number): void {
  const [target, source] = [at, from].map((start) =>
    parts.findIndex((part, index) => index >= start && /^\w/.test(part)),
  );
  if (target >= 0 && source >= 0) parts[target] = parts[target].replace(/^\w+/, parts[source].replace(/\W[^]*/, ''));
}

const mutant = fc.tuple(original, fc.array(mutation, { minLength: 1, maxLength: 3 })).map(([{ name, text }, steps]) => {
  const parts = pieces(text);
  for (const { kind, length, word, ...step } of steps) {
    if (parts.length === 0) break;
    const [at, from] = [step.at, step.from].map((index) => index % parts.length);
    if (kind === 'delete') parts.splice(at, length);
    else if (kind === 'insert' || kind === 'replace') parts.splice(at, kind === 'insert' ? 0 : 1, word);
    else if (kind === 'copy') parts.splice(at, 0, ...parts.slice(from, from + length));
    else if (kind === 'swap') [parts[at], parts[from]] = [parts[from], parts[at]];
    else if (kind === 'rename') rename(parts, at, from);
    else parts.length = at;
  }
  return { path: `/virtual/a.${name.endsWith('.cyc') ? 'cyc' : 'c'}`, text: parts.join('') };
});

describe('mutated input', () => {
  it('starts from valid C', () => {
    const workspace = createWorkspace();
    workspace.overlay('/virtual/a.c', DIRECTIVES);
    expect(workspace.parse({ path: '/virtual/a.c', flags: [] }).errors.map((error) => error.message)).toEqual([]);
  });

  it('gives a tree, or diagnostics that point into a file', () => {
    const workspace = createWorkspace();
    const property = fc.property(mutant, ({ path, text }) => {
      workspace.overlay(path, text);
      for (const { code, at, message } of workspace.parse({ path, flags: [] }).errors) {
        expect(code).toMatch(/^(?!internal)[a-z]+\/[a-z-]+$/);
        expect(message).not.toBe('');
        expect(at.start >= 0 && at.start <= at.end && at.end <= at.file.text.length).toBe(true);
      }
    });
    fc.assert(property, { seed, numRuns });
  });

  it('has an outline that lies inside it', () => {
    const property = fc.property(mutant, ({ path, text }) => {
      const { functions, idioms } = outline(createSourceFile(path, text));
      expect([...functions, ...idioms].filter(({ at }) => at.start > at.end || at.end > text.length)).toEqual([]);
    });
    fc.assert(property, { seed, numRuns: Math.ceil(numRuns / 10) });
  });
});
