// The part of GitHub's REST API that a review uses, on the loopback interface.
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import type { InlineComment, ReviewRequest } from '../../src/review/github-review.js';
import type { PullRequest } from '../../src/review/pull-request.js';

export interface Reply {
  readonly status: number;
  readonly body: unknown;
  readonly headers?: Record<string, string>;
}

interface Authored {
  readonly user: { readonly login: string } | null;
}

export interface MockGitHub {
  readonly pull: PullRequest;
  readonly env: Record<string, string>;
  readonly comments: ({ body: string } & Authored)[];
  readonly reviews: (ReviewRequest & Authored)[];
  /** Whose token it is. */
  login: string;
  /** How many of the next reviews are stored and yet answered with an error. */
  lostAnswers: number;
  /** Each request's method and path. */
  readonly log: string[];
  /** Answers that the next requests of a method get, in place of the usual ones. */
  readonly replies: { GET: Reply[]; POST: Reply[] };
}

const token = 'made-up-token-for-tests';

/** `patches` are the pull request's diff, by file. */
export async function mockGitHub(patches: Readonly<Record<string, string>>): Promise<MockGitHub> {
  function inDiff({ path, line, start_line: start = line }: InlineComment): boolean {
    const hunks = [...(patches[path] ?? '').matchAll(/^@@ \S+ \+(\d+)(?:,(\d+))?/gm)];
    return hunks.some(([, first, count = 1]) => +first <= start && start <= line && line < +first + +count);
  }

  function page(url: URL, items: readonly unknown[]): Reply {
    const [number, size] = [Number(url.searchParams.get('page') ?? 1), Number(url.searchParams.get('per_page') ?? 30)];
    url.searchParams.set('page', String(number + 1));
    const headers = number * size < items.length ? { link: `<${url.href}>; rel="next"` } : undefined;
    return { status: 200, body: items.slice((number - 1) * size, number * size), headers };
  }

  async function answer(request: IncomingMessage): Promise<Reply> {
    const url = new URL(request.url ?? '', apiUrl);
    const route = `${request.method} ${url.pathname.replace('/api/v3/repos/acme/widget/pulls/7/', '')}`;
    mock.log.push(route);
    if (request.headers.authorization !== `token ${token}`)
      return { status: 401, body: { message: 'Bad credentials' } };
    const scripted = mock.replies[request.method === 'GET' ? 'GET' : 'POST'].shift();
    if (scripted) return scripted;
    const user = { login: mock.login };
    if (route === 'GET /api/v3/user') {
      const isApp = user.login.endsWith('[bot]');
      return isApp ? { status: 403, body: { message: 'Not for an integration' } } : { status: 200, body: user };
    }
    if (route === 'GET files')
      return page(
        url,
        Object.entries(patches).map(([filename, patch]) => ({ filename, patch })),
      );
    if (route === 'GET comments') return page(url, mock.comments);
    if (route === 'GET reviews') return page(url, mock.reviews);
    if (route !== 'POST reviews') return { status: 404, body: { message: 'Not Found' } };

    const review = (await json(request)) as ReviewRequest;
    const bodies = [review, ...review.comments].map(({ body }) => body);
    if (!review.comments.every(inDiff) || bodies.some((body) => !body || body.length > 65_536)) {
      return { status: 422, body: { message: 'Unprocessable Entity' } };
    }
    mock.reviews.push({ ...review, user });
    mock.comments.push(...review.comments.map((comment) => ({ ...comment, user })));
    if (mock.lostAnswers-- > 0) return { status: 504, body: { message: 'Timed out' } };
    return { status: 200, body: { id: mock.reviews.length } };
  }

  const server = createServer(async (request, response) => {
    const { status, body, headers } = await answer(request);
    response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  const apiUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}/api/v3`;
  const mock: MockGitHub = {
    pull: { apiUrl, token, owner: 'acme', repo: 'widget', number: 7 },
    env: {
      GITHUB_API_URL: apiUrl,
      GITHUB_TOKEN: token,
      GITHUB_REPOSITORY: 'acme/widget',
      GITHUB_REF: 'refs/pull/7/merge',
    },
    login: 'github-actions[bot]',
    lostAnswers: 0,
    comments: [],
    reviews: [],
    log: [],
    replies: { GET: [], POST: [] },
  };
  return mock;
}
