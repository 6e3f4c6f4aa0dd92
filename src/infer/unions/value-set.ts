// The values that a discriminant may have, as sorted ranges that neither touch nor overlap.
import type { Arithmetic } from '../../ir/instructions.js';

export type Operator = Arithmetic['operator'];
export type ValueSet = readonly (readonly [low: number, high: number])[];

export function range(low: number, high = low): ValueSet {
  return [[low, high]];
}

export function unite(...sets: readonly ValueSet[]): ValueSet {
  const merged: [number, number][] = [];
  for (const [low, high] of sets.flat().sort((a, b) => (a[0] === b[0] ? 0 : a[0] - b[0]))) {
    const last = merged.at(-1);
    if (last && low <= last[1] + 1) last[1] = Math.max(last[1], high);
    else merged.push([low, high]);
  }
  return merged;
}

export function complement(set: ValueSet): ValueSet {
  const gaps: [number, number][] = [];
  let next = -Infinity;
  for (const [low, high] of set) {
    if (low > next) gaps.push([next, low - 1]);
    next = high + 1;
  }
  return next === Infinity ? gaps : [...gaps, [next, Infinity]];
}

export function intersect(a: ValueSet, b: ValueSet): ValueSet {
  return complement(unite(complement(a), complement(b)));
}

export function overlaps(a: ValueSet, b: ValueSet): boolean {
  return a.some(([low, high]) => b.some(([otherLow, otherHigh]) => low <= otherHigh && otherLow <= high));
}

/** Whether the set names its values, as a `case` does, rather than leaving some out, as an `else` does. */
export function isBounded(set: ValueSet): boolean {
  return set.every(([low, high]) => Number.isFinite(low) && Number.isFinite(high));
}

/** The values of `x` for which `x operator constant` holds. */
export function satisfying(operator: Operator, constant: number): ValueSet | undefined {
  switch (operator) {
    case '==':
      return range(constant);
    case '!=':
      return complement(range(constant));
    case '<':
      return range(-Infinity, constant - 1);
    case '<=':
      return range(-Infinity, constant);
    case '>':
      return range(constant + 1, Infinity);
    case '>=':
      return range(constant, Infinity);
    default:
      return undefined;
  }
}
