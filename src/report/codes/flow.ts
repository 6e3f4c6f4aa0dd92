import type { CodeEntry } from './entry.js';
import { lines } from './lines.js';

const MUTEX = `#include <pthread.h>
pthread_mutex_t mu = PTHREAD_MUTEX_INITIALIZER;
int hits @lock(mu);
`;

const RWLOCK = `#include <pthread.h>
pthread_rwlock_t rw = PTHREAD_RWLOCK_INITIALIZER;
int level @lock(rw);
`;

const PAYLOAD = `union Payload<\`i::I> {
  long count @requires(valueof(\`i) == 0);
  const char *name @requires(valueof(\`i) == 1);
};
`;

export const flowCodes: readonly CodeEntry[] = [
  {
    code: 'init/uninitialised',
    title: 'A pointer may be read before it has a value',
    why: 'Memory that was never written holds leftovers, and a leftover pointer can lead anywhere. Every path to a read must assign it first. Numbers and raw pointers need no value.',
    advice: 'Assign it on every path, or give it an initialiser such as `NULL`.',
    wrong: 'int pick(int *a, int use) {\n  int *p;\n  if (use) p = a;\n  return *p;\n}\n',
    right: 'int pick(int *a, int use) {\n  int *p = NULL;\n  if (use) p = a;\n  return *p;\n}\n',
  },
  {
    code: 'init/escapes',
    title: 'Uninitialised memory becomes reachable from elsewhere',
    why: 'The checker follows a local or a fresh object only while it knows every pointer to it. Once a pointer is passed, returned or stored, any code may read through it, so every pointer field must be set by then.',
    advice:
      'Set the fields first, allocate with `new` or `calloc`, or mark a callee that fills its argument with `__attribute__((initializes(n)))`.',
    wrong: 'void find(int *@out);\nint use(void) {\n  int *p;\n  find(&p);\n  return *p;\n}\n',
    right:
      'void find(int *@out) __attribute__((initializes(1)));\nint use(void) {\n  int *p;\n  find(&p);\n  return *p;\n}\n',
  },
  {
    code: 'init/output-unset',
    title: 'A function does not initialise what it promises to',
    why: 'Callers of a function marked `initializes(n)` may pass it uninitialised memory and read it afterwards, so it must fill that memory on every path.',
    advice: 'Assign through the parameter before each `return`.',
    wrong: '__attribute__((initializes(1))) void find(int *`H @out, int hit) {\n  if (hit) *out = new 1;\n}\n',
    right:
      '__attribute__((initializes(1))) void find(int *`H @out, int hit) {\n  *out = NULL;\n  if (hit) *out = new 1;\n}\n',
  },
  {
    code: 'init/overridden',
    title: 'An item of an initialiser is replaced by a later one',
    why: 'C need not evaluate the first, and compilers differ on what is left of a struct when one field is replaced.',
    advice: 'Give each part one value, or assign the second value afterwards. A constant may be replaced freely.',
    wrong: lines('int first(int *p) {', '  int a[2] = {[0] = *p, [0] = 1};', '  return a[0] + *p;', '}'),
    right: lines('int first(int *p) {', '  int a[2] = {[0] = *p};', '  a[0] = 1;', '  return a[0] + *p;', '}'),
  },
  {
    code: 'init/missing-return',
    title: 'A function can return without its pointer result',
    why: 'The caller would take whatever is left in a register for a pointer. A result with no pointer in it may be left out, as in C.',
    advice: 'Return a value on every path, or end the impossible ones with `abort()`.',
    wrong: 'int *make(int want) {\n  if (want) return new 1;\n}\n',
    right: 'int *make(int want) {\n  if (want) return new 1;\n  return NULL;\n}\n',
  },
  {
    code: 'init/noreturn-returns',
    title: 'A `noreturn` function can return',
    why: 'Nothing is checked or compiled after a call of such a function, so control must never come back from it.',
    advice: 'End every path with a call that does not return, or remove the attribute.',
    wrong: '#include <stdlib.h>\n__attribute__((noreturn)) void stop(int code) {\n  if (code) exit(code);\n}\n',
    right: '#include <stdlib.h>\n__attribute__((noreturn)) void stop(int code) {\n  exit(code);\n}\n',
  },
  {
    code: 'init/fallthrough',
    title: 'One case runs into the next',
    why: 'A forgotten `break` looks the same as a deliberate fall, so the dialect wants the deliberate one spelled out. Labels with nothing between them need no mark.',
    advice: 'End the case with `break;`, or with `fallthru;` to go on.',
    wrong: 'int cost(int k) {\n  int n = 0;\n  switch (k) {\n  case 2: n++;\n  case 1: n++;\n  }\n  return n;\n}\n',
    right:
      'int cost(int k) {\n  int n = 0;\n  switch (k) {\n  case 2: n++; fallthru;\n  case 1: n++;\n  }\n  return n;\n}\n',
  },
  {
    code: 'init/stray-fallthru',
    title: '`fallthru` is not followed by a case label',
    why: '`fallthru` does not jump. It only says that running into the label that comes next is intended.',
    advice: 'Make it the last statement of its case.',
    wrong: 'int cost(int k) {\n  switch (k) {\n  case 2: fallthru; k++; break;\n  case 1: k++;\n  }\n  return k;\n}\n',
    right: 'int cost(int k) {\n  switch (k) {\n  case 2: k++; fallthru;\n  case 1: k++;\n  }\n  return k;\n}\n',
  },
  {
    code: 'bounds/out-of-range',
    title: 'An index is always out of bounds',
    why: 'The access would fail its check every time that it ran. An index that may or may not be in bounds is no error: it is checked at run time.',
    advice: 'Correct the index, or give the pointer a larger bound or the `?` form.',
    wrong: 'int last(int @{3} p) { return p[3]; }\n',
    right: 'int last(int @{3} p) { return p[2]; }\n',
  },
  {
    code: 'union/requires',
    title: "A union member's condition is not proved",
    why: 'A member with `@requires` has no hidden tag to check at run time. It may be read or written only where the tests on the way there imply its condition.',
    advice: 'Test the `tag_t` with `if` or `switch` before using the member.',
    wrong: `${PAYLOAD}int first(tag_t<\`i> kind, union Payload<\`i> @p) {\n  return *p->name;\n}\n`,
    right: `${PAYLOAD}int first(tag_t<\`i> kind, union Payload<\`i> @p) {\n  return kind == 1 ? *p->name : 0;\n}\n`,
  },
  {
    code: 'lock/not-held',
    title: 'Guarded data is used without its lock',
    why: 'Data with `@lock` may be read or written only while that lock is held on every path, unless no other code can reach the object yet.',
    advice: "Put the access in a `sync`, or name the lock in the function's effect so that callers hold it.",
    wrong: `${MUTEX}void count(void) { hits++; }\n`,
    right: `${MUTEX}void count(void) { sync (&mu) hits++; }\n`,
  },
  {
    code: 'lock/read-only',
    title: 'Guarded data is written under a read lock',
    why: 'Several threads may hold a read lock at once, so it permits only reads.',
    advice: 'Take the lock for writing.',
    wrong: `${RWLOCK}void lift(void) {\n  pthread_rwlock_rdlock(&rw);\n  level++;\n  pthread_rwlock_unlock(&rw);\n}\n`,
    right: `${RWLOCK}void lift(void) {\n  pthread_rwlock_wrlock(&rw);\n  level++;\n  pthread_rwlock_unlock(&rw);\n}\n`,
  },
  {
    code: 'lock/effect',
    title: 'A function is called without a lock that it needs',
    why: "A function's effect lists the locks that its body counts on. Without a written effect, these are all the locks that its parameters' types name.",
    advice: 'Put the call in a `sync`, or pass the duty on by naming the lock in the effect of the calling function.',
    wrong: `${MUTEX}void bump(; {mu}) { hits++; }\nvoid count(void) { bump(); }\n`,
    right: `${MUTEX}void bump(; {mu}) { hits++; }\nvoid count(void) { sync (&mu) bump(); }\n`,
  },
  {
    code: 'lock/address',
    title: 'A pointer to guarded data could outlast the lock',
    why: 'A plain pointer says nothing of locks, so it could be followed after the lock is released. It may only go straight to a function that cannot keep it.',
    advice: 'Use the data in place, or copy it out while the lock is held.',
    wrong: `#include <pthread.h>\nstruct Tally { pthread_mutex_t mu; int n @lock(mu); };\nint peek(struct Tally @t) {\n  int @p = &t->n;\n  return *p;\n}\n`,
    right: `#include <pthread.h>\nstruct Tally { pthread_mutex_t mu; int n @lock(mu); };\nint peek(struct Tally @t) {\n  sync (&t->mu) return t->n;\n}\n`,
  },
  {
    code: 'lock/release',
    title: 'A mutex that guards data is released, but may not be held',
    why: 'If a caller held it, the caller would go on as if it still did.',
    advice: 'Lock and unlock in the same function, or mark a wrapper with `__attribute__((releases(mu)))`.',
    wrong: `${MUTEX}void leave(void) { pthread_mutex_unlock(&mu); }\n`,
    right: `${MUTEX}__attribute__((releases(mu))) void leave(void) { pthread_mutex_unlock(&mu); }\n`,
  },
  {
    code: 'lock/contract',
    title: 'A function does not leave its locks as it declares',
    why: 'After a call, the caller counts on holding the locks in the effect and those that the function `acquires`, and on having lost only those that it `releases`.',
    advice: 'Hold them on every return, or change the declaration.',
    wrong: `${MUTEX}void rest(; {mu}) { pthread_mutex_unlock(&mu); }\n`,
    right: `${MUTEX}void rest(; {mu}) {\n  pthread_mutex_unlock(&mu);\n  pthread_mutex_lock(&mu);\n}\n`,
  },
];
