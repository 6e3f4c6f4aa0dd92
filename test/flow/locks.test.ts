import { expect, test } from 'vitest';
import { surprises } from '../check/verdict.js';

const PRELUDE = `#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
pthread_mutex_t mu, spare; pthread_cond_t ready; pthread_rwlock_t rw;
int hits @lock(mu); char name[8] @lock(mu); int level @lock(rw);
struct Box { pthread_mutex_t mu; int n @lock(mu); int slots[4] @lock(mu); struct Box *next; };
int flip(void); void two(int, int); void publish(struct Box @\`H);
`;

test.each(
  Object.entries({
    'a lock on one path only': `void f(void) { if (flip()) pthread_mutex_lock(&mu);
      hits++; // error: lock/not-held
    }`,
    'a lock that a loop lets go': `void f(void) { pthread_mutex_lock(&mu); while (flip()) {
      hits++; // error: lock/not-held
      pthread_mutex_unlock(&mu); // error: lock/release
    } }`,
    'calls that do not nest': `void f(struct Box @b) { pthread_mutex_lock(&mu); pthread_mutex_lock(&b->mu); b->n = hits;
      pthread_mutex_unlock(&mu); b->n++; pthread_mutex_unlock(&b->mu); }`,
    'leaving a sync': `void f(void) { while (flip()) { sync (&mu) { if (hits) break; if (flip()) goto out; } }
      hits++; // error: lock/not-held
      return; out:
      hits++; // error: lock/not-held
    }`,
    'unlocking inside a sync': `void f(void) {
      sync (&mu) { // error: lock/release
        pthread_mutex_unlock(&mu);
        hits++; // error: lock/not-held
    } }`,
    trylock: `void f(void) { if (pthread_mutex_trylock(&mu) == 0) { hits++; pthread_mutex_unlock(&mu); }
      int busy = pthread_mutex_trylock(&mu);
      hits++; // error: lock/not-held
      if (busy) return;
      hits++; pthread_mutex_unlock(&mu);
      if (!busy) hits++; // error: lock/not-held
    }`,
    'a trylock that is not busy': `#include <errno.h>
    void f(void) { if (pthread_mutex_trylock(&mu) == EBUSY) return; hits++;
      if (pthread_rwlock_trywrlock(&rw) != EINVAL) level++; // error: lock/not-held
    }`,
    'a lock that failed': `void f(void) { if (pthread_mutex_lock(&mu))
      hits++; // error: lock/not-held
    }`,
    'condition waits': `void f(void) { sync (&mu) while (!hits) pthread_cond_wait(&ready, &mu);
      pthread_cond_wait(&ready, &mu); // error: lock/release
    }`,
    'read locks': `void bump(; {rw}); void f(void) { pthread_rwlock_rdlock(&rw); two(level, 0);
      level++; // error: lock/read-only
      bump(); // error: lock/effect
      pthread_rwlock_unlock(&rw); pthread_rwlock_wrlock(&rw); level++; bump(); pthread_rwlock_unlock(&rw); }`,
    'a helper that only reads': `__attribute__((read_locked(rw))) int peek(void) { return level; }
    __attribute__((read_locked(rw))) void poke(void) {
      level++; // error: lock/read-only
    }
    void f(void) { pthread_rwlock_rdlock(&rw); peek(); pthread_rwlock_unlock(&rw);
      peek(); // error: lock/effect
      int (@later)(void) = peek; // error: lock/contract
    }`,
    'an operand beside a lock or an unlock': `void f(void) {
      two(pthread_mutex_lock(&mu), hits); // error: lock/not-held
      hits++;
      two(hits, pthread_mutex_unlock(&mu)); // error: lock/not-held
    }`,
    'a pointer that moves on': `void f(struct Box *b) { for (; b; b = b->next) sync (&b->mu) { if (flip()) flip(); b->n++; } }
    void g(struct Box *b) { struct Box *same = b; sync (&b->mu) { same->n++; b = b->next; same->n++;
      b->n++; // error: lock/not-held
    } }`,
    'a stored pointer that may change': `void f(struct Box @b) { sync (&b->next->mu) { b->next->n++; flip();
      b->next->n++; // error: lock/not-held
    } }
    void g(struct Box @b, struct Box @c) { sync (&b->next->mu) { c->next = NULL;
      b->next->n++; // error: lock/not-held
    } }`,
    'a static pointer across a call that sets it': `static struct Box *the; static void set(void) { the = NULL; } static void reset(void) { set(); }
    static void f(void) { sync (&the->mu) { flip(); the->n++; reset();
      the->n++; // error: lock/not-held
    } }`,
    'a static pointer that another unit can have set': `static struct Box *the; void set(void) { the = NULL; }
    void f(void) { sync (&the->mu) { flip();
      the->n++; // error: lock/not-held
    } }`,
    'a static pointer that only main sets': `static struct Box *the; void f(void) { sync (&the->mu) { flip(); the->n++; } }
    int main(void) { the = calloc(1, sizeof *the); f(); }`,
    'elements with a mutex each': `struct Box all[4]; void f(int i) { sync (&all[i].mu) { all[i].n++; i++;
      all[i].n++; // error: lock/not-held
    } }`,
    'parts of guarded data': `void f(struct Box @b) { sync (&b->mu) b->slots[1] = *(b->slots + 2); two(numelts(b->slots), sizeof hits);
      b->slots[0] = 0; // error: lock/not-held
      *&hits = 0; // error: lock/not-held
    }`,
    'a whole struct': `void f(struct Box @b) { struct Box copy; sync (&b->mu) copy = *b; two(copy.n, 0);
      copy = *b; // error: lock/not-held
      memset(b, 0, sizeof *b); // error: lock/not-held
    }`,
    'lending an address': `void add(int @); int @\`r same(int @\`r); int *global; void f(struct Box @\`H b) {
      sync (&b->mu) { add(&b->n); memset(b->slots, 0, sizeof b->slots); }
      sync (&mu) { add(&hits); strcpy(name, "x"); printf("%s", name); }
      add(&b->n); // error: lock/not-held
      sscanf("1", "%d", &hits); // error: lock/not-held
      printf("%s", name); // error: lock/not-held
      sync (&b->mu) global = same(&b->n); // error: lock/address
      sync (&b->mu) global = b->slots; // error: lock/address|lock/mismatch
    }`,
    'data that is passed beside its mutex': `void add(pthread_mutex_t @m, int @@lock(m) n; {}) { sync (m) ++*n;
      ++*n; // error: lock/not-held
    }
    void f(struct Box @b, struct Box @c) { add(&mu, &hits); add(&b->mu, &b->n);
      add(&spare, &hits); // error: lock/not-held
      add(&b->mu, &c->n); // error: lock/not-held
    }
    int @@lock(mu) global = &hits;
    void g(void) { add(&mu, global);
      add(&spare, global); // error: lock/mismatch
    }`,
    'an address in a static initialiser': `struct Box box;
      int *direct = &hits; // error: lock
      int *field = &box.n; // error: lock`,
    'an object that has not escaped': `void f(void) { struct Box *b = calloc(1, sizeof *b); pthread_mutex_init(&b->mu, NULL);
      b->n = flip(); b->slots[1] = 2; publish(b);
      b->n = 2; // error: lock/not-held
      struct Box *c = new Box{};
      c->n = (publish(c), 1); // error: lock/not-held
    }`,
    'before its mutex exists, and after it is gone': `void make(struct Box @b) { memset(b, 0, sizeof *b); b->n = 1; pthread_mutex_init(&b->mu, NULL);
      b->n = 2; // error: lock/not-held
    }
    int drop(struct Box @b) { pthread_mutex_destroy(&b->mu); return b->n; }
    void maybe(struct Box @b, struct Box @other) {
      b->n = 1; // error: lock/not-held
      if (flip()) pthread_mutex_init(&b->mu, NULL);
      pthread_mutex_init(&other->mu, NULL); }`,
    effects: `void bump(struct Box @b; {b->mu}) { b->n++; } void f(struct Box @a, struct Box @b) { sync (&a->mu) { bump(a);
      bump(b); // error: lock/effect
    } }`,
    'an effect is kept': `void f(; {mu}) { pthread_mutex_unlock(&mu);
    } // error: lock/contract`,
    wrappers: `__attribute__((acquires(b->mu))) void enter(struct Box @b) { pthread_mutex_lock(&b->mu); }
    __attribute__((releases(b->mu))) void leave(struct Box @b) { b->n++; pthread_mutex_unlock(&b->mu); }
    __attribute__((acquires(mu))) void liar(void) { if (flip()) pthread_mutex_lock(&mu);
    } // error: lock/contract
    void f(struct Box @b) { enter(b); b->n++; leave(b);
      b->n++; // error: lock/not-held
      leave(b); // error: lock/release
      void (@later)(struct Box @) = leave; // error: lock/contract
    }`,
    'only a mutex that may guard something must be held to be unlocked': `void f(pthread_mutex_t @any) { pthread_mutex_unlock(&spare);
      pthread_mutex_unlock(any); // error: lock/release
    }`,
    'a new thread holds nothing': `void *work(void *unused; {mu}); void f(void) { pthread_t t;
      sync (&mu) pthread_create(&t, NULL, work, NULL); // error: lock
    }`,
    'a lock name inside a type argument': `void apply(void (@f)(\`a), \`a x; {\`a}) { f(x); } void bump(int @@lock(\`l) p) { ++*p; }
    void f(lock_t<\`l> lk, int @@lock(\`l) p; {}) { sync (lk) apply(bump, p);
      apply(bump, p); // error: lock/effect
    }`,
    'unsafe code may race, and its locks still count': `void f(void) { @unsafe { hits++; pthread_mutex_lock(&mu); } hits++; }`,
  }),
)('%s', (_, text) => {
  expect(surprises(PRELUDE + text)).toEqual([]);
});
