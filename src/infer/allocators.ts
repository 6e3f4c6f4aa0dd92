// Finds the program's own allocators: wrappers of the C library's, pools, and hooks held in function pointers.
// Many types pass through each of them, so no inference may join those types.
import type { Entity, Program } from '../types/program.js';
import { calledName } from '../types/query.js';
import type { CallExpression, NameExpression, Variable } from '../types/tree.js';
import type { FunctionType } from '../types/type.js';
import {
  behaviourByConvention,
  integerParameters,
  isUntypedPointer,
  isVoidPointer,
  libraryBehaviour,
  namesAllocation,
  namesRelease,
  type Behaviour,
} from './allocators/behaviour.js';
import { bodyReader } from './allocators/bodies.js';
import { findUses, holderOf, type Holder, type HookGroup, type Uses } from './allocators/hooks.js';

export interface Allocator extends Behaviour {
  readonly name: string;
  /** Every declaration of the function, or of the fields, variables and parameters that hold the hook. */
  readonly declarations: readonly Holder[];
  /** Absent for a hook. */
  readonly entity: Entity | undefined;
}

/** Never the C library's own functions, nor a wrapper that already has a type variable for its block. */
export interface Allocators {
  readonly all: readonly Allocator[];
  ofCall(call: CallExpression): Allocator | undefined;
  /** For a function, or a variable or field that holds a hook. */
  ofDeclaration(declaration: Holder): Allocator | undefined;
}

function functionTypeOf({ definitions, declarations }: Entity): FunctionType | undefined {
  const types = [...definitions, ...declarations].flatMap(({ type }) => (type.kind === 'function' ? [type] : []));
  return types.find(({ prototyped }) => prototyped) ?? types[0];
}

function couldManageMemory(type: FunctionType): boolean {
  if (type.result.kind === 'void') return type.parameterTypes.some(isVoidPointer);
  return isUntypedPointer(type.result) && integerParameters(type).length > 0;
}

/** `pool_malloc` and `pool_free` have the same stem. */
function stemOf(name: string): string {
  return name.replace(/dealloc(ate)?|(re|[mcz])?alloc(ate)?|free|release/gi, '').toLowerCase();
}

class Search {
  readonly found = new Map<Entity | HookGroup, Behaviour>();

  constructor(
    private readonly program: Program,
    private readonly uses: Uses,
    private readonly configured: ReadonlySet<string>,
  ) {}

  subjectOf(call: CallExpression): Entity | HookGroup | undefined {
    const name = calledName(call);
    if (name) return name.library ? undefined : this.program.entityOf(name.variable);
    const holder = holderOf(call.callee);
    return holder && this.uses.groupOf(holder);
  }

  private readonly ofName = (name: NameExpression): Behaviour | undefined =>
    libraryBehaviour(name.library) ?? this.found.get(this.program.entityOf(name.variable)!);

  private readonly ofCall = (call: CallExpression): Behaviour | undefined =>
    libraryBehaviour(calledName(call)?.library) ?? this.found.get(this.subjectOf(call)!);

  private readHook({ type, holders, functions }: HookGroup, lastResort: boolean): Behaviour | undefined {
    const names = [...holders].map(({ name }) => name);
    const held = functions.map(this.ofName);
    const configured = names.find((name) => this.configured.has(name));
    if (type.result.kind === 'void') {
      const name = configured ?? [...holders].find((holder) => this.releasesBesideAllocator(holder))?.name;
      return name === undefined ? undefined : behaviourByConvention(name, type);
    }
    const known = held.find((behaviour) => behaviour);
    if (known) {
      const sameSize = held.every((other) => !other || other.sizes.join() === known.sizes.join());
      return { ...known, sizes: sameSize ? known.sizes : [], plain: false };
    }
    const name = configured ?? names.find(namesAllocation);
    return lastResort && name !== undefined ? behaviourByConvention(name, type) : undefined;
  }

  /** A container's destructor for its elements has the same type as a `free` hook, but no allocator beside it. */
  private releasesBesideAllocator(holder: Holder): boolean {
    if (!namesRelease(holder.name) || /key|val|item|elem|data/i.test(holder.name)) return false;
    const allocates = (other: Holder): boolean =>
      (this.found.get(this.uses.groupOf(other)!)?.role ?? 'release') !== 'release';
    if ('owner' in holder) return holder.owner.fields!.some(allocates);
    const isGlobal = (other: Holder): boolean => 'storage' in other && other.storage === 'static';
    return isGlobal(holder) && this.uses.groups.some(({ holders }) => [...holders].filter(isGlobal).some(allocates));
  }

  private readName(entity: Entity, type: FunctionType): Behaviour | undefined {
    const { name } = entity;
    const conventional = !entity.defined && isVoidPointer(type.result) && /(m|c|re)alloc$/i.test(name);
    const counterpart =
      type.result.kind === 'void' &&
      namesRelease(name) &&
      [...this.found].some(
        ([other, { role, plain }]) =>
          'name' in other && !plain && role !== 'release' && stemOf(other.name) === stemOf(name),
      );
    return conventional || counterpart || this.configured.has(name) ? behaviourByConvention(name, type) : undefined;
  }

