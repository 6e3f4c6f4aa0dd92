import type { Token } from '../source/token.js';
import type { Attribute, Expression, Specifiers, Variable } from './tree.js';

/**
 * `A` any type; `B` one word; `N` one word that may be null; `Z` any type for which zero bytes are a value;
 * `R` a region; `I` a compile-time integer; `L` a lock name.
 */
export type Kind = 'A' | 'B' | 'N' | 'Z' | 'R' | 'I' | 'L';

/** A type, region, integer or lock variable. Compared by identity. */
export interface TypeVariable {
  /** Without the backquote. Empty for a default that the source leaves out. */
  readonly name: string;
  kind: Kind;
  /** Written with the `S` suffix, as in `::LS`. */
  sharable: boolean;
  /** `block` is the region of a function, block or `region r;`. `opened` comes from `let`. */
  readonly binder: 'function' | 'record' | 'typedef' | 'existential' | 'opened' | 'block';
  readonly token: Token;
}

/** A region or lock that a body leaves out, for the checker to solve. Compared by identity. */
export interface Unknown {
  readonly kind: 'unknown';
  readonly token: Token;
}

/** A mutex used as a lock name. */
export interface MutexName {
  readonly kind: 'mutex';
  /** A global, a parameter (in an effect), or nothing for a sibling field. */
  readonly base: Variable | undefined;
  /** The fields that lead from `base`, or from the enclosing struct, to the mutex. */
  readonly path: readonly string[];
  readonly token: Token;
}

export type Region = { readonly kind: 'heap' } | VariableType | Unknown;
export type LockName = { readonly kind: 'nonlock' } | MutexName | VariableType | Unknown;
export type Count = { readonly kind: 'constant'; readonly value: number } | VariableType | Unknown;

/** Whatever a variable of any kind can stand for. */
export type Term = Type | Region | LockName | Count;
export type Substitution = ReadonlyMap<TypeVariable, Term>;

/** Where a struct or typedef is named in the source, which is where `<...>` belongs. */
export interface NameSite {
  readonly name: Token;
  /** The closing `>`, when arguments are written. */
  readonly argumentsEnd: Token | undefined;
  readonly specifiers: Specifiers;
}

interface TypeBase {
  readonly isConst?: boolean;
  readonly isVolatile?: boolean;
  readonly isAtomic?: boolean;
  /** From an `aligned` attribute on a typedef. */
  readonly alignment?: number;
  /** Set when the type was written as a typedef name. The rest of the object is the expansion. */
  readonly alias?: { readonly typedef: Typedef; readonly args: readonly Term[]; readonly site: NameSite };
}

export type Type =
  | VoidType
  | IntegerType
  | FloatType
  | PointerType
  | ArrayType
  | FunctionType
  | RecordType
  | VariableType
  | HandleType
  | TagType
  | LockType
  | SizeofType
  | OpaqueType
  | ErrorType;

export interface VoidType extends TypeBase {
  readonly kind: 'void';
  /** The `void` keyword, where one was written. */
  readonly token?: Token;
}

export type IntegerName = 'bool' | 'char' | 'signed char' | 'short' | 'int' | 'long' | 'long long' | '__int128';

/** An enum is its underlying integer type with `enumeration` set. `unsigned char` is an unsigned `signed char`. */
export interface IntegerType extends TypeBase {
  readonly kind: 'integer';
  readonly name: IntegerName;
  readonly unsigned: boolean;
  readonly enumeration?: Enumeration;
}

export interface FloatType extends TypeBase {
  readonly kind: 'float';
  /** As C spells it: `float`, `double`, `long double`, `_Float128`... */
  readonly name: string;
  readonly complex: boolean;
}

/** Where a pointer level is spelled. Every use of a typedef or macro has the same place in the file. */
export interface PointerSite {
  /** `*`, `@` or `?`; the `[` of an array parameter; or the name of a parameter of function type. */
  readonly token: Token;
  /** The last token of the annotations that follow it (the `]` for an array parameter), or `token`. */
  readonly last: Token;
  /** The specifiers of the declaration or type name that holds it. */
  readonly specifiers: Specifiers;
  /** What the source says outright. Everything else is a default. */
  readonly written: {
    readonly region: boolean;
    readonly bound: boolean;
    readonly zeroterm: boolean;
    readonly raw: boolean;
    readonly lock: boolean;
  };
}

export interface PointerType extends TypeBase {
  readonly kind: 'pointer';
  readonly to: Type;
  /** A pointer spelled in an unported file is `raw`. */
  readonly form: 'thin' | 'fat' | 'raw';
  readonly notNull: boolean;
  /** How many elements a thin pointer reaches. */
  readonly bound: Count;
  readonly zeroterm: boolean;
  readonly region: Region;
  readonly lock: LockName;
  /** Absent from types that nobody wrote: `&x`, a decayed array, an inferred instance. */
  readonly site: PointerSite | undefined;
}

