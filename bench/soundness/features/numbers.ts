// What the prover reasons about, and the places where C evaluates more or less than it seems to.
import type { Feature } from '../grammar.js';

export const arithmetic: Feature = {
  name: 'arithmetic',
  things: {
    bits: { local: 'struct { unsigned narrow : 3; int sign : 4; unsigned long wide : 40; } #self = {7, -n, n};' },
    flag: { local: ['_Bool #self = n;', '_Bool #self; memset(&#self, 200, 1);'] },
    read: { global: '__attribute__((noinline)) int #self(_Bool @flag, int @{2} two) { return two[*flag]; }' },
    Big: { global: 'enum { #_low = -1, #self = 0x80000000 };' },
  },
  rules: {
    type: ['int', 'unsigned', 'long', 'unsigned long', 'signed char', 'unsigned char', 'short', '_Bool', '__int128'],
    number: [
      '$edge',
      '#i',
      '#bits.narrow',
      '#bits.sign',
      '#bits.wide',
      '(--#bits.narrow)',
      '(#bits.narrow = n)',
      '(0, #bits.narrow)',
      '#flag',
      '(#flag ^= 1)',
      '({ struct #_s { _Bool b; } #_v; memset(&#_v, 200, 1); let #_s{.b = #_b} = #_v; #_b; })',
      '(($type)$number)',
      '($number $operator $number)',
      '($number - 8)',
      '($number & 3)',
      '($number % 4)',
      '($number >> 30)',
      '(n ? $number : $number)',
      '(#Big - 0x80000001)',
      '(int)(1e18L + 60 - 1e18L)',
    ],
    operator: ['+', '-', '*', '&', '|', '^'],
    below: ['<', '<=', '!='],
    limit: ['3', '4', '4u', '4L', '($number & 3)', '($number % 4)'],
    stmt: [
      '{ $type #_v = $number; if (#_v $below $limit) sink += #a[#_v]; }',
      '{ $type #_v = $number; if (#_v >= 0 && #_v $below $limit) #a[#_v] = 1; }',
      '{ long #_v = $number; if (#_v < 4) sink += #a[#_v]; }',
      '{ int #_v = -n * 20000000; if (#_v < $limit) sink += #a[#_v]; }',
      '{ typeof($number + 0) #_v = -n; if (#_v < 4) sink += #a[#_v]; }',
      '{ int #_v = $edge; if (#_v >= 0) { int #_w = #_v + 2; if (#_w >= 0 && #_w < 4) #a[#_w] = 1; } }',
      'for ($type #_k = 0; #_k $below 3; #_k++) { if (#_k > 9 || n > 9) break; sink += #a[#_k + $index]; if (sink++ % 4) break; }',
      'for (unsigned #_k = 4; #_k-- > 0;) sink += #a[#_k];',
      'switch (#i) { case 0 ... 2: $disturb sink += #a[#i + 1]; break; default: if (#i >= 0 && #i < 5) sink += #a[#i]; }',
      '{ char #_buffer[sizeof(0, $number)]; #_buffer[n & 3] = 1; sink += #_buffer[n & 3]; }',
    ],
    index: ['$number'],
    int: ['#read(&#flag, #a)'],
  },
};

export const evaluation: Feature = {
  name: 'evaluation',
  things: {
    Table: { global: 'struct #self { int items[4]; };' },
    grid: { local: 'int #self[2][2] = {{0}};' },
    cube: { local: 'int #self[2][2][n % 3 + 1];' },
    raw: { global: 'int *@raw #self = (int *@raw)16;' },
  },
  rules: {
    /** Each of these hides an effect where C may or may not run it. */
    hidden: [
      'sizeof($act)',
      'sizeof(int[($act, 1)])',
      'sizeof(int[2][($act, 1)])',
      'sizeof(int (*)[($act, 1)])',
      'sizeof #cube[($act, 0)]',
      '_Alignof(int[($act, 1)])',
      'offsetof(struct #Table, items[($act, 0)])',
      'numelts(#grid[($act, 0)])',
      '__builtin_constant_p($act)',
      '__builtin_classify_type($act)',
      '_Generic($act, int: 1, default: $act)',
      '__builtin_choose_expr(1, 0, $act)',
      '(n && $act)',
      '(int)numelts(new {for #_k < (n & 1) : $act})',
      '!(int (?)[($act, 1)])#a',
      '!(int (*)[($act, 1)]){0}',
      '({ typedef int #_row[($act, 1)]; 0; })',
      '({ int (?#_rows)[($act, 1)]; 0; })',
      '({ int #_v[($act, 1)]; #i = 1; __auto_type #_w = &#_v; 0; })',
    ],
    act: ['$effect', '(#i = 1)', '(#i = 100000000)', '(#p = &#x, 0)', '(#p = NULL, 0)'],
    stmt: [
      '#i = $edge; sink += $hidden; sink += #a[#i];',
      '#i = 0; sink += $hidden; sink += #a[#i];',
      '#p = n ? NULL : &#x; sink += $hidden; sink += *#p;',
      '#p = &#x; sink += $hidden; sink += *#p;',
    ],
    effect: ['((void)$hidden, 0)'],
    place: ['_Generic(0, default: $place)', '__builtin_choose_expr(1, $place, 0)'],
    cell: ['_Generic(0, default: $cell)'],
    fat: ['_Generic(0, default: $fat)', '({ $fat; })'],
  },
  risky: {
    hidden: ['(int[2]){[0] = $act, [0] = 1}[1]', '({ typeof(int[($act, 1)]) #_v; 0; })'],
    act: ['*#raw'],
  },
};

export const rows: Feature = {
  name: 'variable lengths',
  things: {
    width: { local: ['int #self = 2;', 'int #self = n + 1;'] },
    matrix: { local: 'int #self[2][#width]; memset(#self, 0, sizeof #self);' },
    small: { local: 'int #self[2][1] = {{0}};' },
    rows: { local: ['int (?#self)[#width] = #matrix;', 'int (?#self)[#width] = (int (?)[#width])#small;'] },
    corner: {
      global: '__attribute__((noinline)) int #self(long k, int m[?][k], long j) { k = 1000; return m[0][j]; }',
    },
    visit: {
      global:
        'int #self(int k, int first) { typedef int row[k]; $storage row *kept = 0; if (first) { row ?fresh = calloc(1, sizeof(row)); kept = fresh; } return kept ? (*kept)[k - 1] : 0; }',
    },
  },
  rules: {
    storage: ['', '', 'static'],
    length: ['2', '#width', '$edge', '4611686018427387905L'],
    place: ['#matrix[$index][$index]', '#rows[$index][$index]', '#rows[0][#width - 1]', '(**#rows)'],
    fat: ['((int ?)#rows[$index])'],
    effect: ['(#width = 1000, 0)'],
    int: ['#corner($length, (void ?)#a, $index)', '(#visit(1, 1), #visit(n * 10000000 + 1, 0))'],
    stmt: [
      '{ long #_k = $length; int (?#_view)[#_k] = (int (?)[#_k])#small; $disturb sink += #_view[0][#_k - 1]; }',
      '{ int #_huge[(long)(n & 1) << 32 | 1][(long)(n & 1) << 32 | 1][(long)(n & 1) << 32 | 1]; #_huge[0][0][0] = 1; sink += #_huge[0][0][0]; }',
    ],
  },
  risky: {
    stmt: ['{ int #_k = 1; struct { int v[#_k]; } #_s; #_k = 1000; #_s.v[$edge] = 1; sink += #_s.v[0]; }'],
  },
};
