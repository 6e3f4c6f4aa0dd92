// Every access to guarded data stands beside an `expect_held`, which asks the mutex itself.
import type { Feature } from '../grammar.js';

const RECURSIVE = 'PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP';

export const locks: Feature = {
  name: 'locks',
  things: {
    mu: { global: `pthread_mutex_t #self = ${RECURSIVE};` },
    hits: { global: 'int #self @lock(#mu);' },
    name: { global: 'char #_text[4] @zeroterm @lock(#mu); char *@lock(#mu) #self = #_text;' },
    Account: { global: 'struct #self { pthread_mutex_t mu; int balance @lock(mu); int *link; };' },
    account: { global: `struct #Account #self = {${RECURSIVE}};` },
    other: { global: `struct #Account #self = {${RECURSIVE}};` },
    overlay: { global: 'union { struct #Account account; int words[12]; } #self;' },
    count: { global: 'int #self(void; {#mu}) { expect_held(&#mu); return ++#hits; }' },
    lend: {
      global: [
        'void #self(int @data) { expect_held(&#mu); ++*data; }',
        'void #self(int @data; {#mu}) { expect_held(&#mu); ++*data; }',
        'void #self(int @data; {#mu}) { pthread_mutex_unlock(&#mu); expect_held(&#mu); ++*data; pthread_mutex_lock(&#mu); }',
      ],
    },
    apply: { global: 'int #self(int (@f)(`a), `a value) { return f(value); }' },
    audit: { global: 'int #self(struct #Account @a) { sync (&a->mu) { expect_held(&a->mu); return a->balance; } }' },
    snapshot: {
      global:
        'void #self(`a::A @to, `a @from, sizeof_t<`a> size) { expect_held(&#account.mu); memcpy(to, from, size); }',
    },
  },
  rules: {
    stmt: [
      'sync (&#mu) { $stmt $guarded }',
      'sync (&#mu) { $guarded $guarded }',
      'pthread_mutex_lock(&#mu); $guarded $disturb pthread_mutex_unlock(&#mu);',
      'if (pthread_mutex_trylock(&#mu) == 0) { $guarded pthread_mutex_unlock(&#mu); }',
      'sync (&#account.mu) { $owned $stmt }',
    ],
    guarded: [
      'expect_held(&#mu); #hits++;',
      'sink += #count();',
      '#lend(&#hits);',
      'if ($test) { $guarded }',
      '{ $pause $guarded }',
    ],
    pause: ['pthread_mutex_unlock(&#mu); pthread_mutex_lock(&#mu);', '$disturb'],
    owned: [
      'expect_held(&#account.mu); #account.balance += $index;',
      '{ struct #Account @#_a = &#account; expect_held(&#account.mu); #_a->balance++; }',
    ],
    int: ['#audit(&#account)'],
    cell: ['#account.link'],
  },
  risky: {
    stmt: [
      '$guarded',
      'sync (&#other.mu) { $owned }',
      'expect_held(&#overlay.account.mu); #overlay.words[10] = 9;',
      '{ int @#_kept = &_Generic(0, default: #account.balance); expect_held(&#account.mu); ++*#_kept; }',
      '#snapshot(&#other, &#account, sizeof #account);',
      'expect_held(&#account.mu); #other = #account;',
    ],
    pause: [
      '{ int (@#_let)(pthread_mutex_t @) = pthread_mutex_unlock; #_let(&#mu); }',
      'if (n) pthread_mutex_unlock(&#mu);',
      'memset(&#mu, 0, sizeof #mu);',
      'pthread_mutex_init(&#mu, NULL);',
    ],
    int: ['#apply(#audit, &#account)', '(expect_held(&#mu), (int)numelts(#name))'],
  },
};
