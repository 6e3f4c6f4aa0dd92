import type { CodeEntry } from './entry.js';
import { lines } from './lines.js';

export const checkerMemoryCodes: readonly CodeEntry[] = [
  {
    code: 'region/escape',
    title: 'A pointer outlives its memory',
    why:
      'A pointer may go only where it will not outlast its region. A result, field or global points to the heap ' +
      'unless it says otherwise, and a parameter may point to anything that lasts for the call.',
    advice:
      "Allocate with `new`, or say in the signature how the lifetimes relate: a shared region name, '`H', or an " +
      'outlives constraint.',
    wrong: lines('int *either(int *a, int *b) { return a ? a : b; }'),
    right: lines('int *`r either(int *`r a, int *`r b) { return a ? a : b; }'),
  },
  {
    code: 'region/not-live',
    title: 'Memory is used that may be gone',
    why:
      'A function may use only the regions in its effect and its own. What an existential struct hides is known to ' +
      'be alive only through a declared bound.',
    advice: 'Add the region to the effect, or bound the hidden variable in the struct.',
    wrong: lines('int get(int @`r p; {}) { return *p; }'),
    right: lines('int get(int @`r p; {`r}) { return *p; }'),
  },
  {
    code: 'region/out-of-scope',
    title: 'A type mentions a variable outside its scope',
    why:
      'A type that a `let` opens is a different one each time the `let` runs, and a struct that hides a region ' +
      'would let pointers escape it.',
    advice: 'Declare the variable after the `let`, or make the variable a parameter of the struct.',
    wrong: lines(
      'void use(int *`r p) {',
      '  struct Box { <`a> `a item; };',
      '  struct Box b = Box{p};',
      '  struct Cell<`b> { `b item; };',
      '  struct Cell *last = NULL;',
      '  let Box{.item = x} = b;',
      '  last = new Cell{x};',
      '}',
    ),
    right: lines(
      'void use(int *`r p) {',
      '  struct Box { <`a> `a item; };',
      '  struct Box b = Box{p};',
      '  struct Cell<`b> { `b item; };',
      '  let Box{.item = x} = b;',
      '  struct Cell *last = new Cell{x};',
      '}',
    ),
  },
  {
    code: 'region/jump-into-scope',
    title: 'A jump skips the start of a scope',
    why:
      'The code after a `region`, a `let` or a variable-length array relies on it having run. A jump back over such' +
      ' an array releases it while pointers to it may remain.',
    advice: 'Put the declaration in a block that holds no label.',
    wrong: lines('void use(int skip) {', '  if (skip) goto done;', '  region r;', '  rnew(r) 1;', 'done:;', '}'),
    right: lines('void use(int skip) {', '  if (skip) goto done;', '  { region r; rnew(r) 1; }', 'done:;', '}'),
  },
  {
    code: 'null/not-nullable',
    title: 'Null is given to a type that excludes it',
    why: 'An `@` pointer is followed with no check, and a type variable may stand for one.',
    advice: 'Declare the pointer with `*`, or give the type variable the kind N.',
    wrong: lines('int @none(void) { return NULL; }'),
    right: lines('int *none(void) { return NULL; }'),
  },
  {
    code: 'init/no-zero',
    title: 'A static object has no valid first value',
    why: 'An object with static storage and no initialiser starts as all zeros, and its type excludes that.',
    advice: 'Give it an initialiser, or declare its pointers with `*`.',
    wrong: lines('int @current;'),
    right: lines('int first;', 'int @current = &first;'),
  },
  {
    code: 'init/omitted',
    title: 'An initialiser leaves out a part that cannot be zero',
    why: 'The parts that an initialiser omits are zero, and this one excludes that.',
    advice: 'Give it a value, or declare it with `*`.',
    wrong: lines('struct Item { int id; int @value; };', 'struct Item make(void) { return Item{.id = 1}; }'),
    right: lines(
      'struct Item { int id; int @value; };',
      'struct Item make(void) { return Item{.id = 1, .value = new 0}; }',
    ),
  },
  {
    code: 'bounds/thin-arithmetic',
    title: 'A thin pointer is moved',
    why:
      'A thin pointer carries no bounds, so nothing could check where it ends up. A thin string may move forward ' +
      'only.',
    advice: 'Declare it with `?`.',
    wrong: lines('int second(int *p) { p++; return *p; }'),
    right: lines('int second(int ?p) { p++; return *p; }'),
  },
  {
    code: 'bounds/too-short',
    title: 'A pointer reaches too few elements',
    why: 'The target may use every element that its type promises, with no check.',
    advice: 'Pass a longer array, or use `?`, which is checked at run time.',
    wrong: lines('int last(int @{4} p);', 'int use(void) { int a[2] = {0}; return last(a); }'),
    right: lines('int last(int @{4} p);', 'int use(void) { int a[4] = {0}; return last(a); }'),
  },
  {
    code: 'bounds/tag',
    title: 'A tag does not have the value that its type says',
    why:
      'Bounds and union members are trusted on the strength of a `tag_t`, so it can be made only from the right ' +
      'constant or another such tag, and never changed.',
    advice: 'Count with an `unsigned` copy of it.',
    wrong: lines('void drain(tag_t<`n> n, int @{valueof(`n)} p) { while (n > 0) n--; }'),
    right: lines('void drain(tag_t<`n> n, int @{valueof(`n)} p) { for (unsigned i = n; i > 0; ) p[--i] = 0; }'),
  },
  {
    code: 'bounds/zero-terminated',
    title: 'A terminator is assumed, or could be lost',
    why:
      'A thin `char *` is bounded only by its terminator. It can be made only from memory that is sure to have one,' +
      ' and may not become a pointer through which that could be overwritten.',
    advice: 'Use `char ?`, which needs no terminator, or declare the source `@zeroterm`.',
    wrong: lines('int length(const char *s);', 'int use(void) { char word[4] = "abc"; return length(word); }'),
    right: lines('int length(const char ?s);', 'int use(void) { char word[4] = "abc"; return length(word); }'),
  },
  {
    code: 'lock/mismatch',
    title: 'Two types name different locks for the same data',
    why:
      'Every pointer to guarded data must name its lock, or one of them could be followed without it. A function ' +
      'pointer must likewise demand every lock that its function needs.',
    advice: 'Write the same `@lock` or effect on both.',
    wrong: lines('int @`r forget(int @`r @lock(`l) p) { return p; }'),
    right: lines('int @`r @lock(`l) keep(int @`r @lock(`l) p) { return p; }'),
  },
  {
    code: 'lock/not-sharable',
    title: 'Unguarded data would be shared between threads',
    why: 'Whatever a new thread can reach beyond its own copy of the argument must be guarded by a real lock.',
    advice: 'Guard each pointer with a lock name of kind LS, and pass the lock along with it.',
    wrong: lines(
      'struct Job { int @count; };',
      'void work(struct Job @j);',
      'void start(struct Job @j) { spawn(work, j, sizeof *j); }',
    ),
    right: lines(
      'struct Job { <`l::LS> lock_t<`l> guard; int @@lock(`l) count; };',
      'void work(struct Job @j);',
      'void start(struct Job @j) { spawn(work, j, sizeof *j); }',
    ),
  },
  {
    code: 'lock/jump-into-sync',
    title: 'A jump enters a `sync` without taking its lock',
    why: 'The body would run without the lock, and release it on the way out.',
    advice: 'Jump to a label before the `sync`.',
    wrong: lines('void use(lock_t<`l> k, int skip; {}) {', '  if (skip) goto in;', '  sync (k) { in: skip = 0; }', '}'),
    right: lines(
      'void use(lock_t<`l> k, int skip; {}) {',
      '  if (skip) goto in;',
      'in:',
      '  sync (k) { skip = 0; }',
      '}',
    ),
  },
];
