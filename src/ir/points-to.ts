// What each pointer of the program may point to, which functions a call may run, and which objects escape to other
// threads. It is Andersen's analysis ("Program Analysis and Specialization for the C Programming Language", 1994): an
// assignment makes one set include another, whatever the order of statements or the caller. Fields are kept apart, and
// calls through pointers are resolved as the sets grow. An instruction runs again when a set that it read has grown.
//
// The answers guide findings and inference, and nothing safe may rest on them: a pointer that passes through an integer
// or the C library is lost, and a set stops growing at a fixed size.
import { allocates } from '../flow/alias.js';
import { fieldKey } from '../flow/locks/path.js';
import type { Expression, Variable } from '../types/tree.js';
import type { Field, Type } from '../types/type.js';
import { groupBy } from '../util/collections.js';
import { definitionOf, valueAt } from './alias.js';
import type { Body, Call, Instruction, Place, Value } from './instructions.js';
import type { Ir } from './program.js';
import { accessOf } from './query.js';

const MAX_FIELDS = 6;
const MAX_TARGETS = 48;
const MAX_COPIES = 12;

export type Source =
  | { readonly kind: 'variable'; readonly variable: Variable }
  /** Everything that one literal or allocation makes, or that one call of the C library returns. */
  | { readonly kind: 'allocation'; readonly node: Expression; readonly body: Body }
  | { readonly kind: 'result' }
  /** What code outside the program passes in. */
  | { readonly kind: 'outside' };

/** The pointers that are stored in one field. */
interface Cell {
  readonly targets: Set<Location>;
  readonly readers: Set<Instruction>;
}

const keys = new WeakMap<Field, string>();

function keyOf(field: Field): string {
  let key = keys.get(field);
  if (key === undefined) keys.set(field, (key = fieldKey(field)));
  return key;
}

/** An abstract location: an object, or a field in one. The elements of an array are one location. */
export class Location {
  private children: Map<string, Location> | undefined;
  readonly object: Location;
  /** The whole object's, by the name of the innermost field, so that a cast loses none. */
  readonly cells: Map<string, Cell>;

  constructor(
    readonly source: Source,
    readonly fields: readonly Field[] = [],
    object?: Location,
  ) {
    this.object = object ?? this;
    this.cells = object?.cells ?? new Map<string, Cell>();
  }

  field(field: Field): Location {
    // A cast can make a field seem to contain itself.
    if (this.fields.length >= MAX_FIELDS) return this;
    const key = keyOf(field);
    const child = this.children?.get(key) ?? new Location(this.source, [...this.fields, field], this.object);
    (this.children ??= new Map()).set(key, child);
    return child;
  }

  /** Whether one lies inside the other. */
  overlaps({ object, fields }: Location): boolean {
    return (
      this.object === object &&
      this.fields.every((field, depth) => depth >= fields.length || keyOf(field) === keyOf(fields[depth]))
    );
  }
}

/** Narrows a question to one call of the function: what its parameters point to on entry. */
export type Arguments = ReadonlyMap<Variable, readonly Location[]>;

/** The function that an instruction starts as a thread, and its argument. */
export function threadStart(instruction: Instruction): readonly [start: Value, argument: Value] | undefined {
  const isSpawn = instruction.op === 'builtin' && instruction.node.kind === 'spawn';
  const isCreate = instruction.op === 'call' && instruction.library?.intrinsic === 'thread-create';
  const [start, argument] = isSpawn ? instruction.operands : isCreate ? instruction.args.slice(2) : [];
  return argument && [start, argument];
}

function mayPoint(type: Type): boolean {
  return type.kind === 'array' ? mayPoint(type.of) : type.kind === 'pointer' || type.kind === 'variable';
}

function pointerFields(type: Type): Field[] {
  if (type.kind === 'array') return pointerFields(type.of);
  const fields = (type.kind === 'record' && type.record.fields) || [];
  return fields.flatMap((field) => (mayPoint(field.type) ? [field] : pointerFields(field.type)));
}

function union(sets: readonly Iterable<Location>[]): readonly Location[] {
  if (sets.length === 1) return [...sets[0]];
  const all = new Set<Location>();
  for (const set of sets) {
    for (const location of set) if (all.add(location).size === MAX_TARGETS) return [...all];
  }
  return [...all];
}

