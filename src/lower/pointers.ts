// Pointer arithmetic and comparison, addresses, and stores.
import { pointerTo, voidType } from '../types/build.js';
import { storageOf } from '../types/layout.js';
import { limitAddress } from '../types/members.js';
import { chosenOf, isNullConstant } from '../types/query.js';
import type {
  AddressExpression,
  AssignExpression,
  BinaryExpression,
  Expression,
  IncrementExpression,
} from '../types/tree.js';
import type { PointerType, Type } from '../types/type.js';
import { isFat, isThinString } from './c-types.js';
import { sequence } from './code.js';
import type { Lowering } from './context.js';
import { adapt, convertCode, convertExpression, valueAs } from './conversions.js';
import { orderMatters } from './effects.js';
import type { Code } from './emitter.js';
import { expression, mayBeBadBool, plain, value } from './expressions.js';
import { memberOffset, storedPlace, storedType, typedPlace } from './places.js';
import { lasting } from './temporaries.js';
import { isInTaggedUnion } from './unions.js';

/** An integer as an argument of the runtime. */
export function offset(lowering: Lowering, count: Expression): Code {
  return `(cyc_offset)${value(lowering, count)}`;
}

/** Combines a pointer, which `code` computes, with a count, evaluating them as gcc does for `p + i`. */
export function inOrder(
  lowering: Lowering,
  pointer: Expression,
  code: Code,
  count: Expression,
  combine: (pointer: Code, count: Code) => Code,
): Code {
  if (lowering.mode.constant || !orderMatters(pointer, count)) return combine(code, offset(lowering, count));
  const first = lowering.freshName();
  return sequence(`__auto_type ${first} = ${code}`, combine(first, offset(lowering, count)));
}

/** The value as a fat pointer to the same elements. */
export function fat(lowering: Lowering, pointer: Expression): Code {
  const { type } = pointer;
  if (isFat(type)) return value(lowering, pointer);
  const target = pointerTo(type.kind === 'pointer' ? type.to : voidType, { form: 'fat' });
  return convertExpression(lowering, pointer, target, pointer);
}

/** Moves a fat pointer or a thin string. */
function step(lowering: Lowering, type: PointerType, pointer: Code, count: Code, back: boolean, at: Expression): Code {
  const width = lowering.types.sizeOf(type.to) ?? '1';
  if (type.form === 'fat') return `cyc_add(${pointer}, ${count}, ${back ? '-' : ''}(cyc_offset)${width})`;
  const where = lowering.where(at);
  const isNext = count === '1' && !back && type.to.kind === 'integer' && type.to.name.endsWith('char');
  const moved = isNext
    ? `cyc_string_next(${pointer}, ${where})`
    : `cyc_string_add(${pointer}, ${back ? `(cyc_offset)-(cyc_size)${count}` : count}, ${width}, 1, ${where})`;
  return `((${lowering.types.value(type)})${moved})`;
}

/** Only `@unsafe` code may move a thin string back. */
function stepsWithChecks({ mode }: Lowering, type: Type, back: boolean): boolean {
  return isThinString(type) && !mode.constant && !(back && mode.unsafe);
}

/** `&p[i].f` as a fat pointer, which reaches nothing if the element is the one past the end. */
export function lowerLimit(lowering: Lowering, pointer: Expression): Code | undefined {
  const member = lowering.mode.constant ? undefined : limitAddress(pointer);
  if (!member || pointer.kind !== 'address' || lowering.omits('inBounds', member.element)) return undefined;
  const { base, index, type } = member.element;
  const [width, size] = [lowering.types.sizeOf(type), storageOf(pointer.operand.type)];
  if (!width || !size) return undefined;
  const part = `${width}, ${memberOffset(lowering, member)}, ${size}, ${lowering.where(pointer)}`;
  return inOrder(
    lowering,
    base,
    fat(lowering, base),
    index,
    (code, count) => `cyc_member_span(${code}, ${count}, ${part})`,
  );
}

