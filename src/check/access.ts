// Reading, writing and taking the address of a place: a variable or pointee, and the members and elements within it.
import { constantValue } from '../types/constant.js';
import { isPlainBits } from '../types/conversion.js';
import { holdsConst } from '../types/library/bytes.js';
import { chosenOf, fieldType, isLvalue, isZeroable } from '../types/query.js';
import { freeVariables } from '../types/substitute.js';
import type { Expression, MemberExpression } from '../types/tree.js';
import type { RecordType } from '../types/type.js';
import { checkMove, rawFault } from './arithmetic.js';
import { pragmaFault } from './attributes.js';
import { checkName } from './call.js';
import { checkExpression } from './expression.js';
import { hasSize, holdsStream, isAbstract, streamFault, unknownSize } from './kinds.js';
import type { Checker, Fault } from './state.js';
import { describe, quote, showRecord, showType, spanOf } from '../types/wording.js';

/** `test` is a read whose value is only compared, or tested for truth. `clear` is a write of null. */
export type Use = 'read' | 'test' | 'write' | 'clear' | 'update' | 'address';

function hiddenFieldFault({ field }: MemberExpression, { record }: RecordType, use: Use): Fault | undefined {
  if (record.existentials.length === 0) return undefined;
  const mentioned = freeVariables(field.type);
  const isLocked = field.lock?.kind === 'variable' && record.existentials.includes(field.lock.variable);
  // Null is a value of the field, and a comparison means the same, whatever type is hidden.
  const isBlind = use === 'test' || use === 'clear';
  if (!isLocked && (isBlind || !record.existentials.some((variable) => mentioned.has(variable)))) return undefined;
  const name = record.tag ?? 'S';
  return {
    code: 'type/hidden-field',
    message: `the type of ${field.name ? quote(field.name) : 'this member'} is hidden by ${showRecord(record)}, and differs from one value to the next`,
    hint:
      use === 'read'
        ? `open the struct first: ${quote(`let ${name}{.${field.name} = x} = ...;`)}`
        : `replace the whole struct: ${quote(`${name}{.${field.name} = ...}`)}`,
    related: [{ at: spanOf(field.token), message: `${quote(field.name)} is declared here` }],
  };
}

function taggedFault(member: MemberExpression, union: RecordType, whole: Expression, use: Use): Fault | undefined {
  const { record } = union;
  if (use === 'address' && record.fields?.some((field) => !isPlainBits(fieldType(union, field)))) {
    return {
      code: 'union/member-address',
      message: `a pointer into ${describe(member, 'this member')} would remain after another member is stored`,
      hint: 'copy the member to a variable and point to that',
    };
  }
  if (use !== 'write' || whole === member || isZeroable(member.type)) return undefined;
  return {
    code: 'union/partial-write',
    message: `writing one part of ${describe(member, 'this member')} leaves the rest zero, which ${showType(member.type)} does not allow`,
    hint: 'assign the whole member',
  };
}

function unionFault(member: MemberExpression, union: RecordType, whole: Expression, use: Use): Fault | undefined {
  const { record } = union;
  if (record.tagged) return taggedFault(member, union, whole, use);
  if (member.field.requires || use === 'write' || isPlainBits(whole.type)) return undefined;
  const subject = describe(whole, 'this member');
  return {
    code: use === 'address' ? 'union/member-address' : 'union/untagged-pointer',
    message: `${subject} holds a pointer, but ${showRecord(record)} does not record which member was stored last`,
    hint: 'declare it as `@tagged union`',
    related: [{ at: spanOf(record.token), message: 'the union is defined here' }],
    fix:
      record.token.file.dialect && !record.token.expansion
        ? [{ file: record.token.file, start: record.token.start, end: record.token.start, text: '@tagged ' }]
        : undefined,
  };
}

function memberFault(member: MemberExpression, whole: Expression, use: Use): Fault | undefined {
  const { type } = member.object;
  if (type.kind !== 'record') return undefined;
  if (holdsStream(type)) return streamFault;
  const plainUse = use === 'test' ? 'read' : use === 'clear' ? 'write' : use;
  return (
    hiddenFieldFault(member, type, whole === member ? use : plainUse) ??
    (type.record.keyword === 'union' ? unionFault(member, type, whole, plainUse) : undefined)
  );
}

