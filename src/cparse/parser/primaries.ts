// Primary expressions: literals, names, parentheses, and the forms of C11 and GNU C that take types.
import { boolType, errorType, intType, pointerTo, sizeType, unqualified, voidType } from '../../types/build.js';
import { constantValue } from '../../types/constant.js';
import { errorNode, quoted } from '../../types/elaborate/context.js';
import { cast } from '../../types/elaborate/convert.js';
import { MisplacedRun } from '../../types/elaborate/initialise.js';
import { value } from '../../types/elaborate/places.js';
import { offsetOf, sizeOf } from '../../types/layout.js';
import { calledName, findField, sameShape } from '../../types/query.js';
import { mapTerm } from '../../types/substitute.js';
import type { Expression, Statement } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { hasDialectSyntax } from '../../source/file.js';
import type { Token } from '../../source/token.js';
import { parseTypeName } from './declarators.js';
import { parseDialectExpression } from './dialect-expressions.js';
import { constantOf, parseAssignment, parseConditional, parseExpression, widened } from './expressions.js';
import { parseCharacter, parseNumber, parseString } from './literals.js';
import { parseName } from './names.js';
import { inferredDefaults, type Parser } from './parser.js';
import { parseBlock } from './statements.js';
import { rejectUnsupported } from './unsupported.js';

// statement-expression = block ")"
function parseStatementExpression(p: Parser, first: Token): Expression {
  if (!p.function) p.fail('syntax/expected', p.token, 'a statement expression belongs inside a function');
  const { collector, defaults } = p;
  p.collector = undefined;
  p.defaults = inferredDefaults;
  const body = parseBlock(p);
  p.collector = collector;
  p.defaults = defaults;
  let final: Statement | undefined = body.statements.at(-1);
  while (final?.kind === 'label') final = final.body;
  const type = final?.kind === 'expression' ? unqualified(final.expression.type) : voidType;
  return { kind: 'statement-expression', first, last: p.expect(')'), type, body };
}

// parenthesised = "(" (statement-expression | expression ")")
function parseParenthesised(p: Parser): Expression {
  const open = p.next();
  if (p.is('{')) return parseStatementExpression(p, open);
  return widened(parseExpression(p), open, p.expect(')'));
}

function sameQualifiers(a: Type, b: Type): boolean {
  if (!a.isConst !== !b.isConst || !a.isVolatile !== !b.isVolatile || !a.isAtomic !== !b.isAtomic) return false;
  if (a.kind === 'pointer' && b.kind === 'pointer') return sameQualifiers(a.to, b.to);
  if (a.kind === 'array' && b.kind === 'array') return sameQualifiers(a.of, b.of);
  return (
    a.kind !== 'integer' || b.kind !== 'integer' || !a.enumeration || !b.enumeration || a.enumeration === b.enumeration
  );
}

function withThinPointers(type: Type): Type {
  return mapTerm(type, (term) =>
    term.kind === 'pointer' ? { ...term, form: 'thin', to: withThinPointers(term.to) } : undefined,
  );
}

/** Compatibility as C sees it: annotations make no difference. */
function areCompatible(a: Type, b: Type): boolean {
  return sameShape(withThinPointers(a), withThinPointers(b)) && sameQualifiers(a, b);
}

function observe(p: Parser, type: Type): Type {
  p.unit.shared.forbid();
  if (!p.system) p.unit.observed.push(type);
  return unqualified(type);
}

function selection(p: Parser, first: Token, chosen: Expression, all: readonly Expression[]): Expression {
  for (const other of all) if (other !== chosen) p.detach(other);
  return { kind: 'selection', first, last: p.expect(')'), type: chosen.type, chosen };
}

// generic = "_Generic" "(" assignment ("," (type-name | "default") ":" assignment)* ")"
function parseGeneric(p: Parser): Expression {
  const first = p.next();
  p.expect('(');
  const written = parseAssignment(p);
  const control = value(p, written);
  // The dialect makes a literal's elements `const`, but that must not change which arm C picks.
  const isLiteral = written.kind === 'string' && control.type.kind === 'pointer';
  const type = isLiteral
    ? pointerTo(unqualified((control.type as Type & { kind: 'pointer' }).to))
    : unqualified(control.type);
  observe(p, control.type);
  const all = [control];
  let chosen: Expression | undefined;
  let fallback: Expression | undefined;
  while (p.accept(',')) {
    const label = p.accept('default') ? undefined : parseTypeName(p);
    p.expect(':');
    const arm = parseAssignment(p);
    all.push(arm);
    if (!label) fallback = arm;
    else if (areCompatible(type, label.type)) chosen ??= arm;
  }
  chosen ??= fallback;
  if (!chosen) p.report('type/operand', control.first, `\`_Generic\` has no arm for ${quoted(type)}`);
  return selection(p, first, chosen ?? errorNode(control), all);
}

