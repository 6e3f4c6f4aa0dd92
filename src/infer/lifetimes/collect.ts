// Builds the structures of one function. Those of its callees serve as their summaries.
import { hasCleanup } from '../../flow/calls.js';
import type { Allocate, Body, Call, Declare, Instruction, Place, Position, Value } from '../../ir/instructions.js';
import { destinationOf, entryOf, isLocal, isNull, spanOf } from '../../ir/query.js';
import { isPlain } from '../../rewrite/layout.js';
import type { LibraryEntry } from '../../types/library/entry.js';
import { holdsSafePointer } from '../../types/query.js';
import { freeVariables } from '../../types/substitute.js';
import type { Expression, Node, Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { describe, quote } from '../../types/wording.js';
import { memoised } from '../../util/collections.js';
import { isFree, isMovable } from './links.js';
import { type Port, type Step, Structure, type Summary } from './structure.js';
import type { Survey } from './survey.js';
import { hasPointerAlias } from './types.js';

/** Nothing, for a value that leads to no memory that could be in a region. */
type Reached = Structure | undefined;

function step(node: Node, message: string): Step {
  return { at: spanOf(node), message };
}

function pin(structure: Reached, at: Node, message: () => string): undefined {
  structure?.root.keepOnHeap(() => [step(at, message())], false);
}

/** As `pin`, for a place where the memory leaves. */
function lose(structure: Reached, at: Node, message: () => string): undefined {
  structure?.root.keepOnHeap(() => [step(at, message())], true);
}

function mergeAll(parts: readonly Reached[]): Reached {
  return parts.reduce((all, part) => (all && part ? all.merge(part) : (all ?? part)), undefined);
}

function inUnsafeBlock(position: Position | undefined): boolean {
  if (!position) return false;
  return (position.statement?.kind === 'block' && !!position.statement.unsafe) || inUnsafeBlock(position.parent);
}

class Collector {
  private readonly objects = new Map<Variable | Place, Structure>();
  private readonly values: Reached[] = [];
  private readonly notable = new Set<Structure>();
  private readonly immovable: Summary['immovable'][number][] = [];
  private readonly ownCalls: Call[] = [];
  private readonly name: string;
  private readonly isUnsafe: boolean;
  private readonly result: Reached;
  private position: Position;

  constructor(
    private readonly body: Body,
    private readonly survey: Survey,
  ) {
    const { type, variable, unsafe } = body.fn!;
    this.position = entryOf(body);
    this.name = quote(variable.name);
    this.isUnsafe = unsafe !== undefined || survey.facts.isUnsafe(this.position);
    this.result = this.carries(type.result) ? this.port('result', type.result) : undefined;
    type.parameters.forEach((parameter, index) => {
      if (this.carries(parameter.type)) this.objects.set(parameter, this.port(index, parameter.type));
    });
  }

  run(): Summary {
    for (const instruction of this.body.instructions) {
      this.position = instruction.position;
      if (this.position.evaluated) this.values[instruction.id] = this.perform(instruction);
    }
    const roots = (): Structure[] => [...new Set([...this.notable].map(({ root }) => root))];
    // One handle serves all that the function allocates for its caller.
    mergeAll(roots().filter(({ ports, allocations }) => ports.length > 0 && allocations.length > 0));
    for (const structure of roots()) if (structure.ports.length > 0) this.finishInterface(structure);
    return { structures: roots(), immovable: this.immovable };
  }

  private finishInterface(structure: Structure): void {
    const { variable, type } = this.body.fn!;
    const { allocations, frees, families, ports } = structure;
    const [allocates, releases] = [allocations.length > 0, frees.length > 0];
    for (const call of this.ownCalls) {
      structure.instances.push({ call, structure });
      if (allocates) allocations.push({ at: call, inside: structure });
      if (releases) frees.push({ at: call, inside: structure });
    }
    const at = { first: variable.token, last: variable.token };
    const [fixed, way] = [allocates && this.survey.whyFixed(this.body), structure.returned ?? structure.stored];
    if (fixed)
      structure.keepOnHeap(
        () => [way ?? [], step(at, `${this.name} cannot take a region handle: ${fixed}`)].flat(),
        !!way,
      );
    // Unless it is for a link or for fresh memory, a parameter is in the heap for a reason that was not seen here.
    const asks = (port: Port): boolean => port !== 'result' && this.survey.types.asksForHeap(type.parameterTypes[port]);
    if (!allocates && families.size === 0 && ports.some(asks))
      pin(structure, at, () => `${this.name} asks for heap memory`);
  }

  private port(port: Port, type: Type): Structure {
    const structure = this.fresh();
    this.adoptsTypedef(structure, type);
    structure.ports.push(port);
    this.notable.add(structure);
    return structure;
  }

  /** A typedef of a pointer to a linked struct is in the heap only until its family takes a region. */
  private adoptsTypedef(structure: Structure, type: Type): boolean {
    const family = hasPointerAlias(type) ? this.survey.links.familyOfType(type) : undefined;
    if (family) structure.root.families.add(family);
    return family !== undefined;
  }

  private fresh(): Structure {
    const structure = new Structure(this.body);
    if (this.isUnsafe)
      pin(structure, this.body.node, () => `${this.name} is \`@unsafe\`, so nothing checks its regions`);
    return structure;
  }

  /** Memory that comes from somewhere else, and so drags whatever it meets onto the heap. */
  private foreign(at: Node, what = (): string => describe(at as Expression, 'other memory')): Structure {
    const structure = this.fresh();
    pin(structure, at, () => `it is mixed with ${what()}, which is on the heap`);
    return structure;
  }

  private checked(structure: Structure, at: Node): Structure {
    if (this.survey.facts.isUnsafe(this.position) || inUnsafeBlock(this.position))
      pin(structure, at, () => 'it is used in `@unsafe` code, where nothing checks its region');
    return structure;
  }

  /** Whether a value of this type can lead to memory that might be in a region. */
  private carries(type: Type): boolean {
    if (type.kind === 'array') return this.carries(type.of);
    return type.kind === 'record' ? this.survey.links.hasLinks(type.record) : this.survey.types.hasRegion(type);
  }

  private ofObject(object: Variable | Place): Structure {
    return memoised(this.objects, object, () => this.fresh());
  }

  /** The structure that a place lies in. For a variable, that is also the one that it points to. */
  private container(place: Place): Reached {
    switch (place.kind) {
      case 'variable': {
        const { variable, node } = place;
        return isLocal(variable) ? this.checked(this.ofObject(variable), node ?? variable.declarator) : undefined;
      }
      case 'member':
        return this.container(place.object);
      case 'element':
        return this.container(place.array);
      case 'pointee':
        return this.values[place.pointer.id];
      case 'temporary':
        return this.values[place.value.id];
      case 'unnamed':
        return this.ofObject(place);
    }
  }

  /** Whether the pointers in a place belong to its container's structure. Notes the links on the way. */
  private isLinked(place: Place, container: Structure): boolean {
    if (place.kind !== 'member') return place.kind !== 'element' || this.isLinked(place.array, container);
    if (!this.survey.links.isLink(place.field)) return false;
    container.root.families.add(this.survey.links.familyOf(place.field.owner)!);
    return this.isLinked(place.object, container);
  }

  /** The value as its user takes it, after any conversion. */
  private taken(value: Value): Reached {
    const [reached, type] = [this.values[value.id], destinationOf(value)];
    if (!type) return reached;
    if (this.carries(type))
      return reached ?? (this.carries(value.type) || isNull(value) ? undefined : this.foreign(value.node));
    if (type.kind === 'void' || (type.kind === 'integer' && type.name === 'bool')) return undefined;
    const what =
      type.kind === 'pointer' ? 'a raw pointer' : type.kind === 'integer' ? 'an integer' : 'a value of a type variable';
    return lose(reached, value.node, () => `it becomes ${what} here, which could be kept for any time`);
  }

  private perform(instruction: Instruction): Reached {
    const { node, type } = instruction;
    const unfollowed = (parts: readonly Reached[]): undefined =>
      void parts.forEach((each) => pin(each, node, () => 'it is not followed past here'));
    switch (instruction.op) {
      case 'load':
      case 'update': {
        const container = this.container(instruction.place);
        if (!this.carries(type)) return undefined;
        return container && this.isLinked(instruction.place, container) ? container : this.foreign(node);
      }
      case 'address': {
        const { place, decays } = instruction;
        if (place.node?.kind === 'string' || place.type.kind === 'function') return undefined;
        const container = this.container(place) ?? this.foreign(place.node!);
        // Any address of a heap field would let a store hide from us.
        if (this.carries(place.type) && !this.isLinked(place, container))
          pin(
            container,
            node,
            () => `${decays ? 'an array' : 'the address of a field'} that points to the heap is taken`,
          );
        return container;
      }
      case 'store':
        return this.store(instruction.place, this.taken(instruction.value), node);
      case 'offset':
        return this.carries(instruction.pointer.type) ? this.values[instruction.pointer.id] : this.foreign(node);
      case 'cast':
        return this.taken(instruction.operand);
      case 'select':
        return mergeAll(instruction.inputs.map((input) => this.taken(input)));
      case 'call':
        return this.call(instruction);
      case 'allocate': {
        const contents = this.ofObject(instruction.place);
        if (!instruction.handle) return this.allocate(instruction, contents);
        pin(contents, node, () => 'it is mixed with memory that already has a region');
        return contents;
      }
      case 'declare':
        return this.declare(instruction);
      case 'return': {
        const value = instruction.value && this.taken(instruction.value);
        if (value) this.result!.merge(value).returned ??= step(node, 'it is returned here');
        return undefined;
      }
      case 'open':
        return unfollowed([this.values[instruction.value.id]]);
      case 'control':
        if (node.kind === 'sync') return undefined;
        unfollowed(instruction.outputs.map((place) => this.container(place)));
        return unfollowed(instruction.operands.map(({ id }) => this.values[id]));
      case 'builtin':
        if (node.kind !== 'numelts') unfollowed(instruction.operands.map(({ id }) => this.values[id]));
        return this.carries(type) ? this.foreign(node) : undefined;
      case 'constant':
      case 'arithmetic':
      case 'measure':
      case 'clear':
      case 'test':
        return undefined;
    }
  }

  private declare({ variable, position, node }: Declare): undefined {
    if (variable.storage !== 'automatic' || !this.carries(variable.type)) return;
    const [structure, { type, declarator, name }] = [this.ofObject(variable), variable];
    structure.root.holders.push({ variable, position });
    if (node.kind !== 'declaration') pin(structure, node, () => 'it is not followed past here');
    if (hasCleanup(variable)) pin(structure, declarator, () => 'a `cleanup` function sees it');
    if (!this.adoptsTypedef(structure, type) && this.survey.types.asksForHeap(type))
      pin(structure, declarator, () => `${quote(name)} is declared to point to the heap`);
  }

  private store(target: Place, value: Reached, at: Node): Reached {
    const container = this.container(target);
    if (!value) return undefined;
    const message = (): string => `it is stored in ${describe(target.node, 'memory')}`;
    if (!container || !this.isLinked(target, container))
      return lose(value, at, () => `${message()}, which may outlast any region`) ?? value;
    const merged = container.merge(value);
    if (target.kind === 'variable' || target.kind === 'unnamed') return merged;
    merged.relinked = true;
    merged.stored ??= step(at, message());
    return merged;
  }

  private allocate(at: Call | Allocate, structure: Structure): Structure {
    this.notable.add(structure);
    structure.root.allocations.push({ at, inside: undefined });
    if (!isPlain(at.op === 'call' ? at.node.callee.first : at.node.first))
      pin(structure, at.node, () => 'the allocation is spelled in a macro');
    return this.checked(structure, at.node);
  }

  private call(call: Call): Reached {
    const { library, node, callee } = call;
    const { ir } = this.survey.context;
    if (library?.signature && !library.unsafe && !ir.globalOf(callee)?.bodies.length)
      return this.libraryCall(call, library);
    const args = call.args.map((argument) => this.taken(argument));
    const result = this.carries(call.type) ? this.fresh() : undefined;
    const name = (): string => describe(node.callee, 'a function');
    const seen = new Set<Port>();
    const at = (port: Port): Reached => (seen.add(port), port === 'result' ? result : args[port]);
    const body = ir.bodyCalled(call);
    if (body === this.body && this.isTransparent(call, body)) {
      this.ownCalls.push(call);
      for (const own of [...this.notable]) for (const port of [...own.root.ports]) at(port)?.merge(own);
    } else if (body && this.isTransparent(call, body)) {
      for (const inside of this.survey.summaries.get(body)?.structures ?? [])
        if (inside.ports.length > 0) this.instantiate(call, inside, mergeAll([this.fresh(), ...inside.ports.map(at)])!);
    }
    args.forEach((argument, index) => {
      if (!seen.has(index)) lose(argument, call.args[index].node, () => `it is passed to ${name()}, which may keep it`);
    });
    if (!seen.has('result')) pin(result, node, () => `it is mixed with the result of ${name()}`);
    return result;
  }

  /** A generic function can move pointers between its arguments as values of a type variable, unseen. */
  private isTransparent({ node: { instance }, args }: Call, { fn }: Body): boolean {
    const [actual, declared] = [instance, fn!.type].map(({ parameterTypes, result }) => [...parameterTypes, result]);
    const generic = actual.filter(
      (_, at) => declared[at] && this.survey.types.baseOf(declared[at]).kind === 'variable',
    );
    const hidesPointers = generic.some((each) => each.kind === 'pointer' && this.carries(each.to));
    return args.length >= fn!.type.parameters.length && !(hidesPointers && generic.length > 1);
  }

  private instantiate(call: Call, inside: Structure, structure: Structure): void {
    inside.instances.push({ call, structure });
    structure.inheritEscape(inside, () => step(call.node, `it passes through ${quote(call.callee!.name)} here`));
    this.checked(structure, call.node);
    if (inside.allocations.length > 0) structure.allocations.push({ at: call, inside });
    if (inside.frees.length > 0) structure.frees.push({ at: call, inside });
    if (inside.allocations.length + inside.frees.length > 0) this.notable.add(structure);
    for (const family of inside.families) structure.families.add(family);
    structure.relinked ||= inside.relinked || inside.ports.length > 1;
    if (inside.ports.some((port) => port !== 'result')) structure.stored ??= inside.stored;
  }

  /** The local in which a scan of a string keeps its place, which is declared first in its block. */
  private cursorOf({ node, position }: Call): Reached {
    const cursor = this.survey.earlier.cursors.get(node);
    if (!cursor) return undefined;
    let parent = position;
    while (parent.statement !== cursor.block) parent = parent.parent!;
    const [structure, statement] = [this.ofObject(cursor.variable).root, cursor.block.statements[0]];
    structure.holders.push({ variable: cursor.variable, position: { ...parent, parent, statement } });
    return structure;
  }

  private libraryCall(call: Call, entry: LibraryEntry): Reached {
    const [{ node, signature }, { intrinsic, pointsInto }, name] = [call, entry, quote(entry.name)];
    const args = call.args.map((each) => (intrinsic ? this.values[each.id] : this.taken(each)));
    if (isMovable(node)) return this.allocate(call, this.fresh());
    if (isFree(call)) return void args[0]?.root.frees.push({ at: call, inside: undefined });
    const cursor = this.cursorOf(call);
    if (cursor) return mergeAll([cursor, args[0]]);
    if (entry.allocates) this.immovable.push({ site: call, why: `${name} has no counterpart that takes a region` });
    call.args.forEach(({ type }, index) => {
      const asks = !intrinsic && this.survey.types.asksForHeap(node.instance.parameterTypes[index] ?? type);
      if (intrinsic === 'realloc') lose(args[index], node, () => `it is given to ${name}, and a region cannot resize`);
      else if (asks || entry.parameters[index]?.kept) lose(args[index], node, () => `${name} keeps it`);
    });
    // A result lies where its signature says. `strtol` stores a pointer into one argument through another, and
    // `memcpy` copies links.
    const { result, parameterTypes } = signature;
    const region = result.kind === 'pointer' && result.region.kind === 'variable' ? result.region.variable : undefined;
    const sources = args.filter(
      (_, at) => at === pointsInto || (region && parameterTypes[at] && freeVariables(parameterTypes[at]).has(region)),
    );
    const holders = args.filter((_, at) => {
      const { type } = call.args[at];
      return type.kind === 'pointer' && type.to.kind !== 'function' && holdsSafePointer(type.to);
    });
    const merged = sources.length > 0 ? mergeAll([...sources, ...holders]) : undefined;
    if (merged && holders.length > 1) merged.relinked = true;
    if (!this.carries(call.type)) return undefined;
    return merged ?? (pointsInto === undefined ? this.foreign(node, () => `the result of ${name}`) : undefined);
  }
}

export function collect(body: Body, survey: Survey): Summary {
  return new Collector(body, survey).run();
}
