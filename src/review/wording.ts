// What a review says in plain text, whatever carries it.
import { formatNumber, formatPlace, formatShare, percentage, plural, printable } from '../report/format.js';
import { accessTally, functionTally, pointerTally, type Tally } from '../report/counts.js';
import type { Totals } from '../report/model.js';
import type { Review, ReviewComment } from './model.js';

type Stage = 'before' | 'after';

function movement(label: string, stage: Stage, now: Tally | undefined, was: Tally | undefined): string[] {
  if (!now) return [];
  if (now.all === 0) return [`${label}: none to count`];
  const share = (tally: Tally): string =>
    `${formatShare(tally[stage], tally.all)} (${formatNumber(tally[stage])} of ${formatNumber(tally.all)})`;
  if (!was || was.all === 0) return [`${label}: ${share(now)}`];
  const gain = percentage(now[stage], now.all) - percentage(was[stage], was.all);
  return [`${label}: ${share(now)}, ${gain === 0 ? 'as before' : `${gain > 0 ? 'up' : 'down'} from ${share(was)}`}`];
}

export function shareLines({ before, after }: Review): string[] {
  const line = (label: string, stage: Stage, tally: (totals: Totals) => Tally | undefined): string[] =>
    movement(label, stage, tally(after), before && tally(before));
  return [
    ...line('Safe memory accesses', 'before', accessTally),
    ...line('Safe pointers', 'before', pointerTally),
    ...line('Safe functions', 'before', functionTally),
    ...line('Safe pointers once everything is ported', 'after', pointerTally),
  ];
}

export function verdictLine({ comments, elsewhere, omitted, errors }: Review): string {
  const count = comments.length + elsewhere.length;
  return [
    errors > 0 ? `This change has ${plural(errors, 'checker error')}.` : 'This change has no checker errors.',
    count > 0 && `${plural(count, 'comment')}.`,
    omitted > 0 && `${formatNumber(omitted)} less important left out: --max-comments raises the cap.`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** A patch without its last line end. A carriage return must stay for it to apply, but only at the end of a line. */
export function patchText(patch: string): string {
  const lines = patch.replace(/\n$/, '').split('\n');
  return lines.map((line) => line.replace(/[^]*?(?=\r?$)/, printable)).join('\n');
}

/** Stands in for an edit that does not fit, since part of one would not apply. */
export const editTooLong = 'The edit is too long to show here. `cyc-port review` prints it in a terminal.';

/** All of a comment but its suggestion, for formats that have one message and no markup. */
export function plainMessage({ message, related, advice, patch }: ReviewComment): string {
  const steps = related.map((step) => `${formatPlace(step)}: ${step.message}`);
  const said = [message, ...steps, advice].filter(Boolean).map(printable);
  return [...said, ...(patch ? [patchText(patch)] : [])].join('\n');
}
