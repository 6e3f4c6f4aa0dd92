import { declare, type Row } from '../declare.js';

const integerWidths = [
  ['', 'unsigned'],
  ['l', 'unsigned long'],
  ['ll', 'unsigned long long'],
];

const floatWidths = [
  ['', 'double'],
  ['f', 'float'],
  ['l', 'long double'],
];

/** The compiler's own functions, which no header declares. A type-generic one has its widest type. */
export const builtins: readonly Row[] = [
  ...declare(
    [
      'long __builtin_expect(long value, long expected)',
      'unsigned short __builtin_bswap16(unsigned short x)',
      'unsigned __builtin_bswap32(unsigned x)',
      'unsigned long __builtin_bswap64(unsigned long x)',
      'int __builtin_abs(int x)',
      'long __builtin_labs(long x)',
      'long long __builtin_llabs(long long x)',
      'int __builtin_fpclassify(int nan, int infinite, int normal, int subnormal, int zero, long double x)',
      ...integerWidths.flatMap(([suffix, type]) =>
        ['clz', 'ctz', 'ffs', 'popcount', 'parity'].map((name) => `int __builtin_${name}${suffix}(${type} x)`),
      ),
      ...floatWidths.flatMap(([suffix, type]) => [
        ...['inf', 'huge_val'].map((name) => `${type} __builtin_${name}${suffix}(void)`),
        ...['fabs', 'sqrt', 'floor', 'ceil'].map((name) => `${type} __builtin_${name}${suffix}(${type} x)`),
        `${type} __builtin_copysign${suffix}(${type} x, ${type} sign)`,
      ]),
      ...['isnan', 'isinf', 'isinf_sign', 'isfinite', 'isnormal', 'signbit'].map(
        (name) => `int __builtin_${name}(long double x)`,
      ),
      ...['isgreater', 'isgreaterequal', 'isless', 'islessequal', 'islessgreater', 'isunordered'].map(
        (name) => `int __builtin_${name}(long double x, long double y)`,
      ),
    ]
      .map((prototype) => `${prototype};`)
      .join(''),
    { pure: true },
  ),
  ...declare('void __builtin_trap(void); void __builtin_unreachable(void);', { noReturn: true }),
];
