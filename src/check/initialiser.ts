import { isPlainBits } from '../types/conversion.js';
import { doubtfulItems } from '../types/overridden.js';
import { fieldType, isZeroable } from '../types/query.js';
import { bind, emptySubstitution, substitute, substituteOutlives } from '../types/substitute.js';
import type { CompoundLiteral, Initialiser, InitialiserItem, InitialiserList, StringLiteral } from '../types/tree.js';
import type { ArrayType, RecordType, Substitution, Type } from '../types/type.js';
import { checkValue } from './expression.js';
import { checkInstantiation, checkWellFormed, holdsStream, requireUnguarded, streamFault } from './kinds.js';
import type { Purpose } from './purpose.js';
import type { Checker } from './state.js';
import { quote, showRecord, showType } from '../types/wording.js';

/** A part that an initialiser leaves zero, although zero is not one of its values. */
interface Gap {
  readonly path: string;
  readonly type: Type;
}

function within(step: string, gap: Gap | undefined): Gap | undefined {
  return gap && { ...gap, path: step + gap.path };
}

/** Only the first element, and those where an item starts or has just ended, can differ from the one before. */
function arrayGap(type: ArrayType, items: readonly InitialiserItem[], depth: number): Gap | undefined {
  const byIndex = new Map<number, InitialiserItem[]>([[0, []]]);
  const spans = items.flatMap((item) => {
    const step = item.path[depth];
    return 'index' in step ? [{ ...step, item }] : [];
  });
  for (const { index, through } of spans) byIndex.set(index, []).set(through + 1, []);
  for (const { index, through, item } of spans) {
    if (index === through) byIndex.get(index)?.push(item);
    else for (const [at, own] of byIndex) if (index <= at && at <= through) own.push(item);
  }
  for (const [index, own] of byIndex) {
    const gap = index < (type.length ?? 0) ? findGap(type.of, own, depth + 1) : undefined;
    if (gap) return within(`[${index}]`, gap);
  }
  return undefined;
}

function recordGap(
  type: RecordType,
  items: readonly InitialiserItem[],
  depth: number,
  witnesses: Substitution,
): Gap | undefined {
  const { keyword, fields = [] } = type.record;
  const chosen = keyword === 'union' ? fields.filter((field) => field === items.at(-1)?.path[depth]) : fields;
  for (const field of chosen) {
    const own = items.filter(({ path }) => path[depth] === field);
    const gap = findGap(substitute(fieldType(type, field), witnesses), own, depth + 1);
    if (gap) return within(field.name && `.${field.name}`, gap);
  }
  return undefined;
}

function findGap(
  type: Type,
  items: readonly InitialiserItem[],
  depth: number,
  witnesses = emptySubstitution,
): Gap | undefined {
  if (witnesses.size === 0) {
    // A tagged union is zeroable whatever its members are, so an item that reaches into one is looked at.
    if (items.every(({ path }) => path.length <= depth + 1) && isZeroable(type)) return undefined;
    if (items.length === 0) return { path: '', type };
  }
  // A designator that follows a value for the whole part starts the part afresh.
  const parts = items.slice(items.findLastIndex(({ path }) => path.length === depth) + 1);
  if (parts.length === 0 && items.length > 0) return undefined;
  if (type.kind === 'record') return recordGap(type, parts, depth, witnesses);
  return type.kind === 'array' ? arrayGap(type, parts, depth) : undefined;
}

function partType(whole: Type, { path }: InitialiserItem, witnesses: Substitution): Type {
  let type = whole;
  for (const step of path) {
    if (type.kind === 'array') type = type.of;
    else if (type.kind === 'record' && !('index' in step)) type = substitute(fieldType(type, step), witnesses);
  }
  return type;
}

export function checkList(checker: Checker, list: InitialiserList): void {
  const { type, witnesses = emptySubstitution } = list;
  if (holdsStream(type) && !checker.unsafe) return checker.report(list, streamFault);
  if (type.kind === 'record' && witnesses.size > 0 && !checkWitnesses(checker, list, type, witnesses)) return;
  const element: Purpose = { kind: 'initialiser', name: '', token: list.first };
  for (const item of list.items) {
    const step = item.path.at(-1);
    const purpose = step && 'name' in step ? { ...element, name: step.name, token: step.token } : element;
    checkInitialiser(checker, item.value, partType(type, item, witnesses), purpose);
  }
  if (checker.unsafe) return;
  const gap = findGap(type, list.items, 0, witnesses);
  for (const { value } of gap || checker.constant ? [] : doubtfulItems(list)) {
    checker.report(value, {
      code: 'init/overridden',
      message: 'a later item replaces this one, and compilers disagree on how much of it still takes effect',
      hint: 'give each part one value',
    });
  }
  if (!gap) return;
  checker.report(list, {
    code: 'init/omitted',
    message: `${gap.path ? quote(gap.path) : 'the value'} is left out, but ${showType(gap.type)} cannot be zero`,
    hint: gap.type.kind === 'pointer' ? 'give it a value, or declare it with `*`' : 'give it a value',
  });
}

/** C cuts a literal short at the end of the array, which would be after the hidden terminator. */
function checkString(checker: Checker, literal: StringLiteral, type: Type): void {
  if (type.kind !== 'array' || !type.zeroterm || literal.value.length <= (type.length ?? Infinity)) return;
  checker.report(literal, {
    code: 'bounds/zero-terminated',
    message: `this has ${literal.value.length} characters, so it would fill the terminator of ${showType(type)}`,
    hint: 'make the array longer',
  });
}

export function checkInitialiser(checker: Checker, initialiser: Initialiser, type: Type, purpose: Purpose): void {
  if (initialiser.kind === 'list') checkList(checker, initialiser);
  else if (initialiser.kind === 'string') checkString(checker, initialiser, type);
  else {
    // A constant accesses nothing, so any way of computing a number or a raw pointer is harmless.
    const { unsafe } = checker;
    checker.unsafe ||= checker.constant && isPlainBits(type);
    checkValue(checker, initialiser, type, purpose);
    checker.unsafe = unsafe;
  }
}

/** Judges the types that a package hides. */
function checkWitnesses(checker: Checker, list: InitialiserList, type: RecordType, witnesses: Substitution): boolean {
  const { record } = type;
  const fields = (record.fields ?? []).map((field) => field.type);
  if (!checkInstantiation(checker, witnesses, fields, list)) return false;
  if (checker.unsafe) return true;
  for (const [variable, term] of witnesses) requireUnguarded(checker, variable, term, list);
  const substitution = new Map([...bind(record.parameters, type.args), ...witnesses]);
  for (const constraint of record.constraints) {
    const { longer, shorter } = substituteOutlives(constraint, substitution);
    checker.requireOutlives(longer, shorter, { at: list, purpose: { kind: 'package', record: showRecord(record) } });
  }
  return true;
}

export function checkCompound(checker: Checker, literal: CompoundLiteral): void {
  checker.scopes.adopt(literal, literal.region);
  if (checkWellFormed(checker, literal.type, literal)) checkList(checker, literal.initialiser);
  else checker.faulty.add(literal);
}
