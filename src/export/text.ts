// From nodes of the tree to the text that spells them.
import { lexFile } from '../cparse/lex.js';
import { indentOf, lineEndNear, textOf } from '../rewrite/edits.js';
import { inMacroBody, spellings } from '../source/spelling.js';
import type { Span, Token } from '../source/token.js';
import type { Expression, Node } from '../types/tree.js';
import { walk } from '../types/walk.js';

/** The innermost text that spells just these tokens: for part of a macro, in its `#define`. */
export function innerSpan({ first, last }: Node): Span | undefined {
  return spellings(first, last).find(({ file }) => !file.system);
}

/** The outermost: for the whole of a macro's expansion, its use. */
export function outerSpan({ first, last }: Node): Span | undefined {
  const spans = spellings(first, last).filter(({ file }) => !file.system);
  // The spellings of an argument lead on into the macro's body, which other uses share.
  return inMacroBody(first) || inMacroBody(last) ? spans.at(-1) : spans[0];
}

export function through(first: Span, last: Span): Span {
  return { file: first.file, start: first.start, end: last.end };
}

/** The tokens written in a span. */
export function tokensIn({ file, start, end }: Span): Token[] {
  const tokens = lexFile(file);
  const indexAt = (offset: number): number => {
    let [low, high] = [0, tokens.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (tokens[middle].start < offset) low = middle + 1;
      else high = middle;
    }
    return low;
  };
  return tokens.slice(indexAt(start), indexAt(end));
}

const depthChange = new Map(Object.entries({ '(': 1, '[': 1, '{': 1, ')': -1, ']': -1, '}': -1 }));

/** The index of the bracket that closes the one at `open`, or -1. */
export function closerOf(tokens: readonly Token[], open: number): number {
  for (let index = open, depth = 0; index < tokens.length; index++) {
    depth += depthChange.get(tokens[index].text) ?? 0;
    if (depth === 0) return index;
  }
  return -1;
}

/** The tokens of an expression that starts with a word, as written and without the parentheses around it. */
export function wordTokens(node: Node): Token[] | undefined {
  const span = innerSpan(node);
  const tokens = span ? tokensIn(span) : [];
  const depth = tokens.findIndex(({ text }) => text !== '(');
  return depth < 0 ? undefined : tokens.slice(depth, tokens.length - depth);
}

/** What to put between the statement at `span` and a new one beside it. */
export function separator(node: Node, span: Span): string {
  const indent = inMacroBody(node.first) || inMacroBody(node.last) ? undefined : indentOf(span);
  return indent === undefined ? ' ' : lineEndNear(span.file.text, span.start) + indent;
}

const copyableKinds: ReadonlySet<string> = new Set(
  'name integer string enum-constant member dereference index address decay convert unary binary sizeof'.split(' '),
);

/** The text of an expression that has no effects and no dialect in it, so that it can be written a second time. */
export function copyOf(expression: Expression): string | undefined {
  let copyable = true;
  walk(expression, (node) => {
    // A member of a generic struct may be given a cast.
    const isGeneric = node.kind === 'member' && node.field.type.kind === 'variable';
    copyable &&= copyableKinds.has(node.kind) && !isGeneric;
  });
  const span = copyable ? outerSpan(expression) : undefined;
  return span && !tokensIn(span).some(({ text }) => /^[@?`]/.test(text)) ? textOf(span) : undefined;
}

/** In parentheses, unless it is a name with members and simple subscripts, or has them already. */
export function parenthesised(text: string): string {
  return /^(?:\w+(?:(?:\.|->)\w+|\[\w+\])*|\([^()]*\))$/.test(text) ? text : `(${text})`;
}

/** A name that the text around does not use. */
export function freshName(wanted: string, around: Node): string {
  const span = outerSpan(around) ?? around.first;
  const taken = new Set(tokensIn(span).map(({ text }) => text));
  let name = wanted;
  while (taken.has(name)) name += '_';
  return name;
}
