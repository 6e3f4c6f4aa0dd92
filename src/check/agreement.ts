// Whether two declarations of one thing say the same, up to the names of their variables.
import { initialisedPositions } from '../flow/calls.js';
import type { Program } from '../types/program.js';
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
const provedPairs = new WeakMap<Program, RecordPairs>();

/** Compares declarations, of one unit or of two. */
export class Agreement {
  private readonly renamed = new Map<TypeVariable, TypeVariable>();
  private readonly images = new Set<TypeVariable>();
  private readonly assumed = new RecordPairs();
  private readonly proved: RecordPairs;
  private readonly functions: [FunctionType, FunctionType][] = [];

  constructor(private readonly program: Program) {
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
    const compare = (x: Type, y: Type): Difference | undefined =>
      this.terms(x, y, holdsSafePointer(x) || holdsSafePointer(y) ? strictness : 'layout');
    const placed = (place: string, { reason, fields }: Difference): Difference =>
      fields ? { reason, fields } : { reason: `in ${place}, ${reason}` };
    for (const variable of a.quantified) this.renamed.delete(variable);
    for (const variable of b.quantified) this.images.delete(variable);
    this.functions.push([a, b]);
    const parameters = [...a.parameterTypes, ...b.parameterTypes];
    if (a.parameterTypes.length === b.parameterTypes.length) {
      for (const [index, type] of a.parameterTypes.entries()) {
        const difference = compare(type, b.parameterTypes[index]);
        if (difference) return placed(`parameter ${index + 1}`, difference);
      }
    } else if (parameters.some(strictness === 'exact' && a.prototyped && b.prototyped ? holdsSafePointer : isFat)) {
      return { reason: 'they do not declare the same parameters' };
    }
    const difference = compare(a.result, b.result);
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
    if (first === second || first.token.file.system || second.token.file.system) return undefined;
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
    return this.bodies(a, b, a.token.file.dialect && b.token.file.dialect ? strictness : 'layout');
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
    return undefined;
  }

  private annotations(a: Field, b: Field, strictness: Strictness): Difference | undefined {
    const hasTerminator = ({ type }: Field): boolean => type.kind === 'array' && type.zeroterm;
    if (hasTerminator(a) !== hasTerminator(b)) return { reason: 'only one is `@zeroterm`' };
    if (strictness === 'layout') return undefined;
    if (conditionText(a.requires) !== conditionText(b.requires)) return { reason: 'their `@requires` differ' };
    return this.locks(a.lock, b.lock);
  }

  locks(a: Term | undefined, b: Term | undefined): Difference | undefined {
    return (a && b ? this.sameOutside(a, b) : a === b) ? undefined : { reason: 'their `@lock` differs' };
  }
}

function conditionText(condition: Expression | undefined): string {
  if (condition?.kind === 'unary') return `${condition.operator}${conditionText(condition.operand)}`;
  if (condition?.kind !== 'binary') return String(condition && (constantValue(condition) ?? condition.kind));
  return `(${conditionText(condition.left)}${condition.operator}${conditionText(condition.right)})`;
}
