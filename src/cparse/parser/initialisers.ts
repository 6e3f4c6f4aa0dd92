import { doubleType } from '../../types/build.js';
import type { Braces, Designator } from '../../types/elaborate/initialise.js';
import type { Expression } from '../../types/tree.js';
import { runLength } from '../number-runs.js';
import { skipPragmas } from './attributes.js';
import { parseAssignment, parseConstant } from './expressions.js';
import type { Parser } from './parser.js';

const noDesignators: readonly Designator[] = [];

// designators = name ":" | (designator+ "=" | index-designator)?
// designator = "." name | index-designator
// index-designator = "[" constant ("..." constant)? "]"
function parseDesignators(p: Parser): readonly Designator[] {
  // GNU C's old spelling, `name: value`.
  if (p.isName(p.token) && p.peek(1).text === ':') {
    const token = p.next();
    p.next();
    return [{ kind: 'field', token }];
  }
  if (!p.is('.') && !p.is('[')) return noDesignators;
  const designators: Designator[] = [];
  while (p.is('.') || p.is('[')) {
    const token = p.next();
    if (token.text === '.') designators.push({ kind: 'field', token: p.expectName("a field's name") });
    else {
      const index = Number(parseConstant(p, 'an index in an initialiser'));
      const through = p.accept('...') ? Number(parseConstant(p, 'an index in an initialiser')) : index;
      p.expect(']');
      designators.push({ kind: 'index', token, index, through });
    }
  }
  if (designators.length === 1 && designators[0].kind === 'index') p.accept('=');
  else p.expect('=', 'after the designator');
  return designators;
}

// braces = "{" (entry ("," entry)* ","?)? "}"
// entry = designators initialiser | numbers
/** With `takesRuns`, the caller gives the result to `initialise`, which knows what a `numbers` token fills. */
export function parseBraces(p: Parser, takesRuns = false): Braces {
  p.descend();
  const first = p.expect('{');
  const entries: Braces['entries'][number][] = [];
  do {
    skipPragmas(p);
    if (p.is('}')) break;
    if (takesRuns && p.token.kind === 'numbers') {
      const token = p.next();
      const value: Expression = { kind: 'float', first: token, last: token, type: doubleType, value: undefined };
      entries.push({ designators: noDesignators, value, count: runLength(token) });
    } else entries.push({ designators: parseDesignators(p), value: parseInitialiser(p, takesRuns), count: 1 });
  } while (p.accept(','));
  p.ascend();
  return { kind: 'braces', first, last: p.expect('}', 'or `,` in the initialiser'), entries };
}

// initialiser = braces | assignment
export function parseInitialiser(p: Parser, takesRuns = false): Expression | Braces {
  return p.is('{') ? parseBraces(p, takesRuns) : parseAssignment(p);
}
