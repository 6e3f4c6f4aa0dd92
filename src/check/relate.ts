// Equality and subtyping with no change of representation, which is all that is possible below the top level.
import { unknown, variableType } from '../types/build.js';
import { initialisedPositions } from '../flow/calls.js';
import { sameLayout } from '../types/conversion.js';
import { hasKind } from '../types/query.js';
import { instantiate, isType } from '../types/substitute.js';
import type { Count, FunctionType, LockName, PointerType, RecordType, Region, Term, Type } from '../types/type.js';
import type { TypeVariable } from '../types/type.js';
import { checkInstantiation } from './kinds.js';
import { locksOf, partsOf, regionEffect, regionsOf, roleOf } from './mentions.js';
import { sameName } from './names.js';
import type { Demand } from './purpose.js';
import type { Checker } from './state.js';
import { showCount, showLock, showType } from '../types/wording.js';

export interface Mismatch {
  readonly code: 'type/mismatch' | 'lock/mismatch' | 'bounds/too-short' | 'bounds/tag' | 'type/layout';
  /** The innermost difference, as a clause. */
  readonly reason: string;
}

/** `exact` where a value can be written, `sub` where it can only be read. */
export type Variance = 'exact' | 'sub';

function mismatch(reason: string): Mismatch {
  return { code: 'type/mismatch', reason };
}

/** Whether `have` is at least `need`. A count that is still unknown becomes the other one. */
export function reaches({ names }: Checker, have: Count, need: Count): boolean {
  const [long, short] = [names.count(have), names.count(need)];
  if (short.kind === 'constant' && short.value === 0) return true;
  if (long.kind === 'constant' && short.kind === 'constant') return long.value >= short.value;
  return names.unify(long, short);
}

/** The locks that a caller must hold: those written, or by default all that the parameters name. */
function lockEffect(type: FunctionType): LockName[] {
  return (type.effect ?? type.parameterTypes).flatMap(locksOf);
}

/** One comparison. Its region constraints take effect only if it succeeds, so that one fault is one error. */
export class Relation {
  private readonly edges: [longer: Region, shorter: Region][] = [];

  constructor(
    private readonly checker: Checker,
    private readonly demand: Demand,
  ) {}

  commit(): void {
    for (const [longer, shorter] of this.edges) this.checker.regions.require(longer, shorter, this.demand);
  }

  regions(from: Region, to: Region, variance: Variance): void {
    this.edges.push([from, to]);
    if (variance === 'exact') this.edges.push([to, from]);
  }

  locks(from: LockName, to: LockName): Mismatch | undefined {
    const { names } = this.checker;
    if (names.unify(from, to)) return undefined;
    const reason = `one is guarded by ${showLock(names.lock(from))} and the other by ${showLock(names.lock(to))}`;
    return { code: 'lock/mismatch', reason };
  }

  private counts(from: Count, to: Count): Mismatch | undefined {
    const { names } = this.checker;
    if (names.unify(from, to)) return undefined;
    return { code: 'bounds/tag', reason: `${showCount(names.count(from))} is not ${showCount(names.count(to))}` };
  }

  /** Compares two types, apart from their own qualifiers. */
  types(from: Type, to: Type, variance: Variance): Mismatch | undefined {
    if (from === to || from.kind === 'error' || to.kind === 'error') return undefined;
    if (from.kind === 'pointer' && to.kind === 'pointer') return this.pointers(from, to, variance);
    if (from.kind === 'function' && to.kind === 'function') {
      return this.functions(from, to) ?? (variance === 'exact' ? this.functions(to, from) : undefined);
    }
    if (from.kind === 'record' && to.kind === 'record' && from.record === to.record) return this.records(from, to);
    if (from.kind === 'array' && to.kind === 'array' && from.length === to.length && from.zeroterm === to.zeroterm) {
      if (from.variableLength === to.variableLength) return this.pointees(from.of, to.of, variance);
    }
    if (from.kind === 'handle' && to.kind === 'handle') return void this.regions(from.region, to.region, variance);
    if (from.kind === 'tag' && to.kind === 'tag') return this.counts(from.count, to.count);
    if (from.kind === 'lock' && to.kind === 'lock') return this.locks(from.name, to.name);
    if (from.kind === 'sizeof' && to.kind === 'sizeof') return this.types(from.of, to.of, 'exact');
    if (sameLeaf(from, to)) return undefined;
    const [have, need] = [showType(from), showType(to)];
    return mismatch(
      have === need
        ? 'they are spelled alike, but each `let` or definition makes a type of its own'
        : `${have} is not ${need}`,
    );
  }

