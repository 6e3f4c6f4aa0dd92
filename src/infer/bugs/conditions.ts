// Decides which way a test can go. Each atom has an interval with a few holes, and any other test is remembered as an
// atom of its own. A branch whose feasibility that cannot settle makes the path doubtful.
import type { Frame } from './frame.js';
import { disown, escape } from './memory.js';
import type { Branch, Fact, Path } from './path.js';
import { type Atom, type Comparison, constant, isObject, symbolic, type Symbolic, type Value } from './values.js';

const MAX_HOLES = 16;

const negations: Readonly<Record<Comparison, Comparison>> = {
  '==': '!=',
  '!=': '==',
  '<': '>=',
  '>=': '<',
  '>': '<=',
  '<=': '>',
};

const mirrors: Readonly<Record<Comparison, Comparison>> = {
  '==': '==',
  '!=': '!=',
  '<': '>',
  '>': '<',
  '<=': '>=',
  '>=': '<=',
};

export function isComparison(operator: string): operator is Comparison {
  return operator in negations;
}

const NO_HOLES: readonly number[] = [];

function between(low: number, high: number): Fact {
  return { low, high, excluded: NO_HOLES, test: undefined, use: undefined };
}

export function factOf(path: Path, atom: Atom): Fact {
  return path.facts.get(atom.id) ?? between(atom.low, atom.high);
}

export function allows({ low, high, excluded }: Fact, value: number): boolean {
  return low <= value && value <= high && !excluded.includes(value);
}

export function isNull(path: Path, atom: Atom): boolean {
  const { low, high } = path.facts.get(atom.id) ?? atom;
  return low === 0 && high === 0;
}

/** Nothing, if no value is left. */
function narrowed(fact: Fact, operator: Comparison, bound: number, test?: Branch): Fact | undefined {
  let { low, high, excluded } = fact;
  if (operator === '!=') excluded = allows(fact, bound) ? [...excluded.slice(-MAX_HOLES), bound] : excluded;
  if (operator === '==' || operator === '>=' || operator === '>')
    low = Math.max(low, operator === '>' ? bound + 1 : bound);
  if (operator === '==' || operator === '<=' || operator === '<')
    high = Math.min(high, operator === '<' ? bound - 1 : bound);
  while (Number.isSafeInteger(low) && excluded.includes(low)) low++;
  while (Number.isSafeInteger(high) && excluded.includes(high)) high--;
  return low > high || (low === high && excluded.includes(low))
    ? undefined
    : { low, high, excluded, test, use: fact.use };
}

function holds(left: number, operator: Comparison, right: number): Value {
  return constant(narrowed(between(left, left), operator, right) ? 1 : 0);
}

function boolean(atom: Atom): Value {
  atom.low = 0;
  atom.high = 1;
  return symbolic(atom);
}

function compareWithConstant(frame: Frame, value: Symbolic, operator: Comparison, bound: number): Value {
  const { atom, offset } = value;
  if (offset !== 0) {
    // The address of a later field is not null, unless it is an `offsetof` in disguise.
    const isAddress = bound === 0 && atom.origin.kind !== 'null';
    return isAddress
      ? holds(1, operator, 0)
      : boolean(frame.atoms.derived(`${atom.id}+${offset}${operator}${bound}`, [atom]));
  }
  const origin = { kind: 'comparison', operand: atom, operator, constant: bound } as const;
  return boolean(frame.atoms.derived(`${atom.id}${operator}${bound}`, [atom], origin));
}

export function negate(frame: Frame, value: Value): Value {
  if (value.kind === 'constant') return constant(value.value === 0 ? 1 : 0);
  return value.kind === 'symbolic' ? compareWithConstant(frame, value, '==', 0) : boolean(frame.atoms.fresh());
}

function areDistinct(path: Path, a: Atom, b: Atom): boolean {
  const isSurelyThere = (atom: Atom): boolean => !allows(factOf(path, atom), 0);
  if (a === b || !isObject(a) || !isObject(b) || path.deaths.get(a.id) || path.deaths.get(b.id)) return false;
  return isSurelyThere(a) || isSurelyThere(b);
}

function settled(path: Path, value: Value): Value {
  if (value.kind !== 'symbolic' || value.offset !== 0) return value;
  const { low, high } = path.facts.get(value.atom.id) ?? value.atom;
  return low === high ? constant(low) : value;
}

