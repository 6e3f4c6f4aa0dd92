// Calls that run a function of the program's: `qsort`, `bsearch` and `pthread_create`.
import { heap } from '../../types/build.js';
import { sizeOf } from '../../types/layout.js';
import { isSizeOf } from '../../types/library/arguments.js';
import { holdsLockedField } from '../../types/library/bytes.js';
import type { CallExpression } from '../../types/tree.js';
import type { CallContext } from '../context.js';
import { showType, spanOf } from '../../types/wording.js';
import { safePointerOf, unwritableFault } from './operands.js';

/** `base` is the array's position. The count, the size and the comparator follow it. */
export function checkSort(call: CallExpression, name: string, base: number, context: CallContext): void {
  const [array, , size, compare] = call.args.slice(base);
  const element = safePointerOf(array)?.to;
  if (context.unsafe || !element) return;
  context.requireAccess(compare);
  if (sizeOf(element) === undefined && element.kind !== 'error' && !isSizeOf(size, element)) {
    context.report({
      code: 'cast/bytes',
      at: spanOf(size),
      message: `the size of ${showType(element)} is not known here, so \`${name}\` could split an element`,
      hint: 'pass a `sizeof_t` of that type as the size',
    });
  }
  if (name !== 'qsort') return;
  const unwritable = unwritableFault(array, name);
  if (unwritable) {
    context.report(unwritable);
  } else if (holdsLockedField(element)) {
    const message = `\`qsort\` would move the \`@lock\` fields of ${showType(element)} without their lock`;
    context.report({ code: 'cast/bytes', at: spanOf(array), message, hint: 'sort an array of pointers to them' });
  }
}

/** A thread may outlive every region but the heap. */
export function checkThreadStart(call: CallExpression, context: CallContext): void {
  if (!context.unsafe) context.requireOutlives(call.instance.parameterTypes[3], heap, call.args[3]);
}
