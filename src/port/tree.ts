// The files of a port as they were given, and the way back to them from any edited version.
import type { Project } from '../project/project.js';
import { createWorkspace, type Workspace } from '../project/workspace.js';
import { editsByFile } from '../rewrite/edits.js';
import { originalOffset, revise, unrevised, type Revision } from '../rewrite/revision.js';
import type { Diagnostic, Edit, SourceFile, Span } from '../source/token.js';
import type { PortOptions } from './result.js';

/** The state of every edited file, by path. */
export type Version = ReadonlyMap<string, Revision>;

export interface Tree {
  readonly project: Project;
  readonly timings: Record<string, number>;
  readonly onProgress: PortOptions['onProgress'];
  timed<Result>(stage: string, work: () => Result): Result;
  original(path: string): SourceFile | undefined;
  /** Files for which `porting` holds are read with the dialect's types. */
  workspace(version: Version, porting?: (path: string) => boolean): Workspace;
}

export function openTree(project: Project, { overlays = new Map(), onProgress }: PortOptions): Tree {
  const timings: Record<string, number> = {};
  function workspace(version: Version, porting?: (path: string) => boolean): Workspace {
    const made = createWorkspace(project, { porting });
    for (const [path, text] of overlays) made.overlay(path, text);
    for (const [path, { text }] of version) made.overlay(path, text);
    return made;
  }
  return {
    project,
    timings,
    onProgress,
    timed(stage, work) {
      onProgress?.(stage, 0, 0);
      const start = performance.now();
      const result = work();
      timings[stage] = (timings[stage] ?? 0) + performance.now() - start;
      return result;
    },
    original: workspace(new Map()).read,
    workspace,
  };
}

export function applied(version: Version, edits: Iterable<Edit>): Version {
  const next = new Map(version);
  for (const [path, list] of editsByFile(edits))
    next.set(path, revise(next.get(path) ?? unrevised(list[0].file.text), list));
  return next;
}

/** Where a span of `version` stood before the port. The result holds on to no tree. */
export function anchor(tree: Tree, version: Version, at: Span): Span {
  const revision = version.get(at.file.path);
  const file = at.file.system ? at.file : (tree.original(at.file.path) ?? at.file);
  if (!revision) return { file, start: at.start, end: at.end };
  const start = originalOffset(revision, at.start);
  return { file, start, end: Math.max(start, originalOffset(revision, at.end)) };
}

export function anchored<Found extends Diagnostic>(tree: Tree, version: Version, diagnostic: Found): Found {
  const related = diagnostic.related?.map(({ at, message }) => ({ at: anchor(tree, version, at), message }));
  return { ...diagnostic, at: anchor(tree, version, diagnostic.at), related, fix: undefined };
}
