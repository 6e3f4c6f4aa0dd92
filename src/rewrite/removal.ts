// Deletes the statements, variables and functions that a region leaves with nothing to do.
import type { RefinementOf } from '../ir/refinements.js';
import { spellings } from '../source/spelling.js';
import type { Edit, Span } from '../source/token.js';
import type { Declaration, FunctionDefinition, Node, Variable } from '../types/tree.js';
import { lineStart, replace } from './edits.js';
import { across, hasNoDirective, isPlain, removeStatement, withLeadingComment } from './layout.js';

const fillers = { block: '{}', empty: ';' } as const;

export function canRemove(node: Node): boolean {
  return isPlain(node.first, node.last) && node.first.file === node.last.file && hasNoDirective(node);
}

/** The last statement of a line takes the blanks before it along. */
function deletion(span: Span): Edit {
  const edit = removeStatement(span);
  const { text } = span.file;
  const endsLine = edit.start === span.start && text[edit.end - 1] !== '\n' && /[\r\n]/.test(text.charAt(edit.end));
  const before = text.slice(lineStart(text, span.start), span.start);
  return endsLine ? { ...edit, start: span.start - (before.length - before.trimEnd().length) } : edit;
}

export function statementRemoval({ statement: { first, last }, leaves }: RefinementOf<'remove-statement'>): Edit {
  return leaves === 'nothing' ? deletion(across(first, last)) : replace(across(first, last), fillers[leaves]);
}

/** The text of each declarator, with its initialiser. */
export function declaratorSpans({ variables }: Declaration): Span[] | undefined {
  const spans = variables.map(({ variable: { declarator }, initialiser }) =>
    spellings(declarator.first, (initialiser ?? declarator).last).at(-1),
  );
  return spans.every((span) => span !== undefined) ? spans : undefined;
}

export function variableRemovals({ declaration, variables }: RefinementOf<'remove-variables'>): Edit[] {
  const goes = declaration.variables.map(({ variable }) => variables.includes(variable));
  const firstKept = goes.indexOf(false);
  if (firstKept < 0) return [deletion(across(declaration.first, declaration.last))];
  return declaratorSpans(declaration)!.flatMap((own, index, spans) => {
    if (!goes[index]) return [];
    return replace(
      index < firstKept ? { ...own, end: spans[index + 1].start } : { ...own, start: spans[index - 1].end },
      '',
    );
  });
}

/** The definition and its prototypes, if each is plain text of its own. */
export function functionSpans(fn: FunctionDefinition, declarations: readonly Variable[]): Span[] | undefined {
  const spans = declarations.map((variable) => {
    if (variable === fn.variable) return canRemove(fn) ? across(fn.first, fn.last) : undefined;
    const [{ first, declarators }, { last }] = [variable.specifiers, variable.declarator];
    const isAlone = declarators === 1 && canRemove({ first, last }) && last.file.text[last.end] === ';';
    return isAlone ? { ...across(first, last), end: last.end + 1 } : undefined;
  });
  return spans.every((span) => span !== undefined) ? spans : undefined;
}

/** Each declaration takes with it the comment right above it, and one of the blank lines around it. */
export function functionRemovals({ fn, declarations }: RefinementOf<'remove-function'>): Edit[] {
  return functionSpans(fn, declarations)!.map((span) => {
    const edit = deletion(span);
    const { text } = span.file;
    if (edit.start !== lineStart(text, span.start)) return edit;
    const { start } = withLeadingComment(span);
    const followsBlank = /\n\r?\n$/.test(text.slice(Math.max(start - 3, 0), start));
    const blank = followsBlank ? /^\r?\n/.exec(text.slice(edit.end, edit.end + 2)) : null;
    return { ...edit, start, end: edit.end + (blank?.[0].length ?? 0) };
  });
}
