import { appendFileSync } from 'node:fs';
import { UsageError } from '../../project/errors.js';
import { plural } from '../../report/format.js';
import { renderReview } from '../../review/formats.js';
import { summaryBody } from '../../review/github-review.js';
import type { Review, ReviewFormat } from '../../review/model.js';
import { pullRequestFrom, type PullRequest } from '../../review/pull-request.js';
import { defuse, workflowAnnotations } from '../../review/workflow.js';
import { inEngine } from '../engine.js';
import { describeFailure, EngineError } from '../failure.js';
import { projectOptions, type ProjectFlags } from '../options.js';
import { print, showProgress, tell, textOptions } from '../output.js';
import { exitStatus } from '../run.js';
import { withScratch } from '../scratch.js';

interface ReviewFlags extends ProjectFlags {
  readonly base?: string;
  readonly format: ReviewFormat;
  readonly maxComments: number;
  readonly post?: boolean;
  readonly pr?: number;
}

function baseOf({ base }: ReviewFlags): string {
  const target = process.env.GITHUB_BASE_REF;
  if (base ?? target) return base ?? `origin/${target}`;
  throw new UsageError('review needs --base REF, the branch or commit that the change starts from');
}

async function post(result: Review, pull: PullRequest, format: ReviewFormat): Promise<void> {
  const outcome = await (await import('../../review/post.js')).postReview(result, pull);
  switch (outcome.kind) {
    case 'posted':
      return tell(`Posted a review with ${plural(outcome.inline + outcome.listed, 'comment')}.\n`);
    case 'nothing-new':
      return tell('Nothing new to post.\n');
    case 'refused': {
      tell(
        defuse(
          `GitHub did not take the review (${outcome.reason}). Writing annotations and the job summary instead.\n`,
        ),
      );
      const comments = [...result.comments, ...result.elsewhere];
      // The runner reads commands from both streams, and standard output may be holding a JSON document.
      await (format === 'text' ? print : tell)(workflowAnnotations(comments));
      const summary = process.env.GITHUB_STEP_SUMMARY;
      if (summary) appendFileSync(summary, summaryBody(result, comments));
    }
  }
}

export async function review(paths: string[], flags: ReviewFlags): Promise<number> {
  const pull = flags.post ? pullRequestFrom(process.env, flags.pr) : undefined;
  const project = projectOptions(paths.length > 0 ? paths : ['.'], flags);
  const options = { ...project, base: baseOf(flags), maxComments: flags.maxComments };
  const result = await withScratch((stop) => inEngine('review', options, showProgress, stop)).catch(
    (error: unknown) => {
      // A message about bad input may quote the change's own configuration or file names.
      const failure = describeFailure(error);
      throw new EngineError({ ...failure, message: defuse(failure.message) });
    },
  );
  await print(renderReview(result, flags.format, textOptions(process.stdout)));
  if (pull) await post(result, pull, flags.format);
  return result.errors > 0 ? exitStatus.rejected : exitStatus.done;
}
