import type { CodeEntry } from './entry.js';

/** What the porter finds in threaded code. The checker's lock errors are in `flow.ts`. */
export const lockCodes: readonly CodeEntry[] = [
  {
    code: 'lock/missing',
    title: 'An access lacks the lock that guards the data elsewhere',
    why: 'A lock protects data only if every thread takes it. This access can happen while another thread is inside the critical section, so an update may be lost or half seen.',
    advice: 'Put the access in a `sync` on that mutex. The port leaves the race as it was, inside `@unsafe`.',
  },
  {
    code: 'lock/unguarded',
    title: 'Shared data is written with no lock at all',
    why: 'Two threads can use this data at once, and one of them writes it. In C that is undefined, even if the data is `volatile`.',
    advice: 'Guard every access with one mutex, or make the data `_Atomic` or thread-local.',
  },
  {
    code: 'lock/still-held',
    title: 'A function can return with a lock still held',
    why: 'No caller unlocks it, so the next thread that wants the lock waits for ever.',
    advice: 'Unlock it before that return, or use `sync`, which unlocks on every way out.',
  },
  {
    code: 'lock/unlock-not-held',
    title: 'A lock is released that is not held',
    why: 'Unlocking a mutex that this thread does not hold is undefined, and may let a second thread into a critical section.',
    advice: 'Unlock it exactly once on each path that has locked it, or use `sync`.',
  },
  {
    code: 'lock/destroyed-in-use',
    title: 'A mutex is destroyed or freed while a thread may still use it',
    why: 'Until a thread has been joined, it may be inside a call on the mutex, even after it has said that it is done.',
    advice: 'Join the threads before tearing down what they use.',
  },
  {
    code: 'lock/order',
    title: 'Two locks are taken in both orders',
    why: 'If two threads each get their first lock, both wait for ever for the second.',
    advice: 'Choose one order and keep to it. For two objects of one type, lock the one with the lower address first.',
  },
];
