// Whole-program points-to sets, by inclusion. They guide findings and inference, and nothing safe rests on them:
// pointers that pass through integers or the C library are lost, and a set stops growing at a fixed size.
import type { Program } from '../types/program.js';
import { calledName, namedFunction } from '../types/query.js';
import type { CallExpression, Expression, FunctionDefinition, Initialiser, Variable } from '../types/tree.js';
import type { Field, Type } from '../types/type.js';
import { type TreeNode, walk } from '../types/walk.js';
import { allocates } from './alias.js';
import { definitionsOf } from './definitions.js';
import { fieldKey, variableKey } from './locks/path.js';

export type Source =
  | { readonly kind: 'variable'; readonly variable: Variable }
  /** A literal, an allocation, or what the C library returned. */
  | { readonly kind: 'expression'; readonly expression: Expression }
  | { readonly kind: 'result'; readonly fn: FunctionDefinition }
  /** What code outside the program passes in. */
  | { readonly kind: 'outside' };

/** An object, or a field in one. The elements of an array are one location. */
export class Site {
  private readonly children = new Map<string, Site>();
  /** The pointers stored in the object, by the name of the innermost field, so that a cast loses none. */
  private readonly stored: Map<string, Set<Site>>;
  readonly object: Site;

  constructor(
    readonly source: Source,
    readonly fields: readonly Field[] = [],
    object?: Site,
  ) {
    this.object = object ?? this;
    this.stored = object?.stored ?? new Map<string, Set<Site>>();
  }

  field(field: Field): Site {
    // A cast can make a field seem to contain itself.
    if (this.fields.length >= MAX_FIELDS) return this;
    const key = fieldKey(field);
    const child = this.children.get(key) ?? new Site(this.source, [...this.fields, field], this.object);
    this.children.set(key, child);
    return child;
  }

  contents(field = this.fields.at(-1)): Set<Site> {
    const key = field ? fieldKey(field) : '';
    const sites = this.stored.get(key) ?? new Set<Site>();
    this.stored.set(key, sites);
    return sites;
  }

  /** Everything that any pointer in the object points to. */
  successors(): Site[] {
    return [...this.stored.values()].flatMap((sites) => [...sites]);
  }

  /** Whether one lies inside the other. */
  overlaps(other: Site): boolean {
    if (this.object !== other.object) return false;
    return this.fields.every(
      (field, depth) => depth >= other.fields.length || fieldKey(field) === fieldKey(other.fields[depth]),
    );
  }
}

const MAX_FIELDS = 6;
const MAX_TARGETS = 48;
const MAX_COPIES = 12;

/** Narrows a question to one call of a function. */
export interface Invocation {
  readonly fn: FunctionDefinition;
  readonly arguments: ReadonlyMap<Variable, readonly Site[]>;
}

/** The function that a call starts as a thread, and its argument. */
export function threadStart(node: TreeNode): { readonly start: Expression; readonly argument: Expression } | undefined {
  if (node.kind === 'spawn' && node.args.length > 1) return { start: node.args[0], argument: node.args[1] };
  const creates =
    node.kind === 'call' && node.args.length === 4 && calledName(node)?.variable.name === 'pthread_create';
  return creates ? { start: node.args[2], argument: node.args[3] } : undefined;
}

function pointerFields(type: Type): Field[] {
  if (type.kind === 'array') return pointerFields(type.of);
  if (type.kind !== 'record') return [];
  return (type.record.fields ?? [])
    .flatMap((field) => [field, ...pointerFields(field.type)])
    .filter(({ type }) => mayPoint(type));
}

function mayPoint(type: Type): boolean {
  return type.kind === 'array' ? mayPoint(type.of) : type.kind === 'pointer' || type.kind === 'variable';
}

function distinct(sites: readonly Site[]): Site[] {
  return [...new Set(sites)].slice(0, MAX_TARGETS);
}

export class PointsTo {
  private readonly objects = new Map<unknown, Site>();
  private changed = false;

