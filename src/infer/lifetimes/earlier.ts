// The changes of earlier analyses that a region has to fit in with, by what they concern.
import { type Annotations, type Change, statementsOf } from '../../ir/annotations.js';
import type { Token } from '../../source/token.js';
import type { CallExpression, FunctionDefinition, Variable } from '../../types/tree.js';
import type { TreeNode } from '../../types/walk.js';

type ChangeOf<Kind> = Extract<Change, { kind: Kind }>;

export class Earlier {
  /** Calls of `malloc` that are written anew, by their closing parenthesis. */
  readonly allocations = new Map<Token, ChangeOf<'construct' | 'zero-allocation'>>();
  readonly cursors = new Map<CallExpression, ChangeOf<'cursor'>>();
  readonly initialisers = new Map<Variable, Change>();
  /** Declarations that gain an attribute which counts their parameters. */
  readonly sized = new Set<object>();
  /** Functions that gain a declaration. */
  readonly declared = new Set<FunctionDefinition>();
  /** The statements that a change writes before, or writes again. */
  readonly anchors = new Set<TreeNode>();

  constructor(table: Annotations) {
    for (const change of table.changes) {
      if (change.kind === 'construct') this.allocations.set(change.node.last, change);
      else if (change.kind === 'zero-allocation') this.allocations.set(change.node.close, change);
      else if (change.kind === 'initialise') this.initialisers.set(change.variable, change);
      else if (change.kind === 'allocation-size') this.sized.add(change.declaration);
      else if (change.kind === 'declare-function') this.declared.add(change.fn);
      else if (change.kind === 'split-local') this.anchors.add(change.before);
      else if (change.kind === 'pack') for (const each of statementsOf(change.packing)) this.anchors.add(each);
      else if (change.kind === 'cursor') {
        this.anchors.add(change.block.statements[0]);
        for (const call of change.calls) this.cursors.set(call, change);
      }
    }
  }
}