/** `pointer + count`, with the type of `result`. Absent where C's own arithmetic is right. */
function move(
  lowering: Lowering,
  pointer: Expression,
  count: Expression,
  back: boolean,
  result: Expression,
): Code | undefined {
  const { type } = result;
  const isChecked = stepsWithChecks(lowering, type, back) && pointer.kind !== 'decay';
  if (type.kind !== 'pointer' || !(isFat(type) || isChecked)) return undefined;
  const start = isFat(type) ? fat(lowering, pointer) : value(lowering, pointer);
  return inOrder(lowering, pointer, start, count, (code, steps) => step(lowering, type, code, steps, back, result));
}

/** The bare address, as a C pointer to the elements. */
function address(lowering: Lowering, pointer: Expression, other: Expression): Code {
  const { type } = pointer;
  if (isFat(type)) return `((${lowering.types.print(type.to)} *)${plain(lowering, pointer)})`;
  const limit = lowerLimit(lowering, pointer);
  if (limit) return `((${lowering.types.value(type)})${limit}.cur)`;
  const mayBePast = isThinString(type) && pointer.kind !== 'decay' && !lowering.mode.constant;
  if (!mayBePast || isNullConstant(pointer) || isNullConstant(other)) return expression(lowering, pointer);
  return `((${lowering.types.value(type)})cyc_string_address(${value(lowering, pointer)}))`;
}

/** An operator with a pointer on one side or both. */
export function lowerPointerOperation(lowering: Lowering, binary: BinaryExpression): Code {
  const { left, right, operator, type } = binary;
  if (type.kind === 'pointer') {
    const [pointer, count] = left.type.kind === 'pointer' ? [left, right] : [right, left];
    const moved = move(lowering, pointer, count, operator === '-', binary);
    if (moved) return moved;
  }
  const comparesAddresses =
    /^[<>]/.test(operator) && (isFat(left.type) || isFat(right.type)) && !lowering.mode.constant;
  const operand = (side: Expression, other: Expression): [Expression, Code] => {
    // A library function is compared as whatever stands in for it in the other pointer.
    const isFunction = side.kind === 'decay' && side.operand.kind === 'name' && side.operand.library;
    if (isFunction && other.type.kind === 'pointer' && other.type.to.kind === 'function') {
      return [side, convertExpression(lowering, side, other.type, side)];
    }
    const code = address(lowering, side, other);
    // A fat pointer may lie outside its object, where C gives pointers no order.
    if (comparesAddresses) return [side, `((cyc_size)(${code}))`];
    const differ = side.type.kind === 'pointer' && other.type.kind === 'pointer' && operator !== '-';
    const isUnlike =
      differ && !isNullConstant(side) && !isNullConstant(other) && isUnlikeInC(lowering, side.type, other.type);
    return [side, isUnlike ? `((const volatile void *)(${code}))` : code];
  };
  return lowering.patches.splice(binary, [operand(left, right), operand(right, left)]);
}

/** Whether C would find two pointees incompatible. */
export function isUnlikeInC({ types }: Lowering, a: Type, b: Type): boolean {
  if (a.kind !== 'pointer' || b.kind !== 'pointer') return !types.same(a, b);
  return a.to.kind !== 'void' && b.to.kind !== 'void' && !types.same(a.to, b.to);
}

export function lowerAddress(lowering: Lowering, node: AddressExpression): Code {
  const { operand, type } = node;
  if (operand.kind === 'dereference' && operand.operand.type.kind === 'pointer') {
    return convertExpression(lowering, operand.operand, { ...type, notNull: false } as Type, node);
  }
  if (operand.kind === 'index') {
    const moved = move(lowering, operand.base, operand.index, false, node);
    if (moved) return moved;
  }
  const place = lasting(lowering, operand, () => typedPlace(lowering, operand, 'address'));
  // The tokens between the two would be those of a `_Generic`, which has made its choice.
  const code = operand.last === node.last ? lowering.patches.splice(node, [[operand, place]]) : `(&${place})`;
  return isFat(type)
    ? convertCode(lowering, `(${code})`, pointerTo(operand.type, { notNull: true }), type, node)
    : code;
}

/** Whether the place may be the terminator of a thin string. */
function isInString(lowering: Lowering, target: Expression): boolean {
  const place = chosenOf(target);
  const pointer = place.kind === 'index' ? place.base : place.kind === 'dereference' ? place.operand : undefined;
  return pointer !== undefined && pointer.kind !== 'decay' && isThinString(pointer.type) && !lowering.mode.constant;
}

