// What the inference of lengths and lifetimes decides. src/rewrite/lengths.ts and regions.ts turn it into text.
import type {
  CallExpression,
  Declaration,
  Expression,
  FunctionDefinition,
  NewExpression,
  Statement,
  Variable,
} from '../types/tree.js';

/** How many elements a thin pointer reaches. `constant` is where the source may have a name for the number. */
export type Bound =
  | { readonly kind: 'tag'; readonly name: string }
  | { readonly kind: 'count'; readonly count: number; readonly constant: Expression | undefined };

export type Refinement =
  /** An integer parameter becomes a `tag_t`. */
  | { readonly kind: 'length-tag'; readonly parameter: Variable; readonly name: string }
  | { readonly kind: 'open-region'; readonly before: Statement; readonly handle: string }
  | {
      readonly kind: 'take-handle';
      readonly fn: FunctionDefinition;
      readonly declarations: readonly Variable[];
      readonly handle: string;
      readonly region: string;
    }
  /** Without a handle, the callee allocates on the heap. */
  | { readonly kind: 'pass-handle'; readonly call: CallExpression; readonly handle: string | undefined }
  /** For an allocation that has no other change. A `construct` or `zero-allocation` takes the handle itself. */
  | { readonly kind: 'move-allocation'; readonly node: CallExpression | NewExpression; readonly handle: string }
  /** An empty block or statement stays where the grammar needs one. */
  | { readonly kind: 'remove-statement'; readonly statement: Statement; readonly leaves: 'nothing' | 'block' | 'empty' }
  | { readonly kind: 'remove-variables'; readonly declaration: Declaration; readonly variables: readonly Variable[] }
  | { readonly kind: 'remove-function'; readonly fn: FunctionDefinition; readonly declarations: readonly Variable[] };

export type RefinementOf<Kind extends Refinement['kind']> = Extract<Refinement, { kind: Kind }>;
