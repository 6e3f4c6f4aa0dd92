// Runs commands under measure.c, which reads their processor time and peak memory from the kernel.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

export const cycPort = [process.execPath, resolve(import.meta.dirname, '../dist/cyc-port.js')];

/** Returns what runs one command. The meter's own files go in `scratch`. */
export function createMeter(scratch) {
  const [meter, reading] = ['measure', 'reading'].map((name) => join(scratch, name));
  execFileSync('cc', ['-O', '-o', meter, join(import.meta.dirname, 'measure.c')]);
  return (cwd, command) => {
    const start = performance.now();
    const options = { cwd, encoding: 'utf8', stdio: ['ignore', 'ignore', 'pipe'], maxBuffer: Infinity };
    const { status, stderr } = spawnSync(meter, [reading, ...command], options);
    const [cpu, kilobytes] = readFileSync(reading, 'utf8').split(' ').map(Number);
    return { status, stderr, wall: (performance.now() - start) / 1000, cpu, megabytes: Math.round(kilobytes / 1024) };
  };
}
