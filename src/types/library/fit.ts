// Whether the arguments of a library call can be checked against its signature. One that cannot, a misfit, makes the
// call an unchecked one. The checker, the lowering and the report all ask here, so they cannot disagree.
import { constantValue } from '../constant.js';
import { isPlainBits, sameLayout } from '../conversion.js';
import { sizeOf } from '../layout.js';
import {
  asWritten,
  calledName,
  isByteSized,
  isCharacter,
  isNullConstant,
  namedFunction,
  sameShape,
  withoutConversions,
} from '../query.js';
import type { CallExpression, Expression } from '../tree.js';
import type { PointerType, Type } from '../type.js';
import { typeFormat } from './arguments.js';
import { holdsConst, holdsLockedField, holdsPointer } from './bytes.js';
import { isStream } from './index.js';
import type { LibraryEntry, Parameter, Size } from './entry.js';

export type Misfit =
  /** A raw pointer, or no pointer at all. */
  | 'raw'
  /** A thin pointer, where the library may go further than its one element. */
  | 'short'
  /** It points to data of another type, or to `const` data that the library writes. */
  | 'type'
  /** It points to pointers of another size than the signature's. */
  | 'layout'
  /** It points to a struct with raw pointers in it, which the library may follow. */
  | 'follows'
  | 'not-null'
  | 'handler'
  | 'variadic';

/** A null constant, under any casts. */
export function isNull(value: Expression): boolean {
  return isNullConstant(withoutConversions(value));
}

/** Nothing lies in the first page of memory. */
const PAGE = 4096n;

/** Whether code that took this value for an address could reach something by it. */
export function mayBeAddress(value: Expression): boolean {
  return value.type.kind !== 'float' && !isNull(value) && (constantValue(value) ?? PAGE) >= PAGE;
}

/** The entry whose signature the call was typed by. */
export function signedEntry(call: CallExpression): LibraryEntry | undefined {
  const name = calledName(call);
  const isSigned = name?.library?.signature !== undefined && name.type !== name.variable.type;
  return isSigned && call.args.length >= call.instance.parameterTypes.length ? name.library : undefined;
}

/** The size, if constant arguments decide it. */
export function staticSize(size: Size, call: CallExpression): bigint | undefined {
  switch (size.kind) {
    case 'constant':
      return BigInt(size.value);
    case 'argument':
      return call.args[size.index] && constantValue(call.args[size.index]);
    case 'stored':
    case 'length':
      return undefined;
    case 'sum':
    case 'product': {
      const [left, right] = [staticSize(size.left, call), staticSize(size.right, call)];
      if (left === undefined || right === undefined) return undefined;
      return size.kind === 'sum' ? left + right : left * right;
    }
  }
}

/**
 * The expression whose type has an argument's true bounds, if one does: a fat pointer, one with a tag, an array, or the
 * address of a whole variable. It looks through casts between thin pointers, as in `(struct sockaddr *)&address`.
 */
export function boundedSource(argument: Expression): Expression | undefined {
  for (let inner = asWritten(argument); inner.type.kind === 'pointer' && inner.type.form !== 'raw';) {
    if (inner.type.form === 'fat' || inner.kind === 'decay' || inner.type.bound.kind === 'variable') return inner;
    if (inner.kind === 'address' && inner.operand.kind === 'name') return inner;
    if (inner.kind !== 'convert' || !isPlainBits(inner.type.to)) break;
    inner = inner.operand;
  }
  return undefined;
}

export function isThinString(argument: Expression): boolean {
  const written = asWritten(argument);
  return (
    written.type.kind === 'pointer' && written.type.form === 'thin' && written.type.zeroterm && written.kind !== 'decay'
  );
}

function bytesOf(element: Type): number | undefined {
  return element.kind === 'void' ? 1 : sizeOf(element);
}

/** How many bytes a thin pointer is sure to reach. */
function reachOf({ to, bound }: PointerType): number {
  return to.kind === 'void' || bound.kind !== 'constant' ? 0 : bound.value * (sizeOf(to) ?? 0);
}

function isLongEnough(call: CallExpression, index: number, from: PointerType, { extent }: Parameter): boolean {
  const to = call.instance.parameterTypes[index] as PointerType;
  if (to.form === 'thin')
    return from.form === 'fat' || sameShape(from.to, to.to) || reachOf(from) >= (sizeOf(to.to) ?? Infinity);
  if (boundedSource(call.args[index])) return true;
  if (!extent) return false;
  if (extent.kind === 'string' || extent.kind === 'vector') return from.zeroterm && sizeOf(from.to) === sizeOf(to.to);
  // A thin set of bits is an `fd_set`, which has as many as any descriptor that may be put in it.
  if (extent.kind === 'bits') return from.to.kind === 'record';
  const count = staticSize(extent.count, call);
  return count !== undefined && count * BigInt(bytesOf(to.to) ?? 0) <= reachOf(from);
}

function suitsPointee(from: PointerType, to: PointerType): boolean {
  if (from.to.kind === 'void' && from.form === 'thin') return false;
  if (!to.to.isConst && holdsConst(from.to)) return false;
  if (sameShape(from.to, to.to) || (isPlainBits(from.to) && isPlainBits(to.to))) return true;
  return to.to.isConst === true && isByteSized(to.to) && sizeOf(from.to) !== undefined && !holdsLockedField(from.to);
}

function hasPointerFields(type: Type): boolean {
  return type.kind === 'record' && !isStream(type.record) && holdsPointer(type);
}

