import { declare, declareLenient, forEach, type Row } from '../declare.js';

const parser = (result: string, name: string, base: string): string =>
  `__attribute__((initializes(2))) ${result} ${name}(const wchar_t ?\`r s, wchar_t ?\`r *end${base}) [[into(s)]];`;

const decoder = (name: string, unit: string): string =>
  `size_t ${name}(${unit} *to, const char ?s [[string(size), optional]], size_t size, mbstate_t *state);`;

// No locale has a character of more than `MB_LEN_MAX` bytes, which is 16.
const encoder = (name: string, unit: string): string =>
  `size_t ${name}(char ?to [[writes(16), optional]], ${unit} c, mbstate_t *state);`;

/** wchar.h, wctype.h, uchar.h, and the multibyte functions of stdlib.h. */
export const wide: readonly Row[] = [
  ...declare('size_t wcslen(const wchar_t ?s);', { pure: true }),
  ...declare(
    `size_t mbstowcs(wchar_t ?to [[writes(count), optional]], const char ?from, size_t count);
     size_t wcstombs(char ?to [[writes(size), optional]], const wchar_t ?from, size_t size);`,
    { wrapped: true },
  ),

  ...declareLenient(
    `size_t wcsnlen(const wchar_t ?s [[string(limit)]], size_t limit);
     int wcswidth(const wchar_t ?s [[string(limit)]], size_t limit);
     ${forEach('wcscmp wcscasecmp wcscoll', 'int $(const wchar_t ?a, const wchar_t ?b);')}
     ${forEach('wcsncmp wcsncasecmp', 'int $(const wchar_t ?a [[string(limit)]], const wchar_t ?b [[string(limit)]], size_t limit);')}
     ${forEach('wcsspn wcscspn', 'size_t $(const wchar_t ?s, const wchar_t ?set);')}
     ${forEach('wcschr wcsrchr', `wchar_t ?\`r $(const wchar_t ?\`r s, wchar_t c) [[into(s)]];`)}
     ${forEach('wcsstr wcspbrk', `wchar_t ?\`r $(const wchar_t ?\`r s, const wchar_t ?part) [[into(s)]];`)}
     wchar_t ?\`r wmemchr(const wchar_t ?\`r s [[reaches(count)]], wchar_t c, size_t count) [[into(s)]];
     int wmemcmp(const wchar_t ?a [[reaches(count)]], const wchar_t ?b [[reaches(count)]], size_t count);
     wctype_t wctype(const char ?name);
     wctrans_t wctrans(const char ?name);`,
    { pure: true },
  ),
  ...declareLenient(
    `wchar_t ?\`r wcscpy(wchar_t ?\`r to [[reaches(length(from) + 1)]], const wchar_t ?from) [[returns(to)]];
     wchar_t ?\`r wcpcpy(wchar_t ?\`r to [[reaches(length(from) + 1)]], const wchar_t ?from) [[into(to)]];
     wchar_t ?\`r wcsncpy(wchar_t ?\`r to [[reaches(count)]], const wchar_t ?from [[string(count)]], size_t count) [[returns(to)]];
     wchar_t ?\`r wcscat(wchar_t ?\`r to [[reaches(length(to) + length(from) + 1)]], const wchar_t ?from) [[returns(to)]];
     wchar_t ?\`r wcsncat(wchar_t ?\`r to [[reaches(length(to) + length(from) + 1)]],
                         const wchar_t ?from [[string(limit)]], size_t limit) [[returns(to)]];
     ${forEach(
       'wmemcpy wmemmove',
       `wchar_t ?\`r $(wchar_t ?\`r to [[reaches(count)]], const wchar_t ?from [[reaches(count)]], size_t count) [[returns(to)]];`,
     )}
     wchar_t ?\`r wmemset(wchar_t ?\`r to [[reaches(count)]], wchar_t c, size_t count) [[returns(to)]];
     size_t wcsxfrm(wchar_t ?to [[writes(count)]], const wchar_t ?from, size_t count);
     wchar_t ?wcsdup(const wchar_t ?s) [[reaches(length(s) + 1), allocates]];
     ${parser('long', 'wcstol', ', int base')}
     ${parser('unsigned long', 'wcstoul', ', int base')}
     ${parser('long long', 'wcstoll', ', int base')}
     ${parser('unsigned long long', 'wcstoull', ', int base')}
     ${parser('intmax_t', 'wcstoimax', ', int base')}
     ${parser('uintmax_t', 'wcstoumax', ', int base')}
     ${parser('float', 'wcstof', '')}
     ${parser('double', 'wcstod', '')}
     ${parser('long double', 'wcstold', '')}

     int mblen(const char ?s [[string(size), optional]], size_t size);
     int mbtowc(wchar_t *to, const char ?s [[string(size), optional]], size_t size);
     int wctomb(char ?to [[writes(16), optional]], wchar_t c);
     int mbsinit(const mbstate_t *state);
     size_t mbrlen(const char ?s [[string(size), optional]], size_t size, mbstate_t *state);
     ${decoder('mbrtowc', 'wchar_t')} ${decoder('mbrtoc16', 'char16_t')} ${decoder('mbrtoc32', 'char32_t')}
     ${encoder('wcrtomb', 'wchar_t')} ${encoder('c16rtomb', 'char16_t')} ${encoder('c32rtomb', 'char32_t')}
     size_t mbsrtowcs(wchar_t ?to [[writes(count), optional]], const char ?@from [[advances]], size_t count, mbstate_t *state);
     size_t wcsrtombs(char ?to [[writes(size), optional]], const wchar_t ?@from [[advances]], size_t size, mbstate_t *state);`,
    { confined: true },
  ),
  ...declareLenient(
    `wchar_t ?\`r wcstok(wchar_t ?\`r s [[string, optional]], const wchar_t ?delimiters, wchar_t ?\`r @rest);
     size_t wcsftime(wchar_t ?buffer [[writes(count)]], size_t count, const wchar_t ?format, const struct tm @parts);`,
    { wrapped: true, confined: true },
  ),

  ...declareLenient(`
    ${forEach('fgetwc getwc', 'wint_t $(FILE @stream);')}
    ${forEach('fputwc putwc', 'wint_t $(wchar_t c, FILE @stream);')}
    wint_t ungetwc(wint_t c, FILE @stream);
    int fwide(FILE @stream, int mode);
    int fputws(const wchar_t ?s, FILE @stream);
    wchar_t ?\`r fgetws(wchar_t ?\`r buffer [[writes(count)]], int count, FILE @stream) [[into(buffer)]];
    int fwprintf(FILE @stream, const wchar_t ?format, ...) [[printf]];
    int swprintf(wchar_t ?buffer [[writes(count)]], size_t count, const wchar_t ?format, ...) [[printf]];
    int fwscanf(FILE @stream, const wchar_t ?format, ...) [[scanf]];
    int swscanf(const wchar_t ?input, const wchar_t ?format, ...) [[scanf]];`),
  ...declareLenient('wint_t putwchar(wchar_t c); int wprintf(const wchar_t ?format, ...) [[printf]];', {
    stream: 'stdout',
  }),
  ...declareLenient('wint_t getwchar(void); int wscanf(const wchar_t ?format, ...) [[scanf]];', { stream: 'stdin' }),
];