  constructor(private readonly program: Program) {
    const statements: { node: TreeNode; fn: FunctionDefinition | undefined }[] = [];
    const named = new Set<string>();
    for (const declaration of program.units.flatMap((unit) => unit.declarations)) {
      if (declaration.kind === 'other' || declaration.first.file.system) continue;
      const fn = declaration.kind === 'function' ? declaration : undefined;
      walk(declaration, (node) => {
        if (node.kind === 'name' && node.type.kind === 'function') named.add(variableKey(node.variable));
        if (['assign', 'call', 'spawn', 'declaration', 'return', 'new', 'compound', 'let'].includes(node.kind))
          statements.push({ node, fn });
      });
    }
    const settle = (): void => {
      do {
        this.changed = false;
        for (const { node, fn } of statements) this.apply(node, fn);
      } while (this.changed);
    };
    settle();
    this.seed(program.functions.filter(({ variable }) => !named.has(variableKey(variable))));
    settle();
  }

  variable(variable: Variable): Site {
    return this.object(variable.linkage === 'none' ? variable : variableKey(variable), { kind: 'variable', variable });
  }

  statics(): Site[] {
    return [...this.objects.values()].filter(
      ({ source }) => source.kind === 'variable' && source.variable.storage === 'static',
    );
  }

  /** Where a pointer may point. For a struct, where the value lies. */
  pointees(pointer: Initialiser, within?: Invocation, copies = 0): Site[] {
    const from = (operand: Initialiser): Site[] => this.pointees(operand, within, copies);
    switch (pointer.kind) {
      case 'address':
      case 'decay':
        return this.sites(pointer.operand, within, copies);
      case 'convert':
      case 'increment':
        return from(pointer.operand);
      case 'selection':
        return from(pointer.chosen);
      case 'assign':
        return from(pointer.operator ? pointer.target : pointer.value);
      case 'binary':
        if (pointer.operator === ',') return from(pointer.right);
        return pointer.type.kind === 'pointer'
          ? from(pointer.left.type.kind === 'pointer' ? pointer.left : pointer.right)
          : [];
      case 'conditional':
        return distinct([...from(pointer.then ?? pointer.test), ...from(pointer.otherwise)]);
      case 'statement-expression': {
        const last = pointer.body.statements.at(-1);
        return last?.kind === 'expression' ? from(last.expression) : [];
      }
      case 'call':
        return this.results(pointer);
      case 'new':
      case 'compound':
        return [this.object(pointer, { kind: 'expression', expression: pointer })];
      case 'name':
      case 'member':
      case 'dereference':
      case 'index':
        return this.loaded(pointer, within, copies);
      default:
        return [];
    }
  }

  /** Where an lvalue may lie. */
  sites(lvalue: Expression, within?: Invocation, copies = 0): Site[] {
    switch (lvalue.kind) {
      case 'name':
        return [this.variable(lvalue.variable)];
      case 'member':
        return this.sites(lvalue.object, within, copies).map((site) => site.field(lvalue.field));
      case 'dereference':
        return this.pointees(lvalue.operand, within, copies);
      case 'index':
        return this.pointees(lvalue.base, within, copies);
      default:
        return lvalue.type.kind === 'record' || lvalue.kind === 'compound' ? this.pointees(lvalue, within, copies) : [];
    }
  }

  /** The definitions that a pointer to a function may lead to. */
  functions(pointer: Expression, within?: Invocation): FunctionDefinition[] {
    const named = namedFunction(pointer);
    const sources = named
      ? [this.variable(named.variable).source]
      : this.pointees(pointer, within).map(({ source }) => source);
    return sources.flatMap((source) => {
      const isFunction = source.kind === 'variable' && source.variable.type.kind === 'function';
      return isFunction ? (this.program.entityOf(source.variable)?.definitions ?? []) : [];
    });
  }

  private object(key: unknown, source: Source): Site {
    const site = this.objects.get(key) ?? new Site(source);
    this.objects.set(key, site);
    return site;
  }

  private loaded(place: Expression, within: Invocation | undefined, copies: number): Site[] {
    if (place.type.kind === 'record' || place.type.kind === 'function') return this.sites(place, within, copies);
    if (!mayPoint(place.type)) return [];
    const definition = within && place.kind === 'name' ? definitionsOf(within.fn).reaching(place) : undefined;
    const given = definition?.kind === 'parameter' ? within?.arguments.get(definition.variable) : undefined;
    if (given) return [...given];
    if (definition?.kind === 'assigned' && copies < MAX_COPIES)
      return this.pointees(definition.value, within, copies + 1);
    return distinct(this.sites(place, within, copies).flatMap((site) => [...site.contents()]));
  }

