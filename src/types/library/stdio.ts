import { declare, declareAll, declareObject, declareUnsafe } from './declare.js';
import type { LibraryEntry } from './entry.js';

const untypedList = { code: 'unsafe/varargs', why: 'nothing records the types of the arguments in a `va_list`' };

export const stdio: readonly LibraryEntry[] = [
  ...['stdin', 'stdout', 'stderr'].map((name) => declareObject(name, 'FILE *')),

  ...declareAll([
    'FILE *fopen(const char ?path, const char ?mode)',
    'FILE *fopen64(const char ?path, const char ?mode)',
    'FILE *fdopen(int fd, const char ?mode)',
    'FILE *popen(const char ?command, const char ?mode)',
    'FILE *tmpfile(void)',
    'FILE *tmpfile64(void)',
    'int fclose(FILE @stream)',
    'int pclose(FILE @stream)',
    'int fflush(FILE *stream)',
    'void setlinebuf(FILE @stream)',
    'int fileno(FILE @stream)',
    'int feof(FILE @stream)',
    'int ferror(FILE @stream)',
    'void clearerr(FILE @stream)',
    'void flockfile(FILE @stream)',
    'int ftrylockfile(FILE @stream)',
    'void funlockfile(FILE @stream)',

    'int fseek(FILE @stream, long offset, int whence)',
    'int fseeko(FILE @stream, off_t offset, int whence)',
    'int fseeko64(FILE @stream, long long offset, int whence)',
    'long ftell(FILE @stream)',
    'off_t ftello(FILE @stream)',
    'off64_t ftello64(FILE @stream)',
    'void rewind(FILE @stream)',
    'int fgetpos(FILE @stream, fpos_t @position)',
    'int fsetpos(FILE @stream, const fpos_t @position)',

    'int fgetc(FILE @stream)',
    'int getc(FILE @stream)',
    'int getc_unlocked(FILE @stream)',
    'int ungetc(int c, FILE @stream)',
    'int fputc(int c, FILE @stream)',
    'int putc(int c, FILE @stream)',
    'int putc_unlocked(int c, FILE @stream)',
    'int fputs(const char ?s, FILE @stream)',
    'int puts(const char ?s)',
    'size_t fread(void ?buffer, size_t size, size_t count, FILE @stream)',
    'size_t fwrite(const void ?buffer, size_t size, size_t count, FILE @stream)',
    'long getline(char ?`H @line, size_t @capacity, FILE @stream)',
    'long getdelim(char ?`H @line, size_t @capacity, int delimiter, FILE @stream)',

    'int remove(const char ?path)',
    'int rename(const char ?from, const char ?to)',
  ]),
  declare('FILE *freopen(const char ?path, const char ?mode, FILE @stream)', { optional: 0 }),
  declare('FILE *freopen64(const char ?path, const char ?mode, FILE @stream)', { optional: 0 }),
  declare('void perror(const char ?prefix)', { optional: 0 }),
  declare('void setbuf(FILE @stream, char ?buffer)', { keeps: 1 }),
  declare('int setvbuf(FILE @stream, char ?buffer, int mode, size_t size)', { keeps: 1 }),
  declare('char ?`r fgets(char ?`r buffer, int size, FILE @stream)', { pointsInto: 0 }),
  declare('char ?`r tmpnam(char ?`r buffer)', { pointsInto: 0 }),

  ...declareAll(
    [
      'int printf(const char ?format, ...)',
      'int fprintf(FILE @stream, const char ?format, ...)',
      'int dprintf(int fd, const char ?format, ...)',
      'int sprintf(char ?buffer, const char ?format, ...)',
      'int snprintf(char ?buffer, size_t size, const char ?format, ...)',
      '__attribute__((initializes(1))) int asprintf(char ?`H @result, const char ?format, ...)',
      'void syslog(int priority, const char ?format, ...)',
    ],
    { intrinsic: 'printf' },
  ),
  ...declareAll(['void warn(const char ?format, ...)', 'void warnx(const char ?format, ...)'], {
    intrinsic: 'printf',
    optional: 0,
  }),
  ...declareAll(['void err(int status, const char ?format, ...)', 'void errx(int status, const char ?format, ...)'], {
    intrinsic: 'printf',
    optional: 1,
    noReturn: true,
  }),
  ...declareAll(
    [
      'int scanf(const char ?format, ...)',
      'int fscanf(FILE @stream, const char ?format, ...)',
      'int sscanf(const char ?input, const char ?format, ...)',
    ],
    { intrinsic: 'scanf' },
  ),

  ...declareAll(
    [
      'int vprintf(const char ?format, __builtin_va_list arguments)',
      'int vfprintf(FILE @stream, const char ?format, __builtin_va_list arguments)',
      'int vsprintf(char ?buffer, const char ?format, __builtin_va_list arguments)',
      'int vsnprintf(char ?buffer, size_t size, const char ?format, __builtin_va_list arguments)',
    ],
    { unsafe: untypedList },
  ),
  ...declareUnsafe(
    [
      ...['vdprintf', 'vasprintf', 'vscanf', 'vfscanf', 'vsscanf', 'vsyslog', 'vwarn', 'vwarnx', 'verr', 'verrx'],
      ...['vwprintf', 'vfwprintf', 'vswprintf', 'vwscanf', 'vfwscanf', 'vswscanf'],
      ...['__builtin_va_start', '__builtin_c23_va_start', '__builtin_va_copy'],
    ],
    untypedList.code,
    untypedList.why,
  ),
  ...declareUnsafe(['gets', 'getwd'], 'unsafe/library-call', 'it is not told the size of the buffer that it fills'),
];
