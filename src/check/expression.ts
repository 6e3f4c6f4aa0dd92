import { isArithmetic } from '../types/arithmetic.js';
import { variableType } from '../types/build.js';
import { lengthsOf } from '../types/evaluated.js';
import { asWritten, calledName, isNullConstant, isVariableLength } from '../types/query.js';
import type {
  AssignExpression,
  BinaryExpression,
  Expression,
  MemberExpression,
  NewExpression,
  Node,
} from '../types/tree.js';
import type { Type, TypeVariable } from '../types/type.js';
import { checkAccess } from './access.js';
import { checkMove } from './arithmetic.js';
import { pragmaFault } from './attributes.js';
import { checkCall } from './call.js';
import { checkConversion } from './convert.js';
import { checkCompound, checkList } from './initialiser.js';
import { checkWellFormed, hasSize, isAbstract, unknownSize } from './kinds.js';
import type { Purpose } from './purpose.js';
import { checkSpawn } from './spawn.js';
import type { Checker } from './state.js';
import { checkStatement } from './statement.js';
import { describe, showRecord } from '../types/wording.js';

const comparisons = new Set(['==', '!=', '<', '<=', '>', '>=', '&&', '||']);

export function requireUnsafe(checker: Checker, at: Node, code: string, message: string): void {
  if (!checker.unsafe) checker.report(at, { code, message, hint: 'put it in an `@unsafe` block' });
}

export function checkAll(checker: Checker, expressions: readonly Expression[]): void {
  for (const expression of expressions) checkExpression(checker, expression);
}

/** Judges `value` and its implicit conversion. `type` is what it must become, where the tree has no conversion. */
export function checkValue(checker: Checker, value: Expression, type: Type, purpose: Purpose): void {
  const isImplicit = value.kind === 'convert' && !value.cast;
  const operand = isImplicit ? value.operand : value;
  checkExpression(checker, operand);
  if (!isImplicit && (type.kind === 'integer' || type.kind === 'float') && isArithmetic(value.type)) return;
  if (!checkConversion(checker, operand, isImplicit ? value.type : type, purpose)) checker.faulty.add(value);
}

export function checkTest(checker: Checker, test: Expression): void {
  if (test.kind === 'member') checkAccess(checker, test, 'test');
  else checkExpression(checker, test);
}

function inherit(checker: Checker, whole: Expression, part: Expression): void {
  if (checker.faulty.has(part)) checker.faulty.add(whole);
}

function checkBinary(checker: Checker, binary: BinaryExpression): void {
  const { operator, left, right } = binary;
  if (comparisons.has(operator)) {
    checkTest(checker, left);
    return checkTest(checker, right);
  }
  checkExpression(checker, left);
  checkExpression(checker, right);
  if (operator === ',') return inherit(checker, binary, right);
  if (left.type.kind === 'pointer' && right.type.kind === 'pointer') {
    if (isAbstract(left.type.to)) checker.reject(binary, unknownSize(left.type.to, 'subtracting pointers'));
  } else if (left.type.kind === 'pointer' || right.type.kind === 'pointer') {
    const [pointer, offset] = left.type.kind === 'pointer' ? [left, right] : [right, left];
    checkMove(checker, binary, { pointer, offset, backward: operator === '-', inPlace: false });
  }
}

function checkUpdate(checker: Checker, whole: Expression, target: Expression, by: Expression | undefined): void {
  const backward = 'operator' in whole && (whole.operator === '-' || whole.operator === '--');
  checkAccess(checker, target, 'update');
  if (by) checkExpression(checker, by);
  if (by?.type.kind === 'pointer' && target.type.kind === 'pointer' && !checker.unsafe) {
    return checker.reject(whole, {
      code: 'cast/int-to-pointer',
      message: `the distance between two pointers is a number, which cannot be stored in ${describe(target, 'a pointer')}`,
      hint: 'store it in a `ptrdiff_t`',
    });
  }
  checkMove(checker, whole, { pointer: target, offset: by, backward, inPlace: true });
}

function checkAssignment(checker: Checker, assign: AssignExpression): void {
  const { operator, target, value } = assign;
  if (operator) return checkUpdate(checker, assign, target, value);
  const isWord = target.type.kind === 'pointer' || target.type.kind === 'variable';
  checkAccess(checker, target, isWord && isNullConstant(asWritten(value)) ? 'clear' : 'write');
  inherit(checker, assign, target);
  // The type of a target that was refused says nothing about the value.
  if (checker.faulty.has(target)) checkExpression(checker, value.kind === 'convert' ? value.operand : value);
  else checkValue(checker, value, target.type, { kind: 'assignment', target });
}

function checkNew(checker: Checker, allocation: NewExpression): void {
  const { handle, value, type } = allocation;
  if (handle) {
    checkExpression(checker, handle);
    if (!checker.unsafe) checker.requireAccess(handle);
  }
  if (type.kind !== 'pointer') return;
  if (value.kind === 'list') checkList(checker, value);
  else if (value.kind === 'comprehension') {
    checkExpression(checker, value.count);
    const outer = checker.scopes.current;
    checker.frozen.add(value.index);
    checker.scopes.open('expression', value);
    checker.jumps.within('expression', () =>
      checkValue(checker, value.element, type.to, { kind: 'initialiser', name: '', token: value.first }),
    );
    checker.scopes.closeTo(outer);
  } else checkValue(checker, value, type.to, { kind: 'value' });
}

