// Small questions about the source text that edits depend on.
import type { Edit, SourceFile, Span, Token } from '../../source/token.js';
import { indentOf, insertBefore, lineEndNear, lineStart, replace, textOf } from '../../rewrite/edits.js';
import type { FunctionDefinition, Node } from '../../types/tree.js';
import { spanOf } from '../../types/wording.js';
import { walk } from '../../types/walk.js';

/** Spelled outside any macro, so that an edit there changes this use alone. */
export function isPlainText(token: Token): boolean {
  return token.expansion === undefined && !token.synthetic;
}

/** The node's text, if both its ends are plain and no directive lies between. */
export function plainSpan({ first, last }: Node): Span | undefined {
  if (!isPlainText(first) || !isPlainText(last) || first.file !== last.file) return undefined;
  const span = { file: first.file, start: first.start, end: last.end };
  return /^[ \t]*#/m.test(textOf(span)) ? undefined : span;
}

/** Deletes the span, with its lines if it has them to itself. */
export function deletion(span: Span): Edit {
  const { file, start, end } = span;
  const after = /^[ \t]*(\r?\n)?/.exec(file.text.slice(end, end + 200))!;
  const stop = end + after[0].length;
  if (after[1] === undefined) return replace({ file, start, end: stop }, '');
  if (indentOf(span) !== undefined) return replace({ file, start: lineStart(file.text, start), end: stop }, '');
  const blanks = /[ \t]*$/.exec(file.text.slice(lineStart(file.text, start), start))![0];
  return replace({ file, start: start - blanks.length, end }, '');
}

/** Puts `text` before a statement: on a line of its own, if the statement starts one. */
export function insertStatement(before: Node, text: string): Edit {
  const first = outermostUse(before.first);
  const { file, start } = first;
  const indent = indentOf(first);
  if (indent === undefined) return insertBefore(first, `${text} `);
  return insertBefore({ ...first, start: lineStart(file.text, start) }, indent + text + lineEndNear(file.text, start));
}

/** The name of the macro whose use in plain text brought the token, or the token itself. */
function outermostUse(token: Token): Token {
  return token.expansion ? outermostUse(token.expansion.name) : token;
}

const macros = new WeakMap<SourceFile, ReadonlySet<string>>();

function macrosOf(file: SourceFile): ReadonlySet<string> {
  if (!macros.has(file))
    macros.set(file, new Set([...file.text.matchAll(/#\s*define\s+(\w+)/g)].map(([, name]) => name)));
  return macros.get(file)!;
}

/** Gives out names that a function does not use, as identifiers or as region names. */
export class Names {
  private readonly taken: Set<string>;

  constructor(private readonly fn: FunctionDefinition) {
    this.taken = new Set(
      textOf(spanOf(fn))
        .replace(/"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/g, '')
        .match(/\w+/g),
    );
    walk(fn, (node) => void (node.kind === 'name' && this.taken.add(node.variable.name)));
  }

  /** The first of `preferred` that is free, or else the first of them with a number. */
  next(preferred: readonly string[] = ['r', 'rgn']): string {
    for (let count = 0; ; count++) {
      const name = preferred[count] ?? `${preferred[0]}${count - preferred.length + 2}`;
      if (!this.taken.has(name) && !macrosOf(this.fn.first.file).has(name)) return (this.taken.add(name), name);
    }
  }
}
