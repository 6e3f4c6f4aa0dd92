// A review as GitHub takes it: the body of a "create a review for a pull request" request.
import { createHash } from 'node:crypto';
import { stepList } from '../report/markdown.js';
import { formatPlace, plural, shorten } from '../report/format.js';
import { codeBlock, codeSpan, joinBlocks, prose } from '../report/markup.js';
import type { CommentKind, Review, ReviewComment } from './model.js';
import { editTooLong, patchText, shareLines, verdictLine } from './wording.js';

export interface InlineComment {
  readonly path: string;
  readonly body: string;
  /** The last line of the range. */
  readonly line: number;
  readonly side: 'RIGHT';
  readonly start_line?: number;
  readonly start_side?: 'RIGHT';
}

export interface ReviewRequest {
  readonly commit_id: string;
  readonly event: 'COMMENT';
  readonly body: string;
  readonly comments: InlineComment[];
}

/** GitHub refuses a body of more than 65,536 characters. */
const longestBody = 60_000;
const longestMessage = 1000;
const longestPath = 20;

const headings: Readonly<Record<CommentKind, string>> = {
  error: 'Checker error',
  bug: 'Bug',
  unsafe: 'Less safe',
  blocker: 'Needs manual porting',
  tighter: 'Could be safer',
  annotations: 'For information',
};

function marker(fingerprints: readonly string[]): string {
  return `<!-- cyc-port ${fingerprints.join(' ')} -->`;
}

/** What an earlier comment or summary of ours said. Only its end counts, because the rest may quote source. */
export function fingerprintsIn(body: string | null | undefined): string[] {
  return /<!-- cyc-port ([\da-f ]+) -->\s*$/.exec(body ?? '')?.[1].split(' ') ?? [];
}

/** Changes when the summary has something new to say. */
export function summaryFingerprint(review: Review): string {
  return createHash('sha256')
    .update([review.errors, ...shareLines(review)].join('\n'))
    .digest('hex')
    .slice(0, 32);
}

/** Outside a comment on its own lines, a suggestion can be shown but not accepted. */
function commentBlocks(comment: ReviewComment, inline: boolean): string[] {
  const { kind, code, message, related, advice, suggestion, patch } = comment;
  const place = inline ? '' : ` at ${codeSpan(formatPlace(comment))}`;
  const steps = related.slice(-longestPath).map((step) => ({ ...step, message: shorten(step.message, 200) }));
  const edit =
    suggestion === undefined
      ? patch && codeBlock('diff', patchText(patch))
      : codeBlock(inline ? 'suggestion' : 'c', suggestion.replaceAll('\r\n', '\n'));
  return [
    `**${headings[kind]}**${place} (${codeSpan(code)}): ${prose(shorten(message, longestMessage))}`,
    stepList(steps),
    prose(shorten(advice, longestMessage)),
    edit && edit.length > longestBody / 2 ? prose(editTooLong) : (edit ?? ''),
  ];
}

function inlineComment(comment: ReviewComment): InlineComment {
  return {
    path: comment.file,
    ...(comment.endLine > comment.line && { start_line: comment.line, start_side: 'RIGHT' }),
    line: comment.endLine,
    side: 'RIGHT',
    body: joinBlocks([...commentBlocks(comment, true), marker([comment.fingerprint])]),
  };
}

/** The summary, followed by the comments that have no line in the diff to sit on. */
export function summaryBody(review: Review, listed: readonly ReviewComment[]): string {
  const blocks: string[] = [];
  let length = 0;
  for (const comment of listed) {
    const text = joinBlocks(commentBlocks(comment, false)).trimEnd();
    length += text.length + comment.fingerprint.length;
    if (length > longestBody) break;
    blocks.push(text);
  }
  return joinBlocks([
    '### cyc-port',
    prose(verdictLine(review)),
    shareLines(review)
      .map((line) => `- ${line}`)
      .join('\n'),
    ...blocks,
    blocks.length < listed.length && `${plural(listed.length - blocks.length, 'more comment')} did not fit here.`,
    marker([summaryFingerprint(review), ...listed.slice(0, blocks.length).map(({ fingerprint }) => fingerprint)]),
  ]);
}

export function reviewRequest(review: Review, inline = review.comments, listed = review.elsewhere): ReviewRequest {
  return {
    commit_id: review.commit,
    event: 'COMMENT',
    body: summaryBody(review, listed),
    comments: inline.map(inlineComment),
  };
}
