// Which directories would, as `-I`, make a header's name resolve.
import { homedir, tmpdir } from 'node:os';
import { basename, dirname, join, posix } from 'node:path';
import { ancestors, isInside, nearness, realPath, repositoryOf, statOf } from './paths.js';
import type { Tree, TreeFile } from './tree.js';

export interface HeaderIndex {
  /** The likeliest first: those nearest to the including file, and then to the unit. */
  find(name: string, includer: string, unit: string): string[];
}

/** Where headers usually lie, in a directory above the tree. */
const USUAL_PLACES = ['include', 'inc', '.', 'src', 'lib', 'common'];
/** How far above the tree to look when no repository marks the project's top. */
const MAX_CLIMB = 2;

export function indexHeaders(tree: Tree): HeaderIndex {
  const byName = new Map<string, TreeFile[]>();
  for (const file of tree.files) {
    const name = basename(file.path);
    const namesakes = byName.get(name);
    if (namesakes) namesakes.push(file);
    else byName.set(name, [file]);
  }
  const above = [...new Set(tree.tops.flatMap(directoriesAbove))];
  const known = new Map<string, readonly string[]>();

  function candidates(name: string): readonly string[] {
    const suffix = `/${posix.normalize(name)}`;
    const files = byName.get(basename(name))?.filter(({ path }) => path.endsWith(suffix)) ?? [];
    // Build directories hold generated headers, but also stale copies of the real ones.
    const best = files.some((file) => !file.leftOut) ? files.filter((file) => !file.leftOut) : files;
    if (best.length > 0) return best.map(({ path }) => path.slice(0, -suffix.length) || '/');
    const probed = [...tree.tops, ...above].flatMap((directory) => USUAL_PLACES.map((place) => join(directory, place)));
    return probed.filter((directory) => {
      const real = statOf(`${directory}/${name}`)?.isFile() && realPath(`${directory}/${name}`);
      return real && tree.readable(real);
    });
  }

  return {
    find(name, includer, unit) {
      let directories = known.get(name);
      if (!directories) known.set(name, (directories = name.startsWith('/') ? [] : candidates(name)));
      if (directories.length < 2) return [...directories];
      const ranked = directories.map((path) => ({
        path,
        rank: [
          -nearness(path, includer),
          -nearness(path, unit),
          path.split('/').length,
          +!/\/inc(?:lude)?$/.test(path),
        ],
      }));
      ranked.sort((a, b) => a.rank.reduce((order, value, index) => order || value - b.rank[index], 0));
      return ranked.map(({ path }) => path);
    },
  };
}

function directoriesAbove(top: string): string[] {
  const repository = repositoryOf(top);
  const all = ancestors(top).slice(1);
  const near = repository === undefined ? all.slice(0, MAX_CLIMB) : all.filter((path) => isInside(repository, path));
  return near.filter((path) => path !== homedir() && path !== tmpdir() && dirname(path) !== path);
}