function nestedMisfit(from: Type, to: PointerType, parameter: Parameter): Misfit | undefined {
  if (from.kind !== 'pointer') return 'layout';
  if (parameter.extent?.kind !== 'vector') return from.form === to.form ? undefined : 'layout';
  if (from.form === 'raw' || !isCharacter(from.to)) return 'layout';
  return from.form === 'fat' || from.zeroterm ? undefined : 'layout';
}

/** `SIG_ERR`, `SIG_DFL`, `SIG_IGN` and `SIG_HOLD`. */
const dispositions = [-1n, 0n, 1n, 2n];

/** Whether the system can call this on a signal: it is a disposition, or a function that takes no safe pointer. */
export function isHandler(value: Expression): boolean {
  const inner = withoutConversions(value);
  if (inner.kind === 'conditional') return isHandler(inner.then ?? inner.test) && isHandler(inner.otherwise);
  const { type } = inner;
  if (type.kind !== 'pointer') return inner.kind === 'null' || dispositions.includes(constantValue(inner) ?? -2n);
  if (type.to.kind !== 'function') return inner.kind === 'null';
  if (type.form === 'raw' && !namedFunction(inner)) return false;
  const { parameterTypes, effect, result } = type.to;
  // The second and third arguments of an `SA_SIGINFO` handler are pointers, which a plain handler does not get.
  const isOpaque = (parameter: Type): boolean =>
    parameter.kind === 'pointer' && parameter.to.kind === 'void' && parameter.form === 'thin';
  return (
    !effect?.length && result.kind !== 'record' && parameterTypes.every((each) => isPlainBits(each) || isOpaque(each))
  );
}

function fixedMisfit(call: CallExpression, entry: LibraryEntry, index: number): Misfit | undefined {
  const [to, parameter, written] = [
    call.instance.parameterTypes[index],
    entry.parameters[index],
    asWritten(call.args[index]),
  ];
  // The runtime's `free` ignores what is no block, and releases none that can still be reached.
  if (to.kind !== 'pointer' || parameter.opaque || entry.intrinsic === 'free') return undefined;
  if (isNull(written)) return entry.lenient && to.notNull && to.form !== 'raw' ? 'type' : undefined;
  if (parameter.handler) return isHandler(written) ? undefined : 'handler';
  if (parameter.nullOnly) return 'not-null';
  const from = written.type;
  if (to.form === 'raw') return 'raw';
  // The checker has refused any other misfit of an entry that is not lenient.
  if (!entry.lenient) return undefined;
  if (to.to.kind === 'pointer') {
    const nested = from.kind === 'pointer' ? nestedMisfit(from.to, to.to, parameter) : 'layout';
    if (nested) return nested;
  }
  if (from.kind !== 'pointer' || (from.form === 'raw' && !namedFunction(written))) return 'raw';
  if (to.to.kind === 'function') return sameShape(from.to, to.to) && sameLayout(from.to, to.to) ? undefined : 'type';
  if (parameter.extent?.kind !== 'vector' && !suitsPointee(from, to)) return 'type';
  if (entry.stated && !parameter.handle && !parameter.closes && hasPointerFields(to.to)) return 'follows';
  if (isThinString(written) && !to.to.isConst) return 'short';
  return isLongEnough(call, index, from, parameter) ? undefined : 'short';
}

function isSafePointer(type: Type): type is PointerType {
  return type.kind === 'pointer' && type.form !== 'raw';
}

/** Whether a string's end can be found without leaving what the pointer reaches. */
export function isCheckableString(argument: Expression): boolean {
  return isSafePointer(asWritten(argument).type) && (isThinString(argument) || boundedSource(argument) !== undefined);
}

/** Whether the arguments for `...` are what the function will take them for. */
function restFits(call: CallExpression, entry: LibraryEntry): boolean {
  const fixed = call.instance.parameterTypes.length;
  const rest = call.args.slice(fixed);
  if (entry.intrinsic === 'printf' || entry.intrinsic === 'scanf') {
    if (!entry.lenient) return true;
    const { uses, faults } = typeFormat(call, entry.intrinsic);
    const fits = ({ argument, use }: (typeof uses)[number]): boolean => {
      if (use === 'value' || isNull(argument)) return true;
      if (!isSafePointer(argument.type) || (use.startsWith('write') && holdsConst(argument.type.to))) return false;
      return (
        use === 'write-number' ||
        (isCheckableString(argument) && (use !== 'write-characters' || !isThinString(argument)))
      );
    };
    return faults.length === 0 && uses.every(fits);
  }
  if (entry.rest?.kind === 'strings') {
    const end = call.args.findIndex((argument, index) => index >= fixed - 1 && isNull(argument));
    const isString = ({ type }: Expression): boolean => type.kind === 'pointer' && isCharacter(type.to);
    return end >= 0 && call.args.slice(fixed, end).every((each) => isString(each) && isCheckableString(each));
  }
  const size = entry.rest && entry.rest.sizes.get(constantValue(call.args[fixed - 1]) ?? -1n);
  if (entry.rest && size === undefined) return rest.length > 0 && !rest.some(mayBeAddress);
  if (!size) return rest.every((each) => each.type.kind !== 'pointer' || isNull(each));
  const type = rest.at(0) && (boundedSource(rest[0]) ?? rest[0]).type;
  return (
    !!type &&
    isSafePointer(type) &&
    isPlainBits(type.to) &&
    !holdsConst(type.to) &&
    (!!boundedSource(rest[0]) || reachOf(type) >= size)
  );
}

/** Why an argument goes to the library as it would in C. All the arguments for `...` share one answer. */
export function misfitOf(call: CallExpression, entry: LibraryEntry, index: number): Misfit | undefined {
  if (index < call.instance.parameterTypes.length) return fixedMisfit(call, entry, index);
  return restFits(call, entry) ? undefined : 'variadic';
}
