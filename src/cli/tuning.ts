import { setFlagsFromString } from 'node:v8';

/**
 * V8 optimises a function soon after it warms up, which suits a server. The engine has thousands of lukewarm
 * functions, and compiling them all takes over a third of a run's processor time. The flag is that of Node 20's V8.
 */
export function optimiseOnlyHotCode(): void {
  if (process.versions.v8.startsWith('11.3.')) setFlagsFromString('--interrupt-budget=1500000');
}

/** By default the heap may grow to four times what is live before a collection, which sets a large port's peak. */
export function collectSooner(): void {
  setFlagsFromString('--heap-growing-percent=30');
}

/** For a process that lives for a unit or a few, where collecting young objects would take a sixth of the time. */
export function tuneForShortRuns(): void {
  optimiseOnlyHotCode();
  setFlagsFromString('--semi-space-growth-factor=16');
}
