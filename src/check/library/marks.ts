// The arguments of a library call that are not simply converted to their parameter's type.
import { constantValue } from '../../types/constant.js';
import { misfitOf, signedEntry } from '../../types/library/fit.js';
import { asWritten, calledName, holdsSafePointer, withoutConversions } from '../../types/query.js';
import type { CallExpression, Expression } from '../../types/tree.js';
import type { FunctionType, PointerType } from '../../types/type.js';
import { describe, spanOf } from '../../types/wording.js';
import type { CallContext } from '../context.js';
import { safePointerOf } from './operands.js';

/** Of the handlers that nothing vouches for, these are sure to be wrong. */
function checkHandler(argument: Expression, context: CallContext): void {
  const handler = withoutConversions(argument);
  const { type } = handler;
  const refuse = (problem: string): void =>
    context.report({
      code: 'cast/incompatible',
      at: spanOf(handler),
      message: `${describe(handler, 'this')} cannot handle a signal: ${problem}`,
      hint: 'give a function that takes an `int`, or `SIG_IGN` or `SIG_DFL`',
    });
  if (constantValue(handler) !== undefined) return refuse('it is a number');
  if (type.kind !== 'pointer' || type.form === 'raw') return;
  if (type.to.kind !== 'function') return type.to.kind === 'void' ? undefined : refuse('it points to data');
  if (type.to.effect?.length) refuse('its caller must hold a lock or a region');
  else if (type.to.parameterTypes.slice(0, 1).some(holdsSafePointer))
    refuse("it would take the signal's number for a pointer");
}

export function checkMarks(call: CallExpression, context: CallContext): void {
  const entry = signedEntry(call);
  if (!entry) return;
  const declaredType = calledName(call)!.variable.type as FunctionType;
  for (const [index, { extent, copied }] of entry.parameters.entries()) {
    const [argument, pointer] = [call.args[index], safePointerOf(call.args[index])];
    const misfit = entry.lenient ? misfitOf(call, entry, index) : undefined;
    if (misfit === 'handler' && !context.unsafe) checkHandler(argument, context);
    if (misfit) {
      // It goes as C would pass it, so there must be no fat pointer inside it where the library has a plain one.
      context.waive(argument);
      const declared = declaredType.parameterTypes.at(index);
      if (declared?.kind === 'pointer' && asWritten(argument).type.kind === 'pointer') {
        context.requireConversion(asWritten(argument), { ...declared, form: 'raw' });
      }
    } else if (context.unsafe) continue;
    else if (pointer && copied) {
      context.waive(argument);
      context.requireAccess(asWritten(argument));
      const parameter = call.instance.parameterTypes[index] as PointerType;
      context.requireConversion(asWritten(argument), { ...parameter, region: pointer.region });
    } else if (pointer?.to.kind === 'pointer' && extent?.kind === 'vector') {
      // The strings may be of either form, since the library gets a vector of its own.
      context.waive(argument);
      context.requireAccess(asWritten(argument));
      context.requireAccess({ ...argument, type: pointer.to });
    }
  }
}
