import { declare, declareLenient, forEach, type Row, type Traits } from '../declare.js';
import type { LockFact } from '../entry.js';

const wakes: Traits = { synchronises: true };
const waits: Traits = { synchronises: true, blocks: true };

function locks(verb: LockFact['verb'], mode: LockFact['mode'] = 'write'): Traits {
  const lock = { verb, mode, argument: verb === 'wait' ? 1 : 0 };
  return verb === 'init' || verb === 'destroy' ? { lock } : { ...(verb === 'unlock' ? wakes : waits), lock };
}

const mutex = (verb: string, more = ''): string => `int pthread_mutex_${verb}(pthread_mutex_t @mutex${more});`;
const rwlock = (verb: string, more = ''): string => `int pthread_rwlock_${verb}(pthread_rwlock_t @lock${more});`;
const spin = (verb: string, more = ''): string => `int pthread_spin_${verb}(pthread_spinlock_t @lock${more});`;
const wait = (verb: string, more = ''): string =>
  `int pthread_cond_${verb}(pthread_cond_t @condition, pthread_mutex_t @mutex${more});`;

const deadline = ', const struct timespec @deadline';
const thread = 'pthread_t thread [[valid(thread)]]';

/** pthread.h, semaphore.h and threads.h. */
export const threads: readonly Row[] = [
  ...declare(
    `int pthread_create(pthread_t @thread, const pthread_attr_t *attributes [[valid(attributes)]], \`b (@start)(\`a), \`a argument [[kept]]);`,
    { ...wakes, intrinsic: 'thread-create', thread: 'create' },
  ),
  ...declare(`int pthread_join(${thread}, void *@raw *result);`, { ...waits, thread: 'join' }),
  ...declareLenient(`int pthread_detach(${thread});`, { ...wakes, thread: 'detach' }),
  ...declare('int pthread_once(pthread_once_t @once, void (@run)(void));', { ...waits, thread: 'once' }),
  ...declare('void pthread_exit(void *@raw result [[opaque]]) [[noreturn]];', {
    ...wakes,
    thread: 'exit',
    jumps: true,
  }),

  ...declare(mutex('init', ', const pthread_mutexattr_t *attributes'), locks('init')),
  ...declare(rwlock('init', ', const pthread_rwlockattr_t *attributes'), locks('init')),
  ...declare(mutex('destroy') + rwlock('destroy'), locks('destroy')),
  ...declare(mutex('lock') + rwlock('wrlock'), locks('lock')),
  ...declare(rwlock('rdlock'), locks('lock', 'read')),
  ...declare(mutex('trylock') + rwlock('trywrlock'), locks('try')),
  ...declare(rwlock('tryrdlock'), locks('try', 'read')),
  ...declare(mutex('unlock') + rwlock('unlock'), locks('unlock')),
  ...declare(wait('wait') + wait('timedwait', deadline), locks('wait')),
  ...declareLenient(wait('clockwait', `, int clock${deadline}`), locks('wait')),
  ...declareLenient(mutex('timedlock', deadline) + rwlock('timedwrlock', deadline) + spin('trylock'), locks('try')),
  ...declareLenient(rwlock('timedrdlock', deadline), locks('try', 'read')),
  ...declareLenient(spin('init', ', int shared'), locks('init')),
  ...(['lock', 'unlock', 'destroy'] as const).flatMap((verb) => declareLenient(spin(verb), locks(verb))),

  ...declare(
    `${forEach('signal broadcast', 'int pthread_cond_$(pthread_cond_t @condition);')}
     int sem_getvalue(sem_t @semaphore, int @value);`,
    wakes,
  ),
  ...declare(forEach('trywait post', 'int sem_$(sem_t @semaphore);'), { ...wakes, orders: true }),
  ...declare('int pthread_barrier_wait(pthread_barrier_t @barrier); int sem_wait(sem_t @semaphore);', {
    ...waits,
    orders: true,
  }),
  ...declareLenient(`int sem_timedwait(sem_t @semaphore${deadline});`, { ...waits, orders: true }),
  ...declareLenient(`int pthread_kill(${thread}, int number); int pthread_cancel(${thread});`, wakes),

  ...declare(`
    int pthread_attr_init(pthread_attr_t @attributes);
    int pthread_attr_destroy(pthread_attr_t @attributes [[valid(attributes)]]);
    int pthread_attr_setdetachstate(pthread_attr_t @attributes, int state);
    int pthread_attr_setstacksize(pthread_attr_t @attributes, size_t size);
    ${forEach('init destroy', 'int pthread_mutexattr_$(pthread_mutexattr_t @attributes);')}
    int pthread_mutexattr_settype(pthread_mutexattr_t @attributes, int type);
    int pthread_cond_init(pthread_cond_t @condition, const pthread_condattr_t *attributes);
    int pthread_cond_destroy(pthread_cond_t @condition);
    int pthread_barrier_init(pthread_barrier_t @barrier, const pthread_barrierattr_t *attributes, unsigned count);
    int pthread_barrier_destroy(pthread_barrier_t @barrier);
    int pthread_setname_np(${thread}, const char ?name);
    int sem_init(sem_t @semaphore, int shared, unsigned value);
    int sem_destroy(sem_t @semaphore);`),
  ...declareLenient(`
    ${forEach('setscope setschedpolicy setinheritsched', 'int pthread_attr_$(pthread_attr_t @attributes, int value);')}
    int pthread_attr_setguardsize(pthread_attr_t @attributes, size_t size);
    int pthread_attr_setschedparam(pthread_attr_t @attributes, const struct sched_param @parameters);
    ${forEach('getstacksize getguardsize', 'int pthread_attr_$(const pthread_attr_t @attributes, size_t @size);')}
    int pthread_attr_getdetachstate(const pthread_attr_t @attributes, int @state);
    ${forEach('setpshared setprotocol setrobust', 'int pthread_mutexattr_$(pthread_mutexattr_t @attributes, int value);')}
    ${forEach('init destroy', 'int pthread_condattr_$(pthread_condattr_t @attributes);')}
    ${forEach('setclock setpshared', 'int pthread_condattr_$(pthread_condattr_t @attributes, int value);')}
    ${forEach('init destroy', 'int pthread_rwlockattr_$(pthread_rwlockattr_t @attributes);')}
    ${forEach('setcancelstate setcanceltype', 'int pthread_$(int value, int *old);')}
    int pthread_getname_np(${thread}, char ?name [[writes(size)]], size_t size);
    int pthread_setschedparam(${thread}, int policy, const struct sched_param @parameters);
    int pthread_getschedparam(${thread}, int @policy, struct sched_param @parameters);
    int pthread_setaffinity_np(${thread}, size_t size, const void ?set [[reaches(size)]]);
    int pthread_getaffinity_np(${thread}, size_t size, void ?set [[reaches(size)]]);
    int pthread_atfork(void (*prepare)(void) [[kept]], void (*parent)(void) [[kept]], void (*child)(void) [[kept]]);
    int pthread_key_create(unsigned @key, void (*destroy)(void *@raw) [[kept]]);
    int pthread_setspecific(unsigned key, const void *@raw value [[opaque]]);
    int pthread_getcpuclockid(${thread}, int @clock);
    int pthread_mutexattr_gettype(const pthread_mutexattr_t @attributes, int @type);
    ${forEach('init destroy', 'int pthread_barrierattr_$(pthread_barrierattr_t @attributes);')}
    int sem_unlink(const char ?name);

    int mtx_init(mtx_t @mutex, int type);
    void mtx_destroy(mtx_t @mutex);
    int cnd_init(cnd_t @condition);
    void cnd_destroy(cnd_t @condition);
    int tss_create(unsigned @key, void (*destroy)(void *@raw) [[kept]]);
    int tss_set(unsigned key, void *@raw value [[opaque]]);`),
  ...declareLenient(
    `${forEach('lock trylock unlock', 'int mtx_$(mtx_t @mutex);')}
     int mtx_timedlock(mtx_t @mutex${deadline});
     ${forEach('signal broadcast', 'int cnd_$(cnd_t @condition);')}
     int cnd_wait(cnd_t @condition, mtx_t @mutex);
     int cnd_timedwait(cnd_t @condition, mtx_t @mutex${deadline});
     int thrd_sleep(const struct timespec @duration, struct timespec *left);`,
    waits,
  ),
  ...declareLenient('int thrd_create(thrd_t @thread, int (@start)(void *@raw), void *@raw argument [[opaque]]);', {
    ...wakes,
    thread: 'create',
  }),
  ...declareLenient('int thrd_join(thrd_t thread [[valid(thread)]], int *result);', { ...waits, thread: 'join' }),
  ...declareLenient('int thrd_detach(thrd_t thread [[valid(thread)]]);', { ...wakes, thread: 'detach' }),
  ...declareLenient('void call_once(once_flag @once, void (@run)(void));', { ...waits, thread: 'once' }),
];
