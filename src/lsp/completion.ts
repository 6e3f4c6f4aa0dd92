// What may be typed at a place. The statement there is seldom whole, but the parser has noted all that it read of it.
import { type CompletionItem, CompletionItemKind } from 'vscode-languageserver';
import { lexFile } from '../cparse/lex.js';
import { annotationWords, dialectKeywords } from '../cparse/parser/keywords.js';
import { functionNames } from '../cparse/parser/prototypes.js';
import { useSite } from '../source/spelling.js';
import type { SourceFile, Token } from '../source/token.js';
import { printType } from '../types/print.js';
import { fieldType } from '../types/query.js';
import type { Referent } from '../types/tree.js';
import type { Type } from '../types/type.js';
import type { Session, View } from './session.js';
import { macrosIn, occurrencesIn, tokenIndexAt } from './symbols.js';

function fieldsOf(type: Type): CompletionItem[] {
  if (type.kind !== 'record') return [];
  return (type.record.fields ?? []).flatMap((field) => {
    const held = fieldType(type, field);
    return field.name === ''
      ? fieldsOf(held)
      : [{ label: field.name, kind: CompletionItemKind.Field, detail: printType(held) }];
  });
}

function members(view: View, operator: Token): CompletionItem[] {
  const referent = occurrencesIn(view).get(operator.start)?.[0].referent;
  if (referent?.kind !== 'access') return [];
  const { type } = referent;
  if (operator.text === '.') return fieldsOf(type);
  return type.kind === 'pointer' ? fieldsOf(type.to) : type.kind === 'array' ? fieldsOf(type.of) : [];
}

function tags({ unit }: View, keyword: string): CompletionItem[] {
  const names =
    keyword === 'enum'
      ? unit.occurrences.map(({ referent }) => (referent.kind === 'enum' ? referent.enumeration.tag : undefined))
      : [...unit.records, ...unit.systemRecords].map((record) => (record.keyword === keyword ? record.tag : undefined));
  return names.flatMap((label) => (label ? { label, kind: CompletionItemKind.Struct } : []));
}

function itemFor(referent: Referent): CompletionItem[] {
  if (referent.kind === 'constant') return [{ label: referent.constant.name, kind: CompletionItemKind.EnumMember }];
  if (referent.kind === 'typedef') {
    return [{ label: referent.typedef.name, kind: CompletionItemKind.Class, detail: printType(referent.typedef.type) }];
  }
  if (referent.kind !== 'variable') return [];
  const { name, type } = referent.variable;
  const kind = type.kind === 'function' ? CompletionItemKind.Function : CompletionItemKind.Variable;
  return [{ label: name, kind, detail: printType(type) }];
}

/** Whether a block that was open at `start` closes before `end`. */
function closesBetween(file: SourceFile, start: number, end: number): boolean {
  const tokens = lexFile(file);
  for (let index = tokenIndexAt(file, start), depth = 0; tokens[index] && tokens[index].start < end; index++) {
    if (tokens[index].text === '{') depth++;
    else if (tokens[index].text === '}' && --depth < 0) return true;
  }
  return false;
}

/** The innermost come first. */
function locals({ file, unit }: View, offset: number): CompletionItem[] {
  const fn = unit.declarations.find((node) => {
    const [first, last] = [useSite(node.first), useSite(node.last)];
    return node.kind === 'function' && first.file === file && first.start < offset && offset <= last.end;
  });
  if (fn?.kind !== 'function') return [];
  const { start } = useSite(fn.body.first);
  const declared = unit.occurrences.filter(({ token, referent, declares }) => {
    const site = declares && useSite(token);
    if (!site || site.file !== file || site.start < start || site.end >= offset) return false;
    return referent.kind === 'constant' || !closesBetween(file, site.start, offset);
  });
  const parameters = fn.type.parameters.map((variable): Referent => ({ kind: 'variable', variable }));
  return [...declared.map(({ referent }) => referent).reverse(), ...parameters].flatMap(itemFor);
}

function globals(session: Session, view: View): CompletionItem[] {
  const { file, unit } = view;
  const words = (labels: Iterable<string>, kind: CompletionItemKind): CompletionItem[] =>
    [...labels].map((label) => ({ label, kind }));
  const referents = unit.declarations.flatMap((node): Referent[] => {
    if (node.kind === 'other') return [];
    if (node.kind === 'function') return [{ kind: 'variable', variable: node.variable }];
    return [
      ...node.variables.map(({ variable }): Referent => ({ kind: 'variable', variable })),
      ...node.typedefs.map((typedef): Referent => ({ kind: 'typedef', typedef })),
    ];
  });
  const constants = unit.occurrences.filter(({ referent, declares }) => declares && referent.kind === 'constant');
  const keywords = session.keywordsOf(view);
  return [
    ...[...referents.reverse(), ...constants.map(({ referent }) => referent)].flatMap(itemFor),
    ...words(
      functionNames(
        unit.tokens.filter((token) => token.file.system),
        keywords,
      ),
      CompletionItemKind.Function,
    ),
    ...words(
      unit.files.flatMap(macrosIn).map(({ name }) => name.text),
      CompletionItemKind.Constant,
    ),
    ...words([...keywords.keys(), ...(file.dialect ? dialectKeywords : [])], CompletionItemKind.Keyword),
  ];
}

export function complete(session: Session, view: View, offset: number): CompletionItem[] {
  const { file } = view;
  const tokens = lexFile(file);
  let index = tokenIndexAt(file, offset - 1);
  const typed = tokens[index]?.kind === 'identifier' && tokens[index].end >= offset ? tokens[index--] : undefined;
  const before = tokens[index] as Token | undefined;
  const start = typed?.start ?? offset;
  const gap = file.text.slice(Math.min(before?.end ?? 0, start), start).replace(/\/\*[^]*?\*\/|\/\/.*\r?\n/g, '');
  // In a comment or a literal.
  if (gap.includes('/') || (before && before.end > start)) return [];

  let items: CompletionItem[];
  if (before?.text === '.' || before?.text === '->') items = members(view, before);
  else if (before && /^(?:struct|union|enum)$/.test(before.text)) items = tags(view, before.text);
  else if (before?.text === '@' && before.end === start && file.dialect) {
    items = [...annotationWords].map((label) => ({ label, kind: CompletionItemKind.Keyword }));
  } else {
    // Names that start with an underscore are the implementation's, and are offered only when asked for.
    const isWanted = ({ label }: CompletionItem): boolean => label[0] !== '_' || typed?.text[0] === '_';
    items = [...locals(view, offset), ...globals(session, view).filter(isWanted)];
  }
  const seen = new Set(['']);
  return items
    .filter(({ label }) => seen.size < seen.add(label).size)
    .map((item, rank) => ({
      ...item,
      label: session.positions.decode(item.label),
      sortText: String(rank).padStart(6, '0'),
    }));
}
