import { plural, printable } from '../../report/format.js';
import { renderProblems } from '../../report/problems.js';
import { inEngine } from '../engine.js';
import { projectOptions, type ProjectFlags } from '../options.js';
import { tell, textOptions } from '../output.js';
import { exitStatus } from '../run.js';

interface ExportFlags extends ProjectFlags {
  readonly out: string;
}

export async function exportCommand(paths: string[], flags: ExportFlags): Promise<number> {
  const { out } = flags;
  const { files, translated, header, errors, warnings } = await inEngine('export', {
    ...projectOptions(paths, flags),
    out,
  });
  tell(renderProblems({ formatVersion: 1, files, errors, warnings }, textOptions(process.stderr)));
  const summary = [
    files === 0
      ? 'Nothing was written.'
      : `Wrote ${plural(files, 'file')} to ${out}, ${translated} of them from the dialect.`,
    header !== undefined && `They use ${header}.`,
    files > 0 && errors.length > 0 && `Before it builds, mend ${plural(errors.length, 'place')}.`,
  ];
  tell(`${printable(summary.filter(Boolean).join(' '))}\n`);
  return errors.length > 0 ? exitStatus.rejected : exitStatus.done;
}
