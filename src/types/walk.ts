import { lengthsIn, lengthsOf, lengthsOfVariable } from './evaluated.js';
import type { Comprehension, Expression, FunctionDefinition, InitialiserList, Statement } from './tree.js';

export type TreeNode = Statement | Expression | InitialiserList | Comprehension | FunctionDefinition;

/**
 * Visits the direct children in source order. The operand of `sizeof` is one, though it is seldom evaluated, and
 * so are the lengths of variable-length arrays.
 */
export function forEachChild(node: TreeNode, visit: (child: TreeNode) => void): void {
  switch (node.kind) {
    case 'convert':
      for (const length of lengthsOf(node)) visit(length);
      return visit(node.operand);
    case 'unary':
    case 'increment':
    case 'address':
    case 'dereference':
    case 'decay':
    case 'numelts':
      return visit(node.operand);
    case 'binary':
      visit(node.left);
      return visit(node.right);
    case 'assign':
      visit(node.target);
      return visit(node.value);
    case 'conditional':
    case 'if':
      visit(node.test);
      if (node.then) visit(node.then);
      if (node.otherwise) visit(node.otherwise);
      return;
    case 'call':
      visit(node.callee);
      for (const argument of node.args) visit(argument);
      return;
    case 'spawn':
      for (const argument of node.args) visit(argument);
      return;
    case 'index':
      visit(node.base);
      return visit(node.index);
    case 'member':
      return visit(node.object);
    case 'sizeof':
    case 'alignof':
      if (node.typeName) for (const length of lengthsIn(node.typeName.type)) visit(length);
      if (node.operand) visit(node.operand);
      return;
    case 'compound':
      for (const length of lengthsOf(node)) visit(length);
      return visit(node.initialiser);
    case 'selection':
      return visit(node.chosen);
    case 'va-arg':
      for (const length of lengthsOf(node)) visit(length);
      return visit(node.list);
    case 'new':
      if (node.handle) visit(node.handle);
      return visit(node.value);
    case 'offsetof':
      for (const index of node.indexes) visit(index);
      return;
    case 'tagcheck':
      return visit(node.member);
    case 'comprehension':
      visit(node.count);
      return visit(node.element);
    case 'list':
      for (const item of node.items) visit(item.value);
      return;
    case 'declaration':
      for (const typedef of node.typedefs) for (const length of lengthsIn(typedef.type)) visit(length);
      for (const { variable, initialiser } of node.variables) {
        for (const length of lengthsOfVariable(variable)) visit(length);
        if (initialiser) visit(initialiser);
      }
      return;
    case 'block':
      for (const statement of node.statements) visit(statement);
      return;
    case 'case':
      if (node.value) visit(node.value);
      if (node.through) visit(node.through);
      return visit(node.body);
    case 'for':
      if (node.init) visit(node.init);
      if (node.test) visit(node.test);
      if (node.step) visit(node.step);
      return visit(node.body);
    case 'let':
    case 'return':
      if (node.value) visit(node.value);
      return;
    case 'expression':
      return visit(node.expression);
    case 'while':
    case 'switch':
      visit(node.test);
      return visit(node.body);
    case 'do':
      visit(node.body);
      return visit(node.test);
    case 'function':
    case 'label':
    case 'statement-expression':
      return visit(node.body);
    case 'computed-goto':
      return visit(node.target);
    case 'asm':
      for (const operand of [...node.outputs, ...node.inputs]) visit(operand);
      return;
    case 'sync':
      visit(node.lock);
      return visit(node.body);
    case 'integer':
    case 'float':
    case 'string':
    case 'name':
    case 'enum-constant':
    case 'label-address':
    case 'null':
    case 'nonlock':
    case 'heap-region':
    case 'newlock':
    case 'valueof':
    case 'error':
    case 'goto':
    case 'break':
    case 'continue':
    case 'fallthru':
    case 'empty':
    case 'region':
      return;
  }
}

/** Pre-order, in source order, without recursion. `visit` returns false to skip a node's children. */
export function walk(root: TreeNode, visit: (node: TreeNode, parent: TreeNode | undefined) => boolean | void): void {
  const nodes: TreeNode[] = [root];
  const parents: (TreeNode | undefined)[] = [undefined];
  const push = (child: TreeNode): void => void nodes.push(child);
  for (let node = nodes.pop(); node; node = nodes.pop()) {
    if (visit(node, parents.pop()) === false) continue;
    const base = nodes.length;
    forEachChild(node, push);
    for (let low = base, high = nodes.length - 1; low < high; low++, high--) {
      const child = nodes[low];
      nodes[low] = nodes[high];
      nodes[high] = child;
    }
    while (parents.length < nodes.length) parents.push(node);
  }
}

export function isExpression(node: TreeNode): node is Expression {
  return 'type' in node && node.kind !== 'list' && node.kind !== 'function';
}
