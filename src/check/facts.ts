import type { Expression } from '../types/tree.js';

/** Run-time checks that the checker proved unnecessary. A node that is in neither set keeps its checks. */
export interface Facts {
  /** `dereference`, `index`, `convert` and `call` nodes whose pointer operand is not null. */
  readonly notNull: Set<Expression>;
  /** `dereference`, `index` and `convert` nodes that stay in bounds. */
  readonly inBounds: Set<Expression>;
  /** Keeps the proved checks all the same, to test the proofs. One that fails says `proved:` before its place. */
  readonly audited?: boolean;
}

export type Fact = 'notNull' | 'inBounds';
