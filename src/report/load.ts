import { readFileSync } from 'node:fs';
import { UsageError } from '../project/errors.js';
import { sumFiles } from './counts.js';
import { compareText } from './format.js';
import type { Report } from './model.js';
import { parseAgainst } from './schema.js';

/** Reads what `--report FILE.json` wrote. */
export function loadReport(path: string): Report {
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (error) {
    throw new UsageError(`cannot read ${path}: ${(error as Error).message}`);
  }
  const parsed = parseAgainst<Report>('report', text);
  if ('fault' in parsed) throw new UsageError(`${path} is not a report of a port: ${parsed.fault}`);
  return parsed.value;
}

/** One report from those of several parts of a tree. Where two have the same file, the later one speaks for it. */
export function mergeReports(reports: readonly Report[]): Report {
  if (reports.length === 1) return reports[0];
  const speaker = new Map<string, Report>();
  for (const report of reports) {
    for (const { file } of [...report.findings, ...(report.grownStructs ?? [])]) speaker.set(file, report);
  }
  for (const report of reports) for (const { file } of report.files) speaker.set(file, report);
  const current = <Item extends { file: string }>(items: (report: Report) => readonly Item[]): Item[] =>
    reports
      .flatMap((report) => items(report).filter(({ file }) => speaker.get(file) === report))
      .sort((a, b) => compareText(a.file, b.file));

  const files = current((report) => report.files);
  const ported = new Set(files.filter(({ status }) => status === 'ported').map(({ file }) => file));
  const sites = (kind: keyof Report['allocations']): number =>
    reports.reduce((total, { allocations }) => total + allocations[kind], 0);
  return {
    formatVersion: 1,
    totals: sumFiles(files),
    files,
    findings: current((report) => report.findings),
    allocations: { region: sites('region'), heap: sites('heap'), unchanged: sites('unchanged') },
    nextFiles: [...new Set(reports.flatMap((report) => report.nextFiles))].filter((file) => !ported.has(file)),
    ...(reports.every(({ grownStructs }) => grownStructs) && {
      grownStructs: current((report) => report.grownStructs ?? []),
    }),
  };
}
