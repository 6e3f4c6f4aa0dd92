// Statements. Chains of `else if` and of labels are read in loops, so their length has no limit.
import { isInteger } from '../../types/arithmetic.js';
import { constantValue } from '../../types/constant.js';
import { type Mutable, rejectOperand } from '../../types/elaborate/context.js';
import { convert } from '../../types/elaborate/convert.js';
import { condition } from '../../types/elaborate/operators.js';
import { value } from '../../types/elaborate/places.js';
import type { Block, CaseStatement, Declaration, Expression, Statement } from '../../types/tree.js';
import type { TypeVariable } from '../../types/type.js';
import { hasDialectSyntax } from '../../source/file.js';
import type { Token } from '../../source/token.js';
import { trimmed } from '../../util/trimmed.js';
import { parseAsm } from './asm.js';
import { parseAttributes, parsePragma, pastAttributes, skipPragmas } from './attributes.js';
import { parseDeclaration, parseStaticAssert } from './declarations.js';
import { parseDialectDeclaration, parseDialectStatement } from './dialect-statements.js';
import { constantOf, parseConditional, parseExpression } from './expressions.js';
import type { FunctionState, Parser } from './parser.js';
import { annotationAt } from './pointers.js';
import { recover } from './recovery.js';
import { failUnknownType, startsDeclaration } from './specifiers.js';
import { bindVariable } from './terms.js';
import { failUnsupported, rejectUnsupported } from './unsupported.js';

export function blockRegion(token: Token, name = ''): TypeVariable {
  return { name, kind: 'R', sharable: false, binder: 'block', token };
}

function functionOf(p: Parser): FunctionState {
  return p.function ?? p.fail('syntax/misplaced', p.token, 'this belongs inside a function');
}

// label-name = name
export function parseLabelUse(p: Parser): string {
  const state = functionOf(p);
  const token = p.expectName("a label's name");
  const label = state.localLabels.get(token.text) ?? token.text;
  state.jumps.push({ label, token });
  p.refer(token, { kind: 'label', label, function: state.name });
  return label;
}

// local-labels = "__label__" name ("," name)* ";"
function parseLocalLabels(p: Parser): Statement {
  const state = functionOf(p);
  const first = p.next();
  const labels = new Map(state.localLabels);
  do {
    const { text } = p.expectName("a label's name");
    labels.set(text, `${text}__${++state.localLabelCount}`);
  } while (p.accept(','));
  state.localLabels = labels;
  return { kind: 'empty', first, last: p.expect(';') };
}

function startsLabel(p: Parser): boolean {
  return p.isName(p.token) ? p.peek(1).text === ':' && p.peek(2).text !== ':' : p.is('case') || p.is('default');
}

function startsLocalDeclaration(p: Parser): boolean {
  let distance = 0;
  while (p.keywordOf(p.peek(distance)) === '__extension__') distance++;
  if (startsLabel(p)) return false;
  const past = pastAttributes(p, distance);
  if (past > distance) return startsDeclaration(p, past) || p.isName(p.peek(past + 1));
  return startsDeclaration(p, distance) || (annotationAt(p, 0) === 'unsafe' && startsDeclaration(p, 2));
}

function parseLocalDeclaration(p: Parser): Declaration {
  // A definition is refused outside file scope.
  return parseDeclaration(p) as Declaration;
}

// block-item = pragma | declaration | dialect-declaration | statement
function parseBlockItem(p: Parser): Statement {
  const first = p.token;
  if (first.kind === 'pragma') return { kind: 'empty', first, last: parsePragma(p) };
  if (startsLocalDeclaration(p)) return parseLocalDeclaration(p);
  return parseDialectDeclaration(p) ?? parseStatement(p, true);
}

