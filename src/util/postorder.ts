/** All that the roots reach, each node after its successors except around a cycle. It does not recurse. */
export function postorder<Node>(roots: readonly Node[], successorsOf: (node: Node) => Iterable<Node>): Node[] {
  const order: Node[] = [];
  const seen = new Set<Node>();
  const stack = roots.toReversed().map((node) => ({ node, isExpanded: false }));
  for (let top = stack.pop(); top; top = stack.pop()) {
    if (top.isExpanded) order.push(top.node);
    else if (!seen.has(top.node)) {
      seen.add(top.node);
      stack.push({ node: top.node, isExpanded: true });
      for (const node of successorsOf(top.node)) if (!seen.has(node)) stack.push({ node, isExpanded: false });
    }
  }
  return order;
}
