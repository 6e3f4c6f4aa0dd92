// The one interface for alias questions. Today's answers look at one function at a time and follow pointers through
// its registers: a pointer that is loaded from memory is a new, unknown value.
import { allocatesBlock } from '../types/library/entry.js';
import { calledName, isNullConstant } from '../types/query.js';
import type { Expression, FunctionDefinition, Initialiser, Variable } from '../types/tree.js';
import type { Field } from '../types/type.js';
import { type Definition, type Definitions, definitionsOf } from './definitions.js';

/** Something that pointers point into. Compared by identity. */
export type Referent =
  | { readonly kind: 'variable'; readonly variable: Variable }
  /** What `new`, an allocating call or a literal made when it was last evaluated. */
  | { readonly kind: 'allocation'; readonly site: Expression }
  /** Whatever a parameter pointed to on entry. */
  | { readonly kind: 'parameter'; readonly variable: Variable }
  /** Whatever a load, a call or a `?:` pointed to when it was last evaluated. */
  | { readonly kind: 'result'; readonly expression: Expression }
  /** Whatever a local has pointed to since paths last met, or since something opaque set it. */
  | { readonly kind: 'local'; readonly definition: Definition }
  | { readonly kind: 'null' };

/** A part of a referent. */
export interface Location {
  readonly referent: Referent;
  readonly path: readonly Field[];
  /** Indexing or arithmetic has moved it by an unknown distance, so `path` says nothing. */
  readonly moved: boolean;
}

/** Questions about the expressions of one function. Each is taken at the place where it is evaluated. */
export interface Aliases {
  /** Where a pointer points on every path. */
  mustPointTo(pointer: Expression): Location;
  /** Where an lvalue lies on every path. */
  locate(lvalue: Expression): Location;
  /** Everything that the pointer may point into, with `?:` and the meeting of paths taken apart. */
  mayPointTo(pointer: Expression): ReadonlySet<Referent>;
  /** Whether two pointers hold the same address, given that every path to the second evaluates the first. */
  mustAlias(a: Expression, b: Expression): boolean;
  /** False only if the pointers never point into the same object. */
  mayAlias(a: Expression, b: Expression): boolean;
}

const analyses = new WeakMap<FunctionDefinition, Aliases>();

export function aliasesOf(fn: FunctionDefinition): Aliases {
  let aliases = analyses.get(fn);
  if (!aliases) analyses.set(fn, (aliases = new LocalAliases(definitionsOf(fn))));
  return aliases;
}

function sameLocation(a: Location, b: Location): boolean {
  if (a.referent !== b.referent || a.moved || b.moved || a.path.length !== b.path.length) return false;
  return a.path.every((field, position) => field === b.path[position]);
}

const NULL: Referent = { kind: 'null' };
export function allocates(expression: Expression): boolean {
  const library = expression.kind === 'call' ? calledName(expression)?.library : undefined;
  return (
    expression.kind === 'new' ||
    library?.allocates === true ||
    allocatesBlock(library?.intrinsic) ||
    library?.intrinsic === 'alloca'
  );
}

function moved({ referent }: Location): Location {
  return { referent, path: [], moved: true };
}

class LocalAliases implements Aliases {
  private readonly referents = new Map<object, Referent>();
  private readonly defined = new Map<Definition, Location>();

  constructor(private readonly definitions: Definitions) {}

  mustPointTo(pointer: Initialiser): Location {
    if (pointer.kind === 'list') {
      return pointer.items.length > 0 ? this.mustPointTo(pointer.items[0].value) : this.whole(NULL, NULL);
    }
    if (isNullConstant(pointer)) return this.whole(NULL, NULL);
    switch (pointer.kind) {
      case 'name': {
        const definition = this.definitions.reaching(pointer);
        if (definition) return this.ofDefinition(definition);
        break;
      }
      case 'address':
      case 'decay':
        return this.locate(pointer.operand);
      case 'convert':
        if (['pointer', 'variable'].includes(pointer.operand.type.kind)) return this.mustPointTo(pointer.operand);
        break;
      case 'selection':
        return this.mustPointTo(pointer.chosen);
      case 'assign':
        return pointer.operator ? moved(this.mustPointTo(pointer.target)) : this.mustPointTo(pointer.value);
      case 'increment':
        return pointer.prefix ? moved(this.mustPointTo(pointer.operand)) : this.mustPointTo(pointer.operand);
      case 'binary':
        if (pointer.operator === ',') return this.mustPointTo(pointer.right);
        if (pointer.type.kind !== 'pointer') break;
        return moved(this.mustPointTo(pointer.left.type.kind === 'pointer' ? pointer.left : pointer.right));
      default:
        if (allocates(pointer)) return this.whole(pointer, { kind: 'allocation', site: pointer });
    }
    return this.whole(pointer, { kind: 'result', expression: pointer });
  }