// choice = "__builtin_choose_expr" "(" conditional "," assignment "," assignment ")"
function parseChoice(p: Parser, first: Token): Expression {
  const written = parseConditional(p);
  p.detach(written);
  // Here the compiler must answer at once whether something is constant, so "not known" means no.
  const asksConstant = written.kind === 'call' && calledName(written)?.variable.name === '__builtin_constant_p';
  const test = asksConstant
    ? (constantValue(written) ?? 0n)
    : constantOf(p, written, 'the condition of `__builtin_choose_expr`');
  const arms = [0, 1].map(() => p.expect(',') && parseAssignment(p));
  return selection(p, first, arms[test === 0n ? 1 : 0], arms);
}

// offsetof = "__builtin_offsetof" "(" type-name "," name ("[" expression "]" | "." name)* ")"
function parseOffsetof(p: Parser, first: Token): Expression {
  const typeName = parseTypeName(p);
  let { type } = typeName;
  let offset = 0;
  const indexes: Expression[] = [];
  p.expect(',');
  do {
    const name = p.expectName("a member's name");
    const path = type.kind === 'record' ? findField(type.record, name.text) : undefined;
    if (!path && type.kind !== 'error')
      p.report('type/no-member', name, `${quoted(type)} has no member named \`${name.text}\``);
    if (path) p.refer(name, { kind: 'field', field: path[path.length - 1] });
    for (const field of path ?? []) offset += offsetOf(field) ?? NaN;
    type = path?.at(-1)?.type ?? errorType;
    while (p.accept('[')) {
      const index = value(p, parseExpression(p));
      if (constantValue(index) === undefined) indexes.push(index);
      else p.detach(index);
      p.expect(']');
      type = type.kind === 'array' ? type.of : errorType;
      offset += Number(constantValue(index) ?? NaN) * (sizeOf(type) ?? NaN);
    }
  } while (p.accept('.'));
  const known = Number.isInteger(offset) ? BigInt(offset) : undefined;
  return { kind: 'offsetof', first, last: p.expect(')'), type: sizeType, typeName, value: known, indexes };
}

// va-arg = "__builtin_va_arg" "(" assignment "," type-name ")"
function parseVaArg(p: Parser, first: Token): Expression {
  const list = value(p, parseAssignment(p));
  p.expect(',');
  const typeName = parseTypeName(p);
  return { kind: 'va-arg', first, last: p.expect(')'), type: unqualified(typeName.type), list, typeName };
}

// types-compatible = "__builtin_types_compatible_p" "(" type-name "," type-name ")"
function parseTypesCompatible(p: Parser, first: Token): Expression {
  const a = observe(p, parseTypeName(p).type);
  p.expect(',');
  const b = observe(p, parseTypeName(p).type);
  return { kind: 'integer', first, last: p.expect(')'), type: intType, value: areCompatible(a, b) ? 1n : 0n };
}

// convert-vector = "__builtin_convertvector" "(" assignment "," type-name ")"
function parseConvertVector(p: Parser, first: Token): Expression {
  const operand = parseAssignment(p);
  const comma = p.expect(',');
  const typeName = parseTypeName(p);
  const close = p.expect(')');
  return widened(cast(p, comma, typeName, close, operand), first, close);
}

/** Builtins that are syntax rather than functions. Each is called after its `(`. */
const specialForms = new Map([
  ['__builtin_va_arg', parseVaArg],
  ['__builtin_offsetof', parseOffsetof],
  ['__builtin_choose_expr', parseChoice],
  ['__builtin_types_compatible_p', parseTypesCompatible],
  ['__builtin_convertvector', parseConvertVector],
]);

// word-form = generic | "nullptr" | "true" | "false" | choice | offsetof | va-arg | types-compatible | convert-vector
//           | dialect-expression | name
function parseWord(p: Parser): Expression {
  const { token, keyword } = p;
  if (keyword === '_Generic') return parseGeneric(p);
  if (keyword === 'nullptr') return { kind: 'null', first: p.next(), last: token, type: pointerTo(voidType) };
  if (keyword === 'true' || keyword === 'false') {
    return { kind: 'integer', first: p.next(), last: token, type: boolType, value: keyword === 'true' ? 1n : 0n };
  }
  if (keyword) p.unexpected('an expression');
  const special = token.text[0] === '_' ? specialForms.get(token.text) : undefined;
  if (special) {
    p.next();
    p.expect('(');
    return special(p, token);
  }
  rejectUnsupported(p);
  return (hasDialectSyntax(token.file) && parseDialectExpression(p)) || parseName(p);
}

// primary = word-form | number | character | string+ | parenthesised
export function parsePrimary(p: Parser): Expression {
  switch (p.token.kind) {
    case 'identifier':
      return parseWord(p);
    case 'number':
      return parseNumber(p);
    case 'numbers':
      throw new MisplacedRun();
    case 'character':
      return parseCharacter(p);
    case 'string':
      return parseString(p);
    default:
      if (p.is('(')) return parseParenthesised(p);
      rejectUnsupported(p);
      return p.unexpected('an expression');
  }
}
