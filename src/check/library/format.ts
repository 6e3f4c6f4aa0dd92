// The printf and scanf families: each further argument must be what its conversion needs.
import type { Diagnostic } from '../../source/token.js';
import { type FormatFault, type FormatUse, typeFormat } from '../../types/library/arguments.js';
import { isCheckableString } from '../../types/library/fit.js';
import type { FormatArgument, FormatFamily } from '../../types/library/format.js';
import { isNullConstant } from '../../types/query.js';
import type { CallExpression } from '../../types/tree.js';
import type { CallContext } from '../context.js';
import { describe, quote, showType, spanOf } from '../../types/wording.js';
import { isReadOnly } from './operands.js';

function showNeed(need: FormatArgument): string {
  switch (need.kind) {
    case 'integer':
      return 'an integer';
    case 'float':
      return `a \`${need.name}\``;
    case 'pointer':
      return 'a pointer';
    case 'string':
      return need.wide ? 'a wide string' : 'a string';
    case 'store-integer':
    case 'store-float':
      return `a pointer to \`${need.name}\``;
    case 'store-characters':
    case 'store-string':
      return 'a buffer of `char`';
  }
}

function explain(fault: FormatFault, call: CallExpression, name: string): Diagnostic {
  const at = spanOf(call.args[call.instance.parameterTypes.length - 1]);
  switch (fault.kind) {
    case 'not-literal':
      return {
        code: 'unsafe/format',
        at,
        message: `the format of \`${name}\` is not a string literal, so its arguments cannot be checked`,
        hint: 'write the format in the call, or make the call in `@unsafe`',
      };
    case 'malformed':
      return { code: 'type/format', at, message: `this format cannot be typed: ${fault.problem}` };
    case 'missing':
      return {
        code: 'type/format',
        at,
        message: `${quote(fault.need.conversion)} needs ${showNeed(fault.need)}, but \`${name}\` has no argument left for it`,
      };
    case 'mismatch': {
      const { argument, need } = fault;
      return {
        code: 'type/format',
        at: spanOf(argument),
        message: `${quote(need.conversion)} needs ${showNeed(need)}, but ${describe(argument, 'this argument')} has type ${showType(argument.type)}`,
        hint: 'change the conversion or the argument',
        related: [{ at, message: 'the format is here' }],
      };
    }
  }
}

function checkPointer({ argument, need, use }: FormatUse, context: CallContext): void {
  const { type } = argument;
  if (use === 'value' || type.kind !== 'pointer') return;
  const writes = use === 'write-characters' || use === 'write-number';
  if (!writes && isNullConstant(argument)) return;
  const [at, subject, conversion] = [spanOf(argument), describe(argument, 'this'), quote(need.conversion)];
  if (type.form === 'raw') {
    context.report({
      code: 'unsafe/format',
      at,
      message: `${subject} is a raw pointer, and ${conversion} ${writes ? 'writes' : 'reads'} through it`,
      hint: 'declare it with `?`, or make the call in `@unsafe`',
    });
  } else if (writes && isReadOnly(type.to)) {
    const message = `${subject} points to \`const\` data, which ${conversion} would write`;
    context.report({ code: 'cast/drops-const', at, message });
  } else if (writes && type.zeroterm && type.form === 'thin' && argument.kind !== 'decay') {
    context.report({
      code: 'bounds/zero-terminated',
      at,
      message: `${subject} has no bounds but its terminator, which ${conversion} could overwrite`,
      hint: 'declare it with `?`',
    });
  } else if (need.kind === 'string' && need.wide && !isCheckableString(argument)) {
    const message = `${subject} reaches one character, but ${conversion} reads a whole string`;
    context.report({ code: 'unsafe/format', at, message, hint: 'declare it with `?`' });
  } else context.requireAccess(argument);
}

export function checkFormat(call: CallExpression, name: string, family: FormatFamily, context: CallContext): void {
  if (context.unsafe) return;
  const { uses, faults } = typeFormat(call, family);
  for (const fault of faults) context.report(explain(fault, call, name));
  for (const use of uses) checkPointer(use, context);
}
