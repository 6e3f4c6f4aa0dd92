// A copy of a tree in which a port can be built and tested. Build directories come along, and they name the tree by its
// absolute path, so that path is replaced: otherwise the build in the copy would compile, and write to, the original.
import * as fs from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { nameFromBytes, nameToBytes, systemPath } from '../util/file-name.js';
import { ancestors, isInside, repositoryOf } from './paths.js';
import { relocate } from './record.js';
import { isSourceName } from './tree.js';

/** A larger file is data, and not a build's settings. */
const LARGEST_SETTINGS = 64 << 20;

/** The least that holds the working directory and these paths or, since a build may reach upward, their repository. */
export function topOf(root: string, paths: readonly string[]): string {
  const common = ancestors(root).find((directory) => paths.every((path) => isInside(directory, path)))!;
  const repository = repositoryOf(common);
  return repository === undefined || repository === homedir() ? common : repository;
}

/** Times are kept, but for those of C sources: the build must compile them all, whatever it knows of their headers. */
export function copyTree(top: string, copy: string, skipped: string): void {
  const [from, to] = [top, copy].map((path) => nameToBytes(path).toString('latin1'));
  const moved = (bytes: Buffer): Buffer => Buffer.from(relocate(bytes.toString('latin1'), from, to), 'latin1');
  const sources: fs.PathLike[] = [];

  function copyFile(path: string, target: fs.PathLike, { size, mode, atimeMs, mtimeMs }: fs.Stats): void {
    const bytes = size <= LARGEST_SETTINGS ? fs.readFileSync(systemPath(path)) : undefined;
    if (bytes?.includes(from, 0, 'latin1') && !bytes.includes(0)) fs.writeFileSync(target, moved(bytes), { mode });
    else fs.copyFileSync(systemPath(path), target, fs.constants.COPYFILE_FICLONE);
    if (!isSourceName(path)) fs.utimesSync(target, atimeMs / 1000, mtimeMs / 1000);
    else sources.push(target);
  }

  function copyEntry(path: string, target: string): void {
    const stats = fs.lstatSync(systemPath(path));
    if (stats.isSymbolicLink()) {
      const link = nameFromBytes(fs.readlinkSync(systemPath(path), 'buffer'));
      const leaves = !link.startsWith('/') && !isInside(top, join(dirname(path), link));
      fs.symlinkSync(systemPath(leaves ? join(dirname(path), link) : relocate(link, top, copy)), systemPath(target));
    } else if (stats.isFile()) {
      // Such a `.git` leads to another work tree's repository, which the command must not be able to change.
      if (path !== join(top, '.git')) copyFile(path, systemPath(target), stats);
    } else if (path === join(top, '.git/objects')) {
      fs.mkdirSync(systemPath(join(target, 'info')), { recursive: true });
      fs.writeFileSync(systemPath(join(target, 'info/alternates')), nameToBytes(`${path}\n`));
    } else if (stats.isDirectory() && path !== skipped) {
      fs.mkdirSync(systemPath(target), { recursive: true });
      for (const name of fs.readdirSync(systemPath(path), 'buffer').map(nameFromBytes)) {
        copyEntry(join(path, name), join(target, name));
      }
    }
  }

  copyEntry(top, copy);
  // One time for all, so that none seems to be out of date with another.
  const now = Date.now() / 1000;
  for (const target of sources) fs.utimesSync(target, now, now);
}
