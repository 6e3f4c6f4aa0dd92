import { readFileSync } from 'node:fs';
import { nameFromBytes } from '../util/file-name.js';
import { describeFailure } from './failure.js';

export const exitStatus = { done: 0, rejected: 1, failed: 2 } as const;

/** Node replaces the bytes of an argument that are not UTF-8, and only the kernel still has them. */
export function commandArguments(): string[] {
  const args = process.argv.slice(2);
  if (process.platform !== 'linux' || !args.some((arg) => arg.includes('\ufffd'))) return args;
  return nameFromBytes(readFileSync('/proc/self/cmdline'))
    .split('\0')
    .slice(-args.length - 1, -1);
}

function reportFailure(error: unknown): void {
  const { internal, message, stack } = describeFailure(error);
  const text = internal
    ? `internal error: ${message}\nThis is a bug in cyc-port. Set CYC_PORT_DEBUG=1 for details to send with a report.`
    : `error: ${message}`;
  process.stderr.write(`cyc-port: ${text}\n${process.env.CYC_PORT_DEBUG && stack ? `${stack}\n` : ''}`);
  process.exitCode = exitStatus.failed;
}

/** Runs a command to its exit status. Whatever it throws becomes a message. */
export async function runCommand(command: () => Promise<number>): Promise<void> {
  // A stream reports a closed pipe some time after the write, where no caller is left to catch it.
  process.on('uncaughtException', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE') return;
    reportFailure(error);
    process.exit();
  });
  try {
    process.exitCode = await command();
  } catch (error) {
    reportFailure(error);
  }
}
