// Which pointers may move.
import { constantValue } from '../types/constant.js';
import type { Expression } from '../types/tree.js';
import type { PointerType } from '../types/type.js';
import { hasSize, unknownSize } from './kinds.js';
import type { Checker, Fault } from './state.js';
import { describe, replaceStar, showType, spanOf } from '../types/wording.js';

export interface Move {
  readonly pointer: Expression;
  /** Absent for `++` and `--`. */
  readonly offset: Expression | undefined;
  readonly backward: boolean;
  /** The result is stored back, so it must have the pointer's own type. */
  readonly inPlace: boolean;
}

export function rawFault(pointer: Expression, action: 'follow' | 'move'): Fault {
  const code = action === 'follow' ? 'unsafe/raw-dereference' : 'unsafe/raw-arithmetic';
  if (pointer.kind === 'decay') {
    return {
      code,
      message: `the length of ${describe(pointer, 'this array')} is not known, so it gives a raw pointer`,
      hint: 'declare the array with its length, make it a `?` pointer, or use it in `@unsafe`',
    };
  }
  const site = pointer.type.kind === 'pointer' ? pointer.type.site?.token : undefined;
  const why = site?.file.dialect ? 'it is declared `@raw` here' : 'it is declared here, in unported C';
  return {
    code,
    message: `${describe(pointer, 'this')} is a raw pointer, which safe code may hold but not ${action}`,
    hint: 'do this in an `@unsafe` block, or give the pointer a safe type',
    related: site ? [{ at: spanOf(site), message: why }] : [],
  };
}

function thinFault(type: PointerType, { pointer, offset, backward, inPlace }: Move): Fault | undefined {
  const distance = offset && constantValue(offset);
  if (pointer.kind === 'decay' || distance === 0n) return undefined;
  const isSingle = type.bound.kind === 'constant' && type.bound.value === 1;
  if (!isSingle && !inPlace && !type.zeroterm) return undefined;
  const goesBack = backward !== (distance !== undefined && distance < 0n);
  if (type.zeroterm && (isSingle || !inPlace) && !goesBack) return undefined;
  const subject = describe(pointer, 'this pointer');
  return {
    code: 'bounds/thin-arithmetic',
    message:
      type.zeroterm && goesBack
        ? `${subject} knows where its string ends but not where it starts, so it cannot move back`
        : `${subject} has type ${showType(type)}, which carries no bounds to move within`,
    hint: `declare ${subject} with \`?\``,
    related: type.site ? [{ at: spanOf(type.site.token), message: 'its type is written here' }] : [],
    fix: replaceStar(type, '?'),
  };
}

/** Judges `whole`, which moves a pointer. */
export function checkMove(checker: Checker, whole: Expression, move: Move): void {
  const { pointer } = move;
  const { type } = pointer;
  if (checker.faulty.has(pointer)) return void checker.faulty.add(whole);
  if (type.kind !== 'pointer' || checker.unsafe) return;
  if (type.form === 'raw') return checker.reject(whole, rawFault(pointer, 'move'));
  if (!hasSize(type.to)) return checker.reject(whole, unknownSize(type.to, 'pointer arithmetic'));
  if (type.form === 'fat') return;
  const fault = thinFault(type, move);
  if (fault) checker.reject(whole, fault);
  else if (type.zeroterm) checker.requireAccess(pointer, whole);
}
