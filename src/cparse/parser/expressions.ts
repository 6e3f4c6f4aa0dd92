// Operators, by precedence climbing. Chains that associate to the right are gathered in a loop, not by recursion.
import { pointerTo, voidType } from '../../types/build.js';
import { constantValue } from '../../types/constant.js';
import { acceptsCount, call } from '../../types/elaborate/calls.js';
import { conditional } from '../../types/elaborate/conditional.js';
import type { Mutable } from '../../types/elaborate/context.js';
import { cast } from '../../types/elaborate/convert.js';
import { initialiseList } from '../../types/elaborate/initialise.js';
import { assign, binary, condition, increment, measure, unary } from '../../types/elaborate/operators.js';
import { addressOf, dereference, member, subscript } from '../../types/elaborate/places.js';
import type { Expression, Node, TypeName } from '../../types/tree.js';
import { walk } from '../../types/walk.js';
import type { Token } from '../../source/token.js';
import { genericResult } from './builtin-functions.js';
import { parseBraces } from './initialisers.js';
import { parseTypeName } from './declarators.js';
import { unprototypedName } from './names.js';
import type { Parser } from './parser.js';
import { parsePrimary } from './primaries.js';
import { startsTypeName } from './specifiers.js';
import { parseLabelUse } from './statements.js';

const levels = ['||', '&&', '|', '^', '&', '== !=', '< <= > >=', '<< >>', '+ -', '* / %'];
const precedence = new Map(levels.flatMap((level, index) => level.split(' ').map((operator) => [operator, index + 1])));
const assignments: ReadonlySet<string> = new Set('= += -= *= /= %= <<= >>= &= |= ^='.split(' '));

/** Makes the node cover the tokens around it, such as parentheses. */
export function widened(expression: Expression, first: Token, last: Token): Expression {
  const node: Mutable<Node> = expression;
  node.first = first;
  node.last = last;
  return expression;
}

// arguments = (assignment ("," assignment)*)?
export function parseArguments(p: Parser): Expression[] {
  const args: Expression[] = [];
  if (p.is(')')) return args;
  do args.push(parseAssignment(p));
  while (p.accept(','));
  return args;
}

// call = "(" arguments ")"
function parseCall(p: Parser, written: Expression): Expression {
  const open = p.next();
  const args = parseArguments(p);
  const close = p.expect(')', 'or `,` in the call');
  let callee = written;
  let miscounted = false;
  if (callee.kind === 'name' && callee.type.kind === 'function') {
    const { type } = callee;
    const fits = type.prototyped ? acceptsCount(type, args.length) : args.length >= type.parameters.length;
    const plain = fits ? undefined : unprototypedName(p, callee);
    miscounted = plain !== undefined;
    callee = plain ?? callee;
  }
  const node = call(p, { callee, args, open, close, miscounted });
  if (node.kind === 'call' && callee.kind === 'name' && callee.variable.implicit && !callee.library) {
    const result = genericResult(callee.variable.name, node.args);
    if (result) Object.assign(node, { type: result, instance: { ...node.instance, result } });
  }
  return node;
}

// postfix = (call | "[" expression "]" | ("." | "->") name | "++" | "--")*
function parsePostfix(p: Parser, start: Expression): Expression {
  for (let operand = start; ;) {
    const { text } = p.token;
    if (text === '(') operand = parseCall(p, operand);
    else if (text === '->' || text === '.') {
      p.refer(p.next(), { kind: 'access', type: operand.type });
      const name = p.expectName("a member's name");
      operand = member(p, operand, name, text === '->');
      if (operand.kind === 'member') p.refer(name, { kind: 'field', field: operand.field });
    } else if (text === '[') {
      p.next();
      operand = subscript(p, operand, parseExpression(p), p.expect(']'));
    } else if (text === '++' || text === '--') operand = increment(p, p.next(), false, operand);
    else return operand;
  }
}

// compound-literal = braces postfix
function parseCompoundLiteral(p: Parser, first: Token, typeName: TypeName): Expression {
  const initialiser = initialiseList(p, typeName.type, parseBraces(p));
  const { type, last, witnesses } = initialiser;
  return parsePostfix(p, { kind: 'compound', first, last, type, typeName, initialiser, region: p.region, witnesses });
}

// cast = "(" type-name ")" (compound-literal | unary)
function parseCast(p: Parser): Expression {
  const open = p.next();
  const typeName = parseTypeName(p);
  const close = p.expect(')', 'after the type');
  return p.is('{') ? parseCompoundLiteral(p, open, typeName) : cast(p, open, typeName, close, parseUnary(p));
}

