// Conversions from one pointer to another. At the top level they may change the form, and be checked at run time.
import { allocatesBlock } from '../types/library/entry.js';
import { one, qualified } from '../types/build.js';
import { classifyPointees, isPlainBits, upcastOverlays } from '../types/conversion.js';
import { constantValue } from '../types/constant.js';
import { isSizeOf } from '../types/library/arguments.js';
import { sizeOf } from '../types/layout.js';
import { holdsConst } from '../types/library/bytes.js';
import { calledName, isByteSized, namedFunction } from '../types/query.js';
import type { Expression } from '../types/tree.js';
import type { Count, PointerType, Type } from '../types/type.js';
import { layoutFault, mismatchFault, type Conversion } from './convert.js';
import { flowJudgesLock } from './flow/guards.js';
import { hasSize, holdsStream, streamFault, unknownSize } from './kinds.js';
import { holdsLockedField, isReadOnly } from './library/operands.js';
import { describeTarget } from './purpose.js';
import { reaches } from './relate.js';
import type { Fault } from './state.js';
import { addConst, describe, replaceStar, showCount, showType } from '../types/wording.js';

/** How the pointee changes. `opaque` is a thin `void *`, which safe code can never look through. */
type Change = 'same' | 'view' | 'upcast' | 'opaque';

/** Memory that nothing else points to yet. */
function isFresh(value: Expression): boolean {
  if (value.kind === 'new') return true;
  return value.kind === 'call' && allocatesBlock(calledName(value)?.library?.intrinsic);
}

/** An allocation whose size is given as that of `element`, which need not be known here. */
function isOneObject(value: Expression, element: Type): boolean {
  if (value.kind !== 'call' || !isFresh(value) || !isSizeOf(value.args.at(-1), element)) return false;
  const isCounted = calledName(value)?.library?.intrinsic?.endsWith('calloc');
  return !isCounted || constantValue(value.args[value.args.length - 2]) === 1n;
}

function pointeeChange(conversion: Conversion, from: PointerType, to: PointerType): Change | Fault {
  const { relation, value, purpose } = conversion;
  if (to.to.kind === 'void' && to.form === 'thin') return 'opaque';
  const subject = describe(value, 'this pointer');
  if (from.to.kind === 'void' && (from.form === 'thin' || !isPlainBits(to.to))) {
    return {
      code: 'cast/from-void',
      message: `nothing says that ${subject}, of type ${showType(from)}, points to ${showType(to.to)}`,
      hint: 'give it its real type, or a type variable in place of `void *`',
    };
  }
  const how = classifyPointees(from.to, to.to);
  if (how === 'same' || from.to.kind === 'function' || to.to.kind === 'function') {
    const mismatch = relation.types(from.to, to.to, isReadOnly(to.to) || to.to.kind === 'function' ? 'sub' : 'exact');
    if (!mismatch) return 'same';
    if (!isPlainBits(from.to) || !isPlainBits(to.to)) return mismatchFault(conversion, to, mismatch);
  }
  if (isPlainBits(from.to) && isPlainBits(to.to)) return 'view';
  if (how === 'upcast') {
    for (const [part, over] of upcastOverlays(from.to, to.to) ?? []) {
      // A `const` field of a struct that is not `const` can still be replaced, by a copy of the whole.
      const mismatch = isReadOnly(to.to)
        ? relation.pointees(part, qualified(over, { isConst: true }), 'sub')
        : (relation.pointees(part, over, 'sub') ?? relation.types(part, over, 'exact'));
      if (mismatch) return mismatchFault(conversion, to, mismatch);
    }
    return 'upcast';
  }
  if (isReadOnly(to.to) && isByteSized(to.to) && !holdsLockedField(from.to)) return 'view';
  if (how === 'downcast') {
    return {
      code: 'cast/downcast',
      message: `${subject} points to ${showType(from.to)}, which need not be the start of ${showType(to.to)}`,
      hint: 'keep a pointer to the whole object, or use a `@tagged union` or an existential struct',
    };
  }
  if (how === 'to-void') {
    return {
      code: 'cast/incompatible',
      message: `${showType(from.to)} is not plain data, so it cannot be written as the bytes of ${showType(to)}`,
      hint: 'use `const void ?` to read its bytes, or assign it whole',
    };
  }
  if (purpose.kind !== 'cast') {
    const mismatch = relation.types(from.to, to.to, 'exact');
    if (mismatch) return mismatchFault(conversion, to, mismatch);
  }
  return {
    code: 'cast/incompatible',
    message: `${subject} points to ${showType(from.to)}, which cannot be read as ${showType(to.to)}`,
    hint: 'only types with no safe pointer in them can be viewed as each other; do anything else in `@unsafe`',
  };
}

function constFault(
  { value, purpose }: Conversion,
  from: PointerType,
  to: PointerType,
  how: Change,
): Fault | undefined {
  if (isReadOnly(to.to) || !(how === 'view' ? holdsConst(from.to) : isReadOnly(from.to))) return undefined;
  const isLiteral = value.kind === 'decay' && value.operand.kind === 'string';
  if ((purpose.kind === 'cast' && (isLiteral || how === 'opaque')) || isFresh(value)) return undefined;
  const subject = isLiteral ? 'a string literal is read-only' : `${describe(value, 'this')} points to \`const\` data`;
  return {
    code: 'cast/drops-const',
    message: `${subject}, but ${describeTarget(purpose)} has type ${showType(to)}, which allows writing`,
    hint: isLiteral
      ? 'point to `const`, or cast the literal itself, as in `(char ?)"text"`, for a writable copy'
      : 'point to `const` there too',
    fix: addConst(to),
  };
}

