// Root causes that free little or nothing alone, and the company in which they free more.
//
// A raw pointer turns safe once all its causes are mended, so the sets of causes worth mending together are those that
// some pointer has. Each cause is given the set, among those that hold it, that frees the most pointers for each cause
// mended, if that beats mending it alone. Only the most promising sets are tried, as there can be thousands.
import { groupBy } from '../util/collections.js';
import type { Finding } from './model.js';

const setsTried = 32;

interface CauseSet {
  /** Indices of findings, ascending. */
  readonly causes: readonly number[];
  /** How many pointers have just these causes. */
  readonly pointers: number;
}

function distinctSets(kept: readonly Iterable<unknown>[]): CauseSet[] {
  const causesOf = new Map<unknown, number[]>();
  for (const [cause, pointers] of kept.entries()) {
    for (const pointer of pointers) {
      const causes = causesOf.get(pointer);
      if (!causes) causesOf.set(pointer, [cause]);
      else if (causes.at(-1) !== cause) causes.push(cause);
    }
  }
  return [...groupBy(causesOf.values(), String).values()].map((same) => ({ causes: same[0], pointers: same.length }));
}

/** Fills in `together`. `keptRaw` names the declared pointers that a finding keeps raw, by any keys that a Map takes. */
export function withPartners(
  findings: readonly Finding[],
  keptRaw: (finding: Finding) => Iterable<unknown>,
): Finding[] {
  const sets = distinctSets(findings.map(keptRaw));
  const byFirstCause = groupBy(sets, ({ causes }) => causes[0]);
  const holding = findings.map((): CauseSet[] => []);
  for (const set of sets.toSorted((a, b) => b.pointers / b.causes.length - a.pointers / a.causes.length)) {
    for (const cause of set.causes) if (holding[cause].length < setsTried) holding[cause].push(set);
  }
  const gains = new Map<CauseSet, number>();
  function gainOf(set: CauseSet): number {
    if (!gains.has(set)) {
      const mended = new Set(set.causes);
      const candidates = set.causes.flatMap((cause) => byFirstCause.get(cause) ?? []);
      const freed = candidates.filter(({ causes }) => causes.every((cause) => mended.has(cause)));
      gains.set(
        set,
        freed.reduce((total, { pointers }) => total + pointers, 0),
      );
    }
    return gains.get(set)!;
  }
  const worth = (set: CauseSet): number => gainOf(set) / set.causes.length;

  return findings.map((finding, index) => {
    const best = holding[index].filter(({ causes }) => causes.length > 1).sort((a, b) => worth(b) - worth(a))[0];
    if (!best || worth(best) <= finding.frees) return finding;
    const partners = best.causes.filter((cause) => cause !== index);
    return { ...finding, together: { frees: gainOf(best), causes: partners.map((cause) => nameOf(findings[cause])) } };
  });
}

function nameOf({ code, file, line, column }: Finding): NonNullable<Finding['together']>['causes'][number] {
  return { code, file, line, column };
}
