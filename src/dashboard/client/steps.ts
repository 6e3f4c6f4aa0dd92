// The steps open to the reader, the one that gains most first. Gains are compared in pointers, as causes are.
import { countOf, leadingTally } from '../../report/counts.js';
import { sections, type Task } from '../../report/findings.js';
import { formatShare, plural } from '../../report/format.js';
import type { FileReport, Finding, Report, Totals } from '../../report/model.js';
import { element, note, sentence, type Child } from './dom.js';
import { placeLink } from './findings.js';
import { hrefOf } from './route.js';

interface Step {
  readonly gain: number;
  readonly title: Child;
  readonly detail: Child;
}

function applyPatch(totals: Totals, files: readonly FileReport[]): Step[] {
  const changed = files.filter(({ diff }) => diff !== '').length;
  if (changed === 0) return [];
  const { unit, all, before, after } = leadingTally(totals);
  const effect = `It makes ${countOf(after - before, unit)} safe, from ${formatShare(before, all)} to ${formatShare(after, all)}. `;
  return [
    {
      gain: totals.safePointers - totals.safePointersBefore,
      title: element('a', { href: hrefOf({ show: 'patch' }) }, 'Apply the patch'),
      detail: [
        after > before && effect,
        element('code', {}, 'cyc-port --write PATH'),
        ` changes ${plural(totals.changedLines, 'line')} in ${plural(changed, 'file')}.`,
      ],
    },
  ];
}

function mend({ findings: [first, ...partners], frees }: Task): Step {
  const others = partners.length > 0 && ` and ${plural(partners.length, 'other cause')}`;
  return {
    gain: frees,
    title: ['Mend ', placeLink(first), others],
    detail: [`That frees ${plural(frees, 'pointer')}: `, sentence(first.message), '.'],
  };
}

export function nextSteps(
  report: Report,
  totals: Totals,
  files: readonly FileReport[],
  findings: readonly Finding[],
): Child {
  const best = sections(findings, report.findings).find(({ kind }) => kind === 'cause')?.tasks[0];
  const steps = [...applyPatch(totals, files), ...(best && best.frees > 0 ? [mend(best)] : [])];
  const [first, second] = steps.sort((a, b) => b.gain - a.gain);
  if (!first) {
    const waiting = report.nextFiles.length > 0;
    return note(
      waiting ? `Port the next file: ${report.nextFiles[0]}.` : 'No patch or single fix makes more of this safe.',
    );
  }
  return [
    element('p', { class: 'step' }, element('strong', {}, first.title), '. ', first.detail),
    second && note('Then: ', second.title, '. ', second.detail),
  ];
}
