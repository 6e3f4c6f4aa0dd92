// Lvalues, with the checks that reaching them needs.
import { constantValue } from '../types/constant.js';
import { sizeOf, storageOf } from '../types/layout.js';
import { type ElementMember, elementMember } from '../types/members.js';
import { isNullConstant, withoutConversions } from '../types/query.js';
import type {
  DereferenceExpression,
  Expression,
  IndexExpression,
  MemberExpression,
  NameExpression,
} from '../types/tree.js';
import type { ArrayType, PointerType, Type } from '../types/type.js';
import { abiType } from './abi.js';
import { derivesFrom, isFat, isThinString } from './c-types.js';
import { sequence } from './code.js';
import type { Lowering } from './context.js';
import { countOf } from './counts.js';
import { hasEffects } from './effects.js';
import type { Code } from './emitter.js';
import { expression, plain, value } from './expressions.js';
import { isFortifiedIndex } from './fortify.js';
import { inOrder, offset } from './pointers.js';
import { isInTaggedUnion, selectIn, tagName, tagValue } from './unions.js';

/** `part` is a write of less than the whole place, and `update` is a read and then a write. */
export type Access = 'read' | 'write' | 'part' | 'update' | 'address';

function ofEnclosing(access: Access): Access {
  return access === 'write' ? 'part' : access;
}

/** The type that C gives the place. It is not the tree's for a field of a variable type, nor across a boundary. */
export function storedType(lowering: Lowering, place: Expression): Type {
  if (place.kind === 'name') {
    const abi = abiType(lowering, place.variable);
    return abi === place.variable.type && !place.library ? place.type : abi;
  }
  const isGeneric = place.kind === 'member' && derivesFrom(place.field.type, ({ kind }) => kind === 'variable');
  return isGeneric ? place.field.type : place.type;
}

/** An lvalue of the stored type. Any other expression gives its value. */
export function storedPlace(lowering: Lowering, place: Expression, access: Access): Code {
  switch (place.kind) {
    case 'name':
      return lowerName(lowering, place);
    case 'member':
      return lowerMember(lowering, place, access);
    case 'dereference':
    case 'index':
      return lowerElement(lowering, place, access);
    case 'selection':
      return `(${typedPlace(lowering, place.chosen, access)})`;
    default:
      return expression(lowering, place);
  }
}

/** An lvalue of the tree's type. A boxed `int` is the first half of its word, as on any little-endian machine. */
export function typedPlace(lowering: Lowering, place: Expression, access: Access): Code {
  const code = storedPlace(lowering, place, access);
  const stored = storedType(lowering, place);
  if (stored.kind === 'function' || lowering.types.same(stored, place.type)) return code;
  if (place.kind === 'name' && derivesFrom(stored, isFat) !== derivesFrom(place.type, isFat)) {
    const message = `\`${place.variable.name}\` is not stored with the layout that it has here, so it has no address`;
    return lowering.refuse({ code: 'type/no-lowering', message, hint: 'copy it to a variable first' }, place);
  }
  return `(*(${lowering.types.print(place.type)} *)&${code})`;
}

function lowerName({ patches, replaced }: Lowering, name: NameExpression): Code {
  return replaced.get(name) ?? patches.copy(name);
}

/** A thin pointer's value, checked so that it can be followed. */
export function nonNull(lowering: Lowering, pointer: Expression, user: Expression, code?: Code): Code {
  const { type } = pointer;
  const isSafe = type.kind === 'pointer' && type.form === 'thin' && !lowering.mode.constant;
  if (!isSafe || pointer.kind === 'decay') return code ?? expression(lowering, pointer);
  const isProved = type.notNull || lowering.omits('notNull', user);
  if (isProved && !type.zeroterm) return code ?? expression(lowering, pointer);
  const [cast, at] = [`(${lowering.types.value(type)})`, lowering.where(user, type.zeroterm ? undefined : 'notNull')];
  const operand = code ?? value(lowering, pointer);
  return type.zeroterm ? `(${cast}cyc_string_at(${operand}, ${at}))` : `(${operand} ?: ${cast}cyc_fail_null(${at}))`;
}

