// The checker's verdict as text, in the shape that editors already know from compilers.
import type { Diagnostic } from '../source/token.js';
import { formatPlace, plural, printable } from './format.js';
import type { CheckReport, Problem } from './model.js';
import { toProblem } from './place.js';
import { excerpt, joinLines, painter, type Paint, type TextOptions } from './terminal.js';

function problemLines(problem: Problem, severity: 'error' | 'warning', paint: Paint): string[] {
  const label = paint(severity === 'error' ? 'red' : 'yellow', `${severity}:`);
  return [
    `${paint('bold', `${printable(formatPlace(problem))}:`)} ${label} ${printable(problem.message)} [${problem.code}]`,
    ...excerpt(problem, paint),
    ...problem.related.flatMap((note) => [
      `${printable(formatPlace(note))}: ${paint('cyan', 'note:')} ${printable(note.message)}`,
      ...excerpt(note, paint),
    ]),
    ...(problem.advice ? [`  ${paint('green', 'hint:')} ${printable(problem.advice)}`] : []),
  ];
}

/** Diagnostics as errors, with paths relative to `root`. */
export function renderDiagnostics(diagnostics: readonly Diagnostic[], root: string, options: TextOptions = {}): string {
  const paint = painter(options);
  return joinLines(diagnostics.flatMap((diagnostic) => problemLines(toProblem(diagnostic, root), 'error', paint)));
}

export function renderProblems({ errors, warnings }: CheckReport, options: TextOptions = {}): string {
  const paint = painter(options);
  return joinLines([
    ...warnings.flatMap((problem) => problemLines(problem, 'warning', paint)),
    ...errors.flatMap((problem) => problemLines(problem, 'error', paint)),
  ]);
}

export function renderVerdict({ files, errors, warnings }: CheckReport): string {
  const warned = warnings.length > 0 ? ` ${plural(warnings.length, 'warning')}.` : '';
  if (errors.length > 0) {
    return `${plural(errors.length, 'error')}.${warned} \`cyc-port explain ${errors[0].code}\` shows a rule with examples.\n`;
  }
  if (files === 0) return `No ported files to check: none is .cyc or starts with #pragma cyclone.${warned}\n`;
  return `No errors in ${plural(files, 'ported file')}.${warned}\n`;
}
