import { codeEntry } from './codes/index.js';
import { describeGain, growthTitle, sections, type Section } from './findings.js';
import { formatNumber, formatPlace, formatShare, printable, shorten } from './format.js';
import { codeBlock, codeSpan, joinBlocks, prose, table } from './markup.js';
import type { FileReport, Finding, GrownStruct, Report, Step } from './model.js';
import { summaryRows } from './text.js';

export function stepList(steps: readonly Step[]): string {
  return steps.map((step, index) => `${index + 1}. ${codeSpan(formatPlace(step))}: ${prose(step.message)}`).join('\n');
}

function findingBlocks(finding: Finding): string[] {
  const gain = describeGain(finding);
  const partners = finding.together?.causes.map((cause) => codeSpan(formatPlace(cause))).join(', ');
  const why = codeEntry(finding.code)?.why;
  return [
    `### ${codeSpan(formatPlace(finding))}: ${prose(finding.message)}`,
    codeSpan(finding.code) + (gain && `: ${gain}.`),
    finding.source && codeBlock('c', printable(shorten(finding.source.trim(), 400))),
    stepList(finding.related),
    partners ? `**Mend it with** ${partners}.` : '',
    why ? `**Why.** ${prose(why)}` : '',
    finding.accepted === undefined
      ? finding.advice && `**Fix.** ${prose(finding.advice)}`
      : `**Accepted.** ${prose(finding.accepted)}`,
  ];
}

/** In the order of the tasks, so that causes which depend on each other stand together. */
function sectionBlocks({ title, findings, tasks }: Section): string[] {
  const own = new Set(findings);
  const ordered = new Set(tasks.flatMap((task) => task.findings).filter((finding) => own.has(finding)));
  return [`## ${title}`, ...[...ordered].flatMap(findingBlocks)];
}

function growthBlocks(structs: readonly GrownStruct[]): string[] {
  if (structs.length === 0) return [];
  const rows = structs.map((each) => [
    codeSpan(each.name),
    codeSpan(formatPlace(each)),
    formatNumber(each.sizeBefore),
    formatNumber(each.sizeAfter),
  ]);
  return [`## ${growthTitle}`, table(['Name', 'Place', 'Bytes in C', 'Bytes now'], 'llrr', rows)];
}

function fileRow(file: FileReport): string[] {
  const safe = (part: number, whole: number): string =>
    whole === 0 ? '' : `${formatNumber(part)} of ${formatNumber(whole)} (${formatShare(part, whole)})`;
  return [
    codeSpan(file.file),
    file.status,
    file.accesses === undefined ? 'not measured' : safe(file.safeAccesses ?? 0, file.accesses),
    safe(file.safePointers, file.pointers),
    safe(file.safeFunctions, file.functions),
    formatNumber(file.changedLines),
    formatNumber(file.unanalysedLines),
  ];
}

export function renderMarkdown(report: Report): string {
  const header = [
    'File',
    'Status',
    'Safe accesses',
    'Safe pointers',
    'Safe functions',
    'Lines changed',
    'Lines not analysed',
  ];
  return joinBlocks([
    '# cyc-port report',
    summaryRows({ ...report, nextFiles: [] })
      .map(([label, text]) => `- **${label}:** ${prose(text)}`)
      .join('\n'),
    ...sections(report.findings).flatMap(sectionBlocks),
    ...growthBlocks(report.grownStructs ?? []),
    '## Files',
    table(header, 'llrrrrr', report.files.map(fileRow)),
    report.nextFiles.length > 0 && '## Port next',
    report.nextFiles.map((file, index) => `${index + 1}. ${codeSpan(file)}`).join('\n'),
  ]);
}