/** The address of the element that `*p` or `p[i]` names, where `p` is fat. */
function fatElement(lowering: Lowering, place: Expression, pointer: Expression, index: Expression | undefined): Code {
  const { types, mode } = lowering;
  const { to } = pointer.type as PointerType;
  const cast = `(${types.print(to)} *)`;
  if (mode.constant || lowering.omits('inBounds', place)) {
    return `(${cast}${plain(lowering, pointer)}${index ? ` + ${value(lowering, index)}` : ''})`;
  }
  const [width, needed, at] = [types.sizeOf(to) ?? 1, lowering.needed.get(place), lowering.where(place, 'inBounds')];
  const check = (fat: Code, count: Code): Code =>
    needed ? `cyc_part_at(${fat}, ${count}, ${width}, ${needed}, ${at})` : `cyc_at(${fat}, ${count}, ${width}, ${at})`;
  const fat = value(lowering, pointer);
  return `(${cast}${index ? inOrder(lowering, pointer, fat, index, check) : check(fat, '0')})`;
}

function checkedIndex(lowering: Lowering, place: IndexExpression, length: Code): Code {
  return `cyc_checked_index(${offset(lowering, place.index)}, ${length}, ${lowering.where(place, 'inBounds')})`;
}

function arrayElement(lowering: Lowering, place: IndexExpression, array: Expression, access: Access): Code {
  const { base, index } = place;
  const type = array.type as ArrayType;
  const known = constantValue(index);
  const isTrusted = (base.type as PointerType).form === 'raw' && !isFortifiedIndex(lowering, place);
  const length = isTrusted ? undefined : lowering.types.length(type);
  // `&a[N][0]` is an old way to write the end of `a`.
  const limit = (type.length ?? 0) + Number(access === 'address' && lowering.mode.unsafe);
  const isProved = known !== undefined && known >= 0 && known < limit;
  const isChecked = length !== undefined && !isProved && !lowering.mode.constant && !lowering.omits('inBounds', place);
  const code = typedPlace(lowering, array, ofEnclosing(access));
  const count = isChecked ? checkedIndex(lowering, place, length) : expression(lowering, index);
  if (lowering.mode.constant || !hasEffects(index) || !isInTaggedUnion(array)) {
    return lowering.patches.splice(place, [
      [base, code],
      [index, count],
    ]);
  }
  // The index could change the tag, so it comes first.
  const first = lowering.freshName();
  return `(*${sequence(`cyc_offset ${first} = (${count})`, `&(${code})[${first}]`)})`;
}

function thinElement(lowering: Lowering, place: IndexExpression, type: PointerType): Code {
  const { base, index } = place;
  const { mode, types } = lowering;
  const isSingle = type.bound.kind === 'constant' && type.bound.value === 1;
  const known = constantValue(index);
  const isProved = known !== undefined && known >= 0 && type.bound.kind === 'constant' && known < type.bound.value;
  const isUnchecked = type.form === 'raw' || mode.constant || (mode.unsafe && isSingle && !type.zeroterm);
  const isChecked = !isUnchecked && !isProved && !lowering.omits('inBounds', place);
  if (isChecked && isThinString(type) && !(mode.unsafe && (known ?? 0) < 0)) {
    const step = (string: Code, count: Code): Code =>
      `cyc_string_add(${string}, ${count}, ${types.sizeOf(type.to)}, 0, ${lowering.where(place)})`;
    return `(*(${types.value(type)})${inOrder(lowering, base, value(lowering, base), index, step)})`;
  }
  const hasBound = isChecked && !type.zeroterm;
  return lowering.patches.splice(place, [
    [base, nonNull(lowering, base, place)],
    [
      index,
      hasBound ? checkedIndex(lowering, place, countOf(lowering, type.bound, base)) : expression(lowering, index),
    ],
  ]);
}

/** The pointer of `*p` or `p->f`, as a C pointer that can be followed. */
function followed(lowering: Lowering, place: DereferenceExpression, access: Access): Code {
  const { operand } = place;
  if (operand.kind === 'decay' && operand.operand.type.kind === 'array' && !isFat(operand.type)) {
    const array = typedPlace(lowering, operand.operand, ofEnclosing(access));
    const isEmpty = operand.operand.type.length === 0 && !lowering.mode.constant && !lowering.mode.unsafe;
    return isEmpty ? `(${array} + cyc_checked_index(0, 0, ${lowering.where(place)}))` : array;
  }
  if (isFat(operand.type)) return fatElement(lowering, place, operand, undefined);
  // `&((T *)0)->f` is the old way to write `offsetof`.
  const isOffset = access === 'address' && lowering.mode.unsafe && isNullConstant(withoutConversions(operand));
  if (isOffset) return expression(lowering, operand);
  const code = nonNull(lowering, operand, place);
  const { form, bound } = operand.type as PointerType;
  const mayBeEmpty = form === 'thin' && (bound.kind !== 'constant' || bound.value === 0);
  if (!mayBeEmpty || lowering.mode.constant || lowering.omits('inBounds', place)) return code;
  return `((${code}) + cyc_checked_index(0, ${countOf(lowering, bound, operand)}, ${lowering.where(place, 'inBounds')}))`;
}

