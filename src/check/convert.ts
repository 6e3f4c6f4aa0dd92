// Judges a value that is given a type: by a cast, or by assignment, initialisation, passing or returning.
import { constantValue } from '../types/constant.js';
import { sameLayout } from '../types/conversion.js';
import { hasKind, isNullConstant, namedFunction, withoutConversions } from '../types/query.js';
import type { Expression } from '../types/tree.js';
import type { PointerType, TagType, Type } from '../types/type.js';
import { pointerFault } from './pointer-conversion.js';
import { describeTarget, targetToken, type Demand, type Purpose } from './purpose.js';
import { Relation, type Mismatch } from './relate.js';
import type { Checker, Fault } from './state.js';
import { describe, replaceStar, showCount, showType, spanOf } from '../types/wording.js';

export interface Conversion {
  readonly checker: Checker;
  readonly relation: Relation;
  readonly value: Expression;
  readonly purpose: Purpose;
}

function isNumber({ kind }: Type): boolean {
  return kind === 'integer' || kind === 'float' || kind === 'tag' || kind === 'sizeof' || kind === 'opaque';
}

const mismatchHints: Record<Mismatch['code'], string> = {
  'type/mismatch': 'declare both with the same type',
  'type/layout': 'declare both with `?`, or neither',
  'lock/mismatch': 'give both the same `@lock`',
  'bounds/too-short': 'declare both with the same length',
  'bounds/tag': 'use the tag that belongs to this value',
};

function hintFor(from: Type, to: Type): string | undefined {
  if (from.kind === 'variable' || to.kind === 'variable') {
    return 'a type variable equals only itself: use one variable for both, or take both values from one `let`';
  }
  if (from.kind !== 'pointer' || to.kind !== 'pointer') return undefined;
  return to.to.kind === 'function'
    ? 'declare the pointer as the function is declared, or point to a small adapter'
    : 'declare both with the same type: below the outermost pointer, types must match exactly';
}

function sizeFault(conversion: Conversion, measured: Type, expected: Type): Fault | undefined {
  if (!conversion.relation.types(measured, expected, 'exact')) return undefined;
  return {
    code: 'type/mismatch',
    message: `${describeTarget(conversion.purpose)} needs the size of ${showType(expected)}, not of ${showType(measured)}`,
    hint: 'apply `sizeof` to the object itself',
  };
}

export function mismatchFault({ value, purpose }: Conversion, to: Type, { code, reason }: Mismatch): Fault {
  const [have, need] = [showType(value.type), showType(to)];
  const subject = describe(value, 'this value');
  const head =
    purpose.kind === 'cast'
      ? `${subject} has type ${have}, and cannot be cast to ${need}`
      : `${subject} has type ${have}, but ${describeTarget(purpose)} needs ${need}`;
  return {
    code,
    message: reason === `${have} is not ${need}` ? head : `${head}: ${reason}`,
    hint: (code === 'type/mismatch' && hintFor(value.type, to)) || mismatchHints[code],
  };
}

function nullFault({ purpose }: Conversion, to: Type): Fault | undefined {
  if (to.kind === 'variable' && !hasKind(to, 'N')) {
    return {
      code: 'null/not-nullable',
      message: `${showType(to)} may stand for a type that has no null`,
      hint: 'give the variable the kind `::N`',
    };
  }
  if (to.kind !== 'pointer' || !to.notNull || to.form === 'raw') return undefined;
  return {
    code: 'null/not-nullable',
    message: `${describeTarget(purpose)} has type ${showType(to)}, which cannot be null`,
    hint: 'declare it with `*`, which allows null',
    fix: replaceStar(to, '*'),
  };
}

function tagFault(conversion: Conversion, to: TagType): Fault | undefined {
  const { checker, value, purpose } = conversion;
  const constant = constantValue(value);
  const fits = constant !== undefined && constant >= 0n && constant <= 0xffffffffn;
  if (fits && checker.names.unify({ kind: 'constant', value: Number(constant) }, to.count)) return undefined;
  const need = checker.names.count(to.count);
  return {
    code: 'bounds/tag',
    message:
      need.kind === 'unknown'
        ? `${describeTarget(purpose)} is a tag, and the value of ${describe(value, 'this')} is not known at compile time`
        : `${describeTarget(purpose)} must be exactly ${showCount(need)}`,
    hint: 'pass a constant, or a value whose type is that `tag_t`',
  };
}

