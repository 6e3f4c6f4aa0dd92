// Ports, checks, builds and runs random programs, and compares each checksum with gcc's.
//   node bench/csmith.js FIRST_SEED LAST_SEED [csmith flags]
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inScratch, portInPlace, run, runOriginal, runPort } from './trial.js';

const flags = ['-isystem', '/usr/include/csmith'];

/** `same`, `endless` where the original does not finish in a second, or else what went wrong. */
export function compareSeed(seed, csmithFlags = []) {
  return inScratch(async (directory) => {
    const generated = run(directory, 'csmith', ['--seed', String(seed), ...csmithFlags]);
    if (generated.status !== 0) return `csmith failed: ${generated.error?.message ?? generated.stderr}`;
    writeFileSync(join(directory, 'main.c'), generated.stdout, 'latin1');
    const before = runOriginal(directory, flags, 1000);
    if (before?.status !== 0) return before?.error ? 'endless' : 'the original fails';
    const { failure } = await portInPlace(directory, flags);
    if (failure) return failure;
    const after = runPort(directory, flags);
    return after.status === 0 && after.stdout === before.stdout
      ? 'same'
      : `differs: ${after.stdout}${after.stderr.slice(0, 400)}`;
  });
}

if (process.argv[1] === import.meta.filename) {
  const [first, last, ...csmithFlags] = process.argv.slice(2);
  const counts = { same: 0, endless: 0, failed: 0 };
  for (let seed = Number(first); seed <= Number(last); seed++) {
    const outcome = await compareSeed(seed, csmithFlags);
    if (!(outcome in counts)) console.log(`seed ${seed}: ${outcome}`);
    counts[outcome in counts ? outcome : 'failed']++;
  }
  console.log(`${counts.same} the same, ${counts.failed} failed, ${counts.endless} left out as endless`);
  process.exitCode = counts.failed > 0 ? 1 : 0;
}