  /** Compares what two pointers point to. Nothing is written through a `const` target, so it may be a supertype. */
  pointees(from: Type, to: Type, variance: Variance): Mismatch | undefined {
    if (from.kind === 'array' || from.kind === 'function') return this.types(from, to, variance);
    if (from.isConst ? !to.isConst : to.isConst && variance === 'exact') {
      return mismatch(`${showType(from)} and ${showType(to)} differ in \`const\``);
    }
    return this.types(from, to, to.isConst ? variance : 'exact');
  }

  private pointers(from: PointerType, to: PointerType, variance: Variance): Mismatch | undefined {
    const differ = (how: string): string => `${showType(from)} and ${showType(to)} differ in ${how}`;
    const exact = variance === 'exact';
    if ((from.form === 'fat') !== (to.form === 'fat')) {
      return { code: 'type/layout', reason: differ('size: only one carries bounds') };
    }
    if (to.form === 'raw' && (from.form === 'raw' || !exact)) return this.rawPointees(from, to);
    if (from.form !== to.form) return mismatch(differ('`@raw`'));
    if (from.notNull !== to.notNull && (exact || to.notNull)) return mismatch(differ('whether they may be null'));
    // A thin string may have stepped past its terminator, which only its own type knows to test.
    const mayForget = !exact && from.zeroterm && from.form === 'fat';
    if (from.zeroterm !== to.zeroterm && !mayForget) return mismatch(differ('`@zeroterm`'));
    if (from.form === 'thin') {
      const fits = exact ? this.checker.names.unify(from.bound, to.bound) : reaches(this.checker, from.bound, to.bound);
      if (!fits) return { code: 'bounds/too-short', reason: differ('how many elements they reach') };
    }
    if (from.to.kind === 'function') return this.types(from.to, to.to, variance);
    this.regions(from.region, to.region, variance);
    return this.locks(from.lock, to.lock) ?? this.pointees(from.to, to.to, variance);
  }

  /** Safe code never follows a raw pointer, so only the layout behind it matters. */
  private rawPointees(from: PointerType, to: PointerType): Mismatch | undefined {
    if (sameLayout(from.to, to.to)) return undefined;
    return { code: 'type/layout', reason: `${showType(from.to)} and ${showType(to.to)} are laid out differently` };
  }

  private records(from: RecordType, to: RecordType): Mismatch | undefined {
    for (const [index, arg] of from.args.entries()) {
      const [parameter, other] = [from.record.parameters.at(index), to.args.at(index)];
      const fault = parameter && other && this.terms(arg, other, parameter);
      if (fault) return fault;
    }
    return undefined;
  }

  private terms(from: Term, to: Term, parameter: TypeVariable): Mismatch | undefined {
    switch (roleOf(parameter)) {
      case 'region':
        return void this.regions(from as Region, to as Region, 'exact');
      case 'lock':
        return this.locks(from as LockName, to as LockName);
      case 'count':
        return this.counts(from as Count, to as Count);
      case 'type':
        return isType(from) && isType(to) ? this.pointees(from, to, 'exact') : undefined;
    }
  }

  /** Some instance of `from` must accept every call that the type `to` allows. */
  private functions(from: FunctionType, to: FunctionType): Mismatch | undefined {
    if (from.parameterTypes.length !== to.parameterTypes.length || from.variadic !== to.variadic) {
      return mismatch('the functions take different numbers of arguments');
    }
    const arbitrary = new Map(to.quantified.map((variable) => [variable, variableType({ ...variable })]));
    const target = instantiate(to, arbitrary);
    const substitution = this.chooseInstance(from, target);
    const source = instantiate(from, substitution);
    for (const [index, type] of target.parameterTypes.entries()) {
      const fault = this.words(type, source.parameterTypes[index]);
      if (fault) return { ...fault, reason: `in parameter ${index + 1}, ${fault.reason}` };
    }
    const fault = this.words(source.result, target.result);
    if (fault) return { ...fault, reason: `in the result, ${fault.reason}` };
    if (initialisedPositions(from.attributes).join() !== initialisedPositions(to.attributes).join())
      return mismatch('they differ in what they initialise');
    if (!checkInstantiation(this.checker, substitution, [from], this.demand.at)) return undefined;
    this.constraints(source, target);
    // A function reaches memory only through its arguments and the heap, which a default effect covers.
    if (to.effect) this.effects(regionEffect(from, substitution), regionEffect(to, arbitrary));
    this.heldLocks(source, target);
    return undefined;
  }

