import type { Expression, Node, TranslationUnit } from '../types/tree.js';
import type { Type } from '../types/type.js';

/**
 * C text. It holds marks that stand for the user's tokens, so join it with other text but never search or cut it.
 * The code of an expression binds as tightly as a call, so it needs no parentheses.
 */
export type Code = string;

/** What the lowering of one construct may ask of the rest. Use the code of each operand exactly once. */
export interface Emitter {
  readonly unit: TranslationUnit;
  /** Whether the code being lowered is `@unsafe` or unported. */
  readonly unsafe: boolean;
  /** The value, with its checks. It is a `cyc_fat` if its type is a fat pointer. */
  value(expression: Expression): Code;
  /** As `value`, but a fat pointer gives its bare address: what plain C would pass. */
  plain(expression: Expression): Code;
  /** A pointer of any form, or a null constant, as a `cyc_fat`. A raw one is unbounded. */
  fat(expression: Expression): Code;
  /** Converts a value that `code` computes, with the checks that the conversion needs. */
  convert(code: Code, from: Type, to: Type, at: Node): Code;
  /** The lowered type, as a specifier: `${type} x` and `(${type} *)` are both valid. */
  type(type: Type): Code;
  /** The size of one element in bytes: 1 for `void`, and nothing when it is not known here. */
  sizeOf(type: Type): Code | undefined;
  /** A C string literal, `"file:line"`, for the `at` parameter of the runtime. */
  where(node: Node): Code;
  /** A name that nothing else in the unit has. */
  freshName(): string;
  /** Puts a file-scope declaration ahead of the function or declaration being lowered. */
  hoist(declaration: Code): void;
}