// "{" block-item* "}"
/** A block whose scope is open already. */
export function parseBlockIn(p: Parser, region: TypeVariable, unsafe: Token | undefined): Block {
  const state = functionOf(p);
  const { localLabels } = state;
  const { typeVariables, region: outer, unsafe: wasUnsafe } = p;
  const open = p.expect('{');
  p.region = region;
  p.unsafe ||= unsafe !== undefined;
  const statements: Statement[] = [];
  const start = p.save();
  while (!p.is('}') && p.index < p.limit) {
    const { index, typeVariables: bound } = p;
    try {
      statements.push(parseBlockItem(p));
    } catch (error) {
      recover(p, error, index, { ...start, typeVariables: bound });
    }
  }
  const isClosed = p.is('}') && p.index <= p.limit;
  if (!isClosed) {
    p.report('syntax/expected', open, 'the `}` that closes this block is missing');
    p.broken = true;
  }
  state.localLabels = localLabels;
  p.typeVariables = typeVariables;
  p.region = outer;
  p.unsafe = wasUnsafe;
  const last = isClosed ? p.next() : p.previous;
  return { kind: 'block', first: unsafe ?? open, last, statements: trimmed(statements), region, unsafe };
}

// block = "@unsafe"? "{" block-item* "}"
/** The label of a block names its region. */
export function parseBlock(p: Parser, label?: Token): Block {
  const unsafe = p.accept('@');
  if (unsafe) p.annotation(unsafe, p.next());
  const region = blockRegion(label ?? p.token, label?.text);
  const { typeVariables } = p;
  if (label) bindVariable(p, region);
  p.enterScope();
  const block = parseBlockIn(p, region, unsafe);
  p.leaveScope();
  p.typeVariables = typeVariables;
  return block;
}

/** C puts a block around each loop and selection and around each of their branches, which ends compound literals. */
function inImpliedBlock<T>(p: Parser, read: (p: Parser) => T): T {
  const { region } = p;
  p.region = blockRegion(p.token);
  p.enterScope();
  const result = read(p);
  p.leaveScope();
  p.region = region;
  return result;
}

// substatement = pragma* statement
export function parseSubstatement(p: Parser): Statement {
  skipPragmas(p);
  return p.is('{') ? parseStatement(p) : inImpliedBlock(p, parseStatement);
}

// test = "(" expression ")"
function parseTest(p: Parser): Expression {
  p.expect('(', `after \`${p.previous.text}\``);
  const test = condition(p, parseExpression(p));
  p.expect(')', 'after the condition');
  return test;
}

// if = "if" test substatement ("else" "if" test substatement)* ("else" substatement)?
function parseIf(p: Parser): Statement {
  const branches: { first: Token; test: Expression; then: Statement }[] = [];
  let otherwise: Statement | undefined;
  for (;;) {
    branches.push({ first: p.next(), test: parseTest(p), then: parseSubstatement(p) });
    if (!p.accept('else')) break;
    if (p.is('if')) continue;
    otherwise = parseSubstatement(p);
    break;
  }
  const last = p.previous;
  for (const { first, test, then } of branches.reverse())
    otherwise = { kind: 'if', first, last, test, then, otherwise };
  return otherwise!;
}

function parseLoopBody(p: Parser): Statement {
  const state = functionOf(p);
  state.loops++;
  const body = parseSubstatement(p);
  state.loops--;
  return body;
}

// while = "while" test substatement
function parseWhile(p: Parser): Statement {
  const first = p.next();
  const test = parseTest(p);
  const body = parseLoopBody(p);
  return { kind: 'while', first, last: body.last, test, body };
}

// do = "do" substatement "while" test ";"
function parseDo(p: Parser): Statement {
  const first = p.next();
  const body = parseLoopBody(p);
  p.expect('while', 'after the body of `do`');
  const test = parseTest(p);
  return { kind: 'do', first, last: p.expect(';'), test, body };
}

// expression? end
function parseOptional(p: Parser, end: string): Expression | undefined {
  const expression = p.is(end) ? undefined : value(p, parseExpression(p));
  p.expect(end);
  return expression;
}

