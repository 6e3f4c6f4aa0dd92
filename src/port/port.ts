// A whole port: from paths to a checked patch and a report.
import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { decodeBytes } from '../source/file.js';
import type { Diagnostic, SourceFile } from '../source/token.js';
import { loadProject } from '../project/load.js';
import type { Project } from '../project/project.js';
import { createWorkspace } from '../project/workspace.js';
import { compareText, percentage } from '../report/format.js';
import { sumFiles } from '../report/counts.js';
import type { FileReport, Report } from '../report/model.js';
import { relativePath } from '../report/place.js';
import { filePatch, splitLines } from '../rewrite/patch.js';
import { unrevised } from '../rewrite/revision.js';
import { portDraft, type Outcome } from './attempt.js';
import { Draft, isComplete } from './draft.js';
import { explain, toFindings } from './findings.js';
import { measure, noSafety, type Safety } from './measure.js';
import type { FileChange, PortOptions, PortResult } from './result.js';
import { chooseScope, type Scope } from './scope.js';
import { findUnanalysed, macroFindings, unanalysedFindings, widenedNames, type Unanalysed } from './unanalysed.js';
import { judge } from './verdict.js';

/** What is known of the tree before any edit. */
interface Survey {
  readonly scope: Scope;
  /** The files that the report covers, in order. */
  readonly files: readonly SourceFile[];
  readonly failures: readonly Diagnostic[];
  readonly unanalysed: readonly Unanalysed[];
  readonly safety: ReadonlyMap<string, Safety>;
  /** Everything to port is dialect already, and passes the checker. */
  readonly settled: boolean;
}

/** Also narrows the draft to the units that parse. */
function survey(draft: Draft, project: Project): Survey {
  const named = new Set(project.named);
  const units = draft.units();
  const failures = units.filter(({ file }) => named.has(file.path)).flatMap(({ errors }) => errors.slice(0, 1));
  draft.specs = draft.specs.filter((_, index) => isComplete(units[index]));
  const program = draft.program();
  const scope = chooseScope(project, program);
  const paths = [...new Set([...named, ...scope.ported])].sort(compareText);
  const files = paths.filter((path) => draft.workspace.read(path)).map((path) => draft.original(path));
  const ported = files.filter(({ path }) => scope.ported.has(path));
  return {
    scope,
    files,
    failures: [...project.problems, ...failures],
    unanalysed: draft.timed('outline', () => findUnanalysed(program, files)),
    safety: files.some(({ dialect }) => dialect) ? measure(program) : new Map(),
    settled: ported.every(({ dialect }) => dialect) && judge(draft).length === 0,
  };
}

function sum<T>(items: Iterable<T>, count: (item: T) => number): number {
  let total = 0;
  for (const item of items) total += count(item);
  return total;
}

/** On ported code, only a gain in safety is worth a patch. */
function improves(before: ReadonlyMap<string, Safety>, after: ReadonlyMap<string, Safety>): boolean {
  const change = (count: (safety: Safety) => number): number =>
    sum(after.values(), count) - sum(before.values(), count);
  const fewerRaw = -change(({ pointers, safePointers }) => pointers - safePointers);
  const fewerUnsafe = -change(({ functions, safeFunctions }) => functions - safeFunctions);
  return (
    fewerRaw > 0 || (fewerRaw === 0 && (fewerUnsafe > 0 || (fewerUnsafe === 0 && change((s) => s.unsafeMarks) < 0)))
  );
}

