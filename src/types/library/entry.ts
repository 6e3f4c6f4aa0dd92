import type { SourceFile } from '../../source/token.js';

/** Calls whose rule no signature can state. The checker, the inference and the lowering each know them. */
export type Intrinsic =
  /** `malloc`, `calloc`, `realloc`, `rmalloc`, `rcalloc`, `alloca`, `free` */
  | 'malloc'
  | 'calloc'
  | 'realloc'
  | 'rmalloc'
  | 'rcalloc'
  | 'alloca'
  | 'free'
  /** `memcpy` and `memmove`; `memset`; `bzero` */
  | 'copy'
  | 'fill'
  | 'zero'
  /** `qsort`, `bsearch` */
  | 'sort'
  | 'search'
  /** The last fixed parameter is a format. */
  | 'printf'
  | 'scanf'
  | 'thread-create';

/** A number that follows from a call's arguments. */
export type Size =
  | { readonly kind: 'constant'; readonly value: number }
  /** An integer argument, the integer that an argument points to, or the length of a string argument. */
  | { readonly kind: 'argument' | 'stored' | 'length'; readonly index: number }
  | { readonly kind: 'sum' | 'product'; readonly left: Size; readonly right: Size };

/** How far the library goes through a `?` parameter. Counts are in elements, and in bytes for `void`. */
export type Extent =
  /** Up to a terminator, or to `limit` if that comes first. */
  | { readonly kind: 'string'; readonly limit?: Size }
  /** `reaches` touches them all. `writes` fills at most so many, so a count that overstates is harmless in C. */
  | { readonly kind: 'reaches' | 'writes'; readonly count: Size }
  /** A set of so many bits, in whole words. */
  | { readonly kind: 'bits'; readonly count: Size }
  /** Strings, up to a null pointer. */
  | { readonly kind: 'vector' };

/** A struct of the system's whose raw pointers the library follows. */
export type Followed = 'buffers' | 'message' | 'options' | 'action' | 'paths';

/** A value that the runtime's `cyc_valid_` function of this name looks at before the library does. */
export type Validity = 'character' | 'directory' | 'thread' | 'regex' | 'action' | 'paths' | 'attributes';

/** What the library does with one argument, beyond what its type says. */
export interface Parameter {
  readonly name: string;
  /** Absent from a `?` parameter only where a wrapper has a rule of its own. */
  readonly extent?: Extent;
  /** A `?` that may be null. */
  readonly optional?: boolean;
  /** It points to a string pointer, which the library reads from and moves along. */
  readonly advances?: boolean;
  /** In plain C, the library holds on to it after the call. */
  readonly kept?: boolean;
  /** The wrapper keeps a copy of it, if it turns out not to be in the heap after all. */
  readonly copied?: boolean;
  /** A raw pointer that the library stores or hands back, and never follows. */
  readonly opaque?: boolean;
  /** A raw pointer to a signal handler, or `SIG_IGN` or `SIG_DFL`. */
  readonly handler?: boolean;
  /** A pointer that is safe only as null, since the library would otherwise trust it. */
  readonly nullOnly?: boolean;
  /** Only the library sets the pointers in the struct that this points to. */
  readonly handle?: boolean;
  /** The call ends this handle's life. */
  readonly closes?: boolean;
  readonly follows?: Followed;
  readonly valid?: Validity;
}

export interface LockFact {
  /** `try` may fail without waiting. `wait` lets the lock go, and has it again when it returns. */
  readonly verb: 'lock' | 'try' | 'unlock' | 'wait' | 'init' | 'destroy';
  readonly mode: 'read' | 'write';
  /** The argument that points to the lock. */
  readonly argument: number;
}

/** What the dialect knows of one function or object of a library. */
export interface LibraryEntry {
  readonly name: string;
  /** A declaration in the dialect. Without one the name keeps its C type, with raw pointers. */
  readonly signature?: string;
  /** One for each fixed parameter of the signature. */
  readonly parameters: readonly Parameter[];
  /** Where a project stated it. */
  readonly stated?: { readonly file: SourceFile; readonly start: number };
  /**
   * Safe code that was ported before this signature existed must still build. So it applies only to a name that a
   * header declares, and an argument that does not suit it goes as in C, which makes the call an unchecked one.
   */
  readonly lenient?: boolean;
  /** The call goes to `cyc_` and its name in the runtime, which gets the fat pointers as they are. */
  readonly wrapped?: boolean;
  /** The wrapper also gets the function, of which the headers may have chosen one of several. */
  readonly passesItself?: boolean;
  readonly intrinsic?: Intrinsic;
  /** Set when a call needs `@unsafe`: the finding's code and the reason. */
  readonly unsafe?: { readonly code: string; readonly why: string };

  /** The result, and any `char ?*` parameter, points into this argument and takes its `const`. */
  readonly pointsInto?: number;
  /** The result is that argument itself, and never null. */
  readonly returnsArgument?: boolean;
  /** How many elements a `?` result reaches, when it is neither a string nor part of an argument. */
  readonly resultCount?: Size;
  /** The result is fresh heap memory that the caller should free. */
  readonly allocates?: boolean;
  /** The result is a new handle. */
  readonly opens?: boolean;

  /** The first parameter that is `kept`. */
  readonly keeps?: number;
  /** The arguments for `...` are strings up to a null pointer, or one object whose size the request decides. */
  readonly rest?:
    { readonly kind: 'strings' } | { readonly kind: 'request'; readonly sizes: ReadonlyMap<bigint, number> };
  /** It writes the buffers that it finds by following an argument. */
  readonly scatters?: boolean;
  /** An object whose value the library follows, so that what is assigned to it is taken on trust. */
  readonly trusted?: boolean;
  /** An object that has its signature only where it is read. */
  readonly readOnly?: boolean;
  /** A standard stream that it uses without being given it. */
  readonly stream?: 'stdin' | 'stdout' | 'stderr';

  /** It changes nothing, and gives the same result while the memory that it reads stays the same. */
  readonly pure?: boolean;
  /** The bytes that it reads through its arguments go nowhere but to its other arguments. */
  readonly confined?: boolean;
  /** The function that does the same with its state in one more argument. */
  readonly reentrant?: string;
  readonly noReturn?: boolean;
  /** It leaves the caller's frames, and the program goes on. */
  readonly jumps?: boolean;
  readonly returnsTwice?: boolean;
  /** It may sleep, or wait for another thread. */
  readonly blocks?: boolean;
  /** It starts, wakes or waits for another thread, or guards its own object, so it orders memory between threads. */
  readonly synchronises?: boolean;
  /** It orders threads in a way that no lock shows. */
  readonly orders?: boolean;
  /** `create` ends with the function and its argument. `join` and `detach` start with the thread. `once` runs its second. */
  readonly thread?: 'create' | 'join' | 'detach' | 'once' | 'exit';
  readonly lock?: LockFact;
}

/** The signatures that a project states for its other libraries, by name. */
export type StatedLibrary = ReadonlyMap<string, LibraryEntry>;

/** Whether the function gives a heap or region block whose type its receiver chooses. */
export function allocatesBlock(intrinsic: Intrinsic | undefined): boolean {
  return ['malloc', 'calloc', 'realloc', 'rmalloc', 'rcalloc'].includes(intrinsic ?? '');
}
