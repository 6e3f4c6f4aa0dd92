// The variables and unknowns that a type mentions.
import { variableType } from '../types/build.js';
import { emptySubstitution, substitute } from '../types/substitute.js';
import type { FunctionType, LockName, Region, Term, TypeVariable, Unknown, VariableType } from '../types/type.js';

export function partsOf(term: Term): readonly Term[] {
  if (term.kind === 'pointer') return [term.to];
  if (term.kind === 'array' || term.kind === 'sizeof') return [term.of];
  if (term.kind === 'function') return [...term.parameterTypes, term.result];
  return term.kind === 'record' ? term.args : [];
}

/** What a mention stands for. A `type` variable hides regions of its own. */
export type Role = 'region' | 'lock' | 'count' | 'type';
type Visit = (mention: VariableType | Unknown, role: Role) => void;

export function roleOf({ kind }: TypeVariable): Role {
  if (kind === 'R') return 'region';
  if (kind === 'L') return 'lock';
  return kind === 'I' ? 'count' : 'type';
}

/** Visits each free mention. What lies behind a raw pointer is out of safe code's reach, and is left out. */
export function forEachMention(term: Term, visit: Visit, role: Role = 'region'): void {
  switch (term.kind) {
    case 'variable':
      return visit(term, roleOf(term.variable));
    case 'unknown':
      return visit(term, role);
    case 'pointer':
      if (term.form === 'raw') return;
      if (term.to.kind !== 'function') forEachMention(term.region, visit, 'region');
      forEachMention(term.lock, visit, 'lock');
      forEachMention(term.bound, visit, 'count');
      return forEachMention(term.to, visit);
    case 'array':
    case 'sizeof':
      return forEachMention(term.of, visit);
    case 'record':
      return term.args.forEach((arg, index) => {
        const parameter = term.record.parameters.at(index);
        forEachMention(arg, visit, parameter ? roleOf(parameter) : 'region');
      });
    case 'function':
      return forEachInSignature(term, (mention, inner) => {
        if (mention.kind === 'unknown' || !term.quantified.includes(mention.variable)) visit(mention, inner);
      });
    case 'handle':
      return forEachMention(term.region, visit, 'region');
    case 'tag':
      return forEachMention(term.count, visit, 'count');
    case 'lock':
      return forEachMention(term.name, visit, 'lock');
    default:
  }
}

function forEachInSignature(type: FunctionType, visit: Visit): void {
  for (const term of [type.result, ...type.parameterTypes, ...(type.effect ?? [])]) forEachMention(term, visit);
}

/** `regions(T)`. A type variable stands for the regions that it hides. The heap is left out. */
export function regionsOf(term: Term): Region[] {
  const regions: Region[] = [];
  forEachMention(term, (mention, role) => {
    if (role === 'region' || role === 'type') regions.push(mention);
  });
  return regions;
}

/** The locks that guard what a type points to, or the lock that an item of an effect names. */
export function locksOf(term: Term): LockName[] {
  if (term.kind === 'mutex' || term.kind === 'unknown') return [term];
  if (term.kind === 'variable') return term.variable.kind === 'L' ? [term] : [];
  if (term.kind === 'pointer') return term.form === 'raw' ? [] : [...locksOf(term.lock), ...locksOf(term.to)];
  return term.kind === 'function' ? [] : partsOf(term).flatMap(locksOf);
}

/**
 * The regions that must be live during a call: by default, all in the signature. A written effect cannot name the
 * regions that the signature leaves out, so it always has those too.
 */
export function regionEffect(type: FunctionType, substitution = emptySubstitution): Region[] {
  const omitted = type.quantified.filter(({ name }) => name === '').map(variableType);
  const terms = type.effect ? [...type.effect, ...omitted] : [type.result, ...type.parameterTypes];
  return terms.flatMap((term) => {
    const isRegion = term.kind !== 'variable' || ['region', 'type'].includes(roleOf(term.variable));
    return isRegion ? regionsOf(substitute(term, substitution)) : [];
  });
}
