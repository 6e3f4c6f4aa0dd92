// How the statements and expressions of one function lie inside each other, for changes that must fit the source.
import type { FunctionDefinition } from '../types/tree.js';
import { forEachChild, type TreeNode } from '../types/walk.js';

export function isLoop({ kind }: TreeNode): boolean {
  return kind === 'for' || kind === 'while' || kind === 'do';
}

export class Nesting {
  /** A node's descendants have the numbers from its `start` up to its `end`. */
  private readonly entries = new Map<TreeNode, { parent: TreeNode | undefined; start: number; end: number }>();

  constructor(readonly fn: FunctionDefinition) {
    let count = 0;
    const number = (node: TreeNode, parent: TreeNode | undefined): void => {
      const start = count++;
      forEachChild(node, (child) => number(child, node));
      this.entries.set(node, { parent, start, end: count });
    };
    number(fn.body, undefined);
  }

  parent(node: TreeNode): TreeNode | undefined {
    return this.entries.get(node)?.parent;
  }

  /** The node and all that enclose it, innermost first. */
  ancestry(node: TreeNode): TreeNode[] {
    const nodes: TreeNode[] = [];
    for (let next: TreeNode | undefined = node; next; next = this.parent(next)) nodes.push(next);
    return nodes;
  }

  contains(outer: TreeNode, inner: TreeNode): boolean {
    const [whole, part] = [this.entries.get(outer), this.entries.get(inner)];
    return whole !== undefined && part !== undefined && whole.start <= part.start && part.start < whole.end;
  }

  /** Whether the first ends before the second begins, in the source. */
  precedes(first: TreeNode, second: TreeNode): boolean {
    return (this.entries.get(first)?.end ?? -1) <= (this.entries.get(second)?.start ?? -1);
  }

  inLoop(node: TreeNode): boolean {
    return this.ancestry(node).some(isLoop);
  }

  /** The innermost arm of a choice that the node lies in. */
  armOf(node: TreeNode): TreeNode | undefined {
    return this.ancestry(node).find((part) => {
      const whole = this.parent(part);
      if (whole?.kind === 'if' || whole?.kind === 'switch' || whole?.kind === 'conditional') return part !== whole.test;
      return whole?.kind === 'binary' && (whole.operator === '&&' || whole.operator === '||') && part === whole.right;
    });
  }

  isDiscarded(node: TreeNode): boolean {
    const parent = this.parent(node);
    return parent?.kind === 'expression' || (parent?.kind === 'convert' && parent.type.kind === 'void');
  }
}
