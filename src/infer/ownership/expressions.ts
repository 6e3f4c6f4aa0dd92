// Evaluates one node along one path. Its operands are on the path's stack. An lvalue that is not read gives its address.
import { describe, quote, spanOf } from '../../types/wording.js';
import { hasCleanup } from '../../flow/calls.js';
import { isRegister } from '../../flow/definitions.js';
import type { Evaluation } from '../../flow/graph.js';
import { intType } from '../../types/build.js';
import { constantValue } from '../../types/constant.js';
import { offsetOf, sizeOf } from '../../types/layout.js';
import { isLvalue } from '../../types/query.js';
import type {
  AssignExpression,
  Expression,
  IncrementExpression,
  InitialiserList,
  MemberExpression,
  Variable,
} from '../../types/tree.js';
import type { Field, Type } from '../../types/type.js';
import { forEachChild, isExpression } from '../../types/walk.js';
import { converted, displace, opaque, operate } from './arithmetic.js';
import { addressOfGlobal, applyCall } from './calls.js';
import { negate } from './conditions.js';
import { checkAccess, reportUnset, useBy } from './faults.js';
import type { Frame } from './frame.js';
import { nullPointer } from './lifecycle.js';
import { escape, expose, filling, invalidate, isScalar, load, store } from './memory.js';
import type { Path } from './path.js';
import {
  type AccessClass,
  type Cell,
  constant,
  NOTHING,
  type Origin,
  symbolic,
  type Symbolic,
  type Value,
} from './values.js';

/** Larger initialisers are not followed item by item. */
const MAX_LIST_ITEMS = 32;
const MAX_ENTRY_READS = 8;

function take(path: Path, operand: Expression | InitialiserList): Value {
  return path.pop(operand) ?? NOTHING;
}

/** Members of a union overlap whatever their names. */
function classOfField({ name, owner }: Field): AccessClass {
  return owner.keyword === 'union' ? 'union' : name;
}

function registerOf(lvalue: Expression): Variable | undefined {
  if (lvalue.kind === 'selection') return registerOf(lvalue.chosen);
  return lvalue.kind === 'name' && isRegister(lvalue.variable) ? lvalue.variable : undefined;
}

export function setRegister(frame: Frame, path: Path, variable: Variable, value: Value | undefined): void {
  const key = frame.variables.of(variable);
  if (path.owned.length > 0 && variable.type.kind !== 'integer') path.dropped = true;
  path.registers = path.registers.set(key, value);
}

export function unsetValue(path: Path, variable: Variable): Value {
  const message = `${quote(variable.name)} is declared here with no value`;
  return { kind: 'unset', note: () => ({ at: spanOf(variable.token), message }), when: path.now };
}

/** A new location on the stack. */
export function stackObject(frame: Frame, path: Path, origin: Origin, contents: Value | undefined): Symbolic {
  const atom = frame.atoms.fresh(origin);
  atom.low = 1;
  if (contents) path.objects = path.objects.set(atom.id, [filling(Infinity, contents)]);
  return symbolic(atom);
}

/** Gives a variable that is not a register a new location. */
export function house(frame: Frame, path: Path, variable: Variable, contents: Value): Symbolic {
  const isPrivate = !variable.type.isVolatile && !hasCleanup(variable);
  const place = stackObject(frame, path, { kind: 'variable', variable }, isPrivate ? contents : undefined);
  path.homes = path.homes.set(frame.variables.of(variable), place.atom);
  return addressOf(frame, path, variable);
}

export function addressOf(frame: Frame, path: Path, variable: Variable): Symbolic {
  if (variable.storage === 'static' || variable.storage === 'thread' || variable.type.kind === 'function') {
    return addressOfGlobal(frame, variable);
  }
  const home = path.homes.get(frame.variables.of(variable));
  // A jump has passed over the declaration.
  if (!home) return house(frame, path, variable, NOTHING);
  return symbolic(home, 0, variable.type.kind === 'array' ? undefined : `:${variable.name}`);
}

