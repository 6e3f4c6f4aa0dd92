// Types as this analysis sees them: shapes only, with a variable wherever a `void` is pointed at.
//
// A variable stands for the pointee. It is written as the whole pointer: a pointer to it is `a.
import type { Span } from '../../source/token.js';
import { charType } from '../../types/build.js';
import { isCharacter } from '../../types/query.js';
import type { RecordDefinition, Type, Typedef, TypeVariable } from '../../types/type.js';

export interface Alias {
  readonly typedef: Typedef;
  readonly args: readonly Term[];
}

interface Spelled {
  /** The type that it was made from, for its name and qualifiers. */
  readonly source: Type | undefined;
  readonly alias: Alias | undefined;
}

export interface Pointer extends Spelled {
  readonly kind: 'pointer';
  readonly to: Term;
  readonly toConst: boolean;
}

export interface ArrayTerm extends Spelled {
  readonly kind: 'array';
  readonly of: Term;
}

export interface FunctionTerm extends Spelled {
  readonly kind: 'function';
  readonly result: Term;
  /** Absent without a prototype. */
  readonly parameters: readonly Term[] | undefined;
}

export interface RecordTerm extends Spelled {
  readonly kind: 'record';
  /** The canonical one. */
  readonly record: RecordDefinition;
  readonly args: readonly Term[];
}

/** A type with no parts. Two are equal when their identities are. */
export interface Atom extends Spelled {
  readonly kind: 'atom';
  /** The name of an arithmetic type, a variable that the source already has, or the type that a `let` opens. */
  readonly identity: string | TypeVariable | { readonly hiddenBy: number };
}

export type Shape = Pointer | ArrayTerm | FunctionTerm | RecordTerm | Atom;
export type Term = Shape | Unknown;

/** What is behind a `void *` that stays one. Any pointer may flow into it, and tells nothing. */
export const opaque: Atom = atom('void');

export const plainChar: Atom = atom('char', charType);

/** What has been seen of an unknown. Joined unknowns pool their traits. */
export const Trait = {
  /** Belongs to something that exists once, such as a global, so no function can be generic in it. */
  pinned: 1 << 0,
  /** Read, written or allocated by size. */
  bytes: 1 << 1,
  /** Flows into an opaque pointer. */
  leaks: 1 << 2,
  /** Is an argument of a struct, or is passed to a callback. */
  structural: 1 << 3,
  /** Is spelled in the source, and not only by an instance of a function. */
  declared: 1 << 4,
  /** Opaque because two types met in it. */
  mixed: 1 << 5,
  /** Has its value from what it is converted to, and not from what it is given. */
  presumed: 1 << 6,
  constant: 1 << 7,
  mutable: 1 << 8,
  nullable: 1 << 9,
  /** Is written as the pointee, `a::A *, and not as the whole pointer. */
  pointee: 1 << 10,
  /** A function is generic in it. */
  quantified: 1 << 11,
  /** A parameter of a struct or typedef. */
  slot: 1 << 12,
  /** Is the element of an array that is sorted or searched, so that it must be spelled as the array spells it. */
  element: 1 << 13,
  /** Is given the address of a local. */
  stack: 1 << 14,
  /** Is hidden in an existential struct or given to a thread, so that it must be in the heap. */
  kept: 1 << 15,
  /** Is spelled `const void *`. */
  readOnly: 1 << 16,
} as const;

export interface Unknown {
  readonly kind: 'unknown';
  /** Towards the unknown that stands for the class. The other members count only there. */
  link: Unknown | undefined;
  value: Shape | undefined;
  /** Where the value came from. */
  evidence: Span | undefined;
  traits: number;
  /** Its spellings in the prototypes of the function being solved. */
  spellings: string[];
  /** The spellings that must stay `void *` if it turns out opaque, because other answers were built on its value. */
  blame: string[];

  /** The functions' own unknowns, of which this holds the copies that instances have. */
  originals: Unknown[];
}

