import type { Token } from '../../source/token.js';
import { asInteger, commonType, isArithmetic, isInteger, promoted } from '../arithmetic.js';
import { intType, longType, sizeType, unqualified, unsignedType } from '../build.js';
import { bitFieldOf } from '../exact.js';
import { isLvalue } from '../query.js';
import type { BinaryOperator, Expression, Node, TypeName, UnaryExpression } from '../tree.js';
import type { Type } from '../type.js';
import { type Context, errorNode, quoted, rejectOperand } from './context.js';
import { adopt, convert } from './convert.js';
import { movedType, refreshed, value } from './places.js';
import { meetHooks } from './plain-library.js';

function isVector(type: Type): boolean {
  return type.kind === 'opaque' && type.element !== undefined;
}

/** What can be tested for truth and compared. */
function isScalar(type: Type): boolean {
  return type.kind !== 'record' && type.kind !== 'void' && type.kind !== 'error';
}

/** A bit-field that fits in `int` is promoted to it, whatever its declared type. */
export function operandType(operand: Expression): Type {
  const width = bitFieldOf(operand)?.bitWidth;
  if (width === undefined || width > 32) return operand.type;
  return width === 32 && asInteger(operand.type)?.unsigned ? unsignedType : intType;
}

export function condition(context: Context, given: Expression): Expression {
  const test = value(context, given);
  return isScalar(test.type) ? test : rejectOperand(context, test, test, 'a condition must be a number or a pointer');
}

export function unary(
  context: Context,
  first: Token,
  operator: UnaryExpression['operator'],
  given: Expression,
): Expression {
  const operand = operator === '!' ? condition(context, given) : value(context, given);
  const { last } = operand;
  let type = operandType(operand);
  if (operator === '!') type = intType;
  else if (!isArithmetic(type) && !isVector(type)) {
    return rejectOperand(context, { first, last }, operand, `\`${operator}\` needs a number`);
  } else if (operator === '__real__' || operator === '__imag__') {
    if (type.kind === 'float') type = { kind: 'float', name: type.name, complex: false, isConst: type.isConst };
  } else type = unqualified(promoted(type));
  return { kind: 'unary', first, last, type, operator, operand };
}

function isAssignable(context: Context, target: Expression, operator: string): boolean {
  const { kind } = refreshed(context, target).type;
  if (kind === 'error') return false;
  if (isLvalue(target) && kind !== 'array' && kind !== 'function') return true;
  const what = kind === 'array' ? 'an array' : kind === 'function' ? 'a function' : 'a temporary value';
  context.report('type/not-lvalue', target.first, `\`${operator}\` cannot change ${what}`);
  return false;
}

export function increment(context: Context, token: Token, prefix: boolean, operand: Expression): Expression {
  const first = prefix ? token : operand.first;
  const last = prefix ? operand.last : token;
  const operator = token.text === '++' ? '++' : '--';
  if (!isAssignable(context, operand, operator)) return errorNode({ first, last });
  const type = unqualified(operand.type);
  if (!isArithmetic(type) && type.kind !== 'pointer' && !isVector(type)) {
    return rejectOperand(context, { first, last }, operand, `\`${operator}\` needs a number or a pointer`);
  }
  return { kind: 'increment', first, last, type, operator, prefix, operand };
}

function additiveType(context: Context, operator: '+' | '-', left: Expression, right: Expression): Type | undefined {
  const a = left.type;
  const b = right.type;
  if (a.kind === 'pointer' && isInteger(b)) return movedType(context, left, unqualified(a), operator === '-');
  if (b.kind !== 'pointer') return undefined;
  if (operator === '-') return a.kind === 'pointer' ? longType : undefined;
  return isInteger(a) ? movedType(context, right, unqualified(b), false) : undefined;
}

function binaryType(context: Context, operator: BinaryOperator, left: Expression, right: Expression): Type | undefined {
  const a = operandType(left);
  const b = operandType(right);
  if (operator === ',') return unqualified(right.type);
  if (isVector(a) || isVector(b)) return unqualified(isVector(a) ? a : b);
  switch (operator) {
    case '+':
    case '-':
      return isArithmetic(a) && isArithmetic(b) ? commonType(a, b) : additiveType(context, operator, left, right);
    case '*':
    case '/':
      return isArithmetic(a) && isArithmetic(b) ? commonType(a, b) : undefined;
    case '%':
    case '&':
    case '|':
    case '^':
      return isInteger(a) && isInteger(b) ? commonType(a, b) : undefined;
    case '<<':
    case '>>':
      return isInteger(a) && isInteger(b) ? promoted(a) : undefined;
    default:
      return isScalar(a) && isScalar(b) ? intType : undefined;
  }
}

function rejectOperands(context: Context, token: Token, left: Expression, right: Expression): Expression {
  const whole = { first: left.first, last: right.last };
  const excused = [left, right].find(({ type }) => type.kind === 'error' || context.solver.isOpen(type));
  if (excused) return rejectOperand(context, whole, excused, '');
  context.report(
    'type/operand',
    token,
    `\`${token.text}\` does not apply to ${quoted(left.type)} and ${quoted(right.type)}`,
  );
  return errorNode(whole);
}

export function binary(context: Context, token: Token, before: Expression, after: Expression): Expression {
  const operator = token.text as BinaryOperator;
  const left = value(context, before);
  const right = value(context, after);
  if (context.dialect && (operator === '==' || operator === '!=')) meetHooks(left, right);
  const type = binaryType(context, operator, left, right);
  if (!type) return rejectOperands(context, token, left, right);
  const node: Expression = { kind: 'binary', first: left.first, last: right.last, type, operator, left, right };
  if (operator === ',' && type.kind === 'pointer' && context.allocations.has(right)) {
    context.allocations.set(node, (expected) => {
      if (expected) adopt(context, right, { ...type, to: expected });
      node.type = right.type;
    });
  }
  return node;
}

export function assign(context: Context, token: Token, target: Expression, given: Expression): Expression {
  const { first } = target;
  const { last } = given;
  if (!isAssignable(context, target, token.text)) return errorNode({ first, last });
  const type = unqualified(target.type);
  if (token.text === '=') {
    return { kind: 'assign', first, last, type, operator: undefined, target, value: convert(context, given, type) };
  }
  const operator = token.text.slice(0, -1) as BinaryOperator;
  const operand = value(context, given);
  if (!binaryType(context, operator, target, operand)) return rejectOperands(context, token, target, operand);
  return { kind: 'assign', first, last, type, operator, target, value: operand };
}

function isIncomplete(type: Type): boolean {
  if (type.kind === 'array') return type.length === undefined && !type.variableLength;
  return type.kind === 'record' && !type.record.fields;
}

export function measure(
  context: Context,
  kind: 'sizeof' | 'alignof',
  { first, last }: Node,
  operand: Expression | undefined,
  typeName: TypeName | undefined,
): Expression {
  const of = context.solver.resolve((operand ?? typeName)!.type);
  if (of.kind === 'error') return errorNode({ first, last });
  if (kind === 'sizeof' && isIncomplete(of)) {
    context.report('type/incomplete', first, `${quoted(of)} is not defined here, so it has no size`);
    return errorNode({ first, last });
  }
  return { kind, first, last, type: sizeType, of, operand, typeName };
}