function terminatorFault(conversion: Conversion, from: PointerType, to: PointerType, how: Change): Fault | undefined {
  const { value, purpose } = conversion;
  if (how === 'opaque') return undefined;
  const subject = describe(value, 'this pointer');
  if (to.zeroterm) {
    const bytes = isByteSized(from.to) && isByteSized(to.to);
    const isKept = from.zeroterm && (bytes || (how === 'same' && (from.form === 'thin' || to.form === 'fat')));
    if (!isKept && !(isFresh(value) && (bytes || (how === 'same' && to.form === 'fat')))) {
      return {
        code: 'bounds/zero-terminated',
        message: `${describeTarget(purpose)} needs a zero-terminated ${showType(to)}, and ${subject} may have no terminator`,
        hint: 'declare the source `@zeroterm`, or the target with `?`, which needs no terminator',
        fix: to.form === 'thin' && !to.site?.written.zeroterm ? replaceStar(to, '?') : undefined,
      };
    }
    if (to.form === 'thin') return undefined;
  }
  // A thin string may stand on its last terminator. An array's terminator is hidden beyond its elements.
  if (!from.zeroterm || from.form === 'fat' || isReadOnly(to.to) || value.kind === 'decay' || isFresh(value)) {
    return undefined;
  }
  return {
    code: 'bounds/zero-terminated',
    message: `${subject} has no bounds but its terminator, which ${showType(to)} would allow to be overwritten`,
    hint: `declare ${subject} with \`?\`, or point to \`const\``,
    fix: from.site?.written.zeroterm ? undefined : replaceStar(from, '?'),
  };
}

function elements(count: Count): string {
  return `${showCount(count)} element${count.kind === 'constant' && count.value === 1 ? '' : 's'}`;
}

function tooShort({ value, purpose }: Conversion, have: string, need: string): Fault {
  return {
    code: 'bounds/too-short',
    message: `${describe(value, 'this pointer')} reaches ${have}, but ${describeTarget(purpose)} needs ${need}`,
    hint: 'give it a longer bound, or use `?`, which is checked at run time',
  };
}

function lengthFault(conversion: Conversion, from: PointerType, to: PointerType, how: Change): Fault | undefined {
  const { checker } = conversion;
  const [have, need] = [how === 'upcast' ? one : checker.names.count(from.bound), checker.names.count(to.bound)];
  if (how !== 'view') {
    return reaches(checker, have, need) ? undefined : tooShort(conversion, elements(have), elements(need));
  }
  const [fromSize, toSize] = [sizeOf(from.to), sizeOf(to.to)];
  if (fromSize === undefined) return unknownSize(from.to, 'this view');
  if (toSize === undefined) return unknownSize(to.to, 'this view');
  if (have.kind === 'constant' && need.kind === 'constant') {
    const [haveBytes, needBytes] = [have.value * fromSize, need.value * toSize];
    return haveBytes >= needBytes
      ? undefined
      : tooShort(conversion, `${haveBytes} byte${haveBytes === 1 ? '' : 's'}`, `${needBytes}`);
  }
  if (fromSize >= toSize && reaches(checker, have, need)) return undefined;
  return tooShort(conversion, `${elements(have)} of ${showType(from.to)}`, `${elements(need)} of ${showType(to.to)}`);
}

function boundsFault(conversion: Conversion, from: PointerType, to: PointerType, how: Change): Fault | undefined {
  const { checker, value } = conversion;
  if (how === 'opaque' || to.to.kind === 'function') return undefined;
  if (from.form !== to.form) {
    const element = from.form === 'thin' ? from.to : to.to;
    if (!hasSize(element) && !isOneObject(value, element))
      return unknownSize(element, 'converting between `?` and a thin pointer');
  }
  if (how === 'upcast' && from.form === 'thin' && !reaches(checker, from.bound, one)) {
    return tooShort(conversion, elements(from.bound), 'one');
  }
  if (to.form === 'fat' || (from.form === 'fat' && how !== 'upcast')) return undefined;
  if (from.bound.kind !== 'unknown' && to.bound.kind !== 'unknown') return lengthFault(conversion, from, to, how);
  checker.deferred.push(() => {
    const fault = lengthFault(conversion, from, to, how);
    if (fault) checker.report(value, fault);
  });
  return undefined;
}

export function pointerFault(conversion: Conversion, from: PointerType, to: PointerType): Fault | undefined {
  const { relation, value, purpose } = conversion;
  if (to.form === 'raw') return layoutFault(value, to, purpose);
  if (from.form === 'raw' && !namedFunction(value)) {
    return {
      code: 'unsafe/raw-to-safe',
      message: `${describe(value, 'this')} is a raw pointer, and nothing says that it is a valid ${showType(to)}`,
      hint: `convert it in an \`@unsafe\` block, or declare ${describeTarget(purpose)} with \`*@raw\``,
    };
  }
  if (holdsStream(to.to) && isFresh(value)) return streamFault;
  const how = pointeeChange(conversion, from, to);
  if (typeof how !== 'string') return how;
  if (from.to.kind === 'function') return isFresh(value) ? unknownSize(from.to, 'an allocation') : undefined;
  const fault =
    constFault(conversion, from, to, how) ??
    terminatorFault(conversion, from, to, how) ??
    boundsFault(conversion, from, to, how);
  if (fault) return fault;
  // The bounds of a thin string are found by reading it.
  if (from.zeroterm && from.form === 'thin' && to.form === 'fat') conversion.checker.requireAccess(value);
  relation.regions(from.region, to.region, 'sub');
  if (how === 'opaque' || isFresh(value)) return undefined;
  if (purpose.kind === 'argument' && flowJudgesLock(value, from, to)) return undefined;
  const mismatch = relation.locks(from.lock, to.lock);
  return mismatch && mismatchFault(conversion, to, mismatch);
}
