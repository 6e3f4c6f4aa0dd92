// A port's report for a terminal: what needs a person, then the totals, which stay on screen.
import type { Explanation } from '../port/result.js';
import { groupBy } from '../util/collections.js';
import { codeEntry } from './codes/index.js';
import { describeGain, sections, type FindingKind, type Section } from './findings.js';
import { formatNumber, formatPlace, formatShare, plural, printable } from './format.js';
import type { Finding, Report, Step } from './model.js';
import { excerpt, joinLines, painter, wrap, type Paint, type TextOptions } from './terminal.js';

export interface ReportTextOptions extends TextOptions {
  /** Lists every finding, not just the first few of each section. */
  readonly all?: boolean;
}

const shownPerSection = { bug: 10, unread: 5, cause: 6, other: 4, internal: 2, inactive: 1, accepted: 0 };
const shownFiles = 5;

function stepLine(step: Step): string {
  return printable(`${formatPlace(step)}: ${step.message}`);
}

/** `said` holds the prose already shown: a tree has many findings of few kinds, and once is enough. */
function findingLines(finding: Finding, said: Set<string>, paint: Paint): string[] {
  const once = (label: string, prose: string | undefined): string[] => {
    if (!prose || said.has(prose)) return [];
    said.add(prose);
    return wrap(label, prose);
  };
  const gain = describeGain(finding);
  return [
    `${paint('bold', `${printable(formatPlace(finding))}:`)} ${printable(finding.message)} [${finding.code}]`,
    ...excerpt(finding, paint),
    ...finding.related.map((step) => `  ${stepLine(step)}`),
    ...(gain ? [`  ${paint('cyan', gain)}`] : []),
    ...(finding.accepted === undefined
      ? [...once('  why: ', codeEntry(finding.code)?.why), ...once('  fix: ', finding.advice)]
      : wrap('  accepted: ', finding.accepted)),
    '',
  ];
}

/** The first few of a ranked section. Of the unranked work, one of each code says more than many of one. */
function sample(findings: readonly Finding[], kind: FindingKind): readonly Finding[] {
  const limit = shownPerSection[kind];
  if (kind !== 'other' || findings.length <= limit) return findings.slice(0, limit);
  return [...groupBy(findings, ({ code }) => code).values()].slice(0, limit).map(([first]) => first);
}

function sectionLines({ kind, title, findings }: Section, all: boolean, said: Set<string>, paint: Paint): string[] {
  const shown = all ? findings : sample(findings, kind);
  const rest = all ? [] : findings.filter((finding) => !shown.includes(finding));
  const tally = [...groupBy(rest, (finding) => finding.code)]
    .sort(([, a], [, b]) => b.length - a.length)
    .map(([code, group]) => `${group.length} ${code}`);
  return [
    paint(kind === 'bug' ? 'red' : 'yellow', `${title} (${formatNumber(findings.length)})`),
    '',
    ...shown.flatMap((finding) => findingLines(finding, said, paint)),
    ...(rest.length > 0 ? [...wrap('  ', `Not shown: ${tally.join(', ')}. --all lists them.`), ''] : []),
  ];
}

/** The totals as labelled sentences. */
export function summaryRows({ totals, allocations, files, nextFiles }: Report): [label: string, text: string][] {
  const safe = (after: number, before: number, all: number): string =>
    `${formatNumber(after)} of ${formatNumber(all)} safe (${formatShare(after, all)})` +
    (before > 0 && before !== after ? `, ${formatShare(before, all)} before the patch` : '');
  const changed = files.filter((file) => file.diff !== '').length;
  const rows: [string, string][] = [
    [
      'Pointers',
      safe(totals.safePointers, totals.safePointersBefore, totals.pointers) +
        (totals.fatPointers > 0 ? `; ${formatNumber(totals.fatPointers)} fat` : ''),
    ],
    ['Functions', safe(totals.safeFunctions, totals.safeFunctionsBefore, totals.functions)],
    [
      'Patch',
      changed === 0
        ? `empty: nothing to change in ${plural(totals.files, 'file')}`
        : `${formatNumber(totals.changedLines)} of ${plural(totals.lines, 'line')}` +
          ` (${formatShare(totals.changedLines, Math.max(totals.lines, 1))}), in ${changed} of ${plural(totals.files, 'file')}`,
    ],
  ];
  const { region, heap, unchanged } = allocations;
  if (region + heap + unchanged > 0) {
    rows.push(['Allocations', `${region} in regions, ${heap} with new, ${unchanged} left as calls`]);
  }
  if (totals.unanalysedLines > 0) {
    rows.push(['Not analysed', `${plural(totals.unanalysedLines, 'line')} in inactive #if branches or unread files`]);
  }
  if (nextFiles.length > 0) {
    const more = nextFiles.length > shownFiles ? `, and ${nextFiles.length - shownFiles} more` : '';
    rows.push(['Port next', nextFiles.slice(0, shownFiles).join(', ') + more]);
  }
  return rows;
}

export function renderText(report: Report, options: ReportTextOptions = {}): string {
  const paint = painter(options);
  const said = new Set<string>();
  return joinLines([
    ...sections(report.findings).flatMap((section) => sectionLines(section, options.all ?? false, said, paint)),
    ...summaryRows(report).map(([label, text]) => `${paint('bold', label.padEnd(13))} ${printable(text)}`),
  ]);
}

export function renderExplanations(explanations: readonly Explanation[], options: TextOptions = {}): string {
  const paint = painter(options);
  return joinLines(
    explanations.flatMap((explanation) => [
      paint('bold', stepLine(explanation)),
      ...explanation.chain.map((step) => `  ${stepLine(step)}`),
    ]),
  );
}
