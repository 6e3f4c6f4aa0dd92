import type { ProjectOptions } from '../project/project.js';
import type { Report, Step } from '../report/model.js';

export interface PortOptions extends ProjectOptions {
  /** Gives ported `.c` files the `.cyc` extension. */
  readonly rename?: boolean;
  /** Text to read in place of a file's own, by absolute path, one character per byte. */
  readonly overlays?: ReadonlyMap<string, string>;
  /** On ported code, also proposes edits that make no more of it safe, such as `@` for `*`. */
  readonly tighten?: boolean;
  /** Gathers the reasons for `why` during the port. Otherwise its first call repeats the analysis. */
  readonly explain?: boolean;
  readonly onProgress?: (stage: string, done: number, total: number) => void;
}

/** One file's bytes before and after the port. Paths are relative to the working directory. */
export interface FileChange {
  readonly file: string;
  readonly renamedTo?: string;
  readonly before: Buffer;
  readonly after: Buffer;
}

/** An annotation, with the chain from it to its root cause. */
export interface Explanation extends Step {
  readonly chain: readonly Step[];
}

export interface PortResult {
  readonly changes: readonly FileChange[];
  /** A git-style patch. */
  readonly patch: Buffer;
  readonly report: Report;
  /** Why the annotations on this line of the file before the patch are what they are. */
  why(file: string, line: number): readonly Explanation[];
  /** Milliseconds spent in each stage. */
  readonly timings: Readonly<Record<string, number>>;
}
