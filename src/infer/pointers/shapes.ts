// A shape is a type with a graph node and a region at each pointer level.
import { siteId, spellingId } from '../../ir/ids.js';
import { writtenArguments } from '../../rewrite/binders.js';
import { inMacroBody } from '../../source/spelling.js';
import type { Span } from '../../source/token.js';
import type { Program } from '../../types/program.js';
import { isPlainChar, isTypeKind } from '../../types/query.js';
import { isType } from '../../types/substitute.js';
import type {
  Field,
  FunctionType,
  NameSite,
  PointerSite,
  PointerType,
  RecordDefinition,
  Substitution,
  Term,
  Type,
  Typedef,
  TypeVariable,
} from '../../types/type.js';
import { memoised } from '../../util/collections.js';
import { canEdit, type Context } from '../context.js';
import {
  any,
  heap,
  type Candidate,
  type Region,
  type RegionConstraints,
  type Slot,
  type Spot,
  type SpotKey,
} from '../regions/model.js';
import { addEdge, addPointer, addSame, type Graph, type Pointer } from './graph.js';

export interface PointerShape {
  readonly kind: 'pointer';
  readonly pointer: Pointer;
  readonly region: Region;
  readonly to: Shape;
}

export interface RecordShape {
  readonly kind: 'record';
  readonly record: RecordDefinition;
  readonly args: readonly Binding[];
  /** The region parameter that the struct would get. */
  readonly inside: Region;
}

export interface FunctionShape {
  readonly kind: 'function';
  readonly type: FunctionType;
  readonly bindings: Bindings;
  /** The type of a function itself, where region variables may be written. */
  readonly declared: boolean;
}

export type Shape =
  | { readonly kind: 'bits' }
  | { readonly kind: 'array'; readonly of: Shape }
  | { readonly kind: 'handle'; readonly region: Region }
  | PointerShape
  | RecordShape
  | FunctionShape;

/** A region stands as a `handle`, so that every argument is a shape. */
export type Binding = Shape;
export type Bindings = ReadonlyMap<TypeVariable, Binding>;

export const bits: Shape = { kind: 'bits' };
const noBindings: Bindings = new Map();

/** What omitted regions mean in one position. */
export interface Scope {
  readonly bindings: Bindings;
  omitted(spot: Spot | undefined): Region;
  /** The region of a variable that `bindings` lacks. Without it, written regions count as omitted. */
  named?(variable: TypeVariable): Region;
}

export interface Signature {
  readonly result: Shape;
  readonly parameters: readonly Shape[];
  readonly bindings: Bindings;
}

export function spotKey(spot: Spot): SpotKey {
  return spot.kind === 'star' ? siteId(spot.site) : `${siteId(spot.site)}:${spot.part}`;
}

export function spotToken(spot: Spot): PointerSite['token'] {
  return spot.kind === 'star' ? spot.site.token : spot.site.name;
}

/** Builds shapes, so that every use of one spelling meets the same node. */
export class Shapes {
  private readonly program: Program;
  private readonly stars = new Map<number, Pointer>();
  private readonly mentions = new Map<number, Pointer>();
  private readonly variables = new Map<TypeVariable, Region>();
  private readonly plain = new Map<RecordDefinition, boolean>();

  constructor(
    private readonly context: Context,
    private readonly graph: Graph,
    private readonly regions: RegionConstraints,
    /** Whether a struct may be given a region parameter. */
    private readonly extensible: (record: RecordDefinition) => boolean,
  ) {
    this.program = context.ir.program;
  }

  /** The node of a spelled pointer, if the analysis met it. */
  find(type: Type): Pointer | undefined {
    if (type.kind !== 'pointer' || !type.site) return undefined;
    return (type.alias && this.mentions.get(siteId(type.alias.site))) ?? this.stars.get(siteId(type.site));
  }

  private editable({ file }: Span): boolean {
    return file.dialect && !file.system && this.context.editable(file);
  }

