import type { CodeEntry } from './entry.js';

export const libraryCodes: readonly CodeEntry[] = [
  {
    code: 'type/format',
    title: 'A format does not match its arguments',
    why: '`printf` and `scanf` take the types of their arguments from the format. A wrong or missing one is read as a pointer that it is not, or shifts every later argument.',
    advice:
      'Change the conversion or the argument. Integers of any width suit each other when printed, and spare arguments are allowed.',
    wrong: '#include <stdio.h>\nvoid greet(int id) { printf("hello %s\\n", id); }\n',
    right: '#include <stdio.h>\nvoid greet(int id) { printf("hello %d\\n", id); }\n',
  },
  {
    code: 'unsafe/format',
    title: 'A format whose arguments cannot be checked',
    why: 'Only a literal format says what its arguments must be, and only a safe pointer has the bounds that `%s` and `scanf` need.',
    advice:
      'Write the format in the call and pass safe pointers, or make the call in `@unsafe`. A computed format with no further arguments is checked at run time.',
    wrong: '#include <stdio.h>\nvoid show(const char ?format, int n) { printf(format, n); }\n',
    right: '#include <stdio.h>\nvoid show(const char ?label, int n) { printf("%s %d", label, n); }\n',
  },
  {
    code: 'unsafe/unchecked-call',
    title: 'A pointer goes to code that nothing checks',
    why: 'The callee has no signature, or its signature cannot check this argument, so it may leave the bounds or follow a pointer that is not one. The caller does not count as safe. `check` and `cc` warn, and `check --strict` refuses.',
    advice:
      'Give the argument a safe type with bounds. For a library of your own choosing, state its signatures in a file that "signatures" in cyc-port.json names. Otherwise make the call in `@unsafe`.',
  },
  {
    code: 'unsafe/library-state',
    title: 'Safe code could mislead the C library',
    why: 'The library trusts the bytes of a mutex, a `regex_t` and their kin, and the run-time checks trust `memchr` and a few other functions. Code that can change those bytes, copies a `regex_t` or defines such a function does not count as safe. `check` and `cc` warn, and `check --strict` refuses.',
    advice:
      "Reach the object only by its own type and the library's functions, and give your function another name. Otherwise do this in `@unsafe`.",
  },
  {
    code: 'type/signature',
    title: 'A stated signature is wrong',
    why: 'The checks around a call are made from its signature, so it must say how far each `?` pointer reaches, and agree with the header on which arguments are pointers and how wide the numbers are.',
    advice: 'Mend the line in the file that "signatures" in cyc-port.json names.',
  },
  {
    code: 'unsafe/setjmp',
    title: '`setjmp` and `longjmp` need `@unsafe`',
    why: 'A jump can go to a frame that has returned, and it skips the ends of the regions and `sync` blocks that it leaves.',
    advice: 'Return an error code through the callers, or keep the jump in `@unsafe`.',
    wrong: '#include <setjmp.h>\nstatic jmp_buf retry;\nvoid fail(void) { longjmp(retry, 1); }\n',
    right: '#include <setjmp.h>\nstatic jmp_buf retry;\n@unsafe void fail(void) { longjmp(retry, 1); }\n',
  },
  {
    code: 'init/allocation',
    title: 'An allocation would leave pointers without a value',
    why: '`malloc` may make one object that holds pointers, because flow analysis then follows its fields. `calloc` and `realloc` give zeroes, which must be a value of the element type.',
    advice: 'Use `calloc` for an array whose pointers may be null, and `new {for i < n : e}` for any other.',
    wrong: '#include <stdlib.h>\nint *?slots(int n) { return malloc(n * sizeof(int *)); }\n',
    right: '#include <stdlib.h>\nint *?slots(int n) { return calloc(n, sizeof(int *)); }\n',
  },
  {
    code: 'cast/bytes',
    title: 'Bytes are written over pointers',
    why: '`memcpy`, `memset` and `qsort` could forge a pointer, split one, or bypass a lock. Over anything but plain data they may only move whole elements of one type, or write zeroes where zero is a value.',
    advice: 'Copy between equal types with a size taken from `sizeof`, or assign the fields.',
    wrong: '#include <string.h>\nvoid poison(int *@p) { memset(p, 0xff, sizeof *p); }\n',
    right: '#include <string.h>\nvoid clear(int *@p) { memset(p, 0, sizeof *p); }\n',
  },
];
