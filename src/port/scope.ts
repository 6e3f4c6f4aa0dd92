// Which files a run ports, and the step that marks them.
import { dialectKeywords } from '../cparse/parser/keywords.js';
import type { SourceFile } from '../source/token.js';
import type { Project } from '../project/project.js';
import { addPragma, forgetVerdicts, identifiersOf, renameKeywords } from '../rewrite/marking.js';
import type { Program } from '../types/program.js';
import type { Draft } from './draft.js';

export interface Scope {
  /** The files whose edits make the patch: those named, their headers, and whatever is ported already. */
  readonly ported: ReadonlySet<string>;
  /** Files that are ported only in memory, so that the others come out as they would in a port of the whole. */
  readonly context: ReadonlySet<string>;
}

export function projectFiles({ units }: Pick<Program, 'units'>): SourceFile[] {
  return [...new Set(units.flatMap((unit) => unit.files))].filter((file) => !file.system);
}

export function chooseScope(project: Project, program: Program): Scope {
  const named = new Set(project.named);
  const needed = new Set(projectFiles({ units: program.units.filter(({ file }) => named.has(file.path)) }));
  const [ported, context] = [new Set<string>(), new Set<string>()];
  for (const file of projectFiles(program)) {
    if (!project.writable(file.path)) continue;
    if (named.has(file.path) || needed.has(file)) ported.add(file.path);
    else if (!file.dialect) context.add(file.path);
    // A file that is ported already may change only if all its users were read.
    else if (project.closed) ported.add(file.path);
  }
  return { ported, context };
}

/**
 * The keywords that the project uses as names and can do without. One that the system, a library's clients or a file
 * outside the patch also uses stays: the dialect lets a declaration hide a keyword.
 */
export function keywordsToRename(program: Program, { ported }: Scope): Set<string> {
  const [used, fixed] = [new Set<string>(), new Set<string>()];
  for (const { tokens } of program.units) {
    for (const { text, file, kind, synthetic } of tokens) {
      if (kind !== 'identifier' || file.dialect || !dialectKeywords.has(text)) continue;
      (file.system || synthetic ? fixed : used).add(text);
    }
  }
  if (used.size === 0) return used;
  const files = projectFiles(program);
  const words = (some: SourceFile[]): Set<string> => new Set(some.flatMap(identifiersOf).map(({ text }) => text));
  const inHeaders = words(files.filter((file) => !program.units.some((unit) => unit.file === file)));
  const elsewhere = words(files.filter((file) => !ported.has(file.path) && !file.dialect));
  for (const { name, declarations } of program.entities) {
    const external = declarations.some(({ linkage }) => linkage === 'external');
    if (external && (inHeaders.has(name) || elsewhere.has(name))) fixed.add(name);
  }
  const declaredInDialect = words(files.filter((file) => file.dialect));
  const shared = (word: string): boolean => inHeaders.has(word) && (elsewhere.has(word) || declaredInDialect.has(word));
  return new Set([...used].filter((word) => !fixed.has(word) && !shared(word)));
}

export function markFiles(draft: Draft, { ported, context }: Scope, keywords: ReadonlySet<string>): void {
  const read = (paths: Iterable<string>): SourceFile[] => [...paths].map((path) => draft.workspace.read(path)!);
  draft.apply([
    ...read([...ported, ...context]).flatMap((file) => (file.dialect ? forgetVerdicts(file) : [addPragma(file)])),
    ...renameKeywords(read(ported), keywords),
  ]);
}
