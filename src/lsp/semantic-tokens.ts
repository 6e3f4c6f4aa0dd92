// Colours for the dialect's annotations, and for names, since clangd cannot supply those in a ported file.
import { type SemanticTokens, SemanticTokensBuilder, type SemanticTokensLegend } from 'vscode-languageserver';
import { lexFile } from '../cparse/lex.js';
import { annotationWords, dialectKeywords } from '../cparse/parser/keywords.js';
import type { Token } from '../source/token.js';
import type { Referent } from '../types/tree.js';
import { writtenPointers } from './hover.js';
import type { Session, View } from './session.js';
import { macrosIn, occurrencesIn } from './symbols.js';

// prettier-ignore
const TYPES = [
  'modifier', 'keyword', 'typeParameter', 'type', 'struct', 'enum', 'enumMember', 'function', 'parameter', 'variable',
  'property', 'macro',
] as const;

type TokenType = (typeof TYPES)[number];

export const legend: SemanticTokensLegend = { tokenTypes: [...TYPES], tokenModifiers: ['declaration'] };

function typeOfName(referent: Referent): TokenType | undefined {
  switch (referent.kind) {
    case 'variable': {
      const { type, storage } = referent.variable;
      return type.kind === 'function' ? 'function' : storage === 'parameter' ? 'parameter' : 'variable';
    }
    case 'typedef':
      return 'type';
    case 'record':
      return 'struct';
    case 'enum':
      return 'enum';
    case 'constant':
      return 'enumMember';
    case 'field':
      return 'property';
    case 'label':
    case 'access':
      return undefined;
  }
}

export function semanticTokens({ positions }: Session, view: View): SemanticTokens {
  const { file, unit } = view;
  const tokens = lexFile(file);
  const occurrences = occurrencesIn(view);
  const macros = new Set(unit.files.flatMap(macrosIn).map(({ name }) => name.text));
  // A `?` is a pointer's only where the parser took it for one.
  const stars = unit.written.declarators.flatMap(writtenPointers).flatMap(({ site }) => site?.token ?? []);
  const sigils = new Set(
    [...stars, ...unit.written.annotations.map(({ first }) => first)]
      .filter((token) => token.file === file)
      .map(({ start }) => start),
  );
  const typeOfAnnotation = (
    { kind, text, start, spaceBefore }: Token,
    previous: Token | undefined,
  ): TokenType | undefined => {
    if (kind === 'type-variable') return 'typeParameter';
    if (text === '@' || (text === '?' && sigils.has(start))) return 'modifier';
    if (previous?.text === '@' && !spaceBefore && annotationWords.has(text)) return 'modifier';
    return dialectKeywords.has(text) ? 'keyword' : undefined;
  };

  const builder = new SemanticTokensBuilder();
  tokens.forEach((token, index) => {
    const occurrence = occurrences.get(token.start)?.[0];
    const type = occurrence
      ? typeOfName(occurrence.referent)
      : ((file.dialect ? typeOfAnnotation(token, tokens[index - 1]) : undefined) ??
        (macros.has(token.text) ? 'macro' : undefined));
    if (!type) return;
    const { start, end } = positions.rangeOf(token);
    if (start.line === end.line)
      builder.push(
        start.line,
        start.character,
        end.character - start.character,
        TYPES.indexOf(type),
        Number(occurrence?.declares ?? false),
      );
  });
  return builder.build();
}
