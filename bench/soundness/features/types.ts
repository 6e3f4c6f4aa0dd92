// Unions, type variables, tags and function pointers.
import type { Feature } from '../grammar.js';

export const unions: Feature = {
  name: 'unions',
  things: {
    U: { global: '@tagged union #self<`r::R> { int *`r p; int ?`r f; struct { long a, b, c; } junk; int two[2]; };' },
    u: {
      local: ['union #U #self; #self.p = &#x;', 'union #U #self = {.f = #a};'],
      probe: 'if (tagcheck(#self.p) && #self.p) sink += *#self.p;',
    },
    gu: { global: 'union #U #self = {.f = #ga};' },
    flip: {
      global: '__attribute__((noinline)) int #self(void) { #gu.junk.a = #gu.junk.b = 16; #gu.junk.c = 100; return 0; }',
    },
    both: {
      global:
        '__attribute__((noinline)) int #self(union #U @restrict a, union #U @restrict b) { a->p = &#g; b->junk.a = 16; return *a->p; }',
    },
    bare: { local: 'union { int *p; long n; int small; } #self = {.n = 16};' },
    Cell: {
      global:
        'union #self<`i::I> { long number @requires(valueof(`i) == 0); int *pointer @requires(valueof(`i) == 1); };',
    },
    open: {
      global: 'int #self(tag_t<`i> tag, union #Cell<`i> cell) { if (tag $relation) return *cell.pointer; return 0; }',
    },
  },
  rules: {
    relation: ['== 1', '== 1', '> 0 && tag < 2'],
    union: ['#u', '#gu'],
    stmt: [
      '#u.p = $ptr; sink += *#u.p;',
      '#u.f = $fat;',
      '$union.junk.a = 16;',
      '#u = (typeof(#u)){.junk = {16, 16, 16}};',
      '#gu.f = #ga; sink += $int;',
    ],
    cell: ['#u.p'],
    ptr: ['$union.p', '(tagcheck(#u.p) ? ($effect, #u.p) : &#g)'],
    fat: ['$union.f', '#gu.f', '#gu.f++'],
    effect: ['#flip()', '#flip()', '(#u.junk.a = 16, 0)'],
    int: [
      '$union.two[$index]',
      '#bare.small',
      '#both(&#gu, &#gu)',
      '#open(1, #Cell{.pointer = &#g})',
      '#open(0, #Cell{.number = 16})',
    ],
  },
  risky: {
    relation: ['!= 0'],
    ptr: ['#bare.p'],
    cell: ['(*&#u.p)'],
    fat: ['((int ?)#u.two)'],
  },
};

export const generics: Feature = {
  name: 'generics',
  things: {
    same: { global: '`a #self(`a value) { return value; }' },
    swap: { global: 'void #self(`a @x, `a @y) { `a old = *x; *x = *y; *y = old; }' },
    copy: { global: 'void #self(`a::A @to, `a @from, sizeof_t<`a> size) { memcpy(to, from, size); }' },
    grab: { global: '`a::Z ?#self(size_t size) { `a ?p = malloc(size); if (!p) abort(); return p; }' },
    List: { global: 'struct #self<`a> { `a head; struct #self<`a> *tail; };' },
    list: { local: 'struct #List<int *> #self = {$ptr, NULL};', probe: 'if (#self.head) sink += *#self.head;' },
    Closure: { global: 'struct #self { <`a> : regions(`a) <= `H  int (@run)(`a); `a data; };' },
    call: {
      global: 'int #self(struct #Closure c) { let #Closure{<`a> .run = run, .data = data} = c; return run(data); }',
    },
    twice: { global: 'int #self(long k) { return (int)(2 * k); }' },
    fixed: { global: 'const long #self = 1;' },
  },
  rules: {
    ptr: ['#same($ptr)', '(new #List{$ptr, NULL})->head'],
    cell: ['#list.head'],
    fat: ['((int ?)#grab(12))'],
    int: ['#same((int)$int)', '#call(#Closure{#get, #gp})', '#call(#Closure{#twice, 16L})'],
    stmt: ['#swap(&#p, &#list.head);', '#copy(&#p, &#list.head, sizeof #p);', '#copy(&$place, &#x, sizeof(int));'],
  },
  risky: {
    int: ['#call(#Closure{#get, 16L})', '#call(#Closure{#get, $ptr})', '**(int @?)#grab(8)'],
    stmt: [
      '{ long #_k = 16; #swap(&#p, &#_k); }',
      '#swap(&#x, &#g);',
      '#copy((void @)&#fixed, (void @)&#x, sizeof(void));',
      '#copy(&#fixed, &#fixed, sizeof #fixed);',
    ],
  },
};

