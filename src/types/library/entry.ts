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

/** What the dialect knows of one function or object of the C library. */
export interface LibraryEntry {
  readonly name: string;
  /** A declaration in the dialect. Without one the name keeps its C type, with raw pointers. */
  readonly signature?: string;
  readonly intrinsic?: Intrinsic;
  /** Set when a call needs `@unsafe`: the finding's code and the reason. */
  readonly unsafe?: { readonly code: string; readonly why: string };
  /** The result, and any `char ?*` parameter, points into this argument and takes its `const`. */
  readonly pointsInto?: number;
  /** The `char ?` parameters that are only read, and only up to a terminator. */
  readonly strings?: readonly number[];
  /** The one of `strings` that may be null. */
  readonly optional?: number;
  /** In plain C, the library holds on to this argument after the call. */
  readonly keeps?: number;
  /** The result is fresh heap memory that the caller should free. */
  readonly allocates?: boolean;
  readonly noReturn?: boolean;
}