function valueFault(checker: Checker, whole: Expression, use: Use): Fault | undefined {
  const { type } = whole;
  const subject = (): string => describe(whole, 'this');
  const place = chosenOf(whole);
  if (place.kind === 'name' && checker.frozen.has(place.variable) && use !== 'read' && use !== 'test') {
    return { code: 'type/const-write', message: `${subject()} cannot be changed`, hint: 'copy it to another variable' };
  }
  if (use === 'address') return undefined;
  if (isAbstract(type)) return unknownSize(type, 'copying a value');
  if (holdsStream(type)) return streamFault;
  if (use === 'read' || use === 'test') return undefined;
  if (holdsConst(type)) {
    return {
      code: 'type/const-write',
      message: `${subject()} ${type.isConst ? 'is `const`' : 'has a `const` part'}, so it cannot be written`,
      hint: 'drop the `const` from its declaration, or write to a copy',
    };
  }
  if (use !== 'update' || (type.kind !== 'tag' && type.kind !== 'sizeof')) return undefined;
  return {
    code: 'bounds/tag',
    message: `${subject()} has type ${showType(type)}, which fixes its value`,
    hint: 'copy it to an `unsigned` and change that',
  };
}

/** Judges an access through `pointer`, and says whether all was well. */
function checkPointee(checker: Checker, place: Expression, pointer: Expression, whole: Expression, use: Use): boolean {
  const { type } = pointer;
  checkExpression(checker, pointer);
  if (checker.faulty.has(pointer)) return false;
  if (checker.unsafe || type.kind !== 'pointer' || type.to.kind === 'function') return true;
  const offset = place.kind === 'index' ? place.index : undefined;
  const isBackward = offset && type.form === 'thin' && type.zeroterm && (constantValue(offset) ?? 0n) < 0n;
  if (offset && ((use === 'address' && place === whole) || isBackward)) {
    checkMove(checker, place, { pointer, offset, backward: false, inPlace: false });
  } else if (type.form === 'raw') checker.reject(place, rawFault(pointer, 'follow'));
  else if ((offset || type.form === 'fat') && !hasSize(type.to))
    checker.reject(place, unknownSize(type.to, 'indexing'));
  else checker.requireAccess(pointer, place);
  return !checker.faulty.has(place);
}

/** The array that `a[i]` or `*a` is an element of, if it is indexed where it stands. */
function indexedArray(pointer: Expression): Expression | undefined {
  if (pointer.kind !== 'decay' || pointer.operand.type.kind !== 'array') return undefined;
  return pointer.type.kind === 'pointer' && pointer.type.form === 'raw' ? undefined : pointer.operand;
}

const temporaryFault: Fault = {
  code: 'region/escape',
  message: 'this points into a temporary value, which is gone at the end of the expression',
  hint: 'store the value in a variable first',
};

const partFault: Fault = {
  code: 'type/mismatch',
  message: 'only a floating number has a real or imaginary part to change or point to',
  hint: 'use the value itself',
};

export function checkAccess(checker: Checker, whole: Expression, use: Use): void {
  let fault: Fault | undefined;
  let isSound = true;
  for (let place: Expression | undefined = whole; place;) {
    const step: Expression = place;
    place = undefined;
    if (step.kind === 'member') {
      if (!checker.unsafe) fault = memberFault(step, whole, use) ?? fault;
      place = step.object;
    } else if (step.kind === 'selection') place = step.chosen;
    else if (step.kind === 'unary') {
      if (use !== 'read' && step.operand.type.kind !== 'float') fault = partFault;
      place = step.operand;
    } else if (step.kind === 'index' || step.kind === 'dereference') {
      const pointer = step.kind === 'index' ? step.base : step.operand;
      if (step.kind === 'index') checkExpression(checker, step.index);
      place = indexedArray(pointer);
      if (!place) isSound = checkPointee(checker, step, pointer, whole, use);
    } else {
      if (step.kind !== 'name') checkExpression(checker, step);
      else {
        checkName(checker, step);
        fault = pragmaFault(checker.unit, step.variable) ?? fault;
      }
      isSound = !checker.faulty.has(step);
      if (use === 'address' && !isLvalue(step)) fault = temporaryFault;
    }
  }
  if (!isSound) return void checker.faulty.add(whole);
  if (checker.unsafe) return;
  fault ??= valueFault(checker, whole, use);
  if (fault) checker.reject(whole, fault);
}
