import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createSourceFile } from '../../src/source/file.js';
import { applyHunks, hunksBetween, joinHunks, patchOf } from '../../src/review/hunks.js';
import { createTree, git, readText } from '../support/cli.js';

const text = fc
  .array(fc.constantFrom('a\n', 'b\n', 'c\r\n', '\n', 'd'), { minLength: 1 })
  .map((lines) => lines.join(''));

test('hunks turn one text into the other, apart or joined', () => {
  fc.assert(
    fc.property(text, text, (before, after) => {
      fc.pre(before !== after);
      const hunks = hunksBetween(createSourceFile('/a.c', before), after);
      expect(applyHunks(hunks).get('/a.c')).toBe(after);
      expect(applyHunks([joinHunks(hunks)]).get('/a.c')).toBe(after);
    }),
    { seed: 4, numRuns: 3000 },
  );
});

test('git applies the patch of some hunks', () => {
  const before = 'one\r\ntwo\r\nthree\r\nfour';
  const root = createTree({ 'my file.c': before });
  const [, second] = hunksBetween(createSourceFile(`${root}/my file.c`, before), 'ONE\r\ntwo\r\nthree\r\nFOUR');
  git(root, ['apply'], patchOf([second], root));
  expect(readText(root, 'my file.c')).toBe('one\r\ntwo\r\nthree\r\nFOUR');
});