  private pointer(type: PointerType, at: Span): Pointer {
    const { site } = type;
    if (!site) {
      const pointer = addPointer(this.graph, type.form === 'raw' ? 'foreign' : 'instance', at, type.to);
      if (type.form === 'raw') pointer.fixed = 'raw';
      return pointer;
    }
    if (site.token.file.system) {
      // A fresh node for each use, so that two callers of one library function do not meet in it.
      const foreign = addPointer(this.graph, 'foreign', at, type.to);
      foreign.fixed = type.form;
      foreign.terminated = type.zeroterm;
      return foreign;
    }
    let pointer = this.stars.get(siteId(site));
    if (!pointer) {
      const editable = this.editable(site.token);
      pointer = addPointer(this.graph, editable ? 'declared' : 'foreign', site.token, type.to, site);
      if (site.written.bound) pointer.fixed = 'fat';
      else if (!editable || type.form !== 'thin' || site.written.zeroterm) pointer.fixed = type.form;
      pointer.notNull = type.notNull;
      if (editable && this.context.isQuoted(site.token)) {
        pointer.pin = {
          code: 'macro/stringified',
          at: site.token,
          message: 'a macro turns this into a string, which `?` would change',
        };
        pointer.sharedWithC = true;
      }
      // Only bounds can show that a row is as long as the expression in its type says.
      if (type.to.kind === 'array' && type.to.variableLength) pointer.needsBounds = site.token;
      pointer.terminated = site.written.zeroterm && type.zeroterm;
      this.stars.set(siteId(site), pointer);
    }
    return pointer;
  }

  /** Ties a block's or handle's region variable to its region. */
  bindRegion(variable: TypeVariable, region: Region): void {
    this.variables.set(variable, region);
  }

  readonly namedRegion = (variable: TypeVariable): Region => {
    let region = this.variables.get(variable);
    if (!region) {
      const { name, binder } = variable;
      const slot: Slot = {
        kind: 'slot',
        spot: undefined,
        name,
        position: 'parameter',
        list: -1,
        siblings: [],
        nameless: false,
      };
      this.variables.set(variable, (region = binder === 'function' ? slot : any));
    }
    return region;
  };

  private region(term: Term, written: boolean, spot: Spot | undefined, scope: Scope): Region {
    if (term.kind === 'variable' && term.variable.name !== '' && scope.named) {
      const bound = scope.bindings.get(term.variable);
      return bound?.kind === 'handle' ? bound.region : scope.named(term.variable);
    }
    if (spot && (!this.editable(spotToken(spot)) || this.context.isQuoted(spotToken(spot))))
      return term.kind === 'heap' && scope.named ? heap : any;
    if (written && scope.named && term.kind === 'heap') return heap;
    const region = scope.omitted(spot);
    return spot && region.kind === 'unknown' && inMacroBody(spotToken(spot))
      ? { kind: 'macro', key: spotKey(spot), inner: region }
      : region;
  }

  /** Whether no instance of the type holds a pointer of the project's. */
  isPlain(type: Type): boolean {
    switch (type.kind) {
      case 'array':
        return this.isPlain(type.of);
      case 'record': {
        const record = this.program.canonical(type.record);
        let plain = this.plain.get(record);
        if (plain === undefined) {
          plain = record.token.file.system || (record.fields?.every((field) => this.isPlain(field.type)) ?? false);
          this.plain.set(record, plain);
        }
        return plain;
      }
      case 'pointer':
      case 'function':
      case 'variable':
      case 'handle':
        return false;
      default:
        return true;
    }
  }

  of(type: Type, scope: Scope, at: Span): Shape {
    if (this.isPlain(type)) return bits;
    if (type.alias && (type.kind !== 'pointer' || (type.site && type.alias.typedef.type.kind === 'pointer'))) {
      const shape = this.ofAlias(type.alias, scope, at);
      return type.alias.typedef.type.kind === 'pointer' ? this.mention(shape, type.alias.site) : shape;
    }
    switch (type.kind) {
      case 'pointer': {
        const spot: Spot | undefined = type.site && { kind: 'star', site: type.site, pointee: type.to };
        const written = type.site?.written.region ?? false;
        const region = type.to.kind === 'function' ? any : this.region(type.region, written, spot, scope);
        return { kind: 'pointer', pointer: this.pointer(type, at), region, to: this.of(type.to, scope, at) };
      }
      case 'array':
        return { kind: 'array', of: this.of(type.of, scope, at) };
      case 'function':
        return { kind: 'function', type, bindings: scope.bindings, declared: false };
      case 'record': {
        const record = this.program.canonical(type.record);
        const args = this.arguments(type.record.parameters, type.args, type.site, record, scope, at);
        const spot: Spot | undefined = type.site && {
          kind: 'argument',
          site: type.site,
          owner: record,
          part: 'inside',
        };
        return { kind: 'record', record, args, inside: this.extensible(record) ? this.added(spot, scope) : heap };
      }
      case 'variable':
        return scope.bindings.get(type.variable) ?? bits;
      case 'handle':
        return { kind: 'handle', region: this.region(type.region, true, undefined, scope) };
      default:
        return bits;
    }
  }

