// Constraints for places, and for the pointers that are made from them.
import { spellingId } from '../../ir/ids.js';
import type { Address, Member, Place, Value, VariablePlace } from '../../ir/instructions.js';
import { accessOf, constantOf, spanOf } from '../../ir/query.js';
import type { Span } from '../../source/token.js';
import { isPastEnd } from '../../types/members.js';
import { isCharacter, isPlainChar } from '../../types/query.js';
import type { Field, Type } from '../../types/type.js';
import { memoised } from '../../util/collections.js';
import { heap, type Region } from '../regions/model.js';
import { holdConstraints } from './calls.js';
import {
  access,
  connect,
  hazard,
  makeRaw,
  needBounds,
  readsBytes,
  shapeOf,
  temporary,
  type Constraints,
} from './constraints.js';
import { shapeOfName, shapeOfVariable } from './declarations.js';
import type { Cause, Pointer } from './graph.js';
import { isCastOfNull } from './idioms.js';
import { bits, elementOf, type PointerShape, type Shape } from './shapes.js';
import { overrunOf } from './spans.js';
import { useUnionMember } from './unions.js';

/** An object, with the region that holds it and the pointer that leads to it. */
export interface Location {
  readonly shape: Shape;
  readonly region: Region;
  readonly through?: Pointer;
  readonly temporary?: boolean;
}

export const WALKS_ROWS = 'the rows of an array may be walked as one';

export function pointeeOf(type: Type): Type {
  return type.kind === 'pointer' ? type.to : type;
}

function named(c: Constraints, { variable, node, type }: VariablePlace): Shape {
  const library = node?.library;
  // What no signature can describe is a plain C function once its address is taken.
  const opaque = library && library.intrinsic !== 'free' && (library.intrinsic ?? library.pointsInto) !== undefined;
  const plain = opaque && variable.redeclarations.find(({ token }) => token.file.system);
  if (plain) return c.shapes.global(plain.type, node.first);
  return node ? shapeOfName(c, variable, library && type, node.first) : shapeOfVariable(c, variable, variable.token);
}

function follow(c: Constraints, shape: Shape, index: Value | undefined, place: Place): Location {
  if (shape.kind !== 'pointer') return { shape: bits, region: heap };
  if (index && constantOf(index) !== 0n) needBounds(c, shape.pointer, spanOf(place.node!));
  if (shape.to.kind !== 'function') access(c, shape.pointer);
  if (isCharacter(place.type) && place.user && 'op' in place.user && place.user.op === 'load')
    readsBytes(c, shape.pointer, spanOf(place.node!));
  if (place.kind === 'pointee' && isCastOfNull(place.pointer) && c.position!.evaluated) {
    const message = "a field's offset is computed from a null pointer";
    makeRaw(c, shape.pointer, { code: 'cast/container-of', at: spanOf(place.pointer.node), message });
  }
  return { shape: shape.to, region: shape.region, through: shape.pointer };
}

function member(c: Constraints, place: Member): Location {
  const { field, node, hidden: witnesses } = place;
  const object = locate(c, place.object);
  const at = node?.last ?? accessOf(place)?.node.first ?? field.token;
  const hidden =
    witnesses &&
    memoised(c.frame.hidden, witnesses, () => {
      const bindings = c.shapes.instantiate(witnesses, new Map(), at);
      holdConstraints(c, field.owner.constraints, bindings, at);
      return bindings;
    });
  const shape = c.shapes.field(object.shape.kind === 'record' ? object.shape : undefined, field, at, hidden);
  if (!node || field.owner.keyword !== 'union' || shape.kind === 'bits') return { ...object, shape };
  return { ...object, shape, through: useUnionMember(c, place, object.through) ?? object.through };
}

export function locate(c: Constraints, place: Place): Location {
  switch (place.kind) {
    case 'variable':
      return { shape: named(c, place), region: c.homes.get(place.variable) ?? heap };
    case 'pointee':
      return follow(c, shapeOf(c, place.pointer), place.index, place);
    case 'element': {
      if (place.node && flexibleArray(c, place.array))
        return follow(c, decay(c, place.array, spanOf(place.node), place.type), place.index, place);
      const array = locate(c, place.array);
      return { ...array, shape: array.shape.kind === 'array' ? array.shape.of : bits };
    }
    case 'member':
      return member(c, place);
    case 'unnamed': {
      const { node, type } = place;
      if (node.kind === 'string') return { shape: bits, region: heap };
      const at = spanOf(node);
      const shape = memoised(c.frame.unnamed, place, () => c.shapes.local(type, Infinity, at));
      const isLocal = node.kind === 'compound' && node.region && node.typeName;
      return {
        shape,
        region: isLocal ? { kind: 'local', depth: c.position!.depth, name: 'this compound literal', at } : heap,
      };
    }
    case 'temporary':
      return { shape: shapeOf(c, place.value), region: heap, temporary: true };
  }
}

