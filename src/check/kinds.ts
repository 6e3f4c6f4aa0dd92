// What a type variable may stand for, and which types are well formed.
import type { Token } from '../source/token.js';
import { pointerTo, variableType, voidType } from '../types/build.js';
import { sizeOf } from '../types/layout.js';
import { holdsConst, holdsLockedField } from '../types/library/bytes.js';
import { isStream } from '../types/library/index.js';
import { hasKind, isVariableLength, isVariablyModified } from '../types/query.js';
import { bind, isType } from '../types/substitute.js';
import type { Node } from '../types/tree.js';
import type { Kind, LockName, PointerType, Substitution, Term, Type } from '../types/type.js';
import type { TypeVariable } from '../types/type.js';
import { locksOf, partsOf, roleOf } from './mentions.js';
import { unsharablePart } from './sharing.js';
import type { Checker, Fault } from './state.js';
import { showLock, showType, showVariable, spanOf } from '../types/wording.js';

/** A type variable of kind A or Z, whose values can only be pointed to. */
export function isAbstract(type: Type): boolean {
  if (type.kind === 'array') return isAbstract(type.of);
  return type.kind === 'variable' && !hasKind(type, 'B');
}

export { isVariableLength };

export function hasSize(type: Type): boolean {
  if (type.kind === 'array') return (type.length !== undefined || !!type.variableLength) && hasSize(type.of);
  if (type.kind === 'record') return type.record.fields !== undefined;
  return type.kind !== 'function' && !isAbstract(type);
}

export function unknownSize(type: Type, action: string): Fault {
  return {
    code: 'type/unknown-size',
    message: `${action} needs the size of ${showType(type)}, which is not known here`,
    hint:
      type.kind === 'variable'
        ? 'use it only through a pointer, or give it the kind `::B`'
        : 'include its definition, or keep the pointer in one form',
  };
}

/** Whether a value of this type has a `FILE` in it, which only the C library can make. */
export function holdsStream(type: Type): boolean {
  if (type.kind === 'array') return holdsStream(type.of);
  return type.kind === 'record' && isStream(type.record);
}

export const streamFault: Fault = {
  code: 'unsafe/stream',
  message: 'only the C library may make a `FILE` or look inside one',
  hint: 'hold a `FILE *` from `fopen`, and use the functions of stdio',
};

/** As the type of a pointee or element; of one that is not `const`; of a fat pointer's; or inside `sizeof_t`. */
type Occurrence = 'stored' | 'writable' | 'spanned' | 'measured';

function occurs(variable: TypeVariable, term: Term, how: Occurrence, seen: Set<TypeVariable>): boolean {
  const isIt = (part: Term | undefined): boolean => part?.kind === 'variable' && part.variable === variable;
  if (term.kind === 'pointer' || term.kind === 'array') {
    const part = term.kind === 'pointer' ? term.to : term.of;
    if (isIt(part) && how === 'spanned') return term.kind === 'pointer' && term.form === 'fat';
    if (isIt(part)) return how === 'stored' || (how === 'writable' && !part.isConst);
  }
  if (term.kind === 'sizeof' && isIt(term.of)) return how === 'measured';
  if (term.kind === 'record') {
    const { parameters, fields } = term.record;
    const passesOn = (parameter: TypeVariable): boolean => {
      if (seen.has(parameter)) return false;
      seen.add(parameter);
      if (how === 'writable' && !term.isConst) return true;
      return fields?.some(({ type }) => occurs(parameter, type, how, seen)) ?? false;
    };
    if (parameters.some((parameter, index) => isIt(term.args.at(index)) && passesOn(parameter))) return true;
  }
  return partsOf(term).some((part) => occurs(variable, part, how, seen));
}

const kindNames: Partial<Record<Kind, string>> = {
  B: 'a type that fits in one word, such as a thin pointer or `long`',
  N: 'a thin pointer that may be null',
  Z: 'a type for which all zero bytes are a value',
};

/**
 * Whether `sizeof` bytes from a pointer are a whole value of the type, and a copy of them is another. A thin `void *`
 * may point to anything, and the size of a `@zeroterm` array leaves out its terminator.
 */
