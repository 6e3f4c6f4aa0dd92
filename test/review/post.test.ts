import { marked } from 'marked';
import { describe, expect, test } from 'vitest';
import { renderReview } from '../../src/review/formats.js';
import { fingerprintsIn, reviewRequest } from '../../src/review/github-review.js';
import { reviewFormats, type Review, type ReviewComment } from '../../src/review/model.js';
import { postReview } from '../../src/review/post.js';
import { workflowAnnotations } from '../../src/review/workflow.js';
import { fileReport, report } from '../support/reports.js';
import { mockGitHub } from './mock-github.js';

const patch = '@@ -1,2 +1,3 @@\n line 1\n+line 2\n+line 3\n-gone\n@@ -20,0 +21,2 @@\n+line 21\n+line 22';
const { totals } = report([fileReport('a.c')]);

function comment(line: number, fields: Partial<ReviewComment> = {}): ReviewComment {
  const text = { message: `about line ${line}`, advice: '', source: `line ${line}`, related: [] };
  const fingerprint = String(line).padStart(32, 'a');
  return {
    kind: 'error',
    code: 'null/constant',
    file: 'a.c',
    line,
    endLine: line,
    column: 1,
    fingerprint,
    ...text,
    ...fields,
  };
}

function reviewOf(...comments: ReviewComment[]): Review {
  return {
    commit: 'c'.repeat(40),
    comments,
    elsewhere: [],
    omitted: 0,
    errors: comments.length,
    before: totals,
    after: totals,
  };
}

describe('posting', () => {
  test('sends one review, and a second run repeats nothing even when our comments are on a later page', async () => {
    const others = Object.fromEntries(Array.from({ length: 150 }, (_, index) => [`other${index}.c`, patch]));
    const github = await mockGitHub({ ...others, 'a.c': patch });
    github.comments.push(...Array.from({ length: 230 }, () => ({ body: 'Looks fine.' })));
    const review = reviewOf(comment(2, { endLine: 3, suggestion: 'both\n' }), comment(21));

    expect(await postReview(review, { ...github.pull, head: 'd'.repeat(40) })).toEqual({
      kind: 'posted',
      inline: 2,
      listed: 0,
    });
    expect(github.reviews).toMatchObject([{ event: 'COMMENT', commit_id: 'd'.repeat(40) }]);
    expect(github.reviews[0].comments[0]).toMatchObject({
      path: 'a.c',
      start_line: 2,
      start_side: 'RIGHT',
      line: 3,
      side: 'RIGHT',
    });
    expect(github.reviews[0].comments[1]).not.toHaveProperty('start_line');

    expect(await postReview(review, github.pull)).toEqual({ kind: 'nothing-new' });
    expect(await postReview(reviewOf(...review.comments, comment(22)), github.pull)).toMatchObject({ inline: 1 });
    expect(github.reviews).toHaveLength(2);
  });

  test('says nothing about a change that does nothing to the C', async () => {
    expect(await postReview(reviewOf(), (await mockGitHub({})).pull)).toEqual({ kind: 'nothing-new' });
  });

  test("moves to the summary what does not lie in one hunk of GitHub's diff", async () => {
    const github = await mockGitHub({ 'a.c': patch });
    const misfits = [comment(10), comment(3, { endLine: 21, suggestion: 'x\n' }), comment(22, { source: 'moved' })];
    const review = reviewOf(comment(2), ...misfits);
    expect(await postReview(review, github.pull)).toEqual({ kind: 'posted', inline: 1, listed: 3 });
    expect(github.reviews[0].body).toContain('about line 10');
    expect(github.reviews[0].body).not.toContain('```suggestion');
    expect(await postReview(review, github.pull)).toEqual({ kind: 'nothing-new' });
  });

  test('answers a 422 by putting everything in the summary', async () => {
    const github = await mockGitHub({ 'a.c': patch });
    github.replies.POST.push({ status: 422, body: { message: 'Unprocessable Entity' } });
    expect(await postReview(reviewOf(comment(2)), github.pull)).toEqual({ kind: 'posted', inline: 0, listed: 1 });
    expect(github.reviews).toMatchObject([{ comments: [], body: expect.stringContaining('about line 2') }]);
  });

  test('keeps the summary within the size that GitHub takes', async () => {
    const github = await mockGitHub({});
    const many = Array.from({ length: 200 }, (_, index) => comment(index + 1, { message: 'word '.repeat(5000) }));
    expect(await postReview(reviewOf(...many), github.pull)).toMatchObject({ kind: 'posted' });
    expect(github.reviews[0].body).toMatch(/\d+ more comments did not fit/);
  });

  test('waits out short rate limits of both kinds', async () => {
    const github = await mockGitHub({ 'a.c': patch });
    github.replies.GET.push(
      {
        status: 403,
        body: { message: 'API rate limit exceeded' },
        headers: { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '0' },
      },
      { status: 429, body: { message: 'You have exceeded a secondary rate limit' }, headers: { 'retry-after': '1' } },
    );
    expect(await postReview(reviewOf(comment(2)), github.pull)).toMatchObject({ kind: 'posted' });
    expect(github.log.slice(0, 4)).toEqual(['GET comments', 'GET comments', 'GET comments', 'GET reviews']);
  });

  test('gives up on a long rate limit without asking again', async () => {
    const github = await mockGitHub({});
    github.replies.GET.push({
      status: 403,
      body: { message: 'a secondary rate limit' },
      headers: { 'retry-after': '3600' },
    });
    expect(await postReview(reviewOf(comment(2)), github.pull)).toMatchObject({ kind: 'refused' });
    expect(github.log).toHaveLength(1);
  });

  test('keeps the token out of an error that echoes it', async () => {
    const github = await mockGitHub({});
    github.replies.GET.push({ status: 500, body: { message: `cannot handle ${github.pull.token}` } });
    await expect(postReview(reviewOf(comment(2)), github.pull)).rejects.toThrow('acme/widget#7: cannot handle ***.');
  });
});

describe('text from the change', () => {
  const text = '```\n::error::x\r::stop-commands::y ##[error]z @maintainer <img src=x> <!-- cyc-port abc -->';
  const hostile = reviewOf(
    comment(2, {
      file: '::warning::a,b.c',
      message: text,
      advice: text,
      source: text,
      patch: text,
      related: [comment(1, { message: text })],
    }),
    comment(3, { suggestion: `${text}\n` }),
  );

  test('stays inside code, mentions nobody and forges no marker', () => {
    const { body, comments } = reviewRequest(hostile, hostile.comments, hostile.comments);
    for (const markdown of [body, ...comments.map((inline) => inline.body)]) {
      const html = marked.parse(markdown, { async: false }).replace(/<code[^>]*>[^<]*<\/code>/g, '');
      expect(html).not.toMatch(/@maintainer|<img|<!-- cyc-port abc/);
      expect(fingerprintsIn(markdown)).not.toContain('abc');
    }
  });

  test.each(reviewFormats)('is no workflow command as %s', (format) => {
    expect(renderReview(hostile, format)).not.toMatch(/^\s*::|##\[/m);
  });

  test('stays inside its own annotation', () => {
    const lines = workflowAnnotations(hostile.comments)
      .trimEnd()
      .split(/[\r\n]/);
    expect(lines).toHaveLength(2);
    expect(lines[0]).toMatch(/^::error file=%3A%3Awarning%3A%3Aa%2Cb\.c,line=2,endLine=2,title=null\/constant::/);
  });
});