// for = "for" "(" (declaration | expression? ";") expression? ";" expression? ")" substatement
function parseFor(p: Parser): Statement {
  const region = p.region!;
  const first = p.next();
  p.expect('(', 'after `for`');
  const init = startsLocalDeclaration(p) ? parseLocalDeclaration(p) : parseOptional(p, ';');
  const written = parseOptional(p, ';');
  const test = written && condition(p, written);
  const step = parseOptional(p, ')');
  const body = parseLoopBody(p);
  return { kind: 'for', first, last: body.last, init, test, step, body, region };
}

function reportRepeatedCases(p: Parser, cases: readonly CaseStatement[]): void {
  const seen = new Set<bigint | 'default'>();
  for (const { value, through, first } of cases) {
    const label = value ? constantValue(value) : 'default';
    if (label === undefined || through) continue;
    if (seen.has(label))
      p.report('type/redeclared', first, `this \`switch\` already has \`${value ? `case ${label}` : label}\``);
    seen.add(label);
  }
}

// switch = "switch" "(" expression ")" substatement
function parseSwitch(p: Parser): Statement {
  const state = functionOf(p);
  const first = p.next();
  p.expect('(', 'after `switch`');
  const subject = value(p, parseExpression(p));
  p.expect(')', 'after the value');
  const outer = state.cases;
  const cases: CaseStatement[] = [];
  state.cases = cases;
  const body = parseSubstatement(p);
  state.cases = outer;
  reportRepeatedCases(p, cases);
  // Judged last, because a pattern among the cases explains more.
  const test = isInteger(subject.type) ? subject : rejectOperand(p, subject, subject, '`switch` needs an integer');
  return { kind: 'switch', first, last: body.last, test, body, cases };
}

// case-value = conditional
function parseCaseValue(p: Parser): Expression {
  const { token } = p;
  const follower = p.peek(1).text;
  const isUndeclared = p.isName(token) && !p.names.lookup(token.text) && !token.text.startsWith('__');
  if (
    hasDialectSyntax(token.file) &&
    (p.is('&') || p.is('{') || follower === '{' || (isUndeclared && (p.is('_') || follower === '(')))
  ) {
    failUnsupported(p, token, 'general patterns');
  }
  const expression = parseConditional(p);
  constantOf(p, expression, 'the value of a `case`');
  return expression;
}

type Labelled = Mutable<Statement & { kind: 'case' | 'label' }>;

// label = (name | "default" | "case" case-value ("..." case-value)?) ":"
/** A label whose `body` is, for now, an empty statement at its colon. */
function parseLabel(p: Parser): Labelled {
  const state = functionOf(p);
  const first = p.next();
  const isCase = first.text === 'case';
  const value = isCase ? parseCaseValue(p) : undefined;
  const through = isCase && p.accept('...') ? parseCaseValue(p) : undefined;
  const last = p.expect(':', 'after the label');
  const body: Statement = { kind: 'empty', first: last, last };
  if (isCase || first.text === 'default') {
    if (!state.cases) p.fail('syntax/misplaced', first, `\`${first.text}\` belongs inside a \`switch\``);
    const node: Labelled = { kind: 'case', first, last, value, through, body };
    state.cases.push(node);
    return node;
  }
  const label = state.localLabels.get(first.text) ?? first.text;
  if (state.labels.has(label)) p.report('type/redeclared', first, `there is already a label \`${first.text}\``);
  state.labels.add(label);
  p.refer(first, { kind: 'label', label, function: state.name }, true);
  return { kind: 'label', first, last, label, body };
}

// labelled = label+ statement?
/** In a block, the last label may stand before a declaration or the `}`, and then has an empty statement. */
function parseLabelled(p: Parser, inBlock: boolean): Statement {
  const labels: Labelled[] = [];
  while (startsLabel(p)) labels.push(parseLabel(p));
  const innermost = labels[labels.length - 1];
  const isBinding = (p.is('let') || p.is('region')) && p.isDialectKeyword(p.token);
  let body = innermost.body;
  if (innermost.kind === 'label' && p.is('{')) {
    p.descend();
    body = parseBlock(p, innermost.first);
    p.ascend();
  } else if (!inBlock || !(p.is('}') || isBinding || p.token.kind === 'pragma' || startsLocalDeclaration(p))) {
    body = parseStatement(p, inBlock);
  }
  for (const label of labels.reverse()) body = Object.assign(label, { body, last: body.last });
  return body;
}