/** Applies `operation` to a copy of the element, and stores the copy unless that would replace the terminator. */
function storeInString(
  lowering: Lowering,
  node: Expression,
  target: Expression,
  operation: (copy: Code) => Code,
): Code {
  const [element, copy, result] = [lowering.freshName(), lowering.freshName(), lowering.freshName()];
  const type = lowering.types.value(target.type);
  return sequence(
    `${type} *${element} = (${type} *)&${typedPlace(lowering, target, 'update')}, ${copy} = *${element}`,
    `${type} ${result} = (${operation(copy)})`,
    `if (!*${element} && ${copy}) cyc_fail(${lowering.where(node)}, "write over the terminator of a string")`,
    `*${element} = ${copy}`,
    result,
  );
}

/** Stores `change` of the target's value. The result is the new value, or with `after` the old one. */
function update(lowering: Lowering, target: Expression, change: (old: Code) => Code, after: boolean): Code {
  const stored = storedType(lowering, target);
  const setUp: Code[] = [];
  let place = storedPlace(lowering, target, 'update');
  if (target.kind !== 'name') {
    const pointer = lowering.freshName();
    setUp.push(`__auto_type ${pointer} = &${place}`);
    place = `(*${pointer})`;
  }
  const load = adapt(lowering, place, stored, target.type, target);
  const store = (old: Code): Code => `(${place} = ${adapt(lowering, change(old), target.type, stored, target)})`;
  if (!after) {
    const result = adapt(lowering, store(load), stored, target.type, target);
    return setUp.length > 0 ? sequence(...setUp, result) : result;
  }
  const old = lowering.freshName();
  return sequence(...setUp, `${lowering.types.value(target.type)} ${old} = ${load}`, store(old), old);
}

/** Whether moving a pointer of this type in place takes more than C's own operator. */
function movesWithChecks(lowering: Lowering, type: Type, back: boolean): type is PointerType {
  return isFat(type) || stepsWithChecks(lowering, type, back);
}

/** The place, for an operator that reads it and then writes it. */
function updated(lowering: Lowering, target: Expression): Code {
  const code = typedPlace(lowering, target, 'update');
  const isMended = mayBeBadBool(lowering, target) && !target.type.isAtomic;
  return isMended ? `(*(${lowering.types.print(target.type)} *)cyc_mend_bool(&${code}))` : code;
}

export function lowerIncrement(lowering: Lowering, node: IncrementExpression): Code {
  const { operand } = node;
  const { type } = operand;
  const back = node.operator === '--';
  if (movesWithChecks(lowering, type, back)) {
    return update(lowering, operand, (old) => step(lowering, type, old, '1', back, node), !node.prefix);
  }
  const apply = (place: Code): Code => lowering.patches.splice(node, [[operand, place]]);
  if (isInString(lowering, operand)) return storeInString(lowering, node, operand, apply);
  return apply(updated(lowering, operand));
}

export function lowerAssignment(lowering: Lowering, node: AssignExpression): Code {
  const { target, operator, value: source } = node;
  const { type } = target;
  const stored = operator ? type : storedType(lowering, target);
  const assign = (place: Code, code: Code): Code =>
    lowering.patches.splice(node, [
      [target, place],
      [source, code],
    ]);
  const store = (code: Code): Code => {
    const back = operator === '-';
    if (operator && movesWithChecks(lowering, type, back)) {
      return update(lowering, target, (old) => step(lowering, type, old, `(cyc_offset)(${code})`, back, node), false);
    }
    if (isInString(lowering, target)) return storeInString(lowering, node, target, (copy) => assign(copy, code));
    if (operator) return assign(updated(lowering, target), code);
    const assignment = assign(storedPlace(lowering, target, 'write'), code);
    return stored === type ? assignment : adapt(lowering, `(${assignment})`, stored, type, node);
  };
  const code = stored === type ? expression(lowering, source) : valueAs(lowering, source, stored);
  if (lowering.mode.constant || !isInTaggedUnion(target)) return store(code);
  // The value may read the member that is about to be replaced, or set another.
  const first = lowering.freshName();
  return sequence(`${lowering.types.value(operator ? source.type : stored)} ${first} = (${code})`, store(first));
}
