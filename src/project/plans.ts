// How each file would be compiled, and what it would include.
import { dirname } from 'node:path';
import { isCppName } from '../cparse/readable.js';
import { groupBy } from '../util/collections.js';
import { remembered } from '../util/memo.js';
import type { Configuration, Database } from './compile-commands.js';
import { indexHeaders } from './header-index.js';
import { includeFollower } from './includes.js';
import type { UnitSpec } from './project.js';
import { queryToolchain } from './toolchain.js';
import type { Tree } from './tree.js';

export interface Plan {
  /** One for each way in which it is compiled as C. */
  readonly specs: readonly UnitSpec[];
  readonly includes: ReadonlySet<string>;
  /** What the compilation database says of it. */
  readonly listed: readonly Configuration[];
}

export type Planner = (path: string) => Plan;

/** `flags` are for every file. `originals` has the source of each file that the build copied. */
export function createPlanner(
  tree: Tree,
  flags: readonly string[],
  database: Database | undefined,
  originals: ReadonlyMap<string, string>,
): Planner {
  const follow = includeFollower(indexHeaders(tree), queryToolchain(flags).searchPath, tree.readable, originals);
  const discovers = !flags.some((flag) => flag.startsWith('-I'));
  const copies = groupBy(originals.keys(), (copy) => originals.get(copy));

  function listedAs(path: string): Configuration[] {
    const ofCopies = (copies.get(path) ?? []).flatMap((copy) =>
      (database?.configurationsOf(copy) ?? []).map((each) => ({
        ...each,
        flags: [`-iquote${dirname(copy)}`, ...each.flags],
      })),
    );
    return [...(database?.configurationsOf(path) ?? []), ...ofCopies];
  }

  return remembered((path: string): Plan => {
    const listed = listedAs(path);
    const includes = new Set<string>();
    const specs = new Map<string, UnitSpec>();
    const onlyCpp = listed.every(({ isCpp }) => isCpp);
    for (const { flags: own, isCpp } of listed.length > 0 ? listed : [{ flags: [], isCpp: isCppName(path) }]) {
      const reach = follow(path, [...own, ...flags], discovers && listed.length === 0);
      for (const file of reach.files) includes.add(file);
      const all = [...own.filter((flag) => !(isCpp && flag.startsWith('-std='))), ...flags, ...reach.flags];
      if (!isCpp || onlyCpp) specs.set(all.join('\0'), { path, flags: all });
    }
    return { specs: [...specs.values()], includes, listed };
  });
}
