import { codeEntry } from './codes/index.js';
import { describeGain, sections } from './findings.js';
import { formatNumber, formatPlace, formatShare, printable, shorten } from './format.js';
import { codeBlock, codeSpan, joinBlocks, prose, table } from './markup.js';
import type { FileReport, Finding, Report, Step } from './model.js';
import { summaryRows } from './text.js';

export function stepList(steps: readonly Step[]): string {
  return steps.map((step, index) => `${index + 1}. ${codeSpan(formatPlace(step))}: ${prose(step.message)}`).join('\n');
}

function findingBlocks(finding: Finding): string[] {
  const gain = describeGain(finding);
  const why = codeEntry(finding.code)?.why;
  return [
    `### ${codeSpan(formatPlace(finding))}: ${prose(finding.message)}`,
    codeSpan(finding.code) + (gain && `: ${gain}.`),
    finding.source && codeBlock('c', printable(shorten(finding.source.trim(), 400))),
    stepList(finding.related),
    why ? `**Why.** ${prose(why)}` : '',
    finding.accepted === undefined
      ? finding.advice && `**Fix.** ${prose(finding.advice)}`
      : `**Accepted.** ${prose(finding.accepted)}`,
  ];
}

function fileRow(file: FileReport): string[] {
  const safe = (part: number, whole: number): string =>
    whole === 0 ? '' : `${formatNumber(part)} of ${formatNumber(whole)} (${formatShare(part, whole)})`;
  return [
    codeSpan(file.file),
    file.status,
    safe(file.safePointers, file.pointers),
    safe(file.safeFunctions, file.functions),
    formatNumber(file.changedLines),
    formatNumber(file.unanalysedLines),
  ];
}

export function renderMarkdown(report: Report): string {
  const header = ['File', 'Status', 'Safe pointers', 'Safe functions', 'Lines changed', 'Lines not analysed'];
  return joinBlocks([
    '# cyc-port report',
    summaryRows({ ...report, nextFiles: [] })
      .map(([label, text]) => `- **${label}:** ${prose(text)}`)
      .join('\n'),
    ...sections(report.findings).flatMap(({ title, findings }) => [`## ${title}`, ...findings.flatMap(findingBlocks)]),
    '## Files',
    table(header, 'llrrrr', report.files.map(fileRow)),
    report.nextFiles.length > 0 && '## Port next',
    report.nextFiles.map((file, index) => `${index + 1}. ${codeSpan(file)}`).join('\n'),
  ]);
}