export function compare(frame: Frame, path: Path, first: Value, operator: Comparison, second: Value): Value {
  const left = settled(path, first);
  const right = settled(path, second);
  if (left.kind === 'constant' && right.kind === 'constant') return holds(left.value, operator, right.value);
  if (left.kind === 'constant' && right.kind === 'symbolic') {
    return compareWithConstant(frame, right, mirrors[operator], left.value);
  }
  if (left.kind === 'symbolic' && right.kind === 'constant')
    return compareWithConstant(frame, left, operator, right.value);
  if (left.kind !== 'symbolic' || right.kind !== 'symbolic') return boolean(frame.atoms.fresh());
  if (left.atom === right.atom) return holds(left.offset, operator, right.offset);
  if (operator === '!=' || operator === '>=' || operator === '<=') {
    return negate(frame, compare(frame, path, left, negations[operator], right));
  }
  if (operator === '==' && areDistinct(path, left.atom.root, right.atom.root)) return constant(0);
  const [a, b] =
    operator === '>' || (operator === '==' && left.atom.id > right.atom.id) ? [right, left] : [left, right];
  const key = `${a.atom.id}+${a.offset}${operator === '==' ? '==' : '<'}${b.atom.id}+${b.offset}`;
  const origin = operator === '==' ? ({ kind: 'equality', left: a.atom, right: b.atom } as const) : undefined;
  return boolean(frame.atoms.derived(key, [a.atom, b.atom], origin));
}

/** `atom operator bound`. */
export interface Condition {
  readonly atom: Atom;
  readonly operator: Comparison;
  readonly bound: number;
}

/** What it means for a value to be true, or the answer if that is plain. */
export function conditionOf(frame: Frame, value: Value): Condition | boolean {
  if (value.kind === 'constant') return value.value !== 0;
  if (value.kind !== 'symbolic') return { atom: frame.atoms.fresh(), operator: '!=', bound: 0 };
  if (value.offset !== 0) return conditionOf(frame, compareWithConstant(frame, value, '!=', 0));
  let condition: Condition = { atom: value.atom, operator: '!=', bound: 0 };
  for (let { origin } = value.atom; origin.kind === 'comparison'; { origin } = condition.atom) {
    const ifFalse = isPossible(between(0, 0), condition);
    const ifTrue = isPossible(between(1, 1), condition);
    if (ifFalse === ifTrue) return ifTrue;
    condition = {
      atom: origin.operand,
      operator: ifTrue ? origin.operator : negations[origin.operator],
      bound: origin.constant,
    };
  }
  return condition;
}

export function opposite({ atom, operator, bound }: Condition): Condition {
  return { atom, operator: negations[operator], bound };
}

export function isPossible(fact: Fact, { operator, bound }: Condition): boolean {
  return narrowed(fact, operator, bound) !== undefined;
}

/** Records that the path has chosen among several outcomes for `atom`. */
export function noteFork(
  path: Path,
  atom: Atom,
  test: Branch['test'],
  outcome: Branch['outcome'],
  isHandled = false,
): void {
  let isDoubtful = false;
  for (const input of atom.inputs) {
    const earlier = path.tested.get(input);
    if (earlier && earlier !== atom) isDoubtful = true;
    path.tested = path.tested.set(input, atom);
  }
  path.forks++;
  if (isDoubtful) path.doubts++;
  path.mayHaveExited = false;
  path.branches = { test, outcome, forks: path.forks, joins: path.joins, isHandled, previous: path.branches };
}

/** Narrows an atom by the last branch, and says whether the path is still feasible. */
export function assume(frame: Frame, path: Path, { atom, operator, bound }: Condition): boolean {
  const fact = narrowed(factOf(path, atom), operator, bound, path.branches);
  if (!fact) return false;
  path.facts = path.facts.set(atom.id, fact);
  const { origin } = atom;
  if (origin.kind === 'allocation' && isNull(path, atom)) disown(path, atom);
  if (origin.kind === 'equality' && fact.low === 1) {
    // Two names for one location, which the rest of the path would go on treating as two.
    path.doubts++;
    escape(frame, path, symbolic(origin.left));
    escape(frame, path, symbolic(origin.right));
  }
  for (const { target, others, notes } of atom.releases ?? []) {
    if (others.some((result) => allows(fact, result)) || path.deaths.get(target.id)) continue;
    path.deaths = path.deaths.set(target.id, { kind: 'freed', notes, when: path.now });
  }
  return true;
}
