import { expect, test } from 'vitest';
import { createWorkspace } from '../../src/project/workspace.js';
import { printType } from '../../src/types/print.js';
import { lastFunction, parsed } from './support.js';

test("a file that is being ported has the dialect's types and C's syntax", () => {
  const workspace = createWorkspace({ root: '/virtual' }, { porting: (path) => path.endsWith('.c') });
  workspace.overlay('kept.h', 'int *kept;');
  workspace.overlay('a.c', '#include "kept.h"\nint *f(void) { region(1); return let(2) ? new(3), kept : 0; }');
  const unit = workspace.parse({ path: 'a.c', flags: [] });
  expect(unit.errors).toEqual([]);
  expect(unit.implicit.map(({ name }) => name)).toEqual(['region', 'let', 'new']);
  expect(printType(lastFunction(unit).type.result)).toBe('int *');
  expect(printType(unit.written.declarators[0].type)).toBe('int *@raw');
});

test('the types that a program chooses by are noted', () => {
  const { written } = parsed('char *p; int n = _Generic(p, default: 1) + __builtin_types_compatible_p(int *, long);');
  expect(written.observed.map((type) => printType(type))).toEqual(['char *', 'int *', 'long']);
});
