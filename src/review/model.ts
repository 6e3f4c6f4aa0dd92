import type { Step, Totals } from '../report/model.js';
import type { Level } from '../report/sarif.js';

/** Most important first. */
export const commentKinds = ['error', 'bug', 'unsafe', 'blocker', 'tighter', 'annotations'] as const;

export type CommentKind = (typeof commentKinds)[number];

/** Paths are from the top of the repository, and lines are those of the work tree. */
export interface ReviewComment extends Step {
  readonly kind: CommentKind;
  readonly code: string;
  readonly endLine: number;
  readonly advice: string;
  /** The text of `line`. */
  readonly source: string;
  readonly related: readonly Step[];
  /** Replaces the lines from `line` to `endLine`, line ends included. With it, the whole tree passes the checker. */
  readonly suggestion?: string;
  /** An edit that is not safe to accept with one click, as a unified diff. */
  readonly patch?: string;
  /** Stays the same when the line moves, so that a later run knows what it has said. */
  readonly fingerprint: string;
}

export interface Review {
  /** The commit that was checked out. */
  readonly commit: string;
  /** Comments on lines that the change wrote, most important first. */
  readonly comments: readonly ReviewComment[];
  /** Checker errors and bugs that the change causes on other lines. */
  readonly elsewhere: readonly ReviewComment[];
  /** How many comments the cap left out. */
  readonly omitted: number;
  /** How many checker errors the change wrote or caused, whether or not the cap left them out. */
  readonly errors: number;
  /** Absent where the base had nothing to analyse. */
  readonly before?: Totals;
  readonly after: Totals;
}

export const defaultMaxComments = 25;

export const reviewFormats = ['text', 'github', 'sarif', 'rdjson', 'gitlab'] as const;

export type ReviewFormat = (typeof reviewFormats)[number];

export const levelOf: Readonly<Record<CommentKind, Level>> = {
  error: 'error',
  bug: 'error',
  unsafe: 'warning',
  blocker: 'warning',
  tighter: 'note',
  annotations: 'note',
};