  /** An argument or result. Any word may be taken as a `void *`, since safe code never looks through one. */
  private words(from: Type, to: Type): Mismatch | undefined {
    const isOpaque = to.kind === 'pointer' && to.form !== 'fat' && to.to.kind === 'void' && !to.notNull;
    const isWord = from.kind === 'pointer' ? from.form !== 'fat' : from.kind === 'variable' && hasKind(from, 'B');
    return isOpaque && isWord ? undefined : this.types(from, to, 'sub');
  }

  private chooseInstance(from: FunctionType, to: FunctionType): Map<TypeVariable, Term> {
    const token = this.demand.at.first;
    const substitution = new Map<TypeVariable, Term>();
    if (from.quantified.length === 0) return substitution;
    const open = new Set(from.quantified.filter((variable) => roleOf(variable) === 'type'));
    // A place that must match exactly is a better guide than a value that is only passed.
    for (const byValue of [false, true]) {
      const match = (pattern: Term, actual: Term | undefined, top: boolean): void => {
        if (!actual || open.size === 0) return;
        if (pattern.kind === 'variable' && isType(actual) && top === byValue && open.delete(pattern.variable)) {
          const isLoose = top && actual.kind === 'pointer' && actual.to.kind !== 'function';
          const type = isLoose ? { ...actual, region: unknown(token), alias: undefined } : actual;
          substitution.set(pattern.variable, top || pattern.isConst ? { ...type, isConst: false } : type);
        } else if (pattern.kind === actual.kind) {
          const actualParts = partsOf(actual);
          partsOf(pattern).forEach((part, index) => match(part, actualParts.at(index), pattern === from));
        }
      };
      match(from, to, false);
    }
    for (const variable of from.quantified) {
      if (roleOf(variable) !== 'type') substitution.set(variable, unknown(token));
      else if (open.has(variable)) substitution.set(variable, variableType({ ...variable }));
    }
    return substitution;
  }

  /** What `source` demands of its callers must follow from what `target` demands of them. */
  private constraints(source: FunctionType, target: FunctionType): void {
    for (const { longer, shorter } of source.constraints) {
      const promised = (region: Region): boolean =>
        target.constraints.some(
          (given) => sameRegion(given.shorter, shorter) && regionsOf(given.longer).some((r) => sameRegion(r, region)),
        );
      for (const region of regionsOf(longer)) if (!promised(region)) this.edges.push([region, shorter]);
    }
  }

  private effects(used: readonly Region[], live: readonly Region[]): void {
    const token = this.demand.at.first;
    const call = variableType({ name: '', kind: 'R', sharable: false, binder: 'function', token });
    for (const region of live) this.checker.regions.assume(region, call);
    for (const region of used) this.edges.push([region, call]);
  }

  private heldLocks(source: FunctionType, target: FunctionType): void {
    const { checker, demand } = this;
    const needed = lockEffect(source);
    if (needed.length === 0) return;
    checker.deferred.push(() => {
      const held = lockEffect(target).map(checker.names.lock);
      const covers = (have: LockName, need: LockName): boolean =>
        have.kind === 'mutex' && need.kind === 'mutex' && need.base?.storage === 'parameter'
          ? have.path.join() === need.path.join() &&
            target.parameters.findIndex((p) => p === have.base) === source.parameters.indexOf(need.base)
          : sameName(have, need);
      const missing = needed
        .map(checker.names.lock)
        .find((need) => need.kind !== 'nonlock' && !held.some((have) => covers(have, need)));
      if (!missing) return;
      checker.report(demand.at, {
        code: 'lock/mismatch',
        message: `this function must be called with ${showLock(missing)} held, which its new type does not demand`,
        hint: "name the lock in the function pointer's effect, or take the lock inside the function",
      });
    });
  }
}

function sameRegion(a: Region, b: Region): boolean {
  if (a.kind === 'variable' && b.kind === 'variable') return a.variable === b.variable;
  return a === b || (a.kind === 'heap' && b.kind === 'heap');
}

/** Compares types that have no parts. */
export function sameLeaf(a: Type, b: Type): boolean {
  if (a.kind === 'integer' && b.kind === 'integer') return a.name === b.name && a.unsigned === b.unsigned;
  if (a.kind === 'float' && b.kind === 'float') return a.name === b.name && a.complex === b.complex;
  if (a.kind === 'opaque' && b.kind === 'opaque') return a.spelling === b.spelling;
  if (a.kind === 'variable' && b.kind === 'variable') return a.variable === b.variable;
  return a.kind === 'void' && b.kind === 'void';
}
