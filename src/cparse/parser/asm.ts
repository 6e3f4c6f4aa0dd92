import { refreshed, value } from '../../types/elaborate/places.js';
import type { Expression, Statement } from '../../types/tree.js';
import { parseExpression } from './expressions.js';
import type { Parser } from './parser.js';
import { parseLabelUse } from './statements.js';

// strings = string+
function skipStrings(p: Parser): void {
  if (p.token.kind !== 'string') p.unexpected('a string');
  while (p.token.kind === 'string') p.next();
}

// section(item) = (":" (item ("," item)*)?)?
/** One of the lists that follow a `:`. */
function parseSection<T>(p: Parser, parseItem: (p: Parser) => T): T[] {
  const items: T[] = [];
  if (!p.accept(':') || p.is(':') || p.is(')')) return items;
  do items.push(parseItem(p));
  while (p.accept(','));
  return items;
}

// asm-operand = ("[" name "]")? strings "(" expression ")"
function parseOperand(p: Parser): Expression {
  if (p.accept('[')) {
    p.expectName("the operand's name");
    p.expect(']');
  }
  skipStrings(p);
  p.expect('(');
  const operand = refreshed(p, parseExpression(p));
  p.expect(')');
  return operand;
}

// asm = "asm" ("volatile" | "inline" | "goto")*
//       "(" strings section(asm-operand) section(asm-operand) section(strings) section(label-name) ")" ";"
export function parseAsm(p: Parser): Statement {
  const first = p.next();
  while (p.keyword === 'volatile' || p.keyword === 'inline' || p.keyword === 'goto') p.next();
  p.expect('(');
  skipStrings(p);
  const outputs = parseSection(p, parseOperand);
  const inputs = parseSection(p, parseOperand).map((input) => value(p, input));
  parseSection(p, skipStrings);
  const labels = parseSection(p, parseLabelUse);
  p.expect(')');
  return { kind: 'asm', first, last: p.expect(';'), outputs, inputs, labels };
}
