// What the name at a place stands for, and where else that is named. The parser notes every occurrence of a name, and
// the linker says which declarations of different units are one thing. Macros are gone by then, so they go by name.
import { directivesOf } from '../cparse/directives.js';
import { lexFile, startsDirective } from '../cparse/lex.js';
import { annotationWords } from '../cparse/parser/keywords.js';
import { useSite } from '../source/spelling.js';
import type { SourceFile, Span, Token } from '../source/token.js';
import { placeOf } from '../types/linking/mentions.js';
import type { Program } from '../types/program.js';
import type { Occurrence, Referent, TranslationUnit } from '../types/tree.js';
import type { RecordDefinition } from '../types/type.js';
import { groupBy } from '../util/collections.js';
import type { View, WholeProject } from './session.js';

export interface MacroDefinition {
  readonly name: Token;
  /** The whole directive. */
  readonly line: Span;
}

const indexes = new WeakMap<TranslationUnit, Map<SourceFile, Map<number, Occurrence[]>>>();
const macroLists = new WeakMap<SourceFile, readonly MacroDefinition[]>();

/** By the offset at which each is spelled. A name in a macro's body has one for each use of the macro. */
export function occurrencesIn({ file, unit }: View): ReadonlyMap<number, readonly Occurrence[]> {
  const files = indexes.get(unit) ?? new Map<SourceFile, Map<number, Occurrence[]>>();
  let index = files.get(file);
  if (!index) {
    const spelled = unit.occurrences.filter(({ token }) => token.file === file && !token.synthetic);
    indexes.set(unit, files.set(file, (index = groupBy(spelled, ({ token }) => token.start))));
  }
  return index;
}

