import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { codesOf } from './verdict.js';

const reference = readFileSync(new URL('../../docs/dialect.md', import.meta.url), 'utf8');
const examples = [...reference.matchAll(/^```c\n(.*?)^```/gms)].map(([, text]) => text);

test.each(examples)('example %# of docs/dialect.md is accepted', (text) => {
  expect(codesOf({ 'example.cyc': `#include <pthread.h>\n#include <stdlib.h>\n${text}` })).toEqual([]);
});
