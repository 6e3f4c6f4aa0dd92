import { qualified } from './build.js';
import type { FunctionType, Outlives, Substitution, Term, Type, TypeVariable } from './type.js';

export const emptySubstitution: Substitution = new Map();

export function isType(term: Term): term is Type {
  switch (term.kind) {
    case 'heap':
    case 'nonlock':
    case 'mutex':
    case 'constant':
    case 'unknown':
      return false;
    case 'variable':
      return term.variable.kind !== 'R' && term.variable.kind !== 'I' && term.variable.kind !== 'L';
    default:
      return true;
  }
}

/** Pairs parameters with arguments. A parameter with no argument stays itself. */
export function bind(parameters: readonly TypeVariable[], args: readonly Term[]): Substitution {
  if (parameters.length === 0) return emptySubstitution;
  return new Map(parameters.slice(0, args.length).map((parameter, index) => [parameter, args[index]]));
}

function mapAll<T>(items: readonly T[], change: (item: T) => T): readonly T[] {
  let changed: T[] | undefined;
  for (let index = 0; index < items.length; index++) {
    const item = change(items[index]);
    if (item !== items[index]) (changed ??= [...items])[index] = item;
  }
  return changed ?? items;
}

type Change = <T extends Term>(term: T) => T;

function mapOutlives(constraint: Outlives, change: Change): Outlives {
  const longer = change(constraint.longer);
  const shorter = change(constraint.shorter);
  return longer === constraint.longer && shorter === constraint.shorter ? constraint : { longer, shorter };
}

function mapFunction(type: FunctionType, change: Change): FunctionType {
  const result = change(type.result);
  const parameterTypes = mapAll(type.parameterTypes, change);
  const effect = type.effect && mapAll(type.effect, change);
  const constraints = mapAll(type.constraints, (constraint) => mapOutlives(constraint, change));
  const same =
    result === type.result &&
    parameterTypes === type.parameterTypes &&
    effect === type.effect &&
    constraints === type.constraints;
  return same ? type : { ...type, result, parameterTypes, effect, constraints };
}

function mapStructure(term: Term, change: Change): Term {
  switch (term.kind) {
    case 'pointer': {
      const to = change(term.to);
      const region = change(term.region);
      const bound = change(term.bound);
      const lock = change(term.lock);
      const same = to === term.to && region === term.region && bound === term.bound && lock === term.lock;
      if (same) return term;
      const { kind, isConst, isVolatile, isAtomic, alias, form, notNull, zeroterm, site, alignment } = term;
      const rebuilt = {
        kind,
        isConst,
        isVolatile,
        isAtomic,
        alias,
        to,
        form,
        notNull,
        bound,
        zeroterm,
        region,
        lock,
        site,
      };
      return alignment === undefined ? rebuilt : { ...rebuilt, alignment };
    }
    case 'array':
    case 'sizeof': {
      const of = change(term.of);
      return of === term.of ? term : { ...term, of };
    }
    case 'function':
      return mapFunction(term, change);
    case 'record': {
      const args = mapAll(term.args, change);
      return args === term.args ? term : { ...term, args };
    }
    case 'handle': {
      const region = change(term.region);
      return region === term.region ? term : { ...term, region };
    }
    case 'tag': {
      const count = change(term.count);
      return count === term.count ? term : { ...term, count };
    }
    case 'lock': {
      const name = change(term.name);
      return name === term.name ? term : { ...term, name };
    }
    default:
      return term;
  }
}

/**
 * Rebuilds a term from the outside in. Where `replace` gives nothing, the parts are rebuilt instead. What does not
 * change keeps its identity.
 */
export function mapTerm<T extends Term>(root: T, replace: (term: Term) => Term | undefined): T {
  const change = (<U extends Term>(term: U): Term => {
    const replaced = replace(term);
    if (replaced) return replaced;
    const rebuilt = mapStructure(term, change);
    if (!('alias' in rebuilt) || !rebuilt.alias) return rebuilt;
    const args = mapAll(rebuilt.alias.args, change);
    return args === rebuilt.alias.args ? rebuilt : { ...rebuilt, alias: { ...rebuilt.alias, args } };
  }) as Change;
  return change(root);
}

/** Replaces variables all at once. The result has the sort of `term`, but a variable may become any type. */
export function substitute<T extends Term>(term: T, substitution: Substitution): T {
  if (substitution.size === 0) return term;
  return mapTerm(term, (part) => {
    if (part.kind !== 'variable') return undefined;
    const value = substitution.get(part.variable);
    return value && isType(value) ? qualified(value, part) : value;
  });
}

export function substituteOutlives(constraint: Outlives, substitution: Substitution): Outlives {
  return mapOutlives(constraint, (term) => substitute(term, substitution));
}

/** The function's type with its quantified variables replaced. */
export function instantiate(type: FunctionType, substitution: Substitution): FunctionType {
  return type.quantified.length === 0 ? type : { ...substitute(type, substitution), quantified: [] };
}

/** Visits a term and every term in it, but not the fields of a record. `visit` returns false to skip the parts. */
export function forEachTerm(root: Term, visit: (term: Term) => boolean | void): void {
  const change: Change = (term) => {
    if (visit(term) !== false) mapStructure(term, change);
    return term;
  };
  change(root);
}

/** The variables that a term mentions and no function type in it binds, in order of appearance. */
export function freeVariables(root: Term): Set<TypeVariable> {
  const bound = new Set<TypeVariable>();
  const free = new Set<TypeVariable>();
  forEachTerm(root, (term) => {
    if (term.kind === 'function') for (const variable of term.quantified) bound.add(variable);
    else if (term.kind === 'variable' && !bound.has(term.variable)) free.add(term.variable);
  });
  return free;
}
