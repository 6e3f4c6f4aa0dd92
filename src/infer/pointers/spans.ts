// Pointers that C code takes further than the member that they were made from. The dialect bounds a pointer by its
// member, so that an overflow into the next field aborts. These idioms mean to go on, and must stay unchecked.
import { spellingId } from '../../ir/ids.js';
import type { Address, Call, Measure, Place, Value } from '../../ir/instructions.js';
import { computedFrom } from '../../ir/operands.js';
import type { Ir } from '../../ir/program.js';
import { constantOf, consumerOf, instructionsOf, withoutCasts } from '../../ir/query.js';
import { alignOf, offsetOf, sizeOf } from '../../types/layout.js';
import { isPlainChar, sameShape } from '../../types/query.js';
import type { Field, RecordDefinition, Type } from '../../types/type.js';
import type { Constraints } from './constraints.js';
import { isFirstRow, isOffset } from './idioms.js';
import { WALKS_ROWS } from './places.js';
import { sizesIn } from './sizes.js';

/** The members and elements that the place lies in, innermost first. */
function enclosing(place: Place): Place[] {
  const outer = place.kind === 'member' ? place.object : place.kind === 'element' ? place.array : undefined;
  return outer ? [outer, ...enclosing(outer)] : [];
}

/** The distances from the start of the place to the end of each later member of its struct. */
function laterEnds(place: Place): number[] {
  if (place.kind !== 'member' || place.field.owner.keyword !== 'struct') return [];
  const { field } = place;
  const later = field.owner.fields!.slice(field.owner.fields!.indexOf(field) + 1);
  return later.map((each) => (offsetOf(each) ?? 0) + (sizeOf(each.type) ?? 0) - (offsetOf(field) ?? 0));
}

/** The call that takes the address, or that of the array's first element, with nothing but casts between. */
function callTaking(value: Value): Call | undefined {
  const user = consumerOf(value);
  if (!user || 'kind' in user) return undefined;
  return user.op === 'call'
    ? user
    : user.op === 'offset' && constantOf(user.index) === 0n
      ? callTaking(user)
      : undefined;
}

const spanStarts = new WeakMap<Ir, Set<string>>();

const positionIn = ({ token }: RecordDefinition, offset: number | undefined): string =>
  `${spellingId(token)} ${offset}`;

/** Whether the program anywhere measures from this member onward, as in `offsetof(s, last) - offsetof(s, member)`. */
function startsSpan(ir: Ir, field: Field): boolean {
  if (!spanStarts.has(ir)) {
    const isMeasure = (part: Value | Place): boolean => 'op' in part && part.op === 'measure';
    const starts = ir.bodies.flatMap((body) =>
      instructionsOf(body, 'measure').flatMap((start) => {
        const user = start.node.kind === 'offsetof' ? consumerOf(start) : undefined;
        if (!user || 'kind' in user || user.op !== 'arithmetic' || user.operator !== '-') return [];
        const isSpan = withoutCasts(user.operands[0]) !== start && computedFrom(user.operands[0], isMeasure);
        return isSpan && start.of.kind === 'record' ? positionIn(start.of.record, Number(constantOf(start))) : [];
      }),
    );
    spanStarts.set(ir, new Set(starts));
  }
  return spanStarts.get(ir)!.has(positionIn(field.owner, offsetOf(field)));
}

/** Whether a size beside the address is that of something around the member, or ends where a later member does. */
function sizeSpans(c: Constraints, call: Call, place: Place, unit: number): boolean {
  const own = sizeOf(place.type) ?? Infinity;
  const integers = call.args.filter(({ type }) => type.kind === 'integer');
  const constants = integers.map((each) => Number(constantOf(each) ?? NaN));
  const around = enclosing(place).map(({ type }) => type);
  const measuresWhole = ({ of }: Measure): boolean => around.some((type) => sameShape(type, of, c.program.canonical));
  const isWide = (size: Value, index: number): boolean =>
    !(constants[index] <= own) &&
    (sizesIn(c, [size]).some(measuresWhole) ||
      (place.kind === 'member' && (isOffset(size) || startsSpan(c.context.ir, place.field))));
  const ends = laterEnds(place);
  return (
    integers.some(isWide) ||
    constants.some((count) => count > 1 && (ends.includes(count) || (!call.library && ends.includes(count * unit))))
  );
}

