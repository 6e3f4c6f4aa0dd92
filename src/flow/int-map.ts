// An immutable map from small integers, as a trie. States that come from one another share most of their nodes, so
// a copy is free and a merge costs only as much as the two maps differ.

const BITS = 4;
const WIDTH = 1 << BITS;

/** At height 0 the slots hold values, and above it nodes. */
type Node = readonly unknown[] | undefined;

type Combine<V> = (mine: V | undefined, theirs: V | undefined, key: number) => V | undefined;

export class IntMap<V> {
  private constructor(
    private readonly root: Node,
    private readonly height: number,
  ) {}

  static empty<V>(): IntMap<V> {
    return new IntMap<V>(undefined, 0);
  }

  get(key: number): V | undefined {
    if (key >>> (BITS * this.height) >= WIDTH) return undefined;
    let node = this.root;
    for (let shift = BITS * this.height; node && shift > 0; shift -= BITS) node = node[(key >>> shift) % WIDTH] as Node;
    return node?.[key % WIDTH] as V | undefined;
  }

  /** `undefined` removes the key. Returns this very map when nothing changes. */
  set(key: number, value: V | undefined): IntMap<V> {
    if (this.get(key) === value) return this;
    let { height } = this;
    while (key >>> (BITS * height) >= WIDTH) height++;
    return new IntMap<V>(put(this.rootAt(height), height, key, value), height);
  }

  /** Calls `combine` only for keys whose values are not identical. Returns this very map when nothing changes. */
  merge(other: IntMap<V>, combine: Combine<V>): IntMap<V> {
    const height = Math.max(this.height, other.height);
    const mine = this.rootAt(height);
    const root = mergeNodes(mine, other.rootAt(height), height, 0, combine);
    return root === mine ? this : new IntMap<V>(root, height);
  }

  /** Visits the keys in increasing order. */
  forEach(visit: (value: V, key: number) => void): void {
    this.merge(IntMap.empty(), (value, _, key) => {
      visit(value as V, key);
      return value;
    });
  }

  private rootAt(height: number): Node {
    let { root } = this;
    for (let level = this.height; root && level < height; level++) root = [root];
    return root;
  }
}

function unlessEmpty(slots: readonly unknown[]): Node {
  return slots.some((slot) => slot !== undefined) ? slots : undefined;
}

function put(node: Node, height: number, key: number, value: unknown): Node {
  const slots = node ? node.slice() : [];
  const slot = (key >>> (BITS * height)) % WIDTH;
  slots[slot] = height === 0 ? value : put(slots[slot] as Node, height - 1, key, value);
  return value === undefined ? unlessEmpty(slots) : slots;
}

function mergeNodes<V>(mine: Node, theirs: Node, height: number, prefix: number, combine: Combine<V>): Node {
  if (mine === theirs) return mine;
  let slots: unknown[] | undefined;
  const length = Math.max(mine?.length ?? 0, theirs?.length ?? 0);
  for (let slot = 0; slot < length; slot++) {
    const a = mine?.[slot];
    const b = theirs?.[slot];
    if (a === b) continue;
    const key = prefix * WIDTH + slot;
    const merged =
      height === 0
        ? combine(a as V | undefined, b as V | undefined, key)
        : mergeNodes(a as Node, b as Node, height - 1, key, combine);
    if (merged !== a) (slots ??= mine ? mine.slice() : [])[slot] = merged;
  }
  return slots ? unlessEmpty(slots) : mine;
}

/** Gives objects the small numbers that an `IntMap` wants as keys. */
export class Numbering<T> {
  readonly items: T[] = [];
  private readonly numbers = new Map<T, number>();

  of(item: T): number {
    let number = this.numbers.get(item);
    if (number === undefined) this.numbers.set(item, (number = this.items.push(item) - 1));
    return number;
  }

  /** The item's number, if it has been given one. */
  find(item: T): number | undefined {
    return this.numbers.get(item);
  }
}
