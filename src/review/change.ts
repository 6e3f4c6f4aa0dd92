// The change under review: the files and lines that it wrote, and what was already wrong before it.
import { join, resolve } from 'node:path';
import { createSourceFile } from '../source/file.js';
import type { SourceFile } from '../source/token.js';
import { changedFiles, textAt, writtenLines, type LineRange, type WrittenLines } from '../git/diff.js';
import { isInside } from '../project/paths.js';
import type { Finding, Place } from '../report/model.js';
import { relativePath } from '../report/place.js';
import { fingerprints } from '../report/sarif.js';

export interface TouchedFile {
  readonly file: SourceFile;
  /** As the analysis names it, from the working directory. */
  readonly name: string;
  readonly written: readonly WrittenLines[];
  /** It was plain C at the base, so nothing that is marked in it now is less safe than it was. */
  readonly newlyPorted: boolean;
}

export type Identity = Pick<Finding, 'code' | 'file' | 'line' | 'source'>;

export interface Change {
  /** The top of the repository. */
  readonly root: string;
  readonly files: readonly TouchedFile[];
  /** The file that the analysis calls `name`, if it belongs to the repository. */
  source(name: string): SourceFile | undefined;
  /** Whether the change wrote every line of the range. */
  wrote(file: SourceFile, range: LineRange): boolean;
  wroteLine(place: Pick<Place, 'file' | 'line'>): boolean;
  /** Those of `now` that the base lacked, even on another line, without its annotations or under the file's old name. */
  added<Item extends Identity>(now: readonly Item[], atBase: readonly Identity[]): Item[];
}

/** A line without what a port writes into it, roughly: this only decides whether a finding is told again. */
function bare<Item extends Identity>(item: Item): Item {
  const written = /@(?:raw|unsafe|zeroterm|nozeroterm|tagged)\b|`\w+|\bconst\b|[*@?{}<>\s]/g;
  return { ...item, source: item.source.replace(written, '') };
}

export function readChange(root: string, cwd: string, base: string, sources: readonly SourceFile[]): Change {
  const byPath = new Map(sources.filter(({ path }) => isInside(root, path)).map((file) => [file.path, file]));
  const nameOf = (path: string): string => relativePath(cwd, join(root, path));
  const touched = new Map<SourceFile, TouchedFile>();
  const newNames = new Map<string, string>();
  for (const changed of changedFiles(root, base)) {
    const file = byPath.get(join(root, changed.path));
    if (!file) continue;
    const { oldPath } = changed;
    const newlyPorted =
      file.dialect && oldPath !== undefined && !createSourceFile(oldPath, textAt(root, base, oldPath)).dialect;
    touched.set(file, { file, name: nameOf(changed.path), written: writtenLines(root, base, changed), newlyPorted });
    if (oldPath !== undefined) newNames.set(nameOf(oldPath), nameOf(changed.path));
  }

  const source = (name: string): SourceFile | undefined => byPath.get(resolve(cwd, name));
  const wrote = (file: SourceFile | undefined, range: LineRange): boolean =>
    (file && touched.get(file)?.written.some(({ first, last }) => first <= range.first && range.last <= last)) ?? false;
  return {
    root,
    files: [...touched.values()],
    source,
    wrote,
    wroteLine: ({ file, line }) => wrote(source(file), { first: line, last: line }),
    added(now, atBase) {
      const known = new Set(
        fingerprints(atBase.map((item) => bare({ ...item, file: newNames.get(item.file) ?? item.file }))),
      );
      // Of two alike, the one on a line that the change left alone is the old one.
      const isWritten = (item: Identity): number =>
        Number(wrote(source(item.file), { first: item.line, last: item.line }));
      const ordered = now.toSorted((a, b) => isWritten(a) - isWritten(b));
      const names = fingerprints(ordered.map(bare));
      return ordered.filter((_, index) => !known.has(names[index]));
    },
  };
}
