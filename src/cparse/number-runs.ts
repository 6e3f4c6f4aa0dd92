// Generated tables hold millions of plain numbers, and a token and a node for each would take gigabytes. The lexer
// makes one `numbers` token of a long run of them, commas included, and the parser one item of the array that they
// fill. A run that turns up anywhere else is split into the tokens that it stands for.
import { lexText } from './lex.js';
import { makeToken, type PpToken } from '../source/pp-token.js';
import type { Token } from '../source/token.js';

export function splitRun({ file, start, end, spaceBefore }: Token): PpToken[] {
  return lexText(file, file.text.slice(start, end), false).map((token, index) => {
    const part = makeToken(file, start + token.start, start + token.end, token.kind, token.text, 0);
    part.spaceBefore = index === 0 ? spaceBefore : token.spaceBefore;
    return part;
  });
}

export function splitRuns(tokens: readonly Token[]): Token[] {
  return tokens.flatMap((token) => (token.kind === 'numbers' ? splitRun(token) : token));
}

export function runLength({ text }: Token): number {
  let count = 1;
  for (let comma = text.indexOf(','); comma >= 0; comma = text.indexOf(',', comma + 1)) count++;
  return count;
}
