import { declare, declareAll, declareUnsafe } from './declare.js';
import type { LibraryEntry } from './entry.js';

const jump = { code: 'unsafe/setjmp', why: 'a jump can re-enter a frame that is gone, and skips the end of regions' };

/** stdlib.h, inttypes.h, math.h, errno.h, assert.h, locale.h and setjmp.h. */
export const stdlib: readonly LibraryEntry[] = [
  declare('void ?malloc(size_t size)', { intrinsic: 'malloc', allocates: true }),
  declare('void ?calloc(size_t count, size_t size)', { intrinsic: 'calloc', allocates: true }),
  declare('void ?realloc(void ?old, size_t size)', { intrinsic: 'realloc', allocates: true }),
  declare('void ?`r rmalloc(region_t<`r> handle, size_t size)', { intrinsic: 'rmalloc' }),
  declare('void ?`r rcalloc(region_t<`r> handle, size_t count, size_t size)', { intrinsic: 'rcalloc' }),
  declare('void free(void *@raw p)', { intrinsic: 'free' }),
  declare('void *@raw alloca(size_t size)', {
    intrinsic: 'alloca',
    unsafe: { code: 'unsafe/library-call', why: 'its memory has no region, and a large size overruns the stack' },
  }),

  declare('void qsort(`a::A ?base, size_t count, size_t size, int (@compare)(const `a @, const `a @))', {
    intrinsic: 'sort',
  }),
  declare(
    '`a::A ?`r bsearch(const `k::A @key, const `a ?`r base, size_t count, size_t size, ' +
      'int (@compare)(const `k @, const `a @))',
    { intrinsic: 'search', pointsInto: 1 },
  ),

  ...declareAll(
    [
      'long strtol(const char ?`r s, char ?`r *end, int base)',
      'unsigned long strtoul(const char ?`r s, char ?`r *end, int base)',
      'long long strtoll(const char ?`r s, char ?`r *end, int base)',
      'unsigned long long strtoull(const char ?`r s, char ?`r *end, int base)',
      'intmax_t strtoimax(const char ?`r s, char ?`r *end, int base)',
      'uintmax_t strtoumax(const char ?`r s, char ?`r *end, int base)',
      'float strtof(const char ?`r s, char ?`r *end)',
      'double strtod(const char ?`r s, char ?`r *end)',
      'long double strtold(const char ?`r s, char ?`r *end)',
    ].map((signature) => `__attribute__((initializes(2))) ${signature}`),
    { pointsInto: 0 },
  ),
  declare('int system(const char ?command)', { optional: 0 }),
  declare('char ?@zeroterm setlocale(int category, const char ?locale)', { optional: 1 }),
  declare('int putenv(const char ?assignment)', { keeps: 0 }),
  declare('char ?`r mkdtemp(char ?`r pattern)', { pointsInto: 0 }),
  declare('char ?`r realpath(const char ?path, char ?`r resolved)', { pointsInto: 1 }),
  ...declareAll([
    'int atoi(const char ?s)',
    'long atol(const char ?s)',
    'long long atoll(const char ?s)',
    'double atof(const char ?s)',
    'char ?@zeroterm getenv(const char ?name)',
    'char ?@zeroterm secure_getenv(const char ?name)',
    'int setenv(const char ?name, const char ?value, int overwrite)',
    'int unsetenv(const char ?name)',
    'int mkstemp(char ?pattern)',
    'int atexit(void (@handler)(void))',
    'int at_quick_exit(void (@handler)(void))',
    'int rand_r(unsigned @seed)',
    'double erand48(unsigned short ?state)',
    'long nrand48(unsigned short ?state)',
    'long jrand48(unsigned short ?state)',
    'size_t mbstowcs(wchar_t ?to, const char ?from, size_t count)',
    'size_t wcstombs(char ?to, const wchar_t ?from, size_t size)',

    'double frexp(double x, int @exponent)',
    'float frexpf(float x, int @exponent)',
    'long double frexpl(long double x, int @exponent)',
    'double modf(double x, double @whole)',
    'float modff(float x, float @whole)',
    'long double modfl(long double x, long double @whole)',
    'double remquo(double x, double y, int @quotient)',
    'float remquof(float x, float y, int @quotient)',
    'long double remquol(long double x, long double y, int @quotient)',
    'double lgamma_r(double x, int @sign)',
    'void sincos(double x, double @sine, double @cosine)',
    'void sincosf(float x, float @sine, float @cosine)',
    'double nan(const char ?payload)',
    'float nanf(const char ?payload)',
    'long double nanl(const char ?payload)',

    'int @__errno_location(void)',
    'struct lconv @localeconv(void)',
  ]),
  ...declareAll(
    [
      'void abort(void)',
      'void exit(int status)',
      'void _exit(int status)',
      'void _Exit(int status)',
      'void quick_exit(int status)',
      'void __assert_fail(const char ?condition, const char ?file, unsigned line, const char ?function)',
    ],
    { noReturn: true },
  ),

  ...declareUnsafe(
    [
      'setjmp',
      '_setjmp',
      'sigsetjmp',
      '__sigsetjmp',
      'vfork',
      'getcontext',
      'setcontext',
      'swapcontext',
      'makecontext',
    ],
    jump.code,
    jump.why,
  ),
  ...['longjmp', '_longjmp', 'siglongjmp', '__longjmp_chk'].map((name) => ({ name, unsafe: jump, noReturn: true })),
];