  /** The argument for a parameter that a struct or typedef does not have yet. */
  private added(spot: Spot | undefined, scope: Scope): Region {
    return spot && !this.editable(spotToken(spot)) && scope.named ? heap : scope.omitted(spot);
  }

  private arguments(
    parameters: readonly TypeVariable[],
    args: readonly Term[],
    site: NameSite | undefined,
    owner: RecordDefinition | Typedef,
    scope: Scope,
    at: Span,
  ): Binding[] {
    return args.map((term, part) => {
      if (parameters[part]?.kind !== 'R') return this.binding(parameters[part], term, scope, at);
      const spot: Spot | undefined = site && { kind: 'argument', site, owner, part };
      const written = site !== undefined && part < writtenArguments(site);
      return { kind: 'handle', region: this.region(term, written, spot, scope) };
    });
  }

  private binding(variable: TypeVariable | undefined, term: Term, scope: Scope, at: Span): Binding {
    if (!variable || !isTypeKind(variable.kind) || !isType(term)) return bits;
    const shape = this.of(term, scope, at);
    if (shape.kind === 'pointer' && (variable.kind === 'B' || variable.kind === 'N')) shape.pointer.boxed = true;
    return shape;
  }

  /** Fresh shapes for what the type variables of one call or constructor stand for. */
  instantiate(substitution: Substitution | undefined, outer: Bindings, at: Span): Bindings {
    if (!substitution || substitution.size === 0) return outer;
    const bindings = new Map(outer);
    const scope: Scope = { bindings: noBindings, omitted: () => ({ kind: 'unknown', depth: Infinity }) };
    for (const [variable, term] of substitution) {
      if (isTypeKind(variable.kind)) bindings.set(variable, this.binding(variable, term, scope, at));
    }
    return bindings;
  }

  private candidate(spot: Spot, owner: RecordDefinition | Typedef): Candidate {
    const key = `${spotKey(spot)} ${spellingId(owner.token)}`;
    let candidate = this.regions.candidates.get(key);
    if (!candidate) this.regions.candidates.set(key, (candidate = { spot, owner }));
    return candidate;
  }

  private ofAlias({ typedef, args, site }: NonNullable<Type['alias']>, outer: Scope, at: Span): Shape {
    const shapes = this.arguments(typedef.parameters, args, site, typedef, outer, at);
    const bindings = shapes.length === 0 ? noBindings : new Map(typedef.parameters.map((p, i) => [p, shapes[i]]));
    return this.expansion(
      typedef,
      bindings,
      (part) => this.added({ kind: 'argument', site, owner: typedef, part }, outer),
      at,
    );
  }

  /**
   * Each use of a pointer typedef may be raw by itself, so that one cast does not spoil every pointer of that name.
   * In width they all follow the typedef. Strings are not split, since their `const` and terminator are shared too.
   */
  private mention(shape: Shape, site: NameSite): Shape {
    if (shape.kind !== 'pointer' || !canEdit(this.context, site.name)) return shape;
    const shared = shape.pointer;
    if (
      shared.fixed ||
      shared.notNull ||
      isPlainChar(shared.pointee) ||
      !['declared', 'mention'].includes(shared.origin)
    )
      return shape;
    const pointer = memoised(this.mentions, siteId(site), () =>
      addPointer(this.graph, 'mention', site.name, shared.pointee),
    );
    pointer.name = site;
    // A macro may make one spelling name another typedef at each use.
    if (pointer.typedef !== shared) {
      if (pointer.typedef) addSame(pointer.typedef, shared, site.name, undefined);
      pointer.typedef = shared;
      addEdge({ kind: 'part', from: shared, to: pointer, at: site.name, position: undefined });
      addSame(shared, pointer, site.name, undefined, 'width');
    }
    return { ...shape, pointer };
  }

  /** What a typedef stands for. `argument` gives the regions for the parameters that it might get. */
  expansion(
    typedef: Typedef,
    bindings = noBindings,
    argument: (part: 'inside' | 'pointer') => Region = () => heap,
    at: Span = typedef.token,
  ): Shape {
    const extensible = this.editable(typedef.token) && !inMacroBody(typedef.token);
    const added: { inside?: Region; pointer?: Region } = {};
    const omitted = (spot: Spot | undefined): Region => {
      if (!spot || !extensible || inMacroBody(spotToken(spot))) return heap;
      const part = spot.kind === 'star' ? 'pointer' : spot.part;
      if (typeof part === 'number') return heap;
      return { kind: 'typedef', candidate: this.candidate(spot, typedef), inner: (added[part] ??= argument(part)) };
    };
    return this.of(typedef.type, { bindings, omitted, named: this.namedRegion }, at);
  }

