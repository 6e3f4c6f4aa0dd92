// Sends a review to GitHub: the only code in cyc-port that uses the network.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { throttling } from '@octokit/plugin-throttling';
import { Octokit } from '@octokit/rest';
import { UsageError } from '../project/errors.js';
import { version } from '../report/version.js';
import { fingerprintsIn, reviewRequest, summaryFingerprint } from './github-review.js';
import type { Review, ReviewComment } from './model.js';
import type { PullRequest } from './pull-request.js';

export type PostOutcome =
  /** `listed` comments are in the summary, for want of a line in GitHub's diff. */
  | { readonly kind: 'posted'; readonly inline: number; readonly listed: number }
  | { readonly kind: 'nothing-new' }
  /** GitHub will not take a review from this job, as with a fork's read-only token, or cannot at present. */
  | { readonly kind: 'refused'; readonly reason: string };

const longestWaitSeconds = 120;
const jobLogin = 'github-actions[bot]';
const retries = 2;
const firstPauseMs = 1000;
const requestTimeoutMs = 60_000;

function connect({ apiUrl, token }: PullRequest): Octokit {
  const shouldRetry = (seconds: number, _request: unknown, _client: unknown, retried: number): boolean =>
    seconds <= longestWaitSeconds && retried < retries;
  const silent = (): void => undefined;
  return new (Octokit.plugin(throttling))({
    auth: token,
    baseUrl: apiUrl,
    userAgent: `cyc-port/${version}`,
    log: { debug: silent, info: silent, warn: silent, error: silent },
    throttle: { id: randomUUID(), onRateLimit: shouldRetry, onSecondaryRateLimit: shouldRetry },
    request: {
      fetch: (url: string, init: RequestInit) => fetch(url, { ...init, signal: AbortSignal.timeout(requestTimeoutMs) }),
    },
  });
}

function statusOf(error: unknown): number | undefined {
  return error instanceof Error && 'status' in error && typeof error.status === 'number' ? error.status : undefined;
}

/** The new side of a file's diff: each line's text, and which hunk holds it. */
function diffLines(patch: string): Map<number, { hunk: number; text: string }> {
  const lines = new Map<number, { hunk: number; text: string }>();
  let [hunk, line] = [0, 0];
  for (const text of patch.split('\n')) {
    const header = /^@@ -\S+ \+(\d+)/.exec(text);
    if (header) [hunk, line] = [hunk + 1, Number(header[1])];
    else if (/^[+ ]/.test(text)) lines.set(line++, { hunk, text: text.slice(1) });
  }
  return lines;
}

/**
 * One comment outside the diff, or across two hunks, makes GitHub refuse the whole review. The text is compared too,
 * because the work tree may be a merge whose lines have moved. Bytes that are not UTF-8 do not survive the API.
 */
function liesInDiff(comment: ReviewComment, patch: string | undefined): boolean {
  const lines = diffLines(patch ?? '');
  const [first, last] = [lines.get(comment.line), lines.get(comment.endLine)];
  const ascii = (text: string): string => text.replace(/[^!-~]/g, '');
  return first !== undefined && first.hunk === last?.hunk && ascii(first.text) === ascii(comment.source);
}

function movesShares({ before, after }: Review): boolean {
  const keys = [
    'accesses',
    'safeAccessesBefore',
    'pointers',
    'safePointers',
    'safePointersBefore',
    'functions',
    'safeFunctionsBefore',
  ] as const;
  return keys.some((key) => before?.[key] !== after[key]);
}

/** A job's or an app's token has no user to ask about. */
async function ownLogin(client: Octokit, pull: PullRequest): Promise<string> {
  if (pull.login) return pull.login;
  try {
    return (await client.rest.users.getAuthenticated()).data.login ?? jobLogin;
  } catch (error) {
    if (statusOf(error) === 403 || statusOf(error) === 404) return jobLogin;
    throw error;
  }
}

