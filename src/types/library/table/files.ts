import { declare, declareLenient, forEach, type Row } from '../declare.js';

/** The size of the object that each request reads or writes, or 0. Linux numbers them alike on x86, ARM and RISC-V. */
function requests(sizes: Readonly<Record<number, number>>): { kind: 'request'; sizes: Map<bigint, number> } {
  return { kind: 'request', sizes: new Map(Object.entries(sizes).map(([code, size]) => [BigInt(code), size])) };
}

const [INT, WINDOW_SIZE, FILE_LOCK] = [4, 8, 32];

const [TIOCGPGRP, TIOCSPGRP, TIOCOUTQ, TIOCGWINSZ, TIOCSWINSZ] = [0x540f, 0x5410, 0x5411, 0x5413, 0x5414];
const [TIOCMGET, TIOCMSET, FIONREAD, FIONBIO] = [0x5415, 0x5418, 0x541b, 0x5421];
const [F_GETLK, F_SETLK, F_SETLKW, F_OFD_GETLK, F_OFD_SETLK, F_OFD_SETLKW] = [5, 6, 7, 36, 37, 38];

const [TCSBRK, TCXONC, TCFLSH, TIOCEXCL, TIOCNXCL, TIOCSCTTY] = [0x5409, 0x540a, 0x540b, 0x540c, 0x540d, 0x540e];
const [TIOCSBRK, TIOCCBRK, TIOCNOTTY, FIONCLEX, FIOCLEX] = [0x5427, 0x5428, 0x5422, 0x5450, 0x5451];
/** For duplicates, flags, owners, signals, leases, pipe sizes and seals. */
const NUMERIC_COMMANDS = [0, 1, 2, 3, 4, 8, 9, 10, 11, 1024, 1025, 1026, 1030, 1031, 1032, 1033, 1034];

const takingNumbers = (codes: readonly number[]): Record<number, number> =>
  Object.fromEntries(codes.map((n) => [n, 0]));

const controls = requests({
  ...takingNumbers([
    TCSBRK,
    TCXONC,
    TCFLSH,
    TIOCEXCL,
    TIOCNXCL,
    TIOCSCTTY,
    TIOCSBRK,
    TIOCCBRK,
    TIOCNOTTY,
    FIONCLEX,
    FIOCLEX,
  ]),
  ...Object.fromEntries([TIOCGPGRP, TIOCSPGRP, TIOCOUTQ, TIOCMGET, TIOCMSET, FIONREAD, FIONBIO].map((n) => [n, INT])),
  [TIOCGWINSZ]: WINDOW_SIZE,
  [TIOCSWINSZ]: WINDOW_SIZE,
});

const commands = requests({
  ...takingNumbers(NUMERIC_COMMANDS),
  ...Object.fromEntries(
    [F_GETLK, F_SETLK, F_SETLKW, F_OFD_GETLK, F_OFD_SETLK, F_OFD_SETLKW].map((n) => [n, FILE_LOCK]),
  ),
});

const parts = 'int fd, const struct iovec ?parts [[reaches(count), follows(buffers)]], int count';

