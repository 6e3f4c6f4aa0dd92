// Whether two declarations of one thing say the same, up to the names of their variables.
import { initialisedPositions } from '../flow/calls.js';
import type { Program } from '../types/program.js';
import { offsetOf, sizeOf } from '../types/layout.js';
import { holdsSafePointer } from '../types/query.js';
import { isType } from '../types/substitute.js';
import type { Expression } from '../types/tree.js';
import type { Field, FunctionType, MutexName, Outlives, PointerType, RecordDefinition } from '../types/type.js';
import type { Term, Type, TypeVariable } from '../types/type.js';
import { constantValue } from '../types/constant.js';
import { partsOf } from './mentions.js';
import { sameLeaf } from './relate.js';
import { quote, showRecord, showType } from '../types/wording.js';

/** `layout` asks only that no `?` pointer meets a one-word one, as between the dialect and plain C. */
export type Strictness = 'exact' | 'layout';

/** Where to find the body of a struct that a unit leaves incomplete. */
export type Linkage = Pick<Program, 'canonical'>;

export interface Difference {
  readonly reason: string;
  /** Set when the declarations differ in a struct that they both use. */
  readonly fields?: readonly [Field, Field];
}

const isFat = (term: Term | undefined): boolean => term?.kind === 'pointer' && term.form === 'fat';

/** Whether this is what an omitted argument of a struct would be. */
function isDefault(term: Term): boolean {
  if (term.kind === 'variable') return term.variable.name === '';
  return ['heap', 'nonlock', 'void'].includes(term.kind) || (term.kind === 'pointer' && term.to.kind === 'void');
}

function show(term: Term): string {
  return isType(term) ? showType(term) : 'another';
}

/** How many arguments go in registers on every machine. */
const REGISTERS = 6;

/** Which registers or stack slots a value travels in. */
function passing(type: Type): string {
  if (type.kind === 'record' || type.kind === 'opaque') return `${type.kind} ${sizeOf(type)}`;
  const words = Math.ceil((sizeOf(type) ?? 1) / 8);
  return `${type.kind === 'float' ? 'float' : 'word'} ${words}`;
}

/** Whether an argument out of its place could be taken for a pointer, or overwrite the caller's frame. */
function isFragile({ parameterTypes }: FunctionType): boolean {
  return (
    parameterTypes.length > REGISTERS || parameterTypes.some((type) => holdsSafePointer(type) || type.kind === 'record')
  );
}

/** The compiler and the prover count on a `_Bool` being 0 or 1. */
const isBoolean = (type: Type): boolean => type.kind === 'integer' && type.name === 'bool';

/** A struct of more than two words is returned through a hidden first argument. */
const isReturnedInMemory = (type: Type): boolean => type.kind === 'record' && (sizeOf(type) ?? 0) > 16;

function asType(record: RecordDefinition): Type {
  return { kind: 'record', record, args: [], site: undefined };
}

/** Pairs of structs that agree, and how strictly. */
class RecordPairs {
  private readonly pairs = new Map<RecordDefinition, Map<RecordDefinition, Strictness>>();

  has(a: RecordDefinition, b: RecordDefinition, strictness: Strictness): boolean {
    const known = this.pairs.get(a)?.get(b);
    return known === 'exact' || known === strictness;
  }

  add(a: RecordDefinition, b: RecordDefinition, strictness: Strictness): void {
    const partners = this.pairs.get(a) ?? new Map<RecordDefinition, Strictness>();
    if (!this.has(a, b, strictness)) this.pairs.set(a, partners.set(b, strictness));
  }

  absorb(other: RecordPairs): void {
    for (const [a, partners] of other.pairs) for (const [b, strictness] of partners) this.add(a, b, strictness);
  }
}

/** Most declarations of a program reach the same few structs, which are compared once. */
const provedPairs = new WeakMap<Linkage, RecordPairs>();

/** Compares declarations, of one unit or of two. */
export class Agreement {
  private readonly renamed = new Map<TypeVariable, TypeVariable>();
  private readonly images = new Set<TypeVariable>();
  private readonly assumed = new RecordPairs();
  private readonly proved: RecordPairs;
  private readonly functions: [FunctionType, FunctionType][] = [];