export function isCopyable(type: Type): boolean {
  return (
    type.kind !== 'void' && type.kind !== 'function' && !(type.kind === 'array' && type.zeroterm) && !holdsStream(type)
  );
}

function argumentFault(variable: TypeVariable, type: Type, users: readonly Term[]): Fault | undefined {
  const name = showVariable(variable);
  const fault = (message: string, hint: string): Fault => ({
    code: 'type/kind',
    message,
    hint,
    related: variable.token.file.system ? [] : [{ at: spanOf(variable.token), message: `${name} is introduced here` }],
  });
  const isUsed = (how: Occurrence): boolean => users.some((user) => occurs(variable, user, how, new Set()));
  if (!hasKind(type, variable.kind) || (variable.kind === 'Z' && holdsStream(type))) {
    return fault(
      `${name} stands for ${kindNames[variable.kind] ?? 'something else'}, so it cannot be ${showType(type)}`,
      variable.kind === 'B'
        ? 'pass a thin pointer to the value; a variable that is only pointed to can have the kind `::A`'
        : 'use `*` for the pointers in it, since `@` excludes null',
    );
  }
  const isNarrow = type.kind !== 'variable' && sizeOf(type) !== sizeOf(pointerTo(voidType));
  if (isNarrow && variable.kind === 'B' && isUsed('stored')) {
    return fault(
      `${name} is stored a word at a time behind a pointer or in an array, and ${showType(type)} is smaller`,
      'use `long`, or a pointer',
    );
  }
  // A value of unknown size can be written only by `memcpy` and its kin, which take a `sizeof_t`.
  if (holdsConst(type) && isUsed('writable') && (hasKind(variableType(variable), 'B') || isUsed('measured'))) {
    return fault(`values of ${name} may be written, so it cannot be ${showType(type)}`, 'drop the `const`');
  }
  if (!isCopyable(type) && isUsed('measured')) {
    return fault(
      `values of ${name} may be copied, so it cannot be ${showType(type)}`,
      'pass a pointer with its real type',
    );
  }
  const given = users.flatMap((user): readonly Term[] => (user.kind === 'function' ? user.parameterTypes : [user]));
  const isSpanned = (): boolean => given.some((user) => occurs(variable, user, 'spanned', new Set()));
  if (holdsLockedField(type) && !variable.token.file.system && (isUsed('measured') || isSpanned())) {
    return fault(
      `values of ${name} may be copied with no lock, so it cannot be ${showType(type)}, which has \`@lock\` fields`,
      'pass pointers to them',
    );
  }
  // The same length may be computed again while an older value of the struct is still there.
  if (variable.binder === 'record' && isVariablyModified(type)) {
    return fault(
      `${name} cannot be ${showType(type)}, whose length is computed at run time`,
      'point to the elements with `?`',
    );
  }
  return undefined;
}

function requireSharable(checker: Checker, variable: TypeVariable, term: Term, at: Node | Token): void {
  checker.deferred.push(() => {
    const isLock = roleOf(variable) === 'lock';
    const part = unsharablePart(checker.names, isLock ? { kind: 'lock', name: term as LockName } : (term as Type));
    if (!part) return;
    const what = isLock ? showLock(checker.names.lock(term as LockName)) : showType(part);
    checker.report(at, {
      code: 'lock/not-sharable',
      message: `${showVariable(variable)} must be safe to share between threads, but it is given ${what}`,
      hint: 'guard the data with a lock from `newlock()` or a global mutex',
    });
  });
}

/** A hidden type does not say which locks its values need, so they may need none. */
export function requireUnguarded(checker: Checker, variable: TypeVariable, term: Term, at: Node): void {
  if (roleOf(variable) !== 'type') return;
  checker.deferred.push(() => {
    const lock = locksOf(term)
      .map(checker.names.lock)
      .find(({ kind }) => kind !== 'nonlock');
    if (!lock) return;
    checker.report(at, {
      code: 'lock/mismatch',
      message: `${showVariable(variable)} would hide that the data needs ${showLock(lock)}`,
      hint: "pass a struct that hides the lock's name and holds the lock itself, as in `` <`l> lock_t<`l> lock; ``",
    });
  });
}

