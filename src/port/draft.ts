// The tree as a port has it so far, in memory.
import type { Diagnostic, Edit, SourceFile, Span } from '../source/token.js';
import type { UnitSpec } from '../project/project.js';
import type { Workspace } from '../project/workspace.js';
import { editsByFile } from '../rewrite/edits.js';
import { originalOffset, revise, unrevised, type Revision } from '../rewrite/revision.js';
import { link } from '../types/link.js';
import type { Program } from '../types/program.js';
import type { TranslationUnit } from '../types/tree.js';

/** The state of every edited file, by path. Never changed once made. */
export type Version = ReadonlyMap<string, Revision>;

export class Draft {
  private current: Version = new Map();
  private readonly originals = new Map<string, SourceFile>();
  private linked: { readonly units: readonly TranslationUnit[]; readonly program: Program } | undefined;
  readonly timings: Record<string, number> = {};

  constructor(
    readonly workspace: Workspace,
    /** The units that take part. */
    public specs: readonly UnitSpec[],
    private readonly onProgress?: (stage: string, done: number, total: number) => void,
  ) {}

  get version(): Version {
    return this.current;
  }

  timed<T>(stage: string, work: () => T): T {
    this.onProgress?.(stage, 0, 0);
    const start = performance.now();
    const result = work();
    this.timings[stage] = (this.timings[stage] ?? 0) + performance.now() - start;
    return result;
  }

  units(): TranslationUnit[] {
    return this.timed('parse', () =>
      this.specs.map((spec, index) => {
        this.onProgress?.('parse', index, this.specs.length);
        return this.workspace.parse(spec);
      }),
    );
  }

  /** The units that parse, as they now stand. */
  program(): Program {
    const units = this.units();
    if (this.linked?.units.length !== units.length || this.linked.units.some((unit, index) => unit !== units[index])) {
      this.linked = { units, program: this.timed('link', () => link(units.filter(isComplete))) };
    }
    return this.linked.program;
  }

  apply(edits: Iterable<Edit>): void {
    const next = new Map(this.current);
    for (const [path, list] of editsByFile(edits)) {
      next.set(path, revise(next.get(path) ?? unrevised(list[0].file.text), list));
    }
    this.restore(next);
  }

  restore(version: Version): void {
    for (const path of new Set([...this.current.keys(), ...version.keys()])) {
      const text = version.get(path)?.text ?? this.original(path).text;
      if (text === (this.current.get(path)?.text ?? this.original(path).text)) continue;
      this.workspace.overlay(path, text);
      this.linked = undefined;
    }
    this.current = version;
  }

  original(path: string): SourceFile {
    let file = this.originals.get(path);
    if (!file) this.originals.set(path, (file = this.workspace.read(path)!));
    return file;
  }

  /** Where a span of `version` stood before the port. */
  anchor(at: Span, version: Version = this.current): Span {
    const revision = version.get(at.file.path);
    if (!revision) return { file: at.file, start: at.start, end: at.end };
    const start = originalOffset(revision, at.start);
    return { file: this.original(at.file.path), start, end: Math.max(start, originalOffset(revision, at.end)) };
  }

  anchored<T extends Diagnostic>(diagnostic: T): T {
    const related = diagnostic.related?.map(({ at, message }) => ({ at: this.anchor(at), message }));
    return { ...diagnostic, at: this.anchor(diagnostic.at), related };
  }
}

export function isComplete({ errors }: TranslationUnit): boolean {
  return errors.length === 0;
}
