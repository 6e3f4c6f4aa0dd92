import { expect, test } from 'vitest';
import { createSourceFile, encodeBytes } from '../../src/source/file.js';
import { acceptance } from '../../src/report/accept.js';

test.each([
  ['f(); // cyc-port: accept a fixed address', 'a fixed address'],
  ['f(); /* cyc-port: accept déjà vu */ g();', 'déjà vu'],
  ['/* cyc-port: accept above */\r\nf();', 'above'],
  ['// cyc-port: accept first\n// and more words\nf();', 'first'],
  ['/*\n * cyc-port: accept in a block\n */\nf();', 'in a block'],
  ['f(); // cyc-port: accept', undefined],
  ['f(); // cyc-port: acceptable', undefined],
  ['g(); // cyc-port: accept for g\nf();', undefined],
  ['/* cyc-port: accept for g */ g();\nf();', undefined],
  ['// cyc-port: accept too far\n\nf();', undefined],
  ['f("// cyc-port: accept in a string");', undefined],
])('the last line of %j is accepted as %j', (text, reason) => {
  expect(acceptance(createSourceFile('/a.c', encodeBytes(text)), text.split('\n').length)).toBe(reason);
});