/** Whether the call that takes the address is also given a size that goes beyond its member or row. */
export function isGivenWideSize(c: Constraints, address: Address): boolean {
  const { place, decays } = address;
  const call = place.kind === 'member' || isFirstRow(place) ? callTaking(address) : undefined;
  const element = decays && place.type.kind === 'array' ? place.type.of : place.type;
  // A count that a string function only stays within is an overstatement, and no span.
  const extent = call?.library?.parameters[call.args.map(withoutCasts).indexOf(address)]?.extent?.kind;
  const isLimit = extent === 'string' || (extent === 'writes' && decays && isPlainChar(element));
  return call !== undefined && !isLimit && sizeSpans(c, call, place, sizeOf(element) ?? 1);
}

/** Why the pointer may be meant to reach beyond the place, if it may. */
export function overrunOf(c: Constraints, address: Address): string | undefined {
  const { place, decays } = address;
  if (place.kind !== 'member' && !isFirstRow(place)) return undefined;
  const call = callTaking(address);
  const element = decays && place.type.kind === 'array' ? place.type.of : place.type;
  if (isGivenWideSize(c, address)) return 'this is given a size that goes beyond it';
  if (place.kind !== 'member') return decays && !isPlainChar(element) ? WALKS_ROWS : undefined;
  if (decays || place.field.owner.keyword !== 'struct' || place.type.kind === 'array') return undefined;
  const fields = place.field.owner.fields!;
  const next = fields[fields.indexOf(place.field) + 1];
  const hasTwin = next !== undefined && sameShape(next.type, place.type, c.program.canonical);
  if (!call)
    return hasTwin || (next && !(place.type.kind === 'record'))
      ? 'a field is used as the start of an array'
      : undefined;
  const saysOne = call.args.some(
    (each) => each.type.kind === 'integer' && [1, sizeOf(place.type)].includes(Number(constantOf(each))),
  );
  return hasTwin && !saysOne ? 'neighbouring fields are walked as an array' : undefined;
}

/** The arrays with which a struct or union ends, at any depth. */
function tailsOf(type: Type): Field[] {
  if (type.kind !== 'record') return [];
  const fields = type.record.fields ?? [];
  return (type.record.keyword === 'union' ? fields : fields.slice(-1)).flatMap((field) =>
    field.type.kind === 'array' ? [field] : tailsOf(field.type),
  );
}

/**
 * The last members that stand for longer arrays, by the id of their name: the program adds to the size of their
 * struct, or measures where they start.
 */
export function findStretchedTails({ bodies }: Ir): Set<number> {
  const tails = new Set<number>();
  for (const size of bodies.flatMap((body) => instructionsOf(body, 'measure'))) {
    const fields = size.node.kind === 'alignof' ? [] : tailsOf(size.of);
    let [part, isGrown]: [Value, boolean] = [size, false];
    for (
      let sum = consumerOf(part);
      fields.length > 0 && sum && 'op' in sum && sum.op === 'arithmetic';
      sum = consumerOf(part)
    ) {
      if (sum.operator !== '+' && sum.operator !== '-') break;
      const others = sum.operands.map(withoutCasts).filter((each) => each !== part);
      isGrown ||= sum.operator === '+' && others.some((each) => each.op !== 'measure' || each.of.kind !== 'record');
      part = sum;
    }
    const isStart = (field: Field): boolean =>
      size.node.kind === 'sizeof' ||
      Number(constantOf(size)) >= (sizeOf(size.of) ?? 0) - (sizeOf(field.type) ?? 0) - alignOf(size.of);
    for (const field of isGrown ? fields.filter(isStart) : []) tails.add(spellingId(field.token));
  }
  return tails;
}
