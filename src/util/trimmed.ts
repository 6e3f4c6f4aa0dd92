const nothing: readonly never[] = [];

/** A copy to keep. An array that grew by `push` has spare room, for sixteen more items at the least. */
export function trimmed<Item>(items: readonly Item[]): readonly Item[] {
  return items.length === 0 ? nothing : items.slice();
}
