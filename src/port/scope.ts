// Which files a run ports, and which of their names must give way to the dialect's keywords.
import { dialectKeywords } from '../cparse/parser/keywords.js';
import type { Annotations } from '../ir/annotations.js';
import { identifiersOf } from '../rewrite/marking.js';
import { hasDialectSyntax } from '../source/file.js';
import type { SourceFile, Token } from '../source/token.js';
import type { Program } from '../types/program.js';

export interface Scope {
  /** The files whose edits make the patch: those named, their headers, and whatever is ported already. */
  readonly ported: ReadonlySet<string>;
  /** Files that are ported only in memory, so that the others come out as they would in a port of the whole. */
  readonly context: ReadonlySet<string>;
}

export function projectFiles({ units }: Pick<Program, 'units'>): SourceFile[] {
  return [...new Set(units.flatMap((unit) => unit.files))].filter((file) => !file.system);
}

export function chooseScope(named: ReadonlySet<string>, program: Program, mayEdit: (path: string) => boolean): Scope {
  const needed = new Set(projectFiles({ units: program.units.filter(({ file }) => named.has(file.path)) }));
  const [ported, context] = [new Set<string>(), new Set<string>()];
  for (const file of projectFiles(program).filter(({ path }) => mayEdit(path))) {
    (named.has(file.path) || needed.has(file) || !file.unmarked ? ported : context).add(file.path);
  }
  return { ported, context };
}

/**
 * Renames the keywords that the project uses as names and can do without, and returns the others. One that the system,
 * a library's clients or a file outside the patch also uses stays: the dialect lets a declaration hide a keyword.
 */
export function freeKeywords(
  program: Program,
  { ported }: Scope,
  { renamed }: Annotations,
  isObserved: (word: Token) => boolean,
): Set<string> {
  const [used, fixed] = [new Set<string>(), new Set<string>()];
  for (const { tokens } of program.units) {
    for (const token of tokens) {
      if (!dialectKeywords.has(token.text) || token.kind !== 'identifier' || hasDialectSyntax(token.file)) continue;
      (token.file.system || token.synthetic || isObserved(token) ? fixed : used).add(token.text);
    }
  }
  if (used.size === 0) return used;
  const files = projectFiles(program);
  const words = (some: SourceFile[]): Set<string> => new Set(some.flatMap(identifiersOf).map(({ text }) => text));
  for (const word of files.flatMap(identifiersOf)) if (used.has(word.text) && isObserved(word)) fixed.add(word.text);
  // `__func__` spells a function's name.
  for (const { variable } of program.functions) fixed.add(variable.name);
  const inHeaders = words(files.filter((file) => !program.units.some((unit) => unit.file === file)));
  const elsewhere = words(files.filter((file) => !ported.has(file.path) && !hasDialectSyntax(file)));
  for (const { name, declarations } of program.entities) {
    const external = declarations.some(({ linkage }) => linkage === 'external');
    if (external && (inHeaders.has(name) || elsewhere.has(name))) fixed.add(name);
  }
  const declaredInDialect = words(files.filter(hasDialectSyntax));
  const taken = words(files.filter(({ path }) => ported.has(path)));
  const unused = (word: string): string => (taken.has(word) ? unused(`${word}_`) : word);
  for (const word of used) {
    if (fixed.has(word) || (inHeaders.has(word) && (elsewhere.has(word) || declaredInDialect.has(word)))) continue;
    renamed.set(word, unused(`${word}_`));
    used.delete(word);
  }
  return used;
}
