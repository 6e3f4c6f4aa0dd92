import { expect, test } from 'vitest';
import { codes } from '../../src/report/codes/index.js';
import { codesOf } from './verdict.js';

const examples = (key: 'wrong' | 'right'): [string, string][] =>
  codes.flatMap((entry): [string, string][] => (entry[key] ? [[entry.code, entry[key]]] : []));

test.each(examples('wrong'))('the wrong example of %s has that error and no other', (code, text) => {
  expect(new Set(codesOf({ 'wrong.cyc': text }))).toEqual(new Set([code]));
});

test.each(examples('right'))('the right example of %s is accepted', (_, text) => {
  expect(codesOf({ 'right.cyc': text })).toEqual([]);
});
