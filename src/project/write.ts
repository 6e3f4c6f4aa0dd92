// Applies a port to the tree: every file, or none. New texts are first written beside their files, so a full disk
// stops the work before anything has changed. Renames then put them in place, and can be undone from backups.
// journal.ts tells how a write that was killed is finished.
import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { FileChange } from '../port/result.js';
import { groupBy } from '../util/collections.js';
import { systemPath } from '../util/file-name.js';
import { digestOf } from './disk-cache.js';
import { UsageError, causeOf } from './errors.js';
import { newRunName, type Step } from './journal.js';
import { isInside, realPath, statOf } from './paths.js';

interface Replacement {
  readonly change: FileChange;
  readonly directory: string;
  readonly step: Step;
  readonly path: fs.PathLike;
  /** Differs from `path` for a rename. */
  readonly target: fs.PathLike;
  readonly staged: fs.PathLike;
  readonly backup: fs.PathLike;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

/** Writes only under `root`, which the changes' paths are relative to, and under the `named` paths or beside them. */
export function writeChanges(changes: readonly FileChange[], root: string, named: readonly string[] = []): void {
  const base = realPath(root) ?? root;
  const tops = [root, ...named]
    .flatMap((path) => realPath(resolve(base, path)) ?? [])
    .map((path) => (statOf(path)?.isDirectory() ? path : dirname(path)));
  const run = newRunName();
  const replacements = changes.map((change, index) => prepare(change, base, tops, `${run}-${index}`));
  const plans = [...groupBy(replacements, ({ directory }) => directory)].map(([directory, here]) => ({
    here,
    planned: systemPath(join(directory, `${run}.plan`)),
    committed: systemPath(join(directory, `${run}.commit`)),
  }));
  const undo: (() => void)[] = [];
  let current = '';
  let recoverable = true;
  const each = (action: (replacement: Replacement) => void): void => {
    for (const replacement of replacements) {
      current = replacement.change.file;
      action(replacement);
    }
  };

  const release = holdSignals();
  try {
    for (const { here, planned } of plans) {
      current = here[0].change.file;
      fs.writeFileSync(planned, JSON.stringify(here.map(({ step }) => step)), { flag: 'wx' });
    }
    each(stage);
    // Last, to leave an editor the least time to save in between.
    each(verify);
    for (const { planned, committed } of plans) fs.renameSync(planned, committed);
    each(({ path, target, staged, backup }) => {
      fs.renameSync(staged, target);
      if (target !== path) {
        undo.push(() => fs.unlinkSync(target));
        fs.unlinkSync(path);
      }
      undo.push(() => fs.renameSync(backup, path));
    });
  } catch (error) {
    recoverable = undo.reverse().map(succeeds).every(Boolean);
    const outcome = recoverable ? 'No file was changed' : 'The old texts are in the .cyc-port-*.old files beside them';
    const problem = error instanceof UsageError ? error.message : `cannot write ${current}: ${causeOf(error)}`;
    throw new UsageError(`${problem}. ${outcome}`);
  } finally {
    for (const { staged, backup } of replacements) {
      succeeds(() => fs.unlinkSync(staged));
      if (recoverable) succeeds(() => fs.unlinkSync(backup));
    }
    for (const { planned, committed } of plans)
      for (const plan of [planned, committed]) succeeds(() => fs.unlinkSync(plan));
    release();
  }
}

function prepare(change: FileChange, base: string, tops: readonly string[], stem: string): Replacement {
  const refuse = (problem: string): UsageError => new UsageError(`${problem}. No file was changed`);
  const path = realPath(resolve(base, change.file));
  if (path === undefined) throw refuse(`${change.file} was removed after it was read`);
  const target = change.renamedTo === undefined ? path : resolve(base, change.renamedTo);
  for (const directory of [dirname(path), realPath(dirname(target))]) {
    if (directory === undefined || !tops.some((top) => isInside(top, directory))) {
      throw refuse(`${change.file} is outside the tree that was named`);
    }
  }
  const directory = dirname(path);
  const own = systemPath(path);
  return {
    change,
    directory,
    step: { stem, name: basename(path), target: basename(target), before: digestOf(change.before) },
    path: own,
    target: target === path ? own : systemPath(target),
    staged: systemPath(join(directory, `${stem}.new`)),
    backup: systemPath(join(directory, `${stem}.old`)),
  };
}

function stage({ change, path, staged, backup }: Replacement): void {
  const { mode, uid, gid } = fs.statSync(path);
  const descriptor = fs.openSync(staged, 'wx', 0o600);
  try {
    fs.writeFileSync(descriptor, change.after);
    // Only root may give a file away.
    succeeds(() => fs.fchownSync(descriptor, uid, gid));
    fs.fchmodSync(descriptor, mode & 0o7777);
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
  if (!succeeds(() => fs.linkSync(path, backup))) fs.copyFileSync(path, backup, fs.constants.COPYFILE_EXCL);
}

function verify({ change, path, target }: Replacement): void {
  if (!fs.readFileSync(path).equals(change.before)) throw new UsageError(`${change.file} changed after it was read`);
  if (target !== path && fs.lstatSync(target, { throwIfNoEntry: false })) {
    throw new UsageError(`cannot rename ${change.file}: ${change.renamedTo} exists`);
  }
}

function succeeds(action: () => void): boolean {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

/** Puts off an interrupt until the returned function has been called. Listeners run only between tasks. */
function holdSignals(): () => void {
  const stopListening = (): void => SIGNALS.forEach((signal) => process.off(signal, deliver));
  const deliver = (signal: NodeJS.Signals): void => {
    stopListening();
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  };
  SIGNALS.forEach((signal) => process.on(signal, deliver));
  // A pending signal is seen when the event loop next polls, which is certain to be before the second of these.
  return () => setImmediate(() => setImmediate(stopListening));
}
