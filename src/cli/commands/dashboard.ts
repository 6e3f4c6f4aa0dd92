import { basename } from 'node:path';
import { renderBadge } from '../../dashboard/badge.js';
import type { HistoryEntry } from '../../dashboard/data.js';
import { renderDashboard } from '../../dashboard/page.js';
import { UsageError } from '../../project/errors.js';
import type { ProjectOptions } from '../../project/project.js';
import { printable } from '../../report/format.js';
import type { Report } from '../../report/model.js';
import { inEngine } from '../engine.js';
import { projectOptions, type ProjectFlags } from '../options.js';
import { saveFile, showProgress, tell } from '../output.js';
import { exitStatus } from '../run.js';
import { withScratch } from '../scratch.js';

interface DashboardFlags extends ProjectFlags {
  readonly out?: string;
  readonly title?: string;
  readonly history?: string;
  readonly backfill?: number;
  readonly badge?: string;
}

/** The tree to analyse, or nothing where the paths are saved reports. */
function treeOf(paths: readonly string[], flags: DashboardFlags): ProjectOptions | undefined {
  const saved = paths.filter((path) => /\.json$/i.test(path));
  if (saved.length === 0) return projectOptions(paths, flags);
  if (saved.length < paths.length) throw new UsageError('give either saved .json reports or sources, not both');
  if (flags.backfill)
    throw new UsageError('--backfill analyses old commits, so it needs sources and not saved reports');
  return undefined;
}

async function savedReport(paths: readonly string[]): Promise<Report> {
  const { loadReport, mergeReports } = await import('../../report/load.js');
  return mergeReports(paths.map(loadReport));
}

export async function dashboard(paths: string[], flags: DashboardFlags): Promise<number> {
  const { out, badge, history: file, backfill, title = basename(process.cwd()) } = flags;
  if (!(out ?? badge ?? file))
    throw new UsageError('dashboard needs --out FILE.html, --badge FILE.svg or --history FILE');
  if (backfill && !file) throw new UsageError('--backfill needs --history FILE to fill');
  if (out && !/\.html?$/i.test(out)) throw new UsageError(`--out ${out}: the name must end in .html`);
  if (badge && !/\.svg$/i.test(badge)) throw new UsageError(`--badge ${badge}: the name must end in .svg`);

  const project = treeOf(paths, flags);
  const report = project ? (await inEngine('port', project, showProgress)).report : await savedReport(paths);
  let history: readonly HistoryEntry[] = [];
  if (file) {
    const request = { file, commits: backfill ?? 1, totals: report.totals, project };
    const { entries, warnings } = await withScratch((stop) => inEngine('record', request, showProgress, stop));
    for (const warning of warnings) tell(`cyc-port: warning: ${printable(warning)}\n`);
    history = entries;
  }
  if (out) saveFile(out, renderDashboard(report, { title, history }));
  if (badge) saveFile(badge, renderBadge(report));
  if (out ?? badge) tell(`Wrote ${[out, badge].filter(Boolean).join(' and ')}.\n`);
  return exitStatus.done;
}
