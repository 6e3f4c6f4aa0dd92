import { UsageError } from '../../project/errors.js';
import { recoverWrites } from '../../project/journal.js';
import { workingDirectory } from '../../project/paths.js';
import { surveyTree } from '../../project/selection.js';
import { writeChanges } from '../../project/write.js';
import { formatShare, percentage, plural, printable } from '../../report/format.js';
import { renderJson } from '../../report/json.js';
import { renderMarkdown } from '../../report/markdown.js';
import type { Report } from '../../report/model.js';
import { renderText } from '../../report/text.js';
import { inEngine } from '../engine.js';
import { projectOptions, type ProjectFlags } from '../options.js';
import { print, showProgress, tell, textOptions } from '../output.js';
import { reportWriter, sarifFromHere } from '../report-files.js';
import { exitStatus } from '../run.js';

interface PortFlags extends ProjectFlags {
  readonly write?: boolean;
  readonly verify?: string;
  readonly rename?: boolean;
  readonly report?: readonly string[];
  readonly failUnder?: number;
  readonly all?: boolean;
  readonly timings?: boolean;
}

/** Finishes or undoes a write that was killed, before anything reads the tree. */
function recover(paths: readonly string[]): void {
  const said = recoverWrites(surveyTree({ paths }).leftovers, workingDirectory());
  for (const line of said) tell(`cyc-port: ${printable(line)}\n`);
}

/** `build` is the command to learn the build from, if there is one. */
export async function port(paths: string[], flags: PortFlags, build: readonly string[]): Promise<number> {
  const renderers = { '.json': renderJson, '.md': renderMarkdown, '.sarif': sarifFromHere };
  const writeReports = reportWriter<Report>(flags.report ?? [], renderers);
  if (build.length > 0 && flags.compileCommands !== undefined) {
    throw new UsageError('give either a compilation database or a build to learn from, not both');
  }
  recover(paths);
  const learnt = build.length > 0 && { compileCommands: await (await import('../build.js')).learnBuild(build) };
  const options = { ...projectOptions(paths, flags), ...learnt, rename: flags.rename };
  const { patch, report, timings, ...result } = await inEngine('port', options, showProgress);
  // A Buffer arrives from another thread as a plain array of bytes.
  const changes = result.changes.map((each) => ({
    ...each,
    before: Buffer.from(each.before),
    after: Buffer.from(each.after),
  }));
  const summary = renderText(report, { ...textOptions(process.stderr), all: flags.all });

  writeReports(report);
  if (flags.timings) {
    for (const [stage, milliseconds] of Object.entries(timings))
      tell(`timing: ${stage} ${milliseconds.toFixed(0)} ms\n`);
    tell(`timing: peak memory ${(process.resourceUsage().maxRSS / 1024).toFixed(0)} MB\n`);
  }
  if (flags.verify !== undefined && !(await (await import('../build.js')).verifyChanges(changes, flags.verify))) {
    return exitStatus.rejected;
  }
  if (flags.write || flags.verify !== undefined) {
    writeChanges(changes, workingDirectory(), paths);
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