/** Judges the choice of each variable. `users` are the types in which the variables occur. */
export function checkInstantiation(
  checker: Checker,
  substitution: Substitution,
  users: readonly Term[],
  at: Node | Token,
): boolean {
  for (const [variable, term] of substitution) {
    const role = roleOf(variable);
    if (role === 'type' && isType(term)) {
      // `@unsafe` code answers for everything but the size of a value.
      if (checker.unsafe && (hasKind(term, 'B') || !hasKind(variableType(variable), 'B'))) continue;
      const fault = argumentFault(variable, term, users);
      if (fault) checker.report(at, fault);
      if (fault || !checkWellFormed(checker, term, at)) return false;
    }
    if (variable.sharable && !checker.unsafe && (role === 'type' || role === 'lock'))
      requireSharable(checker, variable, term, at);
  }
  return true;
}

function terminatorFault(element: Type, form: PointerType['form']): Fault | undefined {
  if (form !== 'thin' || element.kind === 'integer' || element.kind === 'error') return undefined;
  if (element.kind === 'pointer' && !element.notNull) return undefined;
  return {
    code: 'bounds/zero-terminated',
    message: `${showType(element)} has no zero to end a \`@zeroterm\` sequence`,
    hint: 'use `?`, which carries bounds',
  };
}

/** No object is as large. Below this, sizes are exact as JavaScript numbers and cannot wrap in C. */
const LARGEST_SIZE = 2 ** 48;

function sizeFault(type: Type): Fault | undefined {
  let size = type.kind === 'array' ? sizeOf(type) : undefined;
  if (type.kind === 'pointer' && type.bound.kind === 'constant' && type.bound.value > 1) {
    size = type.bound.value * (sizeOf(type.to) ?? 1);
  }
  if (!size || size <= LARGEST_SIZE) return undefined;
  return { code: 'bounds/too-short', message: `no object is as large as ${showType(type)} says`, hint: 'use `?`' };
}

function shapeFault(type: Type): Fault | undefined {
  if (type.kind === 'pointer') {
    if (type.to.kind !== 'function' || type.form !== 'fat') {
      return type.zeroterm ? terminatorFault(type.to, type.form) : undefined;
    }
    return { code: 'type/kind', message: 'a pointer to a function cannot carry bounds', hint: 'use `*` or `@`' };
  }
  if (type.kind === 'array') {
    if (isAbstract(type.of)) return unknownSize(type.of, 'an array');
    const named = type.alias?.typedef.type;
    if (type.zeroterm && named?.kind === 'array' && named.length === undefined && !named.variableLength) {
      const message = 'a typedef with no length has no room for a hidden terminator';
      return { code: 'bounds/zero-terminated', message, hint: 'give the typedef a length, or write the array out' };
    }
    return type.zeroterm ? terminatorFault(type.of, 'thin') : undefined;
  }
  if (type.kind !== 'function') return undefined;
  if (type.isVolatile) {
    return {
      code: 'unsafe/attribute',
      message: 'gcc takes a `volatile` function never to return',
      hint: 'drop the `volatile`',
    };
  }
  const abstract = [...type.parameterTypes, type.result].find(isAbstract);
  return abstract && unknownSize(abstract, 'passing a value');
}

/** Reports the first fault in a type, and says whether there was none. */
export function checkWellFormed(checker: Checker, type: Type, at: Node | Token): boolean {
  const fault = shapeFault(type) ?? sizeFault(type);
  if (fault) {
    checker.report(at, fault);
    return false;
  }
  if (type.kind !== 'record') return partsOf(type).every((part) => !isType(part) || checkWellFormed(checker, part, at));
  if (type.args.length === 0) return true;
  const { fields = [] } = type.record.fields ? type.record : checker.program.canonical(type.record);
  const owner = fields.at(0)?.owner ?? type.record;
  return checkInstantiation(
    checker,
    bind(owner.parameters, type.args),
    fields.map((field) => field.type),
    at,
  );
}