function isBitField(lvalue: Expression): boolean {
  return lvalue.kind === 'member' && lvalue.field.bitWidth !== undefined;
}

function read(frame: Frame, path: Path, lvalue: Expression, place: Value): Value {
  const { type } = lvalue;
  const register = registerOf(lvalue);
  let value: Value | undefined;
  if (register) value = path.registers.get(frame.variables.of(register));
  else if (place.kind === 'symbolic') {
    if (lvalue.kind !== 'name') checkAccess(frame, path, place, useBy(lvalue));
    if (isBitField(lvalue)) return frame.unknown(type, place.access);
    const { origin } = place.atom;
    const isAtEntry = path.forks === 0 && frame.writes !== 'anything' && frame.writes.size === 0;
    if (origin.kind === 'parameter' && isAtEntry && isScalar(type) && frame.reads.length < MAX_ENTRY_READS) {
      frame.reads.push({ index: origin.index, offset: place.offset, lvalue });
    }
    value = load(frame, path, place, sizeOf(type) ?? Infinity, type);
  }
  if (!isScalar(type)) return value?.kind === 'aggregate' ? value : NOTHING;
  if (
    value?.kind === 'symbolic' &&
    value.atom.origin.kind === 'null' &&
    type.kind !== 'pointer' &&
    value.offset === 0
  ) {
    return type.kind === 'integer' ? constant(0) : frame.unknown(type);
  }
  if (value?.kind === 'constant' || value?.kind === 'symbolic') return value;
  if (value?.kind === 'unset') reportUnset(frame, path, value, lvalue, describe(lvalue, 'this'));
  // Once is enough.
  const arbitrary = frame.unknown(type);
  if (value && !path.over) write(frame, path, lvalue, place, arbitrary);
  return arbitrary;
}

function write(frame: Frame, path: Path, lvalue: Expression, place: Value, value: Value): void {
  const register = registerOf(lvalue);
  if (register) return setRegister(frame, path, register, value);
  if (place.kind !== 'symbolic') return escape(frame, path, value);
  if (lvalue.kind !== 'name') checkAccess(frame, path, place, useBy(lvalue));
  if (!isBitField(lvalue))
    return store(frame, path, place, sizeOf(lvalue.type) ?? Infinity, lvalue.type, value, lvalue);
  expose(frame, path, place.atom);
  if (place.access) invalidate(frame, path, place.access);
}

function placeOfMember(frame: Frame, path: Path, member: MemberExpression): Value {
  const object = take(path, member.object);
  const offset = offsetOf(member.field);
  if (object.kind === 'symbolic' && offset !== undefined && isLvalue(member.object)) {
    const access = object.access === 'union' ? object.access : classOfField(member.field);
    return symbolic(object.atom, object.offset + offset, access);
  }
  escape(frame, path, object);
  return NOTHING;
}

function placeOf(frame: Frame, path: Path, lvalue: Expression): Value {
  switch (lvalue.kind) {
    case 'name':
      return isRegister(lvalue.variable) ? NOTHING : addressOf(frame, path, lvalue.variable);
    case 'member':
      return placeOfMember(frame, path, lvalue);
    case 'dereference':
      return take(path, lvalue.operand);
    case 'index': {
      const index = take(path, lvalue.index);
      return displace(frame, path, take(path, lvalue.base), index, lvalue.type);
    }
    case 'compound': {
      const contents = take(path, lvalue.initialiser);
      const place = stackObject(frame, path, { kind: 'temporary', site: lvalue }, NOTHING);
      store(frame, path, place, sizeOf(lvalue.type) ?? Infinity, lvalue.type, contents, undefined);
      // Its block is not tracked, so it could not tell when the pointers in it are lost.
      expose(frame, path, place.atom);
      return place;
    }
    default:
      return stackObject(frame, path, { kind: 'literal', site: lvalue }, undefined);
  }
}

