// Pointers, their bounds and their lifetimes.
import type { Feature } from '../grammar.js';

export const fatPointers: Feature = {
  name: 'fat pointers',
  things: {
    Entry: { global: 'struct #self { int *p; long a, b; };' },
    entries: { local: 'struct #Entry #self[2] = {{&#g, 8, 16}, {&#g, 24, 32}};' },
    walker: { local: 'struct #Entry ?#self = #entries;' },
    last: { global: '__attribute__((noinline)) int #self(int ?v, int k) { --v; return v[k + 1]; }' },
    Empty: { global: 'struct #self { int none[0]; int *p; int after[2]; int *q; };' },
    empty: { local: 'struct #Empty #self = {.p = &#g, .q = &#g};', probe: 'sink += *#self.p + *#self.q;' },
  },
  rules: {
    far: ['1L', '(384307168202282325L * n)', '(768614336404564651L * n)', '(2305843009213693952L * n)', '(long)$edge'],
    entry: ['#walker', '(#walker + $far)', '(#walker - $far)', '(#entries + $index)'],
    stmt: [
      '#f += $far; #f -= $far;',
      '#walker -= $far:d; sink += *#walker[-$far:d].p;',
      'for (size_t #_k = 0; #_k < numelts(#f); #_k++) { $disturb sink += #f[#_k]; }',
      'if (numelts(#f) > 2) { $disturb sink += #f[2]; }',
      '{ int @{2} #_two = $fat; sink += #_two[$index]; }',
      '{ long ?#_limit = &$entry[$index].b; sink += #_limit[0] + #_limit[-(n & 1)]; }',
    ],
    cell: ['$entry[$index].p', '$entry->p'],
    int: [
      '#last($fat, $index)',
      '(int)numelts($fat)',
      '(int)((long ?)$fat)[$index]',
      '(int)((struct #_pair { int a, b; } ?)$fat)[$index].b',
    ],
    place: ['#empty.after[$index]', '(*#empty.none)', '((int ?)((char ?)$fat + 4))[$index]'],
    fat: [
      '($fat - $index)',
      '#f++',
      '(&$fat[$index])',
      '($test ? $fat : $fat)',
      '((int ?)calloc(3, sizeof(int)))',
      '($fat ?: $fat)',
    ],
  },
  risky: {
    int: ['**(int *?)(char ?)$fat', '((int @{4611686018427387905})$fat)[$edge]'],
    fat: ['((int ?)$entry)'],
  },
};

export const regions: Feature = {
  name: 'regions',
  things: {
    choose: { global: 'int *`r #self(int first, int *`r a, int *`r b) { return first ? a : b; }' },
    put: { global: '__attribute__((noinline)) void #self(int *`r @cell, int *`r p) { *cell = p; }' },
    leak: {
      global: ['__attribute__((noinline)) void #self($parameters) { int own = 7; *out = $leaked; }'],
    },
    Box: { global: 'struct #self<`r::R> { int *`r p; int items[2]; };' },
    box: { global: 'struct #Box<`r> #self(int *`r p) { return #Box{p, {1, 2}}; }' },
  },
  rules: {
    parameters: ['int *`r p, int *`r @out', 'int *p, typeof(p) @out'],
    leaked: ['p', '&own', '&#g', 'NULL'],
    stmt: [
      '{ region #_r; int *#_q = rnew(#_r) $int; $stmt sink += *#_q; }',
      '{ int #_own = $int; typeof(&#_own) #_q = &#_own; $stmt sink += *#_q; }',
      '#put(&#p, $ptr);',
      '#leak(#p, &#p);',
    ],
    ptr: [
      '#choose($test ? 1 : 0, $ptr, $ptr)',
      '(&(int){$int})',
      '(new (int)$int)',
      '#box($ptr).p',
      '((typeof(#p))$ptr)',
      '({ $ptr; })',
    ],
    fat: ['((int ?)(int[3]){$int, 1})', '((int ?)new {for #_k < 3 : (int)$int})'],
    int: ['#box(&#g).items[$index]'],
  },
  risky: {
    stmt: [
      '{ int #_own = 1; $cell = &#_own; }',
      '{ region #_r; $cell = rnew(#_r) 1; }',
      '{ int #_own = 1; #put(&#p, &#_own); }',
      '{ int #_own[2] = {0}; let #_copy = #choose(n, #p, #_own); #p = #_copy; }',
    ],
    ptr: ['({ int #_own = 1; &#_own; })'],
    fat: ['((int ?)#box(&#g).items)'],
  },
};

