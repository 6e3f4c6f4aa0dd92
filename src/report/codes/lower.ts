import type { CodeEntry } from './entry.js';

export const lowerCodes: readonly CodeEntry[] = [
  {
    code: 'type/no-lowering',
    title: 'The construct has no translation to C',
    why:
      '`cyc-port cc` needs a value or a layout that the types do not give it: a length that no `tag_t` in scope holds, ' +
      'the address of a library variable that C stores as a plain pointer, a variadic library function behind a ' +
      'pointer, or a thin pointer made from a constant that is out of bounds.',
    advice:
      'Follow the hint: pass the length as a `tag_t`, copy the variable, wrap the function, or make the pointer fat.',
  },
];
