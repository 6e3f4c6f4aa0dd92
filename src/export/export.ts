// `cyc-port export`: a copy of the tree in which the dialect files are plain C.
import { realpathSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { UsageError } from '../project/errors.js';
import { loadProject } from '../project/load.js';
import { isInside, realPath } from '../project/paths.js';
import type { Project, ProjectOptions } from '../project/project.js';
import { createWorkspace, type Workspace } from '../project/workspace.js';
import { comparePlaces, formatPlace } from '../report/format.js';
import type { Problem } from '../report/model.js';
import { relativePath, toProblem } from '../report/place.js';
import { encodeBytes } from '../source/file.js';
import type { Diagnostic, SourceFile } from '../source/token.js';
import { link } from '../types/link.js';
import type { Program } from '../types/program.js';
import { groupBy } from '../util/collections.js';
import { baseOf, commonDirectory, listFiles, writeCopies, type Copy } from './files.js';
import { restoreNames } from './names.js';
import type { Rewrite } from './rewrite.js';
import { includeSupport, supportHeader, supportName } from './support.js';
import { translateProgram } from './translate.js';

export interface ExportOptions extends ProjectOptions {
  readonly out: string;
}

export interface ExportResult {
  /** How many files were written, and how many of those were in the dialect. */
  readonly files: number;
  readonly translated: number;
  /** The support header, if one was needed. */
  readonly header?: string;
  /** What could not be read or put into C. */
  readonly errors: readonly Problem[];
  readonly warnings: readonly Problem[];
}

/** Its real path, although its last parts may not exist yet. */
function futurePath(path: string): string {
  return realPath(path) ?? join(futurePath(dirname(path)), basename(path));
}

function plainName(path: string): string {
  return path.replace(/\.cyc$/, '.c');
}

function toProblems(diagnostics: readonly Diagnostic[], root: string): Problem[] {
  const problems = diagnostics.map((diagnostic) => toProblem(diagnostic, root));
  return [...new Map(problems.map((each) => [`${formatPlace(each)} ${each.code}`, each])).values()].sort(comparePlaces);
}

/** The C of each dialect file, and the support header beside them, by the paths that they have in the tree. */
function plainTexts(out: Rewrite, program: Program, files: readonly SourceFile[]): Map<string, string> {
  const users = files.filter((file) => out.needsOf(file).length > 0);
  const header = users.length > 0 ? join(commonDirectory(users.map(({ path }) => path)), supportName) : '';
  for (const file of users) {
    const include = includeSupport(file, out.needsOf(file), encodeBytes(relativePath(dirname(file.path), header)));
    out.replace(include, include.text);
  }
  const texts = new Map(files.map((file) => [file.path, restoreNames(out.apply(file), file, program)]));
  return users.length > 0 ? texts.set(header, supportHeader(out.sections)) : texts;
}

/** Reads the result as C, which shows any dialect that is left. The places are in the new text. */
function leftovers(project: Project, workspace: Workspace, texts: ReadonlyMap<string, string>): Diagnostic[] {
  for (const [path, text] of texts) workspace.overlay(plainName(path), text);
  return project.units
    .filter(({ path }) => texts.has(path))
    .flatMap((spec) => workspace.parse({ ...spec, path: plainName(spec.path) }).errors.slice(0, 1))
    .map(({ at, message }) => ({ code: 'export/untranslated', at, message: `this is not C yet: ${message}` }));
}

export async function exportTree({ out: given, ...options }: ExportOptions): Promise<ExportResult> {
  const cwd = realpathSync(options.cwd ?? '.');
  const out = futurePath(resolve(cwd, given));
  const project = loadProject(options);
  const named = options.paths.map((path) => realpathSync(resolve(cwd, path)));
  if (named.some((path) => isInside(out, path))) throw new UsageError(`--out ${given} holds the files to export`);

  const workspace = createWorkspace(project);
  const specs = project.units.filter(({ path }) => !isInside(out, path));
  const units = specs.map((spec) => workspace.parse(spec));
  const listed = new Set(listFiles(named, out));
  const ours = units.filter(({ file }) => listed.has(file.path));
  const unread = ours.flatMap(({ file, errors }) => errors.filter(({ at }) => file.dialect || at.file.dialect));
  if (unread.length > 0) return { files: 0, translated: 0, errors: toProblems(unread, cwd), warnings: [] };

  // The copy must build, so it takes the headers that it reads from the rest of the tree.
  const top = baseOf(cwd, [...listed]);
  const read = ours
    .flatMap(({ files }) => files)
    .filter(({ system, dialect, path }) => !system && (dialect || isInside(top, path)));
  const paths = [...new Set([...listed, ...read.map(({ path }) => path)])];
  const base = baseOf(top, paths);
  const isSource = (path: string): boolean => /\.(?:c|cyc|h)$/.test(path) && realPath(path) === path;
  const sources = new Set([...read, ...paths.filter(isSource).flatMap((path) => workspace.read(path) ?? [])]);
  const dialect = [...sources].filter((file) => file.dialect);

  const program = link(units.filter(({ errors }) => errors.length === 0));
  const rewrite = translateProgram(program, dialect);
  const texts = plainTexts(rewrite, program, dialect);
  const destination = (path: string): string => join(out, relative(base, texts.has(path) ? plainName(path) : path));
  const header = [...texts.keys()].slice(dialect.length).at(0);
  const copies: Copy[] = [
    ...paths.map((from) => ({ from, to: destination(from), text: texts.get(from) })),
    ...(header ? [{ to: destination(header), text: texts.get(header) }] : []),
  ];
  const clash = [...groupBy(copies, ({ to }) => to).values()].find(({ length }) => length > 1)?.[0];
  if (clash) throw new UsageError(`two files would become ${relativePath(cwd, clash.to)}. Rename one of them`);

  const isOurs = ({ at }: Diagnostic): boolean => texts.has(at.file.path);
  const errors = toProblems(rewrite.errors.filter(isOurs), cwd);
  const warnings = toProblems(rewrite.warnings.filter(isOurs), cwd);
  const wasRead = { ...project, units: specs.filter((_, index) => units[index].errors.length === 0) };
  const left = toProblems(errors.length > 0 ? [] : leftovers(wasRead, workspace, texts), cwd);
  writeCopies(copies, base, cwd);
  return {
    files: copies.length,
    translated: dialect.length,
    header: header && relativePath(cwd, destination(header)),
    errors: [
      ...errors,
      ...left.map((each) => ({ ...each, file: relativePath(cwd, destination(resolve(cwd, each.file))) })),
    ],
    warnings,
  };
}
