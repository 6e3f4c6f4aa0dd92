// Which pull request to post to, from the variables that GitHub Actions sets.
import { readFileSync } from 'node:fs';
import { UsageError } from '../project/errors.js';

export interface PullRequest {
  readonly apiUrl: string;
  readonly token: string;
  readonly owner: string;
  readonly repo: string;
  readonly number: number;
  /** Its last commit. A workflow's checkout is often a merge commit instead, which a review cannot name. */
  readonly head?: string;
  /** Whose token it is, where GitHub cannot be asked. */
  readonly login?: string;
}

interface WorkflowEvent {
  readonly pull_request?: { readonly number?: number; readonly head?: { readonly sha?: string } };
}

function readEvent(path: string | undefined): WorkflowEvent {
  if (!path) return {};
  try {
    return (JSON.parse(readFileSync(path, 'utf8')) as WorkflowEvent | null) ?? {};
  } catch {
    throw new UsageError(`GITHUB_EVENT_PATH names ${path}, which cannot be read as JSON`);
  }
}

export function pullRequestFrom(env: Readonly<Record<string, string | undefined>>, given?: number): PullRequest {
  const token = (env.GITHUB_TOKEN || env.GH_TOKEN)?.trim();
  if (!token) throw new UsageError('--post needs a token in GITHUB_TOKEN');
  if (/[^!-~]/.test(token)) throw new UsageError('GITHUB_TOKEN has characters that no token has');
  const [, owner, repo] = /^([\w.-]+)\/([\w.-]+)$/.exec(env.GITHUB_REPOSITORY ?? '') ?? [];
  if (!owner || !repo) throw new UsageError('--post needs OWNER/NAME in GITHUB_REPOSITORY');
  const apiUrl = (env.GITHUB_API_URL || 'https://api.github.com').replace(/\/+$/, '');
  if (!/^https?:\/\/./.test(apiUrl)) throw new UsageError('GITHUB_API_URL must be an http or https address');

  const event = readEvent(env.GITHUB_EVENT_PATH).pull_request;
  const number = given ?? event?.number ?? Number(/^refs\/pull\/(\d+)\//.exec(env.GITHUB_REF ?? '')?.[1]);
  if (!Number.isInteger(number)) throw new UsageError('--post needs a pull_request event, or --pr NUMBER');
  const head = number === event?.number ? event.head?.sha : undefined;
  return { apiUrl, token, owner, repo, number, head, login: env.CYC_PORT_LOGIN || undefined };
}
