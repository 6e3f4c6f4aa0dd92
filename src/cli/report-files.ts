import { extname } from 'node:path';
import { UsageError } from '../project/errors.js';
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
