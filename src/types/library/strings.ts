import { declare, declareAll } from './declare.js';
import type { LibraryEntry } from './entry.js';

export const characterClasses: readonly string[] = [
  ...['isalnum', 'isalpha', 'isblank', 'iscntrl', 'isdigit', 'isgraph'],
  ...['islower', 'isprint', 'ispunct', 'isspace', 'isupper', 'isxdigit'],
];

/** string.h, strings.h, ctype.h and the string part of wchar.h. */
export const strings: readonly LibraryEntry[] = [
  ...declareAll(
    [
      'void ?`r memcpy(void ?`r to, const void ?from, size_t size)',
      'void ?`r memmove(void ?`r to, const void ?from, size_t size)',
    ],
    { intrinsic: 'copy', pointsInto: 0 },
  ),
  declare('void ?`r memset(void ?`r to, int byte, size_t size)', { intrinsic: 'fill', pointsInto: 0 }),
  ...declareAll(['void bzero(void ?to, size_t size)', 'void explicit_bzero(void ?to, size_t size)'], {
    intrinsic: 'zero',
  }),

  ...declareAll([
    'void bcopy(const void ?from, void ?to, size_t size)',
    'int memcmp(const void ?a, const void ?b, size_t size)',
    'int bcmp(const void ?a, const void ?b, size_t size)',
    'size_t strlen(const char ?s)',
    'size_t strnlen(const char ?s, size_t limit)',
    'int strcmp(const char ?a, const char ?b)',
    'int strncmp(const char ?a, const char ?b, size_t limit)',
    'int strcasecmp(const char ?a, const char ?b)',
    'int strncasecmp(const char ?a, const char ?b, size_t limit)',
    'int strcoll(const char ?a, const char ?b)',
    'size_t strxfrm(char ?to, const char ?from, size_t size)',
    'size_t strspn(const char ?s, const char ?accept)',
    'size_t strcspn(const char ?s, const char ?reject)',
    'char ?@zeroterm strerror(int number)',
    'char ?@zeroterm strsignal(int number)',
    'char ?`r strtok_r(char ?`r s, const char ?delimiters, char ?`r @rest)',
    'char ?`r strsep(char ?`r @rest, const char ?delimiters)',
    'size_t wcslen(const wchar_t ?s)',
  ]),
  ...declareAll(
    [
      'void ?`r memchr(const void ?`r s, int byte, size_t size)',
      'void ?`r memrchr(const void ?`r s, int byte, size_t size)',
      'void ?`r memmem(const void ?`r s, size_t size, const void ?part, size_t part_size)',
      'void ?`r mempcpy(void ?`r to, const void ?from, size_t size)',
      'char ?`r strcpy(char ?`r to, const char ?from)',
      'char ?`r stpcpy(char ?`r to, const char ?from)',
      'char ?`r strncpy(char ?`r to, const char ?from, size_t size)',
      'char ?`r strcat(char ?`r to, const char ?from)',
      'char ?`r strncat(char ?`r to, const char ?from, size_t limit)',
      'char ?`r strchr(const char ?`r s, int c)',
      'char ?`r strchrnul(const char ?`r s, int c)',
      'char ?`r strrchr(const char ?`r s, int c)',
      'char ?`r index(const char ?`r s, int c)',
      'char ?`r rindex(const char ?`r s, int c)',
      'char ?`r strstr(const char ?`r s, const char ?part)',
      'char ?`r strcasestr(const char ?`r s, const char ?part)',
      'char ?`r strpbrk(const char ?`r s, const char ?accept)',
    ],
    { pointsInto: 0 },
  ),
  declare('char ?`H strtok(char ?`H s, const char ?delimiters)', { keeps: 0 }),
  ...declareAll(['char ?@zeroterm strdup(const char ?s)', 'char ?@zeroterm strndup(const char ?s, size_t limit)'], {
    allocates: true,
  }),

  // These index a table, so their argument is checked like any other index.
  ...characterClasses.map((name) => declare(`int ${name}(int c)`)),
];
