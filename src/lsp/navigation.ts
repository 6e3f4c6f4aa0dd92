// Definitions, references, and the symbols of a document or of the project.
import { type DocumentSymbol, type SymbolInformation, SymbolKind } from 'vscode-languageserver';
import { useSite } from '../source/spelling.js';
import type { SourceFile, Span, Token } from '../source/token.js';
import { printType } from '../types/print.js';
import type { Node, Referent } from '../types/tree.js';
import { groupBy } from '../util/collections.js';
import type { Session, View, WholeProject } from './session.js';
import {
  covers,
  macrosIn,
  macrosNamed,
  nameSpan,
  placeKey,
  projectFiles,
  referentsOf,
  spellingsOf,
  unresolved,
} from './symbols.js';

/** The most symbols that one search gives. */
const MAX_FOUND = 500;

/** Absent where the unit does not have the definition, so that the project must be asked. */
function definitionsIn(referent: Referent, view: View, whole?: WholeProject): readonly Token[] | undefined {
  switch (referent.kind) {
    case 'variable': {
      const { variable } = referent;
      const own = variable.redeclarations.filter(({ defines }) => defines);
      const inSystem = variable.redeclarations.filter(({ token }) => token.file.system);
      if (own.length + inSystem.length > 0) return (own.length > 0 ? own : inSystem).map(({ token }) => token);
      if (!whole) return undefined;
      const defining = whole.program.entityOf(variable)?.declarations.filter(({ defines }) => defines) ?? [];
      return (defining.length > 0 ? defining : variable.implicit ? [] : [variable]).map(({ token }) => token);
    }
    case 'record': {
      const record = referent.record.fields ? referent.record : whole?.program.canonical(referent.record);
      return record && [record.tagToken ?? record.token];
    }
    case 'typedef':
      return [referent.typedef.token];
    case 'constant':
      return [referent.constant.token];
    case 'field':
      return [referent.field.token];
    case 'enum':
      return [referent.enumeration.token];
    case 'label':
      return view.unit.occurrences
        .filter(
          ({ declares, referent: other }) =>
            declares &&
            other.kind === 'label' &&
            other.label === referent.label &&
            other.function === referent.function,
        )
        .map(({ token }) => token);
    case 'access':
      return [];
  }
}

function distinct(spans: readonly Span[]): Span[] {
  // A macro of the compiler or the command line is in no file.
  return [...groupBy(spans, placeKey).values()].map(([span]) => span).filter(({ file }) => file.path.startsWith('/'));
}

export async function findDefinitions(view: View, word: Token, readAll: () => Promise<WholeProject>): Promise<Span[]> {
  const referents = referentsOf(view, word);
  if (referents.length === 0) return distinct(macrosNamed(view.unit, word.text).map(({ name }) => name));
  const whole = referents.every((referent) => definitionsIn(referent, view)) ? undefined : await readAll();
  return distinct(referents.flatMap((referent) => definitionsIn(referent, view, whole) ?? []).map(nameSpan));
}

export function findReferences(view: View, word: Token, whole: WholeProject, withDeclarations: boolean): Span[] {
  const spellings = spellingsOf(whole, word);
  const wanted = spellings.filter(({ isWanted }) => isWanted);
  if (wanted.length > 0)
    return distinct(wanted.filter(({ declares }) => withDeclarations || !declares).map(({ token }) => nameSpan(token)));
  if (macrosNamed(view.unit, word.text).length === 0) return [];
  return unresolved(projectFiles(whole), word.text, spellings).filter(
    (token) => withDeclarations || !macrosIn(token.file).some(({ name }) => name === token),
  );
}

/** Something that a file declares outside its functions. */
interface Outlined {
  readonly name: string;
  readonly kind: SymbolKind;
  readonly detail: string;
  readonly at: Span;
  readonly extent: Span;
  /** False for a prototype, an `extern`, and a struct with no body. */
  readonly defines: boolean;
}

function extentOf({ first, last }: Node, name: Span): Span {
  const [start, end] = [useSite(first), useSite(last)];
  const extent = { file: start.file, start: start.start, end: end.end };
  return end.file === start.file && covers(extent, name) ? extent : name;
}