  constructor(private readonly program: Linkage) {
    this.proved = provedPairs.get(program) ?? new RecordPairs();
    provedPairs.set(program, this.proved);
  }

  types(a: Type, b: Type, strictness: Strictness): Difference | undefined {
    const difference = this.terms(a, b, strictness);
    if (!difference) this.proved.absorb(this.assumed);
    return difference;
  }

  private terms(a: Term, b: Term, strictness: Strictness): Difference | undefined {
    if (a.kind === 'error' || b.kind === 'error') return undefined;
    const differ = (): Difference => ({ reason: `one has ${show(a)} where the other has ${show(b)}` });
    if (a.kind === 'function' && b.kind === 'function') return this.signatures(a, b, strictness);
    if (a.kind === 'record' && b.kind === 'record') {
      const difference = this.records(a.record, b.record, strictness);
      if (difference) return difference;
      const unmatched = [...a.args.slice(b.args.length), ...b.args.slice(a.args.length)];
      if (strictness === 'exact' && !unmatched.every(isDefault)) return differ();
    } else if (strictness === 'layout') {
      if (isFat(a) !== isFat(b)) return differ();
      if (a.kind !== b.kind) return undefined;
    } else if (!this.sameOutside(a, b)) return differ();
    const inner = a.kind === 'pointer' && a.form === 'raw' ? 'layout' : strictness;
    const others = partsOf(b);
    for (const [index, part] of partsOf(a).slice(0, others.length).entries()) {
      const difference = this.terms(part, others[index], inner);
      if (difference) return difference.fields || part.kind === 'function' ? difference : differ();
    }
    return undefined;
  }

  private sameOutside(a: Term, b: Term): boolean {
    if (a.kind === 'pointer' && b.kind === 'pointer') return this.samePointer(a, b);
    if (a.kind === 'array' && b.kind === 'array') {
      return (a.length ?? b.length) === (b.length ?? a.length) && a.zeroterm === b.zeroterm;
    }
    if (a.kind === 'variable' && b.kind === 'variable') return this.sameVariable(a.variable, b.variable);
    if (a.kind === 'handle' && b.kind === 'handle') return this.sameOutside(a.region, b.region);
    if (a.kind === 'tag' && b.kind === 'tag') return this.sameOutside(a.count, b.count);
    if (a.kind === 'lock' && b.kind === 'lock') return this.sameOutside(a.name, b.name);
    if (a.kind === 'constant' && b.kind === 'constant') return a.value === b.value;
    if (a.kind === 'mutex' && b.kind === 'mutex') return this.sameMutex(a, b);
    if (a.kind === 'integer' && b.kind === 'integer')
      return a.name.replace('signed ', '') === b.name.replace('signed ', '');
    if (a.kind !== b.kind) return false;
    return !isType(a) || !isType(b) || a.kind === 'sizeof' || sameLeaf(a, b);
  }

  private samePointer(a: PointerType, b: PointerType): boolean {
    if (a.form !== b.form) return false;
    if (a.form === 'raw') return true;
    return (
      a.notNull === b.notNull &&
      a.zeroterm === b.zeroterm &&
      !a.to.isConst === !b.to.isConst &&
      this.sameOutside(a.bound, b.bound) &&
      this.sameOutside(a.lock, b.lock) &&
      (a.to.kind === 'function' || this.sameOutside(a.region, b.region))
    );
  }

  private sameVariable(a: TypeVariable, b: TypeVariable): boolean {
    if (this.renamed.has(a) || this.images.has(b)) return this.renamed.get(a) === b;
    this.renamed.set(a, b);
    this.images.add(b);
    return a.kind === b.kind && a.sharable === b.sharable;
  }