function lowerElement(lowering: Lowering, place: DereferenceExpression | IndexExpression, access: Access): Code {
  const { patches } = lowering;
  if (place.kind === 'dereference') return patches.splice(place, [[place.operand, followed(lowering, place, access)]]);
  const { base, index } = place;
  if (base.kind === 'decay') return arrayElement(lowering, place, base.operand, access);
  if (isFat(base.type)) return `(*${fatElement(lowering, place, base, index)})`;
  if (base.type.kind === 'pointer') return thinElement(lowering, place, base.type);
  return patches.splice(place, [
    [base, typedPlace(lowering, base, ofEnclosing(access))],
    [index, expression(lowering, index)],
  ]);
}

interface MemberPath {
  /** The anonymous members on the way, and then the named one. */
  readonly steps: readonly MemberExpression[];
  readonly object: Expression;
  /** The `p` of `p->f`. */
  readonly pointer: Expression | undefined;
}

function pathOf({ patches }: Lowering, member: MemberExpression): MemberPath {
  const steps = [member];
  let { object } = member;
  for (; object.kind === 'member' && object.field.name === ''; object = object.object) steps.unshift(object);
  const isArrow = object.kind === 'dereference' && patches.beside(object.operand.last, 1).text === '->';
  return { steps, object, pointer: object.kind === 'dereference' && isArrow ? object.operand : undefined };
}

function recordOf(lowering: Lowering, { object, pointer }: MemberPath, access: Access): Code {
  if (pointer) return `(*${followed(lowering, object as DereferenceExpression, access)})`;
  return typedPlace(lowering, object, ofEnclosing(access));
}

/** Where the last of the steps starts in the element. */
export function memberOffset({ types }: Lowering, { element, steps }: ElementMember): Code {
  const names = steps.flatMap(({ field }) => field.name || []);
  return `__builtin_offsetof(${types.value(element.type)}, ${names.join('.')})`;
}

/** A block may be shorter than its struct. Only as much must be there as holds the member. */
function neededBytes(lowering: Lowering, { element, steps }: ElementMember): Code | undefined {
  if (!isFat((element.kind === 'index' ? element.base : element.operand).type)) return undefined;
  // A tag lies after every member, and a bit-field is reached through the bytes around it.
  const stop = steps.findIndex(({ field }) => field.owner.tagged || field.bitWidth !== undefined);
  const usable = stop < 0 ? steps : steps.slice(0, stop);
  const last = usable.findLastIndex(({ field }) => field.name !== '');
  const type = usable[last]?.field.type;
  if (!type || sizeOf(element.type) === undefined) return undefined;
  const start = memberOffset(lowering, { element, steps: usable.slice(0, last + 1) });
  return `${start} + ${storageOf(type)}`;
}

function lowerMember(lowering: Lowering, member: MemberExpression, access: Access): Code {
  const part = lowering.mode.constant ? undefined : elementMember(member);
  const needed = part && !lowering.needed.has(part.element) && neededBytes(lowering, part);
  if (!needed) return selectMember(lowering, member, access);
  lowering.needed.set(part.element, needed);
  const code = selectMember(lowering, member, access);
  lowering.needed.delete(part.element);
  return code;
}

function selectMember(lowering: Lowering, member: MemberExpression, access: Access): Code {
  const path = pathOf(lowering, member);
  const { steps, object, pointer } = path;
  if (!lowering.mode.constant && steps.some(({ field }) => field.owner.tagged)) {
    return `${selectIn(lowering, object, recordOf(lowering, path, access), steps, access)}.${member.field.name}`;
  }
  const code = pointer ? followed(lowering, object as DereferenceExpression, access) : recordOf(lowering, path, access);
  return lowering.patches.splice(member, [[pointer ?? object, code]]);
}

/** The struct or union that has the member, once it has been checked. */
export function objectOf(lowering: Lowering, member: MemberExpression): Code {
  return recordOf(lowering, pathOf(lowering, member), 'read');
}

export function lowerTagcheck(lowering: Lowering, member: MemberExpression): Code {
  const path = pathOf(lowering, member);
  const { field } = path.steps.findLast((step) => step.field.owner.tagged) ?? member;
  return `((${recordOf(lowering, path, 'read')}).${tagName(field.owner)} == ${tagValue(field)})`;
}
