import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/**
 * Gives a task that copies commits a temporary directory which goes even on an interrupt.
 * The engine's thread cannot see to that itself, because signals reach only this one.
 */
export async function withScratch<Result>(task: (stop: AbortSignal) => Promise<Result>): Promise<Result> {
  const outer = tmpdir();
  const scratch = mkdtempSync(join(outer, 'cyc-port-'));
  const controller = new AbortController();
  const interrupt = (signal: NodeJS.Signals): void => controller.abort(signal);
  for (const signal of signals) process.once(signal, interrupt);
  process.env.TMPDIR = scratch;
  try {
    return await task(controller.signal);
  } finally {
    for (const signal of signals) process.off(signal, interrupt);
    process.env.TMPDIR = outer;
    rmSync(scratch, { recursive: true, force: true });
    if (controller.signal.aborted) process.kill(process.pid, controller.signal.reason as NodeJS.Signals);
  }
}
