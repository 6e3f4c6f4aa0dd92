// What an allocator does with its arguments, and what its name and prototype alone say about that.
import type { Intrinsic, LibraryEntry } from '../../types/library/entry.js';
import { isCharacter } from '../../types/query.js';
import type { FunctionType, Type } from '../../types/type.js';

export interface Behaviour {
  /** `allocate` gives a fresh block, `resize` keeps the contents of an old one, `release` takes one back. */
  readonly role: 'allocate' | 'resize' | 'release';
  /** The arguments whose product is the new block's size in bytes. Empty when the size is not known. */
  readonly sizes: readonly number[];
  /** The argument that is the old block. */
  readonly block: number | undefined;
  /** The C library's own, or a wrapper that only passes its block along, and so can be given a safe type. */
  readonly plain: boolean;
}

const libraryBehaviours: Partial<Record<Intrinsic, Behaviour>> = {
  malloc: { role: 'allocate', sizes: [0], block: undefined, plain: true },
  calloc: { role: 'allocate', sizes: [0, 1], block: undefined, plain: true },
  realloc: { role: 'resize', sizes: [1], block: 0, plain: true },
  free: { role: 'release', sizes: [], block: 0, plain: true },
};

export function libraryBehaviour(entry: LibraryEntry | undefined): Behaviour | undefined {
  return entry?.intrinsic && libraryBehaviours[entry.intrinsic];
}

export function isVoidPointer(type: Type): boolean {
  return type.kind === 'pointer' && type.to.kind === 'void';
}

/** `void *`, or the `char *` that older code uses for it. */
export function isUntypedPointer(type: Type): boolean {
  return type.kind === 'pointer' && (type.to.kind === 'void' || isCharacter(type.to));
}

function parametersWhere(type: FunctionType, test: (type: Type) => boolean): number[] {
  return type.parameterTypes.flatMap((parameter, index) => (test(parameter) ? [index] : []));
}

export function integerParameters(type: FunctionType): number[] {
  return parametersWhere(type, (parameter) => parameter.kind === 'integer' && !parameter.enumeration);
}

export function namesAllocation(name: string): boolean {
  return /alloc/i.test(name) && !namesRelease(name);
}

export function namesRelease(name: string): boolean {
  return /free|dealloc|release/i.test(name);
}

function sizesByConvention(name: string, type: FunctionType): number[] {
  const integers = integerParameters(type);
  if (integers.length === 1) return integers;
  const named = (pattern: RegExp): number[] => integers.filter((index) => pattern.test(type.parameters[index].name));
  const [counts, sizes] = [named(/^(n|num|count|items|nmemb|nelems?)$/i), named(/size|bytes|len|^sz$/i)];
  if (integers.length === 2 && /calloc/i.test(name)) return integers;
  if (integers.length === 2 && counts.length === 1 && sizes.length === 1) return integers;
  return sizes.length === 1 && counts.length === 0 ? sizes : [];
}

/**
 * For something known to allocate or release, whose body is missing or says too little. A name proves no size, so only
 * what the configuration `vouches` for has one.
 */
export function behaviourByConvention(name: string, type: FunctionType, vouches: boolean): Behaviour | undefined {
  const block = parametersWhere(type, isVoidPointer).at(-1);
  if (type.result.kind !== 'pointer') {
    const released = block ?? parametersWhere(type, isUntypedPointer).at(-1);
    return released === undefined ? undefined : { role: 'release', sizes: [], block: released, plain: false };
  }
  const sizes = vouches ? sizesByConvention(name, type) : [];
  // An allocator that takes a block and two sizes resizes, whatever it is called.
  const resizes = /realloc|resize|grow/i.test(name) || parametersWhere(type, isVoidPointer).length > 1;
  if (resizes && block !== undefined) return { role: 'resize', sizes, block, plain: false };
  return { role: 'allocate', sizes, block: undefined, plain: false };
}
