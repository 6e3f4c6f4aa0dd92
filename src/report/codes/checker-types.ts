import type { CodeEntry } from './entry.js';
import { lines } from './lines.js';

export const checkerTypeCodes: readonly CodeEntry[] = [
  {
    code: 'type/mismatch',
    title: 'A value has the wrong type',
    why:
      'Below the outermost pointer, types must match exactly. Otherwise one name could store a value, such as null,' +
      ' that another name for the same memory promises never to hold.',
    advice:
      'Give both sides the same type. If the target only reads, make its pointee `const`: it then accepts any ' +
      'subtype.',
    wrong: lines('void clear(int *@cell) { *cell = NULL; }', 'void use(int @p) { clear(&p); }'),
    right: lines('void clear(int *@cell) { *cell = NULL; }', 'void use(int *p) { clear(&p); }'),
  },
  {
    code: 'type/layout',
    title: 'A fat pointer meets a one-word pointer',
    why:
      'A `?` pointer takes three words. Inside another pointer, a function pointer or a struct it cannot be ' +
      'converted on the way, so both sides must agree on it. This holds in `@unsafe` and unported code too.',
    advice:
      'Use `?` on both sides or on neither. In unported code, include the ported header, or copy through a variable' +
      ' of the right form.',
    wrong: lines('void next(char ?@cursor);', '@unsafe void use(char *@raw p) { next(&p); }'),
    right: lines('void next(char ?@cursor);', '@unsafe void use(char *@raw p) { char ?q = p; next(&q); }'),
  },
  {
    code: 'type/kind',
    title: 'A type variable cannot stand for this type',
    why:
      'One compiled body serves every instance of a generic function, so a variable of kind B must be one word, one' +
      ' of kind N must have a null, and one of kind Z must allow all zero bytes. An `int` may be passed as a word, ' +
      'but not stored where a word is expected.',
    advice: 'Pass a thin pointer to the value, or give the variable the kind A if it is only pointed to.',
    wrong: lines('`a same(`a x) { return x; }', 'void use(double d) { same(d); }'),
    right: lines('`a same(`a x) { return x; }', 'void use(double d) { same(&d); }'),
  },
  {
    code: 'type/unknown-size',
    title: 'The size of a type is not known',
    why:
      'A variable of kind A or Z, like an incomplete struct, has no known size. Its values cannot be copied or ' +
      'indexed, and bounds cannot be computed for them.',
    advice: 'Use such a value only through a pointer of one form, or give the variable the kind B.',
    wrong: lines('void copy(`a::A @to, `a @from) { *to = *from; }'),
    right: lines('void copy(`a::B @to, `a @from) { *to = *from; }'),
  },
  {
    code: 'type/packed',
    title: 'A safe pointer or tag is packed',
    why: 'The collector finds only aligned pointers, and a tag in a bit-field would lose its value.',
    advice: 'Leave the struct unpacked, or declare the pointers in it `*@raw`.',
    wrong: lines('struct __attribute__((packed)) Entry { char kind; int *value; };'),
    right: lines('struct __attribute__((packed)) Entry { char kind; int *@raw value; };'),
  },
  {
    code: 'type/const-write',
    title: 'Something read-only is written',
    why:
      '`const` data may be in read-only memory, and a pointer to `const` may have forgotten facts that a write ' +
      'would break.',
    advice: 'Drop the `const`, or write to a copy.',
    wrong: lines('void clear(const int @p) { *p = 0; }'),
    right: lines('void clear(int @p) { *p = 0; }'),
  },
  {
    code: 'type/hidden-field',
    title: 'A field of an existential struct is used directly',
    why:
      'Each value of the struct hides its own type. Writing one field, or keeping a pointer to it while the struct ' +
      'is replaced, would pair a function with data of another type.',
    advice: 'Copy the fields out together with `let`, and replace the struct whole.',
    wrong: lines(
      'struct Task { <`a> : regions(`a) <= `H  void (@run)(`a); `a data; };',
      'void start(struct Task @t) { t->run(t->data); }',
    ),
    right: lines(
      'struct Task { <`a> : regions(`a) <= `H  void (@run)(`a); `a data; };',
      'void start(struct Task @t) {',
      '  let Task{.run = run, .data = data} = *t;',
      '  run(data);',
      '}',
    ),
  },
  {
    code: 'type/polymorphic-static',
    title: 'A static object has a type that each call chooses',
    why: 'One call could store a value of its own type or region, and a later call would read it at another.',
    advice: 'Give the object one fixed type, or pass it in as a parameter.',
    wrong: lines(
      '`a previous(`a::N x) {',
      '  static `a last;',
      '  `a old = last;',
      '  last = x;',
      '  return old;',
      '}',
    ),
    right: lines('`a previous(`a @last, `a x) {', '  `a old = *last;', '  *last = x;', '  return old;', '}'),
  },
  {
    code: 'type/redeclaration',
    title: 'Two declarations of one name disagree',
    why:
      'A caller is checked against the declaration that it sees, and a body against its own. If their annotations ' +
      'differ, in one file or across files, neither check means anything. The names of variables may differ.',
    advice: 'Declare it once, in a header that every user and the definition include.',
    wrong: lines('int first(int *p);', 'int first(int @p) { return *p; }'),
    right: lines('int first(int @p);', 'int first(int @p) { return *p; }'),
  },
  {
    code: 'type/main',
    title: '`main` has parameters that the system does not pass',
    why:
      'Nothing checks the call of `main`, so its parameters must describe what it really gets: a count, and vectors' +
      ' of strings that end in a null pointer.',
    advice: 'Write `int main(int argc, char ??argv)` or `int main(void)`.',
    wrong: lines('int main(int argc, int @@argv) { return **argv; }'),
    right: lines('int main(int argc, char ??argv) { return argv[0][0]; }'),
  },
  {
    code: 'cast/int-to-pointer',
    title: 'A number is made into a pointer',
    why: 'Nothing says that the number is the address of a live object of that type.',
    advice: 'Keep the value as a pointer, or cast it to a `*@raw` pointer and follow that in `@unsafe`.',
    wrong: lines('int *at(long address) { return (int *)address; }'),
    right: lines('int *@raw at(long address) { return (int *@raw)address; }'),
  },
  {
    code: 'cast/from-void',
    title: 'A `void *` is given a type',
    why:
      'A `void *` has forgotten what it points to. Only `void ?` converts back, and only to data with no safe ' +
      'pointer in it.',
    advice: 'Write a type variable in place of `void *`, or the real type.',
    wrong: lines('void *same(void *`H p) { return p; }', 'int use(int *`H p) { return *(int *)same(p); }'),
    right: lines('`a same(`a p) { return p; }', 'int use(int *p) { return *same(p); }'),
  },
  {
    code: 'cast/downcast',
    title: 'A pointer is cast to a larger struct',
    why: 'The object may be only the smaller struct, or the start of some other larger one.',
    advice: 'Put the variants in a `@tagged union`, or pair the data with its functions in an existential struct.',
    wrong: lines(
      'struct Shape { int kind; };',
      'struct Label { struct Shape shape; int *text; };',
      'int *text(struct Shape @s) { return ((struct Label @)s)->text; }',
    ),
    right: lines(
      '@tagged union Detail { double radius; int *text; };',
      'struct Shape { int kind; union Detail detail; };',
      'int *text(struct Shape @s) { return s->detail.text; }',
    ),
  },
  {
    code: 'cast/incompatible',
    title: 'Memory is viewed at an unrelated type',
    why:
      'Writing through the view could forge a pointer. Only types with no safe pointer in them may be viewed as ' +
      'each other, though any object may be read as `const` bytes.',
    advice: 'Copy the fields one by one, or do the cast in `@unsafe`.',
    wrong: lines('long @bits(int *@`H cell) { return (long @)cell; }'),
    right: lines('long bits(int *@cell) { return (long)*cell; }'),
  },
  {
    code: 'cast/drops-const',
    title: 'A conversion drops `const`',
    why: 'The data may be a string literal or otherwise read-only, and the new pointer would allow writing it.',
    advice: 'Point to `const` on both sides. A cast applied directly to a string literal gives a writable copy.',
    wrong: lines('char ?name(void) { return "none"; }'),
    right: lines('const char ?name(void) { return "none"; }'),
  },
  {
    code: 'union/untagged-pointer',
    title: 'A pointer is read from an untagged union',
    why: 'The union does not record which member was stored last, so the pointer could be the bits of a number.',
    advice: 'Declare it as `@tagged union`, which checks each read, or tie the members to a `tag_t` with `@requires`.',
    wrong: lines('union Cell { long number; int *pointer; };', 'int *get(union Cell c) { return c.pointer; }'),
    right: lines('@tagged union Cell { long number; int *pointer; };', 'int *get(union Cell c) { return c.pointer; }'),
  },
  {
    code: 'union/member-address',
    title: 'A pointer into a union could outlast its member',
    why: 'Storing another member would change the memory behind the pointer, and a use of the pointer checks no tag.',
    advice: 'Copy the member to a variable, and assign it back if it changes.',
    wrong: lines(
      '@tagged union Cell { long number; int *pointer; };',
      'void bump(long @n);',
      'void use(union Cell @c) { bump(&c->number); }',
    ),
    right: lines(
      '@tagged union Cell { long number; int *pointer; };',
      'void bump(long @n);',
      'void use(union Cell @c) { long n = c->number; bump(&n); c->number = n; }',
    ),
  },
  {
    code: 'union/partial-write',
    title: 'Part of a tagged member is written, and the rest cannot be zero',
    why: 'A write that changes the tag zeroes the member first, which would leave null in a pointer that excludes it.',
    advice: 'Assign the whole member.',
    wrong: lines(
      'struct Pair { int @a; int @b; };',
      '@tagged union Cell { long number; struct Pair pair; };',
      'void set(union Cell @c) { c->pair.a = new 1; }',
    ),
    right: lines(
      'struct Pair { int @a; int @b; };',
      '@tagged union Cell { long number; struct Pair pair; };',
      'void set(union Cell @c) { c->pair = Pair{new 1, new 2}; }',
    ),
  },
  {
    code: 'union/overlap',
    title: 'Two members of a union can be used under one tag',
    why: 'A value stored through one member could be read through the other.',
    advice: 'Give every member a `@requires` that compares one tag with constants, so that no value satisfies two.',
    wrong: lines(
      'union Cell<`i::I> {',
      '  long number @requires(valueof(`i) <= 1);',
      '  int *pointer @requires(valueof(`i) == 1);',
      '};',
    ),
    right: lines(
      'union Cell<`i::I> {',
      '  long number @requires(valueof(`i) < 1);',
      '  int *pointer @requires(valueof(`i) == 1);',
      '};',
    ),
  },
];