export interface ArrayType extends TypeBase {
  readonly kind: 'array';
  readonly of: Type;
  /** Absent for `[]` with no initialiser, and for a variable-length array. */
  readonly length: number | undefined;
  readonly variableLength: Expression | undefined;
  readonly zeroterm: boolean;
}

/** `longer <= shorter`. When `longer` is a type, it stands for `regions(longer)`. */
export interface Outlives {
  readonly longer: Region | Type;
  readonly shorter: Region;
}

export interface FunctionType extends TypeBase {
  readonly kind: 'function';
  readonly result: Type;
  /** Unnamed parameters have an empty name. An old-style definition has its parameters here too. */
  readonly parameters: readonly Variable[];
  /** The parameters' types, adjusted to pointers, after any substitution. */
  readonly parameterTypes: readonly Type[];
  readonly variadic: boolean;
  /** False for `f()` and for an old-style definition. */
  readonly prototyped: boolean;
  /**
   * A declared function binds the variables that it names. Any function type, nested ones too, binds the
   * default regions and arguments of its own parameters.
   */
  readonly quantified: readonly TypeVariable[];
  /** The written effect. A type in it stands for its regions. */
  readonly effect: readonly Term[] | undefined;
  readonly constraints: readonly Outlives[];
  readonly attributes: readonly Attribute[];
  readonly parentheses: { readonly open: Token; readonly close: Token } | undefined;
}

export interface RecordType extends TypeBase {
  readonly kind: 'record';
  readonly record: RecordDefinition;
  /** One for each of the record's parameters, defaults filled in. */
  readonly args: readonly Term[];
  readonly site: NameSite | undefined;
}

export interface VariableType extends TypeBase {
  readonly kind: 'variable';
  readonly variable: TypeVariable;
}

/** `region_t<`r>` */
export interface HandleType extends TypeBase {
  readonly kind: 'handle';
  readonly region: Region;
}

/** `tag_t<`n>`: an `unsigned` whose value is `count`. */
export interface TagType extends TypeBase {
  readonly kind: 'tag';
  readonly count: Count;
}

/** `lock_t<`l>` */
export interface LockType extends TypeBase {
  readonly kind: 'lock';
  readonly name: LockName;
}

/** `sizeof_t<T>`: a `size_t` whose value is the size of `of`. */
export interface SizeofType extends TypeBase {
  readonly kind: 'sizeof';
  readonly of: Type;
}

/** A compiler's own type that holds no safe pointer: `__builtin_va_list`, a vector. */
export interface OpaqueType extends TypeBase {
  readonly kind: 'opaque';
  readonly spelling: string;
  readonly size: number;
  /** Set for a vector. */
  readonly element?: Type;
}

/** The type of something already reported, so that nothing reports it again. */
export interface ErrorType extends TypeBase {
  readonly kind: 'error';
}

/** A struct or union. Units that read it from one header often share the object, but only `Program.canonical` is sure. */
export interface RecordDefinition {
  readonly keyword: 'struct' | 'union';
  readonly tag: string | undefined;
  /** The `struct` or `union` keyword: of the definition, once there is one. */
  token: Token;
  /** The keyword of the first mention. */
  readonly firstMention?: Token;
  /** Declared in a function or a parameter list. */
  readonly local?: boolean;
  /** The tag in the definition. */
  tagToken: Token | undefined;
  braces: { readonly open: Token; readonly close: Token } | undefined;
  parameters: readonly TypeVariable[];
  existentials: readonly TypeVariable[];
  constraints: readonly Outlives[];
  tagged: boolean;
  /** Absent while incomplete. */
  fields: readonly Field[] | undefined;
  /** The `#pragma pack` limit in force at the definition. */
  pack?: number;
  attributes: readonly Attribute[];
}

export interface Field {
  /** Empty for an anonymous member or padding. */
  readonly name: string;
  readonly token: Token;
  /** The last token of the declarator. */
  readonly last: Token;
  readonly type: Type;
  readonly owner: RecordDefinition;
  readonly specifiers: Specifiers;
  readonly bitWidth: number | undefined;
  readonly lock: LockName | undefined;
  readonly requires: Expression | undefined;
  readonly attributes: readonly Attribute[];
}

export interface Typedef {
  readonly name: string;
  readonly token: Token;
  readonly parameters: readonly TypeVariable[];
  readonly type: Type;
}

export interface Enumeration {
  readonly tag: string | undefined;
  readonly token: Token;
  constants: readonly EnumConstant[];
}

export interface EnumConstant {
  readonly name: string;
  readonly token: Token;
  readonly value: bigint;
}
