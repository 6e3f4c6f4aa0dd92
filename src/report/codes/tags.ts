import type { CodeEntry } from './entry.js';

/** What the porter finds in unions that hold pointers. */
export const tagsCodes: readonly CodeEntry[] = [
  {
    code: 'union/punning',
    title: 'Union used for punning',
    why:
      'The union is stored as one member and used as another, or as bytes. A tag would make that abort, so the union ' +
      'stays as it is, and its pointers are raw: a number could be read as one of them.',
    advice: 'Convert with a cast or `memcpy`, and move fields that all members share out of the union.',
  },
  {
    code: 'union/unguarded-read',
    title: 'Union member read without a test',
    why:
      'A field tells which member of this union is in use, but no test of it guards this read, here or in the ' +
      'callers. If the union is `@tagged`, the read aborts when another member was stored last.',
    advice: 'Test or `assert` the field before the read. To copy whichever member is in use, assign the whole union.',
  },
];