/** Descriptors, paths, directories, mappings and terminals. */
export const files: readonly Row[] = [
  ...declare(`
    ${forEach('open open64', 'int $(const char ?path, int flags, ...);')}
    int openat(int directory, const char ?path, int flags, ...);
    long write(int fd, const void ?buffer [[reaches(size)]], size_t size);
    long pwrite(int fd, const void ?buffer [[reaches(size)]], size_t size, long long offset);
    int pipe(int ?ends [[reaches(2)]]);
    int access(const char ?path, int mode);
    ${forEach('unlink chdir rmdir', 'int $(const char ?path);')}
    ${forEach('link symlink', 'int $(const char ?from, const char ?to);')}
    int truncate(const char ?path, long long length);
    ${forEach('creat mkdir mkfifo chmod', 'int $(const char ?path, unsigned mode);')}
    ${forEach('chown lchown', 'int $(const char ?path, unsigned owner, unsigned group);')}
    ${forEach('stat lstat', 'int $(const char ?path, struct stat @status);')}
    int fstat(int fd, struct stat @status);
    int utime(const char ?path, const struct utimbuf *times);
    int utimes(const char ?path, const struct timeval ?times [[reaches(2), optional]]);
    DIR *opendir(const char ?path) [[opens]];`),
  ...declare(
    `long read(int fd, void ?buffer [[writes(size)]], size_t size);
     long pread(int fd, void ?buffer [[writes(size)]], size_t size, long long offset);
     long readlink(const char ?path, char ?buffer [[writes(size)]], size_t size);
     char ?\`r getcwd(char ?\`r buffer [[writes(size), optional]], size_t size) [[into(buffer)]];
     char ?\`r basename(const char ?\`r path) [[into(path)]];`,
    { wrapped: true },
  ),
  // libgen.h renames `basename` to the first of these, which may write its argument.
  ...declare(forEach('__xpg_basename dirname', `char ?\`r $(char ?\`r path [[string, optional]]) [[into(path)]];`), {
    wrapped: true,
  }),

  ...declareLenient(`
    int openat64(int directory, const char ?path, int flags, ...);
    int creat64(const char ?path, unsigned mode);
    long pread64(int fd, void ?buffer [[writes(size)]], size_t size, long offset);
    long pwrite64(int fd, const void ?buffer [[reaches(size)]], size_t size, long offset);
    long readv(${parts}) [[scatters]];
    long writev(${parts});
    long preadv(${parts}, long offset) [[scatters]];
    long pwritev(${parts}, long offset);
    long sendfile(int to, int from, off_t *offset, size_t size);
    ${forEach('copy_file_range splice', 'long $(int from, long *from_offset, int to, long *to_offset, size_t size, unsigned flags);')}
    int pipe2(int ?ends [[reaches(2)]], int flags);
    int memfd_create(const char ?name, unsigned flags);
    int shm_open(const char ?name, int flags, unsigned mode);
    ${forEach('shm_unlink chroot', 'int $(const char ?path);')}
    ${forEach('euidaccess eaccess', 'int $(const char ?path, int mode);')}
    int truncate64(const char ?path, long length);
    int mknod(const char ?path, unsigned mode, unsigned long device);
    long pathconf(const char ?path, int name);
    char ?@zeroterm get_current_dir_name(void) [[allocates]];

    int faccessat(int directory, const char ?path, int mode, int flags);
    int fchmodat(int directory, const char ?path, unsigned mode, int flags);
    int fchownat(int directory, const char ?path, unsigned owner, unsigned group, int flags);
    int fstatat(int directory, const char ?path, struct stat @status, int flags);
    int statx(int directory, const char ?path, int flags, unsigned mask, struct statx @status);
    int linkat(int from_directory, const char ?from, int to_directory, const char ?to, int flags);
    int symlinkat(const char ?target, int directory, const char ?path);
    int unlinkat(int directory, const char ?path, int flags);
    ${forEach('mkdirat mkfifoat', 'int $(int directory, const char ?path, unsigned mode);')}
    long readlinkat(int directory, const char ?path, char ?buffer [[writes(size)]], size_t size);
    int utimensat(int directory, const char ?path [[optional]], const struct timespec ?times [[reaches(2), optional]], int flags);
    int futimens(int fd, const struct timespec ?times [[reaches(2), optional]]);
    int futimes(int fd, const struct timeval ?times [[reaches(2), optional]]);
    int lutimes(const char ?path, const struct timeval ?times [[reaches(2), optional]]);
    ${forEach('stat64 lstat64', 'int $(const char ?path, struct stat64 @status);')}
    int fstat64(int fd, struct stat64 @status);
    ${forEach('statfs statvfs', 'int $(const char ?path, struct $ @status); int f$(int fd, struct $ @status);')}
    ${forEach('getxattr lgetxattr', 'long $(const char ?path, const char ?name, void ?value [[writes(size)]], size_t size);')}
    ${forEach('setxattr lsetxattr', 'int $(const char ?path, const char ?name, const void ?value [[reaches(size)]], size_t size, int flags);')}
    ${forEach('listxattr llistxattr', 'long $(const char ?path, char ?names [[writes(size)]], size_t size);')}
    long fgetxattr(int fd, const char ?name, void ?value [[writes(size)]], size_t size);
    int fsetxattr(int fd, const char ?name, const void ?value [[reaches(size)]], size_t size, int flags);
    long flistxattr(int fd, char ?names [[writes(size)]], size_t size);
    ${forEach('removexattr lremovexattr', 'int $(const char ?path, const char ?name);')}
    int inotify_add_watch(int fd, const char ?path, unsigned mask);

    DIR *fdopendir(int fd) [[opens]];
    int dirfd(DIR @directory [[valid(directory)]]);
    void rewinddir(DIR @directory [[valid(directory)]]);
    long telldir(DIR @directory [[valid(directory)]]);
    void seekdir(DIR @directory [[valid(directory)]], long position);
    int scandir(const char ?path, struct dirent *@raw *@raw @entries, int (*filter)(const struct dirent *@raw),
                int (*compare)(const struct dirent *@raw *@raw, const struct dirent *@raw *@raw));
    int ftw(const char ?path, int (@visit)(const char *@raw, const struct stat *@raw, int), int descriptors);
    int nftw(const char ?path, int (@visit)(const char *@raw, const struct stat *@raw, int, struct FTW *@raw),
             int descriptors, int flags);
    int glob(const char ?pattern, int flags, void *@raw failed [[null]], glob_t @found [[follows(paths)]]);
    void globfree(glob_t @found [[follows(paths), valid(paths)]]);

    int tcgetattr(int fd, struct termios @settings);
    int tcsetattr(int fd, int when, const struct termios @settings);
    void cfmakeraw(struct termios @settings);
    ${forEach('cfgetispeed cfgetospeed', 'unsigned $(const struct termios @settings);')}
    ${forEach('cfsetispeed cfsetospeed cfsetspeed', 'int $(struct termios @settings, unsigned speed);')}
    int openpty(int @master, int @slave, char ?name [[writes(4096), optional]], const struct termios *settings, const struct winsize *size);
    int ttyname_r(int fd, char ?buffer [[writes(size)]], size_t size);
    char ?@zeroterm getpass(const char ?prompt);

    ${forEach('mlock munlock', 'int $(const void ?start [[reaches(size)]], size_t size);')}
    ${forEach('msync posix_madvise', 'int $(const void ?start [[reaches(size)]], size_t size, int how);')}`),
  ...declareLenient(
    `struct dirent *readdir(DIR @directory [[valid(directory)]]);
     int closedir(DIR *directory [[valid(directory), closes]]);
     ${forEach('mmap mmap64', 'void ?$(void *@raw place [[null]], size_t size, int protection, int flags, int fd, long offset);')}
     int munmap(const void ?start, size_t size);
     int madvise(void ?start, size_t size, int advice);`,
    { wrapped: true },
  ),
  ...declareLenient('int ioctl(int fd, unsigned long request, ...);', { rest: controls }),
  ...declareLenient(forEach('fcntl fcntl64', 'int $(int fd, int command, ...);'), { rest: commands }),
];
