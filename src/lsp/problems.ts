// The checker's problems in the protocol's terms.
import { resolve } from 'node:path';
import { type Diagnostic, DiagnosticSeverity, type Range, type TextEdit } from 'vscode-languageserver';
import type { Problem, QuotedStep } from '../report/model.js';
import type { Session } from './session.js';

export interface Mark {
  /** `parser` marks are found afresh at each edit. The others last until their function is judged again. */
  readonly origin: 'parser' | 'error' | 'warning';
  readonly diagnostic: Diagnostic;
  readonly advice: string;
  readonly fix: readonly { readonly uri: string; readonly edit: TextEdit }[];
}

function rangeOfStep({ line, column, endColumn }: QuotedStep): Range {
  return { start: { line: line - 1, character: column - 1 }, end: { line: line - 1, character: endColumn - 1 } };
}

/** The problem must be of the files as the session has them now. */
export function toMark(session: Session, problem: Problem, origin: Mark['origin']): Mark {
  const uriOf = (file: string): string => session.uriOf(resolve(session.root, file));
  const { code, message, advice, related } = problem;
  const diagnostic: Diagnostic = {
    range: rangeOfStep(problem),
    severity: origin === 'warning' ? DiagnosticSeverity.Warning : DiagnosticSeverity.Error,
    code,
    source: 'cyc-port',
    message: advice ? `${message}\n${advice}` : message,
    relatedInformation: related.map((step) => ({
      location: { uri: uriOf(step.file), range: rangeOfStep(step) },
      message: step.message,
    })),
  };
  const fix = problem.fix.map(({ file, start, end, text }) => {
    const { uri, range } = session.locationOf({ file: session.read(resolve(session.root, file))!, start, end });
    return { uri, edit: { range, newText: text } };
  });
  return { origin, diagnostic, advice, fix };
}

/** An edit, by the lines of the old text that it touched. */
export interface LineChange {
  readonly uri: string;
  readonly first: number;
  readonly last: number;
  readonly added: number;
}

/** The mark after an edit, unless that touched its line. A fix that the edit touched is dropped. */
export function carryOver(mark: Mark, home: string, change: LineChange): Mark | undefined {
  const isTouched = (uri: string, { start, end }: Range): boolean =>
    uri === change.uri && start.line <= change.last && end.line >= change.first;
  const moved = (uri: string, range: Range): Range => {
    if (uri !== change.uri || range.start.line <= change.last) return range;
    const [start, end] = [range.start, range.end].map(({ line, character }) => ({
      line: line + change.added,
      character,
    }));
    return { start, end };
  };
  const { diagnostic, fix } = mark;
  if (isTouched(home, diagnostic.range)) return undefined;
  const relatedInformation = diagnostic.relatedInformation?.map(({ location: { uri, range }, message }) => ({
    location: { uri, range: moved(uri, range) },
    message,
  }));
  return {
    ...mark,
    diagnostic: { ...diagnostic, range: moved(home, diagnostic.range), relatedInformation },
    fix: fix.some(({ uri, edit }) => isTouched(uri, edit.range))
      ? []
      : fix.map(({ uri, edit }) => ({ uri, edit: { ...edit, range: moved(uri, edit.range) } })),
  };
}
