// What a write leaves on disk while it works, so that the next run can deal with one that was killed.
//
// Beside each file lie its new text (`.new`) and a link to its old one (`.old`). Each directory has a plan that names
// its files. The write commits by renaming the plans, and only then touches a source. So if no plan was renamed,
// removing the working files undoes it; and if one was, every new text is whole and can be put in place.
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { plural } from '../report/format.js';
import { groupBy } from '../util/collections.js';
import { systemPath } from '../util/file-name.js';
import { cacheDirectory, digestOf } from './disk-cache.js';
import { isObject } from './json-file.js';
import { readBytes, statOf } from './paths.js';

/** One file of a plan. The names are within the plan's directory. */
export interface Step {
  readonly stem: string;
  readonly name: string;
  readonly target: string;
  /** The digest of the text that was ported. */
  readonly before: string;
}

const WORKING_FILE = /^(\.cyc-port-(?:(\d+)-)?[0-9a-f]{16})(?:-\d+)?\.(?:new|old|plan|commit)$/;
/** No write takes this many milliseconds, so after them its process id belongs to another. */
const LONGEST_WRITE = 600_000;

export function newRunName(): string {
  return `.cyc-port-${process.pid}-${randomBytes(8).toString('hex')}`;
}

export function isWorkingFile(name: string): boolean {
  return WORKING_FILE.test(name);
}

/** Whether the write that made a working file is no longer running. */
export function isAbandoned(path: string): boolean {
  const pid = WORKING_FILE.exec(basename(path))?.[2];
  if (pid === undefined || Number(pid) === process.pid) return true;
  if (Date.now() - (statOf(path)?.ctimeMs ?? 0) > LONGEST_WRITE) return true;
  try {
    return /\) [ZX]/.test(fs.readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch {
    return true;
  }
}

function readPlan(path: string): Step[] {
  const isName = (name: unknown): boolean => typeof name === 'string' && name === basename(name);
  const isStep = (step: unknown): step is Step =>
    isObject(step) && [step.name, step.target, step.before].every(isName) && isWorkingFile(`${String(step.stem)}.new`);
  try {
    return (JSON.parse(fs.readFileSync(systemPath(path), 'utf8')) as unknown[]).filter(isStep);
  } catch {
    return [];
  }
}

/** Gives false if the file has been edited since, and so is left as it is. */
function finishStep(directory: string, { stem, name, target, before }: Step): boolean {
  const [staged, path, renamed] = [`${stem}.new`, name, target].map((each) => join(directory, each));
  const text = readBytes(path);
  const untouched = text !== undefined && digestOf(Buffer.from(text, 'latin1')) === before;
  if (statOf(staged)) {
    if (!untouched || (renamed !== path && statOf(renamed))) return false;
    fs.renameSync(systemPath(staged), systemPath(renamed));
  }
  if (renamed !== path && untouched && statOf(renamed)) fs.unlinkSync(systemPath(path));
  return true;
}

/** With no plan to say whose it is, an old text that may be the only one is kept out of the way. */
function setAside(path: string): string {
  const kept = join(cacheDirectory(), 'recovered', basename(path).slice(1));
  fs.mkdirSync(dirname(kept), { recursive: true, mode: 0o700 });
  fs.copyFileSync(systemPath(path), kept);
  return kept;
}

function recoverRun(files: readonly string[], root: string): string[] {
  const plans = files.filter((path) => /\.(?:plan|commit)$/.test(path));
  const said: string[] = [];
  if (plans.some((path) => path.endsWith('.commit'))) {
    const steps = plans.flatMap((plan) => readPlan(plan).map((step) => ({ directory: dirname(plan), step })));
    const edited = steps.filter(({ directory, step }) => !finishStep(directory, step));
    said.push(`finished a --write of ${plural(steps.length - edited.length, 'file')} that had been killed`);
    for (const { directory, step } of edited) {
      said.push(
        `${relative(root, join(directory, step.name))} has changed since that write began, and is left as it is`,
      );
    }
  } else {
    said.push(`removed ${plural(files.length, 'working file')} of a --write that had been killed`);
    const isOnlyCopy = (path: string): boolean => path.endsWith('.old') && !files.includes(path.replace(/old$/, 'new'));
    for (const path of plans.length > 0 ? [] : files.filter(isOnlyCopy)) {
      said.push(`${relative(root, path)} held a file's text from before that write, and is now ${setAside(path)}`);
    }
  }
  // The plans go last, so that being killed here does no harm.
  for (const path of [...files.filter((each) => !plans.includes(each)), ...plans])
    fs.rmSync(systemPath(path), { force: true });
  return said;
}

/** Finishes or undoes the writes that left these files, and says what was done. */
export function recoverWrites(leftovers: readonly string[], root: string): string[] {
  const runs = groupBy(leftovers.filter(isAbandoned), (path) => WORKING_FILE.exec(basename(path))?.[1]);
  return [...runs.values()].flatMap((files) => recoverRun(files, root));
}
