// Lvalues, and the pointers that are made from them.
import type { Token } from '../../source/token.js';
import { isInteger } from '../arithmetic.js';
import { heap, nonlock, one, pointerTo, variableType } from '../build.js';
import { chosenOf, fieldType, findField, isLvalue } from '../query.js';
import { bind, substitute } from '../substitute.js';
import type { Expression, MemberExpression } from '../tree.js';
import type { ArrayType, LockName, PointerType, Region, Type } from '../type.js';
import { type Context, errorNode, quoted, rejectOperand, someRegion } from './context.js';

interface Home {
  readonly region: Region;
  readonly lock: LockName;
}

const staticHome: Home = { region: heap, lock: nonlock };

function pointeeHome(context: Context, pointer: Expression): Home {
  const { type } = pointer;
  if (type.kind === 'pointer' && type.form !== 'raw') return type;
  return { region: someRegion(context, pointer.first), lock: nonlock };
}

function memberHome(context: Context, { object, field }: MemberExpression): Home {
  const home = takeAddress(context, object);
  if (!field.lock || object.type.kind !== 'record') return home;
  return { region: home.region, lock: substitute(field.lock, bind(field.owner.parameters, object.type.args)) };
}

/** Where a place lives. A variable that it lies in is marked as having its address taken. */
function takeAddress(context: Context, place: Expression): Home {
  switch (place.kind) {
    case 'name': {
      const { variable } = place;
      for (const declaration of variable.redeclarations) declaration.addressTaken = true;
      return { region: variable.region ? variableType(variable.region) : heap, lock: variable.lock ?? nonlock };
    }
    case 'member':
      return memberHome(context, place);
    case 'dereference':
      return pointeeHome(context, place.operand);
    case 'index':
      return pointeeHome(context, place.base);
    case 'selection':
      return takeAddress(context, place.chosen);
    case 'unary':
      return takeAddress(context, place.operand);
    case 'string':
      return staticHome;
    default:
      return context.region ? { region: variableType(context.region), lock: nonlock } : staticHome;
  }
}

/** Whether the array may be the start of a longer one, as with the "struct hack". */
function isOpenEnded(place: Expression, type: ArrayType): boolean {
  if (type.length === undefined) return !type.variableLength;
  if (type.length > 1 || place.kind !== 'member') return false;
  const { owner } = place.field;
  return owner.keyword === 'struct' && owner.fields?.at(-1) === place.field;
}

function decayedArray(context: Context, place: Expression, type: ArrayType): PointerType {
  const { region, lock } = takeAddress(context, place);
  if (!context.dialect || isOpenEnded(place, type)) return pointerTo(type.of, { form: 'raw' });
  const { zeroterm, length } = type;
  if (length === undefined) return pointerTo(type.of, { form: 'fat', zeroterm, region, lock });
  return pointerTo(type.of, { notNull: true, bound: { kind: 'constant', value: length }, zeroterm, region, lock });
}

function functionPointer(context: Context, designator: Expression): Type {
  if (designator.kind === 'dereference') return designator.operand.type;
  return pointerTo(designator.type, context.dialect ? { notNull: true } : { form: 'raw' });
}

/** Brings the type up to date with the placeholders solved so far. */
export function refreshed(context: Context, expression: Expression): Expression {
  expression.type = context.solver.resolve(expression.type);
  return expression;
}

/** The expression as an operand: an array or function becomes a pointer. */
export function value(context: Context, written: Expression): Expression {
  const { type, first, last } = refreshed(context, written);
  if (type.kind !== 'array' && type.kind !== 'function') return written;
  const operand = placeOf(context, written);
  if (type.kind === 'array') return { kind: 'decay', first, last, type: decayedArray(context, operand, type), operand };
  return { kind: 'decay', first, last, type: functionPointer(context, operand), operand };
}

/** A pointer is made from the place that a `_Generic` chooses, so that every rule about that place applies. */
function placeOf(context: Context, written: Expression): Expression {
  return refreshed(context, chosenOf(written));
}

