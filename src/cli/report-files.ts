import { extname } from 'node:path';
import { UsageError } from '../project/errors.js';
import { repositoryOf } from '../project/paths.js';
import type { CheckReport, Report as PortReport } from '../report/model.js';
import { relativePath } from '../report/place.js';
import { renderSarif } from '../report/sarif.js';
import { saveFile } from './output.js';

/** Picks each file's format by its extension now, so that a wrong name fails before the long analysis. */
export function reportWriter<Report>(
  files: readonly string[],
  renderers: Readonly<Record<string, (report: Report) => string>>,
): (report: Report) => void {
  const outputs = files.map((file) => {
    const extension = /\.sarif\.json$/i.test(file) ? '.sarif' : extname(file).toLowerCase();
    if (extension in renderers) return { file, render: renderers[extension] };
    throw new UsageError(`--report ${file}: the name must end in one of ${Object.keys(renderers).join(', ')}`);
  });
  return (report) => outputs.forEach(({ file, render }) => saveFile(file, render(report)));
}

/** SARIF for a report made in the working directory, with paths from the top of the repository around it, if any. */
export function sarifFromHere(report: PortReport | CheckReport): string {
  const here = process.cwd();
  return renderSarif(report, { directory: relativePath(repositoryOf(here) ?? here, here) });
}