// size = ("sizeof" | "_Alignof") ("(" type-name ")" compound-literal? | unary)
function parseMeasure(p: Parser, kind: 'sizeof' | 'alignof'): Expression {
  const first = p.next();
  let operand: Expression;
  if (p.is('(') && startsTypeName(p, 1)) {
    const open = p.next();
    const typeName = parseTypeName(p);
    const last = p.expect(')', 'after the type');
    if (!p.is('{')) return measure(p, kind, { first, last }, undefined, typeName);
    operand = parseCompoundLiteral(p, open, typeName);
  } else operand = parseUnary(p);
  return measure(p, kind, { first, last: operand.last }, operand, undefined);
}

// unary = cast | size | prefix-operator unary | "&&" label-name | primary postfix
// prefix-operator = "*" | "&" | "+" | "-" | "~" | "!" | "++" | "--" | "__real__" | "__imag__" | "__extension__"
function parsePrefixed(p: Parser): Expression {
  const operator = p.token.kind === 'punctuator' ? p.token.text : p.keyword;
  switch (operator) {
    case '(':
      return startsTypeName(p, 1) ? parseCast(p) : parsePostfix(p, parsePrimary(p));
    case '*':
      return dereference(p, p.next(), parseUnary(p));
    case '&':
      return addressOf(p, p.next(), parseUnary(p));
    case '+':
    case '-':
    case '~':
    case '!':
    case '__real__':
    case '__imag__':
      return unary(p, p.next(), operator, parseUnary(p));
    case '++':
    case '--':
      return increment(p, p.next(), true, parseUnary(p));
    case 'sizeof':
      return parseMeasure(p, 'sizeof');
    case '_Alignof':
      return parseMeasure(p, 'alignof');
    case '__extension__': {
      const first = p.next();
      const operand = parseUnary(p);
      return widened(operand, first, operand.last);
    }
    case '&&': {
      const first = p.next();
      const label = parseLabelUse(p);
      return { kind: 'label-address', first, last: p.previous, type: pointerTo(voidType, { form: 'raw' }), label };
    }
    default:
      return parsePostfix(p, parsePrimary(p));
  }
}

function parseUnary(p: Parser): Expression {
  p.descend();
  const expression = parsePrefixed(p);
  p.ascend();
  return expression;
}

// binary(n) = unary (operator-of-level(m) binary(m + 1))*, for m >= n
function parseBinary(p: Parser, weakest: number): Expression {
  let left = parseUnary(p);
  for (;;) {
    const strength = precedence.get(p.token.text) ?? 0;
    if (strength < weakest) return left;
    left = binary(p, p.next(), left, parseBinary(p, strength + 1));
  }
}

// additive = binary(the level of "+")
/** Stops before `>` and `>>`, which may close an argument list. */
export function parseAdditive(p: Parser): Expression {
  return parseBinary(p, precedence.get('+')!);
}

// logical = binary(the level of "||")
export function parseLogical(p: Parser): Expression {
  return parseBinary(p, 1);
}

// conditional = logical ("?" expression? ":" logical)*
export function parseConditional(p: Parser): Expression {
  let last = parseBinary(p, 1);
  if (!p.is('?')) return last;
  const arms: [Expression, Expression | undefined][] = [];
  p.descend();
  while (p.accept('?')) {
    arms.push([condition(p, last), p.is(':') ? undefined : parseExpression(p)]);
    p.expect(':', 'to go with `?`');
    last = parseBinary(p, 1);
  }
  p.ascend();
  return arms.reduceRight((otherwise, [test, then]) => conditional(p, test, then, otherwise), last);
}

// assignment = conditional (assignment-operator conditional)*
export function parseAssignment(p: Parser): Expression {
  let last = parseConditional(p);
  if (!assignments.has(p.token.text)) return last;
  const targets: [Expression, Token][] = [];
  while (assignments.has(p.token.text)) {
    targets.push([last, p.next()]);
    last = parseConditional(p);
  }
  return targets.reduceRight((value, [target, operator]) => assign(p, operator, target, value), last);
}

// expression = assignment ("," assignment)*
export function parseExpression(p: Parser): Expression {
  let left = parseAssignment(p);
  while (p.is(',')) left = binary(p, p.next(), left, parseAssignment(p));
  return left;
}

function hasError(expression: Expression): boolean {
  let found = false;
  walk(expression, (node) => {
    found ||= 'type' in node && node.type.kind === 'error';
  });
  return found;
}

/** What is not constant is reported, and counts as 1. */
export function constantOf(p: Parser, expression: Expression, what: string): bigint {
  const value = constantValue(expression);
  if (value === undefined && !hasError(expression)) {
    p.report('type/not-constant', expression.first, `${what} must be an integer constant`);
  }
  return value ?? 1n;
}

// constant = conditional
/** A constant that the tree does not keep. */
export function parseConstant(p: Parser, what: string): bigint {
  const expression = parseConditional(p);
  p.detach(expression);
  return constantOf(p, expression, what);
}
