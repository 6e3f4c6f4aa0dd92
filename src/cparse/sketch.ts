// Reads text as written with tree-sitter-c, which needs no headers and recovers from errors, but only guesses.
import { createRequire } from 'node:module';
import type Parser from 'tree-sitter';
import type { Span } from '../source/token.js';

export type SyntaxNode = Parser.SyntaxNode;

export interface Sketch {
  readonly root: SyntaxNode;
  readonly spanOf: (node: SyntaxNode) => Span;
}

/** The binding copies its input through a buffer of fixed size. */
const CHUNK = 8192;

let parser: Parser | undefined;

/** The native modules load at the first call, which most runs never make. */
function loadParser(): Parser {
  if (!parser) {
    const require = createRequire(import.meta.url);
    parser = new (require('tree-sitter') as typeof Parser)();
    parser.setLanguage(require('tree-sitter-c') as Parser.Language);
  }
  return parser;
}

/** With `inBraces`, the text is read as statements of a function. */
export function sketch({ file, start, end }: Span, inBraces: boolean): Sketch {
  const prefix = inBraces ? 'void f(void) {\n' : '';
  const text = `${prefix}${file.text.slice(start, end).replace(/\r(?!\n)/g, '\n')}\n${inBraces ? '}' : ''}`;
  const offset = (index: number): number => Math.min(Math.max(start + index - prefix.length, start), end);
  return {
    root: loadParser().parse((index) => text.slice(index, index + CHUNK)).rootNode,
    spanOf: (node) => ({ file, start: offset(node.startIndex), end: offset(node.endIndex) }),
  };
}