  locate(lvalue: Expression): Location {
    switch (lvalue.kind) {
      case 'name': {
        const variable = lvalue.variable.redeclarations[0] ?? lvalue.variable;
        return this.whole(variable, { kind: 'variable', variable });
      }
      case 'member': {
        const object = this.locate(lvalue.object);
        return object.moved ? object : { ...object, path: [...object.path, lvalue.field] };
      }
      case 'dereference':
        return this.mustPointTo(lvalue.operand);
      case 'index':
        return moved(this.mustPointTo(lvalue.base));
      case 'selection':
        return this.locate(lvalue.chosen);
      default:
        return this.whole(lvalue, { kind: 'allocation', site: lvalue });
    }
  }

  mayPointTo(pointer: Expression): ReadonlySet<Referent> {
    const seen = new Set([this.mustPointTo(pointer).referent]);
    const found = new Set<Referent>();
    for (const referent of seen) {
      const choices = this.choices(referent);
      if (!choices) found.add(referent);
      for (const choice of choices ?? []) seen.add(choice.referent);
    }
    return found;
  }

  mustAlias(a: Expression, b: Expression): boolean {
    return sameLocation(this.mustPointTo(a), this.mustPointTo(b));
  }

  mayAlias(a: Expression, b: Expression): boolean {
    const others = [...this.mayPointTo(b)];
    return [...this.mayPointTo(a)].some((mine) => others.some((theirs) => mayOverlap(mine, theirs)));
  }

  private choices(referent: Referent): Location[] | undefined {
    if (referent.kind === 'local' && referent.definition.kind === 'merge') {
      return referent.definition.inputs.map((input) => this.ofDefinition(input.definition));
    }
    if (referent.kind !== 'result' || referent.expression.kind !== 'conditional') return undefined;
    const { test, then, otherwise } = referent.expression;
    return [this.mustPointTo(then ?? test), this.mustPointTo(otherwise)];
  }

  private ofDefinition(definition: Definition): Location {
    let location = this.defined.get(definition);
    if (location) return location;
    if (definition.kind === 'assigned') location = this.mustPointTo(definition.value);
    else if (definition.kind === 'updated') location = moved(this.mustPointTo(definition.by));
    else if (definition.kind !== 'parameter') location = this.whole(definition, { kind: 'local', definition });
    else location = this.whole(definition, { kind: 'parameter', variable: definition.variable });
    this.defined.set(definition, location);
    return location;
  }

  private whole(key: object, fresh: Referent): Location {
    const referent = this.referents.get(key) ?? fresh;
    this.referents.set(key, referent);
    return { referent, path: [], moved: false };
  }
}

function mayOverlap(a: Referent, b: Referent): boolean {
  if (a.kind === 'null' || b.kind === 'null') return false;
  if (a === b) return true;
  const isKnown = (referent: Referent): boolean => referent.kind === 'variable' || referent.kind === 'allocation';
  // No caller can pass a pointer to what this call creates.
  const isNew = (referent: Referent): boolean =>
    referent.kind === 'variable'
      ? referent.variable.storage === 'automatic' || referent.variable.storage === 'parameter'
      : referent.kind === 'allocation' && referent.site.kind !== 'string';
  if (isKnown(a) && isKnown(b)) return false;
  return !(a.kind === 'parameter' && isNew(b)) && !(b.kind === 'parameter' && isNew(a));
}
