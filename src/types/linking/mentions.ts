// What linking names and linking structs have in common.
import { useSite } from '../../source/spelling.js';
import type { Token } from '../../source/token.js';
import type { Partition } from '../../util/partition.js';
import type { TranslationUnit } from '../tree.js';

/** What one unit says of one name. */
export interface Mention<T> {
  readonly unit: TranslationUnit;
  readonly item: T;
  /** Where it is declared, in any file but a system header. */
  readonly places: readonly string[];
  /** Where it is defined. */
  readonly definition: string | undefined;
}

export function placeOf(token: Token): string {
  const { file, start } = useSite(token);
  return token.expansion ? `${file.path}:${start}:${token.start}` : `${file.path}:${start}`;
}

export function isSystem(token: Token): boolean {
  return useSite(token).file.system;
}

/** Larger for files that are closer in the tree. */
function closeness(a: string, b: string): number {
  const first = a.split('/').slice(0, -1);
  const second = b.split('/').slice(0, -1);
  let shared = 0;
  while (shared < first.length && first[shared] === second[shared]) shared++;
  return shared * 1000 - (second.length - shared);
}

function best<T>(candidates: readonly T[], score: (candidate: T) => number): T[] {
  const scores = candidates.map(score);
  const top = scores.reduce((a, b) => Math.max(a, b), -Infinity);
  return candidates.filter((_, index) => scores[index] === top);
}

/** The definitions that a mention may mean. More than one only where nothing tells them apart. */
export function candidatesFor<T>(mention: Mention<T>, defining: readonly Mention<T>[]): readonly Mention<T>[] {
  if (defining.length <= 1) return defining;
  const sharing = defining.filter(({ places }) => places.some((place) => mention.places.includes(place)));
  return best(sharing.length > 0 ? sharing : defining, ({ unit }) => closeness(mention.unit.file.path, unit.file.path));
}

/** Joins the mentions that have a key in common. */
export function joinBy<T>(
  partition: Partition<T>,
  members: readonly T[],
  keysOf: (member: T) => readonly string[],
): void {
  const owners = new Map<string, T>();
  for (const member of members) {
    for (const key of keysOf(member)) {
      const owner = owners.get(key);
      if (owner === undefined) owners.set(key, member);
      else partition.join(owner, member);
    }
  }
}