export const tags: Feature = {
  name: 'tags',
  things: {
    Vector: { global: 'struct #self<`n::I> { tag_t<`n> length; int *{valueof(`n)} items; };' },
    vector: { local: ['struct #Vector<4> #self = {4, #ga};', 'struct #Vector<2> #self = {2, NULL};'] },
    item: {
      global: [
        '__attribute__((noinline)) int #self(struct #Vector<`n> *v, unsigned k) { return v->items[k]; }',
        '__attribute__((noinline)) int #self(struct #Vector<`n> *v, unsigned k) { struct #Vector<`n> own; own.items = v->items; return own.items[k]; }',
        '__attribute__((noinline)) int #self(struct #Vector<`n> *v, unsigned k) { return k < v->length ? v->items[k] : 0; }',
      ],
    },
    first: {
      global:
        'int #self(tag_t<`n> count, int *{valueof(`n)} @cell) { int @{valueof(`n)} items = *cell; return items[0]; }',
    },
    sum: {
      global:
        'int #self(tag_t<`n> count, int @{valueof(`n)} items) { int s = 0; for (unsigned k = 0; k $under count; k++) s += items[k]; return s; }',
    },
  },
  rules: {
    under: ['<', '<', '<=', '!='],
    int: [
      '#item(&#vector, $index)',
      '#item(&#vector, $edge)',
      '#sum(4, #a)',
      '#sum(2, $fat)',
      '#sum(0, #a)',
      '#first(#vector.length, &#vector.items)',
    ],
    place: ['#vector.items[$index & 1]'],
    fat: ['((int ?)#vector.items)'],
    effect: ['(#vector.items = NULL, 0)', '({ struct #Vector<2> *#_none = NULL; n > 5 ? #item(#_none, 0) : 0; })'],
  },
  risky: {
    int: ['#sum(9, #a)', '#sum(n, #a)'],
    stmt: ['#vector.length++;'],
  },
};

export const functions: Feature = {
  name: 'functions and attributes',
  things: {
    callee: { global: '__attribute__((noinline, $attribute)) int #self(int $form p) { return *p; }' },
    hook: { local: 'int (*volatile #self)(int $form) = #callee;' },
    back: { global: 'void #self(void) {}' },
    leave: { global: 'void (@volatile #self)(void) __attribute__(($pointerAttribute)) = #back;' },
    Layout: { global: 'struct __attribute__(($layout)) #self { char a : 1; long b : 1; char c; };' },
    sized: { global: '__attribute__((noinline)) int #self(int p[static 1]) { return *p; }' },
  },
  rules: {
    attribute: ['nonnull', 'pure', 'const', 'cold', 'used', 'optimize("O2")', 'section("own")'],
    pointerAttribute: ['unused', 'noreturn'],
    layout: ['packed', 'aligned(8)', 'unused'],
    form: ['*', '*', '@'],
    int: ['#callee($ptr)', '#hook($ptr)', '#sized($ptr)', '#sized(n ? NULL : &#x)', '#callee(n ? NULL : &#x)'],
    effect: ['(#hook = NULL, 0)', '(#leave(), 0)'],
    stmt: ['{ _Alignas(8) char #_bytes[8] = {0}; ((struct #Layout *)&#_bytes)->c = 1; sink += #_bytes[1]; }'],
  },
  risky: {
    attribute: ['ms_abi', 'noreturn'],
    layout: ['ms_struct'],
    form: ['?'],
    int: ['((int (*)(long))#callee)(16)'],
  },
};
