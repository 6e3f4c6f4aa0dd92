// A port's report for a terminal: what needs a person, then the totals, which stay on screen.
import type { Explanation } from '../port/result.js';
import { groupBy } from '../util/collections.js';
import { codeEntry } from './codes/index.js';
import { accessTally, functionTally, pointerTally, type Tally } from './counts.js';
import { describeGain, describeTask, growthTitle, sections, type Section, type Task } from './findings.js';
import { formatNumber, formatPlace, formatShare, plural, printable } from './format.js';
import type { Finding, GrownStruct, Report, Step } from './model.js';
import { excerpt, joinLines, painter, wrap, type Paint, type TextOptions } from './terminal.js';

export interface ReportTextOptions extends TextOptions {
  /** Lists every finding, not just the first few of each section. */
  readonly all?: boolean;
}

const shownPerSection = { bug: 10, unread: 5, cause: 6, other: 4, internal: 2, inactive: 1, accepted: 0 };
const shownFiles = 5;
const shownPartners = 8;
const shownStructs = 5;

function stepLine(step: Step): string {
  return printable(`${formatPlace(step)}: ${step.message}`);
}

/** `said` holds the prose already shown: a tree has many findings of few kinds, and once is enough. */
function findingLines(finding: Finding, gain: string, said: Set<string>, paint: Paint): string[] {
  const once = (label: string, prose: string | undefined): string[] => {
    if (!prose || said.has(prose)) return [];
    said.add(prose);
    return wrap(label, prose);
  };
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

/** Of a group, the first cause is told in full and the others in a line each. */
function taskLines(task: Task, all: boolean, said: Set<string>, paint: Paint): string[] {
  const [first, ...partners] = task.findings;
  if (partners.length === 0) return findingLines(first, describeGain(first), said, paint);
  const listed = all ? partners : partners.slice(0, shownPartners);
  return [
    ...findingLines(first, '', said, paint).slice(0, -1),
    `  ${paint('cyan', `one of ${describeTask(task)}. Mend it with:`)}`,
    ...listed.map((partner) => `    ${stepLine(partner)} [${partner.code}]`),
    ...(listed.length < partners.length ? [`    and ${formatNumber(partners.length - listed.length)} more`] : []),
    '',
  ];
}

/** The first few of a ranked section. Of the unranked work, one of each code says more than many of one. */
function sample({ kind, tasks }: Section): readonly Task[] {
  const limit = shownPerSection[kind];
  if (kind !== 'other' || tasks.length <= limit) return tasks.slice(0, limit);
  return [...groupBy(tasks, ({ findings }) => findings[0].code).values()].slice(0, limit).map(([first]) => first);
}

function sectionLines(section: Section, all: boolean, said: Set<string>, paint: Paint): string[] {
  const { kind, title, findings } = section;
  const shown = all ? section.tasks : sample(section);
  const named = new Set(shown.flatMap((task) => task.findings.slice(0, all ? Infinity : 1 + shownPartners)));
  const rest = findings.filter((finding) => !named.has(finding));
  const tally = [...groupBy(rest, (finding) => finding.code)]
    .sort(([, a], [, b]) => b.length - a.length)
    .map(([code, group]) => `${group.length} ${code}`);
  return [
    paint(kind === 'bug' ? 'red' : 'yellow', `${title} (${formatNumber(findings.length)})`),
    '',
    ...shown.flatMap((task) => taskLines(task, all, said, paint)),
    ...(rest.length > 0 ? [...wrap('  ', `Not shown: ${tally.join(', ')}. --all lists them.`), ''] : []),
  ];
}

function growthLines(structs: readonly GrownStruct[], all: boolean, paint: Paint): string[] {
  if (structs.length === 0) return [];
  const shown = all ? structs : structs.slice(0, shownStructs);
  return [
    paint('yellow', `${growthTitle} (${formatNumber(structs.length)})`),
    '',
    ...shown.map((each) =>
      stepLine({ ...each, message: `${each.name}, from ${each.sizeBefore} to ${each.sizeAfter} bytes` }),
    ),
    ...(shown.length < structs.length ? [`  Not shown: ${structs.length - shown.length}. --all lists them.`] : []),
    '',
  ];
}

function describeTally({ all, before, after }: Tally): string {
  if (all === 0) return 'none found';
  const earlier = before > 0 && before !== after ? `, ${formatShare(before, all)} before the patch` : '';
  return `${formatNumber(after)} of ${formatNumber(all)} safe (${formatShare(after, all)})${earlier}`;
}

/** The totals as labelled sentences. */
export function summaryRows({ totals, allocations, files, nextFiles }: Report): [label: string, text: string][] {
  const accesses = accessTally(totals);
  const changed = files.filter((file) => file.diff !== '').length;
  const fat = totals.fatPointers > 0 ? `; ${formatNumber(totals.fatPointers)} fat` : '';
  const rows: [string, string][] = [
    ['Accesses', accesses ? describeTally(accesses) : 'not measured by the release that wrote this report'],
    ['Pointers', describeTally(pointerTally(totals)) + fat],
    ['Functions', describeTally(functionTally(totals))],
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
    ...growthLines(report.grownStructs ?? [], options.all ?? false, paint),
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