function assign(frame: Frame, path: Path, { operator, target, value: source }: AssignExpression): Value {
  const given = { value: take(path, source), type: source.type };
  const place = take(path, target);
  const { type } = target;
  const value = operator
    ? operate(frame, path, { value: read(frame, path, target, place), type }, operator, given, type)
    : converted(frame, path, given, type);
  if (!path.over) write(frame, path, target, place, value);
  return value;
}

function increment(frame: Frame, path: Path, { operator, operand, prefix }: IncrementExpression): Value {
  const place = take(path, operand);
  const { type } = operand;
  const before = read(frame, path, operand, place);
  const one = { value: constant(1), type: intType };
  const after = operate(frame, path, { value: before, type }, operator === '++' ? '+' : '-', one, type);
  if (!path.over) write(frame, path, operand, place, after);
  return prefix ? after : before;
}

/** The value of `&&` or `||`, which the last test decides. Absent if that test is not a plain operand. */
function decidedTruth(path: Path, expression: Expression): boolean | undefined {
  let inner = expression;
  // Long chains lean left, and the last test is most often near the right end.
  for (; inner.kind === 'binary' && (inner.operator === '&&' || inner.operator === '||'); inner = inner.left) {
    const truth = decidedTruth(path, inner.right);
    if (truth !== undefined) return truth;
    if (constantValue(inner.right) !== undefined) return undefined;
  }
  if (inner === path.lastTest?.test) return path.lastTest.truth;
  const negated = inner.kind === 'unary' && inner.operator === '!' ? decidedTruth(path, inner.operand) : undefined;
  return negated === undefined ? undefined : !negated;
}

function knownOr(frame: Frame, expression: Expression): Value {
  const value = constantValue(expression);
  return value === undefined ? frame.unknown(expression.type) : constant(Number(value));
}

function valueOf(frame: Frame, path: Path, expression: Expression): Value {
  const { type } = expression;
  switch (expression.kind) {
    case 'integer':
      return constant(Number(expression.value));
    case 'null':
      return nullPointer(frame, path, expression, 'it is set to null here');
    case 'float':
      return symbolic(frame.atoms.derived(`float ${expression.first.text}`, []));
    case 'sizeof':
      if (expression.operand) path.pop(expression.operand);
      return knownOr(frame, expression);
    case 'address':
    case 'decay':
      return take(path, expression.operand);
    case 'selection':
      return take(path, expression.chosen);
    case 'conditional':
    case 'statement-expression':
      return take(path, expression);
    case 'convert': {
      const value = take(path, expression.operand);
      if (type.kind === 'void') return value;
      const isZero = value.kind === 'constant' && value.value === 0;
      if (isZero && type.kind === 'pointer') return nullPointer(frame, path, expression, 'it is set to null here');
      return converted(frame, path, { value, type: expression.operand.type }, type);
    }
    case 'unary': {
      const value = take(path, expression.operand);
      if (expression.operator === '!') return negate(frame, value);
      if (expression.operator !== '-' || type.kind !== 'integer')
        return opaque(frame, expression.operator, [value], type);
      return operate(frame, path, { value: constant(0), type }, '-', { value, type }, type);
    }
    case 'binary': {
      const { left, operator, right } = expression;
      if (operator === ',') return take(path, right);
      if (operator === '&&' || operator === '||') {
        const truth = decidedTruth(path, expression);
        return truth === undefined ? frame.unknown(type, 'logical') : constant(truth ? 1 : 0);
      }
      const second = { value: take(path, right), type: right.type };
      return operate(frame, path, { value: take(path, left), type: left.type }, operator, second, type);
    }
    case 'assign':
      return assign(frame, path, expression);
    case 'increment':
      return increment(frame, path, expression);
    case 'call': {
      const args = expression.args
        .toReversed()
        .map((argument) => take(path, argument))
        .reverse();
      const callee = take(path, expression.callee);
      if (callee.kind === 'symbolic' && expression.callee.kind !== 'decay') {
        checkAccess(frame, path, callee, { at: expression, pointer: expression.callee });
      }
      return path.over ? NOTHING : applyCall(frame, path, expression, args);
    }
    default:
      // Whatever else was evaluated for this node has been used in a way that is not modelled.
      forEachChildReversed(expression, (operand) => escape(frame, path, take(path, operand)));
      return knownOr(frame, expression);
  }
}

