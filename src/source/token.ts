/** One file's bytes. `text` holds one character per byte (Latin-1), so an offset is a byte offset. */
export interface SourceFile {
  /** Absolute, with symbolic links resolved. */
  readonly path: string;
  readonly text: string;
  /** Found on the compiler's own search path, or built in. */
  readonly system: boolean;
  /** A `.cyc` file, one that starts with `#pragma cyclone`, or one that is `unmarked`. */
  readonly dialect: boolean;
  /** Plain C that is being ported: it has the types that the pragma would give it, but C's syntax and keywords. */
  readonly unmarked?: boolean;
}

/** A range of bytes in one file. `end` is exclusive. */
export interface Span {
  readonly file: SourceFile;
  readonly start: number;
  readonly end: number;
}

export type TokenKind =
  /** Keywords too: the parser tells them apart. */
  | 'identifier'
  | 'number'
  /** A long run of plain numbers with commas between them, as in a generated table. */
  | 'numbers'
  | 'character'
  | 'string'
  /** `@` is one. `::` is two `:`, and `>>` is one token even where it closes two argument lists. */
  | 'punctuator'
  /** A backquote and a name, such as `` `a ``. */
  | 'type-variable'
  /** A whole `#pragma` line or `_Pragma` that the preprocessor leaves to the compiler. */
  | 'pragma'
  | 'other'
  | 'end';

/**
 * A token's span is where it was spelled: for one from a macro's body, inside the `#define`. A spread copies the span
 * and the text only.
 */
export interface Token extends Span {
  readonly kind: TokenKind;
  /** Without backslash continuations. */
  readonly text: string;
  readonly spaceBefore: boolean;
  /** The innermost macro use that brought the token here, from its body or as an argument. */
  readonly expansion: Expansion | undefined;
  /** Made by `#`, `##` or a built-in macro: the span says where, but does not spell it. */
  readonly synthetic: boolean;
}

/** One use of a macro. */
export interface Expansion {
  /** The macro's name at the use. Its own `expansion` leads outward. */
  readonly name: Token;
  /** The closing parenthesis, or the name of an object-like macro. */
  readonly last: Token;
  /** The replacement list in the `#define`. */
  readonly body: Span;
}

/** Something wrong at a place. Every stage, from the lexer to the checker, reports these. */
export interface Diagnostic {
  /** `family/name`, with an entry in the catalogue of codes. */
  readonly code: string;
  readonly at: Span;
  readonly message: string;
  /** What to write instead. */
  readonly hint?: string;
  /** Other places involved. For a `bug/` finding, the path that leads to it, in order. */
  readonly related?: readonly { readonly at: Span; readonly message: string }[];
  /** Edits that would mend it. */
  readonly fix?: readonly Edit[];
}

/** Replaces a span by `text`, one character per byte. An empty span is an insertion. */
export interface Edit extends Span {
  readonly text: string;
}
