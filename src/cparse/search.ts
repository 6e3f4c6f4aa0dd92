// Where `#include` looks, in cc's order.
import { posix } from 'node:path';
import { valuesOf, type Flag } from './flags.js';
import type { SourceFile } from '../source/token.js';

export interface FileReader {
  /** The same object for the same file, by whatever path. Absent if there is no such regular file. */
  read(path: string): SourceFile | undefined;
}

export interface HeaderName {
  readonly name: string;
  readonly angled: boolean;
}

export interface FoundFile {
  readonly file: SourceFile;
  /** The path by which it was reached, which `__FILE__` shows. */
  readonly path: string;
  /** Where in the search `#include_next` goes on. Absent if the search did not find it. */
  readonly resume: number | undefined;
}

export class HeaderSearch {
  private readonly directories: readonly string[];
  private readonly firstAngled: number;

  constructor(
    flags: readonly Flag[],
    systemPath: readonly string[],
    private readonly reader: FileReader,
  ) {
    const named = (name: Flag['name']): string[] => valuesOf(flags, name).map((path) => path.replace(/(?<=.)\/+$/, ''));
    // A directory counts once, and keeps its place among the system's even if -I names it too.
    const seen = new Set<string>();
    const fresh = (path: string): boolean => seen.size < seen.add(posix.normalize(path)).size;
    const late = [...named('-isystem'), ...systemPath, ...named('-idirafter')].filter(fresh);
    const quoted = named('-iquote');
    this.directories = [...quoted, ...named('-I').filter(fresh), ...late];
    this.firstAngled = quoted.length;
  }

  find({ name, angled }: HeaderName, includer: FoundFile, next: boolean): FoundFile | undefined {
    if (name.startsWith('/')) return this.open(name, undefined);
    const resume = next ? includer.resume : undefined;
    if (!angled && resume === undefined) {
      const beside = this.open(includer.path.slice(0, includer.path.lastIndexOf('/') + 1) + name, 0);
      if (beside) return beside;
    }
    for (let index = resume ?? (angled ? this.firstAngled : 0); index < this.directories.length; index++) {
      const found = this.open(`${this.directories[index]}/${name}`, index + 1);
      if (found) return found;
    }
    return undefined;
  }

  private open(path: string, resume: number | undefined): FoundFile | undefined {
    const file = this.reader.read(path);
    return file && { file, path, resume };
  }
}