function forEachChildReversed(expression: Expression, visit: (operand: Expression | InitialiserList) => void): void {
  const operands: (Expression | InitialiserList)[] = [];
  forEachChild(expression, (child) => void ((isExpression(child) || child.kind === 'list') && operands.push(child)));
  operands.reverse().forEach(visit);
}

const PLACES = new Set(['name', 'member', 'dereference', 'index', 'compound', 'string']);

export function evaluate(frame: Frame, path: Path, { expression, access, whole }: Evaluation): void {
  if (!PLACES.has(expression.kind)) return path.push(expression, valueOf(frame, path, expression));
  const isRead = access === 'read' && whole && !['array', 'function', 'void'].includes(expression.type.kind);
  if (isRead && expression.kind === 'compound') return path.push(expression, take(path, expression.initialiser));
  const place = placeOf(frame, path, expression);
  path.push(expression, isRead ? read(frame, path, expression, place) : place);
}

/** Where an item lies in its list's object, unless it is a bit-field or a range. */
function positionOf(
  list: InitialiserList,
  item: InitialiserList['items'][number],
): { offset: number; type: Type; access?: AccessClass } | undefined {
  let position: { offset: number; type: Type; access?: AccessClass } = { offset: 0, type: list.type };
  for (const part of item.path) {
    const { offset, type, access } = position;
    if ('owner' in part) {
      if (part.bitWidth !== undefined) return undefined;
      position = {
        offset: offset + (offsetOf(part) ?? NaN),
        type: part.type,
        access: access === 'union' ? access : classOfField(part),
      };
    } else if (type.kind === 'array' && part.index === part.through) {
      position = { offset: offset + part.index * (sizeOf(type.of) ?? NaN), type: type.of, access };
    } else return undefined;
  }
  return Number.isNaN(position.offset) ? undefined : position;
}

export function evaluateList(frame: Frame, path: Path, list: InitialiserList): void {
  const values = list.items
    .toReversed()
    .map((item) => take(path, item.value))
    .reverse();
  if (isScalar(list.type)) return path.push(list, values[0] ?? NOTHING);
  const positions =
    list.items.length <= MAX_LIST_ITEMS ? list.items.map((item) => positionOf(list, item)) : [undefined];
  if (positions.includes(undefined)) {
    for (const value of values) escape(frame, path, value);
    return path.push(list, NOTHING);
  }
  const cells: Cell[] = [filling(sizeOf(list.type) ?? Infinity, nullPointer(frame, path, list, 'it is zeroed here'))];
  for (const [index, value] of values.entries()) {
    const { offset, type, access } = positions[index]!;
    const [source, size] = [list.items[index].value, sizeOf(type) ?? Infinity];
    if (isScalar(type) && value.kind !== 'aggregate') {
      cells.push({
        offset,
        size,
        access,
        value: converted(frame, path, { value, type: source.type }, type),
        fills: false,
      });
    } else {
      const parts = [filling(size, NOTHING), ...(value.kind === 'aggregate' ? value.cells : [])];
      cells.push(...parts.map((cell) => ({ ...cell, offset: cell.offset + offset })));
    }
  }
  const whole: Value = { kind: 'aggregate', cells };
  if (cells.length > 2 * MAX_LIST_ITEMS) escape(frame, path, whole);
  path.push(list, cells.length > 2 * MAX_LIST_ITEMS ? NOTHING : whole);
}
