/** Disjoint sets of any values. A value that was never joined is a set of its own. */
export class Partition<Item> {
  private readonly parents = new Map<Item, Item>();

  find(item: Item): Item {
    let root = item;
    for (let parent = this.parents.get(root); parent !== undefined; parent = this.parents.get(root)) root = parent;
    for (let at = item; at !== root;) {
      const next = this.parents.get(at)!;
      this.parents.set(at, root);
      at = next;
    }
    return root;
  }

  /** The set keeps the representative of `first`. Returns whether the two were apart. */
  join(first: Item, second: Item): boolean {
    const [kept, joined] = [this.find(first), this.find(second)];
    if (kept !== joined) this.parents.set(joined, kept);
    return kept !== joined;
  }
}