  run(): void {
    const candidates = this.program.entities.flatMap((entity) => {
      const type = functionTypeOf(entity);
      if (!type || !(couldManageMemory(type) || this.configured.has(entity.name))) return [];
      const isLibrary = !entity.defined && /^(m|c|re)alloc$|^free$/.test(entity.name);
      return isLibrary ? [] : [{ entity, type, readers: entity.definitions.map(bodyReader) }];
    });
    const pass = (lastResort: boolean): boolean => {
      const before = this.found.size;
      for (const { entity, type, readers } of candidates) {
        if (this.found.has(entity)) continue;
        const read = readers.map((reader) => reader(this.ofCall));
        const agreed = read.every((other) => JSON.stringify(other) === JSON.stringify(read[0])) ? read[0] : undefined;
        const behaviour = agreed ?? (lastResort ? this.readName(entity, type) : undefined);
        if (behaviour) this.found.set(entity, behaviour);
      }
      for (const group of this.uses.groups) {
        const behaviour = this.found.has(group) ? undefined : this.readHook(group, lastResort);
        if (behaviour) this.found.set(group, behaviour);
      }
      return this.found.size > before;
    };
    // Bodies first. Names decide only what they leave open.
    while (pass(false) || pass(true));
    this.settle();
  }

  private demote(entity: Entity | undefined, instead?: Behaviour): boolean {
    const behaviour = entity && (this.found.get(entity) ?? instead);
    if (!behaviour || this.found.get(entity)?.plain === false) return false;
    this.found.set(entity, { ...behaviour, plain: false });
    return true;
  }

  /** Applies what depends on how a function is used. */
  private settle(): void {
    const entityOf = ({ variable, library }: NameExpression): Entity | undefined =>
      library ? undefined : this.program.entityOf(variable);
    const hooked = new Set<Entity | undefined>();
    for (const group of this.uses.groups) {
      const hook = this.found.get(group);
      for (const entity of hook ? group.functions.map(entityOf) : []) {
        hooked.add(entity);
        this.demote(entity, hook);
      }
    }
    for (const entity of this.uses.escaping.map(entityOf)) {
      const behaviour = entity && this.found.get(entity);
      // Handed to something that is no hook, a wrapper of `free` is a container's destructor.
      if (behaviour?.role === 'release' && !hooked.has(entity) && this.onlyForwards(entity!))
        this.found.delete(entity!);
      else this.demote(entity);
    }
    const retyped = new Set(this.uses.retyped.map((call) => this.subjectOf(call)));
    const unconverted = new Set(this.uses.unconverted.map((call) => this.subjectOf(call)));
    for (const subject of this.found.keys()) {
      if (!('name' in subject) || this.configured.has(subject.name)) continue;
      const { result } = functionTypeOf(subject)!;
      if (result.kind !== 'pointer' || isVoidPointer(result)) continue;
      // A function that only ever makes strings needs no special care.
      if (!retyped.has(subject)) this.found.delete(subject);
      else if (unconverted.has(subject)) this.demote(subject);
    }
    this.demoteCallers();
  }

  private onlyForwards({ name, definitions }: Entity): boolean {
    const asPlain = (call: CallExpression): Behaviour | undefined => {
      const behaviour = this.ofCall(call);
      return behaviour && { ...behaviour, plain: true };
    };
    return (
      !this.configured.has(name) && definitions.length > 0 && definitions.every((fn) => bodyReader(fn)(asPlain)?.plain)
    );
  }

  private demoteCallers(): void {
    for (let changed = true; changed;) {
      changed = false;
      for (const [subject, { plain }] of this.found) {
        if (!plain || !('name' in subject)) continue;
        if (subject.definitions.some((fn) => !bodyReader(fn)(this.ofCall)?.plain)) changed = this.demote(subject);
      }
    }
  }
}

/** `configured` names functions and function pointers that are allocators whatever their bodies say. */
export function findAllocators(program: Program, configured: readonly string[]): Allocators {
  const uses = findUses(program);
  const search = new Search(program, uses, new Set(configured));
  search.run();
  const allocators = new Map<Entity | HookGroup | undefined, Allocator>();
  for (const [subject, behaviour] of search.found) {
    const entity = 'name' in subject ? subject : undefined;
    const declarations: readonly Holder[] = 'name' in subject ? subject.declarations : [...subject.holders];
    allocators.set(subject, { ...behaviour, name: entity?.name ?? declarations[0].name, declarations, entity });
  }
  const isFunction = (declaration: Holder): declaration is Variable => declaration.type.kind === 'function';
  return {
    all: [...allocators.values()],
    ofCall: (call) => (allocators.size === 0 ? undefined : allocators.get(search.subjectOf(call))),
    ofDeclaration: (declaration) =>
      allocators.get(isFunction(declaration) ? program.entityOf(declaration) : uses.groupOf(declaration)),
  };
}
