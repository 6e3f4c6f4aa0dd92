// The shape of a control-flow graph. `cfg.ts` builds one.
import type {
  Block,
  CaseStatement,
  Comprehension,
  Declaration,
  Expression,
  ForStatement,
  FunctionDefinition,
  Initialiser,
  InitialiserList,
  LetStatement,
  Statement,
  Variable,
} from '../types/tree.js';

export type StatementOf<Kind extends Statement['kind']> = Statement & { readonly kind: Kind };

/** What is done with an expression. Anything that is not an lvalue is `read`. */
export type Access = 'read' | 'write' | 'update' | 'address';

/** Evaluates one node. Its operands have had their own steps, from left to right. */
export interface Evaluation {
  readonly kind: 'evaluate';
  readonly expression: Expression;
  /** A `write` or `update` only finds the place: the store is the step of the `assign` or `increment`. */
  readonly access: Access;
  /** False for the object of a `member`: `access` then applies to that member alone. */
  readonly whole: boolean;
}

export type Step =
  | Evaluation
  /** An arm of `?:`, or the last statement of a statement expression, gives `to` its value. */
  | { readonly kind: 'yield'; readonly value: Expression; readonly to: Expression }
  /** No other step takes the value. That of a comprehension's element has been `stored` in the new array. */
  | { readonly kind: 'discard'; readonly value: Expression; readonly stored?: boolean }
  /** Follows the items of a braced list. */
  | { readonly kind: 'list'; readonly list: InitialiserList }
  /** An automatic variable comes into being, before its initialiser is evaluated. */
  | { readonly kind: 'declare'; readonly variable: Variable }
  /** There is no `initialiser` for a region's handle, a comprehension's index, or a binding of `let`. */
  | { readonly kind: 'initialise'; readonly variable: Variable; readonly initialiser: Initialiser | undefined }
  | { readonly kind: 'let'; readonly statement: LetStatement }
  /** Control leaves a scope, by any way but `return`, and its variables end. */
  | { readonly kind: 'leave'; readonly scope: Block | ForStatement; readonly variables: readonly Variable[] }
  /** `release` is on every way out of the `sync`, `return` included. */
  | { readonly kind: 'acquire' | 'release'; readonly statement: StatementOf<'sync'> }
  | { readonly kind: 'asm'; readonly statement: StatementOf<'asm'> }
  | { readonly kind: 'fallthru'; readonly statement: Statement }
  /** Without a statement, control has reached the closing brace. */
  | { readonly kind: 'return'; readonly statement: StatementOf<'return'> | undefined }
  /**
   * C may evaluate the operands between `open` and `close` in any order, and `next` separates them. `depth` counts
   * the groups around this one. An analysis that only looks for bugs can ignore these.
   */
  | {
      readonly kind: 'unordered';
      readonly phase: 'open' | 'next' | 'close';
      readonly group: Expression | InitialiserList;
      readonly depth: number;
    };

/** What must hold for control to take an edge. */
export type Guard =
  /** `test` has just been evaluated. Except in `a ?: b`, the builder turns `&&`, `||` and `!` into edges. */
  | { readonly kind: 'test'; readonly test: Expression; readonly truth: boolean }
  /** Without a label, nothing matched and there is no `default`. */
  | { readonly kind: 'case'; readonly statement: StatementOf<'switch'>; readonly label: CaseStatement | undefined }
  /** One more element of a comprehension. */
  | { readonly kind: 'iterate'; readonly comprehension: Comprehension }
  | { readonly kind: 'goto'; readonly statement: Statement };

export interface Edge {
  readonly from: BasicBlock;
  to: BasicBlock;
  readonly guard: Guard | undefined;
}

export interface BasicBlock {
  /** The position in `Cfg.blocks`, which follows the source. Every cycle has an edge that does not go forward. */
  index: number;
  readonly steps: Step[];
  readonly successors: Edge[];
  /** Edges from unreachable blocks are left out. */
  predecessors: Edge[];
  /** Inside `@unsafe` or unported code. */
  unsafe: boolean;
  reachable: boolean;
}

export interface Cfg {
  readonly fn: FunctionDefinition;
  /** The first is the entry. One with no successors ends in `return` or in a call that does not return. */
  readonly blocks: readonly BasicBlock[];
  /** The block that starts at each case label. */
  readonly cases: ReadonlyMap<CaseStatement, { readonly block: BasicBlock; readonly of: StatementOf<'switch'> }>;
  /** The block that reaches the closing brace. */
  readonly end: BasicBlock;
  /** Declarations of statics, whose initialisers have no steps. */
  readonly statics: readonly Declaration[];
  /** Whether a `goto` or a case label may enter the scope of a variable past its declaration. */
  readonly skipsDeclarations: boolean;
  /** Calls `setjmp` or its kin, so control may also come back along edges that the graph lacks. */
  readonly returnsTwice: boolean;
}

export function isLoopHead(block: BasicBlock): boolean {
  return block.predecessors.some((edge) => edge.from.index >= block.index);
}
