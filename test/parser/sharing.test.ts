import { describe, expect, it } from 'vitest';
import { sizeOf } from '../../src/types/layout.js';
import { link } from '../../src/types/link.js';
import { printType } from '../../src/types/print.js';
import type { TranslationUnit } from '../../src/types/tree.js';
import type { RecordDefinition } from '../../src/types/type.js';
import { parseUnits } from '../support/parse.js';

/** One unit for each source, all beside the headers. */
function unitsOf(headers: Record<string, string>, ...sources: string[]): TranslationUnit[] {
  const units = parseUnits({ ...headers, ...Object.fromEntries(sources.map((text, index) => [`${index}.c`, text])) });
  expect(units.flatMap(({ errors }) => errors.map(({ message }) => message))).toEqual([]);
  return units;
}

const recordOf = (unit: TranslationUnit, name: string): RecordDefinition =>
  [...unit.records, ...unit.systemRecords].find(({ tag }) => tag === name)!;
const fieldsOf = (unit: TranslationUnit, name: string): string | undefined =>
  recordOf(unit, name)
    .fields?.map(({ type }) => sizeOf(type))
    .join();

describe("a header's declarations", () => {
  const list = { 'h.h': '#include <stdio.h>\n#define API extern\nstruct s { FILE *file; }; API int f(struct s *p);' };

  it('are parsed once, whatever came before them', () => {
    const [a, b] = unitsOf(list, '#include "h.h"', '#include <stdlib.h>\n#define OTHER\nint x;\n#include "h.h"');
    expect(recordOf(b, 's')).toBe(recordOf(a, 's'));
    expect(recordOf(b, '_IO_FILE')).toBe(recordOf(a, '_IO_FILE'));
    for (const { first, last } of b.declarations)
      expect([first, last].every((token) => b.tokens.includes(token))).toBe(true);
  });

  it("leave each unit its own variables, and the project's types to each workspace", () => {
    const [a, b] = unitsOf(list, '#include "h.h"\nint f(struct s *p) { return 0; }', '#include "h.h"');
    const [first, second] = [a, b].map(
      ({ written }) => written.declarators.find(({ name }) => name?.text === 'f')!.variable!,
    );
    expect(second.type).toBe(first.type);
    expect([first, second].map(({ redeclarations }) => redeclarations.length)).toEqual([2, 1]);
    expect(recordOf(unitsOf(list, '#include "h.h"')[0], 's')).not.toBe(recordOf(a, 's'));
  });

  it.each([
    ['a macro', '#define T char', '#define T long'],
    ['a typedef', 'typedef char T;', 'typedef long T;'],
    ["another header's typedef", '#include "narrow.h"', '#include "wide.h"'],
  ])('follow %s that differs', (_, one, other) => {
    const headers = { 'h.h': 'struct s { T x; };', 'narrow.h': 'typedef char T;', 'wide.h': 'typedef long T;' };
    const units = unitsOf(headers, ...[one, other, one].map((text) => `${text}\n#include "h.h"`));
    expect(units.map((unit) => fieldsOf(unit, 's'))).toEqual(['1', '8', '1']);
  });

  it('follow #pragma pack', () => {
    const sources = ['', '#pragma pack(1)\n'].map((text) => `${text}#include "h.h"`);
    const units = unitsOf({ 'h.h': 'struct s { char c; int i; };' }, ...sources);
    expect(units.map((unit) => recordOf(unit, 's').pack)).toEqual([undefined, 1]);
  });

  it('give an open struct the body that each unit has for it', () => {
    const headers = {
      'open.h': 'typedef struct s *S;',
      'body.h': 'struct s { T x; };',
      'narrow.h': 'typedef char T;',
      'wide.h': 'typedef long T;',
    };
    const [narrow, wide] = ['narrow', 'wide'].map((name) => `#include "${name}.h"\n#include "body.h"`);
    const rests = [narrow, '', wide, 'struct s { int x; };', narrow, '', wide];
    const units = unitsOf(headers, ...rests.map((rest) => `#include "open.h"\n${rest}`));
    expect(units.map((unit) => fieldsOf(unit, 's'))).toEqual(['1', undefined, '8', '4', '1', undefined, '8']);
    expect(recordOf(units[6], 's')).toBe(recordOf(units[2], 's'));
  });

  it('do not carry parameters that one unit gave to an open struct', () => {
    const naming = '#pragma cyclone\n#include "h.h"\nvoid f(struct s<`r::R> *p);';
    const units = unitsOf({ 'h.h': '#pragma cyclone\nstruct s;' }, naming, '#include "h.h"', naming, '#include "h.h"');
    expect(units.map((unit) => recordOf(unit, 's').parameters.length)).toEqual([1, 0, 1, 0]);
  });

  it('do not join the structs that two programs hide behind one header', () => {
    const using = '#include "../h.h"\nS shared;';
    const program = link(
      parseUnits({
        'h.h': 'typedef struct s *S;',
        'a/use.c': using,
        'b/use.c': using,
        'a/own.c': '#include "../h.h"\nstruct s { char c; };',
        'b/own.c': '#include "../h.h"\nstruct s { long l; };',
      }),
    );
    const types = program.units.slice(2).map((unit) => program.canonical(recordOf(unit, 's')).fields![0].type);
    expect(types.map((type) => printType(type))).toEqual(['char', 'long']);
  });

  it('see the name by which each unit reached the header', () => {
    const units = unitsOf({ 'h.h': 'char *name = __FILE__;' }, '#include "h.h"', '#include "./h.h"');
    expect(units.map(({ tokens }) => tokens[4].text)).toEqual(['"/virtual/h.h"', '"/virtual/./h.h"']);
  });
});
