// A whole port: from paths to a checked patch and a report.
import { resolve } from 'node:path';
import { loadProject } from '../project/load.js';
import { realPath, statOf } from '../project/paths.js';
import { sumFiles } from '../report/counts.js';
import { compareText } from '../report/format.js';
import type { FileReport, Report } from '../report/model.js';
import { relativePath } from '../report/place.js';
import { filePatch, splitLines } from '../rewrite/patch.js';
import { unrevised } from '../rewrite/revision.js';
import { decodeBytes } from '../source/file.js';
import type { SourceFile } from '../source/token.js';
import { judgeOriginal, portTree, type Outcome } from './attempt.js';
import { explain, toFindings } from './findings.js';
import { fileCounts, type Safety } from './measure.js';
import type { FileChange, PortOptions, PortResult } from './result.js';
import type { Summary } from './summary.js';
import { anchor, anchored, openTree, type Tree } from './tree.js';
import { unanalysedFindings } from './unanalysed.js';

function sum<T>(items: Iterable<T>, count: (item: T) => number): number {
  let total = 0;
  for (const item of items) total += count(item);
  return total;
}

/** On ported code, only a gain in safety is worth a patch. The first count that differs decides. */
function improves(before: Summary, after: Summary): boolean {
  const faults: ((safety: Safety) => number)[] = [
    ({ pointers, safePointers }) => pointers - safePointers,
    ({ functions, safeFunctions }) => functions - safeFunctions,
    ({ accesses, safeAccesses }) => accesses - safeAccesses,
  ];
  return (
    (faults.map((count) => sum(before.safety.values(), count) - sum(after.safety.values(), count)).find(Boolean) ?? 0) >
    0
  );
}

function reportFile(
  { project }: Tree,
  { input, unanalysed: unread, version, summary }: Outcome,
  before: Summary | undefined,
  source: SourceFile,
  rename: boolean,
): { report: FileReport; patch: string; change?: FileChange } {
  const { path } = source;
  const file = relativePath(project.root, path);
  const revision = version.get(path) ?? unrevised(source.text);
  const dialect = source.dialect || version.has(path);
  const isUnit = input.specs.some((spec) => spec.path === path) && file.endsWith('.c');
  const renames =
    rename && dialect && isUnit && project.renamable(path) && input.scope.ported.has(path) && !statOf(`${path}yc`);
  const renamedTo = renames ? `${file}yc` : undefined;
  const { text: patch, changedLines } = filePatch(revision, file, renamedTo, project.subdirectory);
  const unanalysed = unread.find((each) => each.file.path === path);
  const failed =
    unanalysed?.whole &&
    [...project.problems, ...input.failures].some(({ at }) => at.file.path === path || !path.endsWith('.h'));
  const extent = {
    lines: splitLines(source.text).length,
    changedLines,
    unanalysedLines: unanalysed?.outline.lines ?? 0,
    unreadFunctions: unanalysed?.whole ? unanalysed.outline.functions.length : 0,
  };
  const report: FileReport = {
    file,
    status: failed ? 'failed' : dialect ? 'ported' : 'unported',
    ...fileCounts(extent, before?.safety.get(path), summary.safety.get(path)),
    diff: decodeBytes(patch),
  };
  if (!patch) return { report, patch };
  const [old, edited] = [source.text, revision.text].map((text) => Buffer.from(text, 'latin1'));
  return { report, patch, change: { file, ...(renamedTo && { renamedTo }), before: old, after: edited } };
}

/** The files that would come out safest go first, since they need a person least. */
function nextFiles({ outlook }: Outcome, root: string): string[] {
  const sources = [...outlook.keys()].filter((path) => !path.endsWith('.h'));
  return sources
    .sort((a, b) => outlook.get(b)! - outlook.get(a)! || compareText(a, b))
    .map((path) => relativePath(root, path));
}

export async function port(options: PortOptions): Promise<PortResult> {
  const project = loadProject(options);
  const { root } = project;
  const tree = openTree(project, options);
  let outcome = portTree(tree, options.explain ?? false);
  let explained = options.explain ? outcome : undefined;
  const { scope, specs, base, failures } = outcome.input;
  const paths = [...new Set([...project.named, ...scope.ported])].sort(compareText);
  const sources = paths.flatMap((path) => tree.original(path) ?? []);

  // Code that was ported before is measured as it was too, which takes a parse of its own if it changes.
  const changes = [...outcome.version.values()].some(({ original, text }) => original !== text);
  const before = sources.some(({ dialect }) => dialect)
    ? changes
      ? judgeOriginal(tree, specs)
      : outcome.summary
    : undefined;
  const settled =
    before?.errors.length === 0 && sources.every(({ path, dialect }) => dialect || !scope.ported.has(path));
  if (settled && !options.tighten && !improves(before, outcome.summary))
    outcome = { ...outcome, version: new Map(), summary: before };

  const { summary } = outcome;
  const covered = new Set(paths);
  const notes = [
    ...project.problems,
    ...project.notes,
    ...failures,
    ...[...outcome.findings, ...summary.findings].filter(
      (note) =>
        covered.has(note.at.file.path) || ('blocks' in note ? note.blocks !== 0 : note.code.startsWith('internal/')),
    ),
    ...outcome.unanalysed
      .flatMap((each) => unanalysedFindings(each, summary.widened))
      .map((each) => anchored(tree, base, each)),
  ];
  const files = tree.timed('patch', () =>
    sources.map((source) => reportFile(tree, outcome, before, source, options.rename === true)),
  );
  const reports = files.map(({ report }) => report);
  const allocated = (kind: keyof Report['allocations']): number =>
    sum(covered, (path) => summary.safety.get(path)?.allocations[kind] ?? 0);
  return {
    changes: files.flatMap(({ change }) => change ?? []),
    patch: Buffer.from(files.map(({ patch }) => patch).join(''), 'latin1'),
    report: {
      formatVersion: 1,
      totals: sumFiles(reports),
      files: reports,
      findings: toFindings(notes, root),
      allocations: { region: allocated('region'), heap: allocated('heap'), unchanged: allocated('unchanged') },
      grownStructs: summary.grownStructs,
      nextFiles: nextFiles(outcome, root),
    },
    why(file, line) {
      const path = resolve(root, file);
      const { reasons, input } = (explained ??= portTree(tree, true));
      return explain(reasons, (at) => anchor(tree, input.base, at), root, realPath(path) ?? path, line);
    },
    timings: { ...tree.timings },
  };
}