/** Like `xmalloc`: it takes only numbers, and returns memory of no particular type. */
function wrapsAllocator({ fn }: Body): boolean {
  const { result, parameterTypes } = fn!.type;
  const isUntyped = result.kind === 'pointer' && (result.to.kind === 'void' || result.to.kind === 'variable');
  return isUntyped && parameterTypes.length > 0 && parameterTypes.every(({ kind }) => kind === 'integer');
}

const solutions = new WeakMap<Ir, PointsTo>();

/** Solved when it is first asked for, for the instructions as they then stand. */
export function pointsToOf(ir: Ir): PointsTo {
  if (!solutions.has(ir)) solutions.set(ir, new PointsTo(ir));
  return solutions.get(ir)!;
}

export class PointsTo {
  private readonly objects = new Map<object, Location>();
  private readonly pending = new Set<Instruction>();
  private running: Instruction | undefined;
  private readonly escaped: ReadonlySet<Location>;

  constructor(private readonly ir: Ir) {
    const handed: Value[] = [];
    for (const { instructions } of ir.bodies) {
      for (const instruction of instructions) {
        const { op, position } = instruction;
        const thread = threadStart(instruction);
        if (thread) handed.push(thread[1]);
        const moves = op === 'store' || op === 'call' || op === 'return' || op === 'open';
        if (position.evaluated && (moves || thread)) this.pending.add(instruction);
      }
    }
    this.solve();
    this.passHandles();
    this.solve();
    const statics = [...this.objects.values()].filter(isStatic);
    this.escaped = this.reachableFrom([...statics, ...handed.flatMap((argument) => this.locations(argument))]);
  }

  variable(variable: Variable): Location {
    return this.object(this.ir.globalOf(variable) ?? variable, { kind: 'variable', variable });
  }

  /** What the pointer that is stored at the location may point to. */
  contents(location: Location, field?: Field): ReadonlySet<Location> {
    const { targets, readers } = this.cell(location, field);
    if (this.running) readers.add(this.running);
    return targets;
  }

  /** Where a place may lie, or where a pointer may point. For a struct value, where it was read from. */
  locations(of: Place | Value, given?: Arguments, copies = 0): readonly Location[] {
    const from = (operand: Place | Value): readonly Location[] => this.locations(operand, given, copies);
    if ('kind' in of) {
      switch (of.kind) {
        case 'variable':
          return [this.variable(of.variable)];
        case 'member':
          return from(of.object).map((location) => location.field(of.field));
        case 'element':
          return from(of.array);
        case 'pointee':
          return from(of.pointer);
        case 'temporary':
          return from(of.value);
        case 'unnamed':
          return of.node.kind === 'string' ? [] : [this.allocation(of.node, accessOf(of)!)];
      }
    }
    switch (of.op) {
      case 'address':
      case 'allocate':
        return from(of.place);
      case 'cast':
        return from(of.operand);
      case 'offset':
        return from(of.pointer);
      case 'store':
        return from(of.value);
      case 'select':
        return union(of.inputs.map(from));
      case 'call':
        return this.results(of);
      case 'load':
      case 'update': {
        if (!mayPoint(of.type)) return of.type.kind === 'record' ? from(of.place) : [];
        const definition = given && definitionOf(of);
        const argument = definition?.kind === 'parameter' && given?.get(definition.variable);
        if (argument) return argument;
        const copied = definition?.kind === 'assigned' && valueAt(of.position.body, definition.value);
        if (copied && copies < MAX_COPIES) return this.locations(copied, given, copies + 1);
        return union(from(of.place).map((location) => this.contents(location)));
      }
      case 'constant':
      case 'arithmetic':
      case 'measure':
      case 'builtin':
        return [];
    }
  }

  /** The bodies that a pointer to a function may lead to. */
  functions(pointer: Value, given?: Arguments): Body[] {
    return this.locations(pointer, given).flatMap(({ source }) =>
      this.bodiesOf(source.kind === 'variable' ? source.variable : undefined),
    );
  }

  /** The bodies that a call may run, be it direct or through a pointer. */
  callees({ pointer, callee }: Call, given?: Arguments): readonly Body[] {
    return pointer ? this.functions(pointer, given) : this.bodiesOf(callee);
  }

  /** The objects of the locations, and all that pointers lead to from them. */
  reachableFrom(roots: readonly Location[]): Set<Location> {
    const reached = new Set(roots.map(({ object }) => object));
    for (const { cells } of reached)
      for (const { targets } of cells.values()) for (const { object } of targets) reached.add(object);
    return reached;
  }

