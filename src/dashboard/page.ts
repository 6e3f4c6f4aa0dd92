// The dashboard as one file. Its script, built from ./client, draws everything from the embedded report.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { codeEntry } from '../report/codes/index.js';
import { leadingTally } from '../report/counts.js';
import { percentage } from '../report/format.js';
import type { FileReport, Report } from '../report/model.js';
import type { HistoryEntry, PageData } from './data.js';

export interface DashboardOptions {
  /** The project's name. */
  readonly title?: string;
  /** Oldest first. */
  readonly history?: readonly HistoryEntry[];
}

function asset(name: string): string {
  return readFileSync(createRequire(import.meta.url).resolve(`#page/${name}`), 'utf8');
}

/** Whether the patch is what takes the file into the dialect. */
function awaitsPort({ file, diff }: FileReport): boolean {
  return !file.endsWith('.h') && /^\+\ufeff?#pragma cyclone\r?$/m.test(diff);
}

/** The named files that are still plain C come before those around them, and the safest first: they need a person least. */
function filesToPort({ files, nextFiles }: Report): string[] {
  const unsafeShare = (file: FileReport): number => {
    const { after, all } = leadingTally(file);
    return 100 - percentage(after, all);
  };
  const named = files
    .filter(awaitsPort)
    .sort((a, b) => unsafeShare(a) - unsafeShare(b) || leadingTally(b).after - leadingTally(a).after);
  return [...new Set([...named.map(({ file }) => file), ...nextFiles])];
}

/** Where only some of the merged reports count accesses, the page would mix two units. */
function inOneUnit({ totals, files }: Report): readonly FileReport[] {
  return totals.accesses === undefined ? files.map((file) => ({ ...file, accesses: undefined })) : files;
}

export function renderDashboard(report: Report, { title = 'Migration', history = [] }: DashboardOptions = {}): string {
  const reasons = Object.fromEntries(report.findings.map(({ code }) => [code, codeEntry(code)?.why]));
  const shown = { ...report, files: inOneUnit(report), nextFiles: filesToPort(report) };
  const data: PageData = { title, report: shown, history, reasons };
  const script = asset('page.js');
  const hash = createHash('sha256').update(script).digest('base64');
  // The policy lets only our script run, and lets nothing be fetched. With `<` escaped, no text can end its element.
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'sha256-${hash}'; style-src 'unsafe-inline'; img-src data:">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>cyc-port</title>
<link rel="icon" href="data:,">
<style>${asset('page.css')}</style>
</head>
<body>
<noscript>This page needs JavaScript.</noscript>
<script id="data" type="application/json">${JSON.stringify(data).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
</body>
</html>
`;
}