  private sameMutex(a: MutexName, b: MutexName): boolean {
    if (a.path.join() !== b.path.join()) return false;
    if (!a.base || !b.base) return a.base === b.base;
    const [first, second] = [a.base, b.base];
    if (first.storage === 'parameter') {
      const owners = this.functions.find(([type]) => type.parameters.includes(first));
      return owners?.[0].parameters.indexOf(first) === owners?.[1].parameters.indexOf(second);
    }
    const isShared = first.linkage === 'external' && second.linkage === 'external' && first.name === second.name;
    return isShared || first.redeclarations.includes(second);
  }

  /** Whether two lists hold the same items, in any order. The variables in them are already paired. */
  private sameSet<T>(a: readonly T[], b: readonly T[], same: (x: T, y: T) => boolean): boolean {
    return a.every((x) => b.some((y) => same(x, y))) && b.every((y) => a.some((x) => same(x, y)));
  }

  private sameConstraints(a: readonly Outlives[], b: readonly Outlives[]): boolean {
    const same = (x: Term, y: Term): boolean => !this.terms(x, y, 'exact');
    return this.sameSet(a, b, (x, y) => same(x.longer, y.longer) && same(x.shorter, y.shorter));
  }

  private signatures(a: FunctionType, b: FunctionType, strictness: Strictness): Difference | undefined {
    // Old C is often careless about numbers, and that alone cannot make a pointer.
    const compare = (x: Type, y: Type, movesOthers: boolean): Difference | undefined => {
      const matters = (type: Type): boolean => holdsSafePointer(type) || isBoolean(type);
      const isMisplaced = movesOthers && passing(x) !== passing(y);
      return this.terms(x, y, matters(x) || matters(y) || isMisplaced ? strictness : 'layout');
    };
    const fragile = isFragile(a) || isFragile(b);
    const placed = (place: string, { reason, fields }: Difference): Difference =>
      fields ? { reason, fields } : { reason: `in ${place}, ${reason}` };
    for (const variable of a.quantified) this.renamed.delete(variable);
    for (const variable of b.quantified) this.images.delete(variable);
    this.functions.push([a, b]);
    const parameters = [...a.parameterTypes, ...b.parameterTypes];
    if (a.parameterTypes.length === b.parameterTypes.length) {
      for (const [index, type] of a.parameterTypes.entries()) {
        const difference = compare(type, b.parameterTypes[index], fragile);
        if (difference) return placed(`parameter ${index + 1}`, difference);
      }
    } else if (strictness === 'exact' && a.prototyped && b.prototyped ? fragile : parameters.some(isFat)) {
      return { reason: 'they do not declare the same parameters' };
    }
    const difference = compare(a.result, b.result, isReturnedInMemory(a.result) || isReturnedInMemory(b.result));
    if (difference) return placed('the result', difference);
    if (strictness === 'layout' || !a.prototyped || !b.prototyped) return undefined;
    const isSameEffect =
      !a.effect === !b.effect && this.sameSet(a.effect ?? [], b.effect ?? [], (x, y) => !this.terms(x, y, 'exact'));
    if (!isSameEffect) return { reason: 'their effects differ' };
    if (!this.sameConstraints(a.constraints, b.constraints)) return { reason: 'their constraints differ' };
    const isNested = this.functions[0][0] !== a;
    const isSameAttribute = initialisedPositions(a.attributes).join() === initialisedPositions(b.attributes).join();
    return isNested && !isSameAttribute ? { reason: 'they differ in what they initialise' } : undefined;
  }

  private records(first: RecordDefinition, second: RecordDefinition, strictness: Strictness): Difference | undefined {
    const [isSystem, isOtherSystem] = [first, second].map(({ token }) => token.file.system);
    if (first === second || (strictness === 'layout' && isSystem && isOtherSystem)) return undefined;
    const [a, b] = [first, second].map((record) => (record.fields ? record : this.program.canonical(record)));
    if (a === b || this.proved.has(a, b, strictness) || this.assumed.has(a, b, strictness)) return undefined;
    if (!a.fields || !b.fields) {
      return strictness === 'exact' && a.tag !== b.tag
        ? { reason: `${showRecord(a)} is not ${showRecord(b)}` }
        : undefined;
    }
    const names = ({ fields = [] }: RecordDefinition): string => fields.map(({ name }) => name).join();
    // Two programs may each keep a struct of their own behind one opaque tag.
    if ((a !== first || b !== second) && names(a) !== names(b)) return undefined;
    this.assumed.add(a, b, strictness);
    if (a.token.file.dialect && b.token.file.dialect) return this.bodies(a, b, strictness);
    return (strictness === 'exact' ? plainDifference(a, b) : undefined) ?? this.bodies(a, b, 'layout');
  }

