import type { Diagnostic } from '../source/token.js';
import type { Expression, Node } from '../types/tree.js';
import type { Region, Type } from '../types/type.js';

/**
 * What the rule of a library intrinsic may ask of the checker. Each `require` reports its own error, and those that
 * return a boolean say whether all was well.
 */
export interface CallContext {
  /** Whether the call is in `@unsafe` code. */
  readonly unsafe: boolean;
  report(diagnostic: Diagnostic): void;
  /** Takes over an argument: the checker no longer judges its implicit conversion to the parameter's type. */
  waive(argument: Expression): void;
  /** `value` must convert implicitly to `to`. */
  requireConversion(value: Expression, to: Type): boolean;
  /** The types must match exactly, regions included, apart from their own qualifiers. */
  requireSame(actual: Type, expected: Type, at: Node): boolean;
  /** A type stands for every region that it mentions. */
  requireOutlives(longer: Region | Type, shorter: Region, at: Node): void;
  /** The call reads or writes through this pointer, or calls it, so its region or effect must be available. */
  requireAccess(pointer: Expression): void;
}
