// What the checker's flow rules need written out: initialisers, `fallthru` and a last `return`.
import { spelledSpan, spellings } from '../source/spelling.js';
import type { Edit, Token } from '../source/token.js';
import type { CaseStatement, FunctionDefinition, Variable } from '../types/tree.js';
import { indentOf, insertAfter, insertBefore, lineEndNear, lineStart } from './edits.js';

export function addInitialiser({ declarator, attributes, type, specifiers }: Variable): Edit[] {
  const trailing = attributes.filter(
    ({ first }) => first.file === declarator.last.file && first.start > declarator.last.start,
  );
  const span = spellings(specifiers.first, declarator.last).at(0) ?? spelledSpan(declarator.first, declarator.last);
  if (!span) return [];
  const attributesEnd =
    trailing.length > 0 ? /^[^;,]*\)\s*\)/.exec(span.file.text.slice(span.end, span.end + 200)) : null;
  const value = type.kind === 'pointer' || type.kind === 'variable' ? 'NULL' : '{0}';
  return [insertAfter({ ...span, end: span.end + (attributesEnd?.[0].length ?? 0) }, ` = ${value}`)];
}

/** A statement before `token`: on a line of its own, indented like the code above, if the token starts a line. */
function statementBefore(token: Token, statement: string): Edit[] {
  const span = spellings(token, token).find(({ file }) => !file.system) ?? token;
  const own = indentOf(span);
  if (own === undefined || token.expansion) return [insertBefore(span, `${statement} `)];
  const { text } = span.file;
  const start = lineStart(text, span.start);
  const above =
    text
      .slice(Math.max(0, start - 400), start)
      .split(/\r?\n/)
      .findLast((line) => /^\s*[^\s#]/.test(line)) ?? '';
  const indent = /^[ \t]*/.exec(above)![0];
  const deeper = indent.length > own.length ? indent : own + (own.includes('\t') ? '\t' : '  ');
  return [insertBefore({ ...span, start }, deeper + statement + lineEndNear(text, start))];
}

export function addFallthru(label: CaseStatement): Edit[] {
  return statementBefore(label.first, 'fallthru;');
}

export function addLastReturn({ body }: FunctionDefinition): Edit[] {
  return statementBefore(body.last, 'return NULL;');
}
