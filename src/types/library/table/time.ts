import { declare, declareLenient, forEach, type Row } from '../declare.js';

/** Clocks, calendars, timers and sleeping. */
export const time: readonly Row[] = [
  ...declare(`
    time_t time(time_t *now);
    ${forEach('mktime timegm', 'time_t $(struct tm @parts);')}
    ${forEach('localtime gmtime', 'struct tm *$(const time_t @when);')}
    ${forEach('localtime_r gmtime_r', `struct tm *\`r $(const time_t @when, struct tm @\`r parts);`)}
    char ?@zeroterm asctime(const struct tm @parts);
    char ?@zeroterm ctime(const time_t @when);
    char ?\`r asctime_r(const struct tm @parts, char ?\`r buffer [[writes(26)]]) [[into(buffer)]];
    char ?\`r ctime_r(const time_t @when, char ?\`r buffer [[writes(26)]]) [[into(buffer)]];
    int timespec_get(struct timespec @now, int base);
    int clock_gettime(int clock, struct timespec @now);
    int clock_getres(int clock, struct timespec *resolution);
    int gettimeofday(struct timeval *now, void ?zone [[reaches(8), optional]]);
    clock_t times(struct tms *usage);`),
  ...declare(
    'size_t strftime(char ?buffer [[writes(size)]], size_t size, const char ?format, const struct tm @parts);',
    {
      wrapped: true,
    },
  ),
  ...declare('int nanosleep(const struct timespec @duration, struct timespec *left);', { blocks: true }),

  ...declareLenient(`
    char ?\`r strptime(const char ?\`r text, const char ?format, struct tm @parts) [[into(text)]];
    time_t timelocal(struct tm @parts);
    int ftime(struct timeb @now);
    int settimeofday(const struct timeval *now, const void ?zone [[reaches(8), optional]]);
    int clock_settime(int clock, const struct timespec @now);
    int clock_getcpuclockid(int process, int @clock);
    int getitimer(int which, struct itimerval @value);
    int setitimer(int which, const struct itimerval *value, struct itimerval *old);
    int timerfd_gettime(int fd, struct itimerspec @value);
    int timerfd_settime(int fd, int flags, const struct itimerspec @value, struct itimerspec *old);`),
  ...declareLenient(
    `unsigned sleep(unsigned seconds);
     int usleep(unsigned microseconds);
     int sched_yield(void);
     int clock_nanosleep(int clock, int flags, const struct timespec @duration, struct timespec *left);`,
    { blocks: true },
  ),
];
