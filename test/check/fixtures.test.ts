import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { surprises } from './verdict.js';

const root = join(import.meta.dirname, '../../fixtures/checker');
const names = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.cyc'));

test.each(names.sort())('%s has exactly its marked errors', (name) => {
  expect(surprises(readFileSync(join(root, name), 'latin1'))).toEqual([]);
});
