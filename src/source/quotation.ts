// Text whose spelling the program can observe, because a macro use makes a string or a name of it.
import { groupBy } from '../util/collections.js';
import type { PpToken } from './pp-token.js';
import { spellingUse } from './spelling.js';
import type { Expansion, Span } from './token.js';

/** A stretch of text that was an operand of `#` or `##`, written in an argument or in the body of another macro. */
export interface Quotation extends Span {
  readonly operator: '#' | '##';
  /** The use of the macro that has the operator. `use.name.expansion` leads outward. */
  readonly use: Expansion;
}

/** Adds the text of the tokens, outside system headers. Neighbours that were written together make one stretch. */
export function noteQuoted(
  quotations: Quotation[],
  operator: Quotation['operator'],
  use: Expansion,
  tokens: readonly PpToken[],
): void {
  for (let index = 0; index < tokens.length;) {
    const first = tokens[index];
    let last = first;
    while (++index < tokens.length && follows(last, tokens[index])) last = tokens[index];
    if (!first.file.system) quotations.push({ file: first.file, start: first.start, end: last.end, operator, use });
  }
}

function follows(previous: PpToken, token: PpToken): boolean {
  return token.file === previous.file && token.start >= previous.end && spellingUse(token) === spellingUse(previous);
}

/** Returns what finds the quotations that an edit of a span would change: those that it overlaps or touches. */
export function indexQuotations(
  units: Iterable<{ readonly quoted: readonly Quotation[] }>,
): (edited: Span) => Quotation[] {
  const all = new Set([...units].flatMap(({ quoted }) => quoted));
  const files = new Map(
    [...groupBy(all, ({ file }) => file)].map(([file, quotations]) => {
      quotations.sort((a, b) => a.start - b.start);
      let furthest = 0;
      return [file, { quotations, reach: quotations.map(({ end }) => (furthest = Math.max(furthest, end))) }];
    }),
  );
  return ({ file, start, end }) => {
    const { quotations = [], reach = [] } = files.get(file) ?? {};
    let index = 0;
    for (let high = reach.length; index < high;) {
      const middle = (index + high) >>> 1;
      if (reach[middle] < start) index = middle + 1;
      else high = middle;
    }
    const found: Quotation[] = [];
    for (; index < quotations.length && quotations[index].start <= end; index++) {
      if (quotations[index].end >= start) found.push(quotations[index]);
    }
    return found;
  };
}
