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
    github.comments.push(...Array.from({ length: 230 }, () => ({ body: 'Looks fine.', user: null })));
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

  test('tries again after a server error, and does not post twice when only the answer was lost', async () => {
    const github = await mockGitHub({ 'a.c': patch });
    github.replies.GET.push({ status: 502, body: { message: 'Server Error' } });
    github.lostAnswers = 1;
    expect(await postReview(reviewOf(comment(2)), github.pull)).not.toMatchObject({ kind: 'refused' });
    expect(github.reviews).toHaveLength(1);
  });

  test('gives up on a server that keeps failing', async () => {
    const github = await mockGitHub({});
    github.replies.GET.push(...Array.from({ length: 5 }, () => ({ status: 503, body: { message: 'Down' } })));
    expect(await postReview(reviewOf(comment(2)), github.pull)).toEqual({ kind: 'refused', reason: 'Down' });
    expect(github.log).toHaveLength(3);
  });

  test.each([
    ['github-actions[bot]', undefined],
    ['maintainer', undefined],
    ['porter[bot]', 'porter[bot]'],
  ])('as %s, counts only its own comments as said', async (login, given) => {
    const github = Object.assign(await mockGitHub({ 'a.c': patch }), { login });
    const [review, pull] = [reviewOf(comment(2)), { ...github.pull, login: given }];
    const copied = reviewRequest(review, review.comments, review.comments);
    for (const user of [{ login: 'visitor' }, { login: 'other[bot]' }, null]) {
      github.reviews.push({ ...copied, user });
      github.comments.push({ ...copied.comments[0], user });
    }
    expect(await postReview(review, pull)).toMatchObject({ kind: 'posted', inline: 1 });
    expect(await postReview(review, pull)).toEqual({ kind: 'nothing-new' });
  });

  test('keeps the token out of an error that echoes it', async () => {
    const github = await mockGitHub({});
    github.replies.GET.push({ status: 400, body: { message: `cannot handle ${github.pull.token}` } });
    await expect(postReview(reviewOf(comment(2)), github.pull)).rejects.toThrow('acme/widget#7: cannot handle ***.');
  });
});

test('annotations keep within the limit of a step, and the last of a level names the rest', () => {
  const errors = Array.from({ length: 25 }, (_, index) => comment(index + 1));
  const lines = workflowAnnotations([...errors, comment(30, { kind: 'unsafe' })]).split('\n');
  expect(lines.filter((line) => line.startsWith('::error'))).toHaveLength(10);
  expect(lines[9]).toMatch(/16 more.*a\.c:10:1.*a\.c:25:1/);
  expect(lines[10]).toMatch(/^::warning file=a\.c,line=30/);
});

test('a long patch is shown whole or not at all', () => {
  const withPatch = (lines: number): ReviewComment =>
    comment(2, { patch: `--- a/a.c\n+++ b/a.c\n@@ -0,0 +1,${lines} @@\n${'+int filler;\n'.repeat(lines)}` });
  const shown = (text: string): number => text.split('+int filler;').length - 1;
  for (const format of reviewFormats) expect(shown(renderReview(reviewOf(withPatch(500)), format))).toBe(500);
  for (const text of [workflowAnnotations([withPatch(500)]), renderReview(reviewOf(withPatch(5000)), 'github')]) {
    expect([shown(text), text.includes('too long to show')]).toEqual([0, true]);
  }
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
