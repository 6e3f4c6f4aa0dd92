// Asks the checker what an edit would do to the tree.
import { resolve } from 'node:path';
import type { Checker } from '../port/check-tree.js';
import type { Problem } from '../report/model.js';
import { splitLines } from '../rewrite/patch.js';
import { applyHunks, collide, type Hunk } from './hunks.js';

/** Each trial checks the whole project. Counting them, and not timing them, keeps a review the same on every run. */
const searchBudget = 150;

export interface Verifier {
  /**
   * A small set of hunks, `wanted` and some of `pool`, that adds no error and removes `target` if there is one.
   * The pool's likeliest hunks should come first.
   */
  complete(wanted: readonly Hunk[], pool: readonly Hunk[], target?: Problem): readonly Hunk[] | undefined;
  /** Whether the tree passes with this hunk alone, and also with every hunk that was approved before it. */
  approve(hunk: Hunk): boolean;
}

export function createVerifier(checker: Checker, errors: readonly Problem[]): Verifier {
  const approved: Hunk[] = [];
  const verdicts = new Map<string, readonly Problem[]>();

  function errorsWith(hunks: readonly Hunk[]): readonly Problem[] {
    const key = JSON.stringify(hunks.map(({ file, first, last, after }) => [file.path, first, last, after]).sort());
    const verdict = verdicts.get(key) ?? checker.check(applyHunks(hunks)).errors;
    verdicts.set(key, verdict);
    return verdict;
  }

  /** Names an error by the line that it had before the hunks moved it. */
  function nameOf({ code, file, line }: Problem, hunks: readonly Hunk[]): string {
    const path = resolve(checker.project.root, file);
    let original = line;
    for (const hunk of hunks.filter(({ file }) => file.path === path).sort((a, b) => a.first - b.first)) {
      if (original < hunk.first) break;
      const growth = splitLines(hunk.after).length - (hunk.last - hunk.first + 1);
      original = original > hunk.last + growth ? original - growth : Math.min(original, hunk.last);
    }
    return `${code} ${file}:${original}`;
  }

  function works(hunks: readonly Hunk[], target: Problem | undefined): boolean {
    const tolerated = new Set(errors.map((error) => nameOf(error, [])));
    if (target) tolerated.delete(nameOf(target, []));
    return errorsWith(hunks).every((error) => tolerated.has(nameOf(error, hunks)));
  }

  /** QuickXplain: the part of `pool` that `base` needs, given that all of it is enough and none of it is not. */
  function needed(base: readonly Hunk[], pool: readonly Hunk[], target: Problem | undefined): readonly Hunk[] {
    if (pool.length <= 1 || verdicts.size >= searchBudget) return pool;
    const [front, back] = [pool.slice(0, pool.length >> 1), pool.slice(pool.length >> 1)];
    if (works([...base, ...front], target)) return needed(base, front, target);
    const fromBack = needed([...base, ...front], back, target);
    if (works([...base, ...fromBack], target)) return fromBack;
    return [...needed([...base, ...fromBack], front, target), ...fromBack];
  }

  return {
    complete(wanted, pool, target) {
      if (wanted.length > 0 && works(wanted, target)) return wanted;
      if (pool.length === 0 || verdicts.size >= searchBudget) return undefined;
      const nearby = pool.filter(({ file }) => file === pool[0].file);
      const enough = [nearby, pool].find((hunks) => works([...wanted, ...hunks], target));
      if (!enough) return undefined;
      // One hunk can need another, so the search may keep some that only served those it went on to drop.
      let extra = needed(wanted, enough, target);
      for (const hunk of extra.length > 1 ? extra.toReversed() : []) {
        const without = extra.filter((other) => other !== hunk);
        if (verdicts.size < searchBudget && works([...wanted, ...without], target)) extra = without;
      }
      return works([...wanted, ...extra], target) ? [...wanted, ...extra] : undefined;
    },
    approve(hunk) {
      if (approved.some((other) => collide(other, hunk))) return false;
      if (errorsWith([hunk]).length > 0 || errorsWith([...approved, hunk]).length > 0) return false;
      approved.push(hunk);
      return true;
    },
  };
}