  private bodies(a: RecordDefinition, b: RecordDefinition, strictness: Strictness): Difference | undefined {
    const [ours = [], theirs = []] = [a.fields, b.fields];
    const whole = (how: string): Difference => ({
      reason: `the definitions of ${showRecord(a)} differ in ${how}`,
      fields: ours.length > 0 && theirs.length > 0 ? [ours[0], theirs[0]] : undefined,
    });
    if (a.tagged !== b.tagged) return whole('`@tagged`');
    if (strictness === 'exact') {
      if (a.keyword !== b.keyword || ours.length !== theirs.length) return whole('their fields');
      for (const key of ['parameters', 'existentials'] as const) {
        for (const variable of a[key]) this.renamed.delete(variable);
        for (const variable of b[key]) this.images.delete(variable);
        const isSame = a[key].length === b[key].length && a[key].every((v, i) => this.sameVariable(v, b[key][i]));
        if (!isSame) return whole('their type variables');
      }
      if (!this.sameConstraints(a.constraints, b.constraints)) return whole('their constraints');
    }
    for (const [index, field] of ours.slice(0, theirs.length).entries()) {
      const twin = theirs[index];
      const difference = this.terms(field.type, twin.type, strictness) ?? this.annotations(field, twin, strictness);
      if (difference?.fields) return difference;
      if (difference) {
        return { reason: `in ${quote(field.name)} of ${showRecord(a)}, ${difference.reason}`, fields: [field, twin] };
      }
    }
    const isMoved = (field: Field, index: number): boolean => offsetOf(field) !== offsetOf(theirs[index]);
    return strictness === 'exact' && (ours.some(isMoved) || sizeOf(asType(a)) !== sizeOf(asType(b)))
      ? whole('their layout')
      : undefined;
  }

  private annotations(a: Field, b: Field, strictness: Strictness): Difference | undefined {
    const hasTerminator = ({ type }: Field): boolean => type.kind === 'array' && type.zeroterm;
    if (hasTerminator(a) !== hasTerminator(b)) return { reason: 'only one is `@zeroterm`' };
    if (strictness === 'layout') return undefined;
    if (a.bitWidth !== b.bitWidth) return { reason: 'their widths differ' };
    if (conditionText(a.requires) !== conditionText(b.requires)) return { reason: 'their `@requires` differ' };
    return this.locks(a.lock, b.lock);
  }

  locks(a: Term | undefined, b: Term | undefined): Difference | undefined {
    return (a && b ? this.sameOutside(a, b) : a === b) ? undefined : { reason: 'their `@lock` differs' };
  }
}

/** Safe code may write any bytes to a struct from plain C, so what stands for it elsewhere must be plain and as large. */
function plainDifference(a: RecordDefinition, b: RecordDefinition): Difference | undefined {
  const names = a.tag === b.tag ? `the definitions of ${showRecord(a)}` : `${showRecord(a)} and ${showRecord(b)}`;
  if (holdsSafePointer(asType(a)) || holdsSafePointer(asType(b))) return { reason: `of ${names}, only one is ported` };
  return sizeOf(asType(a)) === sizeOf(asType(b)) ? undefined : { reason: `${names} differ in size` };
}

function conditionText(condition: Expression | undefined): string {
  if (condition?.kind === 'unary') return `${condition.operator}${conditionText(condition.operand)}`;
  if (condition?.kind !== 'binary') return String(condition && (constantValue(condition) ?? condition.kind));
  return `(${conditionText(condition.left)}${condition.operator}${conditionText(condition.right)})`;
}
