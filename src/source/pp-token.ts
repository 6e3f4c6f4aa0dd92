import type { Diagnostic, Expansion, SourceFile, Span, Token, TokenKind } from './token.js';

/** First on its logical line. */
export const LINE_START = 1;
/** Never to be expanded: a macro's name met inside its own expansion, or an annotation word. */
export const PAINTED = 2;
/** First, or last, of what its macro use was replaced by. */
export const OPENS_USE = 4;
export const CLOSES_USE = 8;
/** First, or last, of what its parameter was replaced by. */
export const OPENS_ARGUMENT = 16;
export const CLOSES_ARGUMENT = 32;
export const EDGES = OPENS_USE | CLOSES_USE | OPENS_ARGUMENT | CLOSES_ARGUMENT;
export const SPACED = 64;
export const SYNTHETIC = 128;
/** The bits above the flags hold the kind. */
const KIND_SHIFT = 8;
const FLAGS = (1 << KIND_SHIFT) - 1;

// prettier-ignore
const KINDS: readonly TokenKind[] = [
  'identifier', 'punctuator', 'number', 'string', 'character', 'type-variable', 'numbers', 'pragma', 'other', 'end',
];

/** The last step that moved a token: out of a macro's body, or out of an argument. Absent in plain text. */
export type Origin = Expansion | Substitution | undefined;

/** The move of an argument's token to the place of a parameter. Neighbours with the same past share one. */
export interface Substitution {
  readonly use: Expansion;
  readonly parameter: Span;
  /** The token's `EDGES` and `origin` as it stood in the argument. */
  readonly flags: number;
  readonly origin: Origin;
}

/** A token with what only the preprocessor and `spelling.ts` need to know. */
export interface PpToken extends Token {
  spaceBefore: boolean;
  flags: number;
  readonly origin: Origin;
}

/** Tokens are most of a tree's memory, so the small fields share a word, and only a moved one has room for its past. */
class PlainToken implements PpToken {
  declare readonly file: SourceFile;
  declare readonly start: number;
  declare readonly end: number;
  declare readonly text: string;
  declare flags: number;
  declare readonly expansion: Expansion | undefined;
  declare readonly origin: Origin;

  constructor(file: SourceFile, start: number, end: number, text: string, flags: number) {
    this.file = file;
    this.start = start;
    this.end = end;
    this.text = text;
    this.flags = flags;
  }

  get kind(): TokenKind {
    return KINDS[this.flags >> KIND_SHIFT];
  }

  get synthetic(): boolean {
    return (this.flags & SYNTHETIC) !== 0;
  }

  get spaceBefore(): boolean {
    return (this.flags & SPACED) !== 0;
  }

  set spaceBefore(spaced: boolean) {
    this.flags = spaced ? this.flags | SPACED : this.flags & ~SPACED;
  }
}

class MovedToken extends PlainToken {
  declare readonly expansion: Expansion | undefined;
  declare readonly origin: Origin;

  constructor(token: PpToken, flags: number, expansion: Expansion | undefined, origin: Origin) {
    super(token.file, token.start, token.end, token.text, flags);
    this.expansion = expansion;
    this.origin = origin;
  }
}

export function makeToken(
  file: SourceFile,
  start: number,
  end: number,
  kind: TokenKind,
  text: string,
  flags: number,
): PpToken {
  return new PlainToken(file, start, end, text, flags | (KINDS.indexOf(kind) << KIND_SHIFT));
}

export function copyToken(token: PpToken, expansion = token.expansion): PpToken {
  const { file, start, end, text, flags, origin } = token;
  return expansion ? new MovedToken(token, flags, expansion, origin) : new PlainToken(file, start, end, text, flags);
}

/** The token in the replacement of a macro use. It is at no edge there yet. */
export function moveToken(token: PpToken, expansion: Expansion, origin: Origin): PpToken {
  return new MovedToken(token, token.flags & ~(EDGES | LINE_START), expansion, origin);
}

/** A token that the preprocessor made up, standing where `place` stood. */
export function synthesize(place: PpToken, kind: TokenKind, text: string, span: Span = place): PpToken {
  const token = makeToken(span.file, span.start, span.end, kind, text, (place.flags & FLAGS & ~PAINTED) | SYNTHETIC);
  return place.expansion ? new MovedToken(token, token.flags, place.expansion, place.origin) : token;
}

/** The tokens' text, with one space wherever the source had any. */
export function joinTokens(tokens: readonly Token[]): string {
  return tokens.map((token, index) => (index > 0 && token.spaceBefore ? ' ' : '') + token.text).join('');
}

/** Ends the preprocessing of a unit. */
export class PreprocessError extends Error {
  readonly diagnostic: Diagnostic;

  constructor(code: string, at: Span, message: string, hint?: string) {
    super(message);
    this.diagnostic = { code, at: { file: at.file, start: at.start, end: at.end }, message, ...(hint && { hint }) };
  }
}
