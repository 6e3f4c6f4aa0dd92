import { declare, declareAll, declareObject } from './declare.js';
import type { LibraryEntry } from './entry.js';

const files = [
  'int open(const char ?path, int flags, ...)',
  'int open64(const char ?path, int flags, ...)',
  'int openat(int directory, const char ?path, int flags, ...)',
  'int creat(const char ?path, unsigned mode)',
  'long read(int fd, void ?buffer, size_t size)',
  'long write(int fd, const void ?buffer, size_t size)',
  'long pread(int fd, void ?buffer, size_t size, long long offset)',
  'long pwrite(int fd, const void ?buffer, size_t size, long long offset)',
  'long recv(int fd, void ?buffer, size_t size, int flags)',
  'long send(int fd, const void ?buffer, size_t size, int flags)',
  'int pipe(int ?ends)',
  'int access(const char ?path, int mode)',
  'int unlink(const char ?path)',
  'int link(const char ?from, const char ?to)',
  'int symlink(const char ?target, const char ?path)',
  'long readlink(const char ?path, char ?buffer, size_t size)',
  'DIR *@raw opendir(const char ?path)',
  'struct dirent *readdir(DIR *@raw directory)',
  'int truncate(const char ?path, long long length)',
  'int chdir(const char ?path)',
  'int rmdir(const char ?path)',
  'int mkdir(const char ?path, unsigned mode)',
  'int mkfifo(const char ?path, unsigned mode)',
  'int chmod(const char ?path, unsigned mode)',
  'int chown(const char ?path, unsigned owner, unsigned group)',
  'int lchown(const char ?path, unsigned owner, unsigned group)',
  'int stat(const char ?path, struct stat @status)',
  'int lstat(const char ?path, struct stat @status)',
  'int fstat(int fd, struct stat @status)',
  'int utime(const char ?path, const struct utimbuf *times)',
  'int utimes(const char ?path, const struct timeval ?times)',
];

const processes = [
  'int gethostname(char ?buffer, size_t size)',
  'char ?@zeroterm getlogin(void)',
  'char ?@zeroterm ttyname(int fd)',
  'int wait(int *status)',
  'int waitpid(int process, int *status, int options)',
  'int getrusage(int who, struct rusage @usage)',
  'int getopt(int argc, char ?`H const ?argv, const char ?options)',
  'int getopt_long(int argc, char ?`H const ?argv, const char ?options, const struct option ?names, int *found)',
  'int getopt_long_only(int argc, char ?`H const ?argv, const char ?options, const struct option ?names, int *found)',
];

const time = [
  'time_t time(time_t *now)',
  'time_t mktime(struct tm @parts)',
  'time_t timegm(struct tm @parts)',
  'struct tm *localtime(const time_t @when)',
  'struct tm *gmtime(const time_t @when)',
  'struct tm *`r localtime_r(const time_t @when, struct tm @`r parts)',
  'struct tm *`r gmtime_r(const time_t @when, struct tm @`r parts)',
  'char ?@zeroterm asctime(const struct tm @parts)',
  'char ?@zeroterm ctime(const time_t @when)',
  'size_t strftime(char ?buffer, size_t size, const char ?format, const struct tm @parts)',
  'int timespec_get(struct timespec @now, int base)',
  'int clock_gettime(int clock, struct timespec @now)',
  'int clock_getres(int clock, struct timespec *resolution)',
  'int nanosleep(const struct timespec @duration, struct timespec *left)',
  'int gettimeofday(struct timeval *now, void ?zone)',
  'clock_t times(struct tms *usage)',
];

// `signal` has no entry: `SIG_IGN` and `SIG_DFL` are integers, so its handlers are raw pointers.
const signals = [
  'int sigemptyset(sigset_t @set)',
  'int sigfillset(sigset_t @set)',
  'int sigaddset(sigset_t @set, int number)',
  'int sigdelset(sigset_t @set, int number)',
  'int sigismember(const sigset_t @set, int number)',
  'int sigprocmask(int how, const sigset_t *set, sigset_t *old)',
  'int pthread_sigmask(int how, const sigset_t *set, sigset_t *old)',
  'int sigwait(const sigset_t @set, int @number)',
  'int sigaction(int number, const struct sigaction *action, struct sigaction *old)',
];

