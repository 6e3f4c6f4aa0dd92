// Where `const` must be added: the dialect never drops it, and its string literals have it.
import type { Annotations } from '../../ir/annotations.js';
import { isAdded, siteId } from '../../ir/ids.js';
import { splitsDeclaration } from '../../rewrite/respell.js';
import { constSpan, removeConst } from '../../rewrite/stars.js';
import { groupBy } from '../../util/collections.js';
import type { Constraints } from './constraints.js';
import { reach, type Edge, type Graph, type Hazard, type Pointer, type Reach, type Seed } from './graph.js';

export interface Constness {
  readonly added: Reach;
  /** Literals that go where `const` cannot, and so are cast to a writable copy. */
  readonly copies: Edge[];
  /** Pointers that should lose a `const` which they do not need. */
  readonly loosened: Pointer[];
  /** Statements that drop `const`. */
  readonly drops: Hazard[];
  readonly conflicts: Seed[];
}

/** The stars that point straight at what their specifiers name, grouped by those specifiers. */
function bySpecifiers(graph: Graph): Pointer[][] {
  const innermost = graph.pointers.filter(
    ({ origin, site, pointee }) =>
      origin === 'declared' &&
      site?.specifiers.typeToken &&
      (pointee.alias !== undefined || !['pointer', 'array', 'function'].includes(pointee.kind)),
  );
  return [...groupBy(innermost, ({ site }) => siteId(site!.specifiers)).values()];
}

/** `const` goes among the specifiers, so it must suit all that share them, and not land in a macro of many uses. */
function canWrite(table: Annotations, group: readonly Pointer[]): boolean {
  const { specifiers } = group[0].site!;
  if (isAdded(specifiers)) return true;
  const coversAll = group.length === Math.max(specifiers.declarators, 1) && !splitsDeclaration(table, specifiers);
  return coversAll && !specifiers.typeToken!.synthetic && constSpan(group[0].site!) !== undefined;
}

/**
 * A helper that takes `const char *` and returns it cast to `char *`, as `strchr` does, is safe if all its callers
 * own their data. Gives the pointers that would lose their `const`, if nothing that is really read-only reaches them.
 */
function needlesslyConst(start: Pointer, peers: ReadonlyMap<Pointer, Pointer[]>, raw: Reach): Pointer[] | undefined {
  const sources = [
    ...reach(
      [start],
      'backward',
      ({ kind, from }) => kind !== 'width' && from.pointee.isConst === true && !raw.has(from),
    ).keys(),
  ];
  const removable = (p: Pointer): boolean =>
    p.origin === 'derived' ||
    (peers.get(p)?.length === 1 && !p.at.file.path.endsWith('.h') && removeConst(p.site!).length > 0);
  return sources.every(removable) ? sources : undefined;
}

export function solveConstness({ graph, context }: Constraints, raw: Reach, readOnly: readonly Edge[]): Constness {
  const open = (p: Pointer): boolean => !p.pointee.isConst && !raw.has(p) && p.pointee.kind !== 'function';
  const carries = ({ kind, to, copiesLiteral }: Edge): boolean =>
    kind === 'part' ? to.origin === 'object' || to.origin === 'array' : kind !== 'width' && !copiesLiteral;
  const groups = bySpecifiers(graph);
  const peers = new Map(
    groups.filter((group) => canWrite(context.table, group)).flatMap((group) => group.map((p) => [p, group] as const)),
  );

  const closure = (starts: Pointer[], direction: 'forward' | 'backward', passes: (edge: Edge) => boolean): Reach => {
    for (;;) {
      const reached = reach(starts, direction, passes);
      const missing = [...reached.keys()].flatMap((p) => peers.get(p) ?? []).filter((p) => !reached.has(p));
      if (missing.length === 0) return reached;
      starts = [...starts, ...missing];
    }
  };
  const refuses = (p: Pointer): boolean =>
    p.written ||
    p.sharedWithC ||
    p.origin === 'foreign' ||
    p.origin === 'mention' ||
    (p.origin === 'declared' && !peers.has(p));
  const rawPeers = groups.filter((group) => group.some((p) => raw.has(p) && p.written)).flat();
  const mutable = closure(
    [...graph.pointers.filter((p) => open(p) && refuses(p)), ...rawPeers],
    'backward',
    (edge) => carries(edge) && open(edge.from) && open(edge.to),
  );

  const result = {
    copies: [] as Edge[],
    drops: [] as Hazard[],
    loosened: [] as Pointer[],
    conflicts: [] as Seed[],
  };
  const starts: Pointer[] = [];
  const fromConst = graph.pointers.filter((p) => p.pointee.isConst && !raw.has(p)).flatMap((p) => p.outgoing);
  for (const edge of [...fromConst, ...readOnly]) {
    const { from, to, at } = edge;
    if (!carries(edge) || edge.kind === 'same' || !open(to)) continue;
    if (!mutable.has(to)) starts.push(to);
    else if (from.origin === 'literal') result.copies.push(edge);
    else {
      const loose = from.pointee.isConst && needlesslyConst(from, peers, raw);
      if (loose) {
        result.loosened.push(...loose);
        continue;
      }
      const cause = {
        code: 'cast/drops-const',
        at,
        message: 'a pointer to `const` data becomes one that may be written',
      };
      // The pointer keeps its type, bounds and region, so only this statement is unsafe. A write to read-only memory
      // faults as it did in C. A thin string is the exception: a write could remove its terminator.
      if (from.pointee.isConst && edge.position?.body.fn && !readOnly.includes(edge))
        result.drops.push({ cause, position: edge.position });
      else result.conflicts.push({ pointer: to.fixed ? from : to, cause });
    }
  }
  return { ...result, added: closure(starts, 'forward', (edge) => carries(edge) && open(edge.to)) };
}
