// Finds the program's own allocators: wrappers of the C library's, pools, and hooks held in function pointers.
// Many types pass through each of them, so no inference may join those types.
import type { Call, Global, VariablePlace } from '../../ir/instructions.js';
import type { Ir } from '../../ir/program.js';
import { destinationOf } from '../../ir/query.js';
import { libraryEntry } from '../../types/library/index.js';
import type { Entity } from '../../types/program.js';
import type { Variable } from '../../types/tree.js';
import type { FunctionType } from '../../types/type.js';
import {
  behaviourByConvention,
  integerParameters,
  isUntypedPointer,
  isVoidPointer,
  libraryBehaviour,
  namesAllocation,
  namesRelease,
  type Behaviour,
} from './behaviour.js';
import { bodyReader } from './bodies.js';
import { findHooks, holderOf, type Holder, type HookGroup, type Hooks } from './hooks.js';

export interface Allocator extends Behaviour {
  readonly name: string;
  /** Every declaration of the function, or of the fields, variables and parameters that hold the hook. */
  readonly declarations: readonly Holder[];
  /** Absent for a hook. */
  readonly global: Global | undefined;
}

/** Never the C library's own functions, nor a wrapper that already has a type variable for its block. */
export interface Allocators {
  readonly all: readonly Allocator[];
  ofCall(call: Call): Allocator | undefined;
  /** For a function, or a variable or field that holds a hook. */
  ofDeclaration(declaration: Holder): Allocator | undefined;
  /** For a wrapper that has been given a type of its own. */
  forget(allocator: Allocator): void;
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

type Subject = Global | HookGroup;

class Search {
  readonly found = new Map<Subject, Behaviour>();

  constructor(
    private readonly ir: Ir,
    private readonly hooks: Hooks,
    private readonly configured: ReadonlySet<string>,
  ) {}

  subjectOf({ callee, library, pointer }: Call): Subject | undefined {
    return pointer ? this.hooks.groupOf(holderOf(pointer)) : library ? undefined : this.ir.globalOf(callee);
  }

  private readonly globalAt = ({ variable, node }: VariablePlace): Global | undefined =>
    node?.library ? undefined : this.ir.globalOf(variable);

  private readonly ofName = (place: VariablePlace): Behaviour | undefined =>
    libraryBehaviour(place.node?.library) ?? this.found.get(this.globalAt(place)!);

  private readonly ofCall = (call: Call): Behaviour | undefined =>
    libraryBehaviour(call.library) ?? this.found.get(this.subjectOf(call)!);

  private readHook({ type, holders, functions }: HookGroup, lastResort: boolean): Behaviour | undefined {
    const names = [...holders].map(({ name }) => name);
    const held = functions.map(this.ofName);
    const configured = names.find((name) => this.configured.has(name));
    if (type.result.kind === 'void') {
      const name = configured ?? [...holders].find((holder) => this.releasesBesideAllocator(holder))?.name;
      return name === undefined ? undefined : behaviourByConvention(name, type, this.configured.has(name));
    }
    const known = held.find((behaviour) => behaviour);
    if (known) {
      const sameSize = held.every((other) => !other || other.sizes.join() === known.sizes.join());
      return { ...known, sizes: sameSize ? known.sizes : [], plain: false };
    }
    const name = configured ?? names.find(namesAllocation);
    return lastResort && name !== undefined ? behaviourByConvention(name, type, this.configured.has(name)) : undefined;
  }

  /** A container's destructor for its elements has the same type as a `free` hook, but no allocator beside it. */
  private releasesBesideAllocator(holder: Holder): boolean {
    if (!namesRelease(holder.name) || /key|val|item|elem|data/i.test(holder.name)) return false;
    const allocates = (other: Holder): boolean =>
      (this.found.get(this.hooks.groupOf(other)!)?.role ?? 'release') !== 'release';
    if ('owner' in holder) return holder.owner.fields!.some(allocates);
    const isGlobal = (other: Holder): boolean => 'storage' in other && other.storage === 'static';
    return isGlobal(holder) && this.hooks.groups.some(({ holders }) => [...holders].filter(isGlobal).some(allocates));
  }

  private readName(entity: Entity, type: FunctionType): Behaviour | undefined {
    const { name } = entity;
    const conventional = !entity.defined && isVoidPointer(type.result) && /(m|c|re)alloc$/i.test(name);
    const counterpart =
      type.result.kind === 'void' &&
      namesRelease(name) &&
      [...this.found].some(
        ([other, { role, plain }]) =>
          'entity' in other && !plain && role !== 'release' && stemOf(other.entity.name) === stemOf(name),
      );
    return conventional || counterpart || this.configured.has(name)
      ? behaviourByConvention(name, type, this.configured.has(name))
      : undefined;
  }