/** The type of `pointer + n`. A thin pointer to one object stays as it is in safe code, for the checker to refuse. */
export function movedType(context: Context, pointer: Expression, type: PointerType, backwards: boolean): PointerType {
  if (type.form !== 'thin') return type;
  const { to, zeroterm, region, lock, notNull, bound } = type;
  const counted = bound.kind !== 'constant' || bound.value !== 1;
  if (pointer.kind === 'decay' || (counted && !zeroterm)) return pointerTo(to, { form: 'fat', zeroterm, region, lock });
  if (context.unsafe && (!zeroterm || backwards)) return pointerTo(to, { form: 'raw' });
  return counted ? pointerTo(to, { notNull, bound: one, zeroterm, region, lock }) : type;
}

export function addressOf(context: Context, first: Token, written: Expression): Expression {
  const { last } = written;
  const operand = placeOf(context, written);
  const node = (type: Type): Expression => ({ kind: 'address', first, last, type, operand });
  if (operand.type.kind === 'error') return errorNode({ first, last });
  if (operand.type.kind === 'function') return node(functionPointer(context, operand));
  if (operand.kind === 'dereference') return node(operand.operand.type);
  if (operand.kind === 'index' && operand.base.type.kind === 'pointer') {
    return node(movedType(context, operand.base, operand.base.type, false));
  }
  if (!isLvalue(operand) || (operand.kind === 'member' && operand.field.bitWidth !== undefined)) {
    const what =
      operand.kind === 'member' && operand.field.bitWidth !== undefined ? 'a bit-field' : 'a temporary value';
    context.report('type/not-lvalue', first, `${what} has no address`);
    return errorNode({ first, last });
  }
  const { region, lock } = takeAddress(context, operand);
  return node(pointerTo(operand.type, context.dialect ? { notNull: true, region, lock } : { form: 'raw' }));
}

/** A pointer that is about to be followed, so its type must be known now. */
function followed(context: Context, pointer: Expression): Expression {
  if (context.solver.isOpen(refreshed(context, pointer).type)) context.solver.takeSuggestions();
  return value(context, pointer);
}

export function dereference(context: Context, first: Token, pointer: Expression, operator = '*'): Expression {
  const operand = followed(context, pointer);
  const { last, type } = operand;
  if (type.kind !== 'pointer')
    return rejectOperand(context, { first, last }, operand, `\`${operator}\` needs a pointer`);
  return { kind: 'dereference', first, last, type: type.to, operand };
}

/** A vector's elements are reached as through a C pointer. */
function subscripted(context: Context, operand: Expression): Expression {
  const { type, first, last } = operand;
  if (type.kind !== 'opaque' || !type.element) return followed(context, operand);
  return { kind: 'decay', first, last, type: pointerTo(type.element, { form: 'raw' }), operand };
}

export function subscript(context: Context, before: Expression, inside: Expression, last: Token): Expression {
  const { first } = before;
  let base = subscripted(context, before);
  let index = value(context, inside);
  if (index.type.kind === 'pointer' && isInteger(base.type)) [base, index] = [index, base];
  if (base.type.kind !== 'pointer')
    return rejectOperand(context, { first, last }, base, '`[]` needs an array or a pointer');
  if (!isInteger(index.type)) return rejectOperand(context, { first, last }, index, 'an index must be an integer');
  return { kind: 'index', first, last, type: base.type.to, base, index };
}

export function member(context: Context, operand: Expression, name: Token, arrow: boolean): Expression {
  const whole = { first: operand.first, last: name };
  let object = arrow ? dereference(context, operand.first, operand, '->') : refreshed(context, operand);
  const { type } = object;
  if (type.kind !== 'record') {
    if (arrow && object.kind === 'dereference') {
      return rejectOperand(context, whole, object.operand, '`->` needs a pointer to a struct or union');
    }
    return rejectOperand(context, whole, object, '`.` needs a struct or union');
  }
  const path = findField(type.record, name.text);
  if (!path) {
    const message = type.record.fields
      ? `${quoted(type)} has no member named \`${name.text}\``
      : `${quoted(type)} is declared but not defined here, so it has no member \`${name.text}\``;
    context.report('type/no-member', name, message);
    return errorNode(whole);
  }
  for (const field of path) {
    if (object.type.kind !== 'record') break;
    const { first } = operand;
    const fieldsType = fieldType(object.type, field);
    object = { kind: 'member', first, last: name, type: fieldsType, object, field, arrow: arrow && field === path[0] };
  }
  return object;
}
