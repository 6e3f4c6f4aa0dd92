import type { CodeEntry } from './entry.js';

export const exportCodes: readonly CodeEntry[] = [
  {
    code: 'export/differs',
    title: 'The exported code does less here than the dialect',
    why: 'The runtime clears a union when its member changes, and aligns every allocation as its type asks. Plain C does neither.',
    advice:
      'Nothing is needed if the code does not rely on it. Otherwise assign the whole member, or use `aligned_alloc`.',
  },
  {
    code: 'export/never-freed',
    title: 'Only the collector would have freed this memory',
    why: 'Exported C has no collector, and no `free` in the tree can receive this allocation. It stays until the program ends.',
    advice: 'Call `free` where the object is done with, or allocate it in a region. Both mean the same in the dialect.',
  },
  {
    code: 'export/not-analysed',
    title: 'Dialect in code that was not analysed',
    why: 'Regions, locks, counts and tags need types to be put into C, and an inactive branch or an unused macro has none.',
    advice: 'Export again with the flags that make the code active, or mend the copy by hand.',
  },
  {
    code: 'export/not-portable',
    title: 'The exported code needs more than C99',
    why: 'The plain form of this code relies on GNU C, on C11, or on integers and pointers being passed alike.',
    advice: 'Nothing is needed for gcc or clang on a 64-bit system. For other compilers, write the code another way.',
  },
  {
    code: 'export/untranslated',
    title: 'This has no plain C form',
    why: 'The code depends on something that a C pointer or a C macro cannot carry, such as the bounds of a pointer in a field.',
    advice: 'Change the ported code as the hint says and export again, or mend the copy by hand.',
  },
];
