import type { CodeEntry } from './entry.js';

/** Root causes that the porter finds, beyond those that the checker also reports. */
export const porterCodes: readonly CodeEntry[] = [
  {
    code: 'bounds/boxed-array',
    title: 'An array is stored in a generic container',
    why: 'A type variable stands for one word, so a pointer that passes through one loses its bounds. A string gets them back from its terminator; other data cannot.',
    advice: 'Store a pointer to a struct that holds the array pointer, and index through that field.',
  },
  {
    code: 'bounds/flexible-array',
    title: 'An array has no known length',
    why: 'A last member that is declared `[]`, `[0]` or `[1]` or is allocated longer than it is declared, or an `extern` array without a length, stands for memory whose size no type records. Nothing can check an index into it.',
    advice: 'Make the member a pointer and allocate its elements separately, or state the length in the declaration.',
  },
  {
    code: 'bounds/observed-size',
    title: 'The program can see the layout of these pointers',
    why: 'Bounds make a pointer three words. The program asserts or prints the size of what holds it, reads its bytes, or chooses by its type, so that would change what it does.',
    advice: 'Hash, compare and store the fields by name, and take the assertion out if nothing relies on the size.',
  },
  {
    code: 'bounds/short-block',
    title: 'A block may be shorter than its type',
    why: 'A pointer without bounds promises a whole object. This block may hold only the first members, and it reaches a pointer that must stay one word.',
    advice: 'Allocate at least `sizeof` the type.',
  },
  {
    code: 'macro/stringified',
    title: 'A macro keeps the text that would have to change',
    why: 'The macro makes a string or a name of its argument, so an annotation there would change what the program prints or links to.',
    advice: 'Compute the value in a statement before the macro, and pass it the variable.',
  },
  {
    code: 'bounds/pointer-size',
    title: 'A size assumes that a pointer is one word',
    why: 'These pointers need bounds, which makes them three words. A size that is not visibly the `sizeof` of the same pointer would then be too small.',
    advice: 'Write the size as `n * sizeof *array` in the call that uses it.',
  },
  {
    code: 'bounds/rebase',
    title: 'A pointer is carried over to a resized block',
    why: 'Adding the distance between the old block and the new one gives the right address, but the bounds of the old block.',
    advice: 'Start from the new block: `top = base + (top - old)`.',
  },
  {
    code: 'bounds/sub-object',
    title: 'Code runs on from one object into the next',
    why: 'The bounds of a field or of a row end with it. Code that carries on into its neighbours would abort, so it stays unchecked.',
    advice: 'Handle each field by name, or declare the fields or rows as one array.',
  },
  {
    code: 'cast/container-of',
    title: 'A struct is found from the address of its member',
    why: 'Subtracting an offset gives a valid pointer only if the member really lies in that struct, and nothing records that it does.',
    advice: 'Give the member a pointer to its owner, or make the list generic so that each node points to its element.',
  },
  {
    code: 'cast/function-type',
    title: 'A function is called at another type',
    why: 'The caller and the function may disagree on what the arguments are, so neither can trust a pointer from the other.',
    advice:
      'Give the function pointer its full prototype, and write a small adapter with exactly that type in place of the cast.',
  },
  {
    code: 'cast/pointer-tagging',
    title: 'A pointer is rebuilt from the bits of an integer',
    why: 'After masks and shifts, nothing shows that the address is that of a live object of this type.',
    advice: 'Keep the pointer and its tag in two fields of a struct, or use a `@tagged union`.',
  },
  {
    code: 'cast/type-punning',
    title: 'Memory is used at two types',
    why: 'Bytes written at one type and read at another can forge a pointer. Both types also have to keep the layout that C gives them.',
    advice:
      'Use the memory at one type: copy field by field, index a typed array in place of a byte offset, or hold the alternatives in a `@tagged union`.',
  },
  {
    code: 'input/not-analysed',
    title: 'Code was not analysed',
    why: 'An inactive `#if` branch, or a file that does not parse, is left as it is. It makes no promise, and in a ported file it must pass the checker once it becomes active.',
    advice: 'Port again with the `-D` flags that make it active, or list each configuration in compile_commands.json.',
  },
  {
    code: 'internal/rejected',
    title: 'The checker rejected an inferred annotation',
    why: 'The porter checks its own output, and fell back to unsafe code here. The patch still builds, but is less safe than it should be. This is a fault in cyc-port.',
    advice: 'Report it with the function and its declarations. Meanwhile, annotate the function by hand.',
  },
  {
    code: 'macro/declaration',
    title: 'A macro declares a raw pointer',
    why: 'A `*` in a macro is one spelling with many uses, so one unsafe use makes them all raw.',
    advice:
      "Write the declaration out at the use that is unsafe, or pass the whole pointer type as the macro's argument.",
  },
  {
    code: 'unsafe/custom-allocator',
    title: "Memory comes from the project's own allocator",
    why: "Nothing shows that the block is fresh, or that it is not handed out again while in use. Where its size is known, the port trusts the call and the pointer is safe from there on, provided that the project's own `free` is used correctly.",
    advice:
      'Allocate with `new`, or from a `region` where the pool is freed as a whole. To have the port trust an allocator, name it under `allocators` in cyc-port.json.',
  },
  {
    code: 'unsafe/unported',
    title: 'A pointer is shared with unported C',
    why: 'Code that the port cannot see or may not edit promises nothing about its pointers, and expects the layout that C gives them.',
    advice:
      'Port the file that defines it in the same run. For a library, copy the data to or from a safe pointer in one small `@unsafe` function.',
  },
];
