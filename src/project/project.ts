import type { Diagnostic, Span } from '../source/token.js';
import type { StatedLibrary } from '../types/library/entry.js';

/** How one source file, or a header that none includes, is compiled. A file under several configurations has several. */
export interface UnitSpec {
  readonly path: string;
  /** Preprocessor flags as cc takes them, with absolute paths: `-I`, `-D`, `-U`, `-std=`, `-include`... */
  readonly flags: readonly string[];
}

/** The files of one run, all by absolute path. */
export interface Project {
  /** Paths in patches and reports are relative to this. */
  readonly root: string;
  /** Where the root lies in its git repository. Empty at the top, and outside a repository. */
  readonly subdirectory: string;
  /** The source files and headers under the paths that the user named. */
  readonly named: readonly string[];
  /** The named units, and the units elsewhere in the tree that share a header or a symbol with them. */
  readonly units: readonly UnitSpec[];
  /** False when a size limit left out units that are related to these. */
  readonly closed: boolean;
  /** Whether the file may be edited at all: inside the tree, and neither kept, excluded, ignored nor generated. */
  writable(path: string): boolean;
  /** Whether a source file can change its name: no `#include` and no symbolic link leads to it. */
  renamable(path: string): boolean;
  /**
   * The identifiers in C that the build compiles but that no unit holds, such as the actions of a grammar, each with its
   * first place. Whatever has one of these names must keep C's types and its name.
   */
  readonly mentions: ReadonlyMap<string, Span>;
  /** For a header that the build copied, the file that it was copied from, which is read in its place. */
  readonly originals: ReadonlyMap<string, string>;
  readonly allocators: readonly string[];
  readonly library?: StatedLibrary;
  /** What keeps files out of the port before any is parsed, such as being C++. */
  readonly problems: readonly Diagnostic[];
  /** Why some files stay C. They are for the report of a port, and are no fault. */
  readonly notes: readonly Diagnostic[];
  readonly readable?: ProjectOptions['readable'];
}

export interface ProjectOptions {
  readonly paths: readonly string[];
  readonly cwd?: string;
  /** `-I`, `-D`, `-U` and `-std=` flags for every unit. */
  readonly flags?: readonly string[];
  readonly compileCommands?: string;
  readonly config?: string;
  readonly keep?: readonly string[];
  readonly exclude?: readonly string[];
  /** Confines a run on code that is not trusted: system headers apart, a file is read only if its real path passes. */
  readonly readable?: (path: string) => boolean;
}
