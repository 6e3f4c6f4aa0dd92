import { resolve } from 'node:path';
import { judge as judgeProgram } from '../check/check.js';
import type { Diagnostic, SourceFile } from '../source/token.js';
import { loadProject } from '../project/load.js';
import { realPath } from '../project/paths.js';
import type { Project, ProjectOptions } from '../project/project.js';
import { createWorkspace } from '../project/workspace.js';
import { comparePlaces, compareText, formatPlace } from '../report/format.js';
import type { CheckReport, Problem } from '../report/model.js';
import { toProblem } from '../report/place.js';
import { uncheckedCallFindings } from '../types/library/unchecked.js';
import { intactPart, link } from '../types/link.js';
import type { TranslationUnit } from '../types/tree.js';

/** Text to read in place of a file's own, by absolute path, one character per byte. */
export type Overlays = ReadonlyMap<string, string>;

export interface CheckOptions extends ProjectOptions {
  readonly overlays?: Overlays;
  /** Makes an error of each call that hands a pointer to code which nothing checks. */
  readonly strict?: boolean;
}

/** In order, and once each: a header's error is found by every unit that includes it. */
function toProblems(diagnostics: readonly Diagnostic[], root: string): Problem[] {
  const problems = diagnostics.map((diagnostic) => toProblem(diagnostic, root));
  const distinct = new Map(problems.map((problem) => [`${formatPlace(problem)} ${problem.message}`, problem]));
  return [...distinct.values()].sort((a, b) => comparePlaces(a, b) || compareText(a.code, b.code));
}

/** Checks the named files and the headers they include. The rest of the tree is read only to compare declarations. */
function judge(
  project: Project,
  units: readonly TranslationUnit[],
  askedFor: ReadonlySet<string>,
  strict: boolean,
): CheckReport {
  const named = new Set(project.named);
  const namedUnits = units.filter(({ file }) => named.has(file.path));
  const read = namedUnits.flatMap((unit) => unit.files).filter((file) => !file.system);
  const scope = new Set([...named, ...read.map((file) => file.path)]);
  const inScope = ({ at, related = [] }: Diagnostic): boolean =>
    [{ at }, ...related].some((place) => scope.has(place.at.file.path));

  // A tree may hold C for another platform. That is no error until someone ports it or asks about it by name.
  const errors: (readonly Diagnostic[])[] = [];
  const warnings = [...project.problems];
  for (const { file, errors: faults } of units) {
    if (faults.length === 0) continue;
    const inDialect = faults[0].at.file.dialect;
    if (!named.has(file.path)) errors.push(inDialect ? faults.filter(inScope) : []);
    else if (file.dialect || inDialect || askedFor.has(file.path)) errors.push(faults);
    else warnings.push(faults[0]);
  }
  const program = link(units.filter((unit) => unit.file.dialect || unit.errors.length === 0).map(intactPart));
  const verdict = judgeProgram(program);
  const unchecked = [...verdict.warnings, ...uncheckedCallFindings(program)].filter(inScope);
  errors.push(verdict.errors.filter(inScope), strict ? unchecked : []);
  for (const warning of strict ? [] : unchecked) warnings.push(warning);

  const checked = units.flatMap((unit) => unit.files).filter((file) => file.dialect && scope.has(file.path));
  return {
    formatVersion: 1,
    files: new Set(checked.map((file) => file.path)).size,
    errors: toProblems(errors.flat(), project.root),
    warnings: toProblems(warnings, project.root),
  };
}

/** A project kept in memory, for trying edits. Each check parses again only the units that an edit reaches. */
export interface Checker {
  readonly project: Project;
  /** The project's own files as they are on disk: those named, and those that its units include. */
  sources(): SourceFile[];
  check(overlays?: Overlays): CheckReport;
}

export function createChecker(options: Omit<CheckOptions, 'overlays'>): Checker {
  const project = loadProject(options);
  const workspace = createWorkspace(project);
  const askedFor = new Set(options.paths.flatMap((path) => realPath(resolve(options.cwd ?? '', path)) ?? []));
  const onDisk = new Map<string, string>();

  function parse(overlays: Overlays): TranslationUnit[] {
    for (const path of overlays.keys()) {
      if (!onDisk.has(path)) onDisk.set(path, workspace.read(path)?.text ?? '');
    }
    for (const [path, original] of onDisk) {
      const text = overlays.get(path) ?? original;
      if (workspace.read(path)?.text !== text) workspace.overlay(path, text);
    }
    return project.units.map((spec) => workspace.parse(spec));
  }

  return {
    project,
    sources() {
      const included = parse(new Map()).flatMap((unit) => unit.files);
      const named = project.named.flatMap((path) => workspace.read(path) ?? []);
      return [...new Set([...named, ...included])].filter((file) => !file.system);
    },
    check: (overlays = new Map()) => judge(project, parse(overlays), askedFor, options.strict ?? false),
  };
}

export async function check(options: CheckOptions): Promise<CheckReport> {
  return createChecker(options).check(options.overlays);
}
