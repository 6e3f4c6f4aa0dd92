// From tokens of the preprocessed stream back to text that can be shown or edited.
import { CLOSES_ARGUMENT, CLOSES_USE, OPENS_ARGUMENT, OPENS_USE, type PpToken, type Substitution } from './pp-token.js';
import type { Expansion, Span, Token } from './token.js';

/** A piece of text that begins, or ends, with a token. Two in the same stretch can be joined into one span. */
interface Edge {
  readonly span: Span;
  /** The macro use in whose body the text is. Absent for text outside any `#define`. */
  readonly body: Expansion | undefined;
  /** The parameters that the text was substituted for on its way here. */
  readonly route: Route | undefined;
}

interface Route {
  readonly step: Substitution;
  readonly outer: Route | undefined;
}

/** Past this many steps, a chain of macros is too tangled to edit. */
const MAX_STEPS = 1000;

/**
 * The innermost stretch of one file that spells exactly the tokens from `first` to `last`: plain text, a macro's
 * argument or a macro's body. It covers whole macro uses.
 */
export function spelledSpan(first: Token, last: Token): Span | undefined {
  if (!(first as PpToken).origin && !(last as PpToken).origin) return join(first, last);
  return spellings(first, last)[0];
}

/** Every such stretch, innermost first: for `NULL`, the body of its `#define` and then the word `NULL`. */
export function spellings(first: Token, last: Token): Span[] {
  const ends = edges(last as PpToken, 'last');
  const spans: Span[] = [];
  for (const start of edges(first as PpToken, 'name')) {
    const end = ends.find(({ body, route }) => body === start.body && sameRoute(route, start.route));
    const span = end && join(start.span, end.span);
    if (span) spans.push(span);
  }
  return spans;
}

/** Where a person sees the token: itself in plain text or a macro's argument, and otherwise the macro use. */
export function useSite(token: Token): Span {
  if (!(token as PpToken).origin) return token;
  const first = visibleToken(token, 'name');
  const last = visibleToken(token, 'last');
  return (first !== last && join(first, last)) || first;
}

/** Whether the token's own text is inside a `#define`. */
export function inMacroBody(token: Token): boolean {
  return spellingUse(token) !== undefined;
}

/** The macro use out of whose body the token first came. */
export function spellingUse(token: Token): Expansion | undefined {
  let { origin } = token as PpToken;
  while (origin && 'parameter' in origin) origin = origin.origin;
  return origin;
}

function visibleToken(token: Token, side: 'name' | 'last'): Token {
  for (let use = spellingUse(token); use; use = spellingUse(token)) token = use[side];
  return token;
}

function join(first: Span, last: Span): Span | undefined {
  if (first.file !== last.file || first.start > last.start) return undefined;
  return { file: first.file, start: first.start, end: last.end };
}

function edges(start: PpToken, side: 'name' | 'last'): Edge[] {
  const [ofArgument, ofUse] = side === 'name' ? [OPENS_ARGUMENT, OPENS_USE] : [CLOSES_ARGUMENT, CLOSES_USE];
  const found: Edge[] = [];
  let steps = 0;
  const visit = (span: Span, { flags, origin }: Pick<PpToken, 'flags' | 'origin'>, route: Route | undefined): void => {
    if (++steps > MAX_STEPS) return;
    let use: Expansion | undefined;
    if (origin && 'parameter' in origin) {
      use = origin.use;
      visit(span, origin, { step: origin, outer: route });
      if (flags & ofArgument) found.push({ span: origin.parameter, body: use, route });
    } else {
      use = origin;
      found.push({ span, body: use, route });
    }
    if (use && flags & ofUse) visit(use[side], use[side] as PpToken, route);
  };
  visit(start, start, undefined);
  return found;
}

function sameRoute(a: Route | undefined, b: Route | undefined): boolean {
  for (; a && b; a = a.outer, b = b.outer) {
    if (a.step.use !== b.step.use || a.step.parameter !== b.step.parameter) return false;
  }
  return a === b;
}
