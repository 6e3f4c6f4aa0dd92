import { integerBytes } from '../../types/arithmetic.js';
import { integerType } from '../../types/build.js';
import { alignOf } from '../../types/layout.js';
import type { Attribute } from '../../types/tree.js';
import type { IntegerName, Type } from '../../types/type.js';
import type { Token } from '../../source/token.js';
import { parseTypeName } from './declarators.js';
import { parseConstant } from './expressions.js';
import type { Parser } from './parser.js';
import { startsTypeName } from './specifiers.js';

export const noAttributes: readonly Attribute[] = [];

function bare(word: string): string {
  return word.length > 4 && word.startsWith('__') && word.endsWith('__') ? word.slice(2, -2) : word;
}

export function joinAttributes(first: readonly Attribute[], second: readonly Attribute[]): readonly Attribute[] {
  return second.length === 0 ? first : first.length === 0 ? second : [...first, ...second];
}

// token-arguments = "(" (balanced-tokens ("," balanced-tokens)*)? ")"
/** The tokens between a pair of parentheses, split at the outermost commas. */
function parseArguments(p: Parser): Token[][] {
  p.expect('(');
  const args: Token[][] = p.is(')') ? [] : [[]];
  for (let depth = 0; depth > 0 || !p.is(')');) {
    if (p.token.kind === 'end') p.unexpected('`)`');
    const token = p.next();
    if (token.text === '(') depth++;
    else if (token.text === ')') depth--;
    if (token.text === ',' && depth === 0) args.push([]);
    else args[args.length - 1].push(token);
  }
  p.next();
  return args;
}

// measure = "(" (type-name | constant) ")"
/** An attribute whose one argument is a constant or, for `_Alignas`, a type. */
function parseMeasure(p: Parser, name: string, first: Token): Attribute {
  p.expect('(');
  const start = p.index;
  const value = startsTypeName(p, 0) ? alignOf(parseTypeName(p).type) : Number(parseConstant(p, 'a size'));
  const args = [p.tokens.slice(start, p.index)];
  return { first, last: p.expect(')'), name, args, value };
}

// alignas = "_Alignas" measure
export function parseAlignas(p: Parser): Attribute {
  return parseMeasure(p, 'aligned', p.next());
}

// attribute = (word "::")? word (measure | token-arguments)?
function parseAttribute(p: Parser): Attribute {
  if (p.token.kind !== 'identifier') p.unexpected("an attribute's name");
  const first = p.next();
  let name = bare(first.text);
  if (p.is(':') && p.peek(1).text === ':') {
    p.seek(p.index + 2);
    name = bare(p.next().text);
  }
  if (!p.is('(')) return { first, last: p.previous, name, args: [] };
  if ((name === 'aligned' || name === 'vector_size') && p.peek(1).text !== ')') return parseMeasure(p, name, first);
  const args = parseArguments(p);
  return { first, last: p.previous, name, args };
}

function startsAttribute(p: Parser, distance = 0): boolean {
  const { text } = p.peek(distance);
  return text === '__attribute__' || text === '__attribute' || (text === '[' && p.peek(distance + 1).text === '[');
}

/** How far ahead the first token after any attributes at `distance` is. */
export function pastAttributes(p: Parser, distance: number): number {
  let index = p.index + distance;
  while (startsAttribute(p, index - p.index)) {
    index = (p.tokens[index].text === '[' ? p.matching(index, '[', ']') : p.matching(index + 1, '(', ')')) + 1;
  }
  return index - p.index;
}

// attributes = ("__attribute__" "((" attribute-list "))" | "[[" attribute-list "]]")*
// attribute-list = attribute? ("," attribute?)*
/** Any number of `__attribute__((...))` and `[[...]]`. */
export function parseAttributes(p: Parser): readonly Attribute[] {
  if (!startsAttribute(p)) return noAttributes;
  const attributes: Attribute[] = [];
  while (startsAttribute(p)) {
    const [open, close] = p.is('[') ? '[]' : '()';
    if (open === '(') p.next();
    p.expect(open);
    p.expect(open);
    do {
      if (!p.is(',') && !p.is(close)) attributes.push(parseAttribute(p));
    } while (p.accept(','));
    p.expect(close, 'to close the attribute');
    p.expect(close, 'to close the attribute');
  }
  return attributes;
}

// asm-label = "asm" token-arguments
/** `asm("symbol")` after a declarator is kept as an attribute named `asm`. */
export function parseAsmLabel(p: Parser): Attribute {
  const first = p.next();
  const args = parseArguments(p);
  return { first, last: p.previous, name: 'asm', args };
}

const modes: Readonly<Record<string, IntegerName | undefined>> = {
  QI: 'signed char',
  byte: 'signed char',
  HI: 'short',
  SI: 'int',
  DI: 'long',
  word: 'long',
  pointer: 'long',
  unwind_word: 'long',
  TI: '__int128',
};

/** Applies `mode` and `vector_size`, which change the type that the specifiers name. */
export function resized(base: Type, attributes: readonly Attribute[]): Type {
  let type = base;
  for (const { name, args, value } of attributes) {
    if (name === 'mode' && type.kind === 'integer') {
      const mode = modes[bare(args[0]?.[0]?.text ?? '')];
      if (mode && Object.hasOwn(integerBytes, mode)) type = integerType(mode, type.unsigned);
    } else if (name === 'vector_size' && value && (type.kind === 'integer' || type.kind === 'float')) {
      const spelling = `${type.kind === 'integer' && type.unsigned ? 'unsigned ' : ''}${type.name}`;
      type = {
        kind: 'opaque',
        spelling: `${spelling} __attribute__((vector_size(${value})))`,
        size: value,
        element: type,
      };
    }
  }
  return type;
}

export function skipPragmas(p: Parser): void {
  while (p.token.kind === 'pragma') parsePragma(p);
}

/** Reads a pragma. Only `pack` matters to the types. */
export function parsePragma(p: Parser): Token {
  const token = p.next();
  const list = /^#\s*pragma\s+pack\s*\((.*)\)/.exec(token.text)?.[1];
  if (list === undefined) return token;
  const words = list.split(',').map((word) => word.trim());
  const limit = words.map(Number).find((number) => number > 0);
  if (words[0] === 'push') p.packing = [...p.packing, limit ?? p.packing.at(-1)];
  else if (words[0] === 'pop') p.packing = p.packing.length > 1 ? p.packing.slice(0, -1) : p.packing;
  else p.packing = [...p.packing.slice(0, -1), limit];
  return token;
}