  /** Whether a static, or the argument of a thread, leads to the location. */
  escapes(location: Location): boolean {
    return isStatic(location) || this.escaped.has(location.object);
  }

  private bodiesOf(variable: Variable | undefined): readonly Body[] {
    const global = this.ir.globalOf(variable);
    return global?.isFunction ? global.bodies : [];
  }

  private object(key: object, source: Source): Location {
    let location = this.objects.get(key);
    if (!location) this.objects.set(key, (location = new Location(source)));
    return location;
  }

  private allocation(node: Expression, { position }: Instruction): Location {
    return this.object(node, { kind: 'allocation', node, body: position.body });
  }

  private result(body: Body): Location {
    return this.object(body, { kind: 'result' });
  }

  private cell({ cells, fields }: Location, field = fields.at(-1)): Cell {
    const key = field ? keyOf(field) : '';
    let cell = cells.get(key);
    if (!cell) cells.set(key, (cell = { targets: new Set(), readers: new Set() }));
    return cell;
  }

  private results(call: Call): readonly Location[] {
    if (!mayPoint(call.type) && call.type.kind !== 'record') return [];
    const callees = this.callees(call);
    if (allocates(call.node) || callees.every(wrapsAllocator)) return [this.allocation(call.node, call)];
    const results = callees.map((body) => this.result(body));
    return call.type.kind === 'record' ? results : union(results.map((result) => this.contents(result)));
  }

  private solve(): void {
    for (const instruction of this.pending) {
      this.pending.delete(instruction);
      this.apply((this.running = instruction));
    }
    this.running = undefined;
  }

  private apply(instruction: Instruction): void {
    const pass = (callees: readonly Body[], args: readonly Value[]): void => {
      for (const { fn } of callees)
        fn!.type.parameters.forEach((to, index) => args[index] && this.assign(() => [this.variable(to)], args[index]));
    };
    const thread = threadStart(instruction);
    if (thread) pass(this.functions(thread[0]), [thread[1]]);
    else if (instruction.op === 'call') pass(this.callees(instruction), instruction.args);
    else if (instruction.op === 'store') this.assign(() => this.locations(instruction.place), instruction.value);
    else if (instruction.op === 'return' && instruction.value)
      this.assign(() => [this.result(instruction.position.body)], instruction.value);
    else if (instruction.op === 'open') {
      for (const { field, variable } of instruction.node.bindings) {
        if (!field) this.assign(() => [this.variable(variable)], instruction.value);
        for (const whole of field ? this.locations(instruction.value) : [])
          this.include(this.cell(this.variable(variable)), this.contents(whole, field));
      }
    }
  }

  private assign(places: () => readonly Location[], value: Value): void {
    const fields = pointerFields(value.type);
    const sources = mayPoint(value.type) || fields.length > 0 ? this.locations(value) : [];
    for (const place of sources.length > 0 ? places() : []) {
      if (fields.length === 0) this.include(this.cell(place), sources);
      for (const field of fields)
        for (const source of sources) this.include(this.cell(place, field), this.contents(source, field));
    }
  }

  private include({ targets, readers }: Cell, locations: Iterable<Location>): void {
    const { size } = targets;
    if (size === MAX_TARGETS) return;
    for (const location of locations) if (targets.size < MAX_TARGETS) targets.add(location);
    if (targets.size > size) for (const reader of readers) this.pending.add(reader);
  }

  /** A library's callers pass it the handles that it gave them, or else objects of their own. */
  private passHandles(): void {
    const recordOf = (type: Type): object | undefined =>
      type.kind === 'pointer' && type.to.kind === 'record' ? this.ir.program.canonical(type.to.record) : undefined;
    const entries = this.ir.bodies.filter(({ fn, owner }) => fn && owner.calls.length + owner.uses.length === 0);
    const makers = groupBy(entries, ({ fn }) => recordOf(fn!.type.result));
    for (const parameter of entries.flatMap(({ fn }) => fn!.type.parameters)) {
      const record = recordOf(parameter.type);
      if (!record) continue;
      const handles = makers.get(record)?.flatMap((maker) => [...this.contents(this.result(maker))]);
      this.include(this.cell(this.variable(parameter)), handles ?? [this.object(record, { kind: 'outside' })]);
    }
  }
}

export function isStatic({ source }: Location): boolean {
  return source.kind === 'variable' && source.variable.storage === 'static';
}
