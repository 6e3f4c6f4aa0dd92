import { describe, expect, test } from 'vitest';
import { generalise } from './support.js';

const task = `#include <stdlib.h>
struct task { void (*run)(void *); void *arg; struct task *next; };
struct task *head;
`;

function isHidden(source: string): boolean {
  return generalise(task + source).text.includes('struct task { <');
}

describe('a callback stored beside its argument', () => {
  test('is hidden, built whole and opened', () => {
    const { text } = generalise(`${task}
      void add(void (*run)(void *), void *arg) {
        struct task *t = malloc(sizeof *t);
        t->run = run;
        t->arg = arg;
        t->next = head;
        head = t;
      }
      void all(void) { for (struct task *t = head; t; t = t->next) if (t->run) t->run(t->arg); }`);
    expect(text).toContain('struct task { <`a::N> : regions(`a) <= `H  void (*run)(`a); `a arg;');
    expect(text).toContain('void add(void (*run)(`a::N), `a arg : regions(`a) <= `H)');
    expect(text).toContain('*t = task{.run = run, .arg = arg, .next = head};');
    expect(text).toContain('if (t->run) { let task{<`e> .run = run, .arg = arg} = *t; run(arg); }');
  });

  test('keeps the fields that a store leaves alone, and its comments', () => {
    const { text } = generalise(`${task}
      void set(struct task *t, void (*run)(void *), void *arg) { t->run = run; /* why */ t->arg = arg; }
      void go(struct task *t) { t->run(t->arg); }`);
    expect(text).toContain('*t = task{.run = run, /* why */ .arg = arg, .next = t->next};');
  });

  test('keeps the fields of a block that was only resized', () => {
    const { text } = generalise(`${task}
      void set(void (*run)(void *), void *arg) { struct task *t = realloc(head, 64); t->run = run; t->arg = arg; }
      void go(struct task *t) { t->run(t->arg); }`);
    expect(text).toContain('.next = t->next};');
  });

  test('binds the locals that only copy its fields', () => {
    const { text } = generalise(`${task}
      void go(void) {
        void (*f)(void *);
        void *p;
        if (head) {
          f = head->run;
          p = head->arg;
          free(head);
          f(p);
        }
      }`);
    expect(text).toContain(
      '{\n        if (head) {\n          let task{<`e> .run = f, .arg = p} = *head;\n          free(head);',
    );
  });

  test('takes no name that the function uses', () => {
    const { text } = generalise(`${task} void go(int arg) { head->run(head->arg); head->run(head->arg); }`);
    expect(text).toContain('let task{<`e> .run = run, .arg = arg2} = *head; run(arg2);');
    expect(text).toContain('let task{<`e2> .run = run2, .arg = arg3} = *head; run2(arg3);');
  });

  test('may have another type in each row of a table', () => {
    const { text, findings } = generalise(`${task}
      int n; double d;
      void one(void *p) { ++*(int *)p; }
      void two(void *p) { ++*(double *)p; }
      struct task table[] = {{one, &n}, {two, &d}};
      void go(int i) { table[i].run(table[i].arg); }`);
    expect(text).toContain('void two(double *p)');
    expect(findings).toEqual([]);
  });

  test('may have its callback in a table of methods', () => {
    const { text, findings } = generalise(`struct methods { int (*size)(const void *); };
      struct shape { const struct methods *methods; void *self; };
      int n; double d;
      int whole(const void *p) { return *(const int *)p; }
      int real(const void *p) { return *(const double *)p; }
      const struct methods a = {whole}, b = {real};
      struct shape all[] = {{&a, &n}, {&b, &d}};
      int size(int i) { return all[i].methods->size(all[i].self); }`);
    expect(text).toContain('const struct methods<`a> *methods; `a self; };');
    expect(text).toContain('= all[i]; return methods->size(self);');
    expect(findings).toEqual([]);
  });

  test.each([
    ['static struct { void (*run)(void *); void *arg; } later[4];', 'later', 'later_entry'],
    ['static struct hook { void (*run)(void *); void *arg; } later[4];', 'later', 'hook'],
    ['struct bus { struct { void (*run)(void *); void *arg; } at[4]; } bus;', 'bus.at', 'at_entry'],
  ])('may be defined in place: %s', (definition, array, name) => {
    const { text } = generalise(`${definition}
      void set(int i, void (*run)(void *), void *arg) { ${array}[i].run = run; ${array}[i].arg = arg; }
      void go(int i) { ${array}[i].run(${array}[i].arg); }`);
    expect(text).toContain(`struct ${name} { <`);
    expect(text).toContain(`${array}[i] = ${name}{.run = run, .arg = arg};`);
  });

  test('may be cleared', () => {
    expect(isHidden('void go(void) { head->run(head->arg); head->run = NULL; }')).toBe(true);
  });

  test('hides what its callback returns as well', () => {
    const { text } = generalise(`struct job { void *(*run)(void *); void *arg; };
      struct job jobs[4];
      void go(int i) { jobs[i].run(jobs[i].arg); }`);
    expect(text).toContain('let job{<`e, `f> .run = run, .arg = arg} = jobs[i];');
  });
});

describe('a struct is not made existential', () => {
  const go = 'void go(void) { head->run(head->arg); }\n';

  test.each([
    ['when one field is stored alone', 'void set(void *p) { head->arg = p; }'],
    ['when the argument is handed out', 'void *get(void) { return head->arg; }'],
    ['when the argument is read at a type', 'int get(void) { return *(int *)head->arg; }'],
    ['when fields of two objects are paired', 'void cross(struct task *t) { t->run(head->arg); }'],
    ['when the address of a field is taken', 'void **place(void) { return &head->arg; }'],
    [
      'when opening it early could follow a null pointer',
      'void maybe(struct task *t) { t ? t->run(t->arg) : (void)0; }',
    ],
    [
      'when a call between the stores could see the first',
      'void *next(void); void set(void (*f)(void *)) { head->run = f; head->arg = next(); }',
    ],
    [
      'when it is given the address of a local',
      'void set(void (*f)(void *), void *p) { head->run = f; head->arg = p; } void use(void (*f)(void *)) { int n; set(f, &n); }',
    ],
  ])('%s', (_, source) => {
    expect(isHidden(go)).toBe(true);
    expect(isHidden(go + source)).toBe(false);
  });

  test('when a store would have to write back a volatile field', () => {
    const { text } = generalise(`struct task { void (*run)(void *); void *arg; volatile int done; } *head;
      void set(void (*f)(void *), void *p) { head->run = f; head->arg = p; } ${go}`);
    expect(text).not.toContain('let ');
  });

  test('once the checker has rejected it', () => {
    const rejected = { go: ['own-types'] } as const;
    expect(generalise(task + go, { rejected }).text).not.toContain('let ');
  });
});