export function unknown(traits = 0): Unknown {
  return {
    kind: 'unknown',
    link: undefined,
    value: undefined,
    evidence: undefined,
    traits,
    spellings: [],
    blame: [],

    originals: [],
  };
}

/** An unknown that stays `void`, with what is known of why. */
export function opaqueUnknown(traits: number): Unknown {
  const made = unknown(traits);
  made.value = opaque;
  return made;
}

// Terms are made only here, so that those of one kind share a layout. Copying them is most of this analysis's work.

export function atom(identity: Atom['identity'], source?: Type, alias?: Alias): Atom {
  return { kind: 'atom', identity, source, alias };
}

export function pointerTo(to: Term, toConst = false, source?: Type, alias?: Alias): Pointer {
  return { kind: 'pointer', to, toConst, source, alias };
}

export function arrayOf(of: Term, source?: Type, alias?: Alias): ArrayTerm {
  return { kind: 'array', of, source, alias };
}

export function functionOf(
  result: Term,
  parameters: readonly Term[] | undefined,
  source?: Type,
  alias?: Alias,
): FunctionTerm {
  return { kind: 'function', result, parameters, source, alias };
}

export function recordOf(record: RecordDefinition, args: readonly Term[], source?: Type, alias?: Alias): RecordTerm {
  return { kind: 'record', record, args, source, alias };
}

/** A copy with other parts, under another name. */
export function rebuild(
  shape: Shape,
  map: (part: Term) => Term,
  source: Type | undefined,
  alias: Alias | undefined,
): Shape {
  switch (shape.kind) {
    case 'pointer':
      return pointerTo(map(shape.to), shape.toConst, source, alias);
    case 'array':
      return arrayOf(map(shape.of), source, alias);
    case 'function':
      return functionOf(map(shape.result), shape.parameters?.map(map), source, alias);
    case 'record':
      // The arguments may be the slots of a family that is still gaining some.
      return recordOf(shape.record, map === unchanged ? shape.args : shape.args.map(map), source, alias);
    case 'atom':
      return atom(shape.identity, source, alias);
  }
}

export function unchanged(part: Term): Term {
  return part;
}

export function classOf(term: Unknown): Unknown {
  let root = term;
  while (root.link) root = root.link;
  for (let at = term; at.link;) {
    const next: Unknown = at.link;
    at.link = root;
    at = next;
  }
  return root;
}

export function has(term: Term, trait: number): boolean {
  return term.kind === 'unknown' && (classOf(term).traits & trait) !== 0;
}

export function mark(term: Term, trait: number): void {
  if (term.kind === 'unknown') classOf(term).traits |= trait;
}

export function valueOf(term: Term): Shape | undefined {
  return term.kind === 'unknown' ? classOf(term).value : term;
}

/** The class of an unknown that has no value. */
export function unsolved(term: Term): Unknown | undefined {
  return term.kind === 'unknown' && !classOf(term).value ? classOf(term) : undefined;
}

/** Whether the term ends up as a type variable. */
export function isGeneric(term: Term): boolean {
  return unsolved(term) !== undefined && has(term, Trait.quantified | Trait.slot);
}

/** Whether a pointer to the term ends up as `void *`. */
export function isVoid(term: Term): boolean {
  return (valueOf(term) ?? opaque) === opaque && !isGeneric(term);
}

/** Whether what a solved unknown stands for is `const`. */
export function isConstant(term: Term): boolean {
  return has(term, Trait.constant) && !has(term, Trait.mutable) && (valueOf(term) ?? opaque) !== opaque;
}

export function partsOf(shape: Shape): readonly Term[] {
  switch (shape.kind) {
    case 'pointer':
      return [shape.to];
    case 'array':
      return [shape.of];
    case 'function':
      return [shape.result, ...(shape.parameters ?? [])];
    case 'record':
      return shape.args;
    case 'atom':
      return [];
  }
}

/** Visits the classes in a term, those in their values too. `visit` returns false to skip a value. */
export function forEachUnknown(term: Term, visit: (found: Unknown) => boolean | void): void {
  if (term.kind === 'unknown' && visit(classOf(term)) === false) return;
  const shape = valueOf(term);
  if (shape) for (const part of partsOf(shape)) forEachUnknown(part, visit);
}

