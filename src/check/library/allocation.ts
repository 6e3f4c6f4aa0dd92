// `malloc` and its kin. The front end has given the call the element type that its result is converted to.
import { isPlainBits } from '../../types/conversion.js';
import { isSizeOf } from '../../types/library/arguments.js';
import { printType } from '../../types/print.js';
import { asWritten, holdsSafePointer, isNullConstant, isZeroable } from '../../types/query.js';
import type { CallExpression } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import type { CallContext } from '../context.js';
import { describe, quote, showType, spanOf } from '../../types/wording.js';

function elementOf({ type }: CallExpression): Type | undefined {
  return type.kind === 'pointer' && type.form !== 'raw' ? type.to : undefined;
}

function reportUnzeroable(call: CallExpression, name: string, element: Type, context: CallContext): void {
  context.report({
    code: 'init/allocation',
    at: spanOf(call),
    message: `\`${name}\` gives zeroed memory, but zero is not a value of ${showType(element)}`,
    hint:
      element.kind === 'variable'
        ? `give it a kind that allows zero: ${quote(`\`${element.variable.name}::Z`)}`
        : 'build the elements with `new`, or let its `@` pointers be null by declaring them with `*`',
  });
}

export function checkAllocation(call: CallExpression, name: string, zeroed: boolean, context: CallContext): void {
  const element = elementOf(call);
  if (context.unsafe || !element || !holdsSafePointer(element)) return;
  if (zeroed) return isZeroable(element) ? undefined : reportUnzeroable(call, name, element, context);
  if (isSizeOf(call.args.at(-1), element) || (element.kind === 'variable' && isZeroable(element))) return;
  context.report({
    code: 'init/allocation',
    at: spanOf(call),
    message: `${showType(element)} holds pointers, so \`${name}\` may only allocate one, whose fields are then tracked`,
    hint: isZeroable(element)
      ? `write ${quote(`sizeof(${printType(element)})`)} for one, or call \`${name.replace('malloc', 'calloc')}\` for an array`
      : `write ${quote(`sizeof(${printType(element)})`)} for one, or \`new {for i < n : e}\` for an array`,
  });
}

export function checkReallocation(call: CallExpression, context: CallContext): void {
  const [argument] = call.args;
  const old = asWritten(argument);
  const element = elementOf(call);
  if (old.type.kind !== 'pointer' && !isNullConstant(old)) return;
  context.waive(argument);
  if (context.unsafe || !element) return;
  if (holdsSafePointer(element) && !isZeroable(element)) reportUnzeroable(call, 'realloc', element, context);
  if (isNullConstant(old) || old.type.kind !== 'pointer') return;
  if (old.type.form === 'raw') return void context.requireConversion(old, { ...old.type, form: 'fat' });
  context.requireAccess(old);
  if (old.type.form === 'thin' && old.type.to.kind === 'void') {
    context.report({
      code: 'cast/from-void',
      at: spanOf(old),
      message: `nothing says how many bytes \`realloc\` may copy from ${describe(old, 'this `void *`')}`,
      hint: 'declare it with `?`, which carries its bounds',
    });
  } else if (!isPlainBits(element) || !isPlainBits(old.type.to)) context.requireSame(old.type.to, element, old);
}

export function checkFree({ args: [argument] }: CallExpression, context: CallContext): void {
  if (['pointer', 'variable'].includes(asWritten(argument).type.kind)) context.waive(argument);
}
