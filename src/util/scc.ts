interface Frame<Node> {
  readonly node: Node;
  readonly successors: Iterator<Node>;
  readonly number: number;
  low: number;
}

/** Strongly connected components, each after those that it reaches. Tarjan's algorithm, without recursion. */
export function stronglyConnected<Node>(nodes: Iterable<Node>, successorsOf: (node: Node) => Iterable<Node>): Node[][] {
  const components: Node[][] = [];
  const numbers = new Map<Node, number>();
  const open: Node[] = [];
  const frames: Frame<Node>[] = [];

  function enter(node: Node): void {
    const number = open.push(node) - 1;
    numbers.set(node, number);
    frames.push({ node, successors: successorsOf(node)[Symbol.iterator](), number, low: number });
  }

  for (const start of nodes) {
    if (!numbers.has(start)) enter(start);
    for (let frame = frames.at(-1); frame; frame = frames.at(-1)) {
      const next = frame.successors.next();
      if (!next.done) {
        const number = numbers.get(next.value);
        if (number === undefined) enter(next.value);
        else frame.low = Math.min(frame.low, number);
        continue;
      }
      frames.pop();
      if (frame.low < frame.number) {
        frames.at(-1)!.low = Math.min(frames.at(-1)!.low, frame.low);
        continue;
      }
      const component = open.splice(frame.number);
      for (const node of component) numbers.set(node, Infinity);
      components.push(component);
    }
  }
  return components;
}
