import { formatPlace, printable } from '../report/format.js';
import { renderJson } from '../report/json.js';
import { renderResults } from '../report/sarif.js';
import { excerpt, joinLines, painter, type Paint, type TextOptions } from '../report/terminal.js';
import { splitLines } from '../rewrite/patch.js';
import { reviewRequest } from './github-review.js';
import { levelOf, type CommentKind, type Review, type ReviewComment, type ReviewFormat } from './model.js';
import { patchText, plainMessage, shareLines, verdictLine } from './wording.js';
import { defuse, defuseJson } from './workflow.js';

function commentLines(comment: ReviewComment, paint: Paint): string[] {
  const level = levelOf[comment.kind];
  const label = paint(({ error: 'red', warning: 'yellow', note: 'cyan' } as const)[level], `${level}:`);
  const [message, ...details] = plainMessage({ ...comment, patch: undefined }).split('\n');
  const suggested = splitLines(comment.suggestion ?? '').map((line) => `  + ${printable(line.trimEnd())}`);
  const lines = comment.endLine > comment.line ? `lines ${comment.line} to ${comment.endLine}` : 'the line';
  return [
    `${paint('bold', `${printable(formatPlace(comment))}:`)} ${label} ${message} [${comment.code}]`,
    ...(comment.kind === 'annotations' ? [] : excerpt(comment, paint)),
    ...details.map((line) => `  ${line}`),
    // At the margin, so that it applies as it is copied.
    ...(comment.patch ? [patchText(comment.patch)] : []),
    ...(comment.suggestion === undefined
      ? []
      : [`  ${paint('green', 'suggestion:')} ${suggested.length > 0 ? `replace ${lines} with` : `delete ${lines}`}`]),
    ...suggested,
    '',
  ];
}

function text(review: Review, paint: Paint): string {
  return joinLines([
    ...review.comments.flatMap((comment) => commentLines(comment, paint)),
    ...(review.elsewhere.length > 0 ? [paint('bold', 'Caused by the change, on lines that it did not touch'), ''] : []),
    ...review.elsewhere.flatMap((comment) => commentLines(comment, paint)),
    verdictLine(review),
    ...shareLines(review),
  ]);
}

function sarif({ comments, elsewhere }: Review): string {
  return renderResults(
    [...comments, ...elsewhere].map((comment) => ({
      ...comment,
      level: levelOf[comment.kind],
      message: plainMessage({ ...comment, related: [] }),
      advice: '',
    })),
  );
}

/** Reviewdog's format. Its columns count bytes, and a range without columns means whole lines. */
function rdjson({ comments, elsewhere }: Review): object {
  const diagnostic = (comment: ReviewComment): object => {
    const { file, line, endLine, column, source, suggestion } = comment;
    const lines = { start: { line }, end: { line: endLine } };
    const point = { start: { line, column: Buffer.byteLength(source.slice(0, column - 1)) + 1 } };
    return {
      message: plainMessage(comment),
      location: { path: file, range: endLine > line ? lines : point },
      severity: { error: 'ERROR', warning: 'WARNING', note: 'INFO' }[levelOf[comment.kind]],
      code: { value: comment.code },
      suggestions: suggestion === undefined ? undefined : [{ range: lines, text: suggestion.replace(/\r?\n$/, '') }],
    };
  };
  return { source: { name: 'cyc-port' }, diagnostics: [...comments, ...elsewhere].map(diagnostic) };
}

const gitlabSeverity: Readonly<Record<CommentKind, string>> = {
  error: 'blocker',
  bug: 'critical',
  unsafe: 'major',
  blocker: 'major',
  tighter: 'minor',
  annotations: 'info',
};

/** GitLab's code quality report. */
function gitlab({ comments, elsewhere }: Review): object {
  return [...comments, ...elsewhere].map((comment) => ({
    description: plainMessage(comment),
    check_name: comment.code,
    fingerprint: comment.fingerprint,
    severity: gitlabSeverity[comment.kind],
    location: { path: comment.file, lines: { begin: comment.line, end: comment.endLine } },
  }));
}

export function renderReview(review: Review, format: ReviewFormat, options: TextOptions = {}): string {
  switch (format) {
    case 'text':
      return defuse(text(review, painter(options)));
    case 'github':
      return defuseJson(renderJson(reviewRequest(review)));
    case 'sarif':
      return defuseJson(sarif(review));
    case 'rdjson':
      return defuseJson(renderJson(rdjson(review)));
    case 'gitlab':
      return defuseJson(renderJson(gitlab(review)));
  }
}
