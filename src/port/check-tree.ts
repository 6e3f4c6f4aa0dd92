import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { checkProgram } from '../check/check.js';
import type { Diagnostic } from '../cparse/token.js';
import { loadProject } from '../project/load.js';
import type { ProjectOptions } from '../project/project.js';
import { createWorkspace } from '../project/workspace.js';
import { comparePlaces, compareText, formatPlace } from '../report/format.js';
import type { CheckReport, Problem } from '../report/model.js';
import { toProblem } from '../report/place.js';
import { link } from '../types/link.js';

export interface CheckOptions extends ProjectOptions {
  /** Text to read in place of a file's own, by absolute path, one character per byte. */
  readonly overlays?: ReadonlyMap<string, string>;
}

/** In order, and once each: a header's error is found by every unit that includes it. */
function toProblems(diagnostics: readonly Diagnostic[], root: string): Problem[] {
  const problems = diagnostics.map((diagnostic) => toProblem(diagnostic, root));
  const distinct = new Map(problems.map((problem) => [`${formatPlace(problem)} ${problem.message}`, problem]));
  return [...distinct.values()].sort((a, b) => comparePlaces(a, b) || compareText(a.code, b.code));
}

/** Checks the named files and the headers they include. The rest of the tree is read only to compare declarations. */
export async function check(options: CheckOptions): Promise<CheckReport> {
  const project = loadProject(options);
  const workspace = createWorkspace();
  for (const [path, text] of options.overlays ?? []) workspace.overlay(path, text);
  const units = project.units.map((spec) => workspace.parse(spec));

  const named = new Set(project.named);
  const namedUnits = units.filter(({ file }) => named.has(file.path));
  const read = namedUnits.flatMap((unit) => unit.files).filter((file) => !file.system);
  const scope = new Set([...named, ...read.map((file) => file.path)]);
  const inScope = ({ at, related = [] }: Diagnostic): boolean =>
    [{ at }, ...related].some((place) => scope.has(place.at.file.path));

  // A tree may hold C for another platform. That is no error until someone ports it or asks about it by name.
  const askedFor = new Set(options.paths.map((path) => realpathSync(resolve(options.cwd ?? '', path))));
  const errors: Diagnostic[][] = [];
  const warnings: Diagnostic[] = [];
  for (const { file, errors: faults } of units) {
    if (faults.length === 0) continue;
    const inDialect = faults[0].at.file.dialect;
    if (!named.has(file.path)) errors.push(inDialect ? faults.filter(inScope) : []);
    else if (file.dialect || inDialect || askedFor.has(file.path)) errors.push([...faults]);
    else warnings.push(faults[0]);
  }
  const program = link(units.filter((unit) => unit.file.dialect || unit.errors.length === 0));
  errors.push(checkProgram(program).errors.filter(inScope));

  const checked = units.flatMap((unit) => unit.files).filter((file) => file.dialect && scope.has(file.path));
  return {
    formatVersion: 1,
    files: new Set(checked.map((file) => file.path)).size,
    errors: toProblems(errors.flat(), project.root),
    warnings: toProblems(warnings, project.root),
  };
}
