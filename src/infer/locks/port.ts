// What the rest of the port has decided, which the input's own types and statements do not show.
import { type Change, statementsOf } from '../../ir/annotations.js';
import { siteId } from '../../ir/ids.js';
import type { LockChange } from '../../ir/lock-changes.js';
import { LockDeclarations } from '../../rewrite/locks-declarations.js';
import { editsOfLockChange } from '../../rewrite/locks.js';
import { Speller } from '../../rewrite/speller.js';
import type { Type } from '../../types/type.js';
import type { TreeNode } from '../../types/walk.js';
import { canEdit, type Context } from '../context.js';
import type { PointerFacts } from '../pointers/index.js';
import type { Routine } from './call-graph.js';

export interface Port {
  isRaw(type: Type): boolean;
  /** Whether a parameter of this type lets the callee keep its argument. */
  keeps(type: Type): boolean;
  isUnsafe(routine: Routine, node: TreeNode): boolean;
  /** Whether the statement will no longer stand as it is written. */
  isRewritten(statement: TreeNode): boolean;
  /** Whether a region will open just before the statement, and last to the end of its block. */
  opensRegion(statement: TreeNode): boolean;
  canEdit(routine: Routine): boolean;
  canWrite(change: LockChange): boolean;
  /** Whether a rejection has ruled out lock annotations in or on this declaration. */
  withdrawn(id: number): boolean;
}

function absorbedBy(change: Change): readonly TreeNode[] {
  if (change.kind === 'pack') return statementsOf(change.packing);
  if (change.kind === 'remove-statement') return [change.statement];
  if (change.kind === 'remove-variables') return [change.declaration];
  return change.kind === 'construct' ? change.stores.map(({ statement }) => statement) : [];
}

export function portOf(context: Context, { isRaw, isUnsafe }: PointerFacts): Port {
  const { ir, table } = context;
  const rewritten = new Set(table.changes.flatMap(absorbedBy));
  const opening = new Set<TreeNode>(table.changesOf('open-region').map(({ before }) => before));
  const declarations = new LockDeclarations(new Speller(table), ir.program, context.editable);
  const withdrawn = (id: number): boolean => context.withdrawn(id, 'refinements');
  return {
    isRaw,
    keeps(type) {
      if (type.kind !== 'pointer' || isRaw(type)) return type.kind === 'variable';
      if (type.alias && table.mentions.get(siteId(type.alias.site))?.regions.length) return true;
      return !type.alias && type.site !== undefined && table.stars.get(siteId(type.site))?.region !== undefined;
    },
    isUnsafe: (routine, node) => isUnsafe(routine.positionOf(node)),
    isRewritten: (statement) => rewritten.has(statement),
    opensRegion: (statement) => opening.has(statement),
    canEdit: ({ fn, body }) => canEdit(context, fn.body.last) && !withdrawn(body.owner.id),
    canWrite: (change) => editsOfLockChange(declarations, change) !== undefined,
    withdrawn,
  };
}