function outline({ file, unit }: View): Outlined[] {
  const found: Outlined[] = [];
  const add = (token: Token, kind: SymbolKind, detail: string, node?: Node, defines = true): void => {
    const at = useSite(token);
    if (at.file === file)
      found.push({ name: token.text, kind, detail, at, extent: node ? extentOf(node, at) : at, defines });
  };
  for (const node of unit.declarations) {
    if (node.kind === 'function') add(node.variable.token, SymbolKind.Function, printType(node.type), node);
    if (node.kind !== 'declaration' || useSite(node.last).file !== file) continue;
    const alone = node.variables.length + node.typedefs.length === 1 ? node : undefined;
    for (const { token, type } of node.typedefs) add(token, SymbolKind.Class, printType(type), alone);
    for (const { variable } of node.variables) {
      const { token, type, defines } = variable;
      add(token, type.kind === 'function' ? SymbolKind.Function : SymbolKind.Variable, printType(type), alone, defines);
    }
  }
  for (const { token, referent, declares } of unit.occurrences) {
    if (!declares) continue;
    if (referent.kind === 'field') add(token, SymbolKind.Field, printType(referent.field.type));
    else if (referent.kind === 'constant') add(token, SymbolKind.EnumMember, String(referent.constant.value));
    else if (referent.kind === 'enum') add(token, SymbolKind.Enum, 'enum');
    else if (referent.kind === 'record') {
      const { keyword, tagToken, braces } = referent.record;
      if (braces && tagToken === token) add(token, SymbolKind.Struct, keyword, { first: token, last: braces.close });
    }
  }
  for (const { name, line } of macrosIn(file)) {
    found.push({ name: name.text, kind: SymbolKind.Constant, detail: 'macro', at: name, extent: line, defines: true });
  }
  const once = groupBy(found, ({ name, at }) => `${name} ${at.start}`);
  return [...once.values()]
    .map(([symbol]) => symbol)
    .sort((a, b) => a.extent.start - b.extent.start || b.extent.end - a.extent.end);
}

/** Each symbol lies under the innermost one whose text holds it. */
export function documentSymbols({ positions }: Session, view: View): DocumentSymbol[] {
  const top: DocumentSymbol[] = [];
  const open: { readonly extent: Span; readonly children: DocumentSymbol[] }[] = [];
  for (const { name, kind, detail, at, extent } of outline(view)) {
    while (open.length > 0 && !covers(open[open.length - 1].extent, extent)) open.pop();
    const children: DocumentSymbol[] = [];
    const [range, selectionRange] = [positions.rangeOf(extent), positions.rangeOf(at)];
    (open.at(-1)?.children ?? top).push({
      name: positions.decode(name),
      kind,
      detail: positions.decode(detail),
      range,
      selectionRange,
      children,
    });
    if (extent !== at) open.push({ extent, children });
  }
  return top;
}

function toInformation(session: Session, { name, kind, at }: Outlined): SymbolInformation {
  return { name: session.positions.decode(name), kind, location: session.locationOf(at) };
}

export function flatSymbols(session: Session, view: View): SymbolInformation[] {
  return outline(view).map((symbol) => toInformation(session, symbol));
}

/** The definitions whose names hold the query's letters in order. Closer matches come first. */
export function workspaceSymbols(session: Session, { units }: WholeProject, query: string): SymbolInformation[] {
  const wanted = session.positions.encode(query).toLowerCase();
  const closeness = (name: string): number => {
    if (name.includes(wanted)) return name === wanted ? 4 : name.startsWith(wanted) ? 3 : 2;
    let position = 0;
    return Number([...wanted].every((letter) => (position = name.indexOf(letter, position) + 1) > 0));
  };
  const readers = new Map<SourceFile, View>();
  for (const unit of units) {
    for (const file of unit.files)
      if (!file.system && (file === unit.file || !readers.has(file))) readers.set(file, { file, unit });
  }
  return [...readers.values()]
    .flatMap(outline)
    .map((symbol) => ({ symbol, score: symbol.defines ? closeness(symbol.name.toLowerCase()) : 0 }))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score)
    .slice(0, MAX_FOUND)
    .map(({ symbol }) => toInformation(session, symbol));
}
