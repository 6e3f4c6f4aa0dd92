import { constantValue } from '../types/constant.js';
import { holding, isNullConstant } from '../types/query.js';
import type { Expression, Initialiser, InitialiserItem, InitialiserList } from '../types/tree.js';
import type { Type } from '../types/type.js';
import { isFat } from './c-types.js';
import { commaList } from './code.js';
import { fatInitialiser } from './constants.js';
import type { Lowering } from './context.js';
import { valueAs } from './conversions.js';
import { hasEffects } from './effects.js';
import type { Code } from './emitter.js';
import { expression } from './expressions.js';
import { tagName, tagValue } from './unions.js';

/** Whether C would match the items of a list to other parts than the dialect does. */
const hasExtraParts = holding(
  (type) => isFat(type) || (type.kind === 'record' && type.record.tagged) || (type.kind === 'array' && type.zeroterm),
);

/** The type that C gives the part. */
function partType(whole: Type, { path }: InitialiserItem): Type {
  return path.reduce(
    (type: Type, step) => ('owner' in step ? step.type : type.kind === 'array' ? type.of : type),
    whole,
  );
}

export function isZero(initialiser: Initialiser): boolean {
  if (initialiser.kind === 'list') return initialiser.items.every((item) => isZero(item.value));
  if (initialiser.kind === 'compound') return initialiser.type.kind !== 'array' && isZero(initialiser.initialiser);
  if (initialiser.type.kind === 'pointer') return isNullConstant(initialiser);
  return initialiser.type.kind === 'integer' && constantValue(initialiser) === 0n;
}

/** clang can repeat only a constant, so a short range is written out. */
const LONGEST_EXPANDED_RANGE = 1024;

function indexDesignators(lowering: Lowering, index: number, through: number, value: Initialiser): string[] {
  const count = through - index + 1;
  const isKept = count > 1 && (lowering.mode.constant || count > LONGEST_EXPANDED_RANGE || hasEffects(value));
  return isKept ? [`[${index} ... ${through}]`] : Array.from({ length: count }, (_, step) => `[${index + step}]`);
}

/** Adds one item, from the step `from` of its path on. An anonymous member has no designator of its own. */
function designate(
  lowering: Lowering,
  item: InitialiserItem,
  from: number,
  type: Type,
  prefix: string,
  items: Code[],
): void {
  const { path, value } = item;
  const step = path.at(from);
  const next = (designator: string): void => designate(lowering, item, from + 1, type, designator, items);
  if (!step) {
    const last = path.at(-1);
    if (value.kind === 'list' && last && 'owner' in last && last.name === '') {
      for (const inner of value.items) designate(lowering, inner, 0, partType(type, inner), prefix, items);
    } else items.push(`${prefix} = ${lowering.patches.at(value.first)}${lowerInitialiser(lowering, value, type)}`);
  } else if (!('owner' in step)) {
    for (const index of indexDesignators(lowering, step.index, step.through, value)) next(prefix + index);
  } else {
    // `{0}` is how C says "all zero", which here is a union with no member set.
    const isUnset = step.owner.tagged && isAllZero(lowering, value);
    if (step.owner.tagged) items.push(`${prefix}.${tagName(step.owner)} = ${isUnset ? 0 : tagValue(step)}`);
    if (!isUnset) next(step.name ? `${prefix}.${step.name}` : prefix);
  }
}

/** Whether the value is the whole of a `{0}`. */
function isAllZero({ patches }: Lowering, { first, last }: Initialiser): boolean {
  return (
    first === last &&
    first.text === '0' &&
    patches.beside(first, -1).text === '{' &&
    patches.beside(last, 1).text === '}'
  );
}

function lowerList(lowering: Lowering, list: InitialiserList, type: Type): Code {
  const [first] = list.items;
  if (!hasExtraParts(type)) {
    const parts = list.items.map(
      (item) => [item.value, lowerInitialiser(lowering, item.value, partType(type, item))] as const,
    );
    return lowering.patches.splice(list, parts);
  }
  if (first?.path.length === 0) return lowerInitialiser(lowering, first.value, type);
  const items: Code[] = [];
  for (const item of list.items) designate(lowering, item, 0, partType(type, item), '', items);
  return `{ ${commaList(items)} }`;
}

function lowerItem(lowering: Lowering, source: Expression, type: Type): Code {
  if (type.kind === 'array') return expression(lowering, source);
  if (lowering.mode.constant && isFat(type))
    return fatInitialiser(lowering, source, type) ?? valueAs(lowering, source, type);
  // Only its list is a constant, not the literal itself.
  const literal = source.kind === 'convert' && !source.cast ? source.operand : source;
  if (lowering.mode.constant && literal.kind === 'compound' && !literal.typeName) {
    return lowerList(lowering, literal.initialiser, type);
  }
  return valueAs(lowering, source, type);
}

/** `type` is the type that C gives the object. */
export function lowerInitialiser(lowering: Lowering, initialiser: Initialiser, type: Type): Code {
  return initialiser.kind === 'list' ? lowerList(lowering, initialiser, type) : lowerItem(lowering, initialiser, type);
}
