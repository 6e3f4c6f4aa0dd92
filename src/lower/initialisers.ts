import { constantValue } from '../types/constant.js';
import { isNullConstant, isZeroable } from '../types/query.js';
import type { Expression, Initialiser, InitialiserItem, InitialiserList } from '../types/tree.js';
import type { Type } from '../types/type.js';
import { holding, isFat } from './c-types.js';
import { commaList } from './code.js';
import { fatInitialiser } from './constants.js';
import type { Lowering } from './context.js';
import { valueAs } from './conversions.js';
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

/** Adds the items with a designator each. An anonymous member has none, so its own items stand in its place. */
function designate(lowering: Lowering, list: InitialiserList, type: Type, prefix: string, items: Code[]): void {
  for (const item of list.items) {
    let designator = prefix;
    const part = partType(type, item);
    for (const step of item.path) {
      if ('owner' in step) {
        // `{0}` is how C says "all zero", which here is a union with no member set.
        const isUnset =
          list.items.length === 1 && step === step.owner.fields![0] && isZeroable(step.type) && isZero(item.value);
        if (step.owner.tagged) items.push(`${designator}.${tagName(step.owner)} = ${isUnset ? 0 : tagValue(step)}`);
        if (step.name) designator += `.${step.name}`;
      } else designator += step.through > step.index ? `[${step.index} ... ${step.through}]` : `[${step.index}]`;
    }
    const last = item.path.at(-1);
    const isAnonymous = last !== undefined && 'owner' in last && last.name === '';
    if (isAnonymous && item.value.kind === 'list') designate(lowering, item.value, part, designator, items);
    else
      items.push(
        `${designator} = ${lowering.patches.at(item.value.first)}${lowerInitialiser(lowering, item.value, part)}`,
      );
  }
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
  designate(lowering, list, type, '', items);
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