/** Visits the unsolved unknowns that a value of this type holds or takes itself, rather than through a struct. */
export function forEachBare(term: Term, visit: (found: Unknown) => void): void {
  const shape = valueOf(term);
  if (!shape) visit(unsolved(term)!);
  else if (shape.kind !== 'record') for (const part of partsOf(shape)) forEachBare(part, visit);
}

/** The id of the existential struct whose hidden type occurs in the term. */
export function hiddenIn(term: Term): number | undefined {
  const shape = valueOf(term);
  if (shape?.kind === 'atom') {
    return typeof shape.identity === 'object' && 'hiddenBy' in shape.identity ? shape.identity.hiddenBy : undefined;
  }
  return (
    shape &&
    partsOf(shape)
      .map(hiddenIn)
      .find((id) => id !== undefined)
  );
}

/** Copies a term, with `replace` applied to its unknowns and atoms. */
export function mapLeaves(term: Term, replace: (leaf: Unknown | Atom) => Term): Term {
  const map = (part: Term): Term => {
    if (part.kind === 'unknown') return replace(classOf(part));
    if (part.kind === 'atom') return replace(part);
    if (part.kind === 'record' && part.args.length === 0) return part;
    const { source, alias } = part;
    return rebuild(
      part,
      map,
      source,
      alias?.args.length ? { typedef: alias.typedef, args: alias.args.map(map) } : alias,
    );
  };
  return map(term);
}

export function substituteSlots(term: Term, slots: readonly Unknown[], args: readonly Term[]): Term {
  if (slots.length === 0) return term;
  return mapLeaves(term, (leaf) => {
    const index = leaf.kind === 'unknown' ? slots.indexOf(leaf) : -1;
    return index < 0 ? leaf : (args[index] ?? opaque);
  });
}

/** Whether the outermost levels agree. */
export function sameHead(a: Shape, b: Shape): boolean {
  switch (a.kind) {
    case 'atom':
      return b.kind === 'atom' && a.identity === b.identity;
    case 'record':
      return b.kind === 'record' && a.record === b.record;
    case 'function':
      return b.kind === 'function' && (!a.parameters || !b.parameters || a.parameters.length === b.parameters.length);
    default:
      return a.kind === b.kind;
  }
}

/** Whether `test` holds of each pair of parts. A function without a prototype has only its result. */
export function partsAgree(a: Shape, b: Shape, test: (a: Term, b: Term) => boolean): boolean {
  const others = partsOf(b);
  return partsOf(a).every((part, index) => index >= others.length || test(part, others[index]));
}

/** Whether the terms can be unified without a mismatch that no unknown could absorb. */
export function fits(a: Term, b: Term): boolean {
  if (a.kind === 'unknown' && b.kind === 'unknown') return true;
  const [first, second] = [valueOf(a), valueOf(b)];
  return !first || !second || (sameHead(first, second) && partsAgree(first, second, fits));
}

/** Whether two solved terms are one type, `const` aside. */
export function sameType(a: Term, b: Term): boolean {
  if (isVoid(a) || isVoid(b)) return isVoid(a) && isVoid(b);
  const [first, second] = [valueOf(a), valueOf(b)];
  if (!first || !second) return unsolved(a) === unsolved(b);
  return sameHead(first, second) && partsAgree(first, second, sameType);
}

export function isByteTerm(term: Term | undefined): boolean {
  return term?.kind === 'atom' && term.source !== undefined && isCharacter(term.source);
}

/** Pointers to such types convert to each other as views. */
export function differInSign(a: Shape, b: Shape): boolean {
  if (a.kind !== 'atom' || b.kind !== 'atom' || a.identity === b.identity) return false;
  const [first, second] = [a.source, b.source];
  if (first?.kind !== 'integer' || second?.kind !== 'integer') return false;
  return first.name === second.name || (isCharacter(first) && isCharacter(second));
}
