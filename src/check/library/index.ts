// The rules of the library calls that no signature can state.
import { calledName } from '../../types/query.js';
import type { CallExpression } from '../../types/tree.js';
import type { CallContext } from '../context.js';
import { checkAllocation, checkFree, checkReallocation } from './allocation.js';
import { checkSort, checkThreadStart } from './callbacks.js';
import { checkFormat } from './format.js';
import { checkCopy, checkFill } from './memory.js';

export function checkIntrinsic(call: CallExpression, context: CallContext): void {
  const entry = calledName(call)?.library;
  // The front end has reported a missing argument.
  if (!entry?.intrinsic || call.args.length < call.instance.parameterTypes.length) return;
  const { name, intrinsic } = entry;
  switch (intrinsic) {
    case 'malloc':
    case 'rmalloc':
      return checkAllocation(call, name, false, context);
    case 'calloc':
    case 'rcalloc':
      return checkAllocation(call, name, true, context);
    case 'realloc':
      return checkReallocation(call, context);
    case 'free':
      return checkFree(call, context);
    case 'alloca':
      return;
    case 'copy':
      return checkCopy(call, name, context);
    case 'fill':
      return checkFill(call, name, call.args[1], context);
    case 'zero':
      return checkFill(call, name, undefined, context);
    case 'sort':
      return checkSort(call, name, 0, context);
    case 'search':
      return checkSort(call, name, 1, context);
    case 'printf':
    case 'scanf':
      return checkFormat(call, name, intrinsic, context);
    case 'thread-create':
      return checkThreadStart(call, context);
  }
}
