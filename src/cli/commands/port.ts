import { formatShare, percentage, plural } from '../../report/format.js';
import { renderJson } from '../../report/json.js';
import { renderMarkdown } from '../../report/markdown.js';
import type { Report } from '../../report/model.js';
import { renderSarif } from '../../report/sarif.js';
import { renderText } from '../../report/text.js';
import { inEngine } from '../engine.js';
import { projectOptions, type ProjectFlags } from '../options.js';
import { print, showProgress, tell, textOptions } from '../output.js';
import { reportWriter } from '../report-files.js';
import { exitStatus } from '../run.js';

interface PortFlags extends ProjectFlags {
  readonly write?: boolean;
  readonly rename?: boolean;
  readonly report?: readonly string[];
  readonly failUnder?: number;
  readonly all?: boolean;
  readonly timings?: boolean;
}

export async function port(paths: string[], flags: PortFlags): Promise<number> {
  const renderers = { '.json': renderJson, '.md': renderMarkdown, '.sarif': renderSarif };
  const writeReports = reportWriter<Report>(flags.report ?? [], renderers);
  const options = { ...projectOptions(paths, flags), rename: flags.rename };
  const { changes, patch, report, timings } = await inEngine('port', options, showProgress);
  const summary = renderText(report, { ...textOptions(process.stderr), all: flags.all });

  writeReports(report);
  if (flags.timings) {
    for (const [stage, milliseconds] of Object.entries(timings))
      tell(`timing: ${stage} ${milliseconds.toFixed(0)} ms\n`);
    tell(`timing: peak memory ${(process.resourceUsage().maxRSS / 1024).toFixed(0)} MB\n`);
  }
  if (flags.write) {
    const { writeChanges } = await import('../../project/write.js');
    // A Buffer arrives from another thread as a plain array of bytes.
    writeChanges(
      changes.map((change) => ({ ...change, before: Buffer.from(change.before), after: Buffer.from(change.after) })),
      process.cwd(),
      paths,
    );
    tell(summary + (changes.length > 0 ? `Wrote ${plural(changes.length, 'file')}.\n` : ''));
  } else if (await print(patch)) {
    tell(summary);
  }

  const { safePointers, pointers } = report.totals;
  if (percentage(safePointers, pointers) >= (flags.failUnder ?? 0)) return exitStatus.done;
  tell(
    `cyc-port: ${formatShare(safePointers, pointers)} of pointers are safe, under the required ${flags.failUnder}%\n`,
  );
  return exitStatus.rejected;
}