function reportFile(
  draft: Draft,
  known: Survey,
  after: Safety,
  source: SourceFile,
  root: string,
  rename: (path: string) => boolean,
): { report: FileReport; patch: string; change?: FileChange } {
  const file = relativePath(root, source.path);
  const revision = draft.version.get(source.path) ?? unrevised(source.text);
  const { dialect } = draft.workspace.read(source.path)!;
  const isUnit = draft.specs.some(({ path }) => path === source.path) && file.endsWith('.c');
  const renames =
    rename(source.path) && dialect && isUnit && known.scope.ported.has(source.path) && !existsSync(`${source.path}yc`);
  const renamedTo = renames ? `${file}yc` : undefined;
  const { text: patch, changedLines } = filePatch(revision, file, renamedTo);
  const unanalysed = known.unanalysed.find((each) => each.file === source);
  const before = known.safety.get(source.path) ?? noSafety();
  const { safeFunctions, pointers, safePointers, fatPointers } = after;
  const report: FileReport = {
    file,
    status:
      unanalysed?.whole && known.failures.some(({ at }) => at.file === source || !source.path.endsWith('.h'))
        ? 'failed'
        : dialect
          ? 'ported'
          : 'unported',
    functions: after.functions + (unanalysed?.whole ? unanalysed.outline.functions.length : 0),
    safeFunctions,
    pointers,
    safePointers,
    fatPointers,
    lines: splitLines(source.text).length,
    changedLines,
    unanalysedLines: unanalysed?.outline.lines ?? 0,
    safePointersBefore: before.safePointers,
    safeFunctionsBefore: before.safeFunctions,
    diff: decodeBytes(patch),
  };
  if (!patch) return { report, patch };
  const [old, edited] = [source.text, revision.text].map((text) => Buffer.from(text, 'latin1'));
  return { report, patch, change: { file, ...(renamedTo && { renamedTo }), before: old, after: edited } };
}

/** The files that would come out safest go first, since they need a person least. */
function nextFiles({ context }: Scope, { outlook }: Outcome, root: string): string[] {
  const share = (path: string): number => {
    const { safePointers, pointers } = outlook.get(path) ?? noSafety();
    return percentage(safePointers, pointers);
  };
  const sources = [...context].filter((path) => !path.endsWith('.h'));
  return sources.sort((a, b) => share(b) - share(a) || compareText(a, b)).map((path) => relativePath(root, path));
}

export async function port(options: PortOptions): Promise<PortResult> {
  const project = loadProject(options);
  const { root } = project;
  const workspace = createWorkspace(project);
  for (const [path, text] of options.overlays ?? []) workspace.overlay(path, text);
  const draft = new Draft(workspace, project.units, options.onProgress);
  const known = survey(draft, project);
  const run = (explains: boolean): Outcome =>
    portDraft(draft, known.scope, { allocators: project.allocators, explains });
  const outcome = run(options.explain ?? false);
  let explained = options.explain ? outcome : undefined;

  let after = measure(draft.program());
  const widened = widenedNames(draft.program());
  const macros = macroFindings(draft.program()).map((finding) => draft.anchored(finding));
  if (known.settled && !options.tighten && !improves(known.safety, after)) {
    draft.restore(new Map());
    after = new Map(known.safety);
  }
  const covered = new Set(known.files.map(({ path }) => path));
  const notes = [
    ...known.failures,
    ...[...outcome.notes.findings, ...macros].filter(
      (note) =>
        covered.has(note.at.file.path) || ('blocks' in note ? note.blocks !== 0 : note.code.startsWith('internal/')),
    ),
    ...known.unanalysed.flatMap((each) => unanalysedFindings(each, widened)),
  ];
  const renames = (path: string): boolean => options.rename === true && project.renamable(path);
  const files = draft.timed('patch', () =>
    known.files.map((file) => reportFile(draft, known, after.get(file.path) ?? noSafety(), file, root, renames)),
  );
  const reports = files.map(({ report }) => report);
  const allocated = (kind: keyof Report['allocations']): number =>
    sum(covered, (path) => after.get(path)?.allocations[kind] ?? 0);
  return {
    changes: files.flatMap(({ change }) => change ?? []),
    patch: Buffer.from(files.map(({ patch }) => patch).join(''), 'latin1'),
    report: {
      formatVersion: 1,
      totals: sumFiles(reports),
      files: reports,
      findings: toFindings(notes, root),
      allocations: { region: allocated('region'), heap: allocated('heap'), unchanged: allocated('unchanged') },
      nextFiles: nextFiles(known.scope, outcome, root),
    },
    why(file, line) {
      const path = resolve(root, file);
      return explain(draft, (explained ??= run(true)).notes, root, existsSync(path) ? realpathSync(path) : path, line);
    },
    timings: { ...draft.timings },
  };
}
