import type { Diagnostic, Expansion, Span, Token, TokenKind } from './token.js';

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

/** The last step that moved a token: out of a macro's body, or out of an argument. Absent in plain text. */
export type Origin = Expansion | Substitution | undefined;

/** The move of an argument's token to the place of a parameter. Neighbours with the same past share one. */
export interface Substitution {
  readonly use: Expansion;
  readonly parameter: Span;
  /** The token's `flags` and `origin` as it stood in the argument. */
  readonly flags: number;
  readonly origin: Origin;
}

/** A token with what only the preprocessor and `spelling.ts` need to know. */
export interface PpToken extends Token {
  spaceBefore: boolean;
  expansion: Expansion | undefined;
  flags: number;
  origin: Origin;
}

/** Every token is made here or by `copyToken`, so that all have one shape in the JavaScript engine. */
export function makeToken(
  file: Span['file'],
  start: number,
  end: number,
  kind: TokenKind,
  text: string,
  spaceBefore: boolean,
  flags: number,
  synthetic: boolean,
): PpToken {
  return { file, start, end, kind, text, spaceBefore, expansion: undefined, synthetic, flags, origin: undefined };
}

export function copyToken(token: PpToken, expansion = token.expansion, origin = token.origin): PpToken {
  const { file, start, end, kind, text, spaceBefore, synthetic, flags } = token;
  return { file, start, end, kind, text, spaceBefore, expansion, synthetic, flags, origin };
}

/** A token that the preprocessor made up, standing where `place` stood. */
export function synthesize(place: PpToken, kind: TokenKind, text: string, span: Span = place): PpToken {
  const token = makeToken(span.file, span.start, span.end, kind, text, place.spaceBefore, place.flags & ~PAINTED, true);
  token.expansion = place.expansion;
  token.origin = place.origin;
  return token;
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
