import { declare, declareLenient, declareObject, declarePlain, forEach, type Row } from '../declare.js';

const untypedList = { code: 'unsafe/varargs', why: 'nothing records the types of the arguments in a `va_list`' };

/** stdio.h, err.h, error.h and syslog.h. */
export const stdio: readonly Row[] = [
  ...['stdin', 'stdout', 'stderr'].map((name) => declareObject(name, 'FILE *')),

  ...declare(
    `${forEach('fopen fopen64', 'FILE *$(const char ?path, const char ?mode);')}
     FILE *fdopen(int fd, const char ?mode);
     FILE *popen(const char ?command, const char ?mode);
     ${forEach('tmpfile tmpfile64', 'FILE *$(void);')}`,
    { opens: true },
  ),
  ...declare(`
    ${forEach('freopen freopen64', 'FILE *$(const char ?path [[optional]], const char ?mode, FILE @stream);')}
    ${forEach('setlinebuf clearerr flockfile funlockfile rewind', 'void $(FILE @stream);')}
    ${forEach('fileno ftrylockfile fgetc getc getc_unlocked', 'int $(FILE @stream);')}
    ${forEach('ungetc fputc putc putc_unlocked', 'int $(int c, FILE @stream);')}
    int fseek(FILE @stream, long offset, int whence);
    int fseeko(FILE @stream, off_t offset, int whence);
    int fseeko64(FILE @stream, long long offset, int whence);
    long ftell(FILE @stream);
    off_t ftello(FILE @stream);
    off64_t ftello64(FILE @stream);
    int fgetpos(FILE @stream, fpos_t @position);
    int fsetpos(FILE @stream, const fpos_t @position);
    int fputs(const char ?s, FILE @stream);
    int remove(const char ?path);
    int rename(const char ?from, const char ?to);
    int fprintf(FILE @stream, const char ?format, ...) [[printf]];
    int dprintf(int fd, const char ?format, ...) [[printf]];
    void syslog(int priority, const char ?format, ...) [[printf]];
    int fscanf(FILE @stream, const char ?format, ...) [[scanf]];
    int sscanf(const char ?input, const char ?format, ...) [[scanf]];`),
  ...declare('int feof(FILE @stream); int ferror(FILE @stream);', { pure: true }),
  ...declare(
    `int fclose(FILE @stream [[closes]]);
     int pclose(FILE @stream [[closes]]);
     int fflush(FILE *stream);
     size_t fread(void ?buffer [[writes(size * count)]], size_t size, size_t count, FILE @stream);
     size_t fwrite(const void ?buffer [[reaches(size * count)]], size_t size, size_t count, FILE @stream);
     char ?\`r fgets(char ?\`r buffer [[writes(size)]], int size, FILE @stream) [[into(buffer)]];
     long getline(char ?\`H @line, size_t @capacity, FILE @stream);
     long getdelim(char ?\`H @line, size_t @capacity, int delimiter, FILE @stream);
     void setbuf(FILE @stream, char ?buffer [[optional, kept]]);
     int setvbuf(FILE @stream, char ?buffer [[optional, kept]], int mode, size_t size);
     char ?\`r tmpnam(char ?\`r buffer [[optional]]) [[into(buffer)]];
     int sprintf(char ?buffer, const char ?format, ...) [[printf]];
     int snprintf(char ?buffer [[writes(size)]], size_t size, const char ?format, ...) [[printf]];
     __attribute__((initializes(1))) int asprintf(char ?\`H @result, const char ?format, ...) [[printf]];`,
    { wrapped: true },
  ),

  ...declare('int puts(const char ?s); int printf(const char ?format, ...) [[printf]];', { stream: 'stdout' }),
  ...declareLenient(forEach('putchar putchar_unlocked', 'int $(int c);'), { stream: 'stdout' }),
  ...declare('int scanf(const char ?format, ...) [[scanf]];', { stream: 'stdin' }),
  ...declareLenient(forEach('getchar getchar_unlocked', 'int $(void);'), { stream: 'stdin' }),
  ...declare(
    `void perror(const char ?prefix [[optional]]);
     ${forEach('warn warnx', 'void $(const char ?format [[optional]], ...) [[printf]];')}
     ${forEach('err errx', 'void $(int status, const char ?format [[optional]], ...) [[printf, noreturn]];')}`,
    { stream: 'stderr' },
  ),
  ...declareLenient(
    `void error(int status, int number, const char ?format, ...) [[printf]];
     void error_at_line(int status, int number, const char ?file [[optional]], unsigned line, const char ?format, ...) [[printf]];
     void psignal(int number, const char ?prefix [[optional]]);`,
    { stream: 'stderr' },
  ),

  ...declareLenient(`
    ${forEach('fgetc_unlocked feof_unlocked ferror_unlocked fileno_unlocked getw', 'int $(FILE @stream);')}
    ${forEach('fputc_unlocked putw', 'int $(int c, FILE @stream);')}
    void clearerr_unlocked(FILE @stream);
    int fputs_unlocked(const char ?s, FILE @stream);
    char ?\`r fgets_unlocked(char ?\`r buffer [[writes(size)]], int size, FILE @stream) [[into(buffer)]];
    size_t fread_unlocked(void ?buffer [[writes(size * count)]], size_t size, size_t count, FILE @stream);
    size_t fwrite_unlocked(const void ?buffer [[reaches(size * count)]], size_t size, size_t count, FILE @stream);
    int renameat2(int from_directory, const char ?from, int to_directory, const char ?to, unsigned flags);
    char ?@zeroterm ctermid(char *@raw buffer [[null]]);
    int renameat(int from_directory, const char ?from, int to_directory, const char ?to);
    char ?@zeroterm tempnam(const char ?directory [[optional]], const char ?prefix [[optional]]) [[allocates]];`),
  // The stream writes through these arguments for as long as it is open, so it lives no longer than they do.
  ...declareLenient(
    `__attribute__((initializes(1))) FILE *\`r open_memstream(char ?\`H @\`r text [[kept]], size_t @\`r size [[kept]]);
     FILE *\`r fmemopen(void ?\`r buffer [[reaches(size), optional, kept]], size_t size, const char ?mode);`,
    { wrapped: true, opens: true },
  ),
  ...declareLenient('void openlog(const char ?name [[optional, kept]], int options, int facility);', { wrapped: true }),

  ...declare(
    `int vprintf(const char ?format, __builtin_va_list arguments);
     int vfprintf(FILE @stream, const char ?format, __builtin_va_list arguments);`,
    { unsafe: untypedList },
  ),
  ...declare(
    `int vsprintf(char ?buffer, const char ?format, __builtin_va_list arguments);
     int vsnprintf(char ?buffer [[writes(size)]], size_t size, const char ?format, __builtin_va_list arguments);`,
    { unsafe: untypedList, wrapped: true },
  ),
  ...declarePlain(
    `vdprintf vasprintf vscanf vfscanf vsscanf vsyslog vwarn vwarnx verr verrx
     vwprintf vfwprintf vswprintf vwscanf vfwscanf vswscanf
     __builtin_va_start __builtin_c23_va_start __builtin_va_copy`,
    { unsafe: untypedList },
  ),
  ...declarePlain('gets getwd', {
    unsafe: { code: 'unsafe/library-call', why: 'it is not told the size of the buffer that it fills' },
  }),
];
