// Standard output, standard error and the files that commands write.
import { mkdirSync, renameSync, rmSync, statSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { UsageError } from '../project/errors.js';
import type { TextOptions } from '../report/terminal.js';

// Each write hears of its own failure, but an error event with no listener would still end the process.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

/** Gives false if the reader has had enough, as `head` does. That is no failure, and changes no exit status. */
export function print(data: string | Uint8Array): Promise<boolean> {
  return new Promise((resolve, reject) => {
    process.stdout.write(data, (error) => {
      if (!error) resolve(true);
      else if ('code' in error && error.code === 'EPIPE') resolve(false);
      else reject(new UsageError(`cannot write the output: ${error.message}`));
    });
  });
}

export function tell(text: string): void {
  process.stderr.write(text);
}

function isTerminal(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY && process.env.TERM !== 'dumb';
}

export function textOptions(stream: NodeJS.WriteStream): TextOptions {
  return { colour: isTerminal(stream) && !process.env.NO_COLOR };
}

/** Rewrites one line on a terminal, and does nothing elsewhere. An empty text clears it. */
export function showProgress(text: string): void {
  if (isTerminal(process.stderr)) tell(`\r${text.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
}

/** Replaces a file in one step, so that a full disk leaves the old one whole. Devices and pipes are just written. */
export function saveFile(path: string, text: string | Uint8Array): void {
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile()) return writeFileSync(path, text);
    mkdirSync(dirname(path), { recursive: true });
    const target = existing ? realpathSync(path) : path;
    const draft = `${target}.${process.pid}.tmp`;
    try {
      writeFileSync(draft, text, { mode: existing?.mode, flag: 'wx' });
      renameSync(draft, target);
    } finally {
      rmSync(draft, { force: true });
    }
  } catch (error) {
    throw new UsageError(`cannot write ${path}: ${(error as Error).message}`);
  }
}
