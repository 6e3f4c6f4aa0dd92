// Code that the exact reader never saw: inactive branches, and files that do not parse.
import { outline, type Outline } from '../cparse/outline.js';
import { skippedEverywhere } from '../cparse/skipped.js';
import { spellingId } from '../ir/ids.js';
import { plural } from '../report/format.js';
import { locate } from '../source/file.js';
import { inMacroBody, useSite } from '../source/spelling.js';
import type { Diagnostic, SourceFile } from '../source/token.js';
import type { DeclaredPointer } from '../types/declared.js';
import type { Program } from '../types/program.js';

export interface Unanalysed {
  readonly file: SourceFile;
  readonly whole: boolean;
  readonly outline: Outline;
}

/** `program` is the tree before the port, and `files` are those that the report covers. */
export function findUnanalysed(program: Program, files: readonly SourceFile[]): Unanalysed[] {
  const skipped = skippedEverywhere(program.units);
  return files.flatMap((file) => {
    const spans = skipped.get(file);
    return spans?.length === 0 ? [] : [{ file, whole: !spans, outline: outline(file, spans) }];
  });
}

/** The functions, globals and fields whose pointers changed their width. */
export function widenedNames(program: Program, pointers: readonly DeclaredPointer[]): Set<string> {
  const fat = pointers.filter(({ type }) => type?.form === 'fat');
  const declaredAt = new Set([
    ...program.entities.flatMap(({ declarations }) => declarations.map(({ token }) => spellingId(token))),
    ...program.units.flatMap(({ records }) =>
      records.flatMap(({ fields = [] }) => fields.map(({ token }) => spellingId(token))),
    ),
  ]);
  return new Set(fat.filter(({ token }) => declaredAt.has(spellingId(token))).map(({ token }) => token.text));
}

function listed(names: readonly string[]): string {
  const shown = names
    .slice(0, 4)
    .map((name) => `\`${name}\``)
    .join(', ');
  return names.length > 4 ? `${shown} and ${names.length - 4} more` : shown;
}

export function unanalysedFindings({ outline, whole }: Unanalysed, widened: ReadonlySet<string>): Diagnostic[] {
  const changed = [...outline.identifiers].filter(([name]) => widened.has(name));
  const groups = outline.groups.flatMap(({ at, lines }) => {
    const inside = (span: Diagnostic['at']): boolean => whole || (span.start >= at.start && span.start < at.end);
    const functions = outline.functions.filter((each) => inside(each.at)).map(({ name }) => name);
    const uses = changed.filter(([, places]) => places.some(inside));
    if (functions.length === 0 && uses.length === 0 && !whole) return [];
    const parts = [
      `${plural(lines, 'line')} ${whole ? 'of this file' : 'in an inactive branch'} ${lines === 1 ? 'was' : 'were'} not analysed`,
      ...(functions.length > 0 ? [`they define ${listed(functions)}`] : []),
      ...(uses.length > 0 ? [`they use ${listed(uses.map(([name]) => name))}, which the patch gives bounds`] : []),
    ];
    return [{ code: 'input/not-analysed', at, message: parts.join('; ') }];
  });
  const idioms = outline.idioms.map((idiom) => ({
    ...idiom,
    message: `${idiom.message} (in code that was not analysed)`,
  }));
  return [...groups, ...idioms];
}

/** Raw pointers that a macro declares: one spelling serves every use, so one bad use spoils them all. */
export function macroFindings(pointers: readonly DeclaredPointer[]): Diagnostic[] {
  const uses = new Map<number, Set<number>>();
  const findings = new Map<number, Diagnostic>();
  for (const { token, type } of pointers) {
    const star = type?.site?.token;
    if (!star || type.form !== 'raw' || !star.file.dialect || !inMacroBody(star) || type.alias) continue;
    const key = spellingId(star);
    const lines = uses.get(key) ?? new Set();
    uses.set(key, lines.add(locate(useSite(token)).line));
    const message = `this macro declares a raw pointer at ${plural(lines.size, 'use')}, and all its uses share one annotation`;
    findings.set(key, { code: 'macro/declaration', at: star, message });
  }
  return [...findings.values()];
}
