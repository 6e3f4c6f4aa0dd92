import { UsageError } from '../../project/errors.js';
import { readBytes, realPath, workingDirectory } from '../../project/paths.js';
import { plural } from '../../report/format.js';
import { relativePath } from '../../report/place.js';
import { renderExplanations } from '../../report/text.js';
import { inEngine } from '../engine.js';
import { projectOptions, type ProjectFlags } from '../options.js';
import { print, showProgress, textOptions } from '../output.js';
import { exitStatus } from '../run.js';

/** A column may follow the line, so that a place can be pasted from a report. */
function parsePlace(place: string): { file: string; line: number } {
  const match = /^(.+?):([1-9]\d*)(:\d+)?:?$/.exec(place);
  if (!match) throw new UsageError(`expected FILE:LINE, such as src/list.c:12, but got '${place}'`);
  const [path, line] = [match[1], Number(match[2])];
  const text = readBytes(path);
  if (text === undefined) throw new UsageError(`${path}: no such file`);
  const lines = text.replace(/\n$/, '').split('\n').length;
  if (line > lines) throw new UsageError(`${path} has only ${plural(lines, 'line')}`);
  return { file: relativePath(workingDirectory(), realPath(path)!), line };
}

export async function why(place: string, paths: string[], flags: ProjectFlags): Promise<number> {
  const { file, line } = parsePlace(place);
  const options = projectOptions(paths.length > 0 ? [...paths, file] : ['.', file], flags);
  const explanations = await inEngine('why', { options, file, line }, showProgress);
  await print(
    explanations.length > 0
      ? renderExplanations(explanations, textOptions(process.stdout))
      : `${file}:${line}: nothing on this line needs an annotation. Ask about the line that declares the pointer.\n`,
  );
  return exitStatus.done;
}
