// GNU attributes that make a name mean something other than its declaration says.
import { isPlainBits } from '../types/conversion.js';
import { attributesOf, uncheckedAttribute } from '../types/hazards.js';
import type { Variable } from '../types/tree.js';
import type { Fault } from './state.js';
import { quote, spanOf } from '../types/wording.js';

export function useFault(variable: Variable): Fault | undefined {
  const attribute = uncheckedAttribute(variable);
  if (!attribute) return undefined;
  const risk = attribute.name === 'weak' ? 'may not exist' : 'may stand for something of another type';
  return {
    code: 'unsafe/attribute',
    message: `${quote(variable.name)} is declared with ${quote(attribute.name)}, so it ${risk}`,
    hint: 'use it in an `@unsafe` block',
    related: [{ at: spanOf(attribute), message: 'the attribute is here' }],
  };
}

/** Attributes that make the compiler call a function, with arguments that nobody checks. */
export function declarationFault(variable: Variable): Fault | undefined {
  const { name, type } = variable;
  const takesPointer = type.kind === 'function' && !type.parameterTypes.every(isPlainBits);
  const attribute = attributesOf(variable).find(
    (each) => each.name === 'cleanup' || (takesPointer && ['constructor', 'destructor'].includes(each.name)),
  );
  if (!attribute) return undefined;
  return {
    code: 'unsafe/attribute',
    message: `the attribute ${quote(attribute.name)} on ${quote(name)} makes a call whose arguments are not checked`,
    hint:
      attribute.name === 'cleanup' ? 'call the function yourself, or use `@unsafe`' : 'declare it with no parameters',
  };
}