  /** `hidden` gives the existential variables, where a constructor is being checked. */
  field(shape: RecordShape | undefined, field: Field, at: Span, hidden: Bindings = noBindings): Shape {
    if (this.isPlain(field.type)) return bits;
    const { parameters } = field.owner;
    const owner = this.program.canonical(field.owner);
    const bindings =
      parameters.length === 0
        ? hidden
        : new Map([...hidden, ...parameters.map((p, i) => [p, shape?.args[i] ?? bits] as const)]);
    const omitted = (spot: Spot | undefined): Region => {
      if (!spot || !shape || !this.extensible(owner)) return heap;
      if (spot.kind === 'argument') {
        if (spot.owner === owner) return shape.inside;
        if (typeof spot.part === 'number' || isDefinition(spot)) return heap;
      }
      return inMacroBody(spotToken(spot))
        ? heap
        : { kind: 'field', candidate: this.candidate(spot, owner), inner: shape.inside };
    };
    return this.of(field.type, { bindings, omitted, named: this.namedRegion }, at);
  }

  /** The type of a variable, cast or constructor in a body, `depth` blocks deep. */
  local(type: Type, depth: number, at: Span): Shape {
    const omitted = (): Region => ({ kind: 'unknown', depth });
    return this.of(type, { bindings: noBindings, omitted, named: this.namedRegion }, at);
  }

  global(type: Type, at: Span): Shape {
    if (type.kind === 'function' && !type.alias)
      return { kind: 'function', type, bindings: noBindings, declared: true };
    return this.of(type, { bindings: noBindings, omitted: () => heap, named: this.namedRegion }, at);
  }

  /** The parameters and result: as the body sees them, or with fresh regions for one `call`. */
  signature(shape: FunctionShape, at: Span, call?: { readonly substitution: Substitution | undefined }): Signature {
    const { type, declared } = shape;
    const bindings = this.instantiate(call?.substitution, shape.bindings, at);
    const instance = (slot: Region): Region => (call && slot.kind === 'slot' ? { kind: 'instance', slot, call } : slot);
    const named = (variable: TypeVariable): Region =>
      type.quantified.includes(variable) ? instance(this.namedRegion(variable)) : this.namedRegion(variable);
    const scope = (position: Slot['position']): Scope => ({
      bindings,
      named,
      omitted: (spot) => {
        if (!spot) return position === 'result' ? heap : any;
        const key = spotKey(spot);
        let slot = this.regions.slots.get(key);
        if (!slot) {
          const list = spellingId(type.parentheses?.open ?? spotToken(spot));
          const nameless = !declared || inMacroBody(spotToken(spot));
          this.regions.slots.set(
            key,
            (slot = { kind: 'slot', spot, name: undefined, position, list, siblings: type.quantified, nameless }),
          );
        }
        return instance(slot);
      },
    });
    const inParameter = scope('parameter');
    return {
      result: this.of(type.result, scope('result'), at),
      parameters: type.parameterTypes.map((parameter) => this.of(parameter, inParameter, at)),
      bindings,
    };
  }
}

/** Whether the struct's body stands at this mention of it. */
export function isDefinition(spot: Spot): boolean {
  if (spot.kind !== 'argument' || !('keyword' in spot.owner)) return false;
  const { tagToken, token } = spot.owner;
  return !tagToken || [tagToken, token].some((each) => spellingId(each) === siteId(spot.site));
}

/** What an array holds, at any depth. */
export function elementOf(shape: Shape): Shape {
  return shape.kind === 'array' ? elementOf(shape.of) : shape;
}

export function forEachRegion(shape: Shape, visit: (region: Region, holder: Pointer | undefined) => void): void {
  if (shape.kind === 'pointer') {
    visit(shape.region, shape.pointer);
    forEachRegion(shape.to, visit);
  } else if (shape.kind === 'array') forEachRegion(shape.of, visit);
  else if (shape.kind === 'handle') visit(shape.region, undefined);
  else if (shape.kind === 'record') {
    visit(shape.inside, undefined);
    for (const argument of shape.args) forEachRegion(argument, visit);
  }
}
