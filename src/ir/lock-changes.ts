// What lock inference decides. src/rewrite/locks.ts turns it into text.
import type { PledgeVerb } from '../flow/locks/declared.js';
import type { Path, Selector } from '../flow/locks/path.js';
import type { Block, Declaration, Expression, FunctionDefinition, Statement, Variable } from '../types/tree.js';
import type { Field } from '../types/type.js';

// A change names locks and declarations as the checker does.
export { typedefNames } from '../flow/locks/operations.js';
export { fieldKey, type Path, spell, variableKey } from '../flow/locks/path.js';

/** The mutex in a `@lock`: a global one, or one that lies beside a field in the same struct. */
export type Guard =
  | { readonly kind: 'global'; readonly path: Path }
  | { readonly kind: 'sibling'; readonly selectors: readonly Selector[] };

/** A mutex, as the way to it from an lvalue, from a pointer, or from a global. */
export interface MutexOperand {
  readonly from: Expression | Variable;
  readonly isPointer: boolean;
  readonly selectors: readonly Selector[];
}

/** The parameter at `data` points to what the one at `mutex` guards. */
export interface ParameterGuard {
  readonly data: number;
  readonly mutex: number;
}

export type LockChange =
  | { readonly kind: 'guard'; readonly holder: Variable | Field; readonly guard: Guard }
  /** Callers must hold `locks`. */
  | {
      readonly kind: 'effect';
      readonly fn: FunctionDefinition;
      readonly locks: readonly Path[];
      readonly parameters: readonly ParameterGuard[];
    }
  | {
      readonly kind: 'pledge';
      readonly fn: FunctionDefinition;
      readonly pledges: readonly { readonly verb: PledgeVerb; readonly path: Path }[];
    }
  /** A statement that races with nothing takes locks all the same. The statements in `inits` move up before it. */
  | {
      readonly kind: 'take';
      readonly statement: Statement;
      readonly locks: readonly { readonly operand: MutexOperand; readonly isReadWrite: boolean }[];
      readonly inits: readonly Statement[];
    }
  /** A race stays as it is, inside `@unsafe`: the statement, which may be alone in `block`, or else the function. */
  | {
      readonly kind: 'race';
      readonly fn: FunctionDefinition;
      readonly statement: Statement | undefined;
      readonly block: Block | undefined;
    }
  /** A lock and an unlock in `block` become a `sync`. The `early` unlocks go, and `hoisted` is declared before it. */
  | {
      readonly kind: 'sync';
      readonly block: Block;
      readonly lock: Statement;
      readonly unlock: Statement;
      readonly mutex: Expression;
      readonly early: readonly Statement[];
      readonly hoisted: readonly Declaration[];
    };

export type LockChangeOf<Kind extends LockChange['kind']> = Extract<LockChange, { kind: Kind }>;
