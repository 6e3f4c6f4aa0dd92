import { declare, declareLenient, declareObject, declarePlain, forEach, type Row } from '../declare.js';

const vector = (name: string): string => `const char ?const ?${name} [[vector]]`;

const options = `int argc, char ?\`H const ?argv, const char ?options`;

// A lookup points the fields of `entry` into `buffer`. They are raw, so safe code cannot follow them afterwards.
const lookup = (name: string, key: string, record: string): string =>
  `int ${name}(${key}, struct ${record} @\`r entry, char ?buffer [[reaches(size), kept]], size_t size, struct ${record} *\`r @found);`;

/** Processes, users, options and signals. */
export const processes: readonly Row[] = [
  declareObject('optarg', 'char ?', { wrapped: true, trusted: true }),
  // Only the array has bounds, so that this is laid out as C's and can be the environment itself.
  declareObject('environ', 'const char *const ?', { wrapped: true, trusted: true, readOnly: true }),
  // Their numbers stand for addresses.
  ...declarePlain('syscall ptrace sbrk iswctype', {}),
  ...declare(
    `int getopt(${options});
     ${forEach('getopt_long getopt_long_only', `int $(${options}, const struct option ?names [[optional, follows(options)]], int *found);`)}`,
    { wrapped: true, passesItself: true, stream: 'stderr' },
  ),
  ...declare(`
    int gethostname(char ?buffer [[writes(size)]], size_t size);
    char ?@zeroterm getlogin(void);
    char ?@zeroterm ttyname(int fd);
    int getrusage(int who, struct rusage @usage);
    ${forEach('sigemptyset sigfillset', 'int $(sigset_t @set);')}
    ${forEach('sigaddset sigdelset', 'int $(sigset_t @set, int number);')}
    int sigismember(const sigset_t @set, int number);
    ${forEach('sigprocmask pthread_sigmask', 'int $(int how, const sigset_t *set, sigset_t *old);')}
    int sigaction(int number, const struct sigaction *action [[follows(action), valid(action)]], struct sigaction *old);`),
  ...declare(
    `int wait(int *status);
     int waitpid(int process, int *status, int options);
     int sigwait(const sigset_t @set, int @number);`,
    { blocks: true },
  ),

  ...declareLenient(`
    ${forEach('execv execvp', `int $(const char ?path, ${vector('argv')});`)}
    ${forEach('execve execvpe', `int $(const char ?path, ${vector('argv')}, ${vector('environment')} [[optional]]);`)}
    int fexecve(int fd, ${vector('argv')}, ${vector('environment')});
    ${forEach(
      'posix_spawn posix_spawnp',
      `int $(int *process, const char ?path, const void *@raw actions [[null]], const posix_spawnattr_t *attributes,
             ${vector('argv')}, ${vector('environment')} [[optional]]);`,
    )}
    ${forEach('init destroy', 'int posix_spawnattr_$(posix_spawnattr_t @attributes);')}
    int posix_spawnattr_setflags(posix_spawnattr_t @attributes, short flags);
    int posix_spawnattr_setpgroup(posix_spawnattr_t @attributes, int group);
    ${forEach('setsigmask setsigdefault', 'int posix_spawnattr_$(posix_spawnattr_t @attributes, const sigset_t @set);')}

    int getrlimit(int resource, struct rlimit @limit);
    int setrlimit(int resource, const struct rlimit @limit);
    int getrlimit64(int resource, struct rlimit64 @limit);
    int setrlimit64(int resource, const struct rlimit64 @limit);
    int prlimit(int process, int resource, const struct rlimit *limit, struct rlimit *old);
    int backtrace(void *@raw ?frames [[writes(count)]], int count);
    int ftok(const char ?path, int project);
    int sethostname(const char ?name [[reaches(size)]], size_t size);
    int sigisemptyset(const sigset_t @set);
    ${forEach('sigandset sigorset', 'int $(sigset_t @result, const sigset_t @a, const sigset_t @b);')}
    int uname(struct utsname @names);
    int sysinfo(struct sysinfo @figures);
    size_t confstr(int name, char ?buffer [[writes(size)]], size_t size);
    int getdomainname(char ?buffer [[writes(size)]], size_t size);
    long getrandom(void ?buffer [[writes(size)]], size_t size, unsigned flags);
    int getentropy(void ?buffer [[writes(size)]], size_t size);
    int sched_getparam(int process, struct sched_param @parameters);
    int sched_setparam(int process, const struct sched_param @parameters);
    int sched_setscheduler(int process, int policy, const struct sched_param @parameters);
    int sched_getaffinity(int process, size_t size, void ?set [[reaches(size)]]);
    int sched_setaffinity(int process, size_t size, const void ?set [[reaches(size)]]);
    int __sched_cpucount(size_t size, const void ?set [[reaches(size)]]);

    int getlogin_r(char ?buffer [[writes(size)]], size_t size);
    struct passwd *getpwnam(const char ?name);
    struct passwd *getpwuid(unsigned user);
    struct passwd *getpwent(void);
    struct group *getgrnam(const char ?name);
    struct group *getgrgid(unsigned group);
    struct group *getgrent(void);
    ${lookup('getpwnam_r', 'const char ?name', 'passwd')} ${lookup('getpwuid_r', 'unsigned user', 'passwd')}
    ${lookup('getgrnam_r', 'const char ?name', 'group')} ${lookup('getgrgid_r', 'unsigned group', 'group')}
    int getgroups(int count, unsigned ?groups [[writes(count)]]);
    int setgroups(size_t count, const unsigned ?groups [[reaches(count)]]);
    int initgroups(const char ?user, unsigned group);
    int getgrouplist(const char ?user, unsigned group, unsigned ?groups [[writes(*count)]], int @count);
    ${forEach('getresuid getresgid', 'int $(unsigned @real, unsigned @effective, unsigned @saved);')}

    ${forEach('signal sysv_signal bsd_signal', '__sighandler_t $(int number, __sighandler_t handler [[handler]]);')}
    int sigpending(sigset_t @set);
    int signalfd(int fd, const sigset_t @set, int flags);`),
  ...declareLenient(forEach('execl execlp', 'int $(const char ?path, const char ?first [[optional]], ...);'), {
    rest: { kind: 'strings' },
  }),
  ...declareLenient(
    `int fork(void);
     int pause(void);
     int waitid(idtype_t kind, unsigned id, siginfo_t *information, int options);
     int wait3(int *status, int options, struct rusage *usage);
     int wait4(int process, int *status, int options, struct rusage *usage);
     int sigsuspend(const sigset_t @set);
     int sigwaitinfo(const sigset_t @set, siginfo_t *information);
     int sigtimedwait(const sigset_t @set, siginfo_t *information, const struct timespec *timeout);`,
    { blocks: true },
  ),
];