function toPointerFault(conversion: Conversion, to: PointerType): Fault | undefined {
  const { value } = conversion;
  const from = value.type;
  if (from.kind === 'pointer') return pointerFault(conversion, from, to);
  const isOpaque = to.form === 'raw' || (to.form === 'thin' && to.to.kind === 'void');
  if (isNumber(from)) {
    if (to.form === 'raw') return undefined;
    return {
      code: 'cast/int-to-pointer',
      message: `${describe(value, 'this')} is a number, and nothing says that it is the address of ${showType(to.to)}`,
      hint: 'keep the value as a pointer all along, or make it `*@raw` and use it in `@unsafe`',
    };
  }
  return isOpaque && hasKind(from, 'B') ? undefined : relatedFault(conversion, from, to);
}

function relatedFault(conversion: Conversion, from: Type, to: Type): Fault | undefined {
  const mismatch = conversion.relation.types(from, to, 'sub');
  return mismatch && mismatchFault(conversion, to, mismatch);
}

function safeFault(conversion: Conversion, to: Type): Fault | undefined {
  const { value, purpose } = conversion;
  const from = value.type;
  if (to.kind === 'void') return undefined;
  if (to.kind === 'pointer' || to.kind === 'variable') {
    if (isNullConstant(value) || (to.kind === 'pointer' && to.notNull && isNullPointer(value))) {
      return nullFault(conversion, to);
    }
  }
  if (to.kind === 'pointer') return toPointerFault(conversion, to);
  if (to.kind === 'tag' && from.kind !== 'tag') return tagFault(conversion, to);
  if (to.kind === 'sizeof' && value.kind === 'sizeof') return sizeFault(conversion, value.of, to.of);
  if (isNumber(to) && to.kind !== 'tag' && to.kind !== 'sizeof') {
    if (isNumber(from) || from.kind === 'pointer') return undefined;
    const isExplicit = purpose.kind === 'cast' || (to.kind === 'integer' && to.name === 'bool');
    if (isExplicit && to.kind === 'integer' && hasKind(from, 'B')) return undefined;
  }
  return relatedFault(conversion, from, to);
}

function isNullPointer(value: Expression): boolean {
  return value.type.kind === 'pointer' && isNullConstant(withoutConversions(value));
}

/** The one rule that binds `@unsafe` and unported code: an implicit conversion cannot reach below the top level. */
export function layoutFault(value: Expression, to: Type, purpose: Purpose): Fault | undefined {
  const from = value.type;
  if (purpose.kind === 'cast' || from.kind !== 'pointer' || to.kind !== 'pointer') return undefined;
  // Lowering adapts a library function to whichever pointer type it is given.
  if (sameLayout(from.to, to.to) || namedFunction(value)?.library) return undefined;
  return {
    code: 'type/layout',
    message:
      `${describe(value, 'this value')} has type ${showType(from)}, but ${describeTarget(purpose)} needs ` +
      `${showType(to)}: a \`?\` pointer inside one is larger than its counterpart in the other`,
    hint: 'declare both with `?`, or neither',
  };
}

/** Reports why `value` cannot become a `to`, and says whether it can. */
export function checkConversion(checker: Checker, value: Expression, to: Type, purpose: Purpose, at = value): boolean {
  if (checker.faulty.has(value) || value.type.kind === 'error' || to.kind === 'error') return false;
  const demand: Demand = { at, purpose, value, type: to };
  const relation = new Relation(checker, demand);
  const fault = checker.unsafe ? layoutFault(value, to, purpose) : safeFault({ checker, relation, value, purpose }, to);
  if (!fault) {
    relation.commit();
    return true;
  }
  const token = targetToken(purpose);
  const isElsewhere = token && !token.file.system && purpose.kind !== 'initialiser';
  const declared = isElsewhere ? [{ at: spanOf(token), message: `${describeTarget(purpose)} is declared here` }] : [];
  checker.report(at, { ...fault, related: [...(fault.related ?? []), ...declared] });
  return false;
}
