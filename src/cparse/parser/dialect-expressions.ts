// The expressions that the dialect adds to C.
import { asInteger, integerBytes } from '../../types/arithmetic.js';
import { heap, intType, nonlock, qualified, sizeType, unknown, unsignedType, voidType } from '../../types/build.js';
import { allocate } from '../../types/elaborate/allocate.js';
import { errorNode, quoted, rejectOperand } from '../../types/elaborate/context.js';
import { initialiseList } from '../../types/elaborate/initialise.js';
import { value } from '../../types/elaborate/places.js';
import { instantiate } from '../../types/substitute.js';
import type { Comprehension, Expression, Specifiers } from '../../types/tree.js';
import type { RecordDefinition, Type, Typedef } from '../../types/type.js';
import type { Token } from '../../source/token.js';
import { applicationType, parseApplication } from './applications.js';
import { parseArguments, parseAssignment, parseConditional, parseExpression, parseLogical } from './expressions.js';
import { parseBraces } from './initialisers.js';
import { createBareVariable, declareName } from './names.js';
import { inferredDefaults, type Parser } from './parser.js';
import { failUnknownType } from './specifiers.js';
import { blockRegion } from './statements.js';
import { parseCount } from './terms.js';

// comprehension = "{" "for" name "<" conditional ":" expression "}"
function parseComprehension(p: Parser): Comprehension {
  const first = p.next();
  p.next();
  const name = p.expectName("the index's name");
  p.expect('<', 'after the index');
  let count = value(p, parseConditional(p));
  const counter = asInteger(count.type);
  if (!counter) count = rejectOperand(p, count, count, 'the number of elements must be an integer');
  p.expect(':', 'before the element');
  const type = qualified(counter && integerBytes[counter.name] > 4 ? sizeType : unsignedType, { isConst: true });
  const { region } = p;
  p.region = blockRegion(first);
  p.enterScope();
  const index = createBareVariable(p, name, type, 'automatic');
  declareName(p, name, { kind: 'variable', variable: index });
  const element = parseExpression(p);
  p.leaveScope();
  p.region = region;
  return { kind: 'comprehension', first, last: p.expect('}'), index, count, element };
}

// allocation = ("new" | "rnew" "(" assignment ")") (comprehension | braces | logical)
function parseAllocation(p: Parser): Expression {
  const first = p.next();
  const handle = first.text === 'rnew' ? parseOperand(p, parseAssignment) : undefined;
  const contents = !p.is('{') ? parseLogical(p) : p.peek(1).text === 'for' ? parseComprehension(p) : parseBraces(p);
  return allocate(p, first, handle, contents);
}

// "(" operand ")"
function parseOperand<T>(p: Parser, parse: (p: Parser) => T): T {
  p.expect('(', `after \`${p.previous.text}\``);
  const operand = parse(p);
  p.expect(')');
  return operand;
}

// spawn = "spawn" "(" arguments ")"
function parseSpawn(p: Parser): Expression {
  const first = p.next();
  const args = parseOperand(p, parseArguments).map((argument) => value(p, argument));
  const [start, datum] = args.map(({ type }) => type);
  if (start?.kind === 'pointer' && start.to.kind === 'function' && datum && p.solver.hasOpen) {
    const [parameter] = instantiate(start.to, p.solver.freshFor(start.to.quantified, first)).parameterTypes;
    if (parameter) p.solver.unify(datum, parameter);
  }
  return { kind: 'spawn', first, last: p.previous, type: voidType, args };
}

// keyword-form = allocation | spawn | "nonlock" | "heap_region" | "newlock" "(" ")" | "valueof" "(" count ")"
//              | ("numelts" | "tagcheck") "(" expression ")"
function parseKeywordForm(p: Parser): Expression | undefined {
  const first = p.token;
  switch (first.text) {
    case 'new':
    case 'rnew':
      return parseAllocation(p);
    case 'spawn':
      return parseSpawn(p);
    case 'nonlock':
      return { kind: 'nonlock', first, last: p.next(), type: { kind: 'lock', name: nonlock } };
    case 'heap_region':
      return { kind: 'heap-region', first, last: p.next(), type: { kind: 'handle', region: heap } };
    case 'newlock':
      p.next();
      parseOperand(p, () => undefined);
      return { kind: 'newlock', first, last: p.previous, type: { kind: 'lock', name: unknown(first) } };
    case 'valueof': {
      p.next();
      const count = parseOperand(p, parseCount);
      return { kind: 'valueof', first, last: p.previous, type: { kind: 'tag', count }, count };
    }
    case 'numelts': {
      p.next();
      const operand = value(p, parseOperand(p, parseExpression));
      const whole = { first, last: p.previous };
      if (operand.type.kind !== 'pointer')
        return rejectOperand(p, whole, operand, '`numelts` needs a pointer or an array');
      return { kind: 'numelts', ...whole, type: unsignedType, operand };
    }
    case 'tagcheck': {
      p.next();
      const member = parseOperand(p, parseExpression);
      const whole = { first, last: p.previous };
      if (member.kind !== 'member') return rejectOperand(p, whole, member, '`tagcheck` needs a member of a union');
      return { kind: 'tagcheck', ...whole, type: intType, member };
    }
    default:
      return undefined;
  }
}

/** What the name in `Name{...}` stands for: a typedef name, or else a tag. */
export function constructorNamed(p: Parser, name: Token): RecordDefinition | Typedef | undefined {
  const meaning = p.names.lookup(name.text);
  if (meaning?.kind === 'typedef' && meaning.typedef.type.kind === 'record') return meaning.typedef;
  const tag = p.tags.lookup(name.text);
  if (tag?.kind === 'record') return tag.record;
  return meaning?.kind === 'typedef' ? meaning.typedef : undefined;
}

// constructor = (typedef-name | tag) application braces
function parseConstructor(p: Parser, of: RecordDefinition | Typedef): Expression {
  const first = p.next();
  const specifiers: Specifiers = {
    first,
    last: first,
    empty: false,
    implicitInt: false,
    typeToken: first,
    declarators: 0,
  };
  const type: Type = applicationType(p, parseApplication(p, of, first, specifiers), inferredDefaults);
  const braces = parseBraces(p);
  const { last } = braces;
  if (type.kind !== 'record' || !type.record.fields) {
    if (type.kind !== 'error')
      p.report('type/incomplete', first, `${quoted(type)} is not a struct or union that is defined here`);
    return errorNode({ first, last });
  }
  const initialiser = initialiseList(p, type, braces);
  const { witnesses } = initialiser;
  return { kind: 'compound', first, last, type, typeName: undefined, initialiser, region: p.region, witnesses };
}

// dialect-expression = keyword-form | constructor
/** Reads a form of the dialect that starts with a word, if one is next. */
export function parseDialectExpression(p: Parser): Expression | undefined {
  const { token } = p;
  if (p.isDialectKeyword(token)) return parseKeywordForm(p);
  const follower = p.peek(1).text;
  const meaning = follower === '<' ? p.names.lookup(token.text) : undefined;
  if (follower !== '{' && (follower !== '<' || (meaning && meaning.kind !== 'typedef'))) return undefined;
  const of = constructorNamed(p, token);
  if (!of && follower === '{' && !p.names.lookup(token.text)) failUnknownType(p);
  return of && parseConstructor(p, of);
}
