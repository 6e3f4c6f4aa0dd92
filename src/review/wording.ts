// What a review says in plain text, whatever carries it.
import { formatNumber, formatPlace, formatShare, percentage, plural, printable } from '../report/format.js';
import type { Totals } from '../report/model.js';
import type { Review, ReviewComment } from './model.js';

function movement(label: string, { before, after }: Review, safe: keyof Totals, all: keyof Totals): string {
  const now = `${formatShare(after[safe], after[all])} (${formatNumber(after[safe])} of ${formatNumber(after[all])})`;
  if (!before || before[all] === 0) return `${label}: ${now}`;
  const gain = percentage(after[safe], after[all]) - percentage(before[safe], before[all]);
  if (gain === 0) return `${label}: ${now}, as before`;
  const was = `${formatShare(before[safe], before[all])} (${formatNumber(before[safe])} of ${formatNumber(before[all])})`;
  return `${label}: ${now}, ${gain > 0 ? 'up' : 'down'} from ${was}`;
}

export function shareLines(review: Review): string[] {
  return [
    movement('Safe pointers', review, 'safePointersBefore', 'pointers'),
    movement('Safe functions', review, 'safeFunctionsBefore', 'functions'),
    movement('Safe pointers once everything is ported', review, 'safePointers', 'pointers'),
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

const longestPatch = 120;

/** The lines of a patch, cut short where nobody would read on. */
export function patchLines(patch: string): string[] {
  const lines = patch.replace(/\n$/, '').split('\n');
  // A carriage return must stay for the patch to apply, but only at the end of its line.
  const shown = lines.slice(0, longestPatch).map((line) => line.replace(/[^]*?(?=\r?$)/, printable));
  if (lines.length <= longestPatch) return shown;
  return [...shown, `... and ${plural(lines.length - longestPatch, 'more line')}, which \`cyc-port FILE\` prints`];
}

/** All of a comment but its suggestion, for formats that have one message and no markup. */
export function plainMessage({ message, related, advice, patch }: ReviewComment): string {
  const steps = related.map((step) => `${formatPlace(step)}: ${step.message}`);
  return [...[message, ...steps, advice].filter(Boolean).map(printable), ...(patch ? patchLines(patch) : [])].join(
    '\n',
  );
}
