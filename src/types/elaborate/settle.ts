import type { TypeName, WrittenDeclarator } from '../tree.js';
import type { Substitution, Type } from '../type.js';
import { type TreeNode, walk } from '../walk.js';
import type { Context, Mutable } from './context.js';
import type { Solver } from './solver.js';

function resolveIn(solver: Solver, node: TreeNode): void {
  const retype = (holder: { readonly type: Type } | TypeName | undefined): void => {
    if (holder) (holder as Mutable<typeof holder>).type = solver.resolve(holder.type);
  };
  const resolveAll = (substitution: Substitution): Substitution =>
    new Map([...substitution].map(([variable, term]) => [variable, solver.resolve(term)]));

  if ('type' in node) retype(node);
  if ('typeName' in node) retype(node.typeName);
  if ('substitution' in node && node.substitution) node.substitution = resolveAll(node.substitution);
  if ('witnesses' in node && node.witnesses) node.witnesses = resolveAll(node.witnesses);
  if (node.kind === 'call') node.instance = solver.resolve(node.instance);
  else if (node.kind === 'convert') retype(node.cast?.typeName);
  else if (node.kind === 'sizeof' || node.kind === 'alignof') Object.assign(node, { of: solver.resolve(node.of) });
  else if (node.kind === 'let') for (const { variable } of node.bindings) retype(variable);
  else if (node.kind === 'declaration') {
    for (const { variable } of node.variables) retype(variable);
    for (const typedef of node.typedefs) retype(typedef);
  }
}

/** Ends inference for a function body or a file-scope declaration. No placeholder is left in its tree. */
export function settle(context: Context, roots: readonly TreeNode[], declarators: readonly WrittenDeclarator[]): void {
  const { allocations, solver } = context;
  for (const [allocation, adopt] of allocations) {
    allocations.delete(allocation);
    adopt(undefined);
  }
  if (!solver.used) return;
  solver.close(context.dialect);
  for (const root of roots) walk(root, (node) => resolveIn(solver, node));
  for (const written of declarators) {
    Object.assign(written, { base: solver.resolve(written.base), type: solver.resolve(written.type) });
  }
  solver.reset();
}
