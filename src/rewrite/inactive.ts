// What the text that `#if` skipped may depend on. No analysis has read it, yet other flags may compile it.
import type { Span } from '../source/token.js';
import type { TranslationUnit } from '../types/tree.js';
import { textOf } from './edits.js';
import { contains } from './layout.js';

const known = new WeakMap<TranslationUnit, ReadonlySet<string>>();

function wordsIn(spans: readonly Span[]): Set<string> {
  return new Set(spans.flatMap((span) => textOf(span).match(/[\w$]+/g) ?? []));
}

export function inactiveNames(unit: TranslationUnit, within?: Span): ReadonlySet<string> {
  if (within) return wordsIn(unit.skipped.filter((span) => contains(within, span)));
  if (!known.has(unit)) known.set(unit, wordsIn(unit.skipped));
  return known.get(unit)!;
}