  run(): void {
    const candidates = this.ir.globals.flatMap((global) => {
      const { name, defined } = global.entity;
      const type = functionTypeOf(global.entity);
      if (!type || !(couldManageMemory(type) || this.configured.has(name))) return [];
      return !defined && libraryBehaviour(libraryEntry(name))
        ? []
        : [{ global, type, readers: global.bodies.map(bodyReader) }];
    });
    const pass = (lastResort: boolean): boolean => {
      const before = this.found.size;
      for (const { global, type, readers } of candidates) {
        if (this.found.has(global)) continue;
        const read = readers.map((reader) => reader(this.ofCall));
        const agreed = read.every((other) => JSON.stringify(other) === JSON.stringify(read[0])) ? read[0] : undefined;
        const behaviour = agreed ?? (lastResort ? this.readName(global.entity, type) : undefined);
        if (behaviour) this.found.set(global, behaviour);
      }
      for (const group of this.hooks.groups) {
        const behaviour = this.found.has(group) ? undefined : this.readHook(group, lastResort);
        if (behaviour) this.found.set(group, behaviour);
      }
      return this.found.size > before;
    };
    // Bodies first. Names decide only what they leave open.
    while (pass(false) || pass(true));
    this.settle();
  }

  private demote(global: Global | undefined, instead?: Behaviour): boolean {
    const behaviour = global && (this.found.get(global) ?? instead);
    if (!behaviour || this.found.get(global)?.plain === false) return false;
    this.found.set(global, { ...behaviour, plain: false });
    return true;
  }

  private functions(): [Global, Behaviour][] {
    return [...this.found].filter((entry): entry is [Global, Behaviour] => 'entity' in entry[0]);
  }

  /** Applies what depends on how a function is used. */
  private settle(): void {
    const hooked = new Set<Global | undefined>();
    for (const group of this.hooks.groups) {
      const hook = this.found.get(group);
      for (const global of hook ? group.functions.map(this.globalAt) : []) {
        hooked.add(global);
        this.demote(global, hook);
      }
    }
    for (const [global, { role }] of this.functions()) {
      if (!global.uses.some(this.globalAt)) continue;
      // Handed to something that is no hook, a wrapper of `free` is a container's destructor.
      if (role === 'release' && !hooked.has(global) && this.onlyForwards(global)) this.found.delete(global);
      else this.demote(global);
    }
    for (const [global] of this.functions()) {
      const { result } = functionTypeOf(global.entity)!;
      if (this.configured.has(global.entity.name) || result.kind !== 'pointer' || isVoidPointer(result)) continue;
      // A function that only ever makes strings needs no special care.
      const targets = global.calls.map(destinationOf);
      if (!targets.some((type) => type?.kind === 'pointer' && !isUntypedPointer(type))) this.found.delete(global);
      else if (targets.includes(undefined)) this.demote(global);
    }
    const spoilsCaller = ([global, { plain }]: [Global, Behaviour]): boolean =>
      plain && global.bodies.some((body) => !bodyReader(body)(this.ofCall)?.plain) && this.demote(global);
    while (this.functions().filter(spoilsCaller).length > 0);
  }

  private onlyForwards({ entity, bodies }: Global): boolean {
    const asPlain = (call: Call): Behaviour | undefined => {
      const behaviour = this.ofCall(call);
      return behaviour && { ...behaviour, plain: true };
    };
    return (
      !this.configured.has(entity.name) && bodies.length > 0 && bodies.every((body) => bodyReader(body)(asPlain)?.plain)
    );
  }
}

/** `configured` names functions and function pointers that are allocators whatever their bodies say. */
export function findAllocators(ir: Ir, configured: readonly string[]): Allocators {
  const hooks = findHooks(ir);
  const search = new Search(ir, hooks, new Set(configured));
  search.run();
  const allocators = new Map<Subject | undefined, Allocator>();
  for (const [subject, behaviour] of search.found) {
    const global = 'entity' in subject ? subject : undefined;
    const declarations: readonly Holder[] = 'entity' in subject ? subject.entity.declarations : [...subject.holders];
    allocators.set(subject, { ...behaviour, name: declarations[0].name, declarations, global });
  }
  const isFunction = (declaration: Holder): declaration is Variable => declaration.type.kind === 'function';
  return {
    all: [...allocators.values()],
    ofCall: (call) => (allocators.size === 0 ? undefined : allocators.get(search.subjectOf(call))),
    ofDeclaration: (declaration) =>
      allocators.get(isFunction(declaration) ? ir.globalOf(declaration) : hooks.groupOf(declaration)),
    forget: ({ global }) => void allocators.delete(global),
  };
}
