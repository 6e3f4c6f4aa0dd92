/** Far above real code. Past one of them, a unit is refused with `input/limit`. */
export const LIMITS = {
  fileBytes: 128 * 1024 * 1024,
  fileTokens: 20_000_000,
  includeDepth: 200,
  /** Macro uses inside the arguments of macro uses, and parentheses or operators in one `#if`. */
  nesting: 500,
  /** Tokens made, at every step of rescanning, by one macro use in the text. */
  expansionTokens: 3_000_000,
  /** Tokens read from files or made by macros in one unit, and how many more each token of its files allows. */
  unitTokens: 10_000_000,
  tokensPerToken: 4,
} as const;
