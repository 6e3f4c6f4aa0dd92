// Holds the option table to the compilers themselves.
import { spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { readCommandLine, refusal, splitResponse, wordsOf } from '../../src/project/command-line.js';
import { effectOf, LONG_ALONE, LONG_WITH_VALUE } from '../../src/project/compiler-options.js';
import { createTree } from '../support/cli.js';

const cwd = createTree({ 'a.c': '', 'value.c': '', 'empty.specs': '' });

function said(compiler: string, args: readonly string[]): string {
  const { stdout, stderr } = spawnSync(compiler, args, { cwd, encoding: 'utf8', env: { ...process.env, LC_ALL: 'C' } });
  return stdout + stderr;
}

const read = (line: string): string[] => readCommandLine(splitResponse(line)).options.flatMap(wordsOf);
const takesNext = (option: string): boolean => readCommandLine([option, 'value.c']).inputs.length === 0;

describe('an option takes the next word where the compiler has it so', () => {
  test('gcc', () => {
    const names = said('gcc', ['--completion=-']).split('\n');
    const features = new Set(names.filter((name) => name.startsWith('-f')).map((name) => `--${name.slice(2)}`));
    const others = /=|^-[fWmg]|^-d$|^--(?:warn|machine|debug|std.|param.|optimize.)|^$/;
    const candidates = [...new Set(names)].filter((name) => !others.test(name) && !features.has(name));
    expect(candidates.length).toBeGreaterThan(150);
    const wrong = candidates.filter((name) => {
      const answer = said('gcc', ['-###', name]);
      return (
        !answer.includes('unrecognized') &&
        /error: .*(?:missing|not specified|needs)|macro name/.test(answer) !== takesNext(name)
      );
    });
    expect(wrong).toEqual([]);
  });

  test('clang', () => {
    const lines = [...said('clang', ['--help-hidden']).matchAll(/^ {2}(-[\w+#-]+)( <|\s|$)/gm)];
    expect(lines.length).toBeGreaterThan(500);
    const wrong = lines.filter(([, name, after]) => (after === ' <') !== takesNext(name));
    expect(wrong.map(([, name]) => name)).toEqual([]);
  });
});

test('a long form has gcc run what its short form does', () => {
  const values: Record<string, string> = {
    '--std': 'c99',
    '--language': 'c',
    '--machine': 'sse2',
    '--specs': 'empty.specs',
    '--dump': 'D',
  };
  const steps = (args: readonly string[]): string[] =>
    said('gcc', ['-###', ...args, 'a.c'])
      .replace(/\/cc\w{6}\./g, '/')
      .split('\n')
      .filter((line) => line.startsWith(' '));
  const forms = [...LONG_ALONE.keys()].map((name) => [name]);
  for (const name of LONG_WITH_VALUE.keys()) if (!/lib$/.test(name)) forms.push([name, values[name] ?? 'value']);
  const wrong = forms.filter((words) => {
    const { options, goalWords, output } = readCommandLine(words);
    const short = [...options.flatMap(wordsOf), ...goalWords, ...(output ? ['-o', output] : [])];
    return words[0] !== '--language' && String(steps(words)) !== String(steps(short));
  });
  expect(wrong).toEqual([]);
});

test("each of gcc's options that changes a predefined macro is passed when the compiler is asked for them", () => {
  const lists = said('gcc', ['--help=c']) + said('gcc', ['--help=common']);
  const names = [...lists.matchAll(/^ {2}-f([a-z][\w-]*[a-z])(?=\s)/gm)].flatMap(([, name]) => [
    `-f${name}`,
    `-fno-${name}`,
  ]);
  const harmless = [...new Set(names)].filter(
    (name) => effectOf(name).kind === 'none' && !/dump|lto|opt-info|coverage/.test(name),
  );
  expect(harmless.length).toBeGreaterThan(200);
  // This one tells only how the compiler writes its assembly.
  const macros = (flags: readonly string[]): string =>
    String(
      said('gcc', [...flags, '-dM', '-E', 'a.c'])
        .match(/^#define (?!__GCC_HAVE_DWARF2_CFI_ASM).*/gm)
        ?.sort(),
    );
  const complaints = said('gcc', [...harmless, '-E', 'a.c'])
    .split('\n')
    .filter((line) => line.includes('error'));
  const known = harmless.filter((name) => !complaints.some((line) => line.includes(`'${name}'`)));
  const usual = macros([]);
  const culprits = (flags: readonly string[]): string[] => {
    if (macros(flags) === usual) return [];
    if (flags.length === 1) return macros(flags) === 'undefined' ? [] : [...flags];
    return [flags.slice(0, flags.length >> 1), flags.slice(flags.length >> 1)].flatMap(culprits);
  };
  const isNegative = (name: string): boolean => name.startsWith('-fno-');
  expect([known.filter(isNegative), known.filter((name) => !isNegative(name))].flatMap(culprits)).toEqual([]);
});

test.each([
  ['-Wp,-DA=1,-U,B -UA -Xpreprocessor -I -Xpreprocessor x -Iy', '-U A -I y -D A=1 -U B -I x'],
  ['-Wp,-MMD,a.d,-MP', '-MMD -MF a.d -MP'],
  ['-Xclang -include -Xclang a.h -Xclang -load', '-Xclang -load -include a.h'],
  ['-iprefix p/ -iwithprefix a -iwithprefixbefore b', '-iprefix p/ -idirafter p/a -I p/b'],
  ['-I=/inc --sysroot /root', '-I /root/inc --sysroot=/root'],
  ['--short-enums --warn-all --machine-sse2 --optimize=2', '-fshort-enums -Wall -msse2 -O2'],
])('%s is read as %s', (line, expected) => {
  expect(read(line).join(' ')).toBe(expected);
});

test.each([
  ['-fpack-struct=2', '-fpack-struct=2'],
  ['--pack-struct', '-fpack-struct'],
  ['-Wp,-traditional-cpp', '-traditional-cpp'],
  ['-I -', '-I-'],
  ['-fsigned-bitfields -funsigned-bitfields', '-funsigned-bitfields'],
  ['-funsigned-bitfields -fsigned-bitfields -m32 -m64 -fpack-struct -fno-pack-struct', undefined],
])('of %s, %s is refused', (line, name) => {
  expect(/`(.*?)`/.exec(refusal(readCommandLine(line.split(' ')).options) ?? '')?.[1]).toBe(name);
});