interface Remark {
  readonly body: string;
  readonly user: { readonly login: string } | null;
}

async function send(review: Review, pull: PullRequest): Promise<PostOutcome> {
  const client = connect(pull);
  const { pulls } = client.rest;
  const target = { owner: pull.owner, repo: pull.repo, pull_number: pull.number };
  const pages = { ...target, per_page: 100 };

  // One request at a time, which is what GitHub asks of a client that would stay under its secondary limits.
  const comments = await client.paginate(pulls.listReviewComments, pages);
  const reviews = await client.paginate(pulls.listReviews, pages);
  // Anyone can paste our marker into a comment, and must not silence us by that.
  const anyMarked = [...comments, ...reviews].some(({ body }) => fingerprintsIn(body).length > 0);
  const login = anyMarked ? (await ownLogin(client, pull)).toLowerCase() : undefined;
  const saidIn = ({ body, user }: Remark): string[] =>
    user?.login.toLowerCase() === login ? fingerprintsIn(body) : [];
  const summaries = reviews.map(saidIn);
  const said = new Set([...comments.map(saidIn), ...summaries].flat());
  const unsaid = ({ fingerprint }: ReviewComment): boolean => !said.has(fingerprint);
  const [fresh, elsewhere] = [review.comments.filter(unsaid), review.elsewhere.filter(unsaid)];
  const lastSummary = summaries.findLast((fingerprints) => fingerprints.length > 0)?.[0];
  const summaryIsNews = lastSummary ? lastSummary !== summaryFingerprint(review) : movesShares(review);
  if (fresh.length + elsewhere.length === 0 && !summaryIsNews) return { kind: 'nothing-new' };

  async function create(inline: readonly ReviewComment[], commit: string | undefined): Promise<PostOutcome> {
    const listed = [...fresh.filter((comment) => !inline.includes(comment)), ...elsewhere];
    await pulls.createReview({ ...target, ...reviewRequest(review, inline, listed), commit_id: commit });
    return { kind: 'posted', inline: inline.length, listed: listed.length };
  }

  const files = await client.paginate(pulls.listFiles, pages);
  const patches = new Map(files.map(({ filename, patch }) => [filename, patch]));
  const inline = fresh.filter((comment) => liesInDiff(comment, patches.get(comment.file)));
  try {
    return await create(inline, pull.head ?? review.commit);
  } catch (error) {
    // A push since the checkout can move the diff or drop the commit, and GitHub does not say which comment it minds.
    if (statusOf(error) !== 422) throw error;
    return create([], undefined);
  }
}

/**
 * A review can be stored although its request ends in a server error. So it is the whole exchange that is tried again,
 * and the next round finds what was said. Octokit reports a lost connection as 500 too.
 */
async function sendPatiently(review: Review, pull: PullRequest): Promise<PostOutcome> {
  for (let retried = 0; ; retried++) {
    try {
      return await send(review, pull);
    } catch (error) {
      if ((statusOf(error) ?? 0) < 500 || retried === retries) throw error;
      await sleep(firstPauseMs * 2 ** retried);
    }
  }
}

/** Posts at most one review, with only what no earlier review of ours has said. */
export async function postReview(review: Review, pull: PullRequest): Promise<PostOutcome> {
  try {
    return await sendPatiently(review, pull);
  } catch (error) {
    const status = statusOf(error);
    if (status === undefined) throw error;
    const reason = (error as Error).message.replaceAll(pull.token, '***').replace(/\s+/g, ' ').slice(0, 500);
    if ([403, 422, 429].includes(status) || status >= 500) return { kind: 'refused', reason };
    const hint =
      status === 401 ? ' Check GITHUB_TOKEN.' : status === 404 ? ' Check the repository and the number.' : '';
    throw new UsageError(`cannot post to ${pull.owner}/${pull.repo}#${pull.number}: ${reason}.${hint}`);
  }
}