/** The index in `lexFile` of the last token that starts at or before the offset, or -1. */
export function tokenIndexAt(file: SourceFile, offset: number): number {
  const tokens = lexFile(file);
  let low = 0;
  for (let high = tokens.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (tokens[middle].start <= offset) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** The identifier that the offset is in, or just after. */
export function wordAt(file: SourceFile, offset: number): Token | undefined {
  const index = tokenIndexAt(file, offset);
  return lexFile(file)
    .slice(Math.max(index - 1, 0), index + 1)
    .findLast(({ kind, end }) => kind === 'identifier' && end >= offset);
}

export function referentsOf(view: View, word: Token): Referent[] {
  return (occurrencesIn(view).get(word.start) ?? []).map(({ referent }) => referent);
}

export function macrosIn(file: SourceFile): readonly MacroDefinition[] {
  let macros = macroLists.get(file);
  if (!macros) {
    const { tokens, directives } = directivesOf(file);
    macros = directives
      .filter(({ name, start, end }) => name === 'define' && end > start + 2)
      .map(({ start, end }) => ({
        name: tokens[start + 2],
        line: { file, start: tokens[start].start, end: tokens[end - 1].end },
      }));
    macroLists.set(file, macros);
  }
  return macros;
}

/** The unit's definitions of a macro: those that `#if` did not skip, if there are any. */
export function macrosNamed(unit: TranslationUnit, name: string): MacroDefinition[] {
  const all = unit.files.flatMap((file) => macrosIn(file).filter((macro) => macro.name.text === name));
  const live = all.filter(({ line }) => !unit.skipped.some((span) => covers(span, line)));
  return live.length > 0 ? live : all;
}

export function covers(outer: Span, inner: Span): boolean {
  return outer.file === inner.file && outer.start <= inner.start && inner.end <= outer.end;
}

/** Where a person finds the name. */
export function nameSpan(token: Token): Span {
  return token.synthetic ? useSite(token) : token;
}

/** Equal for two referents of the same name exactly if they are one thing. */
export function identityOf(referent: Referent, program: Program, unit: TranslationUnit): unknown {
  const ofRecord = (record: RecordDefinition): string => placeOf(program.canonical(record).token);
  switch (referent.kind) {
    case 'variable': {
      const { variable } = referent;
      if (variable.linkage === 'none') return placeOf(variable.token);
      const inSystem = variable.redeclarations.find(({ token }) => token.file.system);
      return inSystem ? 'system' : (program.entityOf(variable) ?? variable.redeclarations);
    }
    case 'typedef':
      // C lets a typedef be repeated.
      return placeOf(firstTypedef(unit, referent) ?? referent.typedef.token);
    case 'constant':
      return placeOf(referent.constant.token);
    case 'enum':
      return placeOf(referent.enumeration.token);
    case 'record':
      return ofRecord(referent.record);
    case 'field':
      return `field of ${ofRecord(referent.field.owner)}`;
    case 'label':
      return `label ${unit.file.path} ${referent.function} ${referent.label}`;
    case 'access':
      return undefined;
  }
}

function firstTypedef(
  { declarations }: TranslationUnit,
  { typedef }: Referent & { kind: 'typedef' },
): Token | undefined {
  let first: Token | undefined;
  for (const node of declarations) {
    if (node.kind !== 'declaration') continue;
    first ??= node.typedefs.find(({ name }) => name === typedef.name)?.token;
    if (node.typedefs.includes(typedef)) return first;
  }
  return undefined;
}

/** One place that spells a name, over all the units that read it. */
export interface Spelling {
  readonly token: Token;
  readonly declares: boolean;
  /** Whether it stands for the thing that was asked about, and whether for anything else. */
  readonly isWanted: boolean;
  readonly isOther: boolean;
}

export function placeKey({ file, start }: Span): string {
  return `${file.path}:${start}`;
}

/** Every place where the parser met the word's name. */
export function spellingsOf({ units, program }: WholeProject, word: Token): Spelling[] {
  const named = units.flatMap((unit) => {
    // A typedef is named often, and its identity takes a search.
    const known = new Map<Referent | object, unknown>();
    const identify = (referent: Referent): unknown => {
      const key = referent.kind === 'typedef' ? referent.typedef : referent;
      if (!known.has(key)) known.set(key, identityOf(referent, program, unit));
      return known.get(key);
    };
    return unit.occurrences
      .filter(({ token }) => token.text === word.text)
      .map(({ token, declares, referent }) => ({ token, declares, identity: identify(referent) }));
  });
  const places = groupBy(named, ({ token }) => placeKey(nameSpan(token)));
  const wanted = new Set(places.get(placeKey(word))?.map(({ identity }) => identity));
  return [...places.values()].map((here) => ({
    token: here[0].token,
    declares: here.some(({ declares }) => declares),
    isWanted: here.some(({ identity }) => wanted.has(identity)),
    isOther: here.some(({ identity }) => !wanted.has(identity)),
  }));
}

/** The project's own files that some unit reads. */
export function projectFiles({ units }: WholeProject): SourceFile[] {
  return [...new Set(units.flatMap(({ files }) => files))].filter(({ system }) => !system);
}

/** The places in these files that spell the word, but where the parser never met it: as a macro, or in skipped text. */
export function unresolved(files: readonly SourceFile[], name: string, resolved: readonly Spelling[]): Token[] {
  const known = new Set(resolved.map(({ token }) => placeKey(token)));
  return files
    .filter(({ text }) => text.includes(name))
    .flatMap((file) =>
      lexFile(file).filter(
        (token) => token.text === name && !known.has(placeKey(token)) && !isParameter(token) && !isReserved(token),
      ),
    );
}

export function tokenBefore(word: Token): Token | undefined {
  return lexFile(word.file)[tokenIndexAt(word.file, word.start) - 1];
}

/** Whether the word is the name of a directive or of an annotation. */
function isReserved(word: Token): boolean {
  const before = tokenBefore(word);
  if (before?.text === '@') return !word.spaceBefore && annotationWords.has(word.text);
  return before !== undefined && startsDirective(before);
}

/** Whether the word is a parameter of the macro in whose definition it stands. */
function isParameter(word: Token): boolean {
  const macro = macrosIn(word.file).find(({ line }) => covers(line, word));
  const list = macro && /^\(([^)]*)\)/.exec(word.file.text.slice(macro.name.end, macro.line.end))?.[1];
  return word !== macro?.name && (list?.split(/\W+/).includes(word.text) ?? false);
}
