import { renderJson } from '../../report/json.js';
import type { CheckReport } from '../../report/model.js';
import { renderProblems, renderVerdict } from '../../report/problems.js';
import { inEngine } from '../engine.js';
import { projectOptions, type ProjectFlags } from '../options.js';
import { print, tell, textOptions } from '../output.js';
import { reportWriter, sarifFromHere } from '../report-files.js';
import { exitStatus } from '../run.js';

interface CheckFlags extends ProjectFlags {
  readonly format: 'text' | 'json' | 'sarif';
  readonly report?: readonly string[];
  readonly strict?: boolean;
}

export async function check(paths: string[], flags: CheckFlags): Promise<number> {
  const writeReports = reportWriter<CheckReport>(flags.report ?? [], { '.json': renderJson, '.sarif': sarifFromHere });
  const report = await inEngine('check', { ...projectOptions(paths, flags), strict: flags.strict });
  writeReports(report);
  if (flags.format === 'text') {
    tell(renderProblems(report, textOptions(process.stderr)) + renderVerdict(report));
  } else {
    await print(flags.format === 'json' ? renderJson(report) : sarifFromHere(report));
  }
  return report.errors.length > 0 ? exitStatus.rejected : exitStatus.done;
}
