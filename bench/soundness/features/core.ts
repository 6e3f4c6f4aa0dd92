// The sorts that every feature shares:
//   stmt    a statement                    int     a number            index  a number that is often in bounds
//   place   an `int` lvalue                ptr     an `int *`          cell   an lvalue that holds an `int *`
//   fat     an `int ?`                     test    a condition         edge   a number that is often far out
//   effect  a number that changes something that another operand, or a proof, may rely on
import type { Feature } from '../grammar.js';

export const core: Feature = {
  name: 'core',
  things: {
    g: { global: 'int #self = 1;' },
    ga: { global: 'int #self[4] = {0, 1, 2, 3};' },
    gp: { global: ['int *#self = &#g;', 'int *#self;'], probe: 'if (#self) sink += *#self;' },
    gf: { global: 'int ?#self = #ga;', probe: 'if (numelts(#self)) sink += #self[numelts(#self) - 1];' },
    x: { local: ['int #self = 2;', 'static int #self = 2;'] },
    i: { local: ['int #self = 1;', 'int #self = n;', 'unsigned #self = n;', 'long #self = 0;'] },
    a: { local: ['int #self[4] = {3, 2, 1, 0};', 'static int #self[4] = {3, 2, 1, 0};'] },
    p: { local: ['int *#self = &#x;', 'int *#self = $ptr;'], probe: 'if (#self) sink += *#self;' },
    f: { local: ['int ?#self = #a;', 'int ?#self = $fat;'], probe: 'if (numelts(#self)) sink += *#self;' },
    get: { global: '__attribute__((noinline)) int #self(int *p) { return *p; }' },
    at: { global: '__attribute__((noinline)) int #self(int before, int ?p, int after) { return p[before & 1]; }' },
    clear: { global: 'int #self(int *`r @cell) { *cell = NULL; return 0; }' },
  },
  rules: {
    stmt: [
      'sink += $int;',
      'sink += $place;',
      '$place = $int;',
      '$cell = $ptr;',
      '#p = $ptr; sink += *#p;',
      '#f = $fat; sink += #f[$index];',
      'if ($test) { $stmt } else { $stmt }',
      'for (int #_k = 0; #_k < 2; #_k++) { $stmt $stmt }',
      '#i = 1; $disturb sink += #a[#i];',
      '#p = &#x; $disturb sink += *#p;',
    ],
    disturb: ['sink += $effect;', '$stmt'],
    int: ['$index', '$place', 'n', '1', '#get($ptr)', '#at($effect, $fat, $effect)', '($int + $int)', '$effect'],
    index: ['0', '1', '2', '#i', 'n', '($int & 3)', '($effect, 1)'],
    edge: ['n', '-1', '4', '100000000', '(n * 50000000)', '-(n * 50000000)', '2147483647'],
    place: ['#x', '#g', '#a[$index]', '#ga[$index]', '(*$ptr)', '$fat[$index]', '(*$fat)'],
    ptr: ['(&#x)', '(&#g)', '#p', '#gp', '$cell', '((int *)&$place)', '($test ? $ptr : $ptr)', '($effect, $ptr)'],
    cell: ['#p', '(*&#p)'],
    fat: ['#f', '#gf', '((int ?)#a)', '((int ?)#ga)', '($fat + $index)', '((int ?)$ptr)', '($effect, $fat)'],
    test: ['n', '$ptr', '($int < $int)', '!$test', '($test && $test)'],
    effect: ['(#i = $edge, 0)', '(#p = NULL, 0)', '#clear(&#p)', '#i++', '(#f = #gf + 3, 0)', '(#gf += 2, 0)'],
  },
  risky: {
    stmt: ['#gp = $ptr;', '#gf = $fat;'],
    index: ['$edge', '$int'],
  },
};