  private results(call: CallExpression): Site[] {
    if (!mayPoint(call.type) && call.type.kind !== 'record') return [];
    const callees = this.functions(call.callee);
    if (callees.length === 0 || allocates(call) || callees.every(wrapsAllocator)) {
      return [this.object(call, { kind: 'expression', expression: call })];
    }
    const results = callees.map((fn) => this.object(fn, { kind: 'result', fn }));
    return call.type.kind === 'record' ? results : distinct(results.flatMap((site) => [...site.contents()]));
  }

  private apply(node: TreeNode, fn: FunctionDefinition | undefined): void {
    const pass = (callee: FunctionDefinition, args: readonly Expression[]): void => {
      callee.type.parameters
        .slice(0, args.length)
        .forEach((parameter, i) => this.store([this.variable(parameter)], args[i]));
    };
    const thread = threadStart(node);
    if (thread) for (const callee of this.functions(thread.start)) pass(callee, [thread.argument]);
    else if (node.kind === 'call') for (const callee of this.functions(node.callee)) pass(callee, node.args);
    else if (node.kind === 'assign' && !node.operator) this.store(this.sites(node.target), node.value);
    else if (node.kind === 'return' && node.value && fn)
      this.store([this.object(fn, { kind: 'result', fn })], node.value);
    else if (node.kind === 'compound') this.store(this.pointees(node), node.initialiser);
    else if (node.kind === 'new') {
      this.store(this.pointees(node), node.value.kind === 'comprehension' ? node.value.element : node.value);
    } else if (node.kind === 'declaration') {
      for (const { variable, initialiser } of node.variables)
        if (initialiser) this.store([this.variable(variable)], initialiser);
    } else if (node.kind === 'let') {
      for (const { field, variable } of node.bindings) {
        if (!field) this.store([this.variable(variable)], node.value);
        else
          for (const site of this.pointees(node.value))
            this.add(this.variable(variable).contents(), site.contents(field));
      }
    }
  }

  private store(places: readonly Site[], value: Initialiser): void {
    if (value.kind === 'list') {
      for (const { path, value: item } of value.items) {
        if (item.kind !== 'list' && !mayPoint(item.type) && item.type.kind !== 'record') continue;
        const fields = path.filter((part) => 'owner' in part);
        this.store(
          places.map((place) => fields.reduce((site, field) => site.field(field), place)),
          item,
        );
      }
    } else if (mayPoint(value.type)) {
      const targets = this.pointees(value);
      for (const place of places) this.add(place.contents(), targets);
    } else if (value.type.kind === 'record') {
      const fields = pointerFields(value.type);
      for (const source of fields.length > 0 ? this.pointees(value) : []) {
        for (const place of places) for (const field of fields) this.add(place.contents(field), source.contents(field));
      }
    }
  }

  private add(into: Set<Site>, sites: Iterable<Site>): void {
    for (const site of sites) {
      if (into.size >= MAX_TARGETS || into.has(site)) continue;
      into.add(site);
      this.changed = true;
    }
  }

  /** A library's callers pass it the handles that it gave them, or else objects of their own. */
  private seed(entries: readonly FunctionDefinition[]): void {
    const tagOf = (type: Type): unknown =>
      type.kind === 'pointer' && type.to.kind === 'record' ? this.program.canonical(type.to.record) : undefined;
    const handles = new Map<unknown, Site[]>();
    for (const fn of entries) {
      const tag = tagOf(fn.type.result);
      if (tag) handles.set(tag, [...(handles.get(tag) ?? []), ...this.object(fn, { kind: 'result', fn }).contents()]);
    }
    for (const parameter of entries.flatMap((fn) => fn.type.parameters)) {
      const tag = tagOf(parameter.type);
      if (tag)
        this.add(this.variable(parameter).contents(), handles.get(tag) ?? [this.object(tag, { kind: 'outside' })]);
    }
  }
}

/** Like `xmalloc`: it takes only numbers, and returns memory of no particular type. */
function wrapsAllocator({ type }: FunctionDefinition): boolean {
  const { result, parameterTypes } = type;
  const isUntyped = result.kind === 'pointer' && (result.to.kind === 'void' || result.to.kind === 'variable');
  return isUntyped && parameterTypes.length > 0 && parameterTypes.every(({ kind }) => kind === 'integer');
}
