// Panic-mode recovery, as in section 4.1 of Aho, Lam, Sethi and Ullman's "Compilers". After a syntax error the parser
// returns to the state in which it began the statement or declaration, and goes on after the `;` or `}` that ends it.
// Indentation breaks ties. The names that the lost text may have declared are doubtful from then on, and code that
// mentions one is not judged, so that one slip gives one error.
import { useSite } from '../../source/spelling.js';
import type { Token } from '../../source/token.js';
import { ParseError, type Parser, type ParserState } from './parser.js';

/** After this many failures the text is unlikely to be C at all, and the rest is passed over. */
const MAX_FAILURES = 100;

/** How many blanks come before a token that is first on its line. */
function indentOf(token: Token): number | undefined {
  const { file, start } = useSite(token);
  let offset = start;
  while (file.text[offset - 1] === ' ' || file.text[offset - 1] === '\t') offset--;
  return offset === 0 || '\r\n'.includes(file.text[offset - 1]) ? start - offset : undefined;
}

/** Where a body whose braces do not balance is likely to end: at the first `}` in the first column. */
export function likelyEnd({ tokens }: Parser, open: number): number {
  let index = open;
  while (index < tokens.length - 1 && (tokens[index].text !== '}' || indentOf(tokens[index]) !== 0)) index++;
  return index;
}

/** The index after the statement or declaration that starts at `start`, in which the parser stopped at `stop`. */
function endOfItem(p: Parser, start: number, stop: number): number {
  const { tokens, limit } = p;
  const indent = indentOf(tokens[start]);
  let braces = 0;
  let brackets = 0;
  /** The `;` that a `for` still has to come in its parentheses. */
  let clauses = 0;
  let isCode = false;
  for (let index = start; index < limit; index++) {
    const { text } = tokens[index];
    // Only the `;` is missing.
    const isNext = index === stop && index > start && braces + brackets === 0 && !/^(?:[{}]|else)$/.test(text);
    if (isNext && indent !== undefined && indentOf(tokens[index]) === indent) return index;
    if (text === '{') {
      if (braces++ === 0) isCode = /^(?:\)|else|do)$/.test(tokens[Math.max(index - 1, start)].text);
    } else if (text === '}') {
      if (braces === 0) return p.function ? Math.max(index, start + 1) : index + 1;
      const next = tokens[index + 1];
      const goesOn = /^(?:else|;)$/.test(next.text) || (next.text === 'while' && tokens[start].text === 'do');
      if (--braces === 0 && index >= stop && !goesOn && (isCode || indentOf(next) !== undefined)) return index + 1;
    } else if (braces > 0) continue;
    else if (text === 'for') clauses = 2;
    else if (text === '(' || text === '[') brackets++;
    else if (text === ')' || text === ']') brackets = Math.max(brackets - 1, 0);
    else if (text === ';') {
      const next = tokens[index + 1];
      const isInside = brackets > 0 && (clauses-- > 0 || indentOf(next) === undefined);
      if (isInside || index < stop || next.text === 'else') continue;
      // The declarations of an old-style definition's parameters, and what a stray `}` left of a body, are indented.
      if (p.function || indent === undefined || (!indentOf(next) && !/^[{}]$/.test(next.text))) return index + 1;
    }
  }
  return limit;
}

export function mentionsDoubtful(p: Parser, start: number, end: number): boolean {
  if (p.unit.doubtful.size + (p.doubtful?.size ?? 0) === 0) return false;
  return p.tokens.slice(start, end).some(({ text }) => p.unit.doubtful.has(text) || p.doubtful?.has(text));
}

/** Doubts the names that a declaration with these tokens would declare: not its parameters, fields or locals. */
function doubt(p: Parser, start: number, end: number, isLost: boolean): void {
  const doubtful = p.function ? (p.doubtful ??= new Set()) : p.unit.doubtful;
  const { tokens } = p;
  const isEnum = tokens.slice(start, Math.min(start + 2, end)).some(({ text }) => text === 'enum');
  for (let index = start, depth = 0; index < end; index++) {
    const { text } = tokens[index];
    if (text === '(' || text === '{' || text === '[') depth++;
    else if (text === ')' || text === '}' || text === ']') depth--;
    if (!p.isName(tokens[index])) continue;
    const isGrouped =
      depth === 1 && index >= start + 2 && tokens[index - 2].text === '(' && tokens[index + 1].text === ')';
    if (depth > 0 && !isEnum && !isGrouped) continue;
    const meaning = p.names.lookup(text);
    const tag = p.tags.lookup(text);
    const isKnown = meaning
      ? isLost || (meaning.kind === 'typedef' && meaning.typedef.token !== tokens[index])
      : tag?.kind === 'record' && tag.record.fields && tag.record.tagToken !== tokens[index];
    if (!isKnown) doubtful.add(text);
  }
}

/** Handles what was thrown while reading the item at `start`, and moves past that item. */
export function recover(p: Parser, error: unknown, start: number, state: ParserState): void {
  if (!(error instanceof ParseError)) throw error;
  const { unit, index: stop } = p;
  const givesUp = ++unit.failures >= MAX_FAILURES || error.diagnostic.code === 'syntax/too-deep';
  if (givesUp && p.function) throw error;
  p.restore(state);
  const end = givesUp ? p.limit : endOfItem(p, start, stop);
  if (!mentionsDoubtful(p, start, Math.min(stop + 1, end)))
    unit.errors.push({ tokenIndex: stop, diagnostic: error.diagnostic });
  doubt(p, start, end, true);
  p.broken = true;
  p.seek(end);
}

/** Drops what a file-scope declaration that was read to its end says of doubtful names. Returns whether it has any. */
export function excuseDoubtful(p: Parser, start: number, end: number, errorsBefore: number): boolean {
  if (!mentionsDoubtful(p, start, end)) return false;
  p.unit.errors.length = errorsBefore;
  doubt(p, start, end, false);
  return true;
}