export const strings: Feature = {
  name: 'strings',
  things: {
    text: {
      local: [
        'char #self[4] @zeroterm = $literal;',
        'char #self[4] @zeroterm; memset(#self, 97, 4);',
        'char #self[n % 3 + 2] @zeroterm; memset(#self, 97, sizeof #self);',
      ],
      probe: 'expect(#length(#self) <= 4);',
    },
    s: { local: 'char *#self = #text;' },
    view: { local: 'const char *#self = $string;', probe: 'sink += #length(#self);' },
    length: { global: '__attribute__((noinline)) int #self(const char *s) { int k = 0; while (*s++) k++; return k; }' },
  },
  rules: {
    literal: ['"a"', '"abc"', '"abcd"'],
    string: [
      '((const char *)"ab")',
      '#s',
      '#view',
      '($string + $index)',
      '#view++',
      '($string - -($edge))',
      '($string - -1)',
      '(&$string[1])',
    ],
    character: ['(*#s)', '#s[$index]', '#text[$index]', '#s[#length(#s)]', '_Generic(0, default: $character)'],
    stmt: [
      '$character = 120;',
      '$character += 1;',
      '#view = $string;',
      'while (*#view++) {} sink += $int;',
      '{ char @#_c = &#text[$index]; *#_c = 120; }',
      '{ char *#_t = (char[] @zeroterm){97, 98}; expect(#length(#_t) <= 2); }',
    ],
    int: [
      '#length($string)',
      '*$string',
      '*(const unsigned char *)$string',
      '((const char ?)$string)[$index]',
      '(int)strlen($string)',
    ],
  },
  risky: {
    literal: ['"abcde"'],
    string: ['($string - 1)', '((const char *{2}@zeroterm)"abc" - $index)'],
    character: ['(__real__ $character)', '((char ?)#s)[$index]'],
    stmt: [
      '*&$character = 120;',
      '{ if (n) goto #_in; char #_t[8] @zeroterm; #_in: memset(#_t, 97, 8); expect(#length(#_t) <= 8); }',
      '{ const char *@nozeroterm const @#_deep = &#view; while (*#view++) {} sink += **#_deep; }',
      'memcpy(#s + #length(#s), "x", 1);',
    ],
  },
};

export const initialisation: Feature = {
  name: 'initialisation',
  things: {
    Pair: { global: 'struct #self<`r::R> { int *`r a; int @b; char pad[240]; };' },
    Front: {
      global: [
        'struct #self<`r::R> { int *`r a; };',
        'struct #self<`r::R> { int *`r a; int @b; };',
        'struct #self<`r::R> { int *const `r a; int *const b; };',
      ],
    },
    pair: { local: 'struct #Pair #self = {$ptr, &#g};', probe: 'sink += *#self.b;' },
    Loose: { global: 'struct #self { int *a; char pad[248]; };' },
    fill: { global: '__attribute__((initializes(1))) void #self(int *`H @out) { *out = &#g; }' },
    follow: { global: '__attribute__((noinline)) int #self(struct #Loose @s) { return s->a ? *s->a : 0; }' },
  },
  rules: {
    size: ['sizeof(struct #Loose)', '256'],
    stmt: [
      '{ int *#_q; if ($test) #_q = $ptr; else #_q = &#g; sink += *#_q; }',
      '{ int *#_q; #fill(&#_q); sink += *#_q; }',
      '{ struct #Loose #_s; memset(&#_s, 0, $size); sink += #follow(&#_s); }',
      '{ struct #Pair @#_m = malloc(sizeof(struct #Pair)); #_m->a = #gp; #_m->b = &#g; $stmt sink += *#_m->b; }',
      'switch (n) { case 0: $stmt fallthru; case 1: $stmt break; default: $stmt }',
      '{ if ($test) goto #_out; { $stmt } #_out:; }',
      '{ struct #Front @#_up = (struct #Front @)&#pair; memset(#_up, 0, sizeof *#_up); }',
    ],
    cell: ['#pair.a', '(*(new {for #_k < 1 : &#p})[0])', '(*({ #_l: &#p; }))'],
    ptr: ['#pair.b'],
    effect: ['(#pair.a = NULL, 0)', '(*(new {for #_k < 1 : &#p})[0] = NULL, 0)', '(*({ #_l: &#p; }) = NULL, 0)'],
  },
  risky: {
    size: ['(unsigned char)sizeof(struct #Loose)', '8'],
    stmt: [
      '{ int *#_q; if ($test) #_q = $ptr; sink += *#_q; }',
      '{ if ($test) goto #_in; int *#_q = $ptr; #_in: sink += *#_q; }',
      '{ struct #Pair #_s = {.a = &#g}; sink += *#_s.b; }',
      '{ struct { struct #Loose in; } #_s = {.in = #Loose{&#g}, .in.pad[0] = 1}; sink += *#_s.in.a; }',
      'do { int @?#_all = new {for #_k < 2 : ({ if (#_k) break; &#g; })}; sink += *#_all[1]; } while (0);',
    ],
  },
};

export const statics: Feature = {
  name: 'static initialisers',
  things: {
    Point: { global: 'struct #self { int x, y; };' },
    points: { global: 'struct #Point #self[3];' },
    constant: { global: 'const int #self[2] = {1, 2};' },
    thin: { global: ['int *#self = $address;', 'int @#self = $address;'] },
    wide: { global: ['int ?#self = $address;', 'int ?#self = #ga + $offset;'] },
    word: { global: 'const char *#self = (const char *)"ab" + $offset;' },
  },
  rules: {
    offset: ['0', '1', '2', '(1 + 1)', '3'],
    address: [
      '&#g',
      '&#ga[$offset]',
      '&#points[$offset].y',
      '(#ga + $offset)',
      '&(#points + $offset)->x',
      '(1 ? $address : $address)',
    ],
    ptr: ['#thin', '({ static int *#_kept = $address; #_kept; })'],
    fat: ['#wide'],
    int: ['*#word', '#constant[$index]'],
  },
  risky: {
    offset: ['100000000', '-1'],
    address: ['&((struct #Point *)0)->y', '(int *)0', '(new 1)'],
    ptr: ['((int *)#constant)'],
  },
};
