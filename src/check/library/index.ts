// The rules of the library calls that no signature can state.
import type { LibraryEntry } from '../../types/library/entry.js';
import { misfitOf } from '../../types/library/fit.js';
import type { CallExpression, NameExpression } from '../../types/tree.js';
import type { CallContext } from '../context.js';
import { checkAllocation, checkFree, checkReallocation } from './allocation.js';
import { checkMarks } from './marks.js';
import { checkSort, checkThreadStart } from './callbacks.js';
import { checkFormat } from './format.js';
import { checkCopy, checkFill } from './memory.js';

function checkIntrinsic(call: CallExpression, entry: LibraryEntry, context: CallContext): void {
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
    case undefined:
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
      return misfitOf(call, entry, entry.parameters.length) ? undefined : checkFormat(call, name, intrinsic, context);
    case 'thread-create':
      return checkThreadStart(call, context);
  }
}

export function checkLibraryCall(call: CallExpression, entry: LibraryEntry, context: CallContext): void {
  // The front end has reported a missing argument.
  if (call.args.length < call.instance.parameterTypes.length) return;
  checkMarks(call, context);
  checkIntrinsic(call, entry, context);
}

/** Whether the signature alone would allow too much, as `strchr`'s does by dropping `const` from its result. */
export function isJudgedByCall({ library, type }: NameExpression): boolean {
  if (library?.intrinsic) return !['free', 'malloc', 'calloc'].includes(library.intrinsic);
  if (library?.pointsInto === undefined || type.kind !== 'function') return false;
  const source = type.parameterTypes.at(library.pointsInto);
  return source?.kind === 'pointer' && source.to.isConst === true;
}
