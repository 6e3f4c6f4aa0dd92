import type { Declaration, Expression, FunctionDefinition, Statement, TranslationUnit } from '../types/tree.js';
import { walk, type TreeNode } from '../types/walk.js';

/** A function or a file-scope declaration of a dialect file, with the way up from each node. */
export interface Body {
  readonly unit: TranslationUnit;
  readonly root: FunctionDefinition | Declaration;
  /** In pre-order. */
  readonly nodes: readonly TreeNode[];
  parentOf(node: TreeNode): TreeNode | undefined;
}

export function bodyOf(unit: TranslationUnit, root: FunctionDefinition | Declaration): Body {
  const parents = new Map<TreeNode, TreeNode | undefined>();
  walk(root, (node, parent) => void parents.set(node, parent));
  return { unit, root, nodes: [...parents.keys()], parentOf: (node) => parents.get(node) };
}

/** The node that takes an expression's value, past implicit conversions. */
export function userOf(body: Body, expression: Expression): TreeNode | undefined {
  const parent = body.parentOf(expression);
  return parent?.kind === 'convert' && !parent.cast ? userOf(body, parent) : parent;
}

/** Whether other statements can stand beside this one without braces. */
export function standsInBlock(body: Body, statement: Statement): boolean {
  const parent = body.parentOf(statement);
  if (parent?.kind === 'case' || parent?.kind === 'label') return standsInBlock(body, parent);
  return parent?.kind === 'block' && body.parentOf(parent)?.kind !== 'statement-expression';
}
