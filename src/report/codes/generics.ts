import type { CodeEntry } from './entry.js';

export const genericsCodes: readonly CodeEntry[] = [
  {
    code: 'cast/mixed-void',
    title: 'Two types meet in one `void *`',
    why: 'A type variable stands for one type in each container or call. This `void *` is given, or is read as, two different types, so nothing can check a conversion out of it. Other uses of the same container or function keep their types.',
    advice:
      'Keep each type in a container of its own, or put both in a `@tagged` union. If one of the two places is simply wrong, this is a bug.',
  },
];
