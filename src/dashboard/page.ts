// The dashboard as one file. Its script, built from ./client, draws everything from the embedded report.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { codeEntry } from '../report/codes/index.js';
import type { Report } from '../report/model.js';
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

export function renderDashboard(report: Report, { title = 'Migration', history = [] }: DashboardOptions = {}): string {
  const reasons = Object.fromEntries(report.findings.map(({ code }) => [code, codeEntry(code)?.why]));
  const data: PageData = { title, report, history, reasons };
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
