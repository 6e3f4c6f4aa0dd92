// The options that run the user's build: `-- COMMAND`, `--verify` and `exec`. Nothing else ever runs one.
import { writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runBuild, type BuildOptions } from '../cc/redirect.js';
import type { FileChange } from '../port/result.js';
import { UsageError } from '../project/errors.js';
import { readBytes, realPath, statOf, workingDirectory } from '../project/paths.js';
import { DATABASE_NAME, readLog, RECORD_DIRECTORY, saveRecord } from '../project/record.js';
import { surveyTree } from '../project/selection.js';
import { isSourceName } from '../project/tree.js';
import { copyTree, topOf } from '../project/trial-copy.js';
import { writeChanges } from '../project/write.js';
import { plural } from '../report/format.js';
import { isHeaderName, systemPath } from '../util/file-name.js';
import { tell } from './output.js';
import { withScratch } from './scratch.js';

const driver = fileURLToPath(new URL('./cyc-port-cc.cjs', import.meta.url));

function withBuild<Result>(task: (options: BuildOptions & { log: string }) => Promise<Result>): Promise<Result> {
  return withScratch((stop) => {
    const scratch = realPath(tmpdir())!;
    return task({ driver, scratch, stop, log: join(scratch, 'compiles'), quiet: true });
  });
}

/** When each C file of the tree was last written. */
function writeTimes(): Map<string, number | undefined> {
  const files = surveyTree({ paths: ['.'] }).files.filter(({ path }) => isSourceName(path) || isHeaderName(path));
  return new Map(files.map(({ real }) => [real, statOf(real)?.mtimeMs]));
}

/** Runs the build, and records what it compiles and what it generates. Gives the record's path. */
export function learnBuild(command: readonly string[]): Promise<string> {
  const root = workingDirectory();
  const record = join(RECORD_DIRECTORY, DATABASE_NAME);
  return withBuild(async (options) => {
    const before = writeTimes();
    const status = await runBuild(command, options);
    const entries = readLog(options.log).filter(({ file }) => statOf(file));
    const generated = [...writeTimes()].filter(([path, time]) => before.get(path) !== time);
    // What a failed build did compile is up to date now, and so would not be seen again.
    if (entries.length > 0)
      saveRecord(
        root,
        entries,
        generated.map(([path]) => path),
      );
    if (status !== 0) throw new UsageError(`the build failed with status ${status}, so nothing was ported`);
    if (entries.length === 0 && !statOf(record)) {
      throw new UsageError('the build compiled no C file. If it was up to date, clean it first, as with `make clean`');
    }
    const sources = new Set(entries.map(({ file }) => file));
    tell(`cyc-port: the build compiled ${plural(sources.size, 'file')}, recorded in ${record}\n`);
    return record;
  });
}

/** Whether the shell command succeeds in a copy of the tree that has these changes. */
export function verifyChanges(changes: readonly FileChange[], command: string): Promise<boolean> {
  const root = workingDirectory();
  const top = topOf(
    root,
    changes.map(({ file }) => resolve(root, file)),
  );
  return withBuild(async (options) => {
    const copy = join(options.scratch, 'copy', basename(top));
    const cwd = join(copy, relative(top, root));
    copyTree(top, copy, options.scratch);
    // The copy has other paths in any source that names the tree, and a change is made only to the text it was made for.
    for (const { file, before } of changes) {
      const path = resolve(cwd, file);
      if (readBytes(path) !== before.toString('latin1')) writeFileSync(systemPath(path), before);
    }
    writeChanges(changes, cwd, [copy]);
    const status = await runBuild(['sh', '-c', command], { ...options, cwd });
    if (status !== 0)
      tell(`cyc-port: with the patch, \`${command}\` fails with status ${status}. No file was changed\n`);
    else if (readLog(options.log).length === 0) tell(`cyc-port: warning: \`${command}\` compiled no C file\n`);
    return status === 0;
  });
}

export function exec(command: readonly string[]): Promise<number> {
  return withBuild((options) => runBuild(command, { ...options, log: undefined, quiet: false }));
}
