import type { CodeEntry } from './entry.js';
import { lines } from './lines.js';

export const checkerUnsafeCodes: readonly CodeEntry[] = [
  {
    code: 'unsafe/raw-dereference',
    title: 'A raw pointer is followed in safe code',
    why:
      'A raw pointer may be null, dangling or of the wrong type. Pointers declared in unported C are raw, and so is' +
      ' an array of unknown length.',
    advice: 'Give the pointer a safe type, or follow it in `@unsafe`.',
    wrong: lines('int get(int *@raw p) { return *p; }'),
    right: lines('@unsafe int get(int *@raw p) { return *p; }'),
  },
  {
    code: 'unsafe/raw-arithmetic',
    title: 'A raw pointer is moved in safe code',
    why: 'Nothing bounds where it ends up, and the `@unsafe` code that follows it later could not know.',
    advice: 'Declare it with `?`, or move it in `@unsafe`.',
    wrong: lines('int *@raw next(int *@raw p) { return p + 1; }'),
    right: lines('int ?`r next(int ?`r p) { return p + 1; }'),
  },
  {
    code: 'unsafe/raw-to-safe',
    title: 'A raw pointer is made safe in safe code',
    why: 'A raw pointer may be null, dangling or of the wrong type. Safe code would then trust it.',
    advice: 'Convert it in `@unsafe`, where you answer for it.',
    wrong: lines('int *trust(int *@raw p) { return p; }'),
    right: lines('@unsafe int *trust(int *@raw p) { return p; }'),
  },
  {
    code: 'unsafe/raw-call',
    title: 'A raw function pointer is called in safe code',
    why: 'A raw pointer may be null, dangling or of the wrong type.',
    advice: 'Give the pointer a safe type, or call it in `@unsafe`.',
    wrong: lines('int run(int (*@raw f)(void)) { return f(); }'),
    right: lines('int run(int (*f)(void)) { return f(); }'),
  },
  {
    code: 'unsafe/no-prototype',
    title: 'A function is called without a prototype',
    why: 'Nothing says what the function expects, so a number could arrive where it reads a pointer.',
    advice: 'Declare its parameters, or include its header.',
    wrong: lines('int scale();', 'int use(void) { return scale(2); }'),
    right: lines('int scale(int by);', 'int use(void) { return scale(2); }'),
  },
  {
    code: 'unsafe/varargs',
    title: 'Variable arguments are read',
    why: 'Nothing says how many arguments there are, or what their types are.',
    advice: 'Pass an array with `?`, or read them in `@unsafe`.',
    wrong: lines('#include <stdarg.h>', 'int first(va_list args) { return va_arg(args, int); }'),
    right: lines('int first(int ?args) { return args[0]; }'),
  },
  {
    code: 'unsafe/asm',
    title: 'Inline assembly is used',
    why: 'The checker cannot see what it does.',
    advice: 'Put it in an `@unsafe` block.',
    wrong: lines('void fence(void) { __asm__("" : : : "memory"); }'),
    right: lines('void fence(void) { @unsafe { __asm__("" : : : "memory"); } }'),
  },
  {
    code: 'unsafe/computed-goto',
    title: 'A `goto` has a computed target',
    why: 'It could lead anywhere.',
    advice: 'Use a `switch`, or put it in `@unsafe`.',
    wrong: lines('int run(void) { goto *&&done; done: return 0; }'),
    right: lines('int run(void) { goto done; done: return 0; }'),
  },
  {
    code: 'unsafe/attribute',
    title: 'An attribute is not known to be safe',
    why:
      'Safe code may have only the attributes that are known to be harmless or that the checker follows. Another could ' +
      'change a layout or a calling convention. With `alias` or an `asm` label, a name may stand for something of ' +
      'another type, and with `weak` for nothing. `cleanup` and `constructor` make calls that nobody checks.',
    advice: 'Use the name, or declare the variable, in `@unsafe`. Move anything else to an unported file.',
    wrong: lines('int hook(void) __attribute__((weak));', 'int run(void) { return hook(); }'),
    right: lines('int hook(void) __attribute__((weak));', '@unsafe int run(void) { return hook ? hook() : 0; }'),
  },
  {
    code: 'unsafe/pragma',
    title: 'A pragma is not known to be safe',
    why:
      'Some pragmas change a layout, or what a name stands for. OpenMP, which gives only a warning, runs code in ' +
      'threads and on uninitialised copies of variables.',
    advice: 'Use the name in `@unsafe`, or move what the pragma applies to into an unported file.',
    wrong: lines('#pragma weak hook', 'int hook(void);', 'int run(void) { return hook(); }'),
    right: lines('#pragma weak hook', 'int hook(void);', '@unsafe int run(void) { return hook ? hook() : 0; }'),
  },
  {
    code: 'unsafe/hidden-length',
    title: 'An array length inside a type does more than arithmetic',
    why: 'The length of an array in a parameter, a field or a `typeof` runs outside any statement, so no check covers it.',
    advice: 'Compute it in a variable first, or pass it as a parameter.',
    wrong: lines('int first(int *n, int (?rows)[*n]) { return rows[0][0]; }'),
    right: lines('int first(int n, int (?rows)[n]) { return rows[0][0]; }'),
  },
  {
    code: 'unsafe/library-call',
    title: 'A library function cannot be checked here',
    why:
      'Some functions of the C library cannot be made safe at all. Others, such as `printf` and `memcpy`, are judged ' +
      'at each call, and a call through a pointer would escape that.',
    advice: 'Use a bounded alternative, wrap the call in a function of your own, or put it in `@unsafe`.',
    wrong: lines('#include <stdio.h>', 'void use(void) { let print = printf; }'),
    right: lines('#include <stdio.h>', 'void show(int n) { printf("%d", n); }', 'void use(void) { let print = show; }'),
  },
  {
    code: 'unsafe/stream',
    title: 'A `FILE` is made or opened up',
    why: 'Its bytes belong to the C library, which follows the pointers in it with no check.',
    advice: 'Hold only a `FILE *` that the library returned.',
    wrong: lines('#include <stdio.h>', 'void rewind_to(FILE @f, FILE @saved) { *f = *saved; }'),
    right: lines('#include <stdio.h>', 'void rewind_to(FILE @f, long saved) { fseek(f, saved, SEEK_SET); }'),
  },
];