// jump = ("break" | "continue") ";"
function parseJump(p: Parser, kind: 'break' | 'continue'): Statement {
  const { loops, cases } = functionOf(p);
  if (loops === 0 && (kind === 'continue' || !cases)) {
    p.fail('syntax/misplaced', p.token, `\`${kind}\` belongs inside a loop${kind === 'break' ? ' or a `switch`' : ''}`);
  }
  return { kind, first: p.next(), last: p.expect(';') };
}

// goto = "goto" (label-name | "*" expression) ";"
function parseGoto(p: Parser): Statement {
  const first = p.next();
  if (p.accept('*')) {
    const target = value(p, parseExpression(p));
    return { kind: 'computed-goto', first, last: p.expect(';'), target };
  }
  const label = parseLabelUse(p);
  return { kind: 'goto', first, last: p.expect(';'), label };
}

// return = "return" expression? ";"
function parseReturn(p: Parser): Statement {
  const first = p.next();
  const result = p.is(';') ? undefined : convert(p, parseExpression(p), functionOf(p).result);
  return { kind: 'return', first, last: p.expect(';'), value: result };
}

// attributed = attributes statement
/** Attributes before a `;` make a statement. Before any other statement they say nothing that matters here. */
function parseAttributed(p: Parser, inBlock: boolean): Statement {
  const first = p.token;
  parseAttributes(p);
  return p.is(';') ? { kind: 'empty', first, last: p.next() } : parseStatement(p, inBlock);
}

// expression-statement = expression ";"
function parseExpressionStatement(p: Parser): Statement {
  const first = p.token;
  rejectUnsupported(p);
  if (p.isName(first) && !p.names.lookup(first.text) && !p.isDialectKeyword(first)) {
    const starred = p.peek(1).text === '*' && /^[=;,*]$/.test(p.peek(p.isName(p.peek(2)) ? 3 : 2).text);
    if (p.isName(p.peek(1)) || starred) failUnknownType(p);
  }
  const expression = value(p, parseExpression(p));
  return { kind: 'expression', first, last: p.expect(';'), expression };
}

// unlabelled = if | while | do | for | switch | jump | goto | return | asm | local-labels | static-assert | block
//            | ";" | attributed | dialect-statement | expression-statement
function parseUnlabelled(p: Parser, inBlock: boolean): Statement {
  const { token, keyword } = p;
  switch (keyword) {
    case 'if':
      return inImpliedBlock(p, parseIf);
    case 'while':
      return inImpliedBlock(p, parseWhile);
    case 'do':
      return inImpliedBlock(p, parseDo);
    case 'for':
      return inImpliedBlock(p, parseFor);
    case 'switch':
      return inImpliedBlock(p, parseSwitch);
    case 'break':
    case 'continue':
      return parseJump(p, keyword);
    case 'goto':
      return parseGoto(p);
    case 'return':
      return parseReturn(p);
    case 'asm':
      return parseAsm(p);
    case '__label__':
      return parseLocalLabels(p);
    case '_Static_assert':
      return { kind: 'empty', first: token, last: parseStaticAssert(p) };
    case 'else':
      return p.fail('syntax/misplaced', token, 'this `else` has no `if` before it');
    default:
      break;
  }
  if (p.is('{') || annotationAt(p, 0) === 'unsafe') return parseBlock(p);
  if (p.is(';')) return { kind: 'empty', first: token, last: p.next() };
  if (pastAttributes(p, 0) > 0) return parseAttributed(p, inBlock);
  return (hasDialectSyntax(token.file) && parseDialectStatement(p)) || parseExpressionStatement(p);
}

// statement = pragma* (labelled | unlabelled)
function parseStatement(p: Parser, inBlock = false): Statement {
  p.descend();
  skipPragmas(p);
  const statement = startsLabel(p) ? parseLabelled(p, inBlock) : parseUnlabelled(p, inBlock);
  p.ascend();
  return statement;
}