const threads = [
  'int pthread_join(pthread_t thread, void *@raw *result)',
  'int pthread_once(pthread_once_t @once, void (@run)(void))',
  'int pthread_attr_init(pthread_attr_t @attributes)',
  'int pthread_attr_destroy(pthread_attr_t @attributes)',
  'int pthread_attr_setdetachstate(pthread_attr_t @attributes, int state)',
  'int pthread_attr_setstacksize(pthread_attr_t @attributes, size_t size)',
  'int pthread_mutexattr_init(pthread_mutexattr_t @attributes)',
  'int pthread_mutexattr_destroy(pthread_mutexattr_t @attributes)',
  'int pthread_mutexattr_settype(pthread_mutexattr_t @attributes, int type)',
  'int pthread_mutex_init(pthread_mutex_t @mutex, const pthread_mutexattr_t *attributes)',
  ...['destroy', 'lock', 'trylock', 'unlock'].map((verb) => `int pthread_mutex_${verb}(pthread_mutex_t @mutex)`),
  'int pthread_cond_init(pthread_cond_t @condition, const pthread_condattr_t *attributes)',
  ...['destroy', 'signal', 'broadcast'].map((verb) => `int pthread_cond_${verb}(pthread_cond_t @condition)`),
  'int pthread_cond_wait(pthread_cond_t @condition, pthread_mutex_t @mutex)',
  'int pthread_cond_timedwait(pthread_cond_t @condition, pthread_mutex_t @mutex, const struct timespec @deadline)',
  'int pthread_rwlock_init(pthread_rwlock_t @lock, const pthread_rwlockattr_t *attributes)',
  ...['destroy', 'rdlock', 'tryrdlock', 'wrlock', 'trywrlock', 'unlock'].map(
    (verb) => `int pthread_rwlock_${verb}(pthread_rwlock_t @lock)`,
  ),
  'int pthread_barrier_init(pthread_barrier_t @barrier, const pthread_barrierattr_t *attributes, unsigned count)',
  ...['destroy', 'wait'].map((verb) => `int pthread_barrier_${verb}(pthread_barrier_t @barrier)`),
  'int pthread_setname_np(pthread_t thread, const char ?name)',
  'int sem_init(sem_t @semaphore, int shared, unsigned value)',
  ...['destroy', 'wait', 'trywait', 'post'].map((verb) => `int sem_${verb}(sem_t @semaphore)`),
  'int sem_getvalue(sem_t @semaphore, int @value)',
];

/** Files, processes, time, signals and threads. */
export const posix: readonly LibraryEntry[] = [
  ...declareAll([...files, ...processes, ...time, ...signals, ...threads]),
  declareObject('optarg', 'char ?'),
  declare('char ?`r getcwd(char ?`r buffer, size_t size)', { pointsInto: 0 }),
  // libgen.h renames `basename` to the second of these, which may write its argument.
  ...declareAll(
    [
      'char ?`r basename(const char ?`r path)',
      'char ?`r __xpg_basename(char ?`r path)',
      'char ?`r dirname(char ?`r path)',
      'char ?`r mktemp(char ?`r pattern)',
    ],
    { pointsInto: 0 },
  ),
  declare('char ?`r asctime_r(const struct tm @parts, char ?`r buffer)', { pointsInto: 1 }),
  declare('char ?`r ctime_r(const time_t @when, char ?`r buffer)', { pointsInto: 1 }),
  declare('int pthread_create(pthread_t @thread, const pthread_attr_t *attributes, `b (@start)(`a), `a argument)', {
    intrinsic: 'thread-create',
    keeps: 3,
  }),
  declare('void pthread_exit(void *@raw result)', { noReturn: true }),
];
