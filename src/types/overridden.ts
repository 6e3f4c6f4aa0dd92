// Items of an initialiser list that a later designator replaces. C need not evaluate them, and where only a part is
// replaced, gcc drops the rest and clang keeps it.
import { isPlainBits } from './conversion.js';
import type { Initialiser, InitialiserItem, InitialiserList } from './tree.js';
import { walk } from './walk.js';

const INERT =
  /^(?:integer|float|string|name|enum-constant|null|unary|binary|convert|address|decay|member|list|sizeof)$/;

/** Whether a flow analysis could learn anything from the fact that the value was computed. */
function matters(value: Initialiser): boolean {
  let found = false;
  walk(value, ({ kind }) => !(found ||= !INERT.test(kind)));
  return found;
}

function overlap({ path: earlier }: InitialiserItem, { path: later }: InitialiserItem): boolean {
  for (const [depth, a] of earlier.slice(0, later.length).entries()) {
    const b = later[depth];
    if ('owner' in a) {
      if (a !== b) return a.owner.keyword === 'union';
    } else if (!('owner' in b) && (a.through < b.index || b.through < a.index)) return false;
  }
  return true;
}

/** Whether the item starts after the end of the one before, as it does when there are no designators. */
function advances({ path: earlier }: InitialiserItem, { path: later }: InitialiserItem): boolean {
  for (const [depth, a] of earlier.slice(0, later.length).entries()) {
    const b = later[depth];
    if ('owner' in a && 'owner' in b) {
      const { keyword, fields = [] } = a.owner;
      if (a !== b) return keyword === 'struct' && fields.indexOf(a) < fields.indexOf(b);
    } else if ('index' in a && 'index' in b && (a.index !== b.index || a.through !== a.index))
      return a.through < b.index;
  }
  return false;
}

/** The replaced items on which safety could depend. Replacing a default that is a constant is common, and harmless. */
export function doubtfulItems({ items }: InitialiserList): InitialiserItem[] {
  if (items.every((item, index) => index === 0 || advances(items[index - 1], item))) return [];
  return items.filter((item, index) => {
    const { value, path } = item;
    const isWhole = value.kind !== 'list' && value.type.kind === 'record' && !isPlainBits(value.type);
    const acts = matters(value);
    if (!acts && !isWhole) return false;
    return items.slice(index + 1).some((later) => overlap(item, later) && (acts || later.path.length > path.length));
  });
}
