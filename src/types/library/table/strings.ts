import { declare, declareLenient, forEach, type Row } from '../declare.js';

const copy = (name: string, mark: string): string =>
  `void ?\`r ${name}(void ?\`r to [[reaches(size)]], const void ?from [[reaches(size)]], size_t size) [[${mark}(to)]];`;

const moves = { wrapped: true, confined: true };

/** string.h, strings.h, ctype.h, fnmatch.h and regex.h. */
export const strings: readonly Row[] = [
  ...declare(copy('memcpy', 'returns') + copy('memmove', 'returns'), { ...moves, intrinsic: 'copy' }),
  ...declare(`void ?\`r memset(void ?\`r to [[reaches(size)]], int byte, size_t size) [[returns(to)]];`, {
    ...moves,
    intrinsic: 'fill',
  }),
  ...declare(forEach('bzero explicit_bzero', 'void $(void ?to [[reaches(size)]], size_t size);'), {
    ...moves,
    intrinsic: 'zero',
  }),
  ...declare(
    `${copy('mempcpy', 'into')}
     void bcopy(const void ?from [[reaches(size)]], void ?to [[reaches(size)]], size_t size);
     size_t strxfrm(char ?to [[writes(size)]], const char ?from, size_t size);
     char ?\`r strcpy(char ?\`r to [[reaches(length(from) + 1)]], const char ?from) [[returns(to)]];
     char ?\`r stpcpy(char ?\`r to [[reaches(length(from) + 1)]], const char ?from) [[into(to)]];
     char ?\`r strncpy(char ?\`r to [[reaches(size)]], const char ?from [[string(size)]], size_t size) [[returns(to)]];
     char ?\`r strcat(char ?\`r to [[string]], const char ?from) [[returns(to)]];
     char ?\`r strncat(char ?\`r to [[string]], const char ?from [[string(limit)]], size_t limit) [[returns(to)]];
     char ?\`r strtok_r(char ?\`r s [[string, optional]], const char ?delimiters, char ?\`r @rest);
     char ?\`r strsep(char ?\`r @rest, const char ?delimiters);
     char ?@zeroterm strdup(const char ?s) [[allocates]];
     char ?@zeroterm strndup(const char ?s [[string(limit)]], size_t limit) [[allocates]];`,
    moves,
  ),
  ...declare(`char ?\`H strtok(char ?\`H s [[string, optional, kept]], const char ?delimiters);`, {
    ...moves,
    reentrant: 'strtok_r',
  }),
  ...declare(
    `${forEach('memcmp bcmp', 'int $(const void ?a [[reaches(size)]], const void ?b [[reaches(size)]], size_t size);')}
     ${forEach('memchr memrchr', `void ?\`r $(const void ?\`r s [[reaches(size)]], int byte, size_t size) [[into(s)]];`)}
     void ?\`r memmem(const void ?\`r s [[reaches(size)]], size_t size,
                     const void ?part [[reaches(part_size)]], size_t part_size) [[into(s)]];
     size_t strlen(const char ?s);
     size_t strnlen(const char ?s [[string(limit)]], size_t limit);
     ${forEach('strcmp strcasecmp', 'int $(const char ?a, const char ?b);')}
     ${forEach('strncmp strncasecmp', 'int $(const char ?a [[string(limit)]], const char ?b [[string(limit)]], size_t limit);')}
     ${forEach('strspn strcspn', 'size_t $(const char ?s, const char ?set);')}
     ${forEach('strchr strchrnul strrchr index rindex', `char ?\`r $(const char ?\`r s, int c) [[into(s)]];`)}
     ${forEach('strstr strcasestr strpbrk', `char ?\`r $(const char ?\`r s, const char ?part) [[into(s)]];`)}`,
    { wrapped: true, pure: true },
  ),
  ...declare(
    `int strcoll(const char ?a, const char ?b);
     ${forEach('strerror strsignal', 'char ?@zeroterm $(int number);')}
     ${forEach('isalnum isalpha isblank iscntrl isdigit isgraph', 'int $(int c [[valid(character)]]);')}
     ${forEach('islower isprint ispunct isspace isupper isxdigit', 'int $(int c [[valid(character)]]);')}`,
    { pure: true },
  ),

  ...declareLenient(
    `char ?\`r stpncpy(char ?\`r to [[reaches(size)]], const char ?from [[string(size)]], size_t size) [[into(to)]];
     ${forEach('strlcpy strlcat', 'size_t $(char ?to [[writes(size)]], const char ?from, size_t size);')}
     void swab(const void ?from [[reaches(size)]], void ?to [[reaches(size)]], ssize_t size);
     ${forEach('_tolower _toupper', 'int $(int c [[valid(character)]]);')}
     int strverscmp(const char ?a, const char ?b);
     int strerror_r(int number, char ?buffer [[writes(size)]], size_t size);
     char ?\`r strerror_r(int number, char ?\`r buffer [[writes(size)]], size_t size) [[into(buffer)]];
     int fnmatch(const char ?pattern, const char ?name, int flags);

     int regcomp(regex_t @regex, const char ?pattern, int flags);
     size_t regerror(int code, const regex_t *regex, char ?buffer [[writes(size)]], size_t size);`,
    { confined: true },
  ),
  ...declareLenient(
    `int regexec(const regex_t @regex [[valid(regex)]], const char ?s, size_t count, regmatch_t ?matches [[optional]], int flags);
     void regfree(regex_t @regex);
     void ?\`r memccpy(void ?\`r to [[writes(size)]], const void ?from, int byte, size_t size) [[into(to)]];`,
    moves,
  ),
];