function checkNumelts(checker: Checker, whole: Expression, pointer: Expression): void {
  const { type } = pointer;
  checkExpression(checker, pointer);
  if (type.kind !== 'pointer' || checker.faulty.has(pointer)) return;
  if (type.form === 'raw') {
    checker.reject(whole, {
      code: 'unsafe/raw-to-safe',
      message: `${describe(pointer, 'this')} is a raw pointer, which has no bounds to count`,
      hint: 'declare it with `?`',
    });
  } else if (type.form === 'fat') {
    if (!hasSize(type.to)) checker.reject(whole, unknownSize(type.to, '`numelts`'));
  } else if (type.zeroterm && !checker.unsafe) checker.requireAccess(pointer, whole);
}

function checkTagcheck(checker: Checker, whole: Expression, { object, field }: MemberExpression): void {
  checkExpression(checker, object);
  if (field.owner.tagged) return;
  checker.reject(whole, {
    code: 'type/mismatch',
    message: `${showRecord(field.owner)} has no tag for \`tagcheck\` to test`,
    hint: 'declare it as `@tagged union`',
  });
}

/** Each evaluation makes another lock, so its name is like one that `let` opens, even where no `let` names it. */
function nameNewLock({ names, scopes }: Checker, lock: Expression): void {
  if (lock.type.kind !== 'lock' || lock.type.name.kind !== 'unknown') return;
  const name: TypeVariable = { name: '', kind: 'L', sharable: true, binder: 'opened', token: lock.first };
  names.unify(variableType(name), lock.type.name);
  scopes.open('let', lock);
  scopes.bind([name]);
}

export function checkExpression(checker: Checker, expression: Expression): void {
  checkAll(checker, lengthsOf(expression));
  switch (expression.kind) {
    case 'name':
    case 'dereference':
    case 'index':
    case 'member':
    case 'selection':
      return checkAccess(checker, expression, 'read');
    case 'address':
    case 'decay':
      checkAccess(checker, expression.operand, 'address');
      return inherit(checker, expression, expression.operand);
    case 'unary':
      if (expression.operator === '!') return checkTest(checker, expression.operand);
      return checkExpression(checker, expression.operand);
    case 'increment':
      return checkUpdate(checker, expression, expression.operand, undefined);
    case 'binary':
      return checkBinary(checker, expression);
    case 'assign':
      return checkAssignment(checker, expression);
    case 'conditional': {
      const { test, then, otherwise, type } = expression;
      if (then) checkTest(checker, test);
      for (const arm of [then ?? test, otherwise]) {
        checkValue(checker, arm, type, { kind: 'value' });
        inherit(checker, expression, arm);
      }
      return;
    }
    case 'convert': {
      const { operand, type, cast } = expression;
      if (!cast) return checkValue(checker, expression, type, { kind: 'value' });
      checkExpression(checker, operand);
      const isSound =
        checkWellFormed(checker, type, cast.typeName) &&
        checkConversion(checker, operand, type, { kind: 'cast' }, expression);
      if (!isSound) checker.faulty.add(expression);
      return;
    }
    case 'call': {
      const name = checker.unsafe ? undefined : calledName(expression);
      const fault = name && pragmaFault(checker.unit, name.variable);
      return fault ? checker.reject(expression, fault) : checkCall(checker, expression);
    }
    case 'sizeof':
    case 'alignof': {
      const { of, operand } = expression;
      if (isAbstract(of)) return checker.reject(expression, unknownSize(of, `\`${expression.kind}\``));
      if (operand && isVariableLength(of)) checkAccess(checker, operand, 'address');
      return;
    }
    case 'compound':
      return checkCompound(checker, expression);
    case 'statement-expression': {
      const outer = checker.scopes.current;
      checker.scopes.open('expression', expression);
      checkStatement(checker, expression.body);
      return checker.scopes.closeTo(outer);
    }
    case 'va-arg':
      checkExpression(checker, expression.list);
      return requireUnsafe(checker, expression, 'unsafe/varargs', 'nothing says that the argument has this type');
    case 'new':
      return checkNew(checker, expression);
    case 'numelts':
      return checkNumelts(checker, expression, expression.operand);
    case 'tagcheck':
      return checkTagcheck(checker, expression, expression.member);
    case 'spawn':
      return checkSpawn(checker, expression, expression.args);
    case 'offsetof':
      return checkAll(checker, expression.indexes);
    case 'newlock':
      return nameNewLock(checker, expression);
    case 'error':
      return void checker.faulty.add(expression);
    case 'integer':
    case 'float':
    case 'string':
    case 'enum-constant':
    case 'label-address':
    case 'null':
    case 'nonlock':
    case 'heap-region':
    case 'valueof':
      return;
  }
}
