// What a callee's declaration says about control flow and initialisation.
import { libraryEntry } from '../types/library/index.js';
import { calledName } from '../types/query.js';
import type { Attribute, CallExpression, Variable } from '../types/tree.js';

const NEVER_RETURN = new Set(['__builtin_unreachable', '__builtin_trap', '__builtin_abort', '__builtin_longjmp']);
const RETURN_TWICE = /^(?:_{0,2}(?:sig)?setjmp|__builtin_setjmp|vfork|getcontext|savectx)$/;

/** The attributes of every declaration of a function or variable. */
export function attributesOf(variable: Variable): Attribute[] {
  const declarations = variable.redeclarations.length > 0 ? variable.redeclarations : [variable];
  return declarations.flatMap(({ attributes, type }) =>
    type.kind === 'function' ? [...attributes, ...type.attributes] : attributes,
  );
}

export function hasCleanup(variable: Variable): boolean {
  return variable.attributes.some(({ name }) => name === 'cleanup');
}

/** Only a direct call has any: a function pointer could hold a function that makes no such promises. */
export function calleeAttributes(call: CallExpression): readonly Attribute[] {
  const name = calledName(call);
  return name ? [...attributesOf(name.variable), ...call.instance.attributes] : [];
}

export function saysNoReturn(attributes: readonly Attribute[]): boolean {
  return attributes.some(({ name }) => name === 'noreturn' || name === 'Noreturn' || name === '_Noreturn');
}

/** The compiler and the runtime count on the library's meaning of a name such as `abort`, whoever defines it. */
export function isTakenToEnd(variable: Variable): boolean {
  const isKnownToEnd = variable.linkage === 'external' && libraryEntry(variable.name)?.noReturn === true;
  return isKnownToEnd || saysNoReturn(attributesOf(variable));
}

export function neverReturns(call: CallExpression): boolean {
  const name = calledName(call);
  if (name && (name.library?.noReturn || NEVER_RETURN.has(name.variable.name))) return true;
  return saysNoReturn(calleeAttributes(call));
}

export function returnsTwice(call: CallExpression): boolean {
  if (RETURN_TWICE.test(calledName(call)?.variable.name ?? '')) return true;
  return calleeAttributes(call).some(({ name }) => name === 'returns_twice');
}

/** The positions, from 0, that `initializes(n)` attributes name. */
export function initialisedPositions(attributes: readonly Attribute[]): number[] {
  const named = attributes.filter(({ name }) => name === 'initializes').flatMap(({ args }) => args);
  return [...new Set(named.map((tokens) => Number.parseInt(tokens[0]?.text ?? '', 10) - 1))];
}

export function initialisedArguments(call: CallExpression): number[] {
  return initialisedPositions(calleeAttributes(call));
}
