// What can be told about code that the exact reader never saw: inactive `#if` groups, and files that failed.
import { findIdioms } from './idioms.js';
import { lexFile, lineEnd, startsDirective } from './lex.js';
import { joinTokens, type PpToken } from '../source/pp-token.js';
import { unreadable } from './readable.js';
import { sketch, type Sketch, type SyntaxNode } from './sketch.js';
import { lineStarts, locate } from '../source/file.js';
import type { Diagnostic, SourceFile, Span } from '../source/token.js';

export interface Outline {
  /** The functions defined in the spans, each at its name. */
  readonly functions: readonly { readonly name: string; readonly at: Span }[];
  /** What would need manual work if the code were active. */
  readonly idioms: readonly Diagnostic[];
  /** Every word in the spans' code and macro bodies, with its places in order. */
  readonly identifiers: ReadonlyMap<string, readonly Span[]>;
  /** The spans that hold code, with their lines. */
  readonly groups: readonly { readonly at: Span; readonly lines: number }[];
  /** Lines of code and of function-like macros. Blank lines, comments and other directives do not count. */
  readonly lines: number;
}

/** The most text of one span that tree-sitter is given. Its error recovery is slow on what is not C. */
const MAX_SKETCHED = 2 << 20;
const CPP_WRAPPER = /^(?:extern "C" ?\{?|\} ?;?)$/;
const STATEMENT_WORDS = new Set(['if', 'else', 'for', 'while', 'do', 'switch']);

/** `spans` are in order and do not overlap. Without them, the whole file is read. */
export function outline(
  file: SourceFile,
  spans: readonly Span[] = [{ file, start: 0, end: file.text.length }],
): Outline {
  const functions: Outline['functions'][number][] = [];
  const idioms: Diagnostic[] = [];
  const identifiers = new Map<string, Span[]>();
  const groups: Outline['groups'][number][] = [];
  if (spans.length > 0 && unreadable(file)) {
    const lines = lineStarts(file).length - 1 || 1;
    return { functions, idioms, identifiers, groups: [{ at: { file, start: 0, end: 0 }, lines }], lines };
  }

  const tokens = spans.length > 0 ? lexFile(file) : [];
  let index = 0;
  let braces = 0;
  for (const span of spans) {
    while (index < tokens.length && tokens[index].start < span.start) {
      const end = lineEnd(tokens, index);
      if (startsDirective(tokens[index])) index = end;
      for (; index < end; index++) braces += tokens[index].text === '{' ? 1 : tokens[index].text === '}' ? -1 : 0;
    }
    const code: PpToken[] = [];
    // Every function and idiom has a parenthesis, so most groups need no parser.
    let hasSyntax = false;
    while (index < tokens.length && tokens[index].start < span.end) {
      const line = tokens.slice(index, (index = lineEnd(tokens, index)));
      const isDirective = startsDirective(line[0]);
      if (isDirective && line[1]?.text !== 'define') continue;
      hasSyntax ||= !isDirective && line.some((token) => token.text === '(');
      const counts = !isDirective || (line[3]?.text === '(' && !line[3].spaceBefore);
      for (const token of isDirective ? line.slice(3) : line) {
        if (counts) code.push(token);
        if (token.kind !== 'identifier') continue;
        const places = identifiers.get(token.text);
        if (places) places.push(token);
        else identifiers.set(token.text, [token]);
      }
    }
    if (code.length === 0 || (code.length <= 3 && CPP_WRAPPER.test(joinTokens(code)))) continue;
    groups.push({ at: span, lines: new Set(code.map((token) => locate(token).line)).size });

    if (!hasSyntax || span.end - span.start > MAX_SKETCHED) continue;
    const tree = sketch(span, braces > 0);
    if (braces <= 0) for (const found of functionsIn(tree)) functions.push(found);
    for (const idiom of findIdioms(tree)) idioms.push(idiom);
  }
  return { functions, idioms, identifiers, groups, lines: groups.reduce((sum, group) => sum + group.lines, 0) };
}

function functionsIn({ root, spanOf }: Sketch): Outline['functions'] {
  let end = 0;
  return root.descendantsOfType('function_definition').flatMap((definition) => {
    const name = declaredFunction(definition);
    // One inside another is a macro that reads as a loop.
    if (!name || definition.startIndex < end || STATEMENT_WORDS.has(name.text)) return [];
    end = definition.hasError ? end : definition.endIndex;
    return [{ name: name.text, at: spanOf(name) }];
  });
}

function declaredFunction(definition: SyntaxNode): SyntaxNode | undefined {
  const declarator = definition.childForFieldName('declarator');
  // With no result type, as in `main() {}`, the name is read as the type.
  if (declarator?.type === 'parenthesized_declarator') return definition.childForFieldName('type') ?? undefined;
  let isFunction = false;
  for (let node = declarator; node; node = node.childForFieldName('declarator') ?? node.firstNamedChild) {
    if (node.type === 'identifier') return isFunction ? node : undefined;
    isFunction ||= node.type === 'function_declarator';
  }
  return undefined;
}
