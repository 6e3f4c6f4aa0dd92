import { declare, declareLenient, declarePlain, forEach, type Row } from '../declare.js';

const jump = { code: 'unsafe/setjmp', why: 'a jump can re-enter a frame that is gone, and skips the end of regions' };

const parser = (result: string, name: string, base: string): string =>
  `__attribute__((initializes(2))) ${result} ${name}(const char ?\`r s, char ?\`r *end${base}) [[into(s)]];`;

/** stdlib.h, inttypes.h, math.h, fenv.h, errno.h, assert.h, locale.h and setjmp.h. */
export const stdlib: readonly Row[] = [
  ...declare('void ?malloc(size_t size) [[allocates]];', { intrinsic: 'malloc' }),
  ...declare('void ?calloc(size_t count, size_t size) [[allocates]];', { intrinsic: 'calloc' }),
  ...declare('void ?realloc(void ?old, size_t size) [[allocates]];', { intrinsic: 'realloc', confined: true }),
  ...declare('void ?`r rmalloc(region_t<`r> handle, size_t size);', { intrinsic: 'rmalloc' }),
  ...declare('void ?`r rcalloc(region_t<`r> handle, size_t count, size_t size);', { intrinsic: 'rcalloc' }),
  ...declare('void free(void *@raw p);', { intrinsic: 'free', confined: true }),
  ...declare('void *@raw alloca(size_t size);', {
    intrinsic: 'alloca',
    unsafe: { code: 'unsafe/library-call', why: 'its memory has no region, and a large size overruns the stack' },
  }),

  ...declare(`void qsort(\`a::A ?base, size_t count, size_t size, int (@compare)(const \`a @, const \`a @));`, {
    intrinsic: 'sort',
    wrapped: true,
    confined: true,
  }),
  ...declare(
    `\`a::A ?\`r bsearch(const \`k::A @key, const \`a ?\`r base, size_t count, size_t size,
                       int (@compare)(const \`k @, const \`a @)) [[into(base)]];`,
    { intrinsic: 'search', wrapped: true, confined: true },
  ),

  ...declare(
    `${parser('long', 'strtol', ', int base')}
     ${parser('unsigned long', 'strtoul', ', int base')}
     ${parser('long long', 'strtoll', ', int base')}
     ${parser('unsigned long long', 'strtoull', ', int base')}
     ${parser('intmax_t', 'strtoimax', ', int base')}
     ${parser('uintmax_t', 'strtoumax', ', int base')}
     ${parser('float', 'strtof', '')}
     ${parser('double', 'strtod', '')}
     ${parser('long double', 'strtold', '')}
     int putenv(const char ?\`H assignment [[kept, copied]]);
     char ?\`r realpath(const char ?path [[optional]], char ?\`r resolved [[optional]]) [[into(resolved)]];
     char ?\`r mktemp(char ?\`r pattern [[string]]) [[into(pattern)]];`,
    { wrapped: true },
  ),
  ...declare(
    `int atoi(const char ?s);
     long atol(const char ?s);
     long long atoll(const char ?s);
     double atof(const char ?s);`,
    { wrapped: true, pure: true },
  ),
  ...declare(forEach('getenv secure_getenv', 'char ?@zeroterm $(const char ?name);'), { pure: true, wrapped: true }),
  ...declare('int @__errno_location(void);', { pure: true }),
  ...declare(`
    int system(const char ?command [[optional]]);
    int setenv(const char ?name, const char ?value, int overwrite);
    int unsetenv(const char ?name);
    int mkstemp(char ?pattern [[string]]);
    char ?\`r mkdtemp(char ?\`r pattern [[string]]) [[into(pattern)]];
    ${forEach('atexit at_quick_exit', 'int $(void (@handler)(void) [[kept]]);')}
    int rand_r(unsigned @seed);
    double erand48(unsigned short ?state [[reaches(3)]]);
    ${forEach('nrand48 jrand48', 'long $(unsigned short ?state [[reaches(3)]]);')}

    double frexp(double x, int @exponent);
    float frexpf(float x, int @exponent);
    long double frexpl(long double x, int @exponent);
    double modf(double x, double @whole);
    float modff(float x, float @whole);
    long double modfl(long double x, long double @whole);
    double remquo(double x, double y, int @quotient);
    float remquof(float x, float y, int @quotient);
    long double remquol(long double x, long double y, int @quotient);
    double lgamma_r(double x, int @sign);
    void sincos(double x, double @sine, double @cosine);
    void sincosf(float x, float @sine, float @cosine);
    double nan(const char ?payload);
    float nanf(const char ?payload);
    long double nanl(const char ?payload);

    char ?@zeroterm setlocale(int category, const char ?locale [[optional]]);
    struct lconv @localeconv(void);`),
  ...declare(
    `void abort(void);
     ${forEach('exit _exit _Exit quick_exit', 'void $(int status);')}`,
    { noReturn: true },
  ),
  ...declare('void __assert_fail(const char ?condition, const char ?file, unsigned line, const char ?function);', {
    noReturn: true,
    stream: 'stderr',
  }),

  ...declareLenient(`
    ${forEach('mkstemps mkostemp', 'int $(char ?pattern [[string]], int more);')}
    int mkostemps(char ?pattern [[string]], int suffix, int flags);
    int mkstemp64(char ?pattern [[string]]);
    char ?@zeroterm canonicalize_file_name(const char ?path) [[allocates]];
    int getloadavg(double ?loads [[writes(count)]], int count);
    int posix_memalign(void *@raw @block, size_t alignment, size_t size);
    void *@raw dlopen(const char ?path [[optional]], int flags);
    char ?@zeroterm dlerror(void);
    int rpmatch(const char ?answer);
    void lcong48(unsigned short ?state [[reaches(7)]]);
    void arc4random_buf(void ?buffer [[reaches(size)]], size_t size);
    char ?@zeroterm ptsname(int fd);
    int ptsname_r(int fd, char ?buffer [[writes(size)]], size_t size);
    ${forEach('ecvt fcvt', 'char ?@zeroterm $(double x, int digits, int @point, int @negative);')}
    char ?\`r gcvt(double x, int digits, char ?\`r buffer [[writes(32)]]) [[returns(buffer)]];

    float lgammaf_r(float x, int @sign);
    long double lgammal_r(long double x, int @sign);
    void sincosl(long double x, long double @sine, long double @cosine);
    ${forEach('fegetenv feholdexcept', 'int $(fenv_t @environment);')}
    ${forEach('fesetenv feupdateenv', 'int $(const fenv_t @environment);')}
    int fegetexceptflag(fexcept_t @flags, int exceptions);
    int fesetexceptflag(const fexcept_t @flags, int exceptions);

    char ?@zeroterm nl_langinfo(int item);
    char ?\`r gettext(const char ?\`r message [[optional]]) [[into(message)]];
    char ?\`r dgettext(const char ?domain [[optional]], const char ?\`r message [[optional]]) [[into(message)]];
    char ?@zeroterm ngettext(const char ?one, const char ?many, unsigned long count);
    char ?@zeroterm textdomain(const char ?domain [[optional]]);
    ${forEach('bindtextdomain bind_textdomain_codeset', 'char ?@zeroterm $(const char ?domain, const char ?value [[optional]]);')}`),

  ...declarePlain('setjmp _setjmp sigsetjmp __sigsetjmp vfork getcontext', { unsafe: jump, returnsTwice: true }),
  ...declarePlain('makecontext', { unsafe: jump }),
  ...declarePlain('setcontext swapcontext', { unsafe: jump, jumps: true }),
  ...declarePlain('longjmp _longjmp siglongjmp __longjmp_chk', { unsafe: jump, jumps: true, noReturn: true }),
];
