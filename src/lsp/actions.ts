// Code actions: the checker's fixes, and porting.
import { diffLines } from 'diff';
import { type CodeAction, CodeActionKind, type Range, type TextEdit, type WorkspaceEdit } from 'vscode-languageserver';
import { textStart } from '../source/file.js';
import type { SourceFile } from '../source/token.js';
import { groupBy } from '../util/collections.js';
import type { Mark } from './problems.js';
import type { Session } from './session.js';
import type { PortedFile } from './tasks.js';

/** Its one argument is the document's URI. */
export const PORT_COMMAND = 'cyc-port.port';
export const PORT_KIND = `${CodeActionKind.Source}.port`;

export function workspaceEdit(edits: Mark['fix']): WorkspaceEdit {
  const byUri = [...groupBy(edits, ({ uri }) => uri)];
  return { changes: Object.fromEntries(byUri.map(([uri, group]) => [uri, group.map(({ edit }) => edit)])) };
}

export function codeActions(
  session: Session,
  file: SourceFile,
  marks: readonly Mark[],
  { start, end }: Range,
): CodeAction[] {
  const fixes = marks
    .filter(
      ({ fix, diagnostic: { range } }) =>
        fix.length > 0 && range.start.line <= end.line && range.end.line >= start.line,
    )
    .map(({ diagnostic, advice, fix }): CodeAction => {
      const title = advice ? advice[0].toUpperCase() + advice.slice(1) : `Mend ${diagnostic.code}`;
      return { title, kind: CodeActionKind.QuickFix, diagnostics: [diagnostic], edit: workspaceEdit(fix) };
    });
  if (!session.project?.named.includes(file.path) || !session.project.writable(file.path)) return fixes;
  const title = file.dialect ? 'Port again' : 'Port this file';
  return [
    ...fixes,
    { title, kind: PORT_KIND, command: { title, command: PORT_COMMAND, arguments: [session.uriOf(file.path)] } },
  ];
}

/** Replaces only the lines that differ, so that the editor keeps its marks and its cursor. */
export function lineEdits({ positions }: Session, { before, after }: PortedFile): TextEdit[] {
  const [old, edited] = [before, after].map((bytes) => positions.decode(bytes.slice(textStart(bytes))));
  const edits: TextEdit[] = [];
  let position = { line: 0, character: 0 };
  for (const { value, added, removed } of diffLines(old, edited)) {
    const start = position;
    if (!added) {
      const lines = value.split(/\r\n?|\n/);
      position = { line: start.line + lines.length - 1, character: lines[lines.length - 1].length };
    }
    if (!added && !removed) continue;
    const previous = edits.at(-1)?.range.end === start ? edits.pop() : undefined;
    edits.push({
      range: { start: previous?.range.start ?? start, end: position },
      newText: (previous?.newText ?? '') + (added ? value : ''),
    });
  }
  return edits;
}