/** The last member of a struct, with a length that old C writes for "any". In a union at its end, so is each. */
function isOpenEnded({ type, field, object }: Member): boolean {
  if (type.kind !== 'array' || (type.length ?? 0) > 1) return false;
  const isLast = (each: Field): boolean => each.owner.keyword === 'union' || each.owner.fields?.at(-1) === each;
  return isLast(field) && (field.owner.keyword === 'struct' || object.kind !== 'member' || isLast(object.field));
}

/** Whether the dialect itself gives the array a raw pointer. */
function decaysRaw(place: Place): boolean {
  if (place.type.kind !== 'array' || place.type.length === undefined) return true;
  return place.kind === 'member' && place.field.owner.keyword === 'struct' && isOpenEnded(place);
}

/** Why an array has no trustworthy length, if it has none. */
function flexibleArray(c: Constraints, place: Place): Cause | undefined {
  const { type } = place;
  if (type.kind !== 'array' || type.variableLength) return undefined;
  if (
    place.kind === 'member' &&
    place.node &&
    (isOpenEnded(place) || c.stretchedTails.has(spellingId(place.field.token)))
  ) {
    const message = `\`${place.field.name}\` stands for memory past the end of its struct, whose size is not recorded`;
    return { code: 'bounds/flexible-array', at: place.field.token, message };
  }
  if (type.length !== undefined) return undefined;
  const at = place.kind === 'variable' ? place.variable.token : spanOf(place.node!);
  return { code: 'bounds/flexible-array', at, message: 'this array is declared without its length' };
}

function pointTo(
  c: Constraints,
  origin: 'array' | 'object',
  location: Location,
  to: Shape,
  at: Span,
  pointee: Type,
): PointerShape {
  const shape = temporary(c, origin, at, pointee, to, location.region);
  if (location.temporary)
    hazard(c, { code: 'region/escape', at, message: 'this points into a value that ends with the statement' });
  if (location.through) connect(c, { kind: 'part', from: location.through, to: shape.pointer, at });
  return shape;
}

function decay(c: Constraints, place: Place, at: Span, pointee: Type): PointerShape {
  const { node, type } = place;
  if (node?.kind === 'string') {
    const literal = temporary(c, 'literal', at, pointee, bits, heap);
    literal.pointer.terminated = true;
    literal.pointer.content = node.value.includes('\0') ? 'bytes' : 'string';
    return literal;
  }
  const location = locate(c, place);
  if (type.kind !== 'array') return pointTo(c, 'object', location, location.shape, at, pointee);
  const shape = pointTo(c, 'array', location, location.shape.kind === 'array' ? location.shape.of : bits, at, pointee);
  const cause = flexibleArray(c, place);
  if (cause) makeRaw(c, shape.pointer, cause);
  // The block was measured apart from its struct, by a size that nothing ties to these elements.
  const element = elementOf(shape.to);
  const isLonger =
    place.kind === 'member' && (type.length !== 1 || c.stretchedTails.has(spellingId(place.field.token)));
  if (cause && isLonger && element.kind === 'pointer') element.pointer.pin ??= cause;
  if (cause && !decaysRaw(place) && c.position!.evaluated) c.rawTails.push(place);
  shape.pointer.terminated = type.zeroterm;
  if (place.kind === 'variable' && isPlainChar(type.of)) shape.pointer.array = place.variable;
  return shape;
}

export function address(c: Constraints, instruction: Address): Shape {
  const { place, decays, node, type } = instruction;
  const location = decays ? undefined : locate(c, place);
  const shape = location
    ? pointTo(c, 'object', location, location.shape, spanOf(node), pointeeOf(type))
    : decay(c, place, spanOf(node), pointeeOf(type));
  shape.pointer.overrun = overrunOf(c, instruction);
  // A member of the element past the end serves as a limit.
  let element = place;
  while (element.kind === 'member') element = element.object;
  if (!decays && element !== place && 'index' in element && element.index)
    shape.pointer.drift = isPastEnd(node) ? 'anywhere' : 'element';
  return shape;
}
