import type { CodeEntry } from './entry.js';

export const bugCodes: readonly CodeEntry[] = [
  {
    code: 'bug/use-after-free',
    title: 'Memory is used after it is freed',
    why: 'On the path shown, a pointer is followed or returned after `free` released its block. In C the block may by then belong to something else. The ported program keeps it alive, but the C still has the fault.',
    advice: 'Free the block after its last use, or read what you need from it first.',
  },
  {
    code: 'bug/double-free',
    title: 'Memory is freed twice',
    why: 'On the path shown, one block reaches `free` twice, perhaps through different pointers. In C that corrupts the allocator.',
    advice: 'Give the block one owner, or set the pointer to `NULL` once it is freed.',
  },
  {
    code: 'bug/stale-after-realloc',
    title: 'A pointer is used after `realloc` may have moved its block',
    why: 'When `realloc` succeeds, only its result is valid. Every older pointer into the block may dangle.',
    advice: 'Keep an index instead of a pointer, or compute the pointer again from the result.',
  },
  {
    code: 'bug/invalid-free',
    title: 'Something is freed that `malloc` did not return',
    why: 'On the path shown, `free` or `realloc` gets the address of a variable, a literal, or the middle of a block. In C that corrupts the allocator.',
    advice: 'Free only the pointer that the allocation returned.',
  },
  {
    code: 'bug/dangling-stack-address',
    title: 'The address of a local outlives it',
    why: "A local ends with its block. Its address is returned, left in the caller's memory, or followed after the block has ended.",
    advice: 'Return the value itself, let the caller supply the storage, or allocate it.',
  },
  {
    code: 'bug/null-dereference',
    title: 'A null pointer is dereferenced',
    why: 'On the path shown, the pointer was set to null or has just been found to be null. The ported program aborts there.',
    advice: 'Leave before the access when the pointer is null, or give it a value on every path.',
  },
  {
    code: 'bug/uninitialised-read',
    title: 'Memory is read before it has a value',
    why: 'On the path shown, nothing has been stored in this local or fresh block. In C the value is whatever was left there.',
    advice: 'Initialise it, or allocate it with `calloc`.',
  },
  {
    code: 'bug/leak',
    title: 'Memory is never freed',
    why: 'On the path shown, the last pointer to a block is lost. The collector reclaims it in the ported program, but in C it stays allocated.',
    advice: 'Free the block on this path too.',
  },
];
